"""`ledscope check`: audits captures, and gives the verdict as its exit status."""

import json
import sys
from typing import Any

import click

from ledscope.cli import flags, views
from ledscope.cli.terminal import Notices, complain, emit_all, paint
from ledscope.config import Config
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.words import wording
from ledscope.words.naming import printable
from ledscope.words.records import finding_record


@click.command()
@click.argument("captures", nargs=-1, required=True, metavar="CAPTURE...")
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@flags.format_flag("text", "json", "junit")
@flags.with_options()
def check(captures: list[str], options: Options, strict: bool, form: str) -> None:
    """Audit captures. The status is 1 if one fails, and 2 if one cannot be used."""
    Config(options)  # a mistake in the flags is told once, not for each capture
    results: dict[str, Replay | LedscopeError] = {}
    for capture in dict.fromkeys(captures):
        try:
            result = results[capture] = Replay(capture, options).run()
        except LedscopeError as error:
            results[capture] = error
            complain(str(error))
            continue
        if form == "text":
            if len(results) > 1:
                print()
            _print_text(result, strict)
    done = [result for result in results.values() if isinstance(result, Replay)]
    if form == "json" and (done or len(results) > 1):
        print(json.dumps(_as_record(results, strict), indent=2))
    elif form == "junit":
        from ledscope.cli.junit import as_junit

        print(as_junit(results, strict))
    if len(done) < len(results):
        sys.exit(2)
    sys.exit(0 if all(each.passed(strict) for each in done) else 1)


def _print_text(result: Replay, strict: bool) -> None:
    """Print one capture's notices, summaries, findings and verdict."""
    Notices(result.notices).show()
    emit_all([*map(views.summary_line, result.summaries), *views.finding_lines(result.findings)])
    verdict = paint("PASS", "good") if result.passed(strict) else paint("FAIL", "error")
    line = f"{verdict} {printable(result.capture.name)}: {wording.tally(result.findings)}"
    met = [each for each in result.auditor.checks if not each.failure]
    if result.auditor.checks:
        line += f"; {len(met)} of {len(result.auditor.checks)} expectations met"
    if presumed := sorted({name for each in met for name in each.presumed}):
        line += f", presuming {', '.join(presumed)}"
    print(line)


def _as_record(results: dict[str, Replay | LedscopeError], strict: bool) -> dict[str, Any]:
    """The findings of all the captures, and each capture's outcome, as plain data for JSON."""
    findings, captures = [], []
    for name, result in results.items():
        if isinstance(result, LedscopeError):
            captures.append({"capture": name, "passed": False, "error": str(result)})
            continue
        findings += [{**finding_record(finding), "capture": name} for finding in result.findings]
        summaries = [summary.record() for summary in result.summaries]
        captures.append(
            {
                "capture": name,
                "passed": result.passed(strict),
                "devices": summaries,
                "notices": result.notices,
            }
        )
    return {"findings": findings, "captures": captures}
