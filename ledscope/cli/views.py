"""The tables of a board's state, which several commands print."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from itertools import groupby

from ledscope.cli.grid import board, grid
from ledscope.cli.terminal import paint, table
from ledscope.core.chip import Register
from ledscope.core.device import Device
from ledscope.core.layout import NOT_FITTED
from ledscope.core.runs import runs
from ledscope.picture import layout_panels
from ledscope.words import accesses, currents, naming, wording

COLUMNS = (
    "output", "name", "duty", "peak", "average", "held dark by", "presumed", "staged, not live",
)  # fmt: skip


def _cells(device: Device, index: int, staged: list[Register]) -> tuple[str, ...]:
    """One output's cells for all of COLUMNS but the first."""
    light, imax_ma = device.light, device.imax_ma
    output, setup = light.output(index, imax_ma), light.setup.outputs[index]
    duty = "DC" if setup.dc else naming.percent(output.duty)
    is_unknown = output.average is None and not setup.motions
    blockers = setup.blockers if output.duty != 0 else ()
    waiting = [r for r in staged if index + 1 in r.outputs]
    return (
        device.output_names.get(index + 1, ""),
        naming.mark_presumed(duty, light.duty_presumed(index)),
        naming.mark_presumed(naming.current(output.peak, imax_ma), setup.peak_presumed),
        "?" if is_unknown else currents.average_text(light, index, imax_ma),
        NOT_FITTED if index in device.unfitted else ", ".join(blockers),
        ", ".join(output.presumed),
        ", ".join(dict.fromkeys(register.block.name for register in waiting)),
    )


def board_lines(shown: Mapping[Device, Container[int] | None]) -> Iterator[str]:
    """The picture of the devices that have a layout and are shown whole, and a blank line."""
    for panel in layout_panels(device for device, only in shown.items() if only is None):
        yield from (*board(panel), "")


def outputs_table(device: Device, only: Container[int] | None = None) -> Iterator[str]:
    """A device's heading, its outputs as a table or a matrix's grid, and what is presumed."""
    yield _heading(device)
    yield from grid(device) if device.chip.matrix and only is None else _rows(device, only)
    assumptions = {
        device.registers.live_assumption(register) for register in device.chip.writable.values()
    }
    for text in sorted({wording.assumption(each) for each in assumptions if each}):
        yield paint(f"  Some values are presumed: {text}.", "quiet")


def _heading(device: Device) -> str:
    """The device's label, and the state that all its outputs share."""
    setup, chip = device.light.setup, device.chip
    if chip.current_signal:
        scale = _current_setting(device, chip.current_signal)
    elif device.imax_ma:
        scale = f"I_MAX {naming.current(1, device.imax_ma)}"
    else:
        scale = f"currents in % of I_MAX ({'no --riset' if chip.documented else 'no datasheet'})"
    facts = [scale, f"PWM {naming.pwm_frequency(setup)}"]
    if chip.matrix:
        facts.append("scan duty " + (f"1/{1 / setup.scan_duty:.5g}" if setup.scan_duty else "?"))
    if chip.frames:
        facts.append(f"frame {setup.frame or '~1'} shown")
    if chip.pages:
        page = naming.mark_presumed(str(device.page), device.paging.assumption)
        facts.append("page ?" if device.page is None else f"page {page}")
    facts.append({None: "SDB not captured, presumed high", 0: "SDB low", 1: "SDB high"}[device.sdb])
    return f"{paint(device.label, 'heading')}  {', '.join(facts)}"


def _current_setting(device: Device, signal: str) -> str:
    """The peak current of a chip that has a register for it, and no R_ISET."""
    setting = next(each for each in device.light.setup.outputs[0].factors if each.name == signal)
    current = naming.mark_presumed(naming.current(setting.value, device.imax_ma), setting.presumed)
    is_overridden = setting.value is None and not setting.codes
    return f"peak current {current}" + ("" if is_overridden else f" (set by {signal})")


def _rows(device: Device, only: Container[int] | None) -> Iterator[str]:
    """A table with a row for each run of outputs that are alike, and the total if all are shown."""
    rows: list[tuple[str, ...]] = [COLUMNS]
    staged = device.waiting()
    shown = [index for index in range(device.chip.outputs) if only is None or index + 1 in only]
    for cells, same in groupby(shown, lambda index: _cells(device, index, staged)):
        rows += [
            (naming.output_ranges(device.chip, range(a, b + 1)), *cells)
            for a, b in runs(n + 1 for n in same)
        ]
    total = naming.total(device.light.sum(), device.imax_ma)
    if only is None and total != "?":
        rows.append(("total", "", "", "", total, "", "", ""))
    yield from table(rows)


def settings_lines(device: Device) -> Iterator[str]:
    """A line for each register whose settings the capture shows."""
    seen = [each for each in accesses.side_settings(device) if each[2] != "?"]
    for name, own in groupby(seen, lambda each: each[0].block.name):
        yield f"  {name}: " + ", ".join(f"{field.name} {text}" for _, field, text in own)
