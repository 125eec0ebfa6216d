"""Places a board's LEDs in rows and columns, and says what each shows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from math import prod
from statistics import median
from typing import NamedTuple

from ledscope.core.device import Device
from ledscope.core.layout import Pixel
from ledscope.core.light import Light

DARK, HELD, UNKNOWN, MOVING = "··", "xx", "??", "~~"  # what stands in place of a PWM code
GRID_CAPTION = "PWM in hex"

# Whole positions that span no more than this are a grid. Others are measures, and are scaled.
MAX_GRID_COLUMNS, MAX_GRID_ROWS = 48, 24
MAX_STEPS = 128  # across or down, however close some pixels are
OUTPUTS_IN_ROW = 12  # of a direct-drive chip with no layout

PRIMARIES = [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]
PLAIN_LED = "#ffc860"  # where no colour is given
GAMMA = 2.2  # a screen's, since an LED's light is linear in its current


class Spot(NamedTuple):
    """A pixel in its row of a panel."""

    column: float  # in steps from one pixel to the next; keys are staggered by parts of one
    device: Device
    pixel: Pixel


class Panel(NamedTuple):
    """Pixels that are drawn together: those of a layout, or else of one chip."""

    devices: list[Device]
    rows: list[list[Spot]]  # each from the left
    row_labels: list[str]  # empty if rows and columns have no numbers of their own
    column_labels: list[str]  # the first is the corner's

    @property
    def spots(self) -> list[Spot]:
        return [spot for row in self.rows for spot in row]

    @property
    def columns(self) -> float:
        return max(row[-1].column for row in self.rows if row) + 1

    @property
    def has_rgb(self) -> bool:
        return any(len(spot.pixel.outputs) > 1 for spot in self.spots)


def layout_panels(devices: Iterable[Device]) -> list[Panel]:
    """One panel for the chips that have a layout. A second chip with the same starts another."""
    boards: list[list[Device]] = []
    for device in (each for each in devices if each.pixels):
        board = next((b for b in boards if all(d.pixels is not device.pixels for d in b)), None)
        if board is None:
            boards.append([device])
        else:
            board.append(device)
    return [_layout_panel(board) for board in boards]


def _layout_panel(devices: list[Device]) -> Panel:
    placed = [(device, pixel) for device in devices for pixel in device.pixels]
    points = [(pixel.x, pixel.y) for _, pixel in placed]
    xs, ys = zip(*points, strict=True)
    left, top, width, height = min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys)
    is_whole = all(each == int(each) for each in xs + ys)
    is_grid = is_whole and width < MAX_GRID_COLUMNS and height < MAX_GRID_ROWS
    across, down = (1, 1) if is_grid else _steps(points)
    across, down = max(across, width / MAX_STEPS), max(down, height / MAX_STEPS)
    rows: list[list[Spot]] = [[] for _ in range(round(height / down) + 1)]
    for device, pixel in sorted(placed, key=lambda each: (each[1].x, each[1].y)):
        row = rows[round((pixel.y - top) / down)]
        column = (pixel.x - left) / across
        row.append(Spot(max(column, row[-1].column + 1) if row else column, device, pixel))
    if not is_grid or len(set(points)) < len(points):
        return Panel(devices, rows, [], [])
    columns = [f"{left + n:g}" for n in range(int(width) + 1)]
    return Panel(devices, rows, [f"y{top + n:g}" for n in range(len(rows))], ["x", *columns])


def _steps(points: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The usual distance from a pixel to the next on its right, and to the next below it."""
    by_row = groupby(sorted(set(points), key=lambda point: point[::-1]), lambda point: point[1])
    gaps = [b[0] - a[0] for _, row in by_row for a, b in pairwise(row)]
    across = median(gaps or [b - a for a, b in pairwise(sorted({x for x, _ in points}))] or [1])
    below = [
        min((y2 - y for x2, y2 in points if y2 > y and abs(x2 - x) < across), default=0)
        for x, y in points
    ]
    drops = [b - a for a, b in pairwise(sorted({y for _, y in points}))]
    return across, median(list(filter(None, below)) or drops or [1])


def chip_panel(device: Device, rgb_groups: Iterable[Sequence[int]] = ()) -> Panel:
    """A chip's outputs in its own order. Each RGB group is one pixel, at its first output."""
    chip, matrix = device.chip, device.chip.matrix
    groups = {number: tuple(group) for group in rgb_groups for number in group}
    width = matrix.columns if matrix else OUTPUTS_IN_ROW
    rows: list[list[Spot]] = []
    for first in range(1, chip.outputs + 1, width):
        numbers = range(first, min(first + width, chip.outputs + 1))
        own = [groups.get(n, (n,)) for n in numbers if n == min(groups.get(n, (n,)))]
        if own:
            rows.append([Spot(x, device, Pixel(x, len(rows), o)) for x, o in enumerate(own)])
    if groups or matrix is None:
        return Panel([device], rows, [], [])
    columns = [matrix.column_name.format(""), *map(str, range(1, width + 1))]
    return Panel([device], rows, list(chip.row_labels), columns)


def pwm_code(light: Light, index: int) -> str:
    """An output's PWM code as two hex digits, or else DARK, HELD, UNKNOWN or MOVING."""
    duty, setup = light.duties[index], light.setup.outputs[index]
    if duty == 0 or (duty is None and setup.blockers):
        return DARK
    if setup.blockers:
        return HELD
    if setup.ignores_pwm:
        return MOVING
    return UNKNOWN if duty is None else f"{min(round(duty * light.setup.steps), 0xFF):02X}"


def known_gain(light: Light, index: int) -> float:
    """An output's peak current as a share of I_MAX, with any unknown factor left out."""
    factors = light.setup.outputs[index].factors
    return prod(factor.value for factor in factors if factor.value is not None)


def highest_gain(panel: Panel, lights: Mapping[Device, Light]) -> float:
    spots = panel.spots
    return max(known_gain(lights[each.device], n - 1) for each in spots for n in each.pixel.outputs)


def shade(pixel: Pixel, light: Light, full: float) -> tuple[int, int, int] | str:
    """A pixel's red, green and blue on a screen, from 0 to 255; or else UNKNOWN or MOVING.

    An output at full PWM whose known gain is `full` is as bright as the screen can be.
    """
    colours = PRIMARIES if len(pixel.outputs) > 1 else [_components(pixel.colour or PLAIN_LED)]
    mixed = [0.0, 0.0, 0.0]
    for number, colour in zip(pixel.outputs, colours, strict=True):
        duty, setup = light.duties[number - 1], light.setup.outputs[number - 1]
        if duty == 0 or setup.blockers:
            continue
        if duty is None:
            return MOVING if setup.ignores_pwm else UNKNOWN
        share = min(1.0, duty * known_gain(light, number - 1) / full)
        level = max(share ** (1 / GAMMA), 1 / 255)
        mixed = [total + level * part for total, part in zip(mixed, colour, strict=True)]
    red, green, blue = (round(255 * part) for part in mixed)
    return red, green, blue


def _components(colour: str) -> tuple[float, float, float]:
    red, green, blue = (part / 255 for part in bytes.fromhex(colour[1:]))
    return red, green, blue
