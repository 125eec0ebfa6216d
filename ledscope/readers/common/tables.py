"""Delimited text, as exported or after a trip through a spreadsheet."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import islice
from typing import NamedTuple

from ledscope.core.errors import LedscopeError, until_damage
from ledscope.readers.common.text import Block, Text, bad_line, quoted

DELIMITERS = ",;\t|"
BY_SIGROK = re.compile(r"libsigrok(?!4DSL)", re.I)
ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))?(?:Z|([-+]\d\d):?(\d\d))?")
LONGEST = 1e9  # seconds
ROWS_SAMPLED = 20
TIME_TITLE = re.compile(
    r"(?:time|t|x|x-axis)?[\[(/]?(s|ms|[uμ]s|ns|ps|(?:[a-z]{4,5})?seconds?)[\])]?"
)
TIME_DECIMALS = {"s": 0, "ms": 3, "mil": 3, "us": 6, "μs": 6, "mic": 6, "ns": 9, "nan": 9}
TIME_DECIMALS |= {"ps": 12, "pic": 12, "sec": 0}


def column_key(title: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", title).lower())


def time_unit(title: str) -> int | None:
    """3 for a title such as Time (ms), which counts in units of 10**-3 seconds."""
    key = column_key(title)
    match = TIME_TITLE.fullmatch(key)
    is_time = match and (re.search(r"[\[(/]|^time.", key) or "second" in key)
    return TIME_DECIMALS.get(match[1][:3]) if match and is_time else None


def whole_number(cell: str) -> str:
    """1, from what a spreadsheet or pandas makes of it: 1.0, 1,00 or 1.0E+00."""
    return re.sub(r"^([0-9]+)[.,]0*(?:e\+?0+)?$|^([0-9]+)e\+?0+$", r"\1\2", cell.strip().lower())


def whole_numbers(cells: Iterable[str]) -> list[int] | None:
    """None if any is something else."""
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    are_whole = all(value.is_integer() and abs(value) < 1e15 for value in values)
    return list(map(int, values)) if are_whole else None


class Header(NamedTuple):
    line: int
    delimiter: str
    titles: list[str]

    def find(self, *keys: str) -> int | None:
        own = [column_key(title) for title in self.titles]
        found = [index for index, key in enumerate(own) if key in keys]
        if len(found) > 1:
            raise bad_line(self.line, f"two columns are called {quoted(self.titles[found[0]])}.")
        return found[0] if found else None

    def need(self, title: str, cure: str) -> int:
        index = self.find(column_key(title))
        if index is None:
            raise bad_line(self.line, f"the table has no {title!r} column. {cure}")
        return index

    @property
    def time(self) -> int | None:
        stated = [column_key(title) for title in self.titles if time_unit(title) is not None]
        return self.find(*stated[:1] or ("time", "samples"))


def as_header(number: int, line: str) -> Header:
    line = line.strip("`")
    if line.count('"') == 1 or re.fullmatch(r'"[^"]*"', line):  # quote marks around a paste
        line = line.strip('"')
    delimiter = max(DELIMITERS, key=line.count)
    try:
        titles = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        titles = []
    return Header(number, delimiter, [title.strip() for title in titles])


def split_rows(lines: Iterable[str], first: int, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, with their line numbers, each as wide as the header."""
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=False)
    width = len(header.titles)
    named = max((n for n, title in enumerate(header.titles, 1) if title), default=0)
    try:
        for row in reader:
            number = first + reader.line_num - 1
            if len(row) == width and row[0].strip(" \t\x1a") not in ("", header.titles[0]):
                yield number, row
                continue
            if not "".join(row).strip(" \t\x1a") or [cell.strip() for cell in row] == header.titles:
                continue
            if len(row) < named:
                raise bad_line(
                    number, f"the row has {len(row)} of {named} cells. Was the file cut short?"
                )
            if any(cell.strip() for cell in row[width:]):
                raise bad_line(number, f"the row has {len(row)} cells, but the header has {width}.")
            yield number, row
    except csv.Error as error:
        raise bad_line(first + reader.line_num - 1, f"the row cannot be read ({error}).") from None


def rows(
    text: Text, header: Header, keep: bool = True, amid_prose: bool = False
) -> Iterator[tuple[int, list[str]]]:
    lines = (
        line + "\n"
        for block in text.blocks(keep)
        for line in table_lines(text, block.after(header.line), amid_prose)
    )
    return split_rows(lines, header.line + 1, header)


def first_rows(text: Text, header: Header, ragged: bool = False) -> list[list[str]]:
    """Enough to tell what the columns hold. Damage among them is left for the reading to find."""
    if ragged:
        header = header._replace(titles=[""] * len(header.titles))
    damage: list[LedscopeError] = []
    sample = [row for _, row in islice(until_damage(rows(text, header), damage), ROWS_SAMPLED)]
    if not sample:
        raise (
            damage[0] if damage else LedscopeError("It has a header but no rows. Export it again.")
        )
    return sample


def table_lines(text: Text, block: Block, amid_prose: bool = False) -> list[str]:
    """With the prose around a pasted table left blank."""
    lines = block.lines
    if not (amid_prose or text.is_fenced):
        return lines
    return [
        ""
        if (amid_prose or text.is_prose(number)) and not re.search(rf"\d[{DELIMITERS}]\S", line)
        else line
        for number, line in enumerate(lines, block.first)
    ]


class Times:
    """Seconds, with a point or a comma. ISO 8601 times count from the first."""

    def __init__(self) -> None:
        self._origin: tuple[datetime, Decimal] | None = None

    def seconds(self, cell: str, line: int) -> float:
        try:
            value = float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = float(self._since_origin(cell.strip()))
        if not abs(value) < LONGEST:
            raise _no_time(cell, line)
        return value

    def ticks(self, cell: str, line: int, decimals: int) -> int:
        """The time in units of its decimal place `decimals`, free of a float's rounding."""
        try:
            value = Decimal(cell.replace(",", ".").replace("−", "-"))
        except ArithmeticError:
            value = self._since_origin(cell.strip())
        if not value.is_finite() or (value and value.adjusted() + decimals >= 18):
            raise _no_time(cell, line)
        return int(value.scaleb(decimals).to_integral_value(ROUND_HALF_UP))

    def _since_origin(self, cell: str) -> Decimal:
        match = ISO_TIME.fullmatch(cell)
        try:
            stamp = match and datetime.fromisoformat(
                f"{match[1]}{match[3] or '+00'}:{match[4] or '00'}"
            )
        except ValueError:
            stamp = None
        if not match or not stamp:
            return Decimal("NaN")
        fraction = Decimal("0." + (match[2] or "0")[:9])
        self._origin = self._origin or (stamp, fraction)
        return (stamp - self._origin[0]) // timedelta(seconds=1) + fraction - self._origin[1]


def _no_time(cell: str, line: int) -> LedscopeError:
    return bad_line(line, f"{quoted(cell)} is not a time in seconds or ISO 8601. Export again.")
