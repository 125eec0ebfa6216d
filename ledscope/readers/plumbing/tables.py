"""Delimited text, as exported or after a trip through a spreadsheet."""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from ledscope.readers.plumbing.text import Text, bad_line, quoted

DELIMITERS = ",;\t|"
BY_SIGROK = re.compile(r"libsigrok(?!4DSL)", re.I)
ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))?(?:Z|([-+]\d\d):?(\d\d))?")
LONGEST = 1e9  # seconds


def column_key(title: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", title).lower())


def whole_number(cell: str) -> str:
    """1, from what a spreadsheet or pandas makes of it: 1.0, 1,00 or 1.0E+00."""
    return re.sub(r"^([0-9]+)[.,]0*(?:e\+?0+)?$|^([0-9]+)e\+?0+$", r"\1\2", cell.strip().lower())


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
        return self.find("time[s]", "time(s)", "time")


def as_header(number: int, line: str) -> Header:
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


def rows(text: Text, header: Header, keep: bool = True) -> Iterator[tuple[int, list[str]]]:
    lines = (line + "\n" for number, line in text.lines(keep) if number > header.line)
    return split_rows(lines, header.line + 1, header)


class Times:
    """Seconds, with a point or a comma. ISO 8601 times count from the first."""

    def __init__(self) -> None:
        self._origin: tuple[datetime, float] | None = None

    def seconds(self, cell: str, line: int) -> float:
        try:
            value = float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = self._since_origin(cell.strip())
        if not abs(value) < LONGEST:
            raise bad_line(
                line, f"{quoted(cell)} is not a time in seconds or ISO 8601. Export again."
            )
        return value

    def _since_origin(self, cell: str) -> float:
        match = ISO_TIME.fullmatch(cell)
        try:
            stamp = match and datetime.fromisoformat(
                f"{match[1]}{match[3] or '+00'}:{match[4] or '00'}"
            )
        except ValueError:
            stamp = None
        if not match or not stamp:
            return math.nan
        fraction = float("0." + (match[2] or "0"))
        self._origin = self._origin or (stamp, fraction)
        return (stamp - self._origin[0]).total_seconds() + fraction - self._origin[1]
