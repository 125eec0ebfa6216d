"""`ledscope report`: writes the HTML page."""

from pathlib import Path

import click

from ledscope.cli import flags
from ledscope.cli.terminal import Notices
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.page.render import render
from ledscope.session import Replay
from ledscope.words import wording
from ledscope.words.naming import printable


@click.command()
@click.argument("capture")
@click.option(
    "-o",
    "--output",
    "path",
    type=flags.FILE,
    default="report.html",
    metavar="FILE.html",
    help="Where to write it.",
)
@flags.with_options()
def report(capture: str, options: Options, path: Path) -> None:
    """Write one self-contained HTML page: verdict, heat map, LEDs, registers and events."""
    result = Replay(capture, options)
    if path.exists() and capture != "-" and path.samefile(capture):
        raise LedscopeError(f"{path} is the capture itself. Give -o another name.")
    path.write_text(render(result), encoding="utf-8")
    Notices(result.notices).show()
    print(f"Wrote {printable(str(path))}: {wording.tally(result.findings)}.")
