"""The entry point: the subcommands, and how the process ends."""

from __future__ import annotations

import io
import os
import sys
from typing import Annotated

import typer

from ledscope.cli import bus, check, chips, diff, install, replay, report, state, why
from ledscope.cli.terminal import OutputClosedError, complain
from ledscope.core.errors import LedscopeError

UNUSABLE = 2
CLOSED_PIPE = 141  # as if by SIGPIPE: a check whose verdict went unread has not passed

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    replay.replay,
    state.state,
    check.check,
    why.why,
    diff.diff,
    report.report,
    bus.bus,
    chips.chips,
    install.install,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ledscope {version('ledscope')}")
        raise typer.Exit


@app.callback()
def ledscope(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Says what Lumissil (ISSI) LED drivers did, from a capture of their bus."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's idle threads slow its import
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        try:
            app(prog_name="ledscope")
        finally:
            sys.stdout.flush()
    except LedscopeError as error:
        complain(str(error))
        sys.exit(UNUSABLE)
    except KeyboardInterrupt:
        sys.exit(130)
    except (OSError, OutputClosedError) as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        if isinstance(error, (BrokenPipeError, OutputClosedError)):
            sys.exit(CLOSED_PIPE)
        complain(f"{error.filename or 'Output'}: {error.strerror}.")
        sys.exit(UNUSABLE)
