"""Reads what sigrok's I2C and SPI decoders say, as sigrok-cli, PulseView and DSView write it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice

from ledscope.core.errors import LedscopeError, until_damage
from ledscope.core.transfer import READ, UNFINISHED, WRITE
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import ELLIPSIS, BadLineError
from ledscope.readers.common.pasted import NO_ACKS_NOTICE, PastedReader
from ledscope.readers.common.tables import Header, Times, split_rows, time_unit
from ledscope.readers.common.text import Text, unquoted
from ledscope.readers.sigrok.dsview_radix import as_hex, find_radix
from ledscope.readers.sigrok.spi_words import Word, frames_of

SPAN = re.compile(r"([0-9]{1,18})-([0-9]{1,18})\s+")
BUS = re.compile(r"\b(?:i2c|spi)-\d+(?=:)|^\d+:(?:I\S{1,2}C|SPI)(?=:)", re.I)
I2C_LABEL = r"(?:.*\bi\S{1,3}c(?:-\d+)?:(?: [\w/ ]+:)? *)"
BYTE = re.compile(r"(?:.*[:\s])?(Address|Data) (write|read): *(?:0x)?([0-9a-f]{2})", re.I)
MARK = re.compile(rf"{I2C_LABEL}?(Start(?: repeat)?|Stop|N?ACK|NAK|Read|Write|[01])", re.I)
I2C_LIKE = re.compile(r"(?:Address|Data) (?:(?:write|read):|[wr][a-z]{0,4}$)|^i2c-\d+:|^I²C:", re.I)
SPI = re.compile(
    r"(?:(?:.*\s)?spi-\d+|(?:\d+:)?SPI: (MOSI|MISO) (data|transfers?|bits)): *"
    r"((?:[0-9a-f]{2} ?)*|[01])",
    re.I,
)
SPI_LIKE = re.compile(r"^spi-\d+:|SPI: M[OI]S[IO] (?:data|transfer)", re.I)
DSVIEW_BYTES = re.compile(
    r"(.*(?:(?:Address|Data) (?:write|read)|M[OI]S[IO] (?:data|transfers?)): )(.*)", re.I
)
MAX_RADIX_LINES = 10_000  # that the radix is judged on


class SigrokText(PastedReader):
    """Reads sigrok-cli's output, which may be live. SPI is framed only when the text ends."""

    format = "sigrok-cli output"
    eight_bit_default, one_byte_per_line = False, True

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._marks: set[str] = set()
        self._start: float | None = None  # the time of a START that awaits its address
        self._spi: dict[str, list[Word]] = {}

    def parse(self, line: str) -> None:
        """Apply a line's annotation, timed by the sample numbers before it if it has any."""
        span = SPAN.match(line)
        rate = self.options.sample_rate
        if span and not rate:
            self.notice("It counts in samples, so there are no times. Pass --sample-rate.")
        position = int(span[1]) if span else None
        time = position / rate if position is not None and rate else None
        self.annotation(line[span.end() :] if span else line, position, time)

    def annotation(self, text: str, position: float | None, time: float | None) -> None:
        """Apply one annotation, which begins at the sample `position`."""
        bus = named[0] if (named := BUS.search(text)) else ""
        if byte := BYTE.fullmatch(text):
            self.bus = bus
            self._apply_i2c_byte(byte, time)
        elif mark := MARK.fullmatch(text):
            self.bus = bus
            self._apply_mark(mark[1].lower().split()[0], time)
        elif spi := SPI.fullmatch(text):
            if len(spi[3]) > 1:  # else a bit, or a frame with no byte
                direction, row = (spi[1] or "").upper(), (spi[2] or "").lower().rstrip("s")
                word = Word(self.line_number, position, time, bytes.fromhex(spi[3]), direction, row)
                self._spi.setdefault(bus, []).append(word)
                self.hold()
        elif I2C_LIKE.search(text) or SPI_LIKE.search(text):
            raise BadLineError("is not a whole annotation, with its bytes in hex.")

    def _apply_i2c_byte(self, byte: re.Match[str], time: float | None) -> None:
        """Begin a transfer at an address, or add a data byte to the open one."""
        kind = WRITE if byte[2].lower() == "write" else READ
        if byte[1].lower() == "address":
            self.begin(kind, int(byte[3], 16), time if self._start is None else self._start)
            self._start = None
        elif self.current and self.current.kind != kind:
            raise BadLineError("goes the other way than its address. Is a line missing?")
        else:
            self.add(bytes.fromhex(byte[3]))

    def _apply_mark(self, mark: str, time: float | None) -> None:
        """Apply a START, STOP, ACK or NACK, and note which of them the text shows."""
        self._marks.add(mark)
        if mark in ("start", "stop"):
            self.end()
            self._start = time if mark == "start" else None
        elif mark in ("nack", "nak"):
            self.nack()

    def flush(self) -> None:
        """End the I2C transfers, as unfinished if the text shows STOPs, and frame the SPI words."""
        if self._marks.isdisjoint(("ack", "nack", "nak")) and not self._spi:
            self.notice(NO_ACKS_NOTICE)
        self.end_all(UNFINISHED if "stop" in self._marks else "")
        found, self._spi = self._spi, {}
        for self.bus, words in found.items():
            for frame in frames_of(words, self.notice) if self.is_wanted else ():
                self.emit(frame)


class PulseViewExport(SigrokText):
    """Reads PulseView's export, whose lines come row by row or class by class."""

    format = "PulseView annotations"
    is_export = True
    _last_byte_middle = -1.0  # as a sample number; the next I2C byte must start later

    def parse(self, line: str) -> None:
        """Apply an annotation. Raise if two I2C bytes overlap, as those of two decoders do."""
        if (span := SPAN.match(line)) and BYTE.fullmatch(line):
            if int(span[1]) <= self._last_byte_middle:
                raise BadLineError("overlaps another byte. Give one decoder of one capture.")
            self._last_byte_middle = (int(span[1]) + int(span[2])) / 2
        super().parse(line)

    def flush(self) -> None:
        self._last_byte_middle = -1.0
        super().flush()

    def unsorted_lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines in the order of the file."""
        return super().lines()

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the annotations between ellipses, sorted by their first sample."""
        run: list[tuple[int, int, str]] = []
        damage: list[LedscopeError] = []
        for number, line in chain(until_damage(self.unsorted_lines(), damage), [(0, "...")]):
            if span := SPAN.match(line):
                if "Bits: " not in line:
                    run.append((int(span[1]), number, line))
            elif ELLIPSIS.fullmatch(line):
                yield from (each[1:] for each in sorted(run))
                if number:  # 0 is the ellipsis that was appended to end the last run
                    yield number, line
                run = []
            elif I2C_LIKE.search(line) or SPI_LIKE.search(line):
                run.append((run[-1][0] if run else 0, number, line))
        if damage:
            raise damage[0]


class DsviewExport(SigrokText):
    """Reads DSView's CSV: an Id, a time and a decoder's row, once or side by side."""

    format = "DSView decode CSV"
    eight_bit_default = is_export = True

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._header, self._times = header, Times()
        self._time_columns = [
            n for n, title in enumerate(header.titles) if time_unit(title) is not None
        ]
        self._decoder_columns = [
            n for n, t in enumerate(header.titles) if re.search(r"I\S{1,2}C: |SPI: ", t, re.I)
        ]
        if not self._decoder_columns:
            raise LedscopeError("It has no column of an I2C or SPI decoder. Export that decoder.")
        self._radix = options.radix or find_radix(self._first_words(), self.notice)

    def _first_words(self) -> set[str]:
        """Return the bytes of the first rows as they are written. Damage is left for `parse`."""
        words: set[str] = set()
        for number, line in islice(until_damage(self.text.lines(), []), MAX_RADIX_LINES):
            for _, text in until_damage(self._cells(number, unquoted(line)), []):
                if shown := DSVIEW_BYTES.fullmatch(text):
                    words.update(shown[2].split())
        return words

    def _cells(self, number: int, line: str) -> Iterator[tuple[float, str]]:
        """Yield each decoder's cell in a row, with the time in the nearest column before it."""
        header = self._header
        is_whole = line[:1].isdigit() and line.count(header.delimiter) == len(header.titles) - 1
        is_row = is_whole or re.search(r'\d"?[,;\t] ?"?\d', line) or I2C_LIKE.search(line)
        if number <= header.line or not is_row:
            return
        for _, row in split_rows([line], number, header):
            for column in (column for column in self._decoder_columns if row[column].strip()):
                when = max(
                    (n for n in self._time_columns if n < column), default=self._time_columns[0]
                )
                unit = time_unit(header.titles[when]) or 0
                time = self._times.ticks(row[when], number, 9 - unit) / 1e9
                yield time, f"{header.titles[column]}: {row[column].strip()}"

    def parse(self, line: str) -> None:
        """Apply a row's annotations, with their bytes turned into hex."""
        for time, cell in self._cells(self.line_number, line):
            text = cell
            if shown := DSVIEW_BYTES.fullmatch(cell):
                text = shown[1] + " ".join(as_hex(n, self._radix) or "?" for n in shown[2].split())
            if not any(pattern.fullmatch(text) for pattern in (BYTE, MARK, SPI)):
                raise BadLineError(f"is not a whole annotation, with its bytes in {self._radix}.")
            self.annotation(text, time, time)
