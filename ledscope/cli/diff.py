"""ledscope diff"""

import json
from typing import Annotated

import typer

from ledscope.cli.flags import TextOrJson, TextOrJsonFlag, with_options
from ledscope.cli.terminal import Notices, emit, emit_all, paint
from ledscope.compare import compare
from ledscope.core.errors import LedscopeError
from ledscope.core.naming import printable
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.units import parse_time


@with_options()
def diff(
    first: Annotated[str, typer.Argument(metavar="A", help="A capture, such as the golden one.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The capture to compare it with.")],
    options: Options,
    tolerance: Annotated[
        str | None, typer.Option(metavar="TIME", help="Also compare timing, to within this.")
    ] = None,
    form: TextOrJsonFlag = TextOrJson.TEXT,
) -> None:
    """Compare what the LEDs did in two captures."""
    if first == second == "-":
        raise LedscopeError("Only one capture can come from standard input.")
    replays = {"A": Replay(first, options), "B": Replay(second, options)}
    result = compare(
        *replays.values(), tolerance=None if tolerance is None else parse_time(tolerance)
    )
    notices = [f"{side}: {notice}" for side, each in replays.items() for notice in each.notices]
    if form is TextOrJson.JSON:
        differences = [each._asdict() for each in result.differences]
        record = {"same": result.same, "differences": differences, "summary": result.summary}
        emit(json.dumps({**record, "notices": notices}, indent=2))
    else:
        Notices(notices).show()
        for each in result.differences:
            emit_all(map(printable, f"{each.device}: {each.text}".split("\n")))
        verdict = (
            paint("The LEDs do the same.", "good")
            if result.same
            else paint("The captures differ.", "error")
        )
        emit_all([*result.summary, verdict])
    raise typer.Exit(not result.same)
