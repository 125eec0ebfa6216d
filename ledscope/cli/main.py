"""The entry point: the subcommands, and how the process ends."""

from __future__ import annotations

import errno
import gc
import glob
import io
import os
import sys
from importlib import import_module

import click

from ledscope.cli.terminal import complain
from ledscope.core.errors import LedscopeError
from ledscope.readers.common.live import ctrl_c

COMMANDS = [
    "replay", "state", "watch", "check", "why", "diff", "report", "serve", "bus", "chips",
    "boards", "rules", "install",
]  # fmt: skip
EXIT_UNUSABLE = 2
EXIT_INTERRUPTED = 130
EXIT_CLOSED_PIPE = 141  # as if by SIGPIPE: a check whose verdict went unread has not passed
KEPT_HEAP_BYTES = 4 << 20  # else each block of samples faults its pages in anew


class Commands(click.Group):
    """Imports only the command that runs: start-up is a large part of a short run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"ledscope.cli.{cmd_name}"), cmd_name)
        return command


@click.command(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="ledscope", message="%(prog)s %(version)s")
def ledscope() -> None:
    """Says what Lumissil (ISSI) LED drivers did, from a capture of their bus.

    A CAPTURE is a file in any supported format, or - for standard input.
    """


def expand_wildcards(arguments: list[str]) -> list[str]:
    """Expand * and ? as shells do, for Windows. A pattern that fits no file is kept."""
    expanded = []
    for argument in arguments:
        is_pattern = not argument.startswith("-") and any(mark in argument for mark in "*?")
        # Brackets are no wildcards on Windows, and are common in names.
        found = glob.glob(argument.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        expanded += sorted(found) or [argument]
    return expanded


def _run() -> None:
    """Run the command in sys.argv. A mistake in its usage is raised as a LedscopeError."""
    arguments = expand_wildcards(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
    try:
        # click's own main() would print "Aborted!" on Ctrl-C, and a usage screen on each mistake.
        # Its parser empties the list that it is given.
        with ledscope.make_context("ledscope", list(arguments) or ["--help"]) as context:
            ledscope.invoke(context)
    except click.exceptions.Exit as done:
        sys.exit(done.exit_code if arguments else EXIT_UNUSABLE)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "ledscope"
        raise LedscopeError(f"{error.format_message()} See `{command} --help`.") from None
    finally:
        sys.stdout.flush()


def main() -> None:
    """Run the command line, and turn each way of failing into one line and an exit status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's idle threads slow its import
    gc.set_threshold(300_000)  # events hold no cycles, so frequent collection only costs time
    bytes(KEPT_HEAP_BYTES)  # once it has freed so large a block, glibc keeps freed memory for reuse
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    ctrl_c.listen()
    try:
        _run()
    except LedscopeError as error:
        complain(str(error))
        sys.exit(EXIT_UNUSABLE)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        is_windows_pipe = os.name == "nt" and error.errno == errno.EINVAL and not error.filename
        if isinstance(error, BrokenPipeError) or is_windows_pipe:
            sys.exit(EXIT_CLOSED_PIPE)
        complain(f"{error.filename or 'Output'}: {error.strerror}.")
        sys.exit(EXIT_UNUSABLE)
    finally:
        gc.freeze()  # spares the last collection
        if ctrl_c.pressed:  # it ended a stream, and the command has told what it had
            sys.exit(EXIT_INTERRUPTED)
