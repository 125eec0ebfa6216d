"""`ledscope diff`: compares two captures."""

import json
import sys

import click

from ledscope.cli import flags
from ledscope.cli.terminal import Notices, emit_all, paint
from ledscope.compare import Comparison, compare
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.units import parse_time
from ledscope.words.naming import printable


@click.command()
@click.argument("captures", nargs=2, metavar="A B")
@click.option("--tolerance", metavar="TIME", help="Also compare timing, to within this.")
@click.option("--common", is_flag=True, help="Compare only as far as both captures go.")
@flags.format_flag("text", "json")
@flags.with_options()
def diff(
    captures: tuple[str, str], options: Options, tolerance: str | None, common: bool, form: str
) -> None:
    """Compare what the LEDs did in two captures."""
    first, second = captures
    if first == second == "-":
        raise LedscopeError("Only one capture can come from standard input.")
    replays = {"A": Replay(first, options), "B": Replay(second, options)}
    seconds = None if tolerance is None else parse_time(tolerance)
    result = compare(replays["A"], replays["B"], seconds, common)
    notices = [f"{side}: {notice}" for side, each in replays.items() for notice in each.notices]
    advice = _advice(result)
    if form == "json":
        print(json.dumps(_record(result, notices + advice), indent=2))
    else:
        Notices(notices).show()
        for each in result.differences:
            emit_all(map(printable, f"{each.device}: {each.text}".split("\n")))
        emit_all([*result.summary, *advice, _verdict(result)])
    sys.exit(0 if result.same else 1)


def _advice(result: Comparison) -> list[str]:
    if result.only_shorter is None:
        return []
    longer = "B" if result.only_shorter == "A" else "A"
    return [
        f"{result.only_shorter} is only the start of {longer}. --common compares them as far as "
        "both go."
    ]


def _record(result: Comparison, notices: list[str]) -> dict[str, object]:
    return {
        "same": result.same,
        "differences": [each._asdict() for each in result.differences],
        "summary": result.summary,
        "presumed": result.presumed,
        "common": result.common and [each._asdict() for each in result.common],
        "notices": notices,
    }


def _verdict(result: Comparison) -> str:
    if result.same:
        extent = "" if result.common is None else " as far as both captures go"
        presuming = f", presuming {', '.join(result.presumed)}" if result.presumed else ""
        return paint(f"The LEDs do the same{extent}{presuming}.", "good")
    if all(each.kind == "unknown" for each in result.differences):
        return paint("Nothing could be compared.", "warning")
    return paint("The captures differ.", "error")
