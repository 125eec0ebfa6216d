"""Draws LEDs as a grid of text: in a matrix's own rows and columns, or as a layout has them."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from functools import partial

from ledscope import picture
from ledscope.cli.drawing import draw
from ledscope.cli.terminal import paint, table
from ledscope.core.device import Device
from ledscope.core.layout import NOT_FITTED
from ledscope.picture import DARK, HELD, MOVING, UNKNOWN, Panel
from ledscope.words import currents, naming

LEGEND = {DARK: "is 0", HELD: "is held dark", UNKNOWN: "is not known", MOVING: "is animated"}
INDENT = "  "
# These two keep the table under the grid short.
MAX_GROUPS = 6
MAX_NAMED_LEDS = 3  # a larger group is only counted


def board(panel: Panel) -> Iterator[str]:
    """Lines with a layout's picture, and then each of its pixels' PWM codes."""
    lights = {device: device.light for device in panel.devices}
    size = (shutil.get_terminal_size().columns - len(INDENT), len(panel.rows))
    yield paint("The board", "heading")
    for line in draw(panel, lights, picture.highest_gain(panel, lights), size):
        yield (INDENT + line).rstrip()
    yield from _pwm_grid(panel)


def grid(device: Device) -> Iterator[str]:
    """Lines with a matrix's PWM codes, any factor that differs among its LEDs, and their currents.

    A chip with a layout has its PWM codes in the `board`.
    """
    chip, light = device.chip, device.light
    panel = picture.layout_panels([device])[0] if device.pixels else picture.chip_panel(device)
    if not device.pixels:
        yield from _pwm_grid(panel)
    fitted = set(range(chip.outputs)) - device.unfitted
    for term in chip.peak:
        signal = term.signals[0]
        if not term.gate and len({device.registers.code(signal, n) for n in fitted}) > 1:
            yield paint(f"  {term.name} in hex", "quiet")
            yield from _grid_lines(panel, partial(_signal_code, signal))
    groups = list(_group_leds(device).items())[:MAX_GROUPS]
    rows = [_group_row(device, *group) for group in groups] or [("none", "has PWM", "", "", "")]
    yield from table([("LEDs", "", "peak", "average", "presumed"), *rows])
    if (total := naming.total(light.sum(), device.imax_ma)) != "?":
        yield f"  total {total}"


def _signal_code(signal: str, device: Device, index: int) -> str:
    code = device.registers.code(signal, index)
    if code is None:
        return UNKNOWN
    return f"{code:02X}" if code else DARK


def _pwm_code(device: Device, index: int) -> str:
    return picture.pwm_code(device.light, index)


def _pwm_grid(panel: Panel) -> Iterator[str]:
    codes = {_pwm_code(spot.device, n - 1) for spot in panel.spots for n in spot.pixel.outputs}
    legend = "".join(f"; {mark} {meaning}" for mark, meaning in LEGEND.items() if mark in codes)
    order = ", as red, green, blue" if panel.has_rgb else ""
    yield paint(f"  {picture.GRID_CAPTION}{order}{legend}", "quiet")
    yield from _grid_lines(panel, _pwm_code)


def _grid_lines(panel: Panel, code: Callable[[Device, int], str]) -> Iterator[str]:
    """Each pixel's codes in its place, with the rows' labels and the columns' numbers."""
    width = max([6 if panel.has_rgb else 2, *map(len, panel.column_labels[1:])])
    margin = max([4, *map(len, panel.row_labels)])
    if panel.column_labels:
        corner, *numbers = panel.column_labels
        yield paint(f"  {corner:<{margin}} {' '.join(n.rjust(width) for n in numbers)}", "quiet")
    for number, row in enumerate(panel.rows):
        line = f"{INDENT}{panel.row_labels[number]:<{margin}} " if panel.row_labels else INDENT
        used = 0
        for column, device, pixel in row:
            codes = [code(device, output - 1) for output in pixel.outputs]
            end = max(round(column * (width + 1)) + width, used + bool(used) + width)
            line += " " * (end - used - len("".join(codes)))
            line += "".join(paint(c, {DARK: "quiet", HELD: "warning"}.get(c, "")) for c in codes)
            used = end
        yield line.rstrip()


def _group_leds(device: Device) -> dict[str, list[int]]:
    """The indices of the LEDs by what they do, in words. Those without PWM are left out."""
    light, groups = device.light, dict[str, list[int]]()
    for index, (duty, setup) in enumerate(zip(light.duties, light.setup.outputs, strict=True)):
        if duty == 0 or (duty is None and setup.blockers):
            continue
        if index in device.unfitted:
            doing = NOT_FITTED
        elif setup.blockers:
            doing = f"held dark by {', '.join(setup.blockers)}"
        elif setup.motions:
            doing = ", ".join(map(currents.motion_text, setup.motions))
        else:
            doing = "lit" if duty else "not known"
        groups.setdefault(doing, []).append(index)
    return groups


def _group_row(device: Device, doing: str, indices: list[int]) -> tuple[str, ...]:
    """The table's row for LEDs that do the same."""
    light = device.light
    numbers = [index + 1 for index in indices]
    leds = str(len(numbers)) if len(numbers) > MAX_NAMED_LEDS else naming.outputs(device, numbers)
    if doing == NOT_FITTED:
        return leds, doing, "", "", ""
    presumed = sorted({name for n in indices for name in light.output(n, None).presumed})
    peak = _current_range(device, [light.setup.outputs[n].peak for n in indices], bool(presumed))
    bounds = [light.at_most(n) for n in indices]
    if any(bounds):
        average = "up to " + _current_range(device, bounds, bool(presumed))
    else:
        average = _current_range(device, [light.averages[n] for n in indices], bool(presumed))
    return leds, doing, peak, average, ", ".join(presumed)


def _current_range(device: Device, shares: list[float | None], presumed: bool) -> str:
    """The lowest to the highest of some currents, or ? if one is unknown."""
    known = [share for share in shares if share is not None]
    if len(known) < len(shares):
        return "?"
    ends = dict.fromkeys(naming.current(pick(known), device.imax_ma) for pick in (min, max))
    return naming.mark_presumed(" to ".join(ends), presumed)
