"""`ledscope serve`: virtual chips behind standard input and output."""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TextIO, cast

import click

from ledscope.audit.verdict import Audit
from ledscope.cli import flags
from ledscope.cli.terminal import complain
from ledscope.cli.verdict import exit_status, print_verdict
from ledscope.config import Config
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.readers.common.live import LiveStream
from ledscope.testing.server import Server

CHUNK_BYTES = 1 << 16


@click.command()
@flags.strict_flag
@click.option("--log", type=flags.FILE, metavar="FILE", help="Save the traffic as a bus log.")
@click.option("--junit", type=flags.FILE, metavar="FILE", help="Save the verdict as JUnit XML.")
@flags.with_options(reading=False)
def serve(options: Options, strict: bool, log: Path | None, junit: Path | None) -> None:
    """Answer firmware as its chips would, a line at a time.

    The chips are freshly powered. Name them with --chip or in the project file; one with no
    address gets its first. At the end of input, check's verdict goes to standard error and is
    the exit status.

    \b
    W 30 FD 04, SDB 1                  ok or nack
    R 30 ?2                            the bytes, or nack
    S 95 00                            the bytes on MISO
    get OUT1 average_ma                the value, or unknown
    open OUT7, short OUT7, sleep 0.1   ok
    """
    server = Server(Config(options))
    with ExitStack() as files:
        # Both are opened first, so that no file of an earlier run outlives a run that is killed.
        log_file, junit_file = (
            files.enter_context(path.open("w", encoding="utf-8")) if path else None
            for path in (log, junit)
        )
        _answer_all(server, log_file)
        results = _finish(server, strict)
        if junit_file:
            from ledscope.cli.junit import as_junit

            print(as_junit(results, strict), file=junit_file)
    sys.exit(exit_status(results.values(), strict))


def _answer_all(server: Server, log: TextIO | None) -> None:
    """Answer standard input to its end. The log is complete before each answer goes out."""
    if log:
        server.log = lambda line: log.write(line + "\n")
    with LiveStream(cast(io.BufferedIOBase, sys.stdin.buffer)) as stream:
        for lines in _lines_at_hand(stream):
            answers = [server.answer(line.decode(errors="replace")) + "\n" for line in lines]
            if log:
                log.flush()
            sys.stdout.buffer.write("".join(answers).encode(errors="backslashreplace"))
            sys.stdout.buffer.flush()
            server.catch_up()


def _lines_at_hand(stream: LiveStream) -> Iterator[list[bytes]]:
    """The whole lines of each read, without waiting for more. They end in LF, CR LF or CR."""
    chunk, rest, after_cr = bytearray(CHUNK_BYTES), b"", False
    while size := stream.readinto(chunk):
        data = rest + chunk[1 if after_cr and chunk[:1] == b"\n" else 0 : size]
        after_cr, lines = data.endswith(b"\r"), data.splitlines()
        rest = b"" if not data or data.endswith((b"\r", b"\n")) else lines.pop()
        yield lines
    if rest:
        yield [rest]


def _finish(server: Server, strict: bool) -> dict[str, Audit | LedscopeError]:
    """Print the verdict and any refusal on standard error, and return them by name."""
    results: dict[str, Audit | LedscopeError] = {server.name: server}
    try:
        server.finish()
    except LedscopeError as error:
        results[server.name] = error
        complain(str(error))
    else:
        with redirect_stdout(sys.stderr):
            print_verdict(server, strict)
    if refusal := server.refusal:
        results["refused lines"] = refusal
        complain(str(refusal))
    return results
