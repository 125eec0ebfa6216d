"""Findings and summaries as text, and the verdict of `check` and `serve`."""

from collections.abc import Collection, Iterator

from ledscope.audit.usage import Summary
from ledscope.audit.verdict import Audit
from ledscope.cli.terminal import Notices, emit_all, paint
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Finding
from ledscope.words import naming, wording


def print_verdict(result: Audit, strict: bool) -> None:
    """Print one audit's notices, summaries, findings and verdict."""
    Notices(result.notices).show()
    for summary in result.summaries:
        emit_all(summary_lines(summary))
    emit_all(finding_lines(result.findings))
    verdict = paint("PASS", "good") if result.passed(strict) else paint("FAIL", "error")
    line = f"{verdict} {naming.printable(result.name)}: {wording.tally(result.findings)}"
    met = [each for each in result.auditor.checks if not each.failure]
    if result.auditor.checks:
        line += f"; {len(met)} of {len(result.auditor.checks)} expectations met"
    if presumed := sorted({name for each in met for name in each.presumed}):
        line += f", presuming {', '.join(presumed)}"
    print(line)


def exit_status(results: Collection[Audit | LedscopeError], strict: bool) -> int:
    """2 if an input could not be used, else 1 if one fails, else 0."""
    audits = [result for result in results if isinstance(result, Audit)]
    if len(audits) < len(results):
        return 2
    return 0 if all(each.passed(strict) for each in audits) else 1


def finding_lines(findings: list[Finding]) -> Iterator[str]:
    """Two lines for each finding: its rule and where it fired, then its message.

    What follows from it is a line each beneath.
    """
    for finding, followers in wording.by_cause(findings):
        when = "" if finding.time is None else f" at {naming.timestamp(finding.time)}"
        repeats = f", {finding.repeats} times" if finding.repeats > 1 else ""
        yield (
            f"{paint(finding.severity, finding.severity)} {finding.rule}: "
            f"{finding.device.short}{when}{repeats}"
        )
        yield f"  {naming.printable(finding.message)}"
        for each in followers:
            seen = naming.printable(each.message.partition(". ")[0].rstrip("."))
            yield paint(f"  As a result: {seen}. [{each.rule}]", "quiet")


def summary_lines(summary: Summary) -> Iterator[str]:
    """A device's traffic, frames and current. What is unknown is left out."""
    traffic = [naming.counted(summary.transfers, "transfer")]
    if summary.clock_hz:
        traffic.append(f"clock {naming.hertz(summary.clock_hz)}")
    if summary.bus_load is not None:
        traffic.append(f"{naming.percent(summary.bus_load)} of the bus's time")
    rate = f", {naming.figure(summary.frame_rate)} a second" if summary.frame_rate else ""
    yield paint(summary.device.label, "heading")
    yield f"  traffic       {', '.join(traffic)}"
    yield f"  frames        {summary.frames}{rate}"
    totals = {"peak current": summary.peak_total, "mean current": summary.mean_total}
    for title, total in totals.items():
        if total is not None:
            bound = "at least " if summary.at_least else ""
            yield f"  {title}  {bound}{_total_current(total, summary.device.imax_ma)} in all"
    doubts = {"outputs are unknown": summary.at_least, "settings are presumed": summary.presumed}
    said = [f"some {text}" for text, applies in doubts.items() if applies]
    if said and set(totals.values()) != {None}:
        yield paint(f"  For part or all of the capture, {' and '.join(said)}.", "quiet")


def _total_current(total: float, imax_ma: float | None) -> str:
    if total and imax_ma is None:
        return f"{naming.figure(total)} × I_MAX"
    return naming.current(total, imax_ma)
