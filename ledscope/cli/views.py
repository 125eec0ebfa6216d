"""The tables that several commands print."""

from __future__ import annotations

from collections.abc import Container, Iterator
from itertools import groupby

from ledscope.audit.usage import Summary
from ledscope.cli.terminal import paint, table
from ledscope.core.device import Device
from ledscope.core.events import Finding
from ledscope.core.runs import runs
from ledscope.words import naming, wording


def _cells(device: Device, index: int) -> tuple[str, ...]:
    light, output = device.light, device.light.output(index, device.imax_ma)
    rough_duty = "~" * bool(output.duty is not None and light.setup.duty_presumed[index])
    rough_peak = "~" * bool(light.setup.peak_presumed[index])
    waiting = [r for r in device.waiting() if index + 1 in r.outputs]
    return (
        device.output_names.get(index + 1, ""),
        rough_duty + ("DC" if index in light.setup.dc else naming.percent(output.duty)),
        rough_peak + naming.current(output.peak, device.imax_ma),
        "?" if output.average is None else wording.level(light, index, device.imax_ma),
        ", ".join(light.setup.blockers[index]) if output.duty != 0 else "",
        ", ".join(output.presumed),
        ", ".join(dict.fromkeys(register.block.name for register in waiting)),
    )


def outputs_table(device: Device, only: Container[int] | None = None) -> Iterator[str]:
    """A row for each run of outputs that are alike."""
    light = device.light
    imax = (
        "currents in % of I_MAX (no --riset)"
        if device.imax_ma is None
        else f"I_MAX {naming.current(1, device.imax_ma)}"
    )
    pin = {None: "SDB not captured, presumed high", 0: "SDB low", 1: "SDB high"}[device.sdb]
    yield f"{paint(device.label, 'heading')}  {imax}, PWM {naming.hertz(light.setup.pwm_hz)}, {pin}"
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
    shown = [index for index in range(device.chip.outputs) if only is None or index + 1 in only]
    for cells, same in groupby(shown, lambda index: _cells(device, index)):
        rows += [
            (naming.output_ranges(range(a, b + 1)), *cells) for a, b in runs(n + 1 for n in same)
        ]
    if only is None and light.total is not None:
        rough = "~" * light.is_presumed
        rows.append(
            ("total", "", "", "", rough + naming.current(light.total, device.imax_ma), "", "", "")
        )
    yield from table(rows)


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
