"""Zephyr's log with CONFIG_I2C_DUMP_MESSAGES."""

from __future__ import annotations

import re

from ledscope.core.transfer import READ
from ledscope.options import ReadOptions
from ledscope.readers.common.pasted import NO_ANSWERS, Pasted, UnreadableError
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


class ZephyrLog(Pasted):
    format = "Zephyr log"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._address: int | None = None
        self._time: float | None = None
        self._stops = False
        self._awaited = 0  # bytes of the last message that its dump has yet to show
        self.notice(NO_ANSWERS)

    def read(self, line: str) -> None:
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
            self._message(message[1].upper(), bool(message[2]), int(message[4], 16))
            self._stops = bool(message[3])
            self._dump(message[5])
        elif LOOKS_LIKE.search(line):
            raise UnreadableError("is not a whole line of Zephyr's I2C dump.")
        elif self._awaited and (dump := DUMP.search(line)):
            self._dump(dump[1] or dump[2])
        elif self._awaited and re.search(r"\b[0-9a-f]{2} (?:.* )?\|", line):
            raise UnreadableError("is not a line of bytes in hex.")

    def _message(self, kind: str, restarts: bool, length: int) -> None:
        """With no stop or restart between them, two messages are one transfer."""
        if self._address is not None and (restarts or not self.draft or self.draft.kind != kind):
            self.begin(kind, self._address, self._time)
        self._awaited = length

    def _dump(self, shown: str) -> None:
        data = bytes.fromhex(shown)
        if len(data) > self._awaited:
            raise UnreadableError("has more bytes than its message's length.")
        self.add(data)
        self._awaited -= len(data)
        if self._stops and not self._awaited:
            self.end()

    def _close_message(self) -> None:
        if self._awaited and self.draft and self.draft.kind != READ:  # a read may not be dumped
            raise UnreadableError(f"comes before the last {self._awaited} bytes of a message.")
        if self._awaited:
            self._cut()

    def _cut(self) -> None:
        if self.draft:
            self.draft.missing = self._awaited
        self._awaited = 0
        self.end()

    def finish(self) -> None:
        self._cut()
        self._address = None


def _seconds(hours: int, minutes: int, seconds: int, milli: int, micro: int) -> float:
    return (((hours * 60 + minutes) * 60 + seconds) * 10**6 + milli * 1000 + micro) / 1e6
