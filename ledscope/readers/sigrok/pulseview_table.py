"""Reads the CSV that PulseView's tabular decoder view saves, with a row an annotation."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from ledscope.core.errors import LedscopeError, until_damage
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import ELLIPSIS
from ledscope.readers.common.tables import Header, split_rows, whole_number
from ledscope.readers.common.text import Text, bad_line, quoted
from ledscope.readers.sigrok.annotations import I2C_LIKE, PulseViewExport

CURE = "Show every column and save the table again."
TIME = re.compile(r"\+?(\d{1,3}[.,]\d{1,9}) ?([pnuμµm]?)s")
SECONDS = {"": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "µ": 1e-6, "n": 1e-9, "p": 1e-12}
SPI_ROW = re.compile(r"M[OI]S[IO] (?:data|transfer)", re.I)
RATE_DIGITS = 4  # as many as the shortest time has


class PulseViewTable(PulseViewExport):
    """Words each row as PulseView's other export does. Columns may be moved or hidden."""

    format = "PulseView table"

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._header = header
        self._sample, self._value = header.need("Sample", CURE), header.need("Value", CURE)
        self._time, self._decoder = header.find("time"), header.find("decoder")
        self._kinds = [n for n, key in enumerate(header.keys) if key in ("annrow", "annclass")]
        self._most_digits = 0.0  # the figure of the time that the sample rate is taken from
        self._is_rate_given = options.sample_rate is not None

    def unsorted_lines(self) -> Iterator[tuple[int, str]]:
        """Yield each annotation of I2C or SPI, once all rows have been read for the sample rate."""
        damage: list[LedscopeError] = []
        yield from list(until_damage(self._annotations(), damage))
        if damage:
            raise damage[0]

    def _annotations(self) -> Iterator[tuple[int, str]]:
        header = self._header
        for number, line in self.text.lines(keep=False):
            if ELLIPSIS.fullmatch(line.strip()):
                yield number, line.strip()
            elif number > header.line and not self.text.is_prose(number):
                # The other way to save it has no quotes, and a backslash before a comma.
                for _, row in split_rows([line.replace("\\,", " ")], number, header):
                    if annotation := self._annotation(number, [cell.strip() for cell in row]):
                        yield number, annotation

    def _annotation(self, number: int, row: list[str]) -> str | None:
        """Return a row as a line of text, or None if it is of bits or of another decoder."""
        sample, value = whole_number(row[self._sample]), row[self._value]
        if not re.fullmatch(r"[0-9]{1,18}", sample):
            raise bad_line(number, f"{quoted(row[self._sample])} is not a sample number.")
        if self._time is not None and not self._is_rate_given:
            self._refine_rate(int(sample), row[self._time])
        kinds = " ".join(row[column] for column in self._kinds)
        decoder = "I2C" if self._decoder is None else row[self._decoder]
        if spi := SPI_ROW.search(kinds):
            return f"{sample}-{sample} SPI: {spi[0]}: {value}"
        is_i2c = re.fullmatch(r"I\S{1,2}C", decoder, re.I) or I2C_LIKE.search(value)
        if is_i2c and not re.search(r"\bbits?\b|warning", kinds, re.I):
            return f"{sample}-{sample} {value}"
        return None

    def _refine_rate(self, sample: int, shown: str) -> None:
        """Take the sample rate from the time with the most digits, since all are rounded."""
        time = TIME.fullmatch(shown)
        figure = float(time[1].replace(",", ".")) if time else 0.0
        if time and sample and figure > self._most_digits:
            rate = float(f"{sample / (figure * SECONDS[time[2]]):.{RATE_DIGITS}g}")
            self._most_digits, self.options = figure, replace(self.options, sample_rate=rate)
