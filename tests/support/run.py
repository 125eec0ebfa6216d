"""Runs programs as a user would."""

import json
import os
import subprocess
import sys
from collections import namedtuple

import ledscope
from ledscope.readers.buslog import log_line

Annotation = namedtuple("Annotation", "start end row text")
LEDSCOPE = [sys.executable, "-m", "ledscope"]


def cli(*arguments, **keywords):
    command = [*LEDSCOPE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, **keywords)


def lines_of(path, **options):
    """The bus log without times or remarks."""
    items = ledscope.transfers(path, **options)
    return [log_line(item._replace(time=None)).partition("  #")[0] for item in items]


def rules(path, **options):
    return [finding.rule for finding in ledscope.check(path, **options)]


def sigrok(capture, stack, *more, decoders=None):
    """Standard output of sigrok-cli, outside any virtual environment. It must not complain."""
    environment = {"PATH": "/usr/local/bin:/usr/bin:/bin", "LANG": "C.UTF-8", "HOME": os.devnull}
    if decoders:
        environment["SIGROKDECODE_DIR"] = str(decoders)
    done = subprocess.run(
        ["sigrok-cli", "-i", str(capture), "-P", stack, *more],
        capture_output=True,
        encoding="utf-8",
        env=environment,
    )
    # libsigrok itself remarks on some old files.
    assert [line for line in done.stderr.splitlines() if not line.startswith("sr: ")] == []
    assert done.returncode == 0
    return done.stdout


def annotations(capture, stack, decoders):
    """Those of the decoder on top, by the titles of their rows."""
    top = stack.rpartition(",")[2].partition(":")[0]
    text = sigrok(capture, stack, "-A", top, "--protocol-decoder-jsontrace", decoders=decoders)
    events = json.loads(text)["traceEvents"] if text.strip() else []
    return [
        Annotation(begin["ts"], end["ts"], begin["tid"], begin["name"])
        for begin, end in zip(events[::2], events[1::2], strict=True)
    ]
