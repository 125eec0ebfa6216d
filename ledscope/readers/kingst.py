"""Reads KingstVIS's I2C export with a row a transfer. That with a row a byte is like Saleae's."""

from __future__ import annotations

import re

from ledscope.core.transfer import READ, WRITE
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import BadLineError
from ledscope.readers.common.pasted import NO_ACKS_NOTICE, PastedReader
from ledscope.readers.common.tables import Header, Times, split_rows
from ledscope.readers.common.text import Text

HEX_BYTES = re.compile(r"(?:0x[0-9a-f]{2}(?: +|$))*", re.I)
KINDS = {"write": WRITE, "read": READ}
TITLES = ("Packet ID", "Address", "Read/Write", "Data")


class KingstExport(PastedReader):
    """Reads rows of a packet number, an address, a direction and bytes."""

    format = "Kingst export"
    eight_bit_default = is_export = True

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._header, self._times = header, Times()
        self._columns = [header.need(title, "Export it again.") for title in TITLES]
        self._last = ("", "", "")
        self.notice(NO_ACKS_NOTICE)

    def parse(self, line: str) -> None:
        """Apply a row as one whole transfer."""
        header = self._header
        if self.line_number <= header.line or not re.search(
            rf"0x|\d[{header.delimiter}]", line, re.I
        ):
            return
        if line[-1].isalpha():  # a transfer with no data may lack its last cell
            line += header.delimiter
        for _, row in split_rows([line], self.line_number, header):
            packet, address, direction, data = (row[column].strip() for column in self._columns)
            if (
                direction.lower() not in KINDS
                or len(address) != 4
                or not HEX_BYTES.fullmatch(f"{address} {data}")
            ):
                raise BadLineError("is not an address, Read or Write, and bytes such as 0x4F.")
            if self._last == (packet, address, direction):
                raise BadLineError("repeats a Packet ID. A row a byte needs the ACK column.")
            self._last = (packet, address, direction)
            when = header.time
            time = None if when is None else self._times.seconds(row[when], self.line_number)
            self.begin(KINDS[direction.lower()], int(address, 16), time)
            self.add(bytes.fromhex(data.lower().replace("0x", "")))
            self.end()
