"""Reads Zephyr's log with CONFIG_I2C_DUMP_MESSAGES."""

from __future__ import annotations

import re

from ledscope.core.transfer import READ
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import BadLineError
from ledscope.readers.common.pasted import NO_ACKS_NOTICE, PastedReader
from ledscope.readers.common.text import Text

HEADING = re.compile(r"I2C msg: (.+), addr=(?:0x)?([0-9a-f]{1,3})$", re.I)
MESSAGE = re.compile(
    r"\b([WR]) +(Sr)? *(P)? *len=([0-9a-f]{1,4}):((?: +[0-9a-f]{2})*)(?: +contents:)?$", re.I
)
BYTES = r"((?:[0-9a-f]{2} ){0,15}[0-9a-f]{2})"
DUMP = re.compile(rf"(?:^|[:\]>] ){BYTES} ?\||^(?:D: )?{BYTES}$", re.I)
LOOKS_LIKE = re.compile(r"I2C msg:|\b[WR] .{0,8}len=[0-9a-f]*:", re.I)
STAMP = re.compile(r"\[(\d{2,4}):(\d\d):(\d\d)\.(\d{3}),(\d{3})\]")
DROPPED = re.compile(r"--- \d+ messages dropped ---")


class ZephyrLog(PastedReader):
    """Reads a heading with the address, then for each message a line and a hex dump."""

    format = "Zephyr log"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._address: int | None = None
        self._time: float | None = None
        self._stops = False
        self._awaited_bytes = 0  # of the last message, which its dump has yet to show
        self.notice(NO_ACKS_NOTICE)

    def parse(self, line: str) -> None:
        """Apply a heading, a message, a line of its dump, or a report of dropped lines."""
        if DROPPED.search(line):
            self.gap("Zephyr dropped log messages")
        elif heading := HEADING.search(line):
            self._close_message()
            self.end()
            self.bus, self._address = heading[1], int(heading[2], 16)
            stamp = STAMP.search(line)
            self._time = stamp and _seconds(*map(int, stamp.groups()))
        elif message := MESSAGE.search(line):
            self._close_message()
            self._begin_message(message[1].upper(), bool(message[2]), int(message[4], 16))
            self._stops = bool(message[3])
            self._add_dump(message[5])
        elif LOOKS_LIKE.search(line):
            raise BadLineError("is not a whole line of Zephyr's I2C dump.")
        elif self._awaited_bytes and (dump := DUMP.search(line)):
            self._add_dump(dump[1] or dump[2])
        elif self._awaited_bytes and re.search(r"\b[0-9a-f]{2} (?:.* )?\|", line):
            raise BadLineError("is not a line of bytes in hex.")

    def _begin_message(self, kind: str, restarts: bool, length: int) -> None:
        """Begin a transfer, unless the message continues the open one with no stop or restart."""
        if self._address is not None and (
            restarts or not self.current or self.current.kind != kind
        ):
            self.begin(kind, self._address, self._time)
        self._awaited_bytes = length

    def _add_dump(self, shown: str) -> None:
        """Add a line of hex bytes, and end the transfer if they are the last before a stop."""
        data = bytes.fromhex(shown)
        if len(data) > self._awaited_bytes:
            raise BadLineError("has more bytes than its message's length.")
        self.add(data)
        self._awaited_bytes -= len(data)
        if self._stops and not self._awaited_bytes:
            self.end()

    def _close_message(self) -> None:
        """Check that the last message showed all its bytes. Only a read may lack them."""
        # A read may not be dumped.
        if self._awaited_bytes and self.current and self.current.kind != READ:
            raise BadLineError(f"comes before the last {self._awaited_bytes} bytes of a message.")
        if self._awaited_bytes:
            self._end_short()

    def _end_short(self) -> None:
        """End the open transfer, with the bytes that were not shown counted as missing."""
        if self.current:
            self.current.missing = self._awaited_bytes
        self._awaited_bytes = 0
        self.end()

    def flush(self) -> None:
        self._end_short()
        self._address = None


def _seconds(hours: int, minutes: int, seconds: int, milli: int, micro: int) -> float:
    return (((hours * 60 + minutes) * 60 + seconds) * 10**6 + milli * 1000 + micro) / 1e6
