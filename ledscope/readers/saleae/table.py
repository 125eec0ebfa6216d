"""Reads Logic 2's data table export, in which the rows of all analyzers interleave."""

from __future__ import annotations

from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

from ledscope.bus.sources import Decoded
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.core.transfer import (
    HEADLESS,
    READ,
    SPI,
    UNFINISHED,
    WRITE,
    Transfer,
    TransferBuilder,
)
from ledscope.options import ReadOptions
from ledscope.readers.common.tables import Header, Times, rows
from ledscope.readers.common.text import Text, bad_line, quoted
from ledscope.readers.saleae.radix import USE_HEX, Row, find_radix, parse_byte
from ledscope.words.naming import counted

I2C_TYPES = ("start", "stop", "address", "data")
SPI_TYPES = ("enable", "disable", "result", "error")
ALL_COLUMNS = "Export the table again with every column."
MAX_CACHED_ROWS = 1 << 17  # room for each pair of a MOSI and a MISO byte, twice over
COLUMNS = ("name", "type", "starttime", "ack", "address", "read", "data", "mosi", "miso", "error")
NO_ADDRESS_YET = ""  # the kind of an I2C transfer between its START and its address
TRUTH = {
    **dict.fromkeys(["true", "1", "wahr", "vrai", "verdadero"], True),
    **dict.fromkeys(["false", "0", "falsch", "faux", "falso"], False),
}


class _ByteRow(NamedTuple):
    """The effect of a row that only added a byte to its analyzer's open transfer."""

    name: str
    kind: str
    value: int
    miso: bytes


class SaleaeTable(Decoded):
    """Keeps one open transfer for each analyzer."""

    format = "Logic 2 data table"
    miso_may_be_unwired = True

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__()
        self._text, self._header, self._options = text, header, options
        self._column = {key: header.find(key) for key in COLUMNS}
        self._radix = "hex"
        self._open: dict[str, TransferBuilder] = {}  # by analyzer
        self._selects: dict[str, int] = {}
        self._owners: dict[int, str] = {}  # the analyzer that each I2C address answered on
        self._bus_analyzers: set[str] = set()  # analyzers that opened a transfer
        self._with_bytes: set[str] = set()  # those of them that also gave a byte
        self._other_analyzers: set[str] = set()
        self._dropped = self._clock_errors = 0
        unvaried = [c for key, c in self._column.items() if key != "starttime" and c is not None]
        self._content = itemgetter(*unvaried, unvaried[0])
        self._byte_rows: dict[tuple[str, ...], _ByteRow] = {}
        self._times = Times()

    def _cell(self, row: list[str], key: str) -> str:
        column = self._column[key]
        return "" if column is None else row[column]

    def _needed_cell(self, row: list[str], key: str) -> str:
        """Return a cell, or raise if the table lacks its column."""
        column = self._column[key]
        return row[self._header.need(key, ALL_COLUMNS) if column is None else column]

    def _bus_rows(self) -> Iterator[Row]:
        """Yield the rows of the wanted I2C and SPI analyzers that the fast path does not take."""
        wanted = self._options.analyzer
        for number, row in rows(self._text, self._header, keep=False):
            if self._repeat(row, number):
                continue
            self.done = self._text.done
            name, kind = self._cell(row, "name").strip(), self._cell(row, "type").strip().lower()
            if self._is_bus_row(name, kind, row, number):
                if wanted is None or name.lower() == wanted.lower():
                    yield number, row
            elif kind != "stop":
                self.notice(
                    f"Some rows of {quoted(name)} are no part of an I2C or SPI "
                    "transfer, and are left out."
                )

    def _repeat(self, row: list[str], line: int) -> bool:
        """Apply a row from the cache and return True, or change nothing and return False.

        This is the fast path: nearly every row repeats an earlier one in all but its time.
        """
        known = self._byte_rows.get(self._content(row))
        if known is None or len(self._open) != 1:
            return False
        current = self._open.get(known.name)
        if current is None or current.kind != known.kind:
            return False
        if (when := self._column["starttime"]) is not None:
            self._times.seconds(row[when], line)
        current.data.append(known.value)
        current.miso += known.miso
        return True

    def _cache(self, row: list[str], name: str) -> None:
        """Store the effect of a row that has just added a byte, for `_repeat`."""
        current = self._open[name]
        if name in self._with_bytes and len(self._byte_rows) < MAX_CACHED_ROWS:
            miso = bytes(current.miso[-1:])
            self._byte_rows[self._content(row)] = _ByteRow(
                name, current.kind, current.data[-1], miso
            )

    def _is_bus_row(self, name: str, kind: str, row: list[str], line: int) -> bool:
        """Return whether a row is from Saleae's own I2C or SPI analyzer.

        Other analyzers and extensions use some of the same row types, so each analyzer is judged by
        its rows so far.
        """
        has_byte = (
            self._cell(row, "address") and self._cell(row, "read")
            if kind == "address"
            else kind == "result" and self._cell(row, "mosi") + self._cell(row, "miso")
        )
        if kind not in I2C_TYPES + SPI_TYPES:
            if name in self._with_bytes:
                raise bad_line(line, f"{quoted(kind)} is not a type of I2C or SPI row.")
            self._other_analyzers.add(name)
        elif has_byte:
            self._with_bytes.add(name)
        if (
            has_byte
            or kind in ("start", "enable")
            or (kind == "error" and self._column["mosi"] is not None)
        ):
            self._bus_analyzers.add(name)
        return name in self._bus_analyzers and name not in self._other_analyzers

    def items(self) -> Iterator[Transfer]:
        """Yield each transfer as it ends, and then those that the end or damage cuts."""
        columns = [
            c for key in ("address", "data", "mosi", "miso") if (c := self._column[key]) is not None
        ]
        self._radix, found = find_radix(self._bus_rows(), columns, self._options.radix)
        if self._radix == "ascii":
            self.notice(
                f"The table is in ASCII, which keeps only printable bytes and 00h. {USE_HEX}"
            )
        any_row, damage = False, None
        try:
            for line, row in found:
                any_row = True
                yield from self._apply(row, line)
        except LedscopeError as error:
            damage = error
        for name in list(self._open):
            yield from self._close(name, None, UNFINISHED)
        if damage:
            raise damage
        self._report(any_row)

    def _apply(self, row: list[str], line: int) -> Iterator[Transfer]:
        """Apply a row of an I2C or SPI analyzer, and yield the transfer that it ends."""
        when = self._column["starttime"]
        time = None if when is None else self._times.seconds(row[when], line)
        name, kind = self._cell(row, "name").strip(), self._cell(row, "type").strip().lower()
        current = self._open.get(name)
        if current and (current.kind == SPI) != (kind in SPI_TYPES):
            cause = "I2C and SPI rows interleave, and no name tells their analyzers apart."
            raise bad_line(line, f"{cause} {ALL_COLUMNS}")
        apply = self._i2c_row if kind in I2C_TYPES else self._spi_row
        return apply(name, kind, time, row, line)

    def _report(self, any_row: bool) -> None:
        """Tell what was dropped, and raise if the table had no usable rows or lost frames."""
        if not any_row and self._bus_analyzers and self._options.analyzer:
            wanted = self._options.analyzer
            raise LedscopeError(
                f"It has no analyzer {wanted!r}. {suggestion(wanted, self._bus_analyzers)}"
            )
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
                f"Logic 2 replaced {counted(self._clock_errors, 'SPI transfer')} with an "
                "error: the clock idled "
                "at the other level. Correct the analyzer's Clock State and export again."
            )

    def _close(self, name: str, end: float | None, partial: str = "") -> Iterator[Transfer]:
        """End an analyzer's open transfer, and yield it if it has an address or an SPI byte."""
        builder = self._open.pop(name, None)
        if builder and builder.kind != NO_ADDRESS_YET and (builder.data or builder.kind != SPI):
            yield builder.build(partial, end)

    def _byte(self, row: list[str], key: str, line: int) -> int:
        return parse_byte(self._needed_cell(row, key), self._radix, line, lossy=True)

    def _truth(self, row: list[str], key: str, line: int) -> bool:
        """Return a cell's true or false, which a spreadsheet may have translated."""
        cell = self._needed_cell(row, key)
        if cell.strip().lower() not in TRUTH:
            raise bad_line(line, f"{key} is {quoted(cell)}, not true or false.")
        return TRUTH[cell.strip().lower()]

    def _i2c_row(
        self, name: str, kind: str, time: float | None, row: list[str], line: int
    ) -> Iterator[Transfer]:
        """Apply a start, address, data or stop row, and yield the transfer that it ends."""
        current = self._open.get(name)
        if kind == "data":
            self._add_i2c_byte(name, current, row, line)
        elif kind == "address" and current and current.kind == NO_ADDRESS_YET:
            self._begin_i2c(name, current.head.time, row, line)
        else:
            yield from self._close(name, time)
            if kind == "start":
                self._open[name] = TransferBuilder(Transfer(NO_ADDRESS_YET, 0, b"", time))
            elif kind == "address":
                self._begin_i2c(name, time, row, line)

    def _begin_i2c(self, name: str, time: float | None, row: list[str], line: int) -> None:
        """Open a transfer for an address row."""
        address = self._byte(row, "address", line)
        if address > 0x7F:
            raise bad_line(line, f"{address:02X}h is not a 7-bit address.")
        kind = READ if self._truth(row, "read", line) else WRITE
        builder = self._open[name] = TransferBuilder(Transfer(kind, address, b"", time))
        if not self._acknowledged(row, line):
            builder.refuse_address()
        elif self._owners.setdefault(address, name) != name:
            raise self._ambiguous(f"have a device at {address:02X}h")

    def _add_i2c_byte(
        self, name: str, current: TransferBuilder | None, row: list[str], line: int
    ) -> None:
        """Add the byte of a data row, or count it as dropped if it is cut or has no address."""
        if current is None or current.kind == NO_ADDRESS_YET or self._cell(row, "error").strip():
            self._dropped += 1
            return
        current.add(self._byte(row, "data", line))
        if current.kind == WRITE and not self._acknowledged(row, line):
            current.refuse_last()
        else:
            self._cache(row, name)

    def _acknowledged(self, row: list[str], line: int) -> bool:
        """Return a row's acknowledge, which is True if the table has no such column."""
        if self._column["ack"] is None:
            self.notice(
                "The table has no ack column, so every byte is taken as "
                f"acknowledged. {ALL_COLUMNS}"
            )
            return True
        return self._truth(row, "ack", line)

    def _spi_row(
        self, name: str, kind: str, time: float | None, row: list[str], line: int
    ) -> Iterator[Transfer]:
        """Apply an enable, result, disable or error row, and yield the frame that it ends."""
        if name not in self._selects:
            self._selects[name] = len(self._selects) + 1
            if len(self._selects) > 1:
                self.notice(
                    f"The analyzer {quoted(name)} is taken as chip select {len(self._selects)}."
                )
        if kind == "result":
            self._add_spi_byte(name, time, row, line)
            return
        yield from self._close(name, time)
        if kind == "error":
            self._clock_errors += 1
        elif kind == "enable":
            self._open[name] = TransferBuilder(Transfer(SPI, self._selects[name], b"", time))

    def _add_spi_byte(self, name: str, time: float | None, row: list[str], line: int) -> None:
        """Add the bytes of a result row, to a frame with no start if none is open."""
        if any(other != name and each.kind == SPI for other, each in self._open.items()):
            raise self._ambiguous("are active at once")
        if name not in self._open:
            self.notice(
                "Some SPI bytes have no enable row before them. Set the analyzer's Enable channel."
            )
            head = Transfer(SPI, self._selects[name], b"", time, partial=HEADLESS)
            self._open[name] = TransferBuilder(head)
        # In two steps, so that the MOSI byte is still shown if the MISO cell is damaged.
        self._open[name].data.append(self._byte(row, "mosi", line))
        if self._column["miso"] is not None:
            self._open[name].miso.append(self._byte(row, "miso", line))
        self._cache(row, name)

    def _ambiguous(self, clash: str) -> LedscopeError:
        """Return the error for analyzers that cannot be read together."""
        names = ", ".join(map(quoted, sorted(self._bus_analyzers)))
        return LedscopeError(
            f"Several of its analyzers {clash}. Choose one of {names} with --analyzer."
        )
