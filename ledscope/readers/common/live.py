"""Streams that go on until Ctrl-C."""

from __future__ import annotations

import io
import signal
import sys
from contextlib import suppress
from typing import Any

PIPE_BYTES = 1 << 20  # the most that Linux grants by default


class _WaitEndedError(Exception):
    """Raised by the signal handler, to end a read that is blocked."""


class CtrlC:
    """Once `listen` is called, the first Ctrl-C ends the open streams instead of the program."""

    def __init__(self) -> None:
        self.pressed = False
        self.open_streams = 0
        self._waiting = False

    def listen(self) -> None:
        """Install the signal handler, unless the program has one of its own."""
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._handle)

    def _handle(self, *_: object) -> None:
        """End the open streams, or interrupt the program if there are none or they were ended."""
        if self.pressed or not self.open_streams:
            raise KeyboardInterrupt
        self.pressed = True
        if self._waiting:
            raise _WaitEndedError

    def read(self, stream: io.BufferedIOBase, buffer: Any) -> int:
        """Read into `buffer` and return the count, which is 0 once Ctrl-C has been pressed."""
        try:
            try:
                self._waiting = True
                return 0 if self.pressed else stream.readinto1(buffer)
            finally:
                self._waiting = False
        except _WaitEndedError:
            return 0


ctrl_c = CtrlC()  # one, as a process has one handler


class LiveStream(io.RawIOBase):
    """A stream that Ctrl-C ends. Read it on the main thread, where signals arrive."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream = stream
        ctrl_c.open_streams += 1
        if sys.platform == "linux":  # an analyzer gives up if its pipe is ever full for long
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, PIPE_BYTES)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return ctrl_c.read(self._stream, buffer)

    def close(self) -> None:
        if not self.closed:
            ctrl_c.open_streams -= 1
        super().close()
