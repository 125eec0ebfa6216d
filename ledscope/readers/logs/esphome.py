"""Reads ESPHome's verbose log. Its clock times are those of the viewer, so they are not used."""

from __future__ import annotations

import re

from ledscope.core.transfer import READ, WRITE
from ledscope.readers.common.lines import BadLineError
from ledscope.readers.common.pasted import PastedReader

TRAFFIC = re.compile(
    r"\b0x([0-9a-f]{2}) (TX|RX)(?: +((?:[0-9a-f]{2}[.: ]?)+?)(?: ?\((\d{1,5})\))?)?$", re.I
)
FAILURE = re.compile(
    r"\[i2c[^\]]*\].*\b(TX|RX)\b(?: \d+)?(?: (?:to|from) ([0-9a-f]{2}))? failed", re.I
)
LOOKS_LIKE = re.compile(r"\b0x\w{1,3} [TR]X\b|\[i2c[^\]]*\]:? *0x", re.I)
OTHER_TAG = re.compile(r"\[[A-Z]{1,2}\]\[(?!i2c)", re.I)
MAX_SHOWN_BYTES = 32  # in the versions that put colons between them


class EsphomeLog(PastedReader):
    """Keeps each transfer open until the next, since a later line may say that it failed."""

    format = "ESPHome log"
    _may_be_cut = False

    def parse(self, line: str) -> None:
        """Apply a line with a transfer's bytes, or one that says that a transfer failed."""
        if OTHER_TAG.search(line):
            return
        if traffic := TRAFFIC.search(line):
            self._end_shown()
            data = bytes.fromhex(re.sub("[.:]", " ", traffic[3] or ""))
            if traffic[4] and int(traffic[4]) != len(data):
                raise BadLineError(f"has {len(data)} of its {traffic[4]} bytes.")
            self.begin(WRITE if traffic[2].upper() == "TX" else READ, int(traffic[1], 16))
            self.add(data)
            self._may_be_cut = len(data) == MAX_SHOWN_BYTES and ":" in traffic[3]
            self.notice("A transfer is taken as acknowledged unless a line says that it failed.")
        elif failure := FAILURE.search(line):
            if failure[1].upper() == "RX" and failure[2]:  # a failed read has no line of its own
                self._end_shown()
                self.begin(READ, int(failure[2], 16))
            self.fail()
            self.end()
        elif LOOKS_LIKE.search(line):
            raise BadLineError("is not an address, TX or RX, and whole bytes.")

    def _end_shown(self) -> None:
        """End the open transfer, and add a gap if the log may have left out its last bytes."""
        is_cut, self._may_be_cut = self._may_be_cut and self.current is not None, False
        if is_cut:
            self.gap(f"ESPHome shows only the first {MAX_SHOWN_BYTES} bytes of a transfer")
        self.end()

    def flush(self) -> None:
        self._end_shown()
