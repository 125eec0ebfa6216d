"""Reads delimited text, as exported or after a trip through a spreadsheet."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import islice
from typing import NamedTuple

from ledscope.core.errors import LedscopeError, until_damage
from ledscope.readers.common.text import Block, Text, bad_line, quoted

DELIMITERS = ",;\t|"
BY_SIGROK = re.compile(r"libsigrok(?!4DSL)", re.I)
ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))?(?:Z|([-+]\d\d):?(\d\d))?")
MAX_TIME_S = 1e9  # about 30 years; as nanoseconds it fits an int64
ROWS_SAMPLED = 20  # enough to tell what a column holds
VOLTS_UNIT = re.compile(r"[\[(]?(m?)v(?:olts?|oltage)?[\])]?|value")
TIME_TITLE = re.compile(
    r"(?:time|t|x|x-axis)?[\[(/]?(s|ms|[uμ]s|ns|ps|(?:[a-z]{4,5})?seconds?)[\])]?"
)
TIME_DECIMALS = {"s": 0, "ms": 3, "mil": 3, "us": 6, "μs": 6, "mic": 6, "ns": 9, "nan": 9}
TIME_DECIMALS |= {"ps": 12, "pic": 12, "sec": 0}


def column_key(title: str) -> str:
    """Return a title in lower case without blanks and underscores, to compare it by."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", title).lower())


def time_unit(title: str) -> int | None:
    """Return n if a title names times in units of 10**-n seconds, as 3 for Time (ms); else None."""
    key = column_key(title)
    match = TIME_TITLE.fullmatch(key)
    is_time = match and (re.search(r"[\[(/]|^time.", key) or "second" in key)
    return TIME_DECIMALS.get(match[1][:3]) if match and is_time else None


def is_units_row(cells: Sequence[str]) -> bool:
    """Return whether the cells are an oscilloscope's units, as in Second,Volt or (us),(V)."""
    keys = [column_key(cell) for cell in cells]
    leads = len(keys) > 1 and (time_unit(keys[0]) is not None or keys[0] in ("", "s", "sequence"))
    return leads and bool(VOLTS_UNIT.fullmatch(keys[1]))


def whole_number(cell: str) -> str:
    """Return "1" for what a spreadsheet or pandas makes of it: 1.0, 1,00 or 1.0E+00."""
    return re.sub(r"^([0-9]+)[.,]0*(?:e\+?0+)?$|^([0-9]+)e\+?0+$", r"\1\2", cell.strip().lower())


def whole_numbers(cells: Iterable[str]) -> list[int] | None:
    """Return the cells as integers, or None if any is something else."""
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    are_whole = all(value.is_integer() and abs(value) < 1e15 for value in values)
    return list(map(int, values)) if are_whole else None


class Header(NamedTuple):
    """The line of a table that names its columns."""

    line: int
    delimiter: str
    titles: list[str]
    comments: str = ""  # the lines above it that start with a semicolon
    above: tuple[int, str] | None = None  # the last other line above it, with its number

    @property
    def keys(self) -> list[str]:
        """The titles as `column_key` spells them."""
        return [column_key(title) for title in self.titles]

    def find(self, *keys: str) -> int | None:
        """Return the index of the one column that has any of these keys, or None."""
        found = [index for index, key in enumerate(self.keys) if key in keys]
        if len(found) > 1:
            raise bad_line(self.line, f"two columns are called {quoted(self.titles[found[0]])}.")
        return found[0] if found else None

    def need(self, title: str, cure: str) -> int:
        """Return the index of a column, or raise an error that ends in `cure`."""
        index = self.find(column_key(title))
        if index is None:
            raise bad_line(self.line, f"the table has no {title!r} column. {cure}")
        return index

    @property
    def time(self) -> int | None:
        """The index of the column of times or sample numbers, if there is one."""
        stated = [column_key(title) for title in self.titles if time_unit(title) is not None]
        return self.find(*stated[:1] or ("time", "samples"))


def as_header(number: int, line: str) -> Header:
    """Split a line into titles, at the delimiter that it has most of."""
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
    """Yield the number and cells of each row that holds anything; raise if its width is wrong."""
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
    """Yield the number and cells of each row below the header."""
    lines = (
        line + "\n"
        for block in text.blocks(keep)
        for line in table_lines(text, block.after(header.line), amid_prose)
    )
    return split_rows(lines, header.line + 1, header)


def first_rows(text: Text, header: Header, ragged: bool = False) -> list[list[str]]:
    """Return enough rows to tell what the columns hold.

    Damage among them is left for the reading to find. `ragged` allows rows that are narrower than
    the header.
    """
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
    """Return a block's lines, with the prose around a pasted table left blank."""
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
    """Parses the cells of a time column: seconds, or ISO 8601 times, which count from the first."""

    def __init__(self) -> None:
        self._origin: tuple[datetime, Decimal] | None = None

    def seconds(self, cell: str, line: int) -> float:
        """Return the time in seconds. The decimal mark may be a point or a comma."""
        try:
            value = float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = float(self._since_origin(cell.strip()))
        if not abs(value) < MAX_TIME_S:
            raise _no_time(cell, line)
        return value

    def ticks(self, cell: str, line: int, decimals: int) -> int:
        """Return the time in units of 10**-decimals, free of a float's rounding."""
        try:
            value = Decimal(cell.replace(",", ".").replace("−", "-"))
        except ArithmeticError:
            value = self._since_origin(cell.strip())
        if not value.is_finite() or (value and value.adjusted() + decimals >= 18):
            raise _no_time(cell, line)
        return int(value.scaleb(decimals).to_integral_value(ROUND_HALF_UP))

    def _since_origin(self, cell: str) -> Decimal:
        """Return the seconds from the first ISO 8601 time to this one, or NaN if it is none."""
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
