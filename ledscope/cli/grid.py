"""A matrix in the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ledscope.cli.terminal import paint, table
from ledscope.core.device import Device
from ledscope.words import naming, wording

DARK, HELD, UNKNOWN, MOVING = "··", "xx", "??", "~~"
LEGEND = {DARK: "is 0", HELD: "is held dark", UNKNOWN: "is not known", MOVING: "is animated"}
MOST_GROUPS = 6


def grid(device: Device) -> Iterator[str]:
    """Each LED's PWM code, any factor that differs among them, and what they add up to."""
    chip, light = device.chip, device.light
    cells = [_cell(device, index) for index in range(chip.outputs)]
    legend = "".join(f"; {mark} {meaning}" for mark, meaning in LEGEND.items() if mark in cells)
    yield paint(f"  PWM in hex{legend}", "quiet")
    yield from _lines(device, cells)
    for term in chip.peak:
        codes = [device.registers.code(term.signals[0], n) for n in range(chip.outputs)]
        if not term.gate and len(set(codes)) > 1:
            yield paint(f"  {term.name} in hex", "quiet")
            yield from _lines(
                device, [UNKNOWN if c is None else f"{c:02X}" if c else DARK for c in codes]
            )
    yield from table([("LEDs", "", "peak", "average", "presumed"), *_groups(device)])
    if (total := naming.total(light.sum(), device.imax_ma)) != "?":
        yield f"  total {total}"


def _cell(device: Device, index: int) -> str:
    duty, shape = device.light.duties[index], device.light.setup.outputs[index]
    if duty == 0 or (duty is None and shape.blockers):
        return DARK
    if shape.blockers:
        return HELD
    if shape.ignores_pwm:
        return MOVING
    steps = 1 << min(device.light.setup.bits, 8)  # a cell has room for one byte
    return UNKNOWN if duty is None else f"{round(duty * steps):02X}"


def _lines(device: Device, cells: Sequence[str]) -> Iterator[str]:
    matrix = device.chip.matrix
    assert matrix
    numbers = " ".join(f"{n:>2}" for n in range(1, matrix.columns + 1))
    yield paint(f"  {matrix.column_name.format(''):<4} {numbers}", "quiet")
    for row in range(matrix.rows):
        own = cells[row * matrix.columns : (row + 1) * matrix.columns]
        painted = [paint(cell, {DARK: "quiet", HELD: "warning"}.get(cell, "")) for cell in own]
        yield f"  {matrix.row_name.format(row + 1):<4} {' '.join(painted)}"


def _groups(device: Device) -> Iterator[tuple[str, ...]]:
    """A row for each thing that LEDs do, other than having no PWM."""
    light, groups = device.light, dict[str, list[int]]()
    for index, (duty, shape) in enumerate(zip(light.duties, light.setup.outputs, strict=True)):
        if duty and shape.blockers:
            groups.setdefault(f"held dark by {', '.join(shape.blockers)}", []).append(index)
        elif duty != 0 and not shape.blockers:
            doing = ", ".join(map(wording.motion, shape.motions)) or (
                "lit" if duty else "not known"
            )
            groups.setdefault(doing, []).append(index)
    for doing, indices in list(groups.items())[:MOST_GROUPS]:
        presumed = sorted({name for n in indices for name in light.output(n, None).presumed})
        bounds = [light.at_most(n) for n in indices]
        averages = bounds if any(bounds) else [light.averages[n] for n in indices]
        yield (
            str(len(indices))
            if len(indices) > 3
            else naming.outputs(device, [n + 1 for n in indices]),
            doing,
            _span(device, [light.setup.outputs[n].peak for n in indices], bool(presumed)),
            "up to " * any(bounds) + _span(device, averages, bool(presumed)),
            ", ".join(presumed),
        )
    if not groups:
        yield "none", "has PWM", "", "", ""


def _span(device: Device, shares: list[float | None], presumed: bool) -> str:
    known = [share for share in shares if share is not None]
    if len(known) < len(shares):
        return "?"
    ends = dict.fromkeys(naming.current(pick(known), device.imax_ma) for pick in (min, max))
    return "~" * presumed + " to ".join(ends)
