"""Reads the export of one I2C or SPI analyzer, from Logic 1, Logic 2 or KingstVIS."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING

from ledscope.bus.pauses import LOOKAHEAD_BYTES
from ledscope.bus.sources import Decoded
from ledscope.core.errors import LedscopeError, until_damage
from ledscope.core.transfer import READ, UNFINISHED, WRITE, Transfer
from ledscope.options import ReadOptions
from ledscope.readers.common.addresses import to_seven_bit
from ledscope.readers.common.spacing import TimedByte, as_transfer, group_by_marks, group_by_pauses
from ledscope.readers.common.tables import Header, Times, rows, whole_number
from ledscope.readers.common.text import Text, bad_line, quoted
from ledscope.readers.saleae.radix import find_radix, parse_byte

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

ADVICE = "The .sal file or the data table export has the true ends."
EXPORT_AGAIN = "Export the analyzer again."


class SaleaeAnalyzerExport(Decoded):
    """Reads a row a byte, and groups the bytes by their packet numbers or else their pauses."""

    format = "Saleae analyzer export"

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__()
        self._text, self._header, self._options = text, header, options
        self._bus = "spi" if header.find("address") is None else "i2c"
        self._ack_title = "ACK/NAK" if header.find("ack") is None else "ACK"
        if self._ack_title == "ACK":
            self.format = "Kingst export"

    def items(self) -> Iterator[Item]:
        """Yield the transfers. The last one before damage is marked as unfinished."""
        damage: list[LedscopeError] = []
        found = until_damage(self._bytes(), damage)
        head = list(islice(found, LOOKAHEAD_BYTES))
        # Logic 2 writes 0 for every Packet ID.
        packets = {byte.packet for byte in head if byte.value is not None}
        is_numbered = len(packets) > 1 or not packets <= {"0", ""}
        if is_numbered:
            groups = group_by_marks(chain(head, found))
        else:
            groups = group_by_pauses(chain(head, found), self.notice, ADVICE)

        def transfers() -> Iterator[tuple[str, Transfer]]:
            for group, following in pairwise(chain(until_damage(groups, damage), [[]])):
                partial = UNFINISHED if damage and not following else ""
                yield "", as_transfer(group, partial)
            if damage:
                raise damage[0]

        eight_bit_default = is_numbered or self._ack_title == "ACK"
        for _, item in to_seven_bit(transfers(), self._options, self.notice, eight_bit_default):
            yield item

    def _bytes(self) -> Iterator[TimedByte]:
        """Yield the byte of each row."""
        header, times = self._header, Times()
        titles = (
            ["Address", "Data", "Read/Write", self._ack_title]
            if self._bus == "i2c"
            else ["MOSI", "MISO"]
        )
        columns = [header.need(title, EXPORT_AGAIN) for title in titles]
        when = header.need("Time [s]", EXPORT_AGAIN) if header.time is None else header.time
        packet = header.need("Packet ID", EXPORT_AGAIN)
        radix, found = find_radix(
            rows(self._text, header, keep=False, amid_prose=self._ack_title == "ACK"),
            columns[:2],
            self._options.radix,
        )
        for line, row in found:
            self.done = self._text.done
            time = times.seconds(row[when], line)
            cells = [row[column].strip() for column in columns]
            first, second = (
                parse_byte(c, radix, line, lossy=False) if c else None for c in cells[:2]
            )
            if first is None:
                raise bad_line(
                    line, f"it has no {titles[0]}. Assign that channel and export again."
                )
            number = whole_number(row[packet])
            if self._bus == "spi":
                yield TimedByte(line, time, first, second, packet=number)
            else:
                kind, acknowledged = _kind_and_ack(cells[2], cells[3], line)
                yield TimedByte(line, time, second, None, kind, first, number, acknowledged)


def _kind_and_ack(direction: str, ack: str, line: int) -> tuple[str, bool]:
    """Return WRITE or READ, and whether the byte was acknowledged, from an I2C row's cells."""
    kind = {"write": WRITE, "read": READ}.get(direction.lower())
    answer = ack.lower().replace("nack", "nak")
    if kind is None or answer not in ("ack", "nak", "missing ack/nak"):
        raise bad_line(
            line, f"{quoted(direction)}, {quoted(ack)} is not Read or Write, ACK or NAK."
        )
    return kind, answer == "ack"
