"""Runs ledscope in a pseudo-terminal, and shows its output on an emulated screen. POSIX only."""

import fcntl
import os
import pty
import select
import struct
import subprocess
import termios

import pyte

from tests.support.run import LEDSCOPE

PATIENCE_S = 60
END_OF_DRAWING = b"\x1b[J"


class Terminal:
    def __init__(self, *arguments, size=(80, 24), **environment):
        self.screen = pyte.HistoryScreen(*size, history=1000)
        self.raw, self._pending = b"", b""
        self._stream = pyte.ByteStream(self.screen)
        self._master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", size[1], size[0], 0, 0))
        unwanted = ("NO_COLOR", "FORCE_COLOR", "COLUMNS", "LINES")
        inherited = {name: value for name, value in os.environ.items() if name not in unwanted}
        self.process = subprocess.Popen(
            [*LEDSCOPE, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=slave,
            stderr=slave,
            env={**inherited, "TERM": "xterm-256color", "COLORTERM": "truecolor", **environment},
        )
        os.close(slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()
        os.close(self._master)

    @property
    def lines(self):
        return "\n".join(line.rstrip() for line in self.screen.display).rstrip().splitlines()

    def send(self, text):
        self.process.stdin.write(text.replace("|", "\n").encode() + b"\n")
        self.process.stdin.flush()

    def screens(self, after=END_OF_DRAWING):
        """Yields the screen's lines each time that `after` has been written, until the end."""
        while True:
            while after in self._pending:
                piece, _, self._pending = self._pending.partition(after)
                self._stream.feed(piece + after)
                yield self.lines
            assert select.select([self._master], [], [], PATIENCE_S)[0], self.lines
            try:
                data = os.read(self._master, 1 << 16)
            except OSError:  # Linux's way of saying that the other end has closed
                data = b""
            if not data:
                self._stream.feed(self._pending)
                self._pending = b""
                return
            self.raw, self._pending = self.raw + data, self._pending + data

    def wait_for(self, text, after=END_OF_DRAWING):
        return next(lines for lines in self.screens(after) if text in "\n".join(lines))

    def finish(self):
        """The exit status, once all the output is on the screen."""
        for _ in self.screens():
            pass
        return self.process.wait(PATIENCE_S)
