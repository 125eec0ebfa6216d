"""Writes what was read from a QMK keyboard as a project file."""

from __future__ import annotations

import json
from collections.abc import Iterator

from ledscope.core.chip import Chip
from ledscope.project.file import VERSION
from ledscope.qmk.keyboard import Keyboard
from ledscope.qmk.positions import Place
from ledscope.qmk.table import Led, LedTable
from ledscope.words.naming import counted, printable


def project_text(
    keyboard: Keyboard, table: LedTable, places: list[Place], chips: list[Chip]
) -> str:
    lines = [f"# {printable(text)}" for text in _comments(keyboard, table, chips)]
    lines += ["", f"version = {VERSION}"]
    for index, address in enumerate(table.addresses):
        lines += [
            "",
            "[[chip]]",
            f"part = {_quoted(table.chip.name)}",
            f"address = 0x{address:02X}",
        ]
        pixels = [
            f"  {{ {_pixel(led, place)} }},"
            for led, place in zip(table.leds, places, strict=True)
            if led.chip_index == index
        ]
        lines += (
            ["pixels = [", *pixels, "]"] if pixels else ["# The table has no LED on this chip."]
        )
    return "\n".join(lines) + "\n"


def _comments(keyboard: Keyboard, table: LedTable, chips: list[Chip]) -> Iterator[str]:
    yield (
        f"The QMK keyboard {keyboard.name}: {counted(len(table.leds), 'LED')} from {table.name} "
        f"in {table.where.file}."
    )
    yield "Keymaps were not read. Outputs that are not in that table count as not fitted."
    yield "QMK does not know the current-setting resistor. Add riset to get milliamps."
    for chip in chips:
        if chip is not table.chip and any(name[:-1] == table.driver for name in chip.names):
            yield f"QMK may drive the {chip.name} the same way. If that is fitted, change part."
    yield from keyboard.notes


def _pixel(led: Led, place: Place) -> str:
    outputs = ", ".join(map(_quoted, led.outputs))
    wiring = f"rgb = [{outputs}]" if len(led.outputs) > 1 else f"output = {outputs}"
    return f"x = {place.x}, y = {place.y}, {wiring}, name = {_quoted(place.name)}"


def _quoted(text: str) -> str:
    """A TOML string. For printable text, JSON's escapes are TOML's."""
    return json.dumps(text, ensure_ascii=False)
