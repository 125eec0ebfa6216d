"""Reads the pixels of a [[chip]] table."""

from __future__ import annotations

import re

from ledscope.core.chip import Chip
from ledscope.core.errors import suggestion
from ledscope.core.layout import Pixel
from ledscope.project.names import check_name, output_number
from ledscope.project.section import Section

PIXEL_KEYS = ("x", "y", "output", "rgb", "name", "colour")
LED_COLOURS = {
    "red": "#ff0000",
    "orange": "#ff7000",
    "amber": "#ffa500",
    "yellow": "#ffe000",
    "green": "#00ff00",
    "cyan": "#00ffff",
    "blue": "#0040ff",
    "purple": "#a000ff",
    "pink": "#ff60b0",
    "white": "#ffffff",
}


def read_pixels(section: Section, chip: Chip) -> tuple[Pixel, ...]:
    """The table's pixels, for this part. Each output may be in one of them at most."""
    tables = section.get("pixels", list)
    if tables == []:
        raise section.error("pixels is empty. Leave it out for a chip with no layout.")
    pixels: list[Pixel] = []
    users: dict[int, int] = {}  # by output, the number of its pixel
    for number, table in enumerate(tables or (), 1):
        own = Section(f"{section.where}, pixel {number}", table, PIXEL_KEYS)
        pixels.append(_pixel(own, chip))
        for output in pixels[-1].outputs:
            if output in users:
                label = chip.output_labels[output - 1]
                raise own.error(f"{label} is already in pixel {users[output]}.")
            users[output] = number
    return tuple(pixels)


def _pixel(section: Section, chip: Chip) -> Pixel:
    x, y = section.get("x", float), section.get("y", float)
    if x is None or y is None:
        raise section.error("it needs x and y.")
    single, rgb = section.get("output", int, str), section.get("rgb", list)
    if (single is None) == (rgb is None):
        raise section.error("give either output, or rgb with its red, green and blue outputs.")
    if rgb is not None and len(rgb) != 3:
        raise section.error("rgb needs three outputs: red, green and blue.")
    name, colour = section.get("name", str), _colour(section)
    if rgb and colour:
        raise section.error("colour is for a single output, not for rgb.")
    if name is not None:
        check_name(section, name)
    outputs = tuple(output_number(section, each, chip) for each in rgb or [single])
    return Pixel(x, y, outputs, name, colour)


def _colour(section: Section) -> str | None:
    """A single LED's colour as #rrggbb, from that form or from a name."""
    given = section.get("colour", str)
    if given is None:
        return None
    text: str = given.strip().lower()
    if re.fullmatch("#[0-9a-f]{6}", text):
        return text
    if text not in LED_COLOURS:
        raise section.error(f'{given!r} is no colour or "#rrggbb". {suggestion(text, LED_COLOURS)}')
    return LED_COLOURS[text]
