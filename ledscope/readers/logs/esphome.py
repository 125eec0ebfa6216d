"""Reads ESPHome's verbose log. Its clock times are those of the viewer, so they are not used.

Older versions log each write and each read with its bytes. Newer ones log a call, which is a write
and then a read: the ESP-IDF back end with the length of both, the Arduino one with no sign of the
read.
"""

from __future__ import annotations

import re

from ledscope.core.transfer import READ, UNFINISHED, WRITE
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import BadLineError
from ledscope.readers.common.pasted import PastedReader
from ledscope.readers.common.text import Text

CALL = re.compile(r"\bWriting (\d{1,5}) bytes, reading \d{1,5} bytes$", re.I)
TRAFFIC = re.compile(r"\b0x([0-9a-f]{2}) (TX|RX|BUS PROBE)(?: +(.*))?$", re.I)
READ_LENGTH = re.compile(r"bytes (\d{1,5})", re.I)
BYTES = re.compile(r"((?:[0-9a-f]{2}[.: ]?)*)(?:([0-9a-f])|\((\d{1,5})\)|(\(\d{0,5}))?", re.I)
FAILURE = re.compile(
    r"\[i2c[^\]]{0,40}\].{0,80}?\b(TX|RX)\b(?: \d+)?(?: (?:to|from) ([0-9a-f]{2})(?: \w+){0,2})?"
    r" failed",
    re.I,
)
LOOKS_LIKE = re.compile(r"\b0x\w{1,3} [TR]X\b|\[i2c[^\]]{0,40}\]:? *0x", re.I)
OTHER_TAG = re.compile(r"\[[A-Z]{1,2}\]\[(?!i2c)", re.I)
LOGS_READS = re.compile(r"\[VV\]|\[i2c\.idf| RX\b| TX [0-9a-f]{4}", re.I)
MAX_SHOWN_BYTES = 32  # in the versions that put colons between them
MAX_UNCOUNTED_BYTES = 4  # in those that put dots; a count follows any more
MIN_CUT_CHARS = 450  # of bytes, which with their heading fill the logger's 512


class EsphomeLog(PastedReader):
    """Keeps each transfer open until the next, since a later line may say that it failed."""

    format = "ESPHome log"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._logs_reads = False
        self._announced = 0  # the length of a write whose bytes are yet to come
        self._read_length = 0  # of the read that follows the open write in one call
        self._loss = ""  # why the open transfer may be longer than it shows
        self._partial = ""

    def parse(self, line: str) -> None:
        """Apply a line that announces a call, shows a transfer, or says that one failed."""
        if OTHER_TAG.search(line):
            return
        if call := CALL.search(line):
            self._logs_reads = True
            self.flush()
            self._announced = int(call[1])
        elif traffic := TRAFFIC.search(line):
            self._logs_reads = self._logs_reads or bool(LOGS_READS.search(line))
            self._apply_traffic(int(traffic[1], 16), traffic[2].upper(), traffic[3] or "")
            self.notice("A transfer is taken as acknowledged unless a line says that it failed.")
        elif failure := FAILURE.search(line):
            self._apply_failure(failure[1].upper(), int(failure[2], 16) if failure[2] else None)
        elif LOOKS_LIKE.search(line):
            raise BadLineError("is not an address, TX or RX, and whole bytes.")

    def _apply_traffic(self, address: int, direction: str, shown: str) -> None:
        """Begin a write, a probe or a read. A read may show only its length."""
        length = READ_LENGTH.fullmatch(shown) if direction == "RX" else None
        if length is None:
            announced, self._announced = self._announced, 0
            self.flush()
            self.begin(READ if direction == "RX" else WRITE, address)
            self._add_shown(shown, announced)
            return
        self.notice("It shows how many bytes were read, but not their values.")
        write = self.current
        is_open = write and write.data and (write.kind, write.head.target) == (WRITE, address)
        if is_open and not self._read_length:
            self._read_length = int(length[1])
        else:
            self.flush()
            self.begin(READ, address).missing = int(length[1])

    def _add_shown(self, shown: str, announced: int) -> None:
        """Add a line's bytes to the open transfer, and note whether the log left any out."""
        match = BYTES.fullmatch(shown)
        is_long = len(shown) >= MIN_CUT_CHARS
        if not match or ((match[2] or match[4]) and not is_long):
            raise BadLineError("is not an address, TX or RX, and whole bytes.")
        data = bytes.fromhex(re.sub("[.:]", " ", match[1]))
        lacks_count = "." in shown and len(data) > MAX_UNCOUNTED_BYTES
        is_cut = (is_long or lacks_count) and not (match[3] or match[4])
        is_limited = len(data) == MAX_SHOWN_BYTES and ":" in shown
        length = int(match[3] or announced)
        if length and length != len(data) and not ((is_cut or is_limited) and length > len(data)):
            raise BadLineError(f"has {len(data)} of its {length} bytes.")
        self.add(data)
        assert self.current
        if length > len(data):
            self.current.missing = length - len(data)
            self.notice("It shows only the start of a long write; the rest of it is unknown.")
        elif is_cut and not length:
            self._loss = f"ESPHome's logger cut line {self.line_number} after {len(data)} bytes"
            self._partial = UNFINISHED
        elif is_limited and not length:
            self._loss = f"ESPHome shows only the first {MAX_SHOWN_BYTES} bytes of a transfer"

    def _apply_failure(self, direction: str, address: int | None) -> None:
        """Refuse the open transfer, or one of its own if the line is about another."""
        current = self.current
        is_open = current and direction == "TX" and address in (None, current.head.target)
        if address is not None and not is_open:  # a failed read has no other line
            self._end_call(hides_read=False)
            self.begin(WRITE if direction == "TX" else READ, address)
        self.fail()
        self._read_length = 0
        self._end_call(hides_read=False)

    def flush(self) -> None:
        self._end_call(hides_read=not self._logs_reads)

    def _end_call(self, hides_read: bool) -> None:
        """End the open transfer and its read. Add a gap for whatever the log leaves out."""
        current, loss, read_length = self.current, self._loss, self._read_length
        self.end(self._partial)
        if self._announced:
            loss = "ESPHome's log announces a write and does not show it"
        self._announced, self._read_length, self._loss, self._partial = 0, 0, "", ""
        if current and read_length:
            self.begin(READ, current.head.target).missing = read_length
            self.end()
        elif current and hides_read:
            self.notice(
                "ESPHome's Arduino back end logs no reads, and failures only at VERY_VERBOSE."
            )
            address = current.head.target
            if len(current.data) == 1 and address in self.options.known_addresses:
                loss = (
                    f"a read of register {current.data[0]:02X}h at {address:02X}h probably "
                    "follows, unlogged. If that is the reset register, it reset the chip"
                )
        if loss:
            self.mark_gap(loss)
