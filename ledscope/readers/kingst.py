"""KingstVIS's I2C export with a row a transfer. With a row a byte, it is laid out as Saleae's."""

from __future__ import annotations

import re

from ledscope.core.transfer import READ, WRITE
from ledscope.options import ReadOptions
from ledscope.readers.common.pasted import NO_ANSWERS, Pasted, UnreadableError
from ledscope.readers.common.tables import Header, Times, split_rows
from ledscope.readers.common.text import Text

HEX_BYTES = re.compile(r"(?:0x[0-9a-f]{2}(?: +|$))*", re.I)
KINDS = {"write": WRITE, "read": READ}
TITLES = ("Packet ID", "Address", "Read/Write", "Data")


class KingstExport(Pasted):
    format = "Kingst export"
    often_eight = is_export = True

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._header, self._times = header, Times()
        self._columns = [header.need(title, "Export it again.") for title in TITLES]
        self._last = ("", "", "")
        self.notice(NO_ANSWERS)

    def read(self, line: str) -> None:
        header = self._header
        if self.line <= header.line or not re.search(rf"0x|\d[{header.delimiter}]", line, re.I):
            return
        for _, row in split_rows([line + header.delimiter * line[-1].isalpha()], self.line, header):
            packet, address, way, data = (row[column].strip() for column in self._columns)
            if (
                way.lower() not in KINDS
                or len(address) != 4
                or not HEX_BYTES.fullmatch(f"{address} {data}")
            ):
                raise UnreadableError("is not an address, Read or Write, and bytes such as 0x4F.")
            if self._last == (packet, address, way):
                raise UnreadableError("repeats a Packet ID. A row a byte needs the ACK column.")
            self._last = (packet, address, way)
            when = header.time
            time = None if when is None else self._times.seconds(row[when], self.line)
            self.begin(KINDS[way.lower()], int(address, 16), time)
            self.add(bytes.fromhex(data.lower().replace("0x", "")))
            self.end()
