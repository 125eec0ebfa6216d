"""`ledscope check`: audits captures, and gives the verdict as its exit status."""

import json
import sys
from typing import Any

import click

from ledscope.cli import flags
from ledscope.cli.terminal import complain
from ledscope.cli.verdict import exit_status, print_verdict
from ledscope.config import Config
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.words.records import finding_record


@click.command()
@click.argument("captures", nargs=-1, required=True, metavar="CAPTURE...")
@flags.strict_flag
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
            print_verdict(result, strict)
    done = [result for result in results.values() if isinstance(result, Replay)]
    if form == "json" and (done or len(results) > 1):
        print(json.dumps(_as_record(results, strict), indent=2))
    elif form == "junit":
        from ledscope.cli.junit import as_junit

        print(as_junit(results, strict))
    sys.exit(exit_status(results.values(), strict))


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
