"""Draws a matrix's LEDs as a grid of text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ledscope.cli.terminal import paint, table
from ledscope.core.device import Device
from ledscope.words import currents, naming

DARK, HELD, UNKNOWN, MOVING = "··", "xx", "??", "~~"
LEGEND = {DARK: "is 0", HELD: "is held dark", UNKNOWN: "is not known", MOVING: "is animated"}
# These two keep the table under the grid short.
MAX_GROUPS = 6
MAX_NAMED_LEDS = 3  # a larger group is only counted


def grid(device: Device) -> Iterator[str]:
    """Lines with each LED's PWM code, any factor that differs among them, and their currents."""
    chip, light = device.chip, device.light
    cells = [_pwm_cell(device, index) for index in range(chip.outputs)]
    legend = "".join(f"; {mark} {meaning}" for mark, meaning in LEGEND.items() if mark in cells)
    yield paint(f"  PWM in hex{legend}", "quiet")
    yield from _grid_lines(device, cells)
    for term in chip.peak:
        codes = [device.registers.code(term.signals[0], n) for n in range(chip.outputs)]
        if not term.gate and len(set(codes)) > 1:
            yield paint(f"  {term.name} in hex", "quiet")
            yield from _grid_lines(device, [_code_cell(code) for code in codes])
    groups = list(_group_leds(device).items())[:MAX_GROUPS]
    rows = [_group_row(device, *group) for group in groups] or [("none", "has PWM", "", "", "")]
    yield from table([("LEDs", "", "peak", "average", "presumed"), *rows])
    if (total := naming.total(light.sum(), device.imax_ma)) != "?":
        yield f"  total {total}"


def _code_cell(code: int | None) -> str:
    if code is None:
        return UNKNOWN
    return f"{code:02X}" if code else DARK


def _pwm_cell(device: Device, index: int) -> str:
    """An LED's PWM code in hex, or one of the marks in LEGEND."""
    duty, setup = device.light.duties[index], device.light.setup.outputs[index]
    if duty == 0 or (duty is None and setup.blockers):
        return DARK
    if setup.blockers:
        return HELD
    if setup.ignores_pwm:
        return MOVING
    steps = 1 << min(device.light.setup.bits, 8)  # a cell has room for one byte
    return UNKNOWN if duty is None else f"{round(duty * steps):02X}"


def _grid_lines(device: Device, cells: Sequence[str]) -> Iterator[str]:
    """The cells in rows, with the names of the rows and the numbers of the columns."""
    matrix = device.chip.matrix
    assert matrix
    numbers = " ".join(f"{n:>2}" for n in range(1, matrix.columns + 1))
    yield paint(f"  {matrix.column_name.format(''):<4} {numbers}", "quiet")
    for row in range(matrix.rows):
        own = cells[row * matrix.columns : (row + 1) * matrix.columns]
        painted = [paint(cell, {DARK: "quiet", HELD: "warning"}.get(cell, "")) for cell in own]
        yield f"  {matrix.row_name.format(row + 1):<4} {' '.join(painted)}"


def _group_leds(device: Device) -> dict[str, list[int]]:
    """The indices of the LEDs by what they do, in words. Those without PWM are left out."""
    light, groups = device.light, dict[str, list[int]]()
    for index, (duty, setup) in enumerate(zip(light.duties, light.setup.outputs, strict=True)):
        if duty == 0 or (duty is None and setup.blockers):
            continue
        if setup.blockers:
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
