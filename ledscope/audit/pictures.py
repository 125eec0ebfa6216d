"""Checks the LEDs against a picture that was pasted from the grid of `ledscope state`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.light import Light
from ledscope.picture import DARK, GRID_CAPTION, HELD, MOVING, UNKNOWN, Panel, Spot, pwm_code
from ledscope.words import naming

CODE = re.compile(f"[0-9A-F]{{2}}|{DARK}|{HELD.upper()}|{MOVING}|{re.escape(UNKNOWN)}")
DARK_CODES = (DARK, HELD, "00")


class WantedCode(NamedTuple):
    """What a picture asks of one output."""

    device: Device
    number: int
    code: str
    position: str  # of its pixel, if the board has a layout

    def failure(self, light: Light) -> str | None:
        """How the output differs from the picture, or is not known to match it."""
        code = pwm_code(light, self.number - 1)
        if code == self.code or (code in DARK_CODES and self.code in DARK_CODES):
            return None
        subject = naming.outputs(self.device, [self.number])
        where = f" at {self.position}" if self.position else ""
        return f"{subject}{where} is {_meaning(code)}, not {_meaning(self.code)}"

    def presumed(self, light: Light) -> set[str]:
        """What a match rests on. A PWM code shows only if no unseen factor is 0."""
        index = self.number - 1
        if self.code in DARK_CODES:
            return set(light.presumed(index))
        unseen = {each.name for each in light.setup.outputs[index].factors if None in each.codes}
        return unseen.union(light.output(index, None).presumed)


def _meaning(code: str) -> str:
    words = {DARK: "dark", HELD: "held dark", MOVING: "animated", UNKNOWN: "unknown"}
    return words.get(code, f"PWM {code}h")


def read_picture(text: str, panel: Panel) -> list[WantedCode]:
    """What a picture asks of each output. ?? asks nothing.

    The grid's caption, column numbers and row labels may be there or not.
    """
    lines = [line.split() for line in text.splitlines() if GRID_CAPTION not in line]
    lines = [words for words in lines if words and words != " ".join(panel.column_labels).split()]
    labels = panel.row_labels or [""] * len(panel.rows)
    rows = [(label, row) for label, row in zip(labels, panel.rows, strict=True) if row]
    lines = [words for words in lines if len(words) > 1 or not _is_empty_row(words[0], panel)]
    if len(lines) != len(rows):
        raise LedscopeError(
            f"the picture has {naming.counted(len(lines), 'row')}, but the grid has {len(rows)}. "
            "Paste just the PWM grid of `ledscope state`."
        )
    wanted = [
        each
        for number, (words, (label, row)) in enumerate(zip(lines, rows, strict=True), 1)
        for each in _read_row(words, label, row, f"row {number} of the picture")
    ]
    if not wanted:
        raise LedscopeError(f"the picture is all {UNKNOWN}, so it expects nothing.")
    return wanted


def _is_empty_row(label: str, panel: Panel) -> bool:
    return label in panel.row_labels and not panel.rows[panel.row_labels.index(label)]


def _read_row(words: list[str], label: str, row: list[Spot], where: str) -> Iterator[WantedCode]:
    if words[0] == label and (len(words) > len(row) or not CODE.fullmatch(label)):  # C1 is both
        words = words[1:]
    if len(words) != len(row):
        raise LedscopeError(f"{where} has {len(words)} cells, but the grid's has {len(row)}.")
    for word, (_, device, pixel) in zip(words, row, strict=True):
        cell = word.upper().replace("..", DARK)
        codes = CODE.findall(cell)
        if "".join(codes) != cell or len(codes) != len(pixel.outputs):
            like = "FF" if len(pixel.outputs) == 1 else f"FF80{DARK} (red, green, blue)"
            advice = "" if word.isascii() else f" Save the file as UTF-8, or write .. for {DARK}."
            raise LedscopeError(f"{where} has {word!r}, where a cell like {like} belongs.{advice}")
        for number, code in zip(pixel.outputs, codes, strict=True):
            if code != UNKNOWN:
                position = pixel.position if device.pixels else ""
                yield WantedCode(device, number, code.replace("XX", HELD), position)
