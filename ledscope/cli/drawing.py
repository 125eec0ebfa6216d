"""Draws a panel's LEDs as blocks of colour, or of shade where there is no colour."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from ledscope.cli.terminal import colour_count, paint, tint
from ledscope.core.device import Device
from ledscope.core.light import Light
from ledscope.picture import DARK, Panel, shade

SHADES = "░▒▓█"
DIMMEST = 64  # of 255: an LED that is lit at all must not look dark
GRID_STEP, LOOSE_STEP = 2, 3  # characters from pixel to pixel; two are about square


class _Character(NamedTuple):
    """One character of a picture. Where several pixels fall on it, the greatest is shown."""

    rank: int
    text: str
    colour: tuple[int, int, int] | None = None


BLANK = _Character(-2, " ")


def natural_size(panel: Panel) -> tuple[int, int]:
    """The characters and lines that a panel takes, where there is room."""
    step = GRID_STEP if panel.column_labels else LOOSE_STEP
    return round(panel.columns * step), len(panel.rows)


def draw(
    panel: Panel, lights: Mapping[Device, Light], full: float, size: tuple[int, int]
) -> list[str]:
    """The lines of a picture of at most `size`, all as wide. `full` is as `shade` takes it."""
    width, height = map(min, size, natural_size(panel))
    step = width / panel.columns
    lines = [[BLANK] * width for _ in range(height)]
    for number, row in enumerate(panel.rows):
        line = lines[number * height // len(panel.rows)]
        for column, device, pixel in row:
            character, first = _character(shade(pixel, lights[device], full)), int(column * step)
            for place in range(first, min(first + (2 if step >= 2 else 1), width)):
                if character.rank > line[place].rank:
                    line[place] = character
    return ["".join(_painted(c, len(list(run))) for c, run in groupby(line)) for line in lines]


def _painted(character: _Character, count: int) -> str:
    text = character.text * count
    if character.colour:
        return tint(text, character.colour)
    return paint(text, "quiet") if character.text == DARK[0] else text


def _character(colour: tuple[int, int, int] | str) -> _Character:
    if isinstance(colour, str):  # a mark
        return _Character(0, colour[0])
    level = max(colour)
    if not level:
        return _Character(-1, DARK[0])
    has_shades = colour_count() >= 256
    wanted = DIMMEST + level * (255 - DIMMEST) / 255 if has_shades else 255
    red, green, blue = (round(part * wanted / level) for part in colour)
    text = SHADES[-1 if has_shades else level * len(SHADES) // 256]
    return _Character(level, text, (red, green, blue) if colour_count() else None)
