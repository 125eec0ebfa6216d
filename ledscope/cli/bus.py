"""`ledscope bus`: prints a capture's transfers as a bus log."""

import click

from ledscope.cli import flags
from ledscope.cli.terminal import Notices
from ledscope.config import Config
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.readers.buslog import log_line
from ledscope.readers.capture import Capture


@click.command()
@click.argument("capture")
@flags.with_options(board=False, streams_output=True)
def bus(capture: str, options: Options) -> None:
    """Print every transaction as a bus log. No chip is needed."""
    source = Capture(capture, Config(options).options)
    notices = Notices(source.notices)
    empty = True
    for item in source:
        notices.show()
        print(log_line(item), flush=source.live)
        empty = False
    if empty:
        clues = [notice.rstrip(".") + "." for notice in source.notices]
        raise LedscopeError(" ".join([f"{source.name}: It holds no whole transfer.", *clues]))
    notices.show()
