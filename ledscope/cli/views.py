"""The tables that several commands print."""

from __future__ import annotations

from collections.abc import Container, Iterator
from itertools import groupby

from ledscope.audit.usage import Summary
from ledscope.cli.grid import grid
from ledscope.cli.terminal import paint, table
from ledscope.core.chip import Register
from ledscope.core.device import Device
from ledscope.core.events import Finding
from ledscope.core.runs import runs
from ledscope.words import naming, wording


def _cells(device: Device, index: int, staged: list[Register]) -> tuple[str, ...]:
    light, output = device.light, device.light.output(index, device.imax_ma)
    shape = light.setup.outputs[index]
    rough_duty = "~" * bool(light.duty_presumed(index))
    rough_peak = "~" * bool(shape.peak_presumed)
    waiting = [r for r in staged if index + 1 in r.outputs]
    return (
        device.output_names.get(index + 1, ""),
        rough_duty + ("DC" if shape.dc else naming.percent(output.duty)),
        rough_peak + naming.current(output.peak, device.imax_ma),
        "?"
        if output.average is None and not shape.motions
        else wording.level(light, index, device.imax_ma),
        ", ".join(shape.blockers) if output.duty != 0 else "",
        ", ".join(output.presumed),
        ", ".join(dict.fromkeys(register.block.name for register in waiting)),
    )


def outputs_table(device: Device, only: Container[int] | None = None) -> Iterator[str]:
    """A row for each run of outputs that are alike, or for a whole matrix its grid."""
    yield _heading(device)
    yield from grid(device) if device.chip.matrix and only is None else _rows(device, only)
    doubts = {
        device.registers.live_assumption(register) for register in device.chip.writable.values()
    }
    for text in sorted({wording.assumption(doubt) for doubt in doubts if doubt}):
        yield paint(f"  Some values are presumed: {text}.", "quiet")


def _heading(device: Device) -> str:
    setup, chip = device.light.setup, device.chip
    missing = "no --riset" if chip.documented else "no datasheet"
    facts = [
        f"I_MAX {naming.current(1, device.imax_ma)}"
        if device.imax_ma
        else f"currents in % of I_MAX ({missing})",
        f"PWM {naming.pwm_frequency(setup)}",
    ]
    if chip.matrix:
        facts.append("scan duty " + (f"1/{1 / setup.scan_duty:.5g}" if setup.scan_duty else "?"))
    if chip.frames:
        facts.append(f"frame {setup.frame or '~1'} shown")
    if chip.pages:
        rough = "~" * bool(device.paging.assumption)
        facts.append(f"page {'?' if device.page is None else rough + str(device.page)}")
    facts.append({None: "SDB not captured, presumed high", 0: "SDB low", 1: "SDB high"}[device.sdb])
    return f"{paint(device.label, 'heading')}  {', '.join(facts)}"


def _rows(device: Device, only: Container[int] | None) -> Iterator[str]:
    light = device.light
    rows: list[tuple[str, ...]] = [
        (
            "output",
            "name",
            "duty",
            "peak",
            "average",
            "held dark by",
            "presumed",
            "staged, not live",
        )
    ]
    staged = device.waiting()
    shown = [index for index in range(device.chip.outputs) if only is None or index + 1 in only]
    for cells, same in groupby(shown, lambda index: _cells(device, index, staged)):
        rows += [
            (naming.output_ranges(device.chip, range(a, b + 1)), *cells)
            for a, b in runs(n + 1 for n in same)
        ]
    total = naming.total(light.sum(), device.imax_ma)
    if only is None and total != "?":
        rows.append(("total", "", "", "", total, "", "", ""))
    yield from table(rows)


def settings_lines(device: Device) -> Iterator[str]:
    """A line for each register whose settings the capture shows."""
    seen = [each for each in wording.side_settings(device) if each[2] != "?"]
    for name, own in groupby(seen, lambda each: each[0].block.name):
        yield f"  {name}: " + ", ".join(f"{field.name} {text}" for _, field, text in own)


def finding_lines(findings: list[Finding]) -> Iterator[str]:
    for finding in findings:
        when = "" if finding.time is None else f" at {naming.moment(finding.time)}"
        repeats = f", {finding.repeats} times" if finding.repeats > 1 else ""
        yield (
            f"{paint(finding.severity, finding.severity)} {finding.rule}: "
            f"{finding.device.short}{when}{repeats}"
        )
        yield f"  {naming.printable(finding.message)}"


def summary_line(summary: Summary) -> str:
    return f"{paint(summary.device.label, 'heading')}  {summary.text()}"
