"""Logic 2's data table export, in which the rows of all analyzers interleave."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from ledscope.bus.sources import Decoded
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.core.transfer import FRAME, HEADLESS, READ, UNFINISHED, WRITE, Transfer
from ledscope.options import ReadOptions
from ledscope.readers.common.tables import Header, Times, rows
from ledscope.readers.common.text import Text, bad_line, quoted
from ledscope.readers.saleae.radix import USE_HEX, Row, find_radix, parse_byte
from ledscope.words.naming import counted

I2C_TYPES = ("start", "stop", "address", "data")
SPI_TYPES = ("enable", "disable", "result", "error")
ALL_COLUMNS = "Export the table again with every column."
MOST_REMEMBERED = 1 << 17
TRUTH = {
    **dict.fromkeys(["true", "1", "wahr", "vrai", "verdadero"], True),
    **dict.fromkeys(["false", "0", "falsch", "faux", "falso"], False),
}


@dataclass
class _Open:
    time: float | None
    kind: str = ""  # empty between a START and its address
    target: int = 0
    partial: str = ""
    data: bytearray = field(default_factory=bytearray)
    miso: bytearray = field(default_factory=bytearray)
    refused: list[int] = field(default_factory=list)


class _Plain(NamedTuple):
    """All that a row did, if it only added a byte to its analyzer's open transfer."""

    name: str
    kind: str
    value: int
    miso: bytes


class SaleaeTable(Decoded):
    format = "Logic 2 data table"
    miso_may_be_unwired = True

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__()
        self._text, self._header, self._options = text, header, options
        self._column = {
            key: header.find(key)
            for key in (
                "name",
                "type",
                "starttime",
                "ack",
                "address",
                "read",
                "data",
                "mosi",
                "miso",
                "error",
            )
        }
        self._radix = "hex"
        self._open: dict[str, _Open] = {}  # by analyzer
        self._selects: dict[str, int] = {}
        self._owners: dict[int, str] = {}  # the analyzer that each I2C address answered on
        self._names: set[str] = set()  # analyzers that opened a transfer
        self._proven: set[str] = set()  # and gave a byte
        self._foreign: set[str] = set()
        self._dropped = self._clock_errors = 0
        unvaried = [c for key, c in self._column.items() if key != "starttime" and c is not None]
        self._content = itemgetter(*unvaried, unvaried[0])
        self._plain: dict[tuple[str, ...], _Plain] = {}
        self._times = Times()

    def _cell(self, row: list[str], key: str) -> str:
        column = self._column[key]
        return "" if column is None else row[column]

    def _bus_rows(self) -> Iterator[Row]:
        wanted = self._options.analyzer
        for number, row in rows(self._text, self._header, keep=False):
            if self._repeat(row, number):
                continue
            self.done = self._text.done
            name, kind = self._cell(row, "name").strip(), self._cell(row, "type").strip().lower()
            if self._is_stock(name, kind, row, number):
                if wanted is None or name.lower() == wanted.lower():
                    yield number, row
            elif kind != "stop":
                self.notice(
                    f"Some rows of {quoted(name)} are no part of an I2C or SPI "
                    "transfer, and are left out."
                )

    def _repeat(self, row: list[str], line: int) -> bool:
        """The fast path: nearly every row is one that was worked out before, at another time."""
        plain = self._plain.get(self._content(row))
        if plain is None or len(self._open) != 1:
            return False
        current = self._open.get(plain.name)
        if current is None or current.kind != plain.kind:
            return False
        if (when := self._column["starttime"]) is not None:
            self._times.seconds(row[when], line)
        current.data.append(plain.value)
        current.miso += plain.miso
        return True

    def _remember(self, row: list[str], name: str) -> None:
        current = self._open[name]
        if name in self._proven and len(self._plain) < MOST_REMEMBERED:
            miso = bytes(current.miso[-1:])
            self._plain[self._content(row)] = _Plain(name, current.kind, current.data[-1], miso)

    def _is_stock(self, name: str, kind: str, row: list[str], line: int) -> bool:
        """Other analyzers and extensions use some of the same row types."""
        has_byte = (
            self._cell(row, "address") and self._cell(row, "read")
            if kind == "address"
            else kind == "result" and self._cell(row, "mosi") + self._cell(row, "miso")
        )
        if kind not in I2C_TYPES + SPI_TYPES:
            if name in self._proven:
                raise bad_line(line, f"{quoted(kind)} is not a type of I2C or SPI row.")
            self._foreign.add(name)
        elif has_byte:
            self._proven.add(name)
        if (
            has_byte
            or kind in ("start", "enable")
            or (kind == "error" and self._column["mosi"] is not None)
        ):
            self._names.add(name)
        return name in self._names and name not in self._foreign

    def items(self) -> Iterator[Transfer]:
        columns = [
            c for key in ("address", "data", "mosi", "miso") if (c := self._column[key]) is not None
        ]
        self._radix, found = find_radix(self._bus_rows(), columns, self._options.radix)
        if self._radix == "ascii":
            self.notice(
                f"The table is in ASCII, which keeps only printable bytes and 00h. {USE_HEX}"
            )
        times, any_row, damage = self._times, False, None
        try:
            for number, row in found:
                any_row = True
                stamp = self._cell(row, "starttime")
                time = None if self._column["starttime"] is None else times.seconds(stamp, number)
                name, kind = (
                    self._cell(row, "name").strip(),
                    self._cell(row, "type").strip().lower(),
                )
                current = self._open.get(name)
                if current and (current.kind == FRAME) != (kind in SPI_TYPES):
                    cause = "I2C and SPI rows interleave, and no name tells their analyzers apart."
                    raise bad_line(number, f"{cause} {ALL_COLUMNS}")
                step = self._i2c if kind in I2C_TYPES else self._spi
                yield from step(name, kind, time, row, number)
        except LedscopeError as error:
            damage = error
        for name in list(self._open):
            yield from self._close(name, None, UNFINISHED)
        if damage:
            raise damage
        self._conclude(any_row)

    def _conclude(self, any_row: bool) -> None:
        if not any_row and self._names and self._options.analyzer:
            wanted = self._options.analyzer
            raise LedscopeError(f"It has no analyzer {wanted!r}. {suggestion(wanted, self._names)}")
        if not any_row:
            raise LedscopeError(
                "This Logic 2 table has no I2C or SPI rows. Add that analyzer and export again."
            )
        if self._dropped:
            self.notice(
                f"Dropped {counted(self._dropped, 'byte')} that were cut or had no address."
            )
        if self._clock_errors:
            raise LedscopeError(
                f"Logic 2 replaced {counted(self._clock_errors, 'SPI frame')} with an "
                "error: the clock idled "
                "at the other level. Correct the analyzer's Clock State and export again."
            )

    def _close(self, name: str, end: float | None, partial: str = "") -> Iterator[Transfer]:
        done = self._open.pop(name, None)
        if done and done.kind and (done.data or done.kind != FRAME):
            miso = bytes(done.miso) if done.miso else None
            partial = done.partial or partial
            yield Transfer(
                done.kind,
                done.target,
                bytes(done.data),
                done.time,
                end,
                miso,
                tuple(done.refused),
                partial,
            )

    def _byte(self, row: list[str], key: str, line: int) -> int:
        self._header.need(key, ALL_COLUMNS)
        return parse_byte(self._cell(row, key), self._radix, line, lossy=True)

    def _truth(self, row: list[str], key: str, line: int) -> bool:
        self._header.need(key, ALL_COLUMNS)
        cell = self._cell(row, key)
        if cell.strip().lower() not in TRUTH:
            raise bad_line(line, f"{key} is {quoted(cell)}, not true or false.")
        return TRUTH[cell.strip().lower()]

    def _i2c(
        self, name: str, kind: str, time: float | None, row: list[str], line: int
    ) -> Iterator[Transfer]:
        current = self._open.get(name)
        if kind == "data":
            if current is None or not current.kind or self._cell(row, "error").strip():
                self._dropped += 1
                return
            current.data.append(self._byte(row, "data", line))
            if current.kind == WRITE and not self._acknowledged(row, line):
                current.refused.append(len(current.data))
            else:
                self._remember(row, name)
            return
        if kind != "address" or current is None or current.kind:
            yield from self._close(name, time)
            if kind == "stop":
                return
            current = self._open[name] = _Open(time)
        if kind == "address":
            current.target = self._byte(row, "address", line)
            if current.target > 0x7F:
                raise bad_line(line, f"{current.target:02X}h is not a 7-bit address.")
            current.kind = READ if self._truth(row, "read", line) else WRITE
            if not self._acknowledged(row, line):
                current.refused.append(0)
            elif self._owners.setdefault(current.target, name) != name:
                raise self._ambiguous(f"have a device at {current.target:02X}h")

    def _acknowledged(self, row: list[str], line: int) -> bool:
        if self._column["ack"] is None:
            self.notice(
                "The table has no ack column, so every byte is taken as "
                f"acknowledged. {ALL_COLUMNS}"
            )
            return True
        return self._truth(row, "ack", line)

    def _spi(
        self, name: str, kind: str, time: float | None, row: list[str], line: int
    ) -> Iterator[Transfer]:
        if name not in self._selects:
            self._selects[name] = len(self._selects) + 1
            if len(self._selects) > 1:
                self.notice(
                    f"The analyzer {quoted(name)} is taken as chip select {len(self._selects)}."
                )
        if kind != "result":
            yield from self._close(name, time)
            self._clock_errors += kind == "error"
            if kind == "enable":
                self._open[name] = _Open(time, FRAME, self._selects[name])
            return
        if any(other != name and each.kind == FRAME for other, each in self._open.items()):
            raise self._ambiguous("are active at once")
        if name not in self._open:
            self.notice(
                "Some SPI bytes have no enable row before them. Set the analyzer's Enable channel."
            )
            self._open[name] = _Open(time, FRAME, self._selects[name], HEADLESS)
        self._open[name].data.append(self._byte(row, "mosi", line))
        if self._column["miso"] is not None:
            self._open[name].miso.append(self._byte(row, "miso", line))
        self._remember(row, name)

    def _ambiguous(self, clash: str) -> LedscopeError:
        names = ", ".join(map(quoted, sorted(self._names)))
        return LedscopeError(
            f"Several of its analyzers {clash}. Choose one of {names} with --analyzer."
        )
