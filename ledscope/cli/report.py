"""ledscope report"""

from pathlib import Path
from typing import Annotated

import typer

from ledscope.cli.flags import CaptureArgument, with_options
from ledscope.cli.terminal import Notices, emit
from ledscope.core import wording
from ledscope.core.errors import LedscopeError
from ledscope.core.naming import printable
from ledscope.options import Options
from ledscope.session import Replay


@with_options()
def report(
    capture: CaptureArgument,
    options: Options,
    page: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE.html", help="Where to write it.")
    ] = Path("report.html"),
) -> None:
    """Write one self-contained HTML page: verdict, heat map, LEDs, registers and events."""
    from ledscope.page.render import render

    result = Replay(capture, options)
    if page.exists() and capture != "-" and page.samefile(capture):
        raise LedscopeError(f"{page} is the capture itself. Give -o another name.")
    page.write_text(render(result), encoding="utf-8")
    Notices(result.notices).show()
    emit(f"Wrote {printable(str(page))}: {wording.tally(result.findings)}.")
