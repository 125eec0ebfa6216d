"""The verdict of `check` and `serve`, as text and as an exit status."""

from collections.abc import Collection

from ledscope.audit.verdict import Audit
from ledscope.cli import views
from ledscope.cli.terminal import Notices, emit_all, paint
from ledscope.core.errors import LedscopeError
from ledscope.words import wording
from ledscope.words.naming import printable


def print_verdict(result: Audit, strict: bool) -> None:
    """Print one audit's notices, summaries, findings and verdict."""
    Notices(result.notices).show()
    for summary in result.summaries:
        emit_all(views.summary_lines(summary))
    emit_all(views.finding_lines(result.findings))
    verdict = paint("PASS", "good") if result.passed(strict) else paint("FAIL", "error")
    line = f"{verdict} {printable(result.name)}: {wording.tally(result.findings)}"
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
