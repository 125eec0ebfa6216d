"""Reads Logic 1's list of decoded protocols, which KingstVIS words alike."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ledscope.core.transfer import READ, WRITE
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import BadLineError
from ledscope.readers.common.pasted import PastedReader
from ledscope.readers.common.spacing import TimedByte, as_transfer, group_by_pauses
from ledscope.readers.common.tables import Header, Times, as_header, split_rows
from ledscope.readers.common.text import Text
from ledscope.readers.saleae.radix import Row, find_radix, parse_byte

VALUE = r"((?:\S{1,5} |' ' )?\(0x\w+\)|0b[01 ]+|' '|[^\s;]+|;)"
ANSWER = r" ?\+ ?(ACK|NAC?K|Missing ACK/NAK)"
LEAD = r"(?:([-+−]?[0-9][0-9.,]*(?:e[-+]?\d+)?) *[,;\t] *)?(?:([^,;\t]*?) *[,;\t] *)?"
END = r"[,;\t ]*"
ADDRESS = re.compile(rf"{LEAD}Setup (Write|Read) to \[{VALUE}\]{ANSWER}{END}", re.I)
DATA = re.compile(rf"{LEAD}{VALUE}{ANSWER}{END}", re.I)
SPI = re.compile(rf"{LEAD}MOSI: +{VALUE}(?:[;,\t] *MISO: +{VALUE})?{END}", re.I)
LOOKS_LIKE = re.compile(
    r"Setup (?:Write|Read) to|0x\w\w\)? \+|\+ ?(?:ACK|NAC?K)$|^-?[0-9.,]+[,;\t] *(?:I2C|SPI)[,;\t]",
    re.I,
)
ADVICE = "Export the SPI analyzer itself, which numbers its packets, or the raw data."


def _without_cell_quotes(line: str) -> str:
    """Return a line without the quotes that a spreadsheet puts around cells."""
    return (
        re.sub(r'(?:^|(?<=[,;\t]))"([^"]{2,})"(?=[,;\t]|$)', r"\1", line) if '"' in line else line
    )


def _in_order(line: str, number: int, header: Header | None) -> str:
    """Return a line as Logic 1 writes it, whatever a spreadsheet did to the columns."""
    if header and number > header.line and line.count(header.delimiter) >= len(header.titles) - 1:
        columns = [header.time, header.find("analyzername"), header.find("decodedprotocolresult")]
        kept = [column for column in columns if column is not None]
        if kept != list(range(len(header.titles))):
            for _, row in split_rows([line], number, header):
                return "\t".join(row[column] for column in kept)
    return _without_cell_quotes(line)


def _cell(value: str) -> str:
    """Return a byte's text. Of one that is shown two ways, as in n (0x6E), return the hex."""
    both = re.search(r"\((0x\w+)\)$", value, re.I)
    return both[1] if both else re.sub(" +", " ", value)


def _with_first_bytes(lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
    """Yield each line as two cells: the line in order, and its first byte if it has one."""
    header = None
    for number, whole in lines:
        if "decoded protocol result" in whole.lower():
            header = as_header(number, whole)
        line = _in_order(whole, number, header)
        match = ADDRESS.fullmatch(line) or DATA.fullmatch(line) or SPI.fullmatch(line)
        group = 4 if match and match.re is ADDRESS else 3
        yield number, [line, _cell(match[group]) if match else ""]


class DecodedProtocols(PastedReader):
    """Reads a line a byte, each with an optional time and analyzer name before it."""

    format = "Logic 1 decoded protocols"
    eight_bit_default = one_byte_per_line = is_export = True

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._times, self._radix = Times(), "hex"
        self._spi: dict[str, list[TimedByte]] = {}

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines in Logic 1's own layout, having looked ahead for the radix."""
        self._radix, rows = find_radix(_with_first_bytes(super().lines()), [1], self.options.radix)
        return ((number, row[0]) for number, row in rows)

    def parse(self, line: str) -> None:
        """Apply a line of I2C or SPI, and name any other analyzer in a notice."""
        if match := ADDRESS.fullmatch(line) or DATA.fullmatch(line):
            self._apply_i2c(match)
        elif match := SPI.fullmatch(line):
            self._keep_spi(match)
        elif LOOKS_LIKE.search(line):
            raise BadLineError("is not an I2C address or byte with its ACK, or a MOSI byte.")
        elif other := re.match(r"-?[0-9]+\.[0-9]{6,},([^,]+),", line):
            self.notice(f"The rows of {other[1][:40]!r} are not I2C or SPI, and are left out.")

    def _apply_i2c(self, match: re.Match[str]) -> None:
        """Apply an address or a data byte, with its acknowledge."""
        self.bus = match[2] or ""
        *_, value, answer = match.groups()
        if match.re is ADDRESS:
            kind = WRITE if match[3].lower() == "write" else READ
            self.begin(kind, self._byte(value), self._time(match[1]))
        else:
            self.add(bytes([self._byte(value)]))
        if answer.upper() != "ACK":
            self.nack()

    def _keep_spi(self, match: re.Match[str]) -> None:
        """Keep an SPI byte for `flush`, which needs all their times to find the frames."""
        time = self._time(match[1])
        if time is None:
            raise BadLineError(f"has no time, so where transfers end is unknown. {ADVICE}")
        miso = self._byte(match[4]) if match[4] else None
        byte = TimedByte(self.line_number, time, self._byte(match[3]), miso)
        self._spi.setdefault(match[2] or "", []).append(byte)
        self.hold()

    def _byte(self, value: str) -> int:
        return parse_byte(_cell(value), self._radix, self.line_number, lossy=False)

    def _time(self, cell: str | None) -> float | None:
        return self._times.seconds(cell, self.line_number) if cell else None

    def flush(self) -> None:
        """End the I2C transfers, and group each SPI analyzer's bytes into frames."""
        self.end_all()
        found, self._spi = self._spi, {}
        for self.bus, own in found.items():
            if self.is_wanted:
                for group in group_by_pauses(own, self.notice, ADVICE):
                    self.emit(as_transfer(group))
