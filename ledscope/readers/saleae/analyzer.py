"""The export of one I2C or SPI analyzer, from Logic 1 or Logic 2: a row a data byte."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

from ledscope.bus.sources import Decoded
from ledscope.core.errors import LedscopeError, until_damage
from ledscope.core.transfer import FRAME, READ, UNFINISHED, WRITE, Transfer
from ledscope.options import ReadOptions
from ledscope.readers.plumbing.tables import Header, Times, rows, whole_number
from ledscope.readers.plumbing.text import Text, bad_line, quoted
from ledscope.readers.saleae.radix import find_radix, parse_byte
from ledscope.words.naming import duration

LOOKAHEAD = {False: 4096, True: 64}  # rows, for a file and for a stream
# A new I2C transfer costs a byte time for its address. A new SPI frame may cost very little.
NEW_TRANSFER = {"i2c": 1.6, "spi": 1.2}
BETTER = "The .sal file or the data table export has the true ones."
AGAIN = "Export the analyzer again."


class _Byte(NamedTuple):
    time: float
    packet: str
    kind: str
    address: int
    value: int | None  # None in the row of a refused address
    miso: int | None = None
    acknowledged: bool = True


class SaleaeAnalyzerExport(Decoded):
    format = "Saleae analyzer export"

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__()
        self._text, self._header, self._options = text, header, options
        self._bus = "spi" if header.find("address") is None else "i2c"

    def items(self) -> Iterator[Transfer]:
        damage: list[LedscopeError] = []
        found = until_damage(self._bytes(), damage)
        head = list(islice(found, LOOKAHEAD[self._text.live]))
        pause = self._pause(head)
        shift = self._address_shift(head, pause is None) if self._bus == "i2c" else 0
        group: list[_Byte] = []
        for byte in chain(head, found):
            if group and _begins_anew(group[-1], byte, pause):
                yield _transfer(group, shift)
                group = []
            group.append(byte)
        if group:
            yield _transfer(group, shift)._replace(partial=UNFINISHED if damage else "")
        if damage:
            raise damage[0]

    def _bytes(self) -> Iterator[_Byte]:
        header, times = self._header, Times()
        titles = (
            ["Address", "Data", "Read/Write", "ACK/NAK"] if self._bus == "i2c" else ["MOSI", "MISO"]
        )
        columns = [header.need(title, AGAIN) for title in titles]
        when = header.need("Time [s]", AGAIN) if header.time is None else header.time
        packet = header.need("Packet ID", AGAIN)
        radix, found = find_radix(
            rows(self._text, header, keep=False), columns[:2], self._options.radix
        )
        for line, row in found:
            self.done = self._text.done
            time, cells = (
                times.seconds(row[when], line),
                [row[column].strip() for column in columns],
            )
            first, second = (
                parse_byte(c, radix, line, lossy=False) if c else None for c in cells[:2]
            )
            if first is None:
                raise bad_line(
                    line, f"it has no {titles[0]}. Assign that channel and export again."
                )
            if self._bus == "spi":
                yield _Byte(time, whole_number(row[packet]), FRAME, 1, first, second)
                continue
            kind = {"write": WRITE, "read": READ}.get(cells[2].lower())
            answer = cells[3].lower().replace("nack", "nak")
            if kind is None or answer not in ("ack", "nak", "missing ack/nak"):
                raise bad_line(
                    line,
                    f"{quoted(cells[2])}, {quoted(cells[3])} is not Read or Write, ACK or NAK.",
                )
            yield _Byte(time, whole_number(row[packet]), kind, first, second, None, answer == "ack")

    def _pause(self, head: list[_Byte]) -> float | None:
        """The gap that starts a transfer, if the Packet IDs do not tell."""
        packets = {byte.packet for byte in head if byte.value is not None}
        gaps = sorted(
            b.time - a.time
            for a, b in pairwise(head)
            if None not in (a.value, b.value) and b.time > a.time
        )
        if len(packets) > 1 or not packets <= {"0", ""} or len(head) < 2:
            return None
        if not gaps:
            self.notice(f"Its Packet IDs and times do not show where transfers end. {BETTER}")
            return None
        pause = NEW_TRANSFER[self._bus] * gaps[len(gaps) // 10]
        self.notice(
            "Its Packet ID never changes, as in every Logic 2 export, so the ends of transfers are "
            f"inferred from gaps of more than {duration(pause)} between bytes. {BETTER}"
        )
        return pause

    def _address_shift(self, head: list[_Byte], is_logic_1: bool) -> int:
        """Logic 1 can show an address with the direction as its lowest bit."""
        bits = self._options.address_bits
        addresses = {byte.address for byte in head}
        if bits is None and all(byte.address & 1 == (byte.kind == READ) for byte in head):
            known = self._options.known_addresses if is_logic_1 else frozenset()
            paired = any(address & 1 and address - 1 in addresses for address in addresses)
            only_if_shifted = not addresses & known and any(a >> 1 in known for a in addresses)
            bits = 8 if paired or only_if_shifted or max(addresses, default=0) >= 0x78 else 7
            self.notice(
                f"Its addresses are taken as {bits}-bit. Pass --address-bits "
                f"{15 - bits} if they are not."
            )
        return int(bits == 8)


def _begins_anew(last: _Byte, byte: _Byte, pause: float | None) -> bool:
    if last[1:4] != byte[1:4] or last.value is None or byte.value is None:
        return True
    ended_read = last.kind == READ and not last.acknowledged
    return ended_read or (pause is not None and byte.time - last.time > pause)


def _transfer(group: list[_Byte], shift: int) -> Transfer:
    first = group[0]
    target = first.address >> shift
    if target > 0x7F:
        raise LedscopeError(f"{target:02X}h is not a 7-bit address. Pass --address-bits 8.")
    if first.value is None:
        return Transfer(
            first.kind, target, b"", first.time, refused=() if first.acknowledged else (0,)
        )
    refused = [
        n for n, byte in enumerate(group, 1) if first.kind == WRITE and not byte.acknowledged
    ]
    returned = [byte.miso for byte in group if byte.miso is not None]
    miso = bytes(returned) if len(returned) == len(group) else None
    data = bytes(byte.value or 0 for byte in group)
    return Transfer(first.kind, target, data, first.time, None, miso, tuple(refused))
