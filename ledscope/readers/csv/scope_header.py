"""Finds a table of samples by its rows of numbers, and what the lines above it state."""

from __future__ import annotations

import math
import re
from itertools import islice
from typing import NamedTuple

from ledscope.readers.common.tables import Header, is_units_row
from ledscope.readers.common.text import OtherFormatError, Text

MAX_PREAMBLE_LINES = 1000
MAX_LINE_CHARS = 4096  # of one that is searched
RUN_ROWS, MIN_NUMERIC_ROWS = 8, 6  # that tell a table from a line of numbers in its preamble
FIGURE = r"[-+]?\d{1,18}(?:[.,]\d{1,18})?(?:e[-+]?\d{1,3})?"
NUMBER_FIRST = re.compile(r"[-+−.,;|\t\" ]{0,20}\d")
# After a name come perhaps its unit and a channel, then its value and perhaps that unit.
VALUE = (
    r"\b ?(?:[\[(](?P<before>[\w/]{1,6})[\])])?[\s:=,;\"]{1,20}(?:CH\d:)?"
    rf"(?P<figure>{FIGURE})(?![\d:/.-]) ?(?P<after>[a-zµμ/]{{0,6}})"
)
INTERVAL = re.compile(
    r"\b(?:[tx][ _-]?inc(?:r|rement)?|increment|interval|delta[ _]?[tx]|[tx][ _]?delta|dt"
    rf"|(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|step)){VALUE}",
    re.I,
)
RATE = re.compile(rf"\bsampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?){VALUE}", re.I)
START = re.compile(rf"\b(?:[tx]0|[tx][ _]?(?:origin|org|zero|start)|start(?: time)?){VALUE}", re.I)
TIME_UNIT = re.compile(r"\b(?:horizontal|time|x)[ _]?units?[\s:=,;\"]{1,20}([pnuµμm]?s)\b", re.I)
TRAILING_SECONDS = re.compile(r"(?:^|[\s_/\[(])([pnuµμm]?s|[a-z]*seconds?)[\])]?$", re.I)
MILLIVOLTS = re.compile(r"\b(?:vertical|y)[ _]?units?[\s:=,;\"]{1,20}mV\b", re.I)
SECONDS = {"": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
HERTZ = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


class Stated(NamedTuple):
    """What a preamble or a header says of the samples."""

    start: float  # in seconds; 0 if it does not say
    interval: float | None  # in seconds
    time_unit: str
    is_millivolts: bool


def number(cell: str) -> float:
    """Return a cell's number, or NaN if it holds none."""
    try:
        return float(cell.replace(",", ".").replace("−", "-").replace("∞", "inf"))
    except ValueError:
        return math.nan


def is_sample_row(line: str) -> bool:
    """Return whether a line is mostly numbers, from its first cell on, and not logic levels."""
    if not NUMBER_FIRST.match(line):
        return False
    cells = [number(cell) for cell in _cells(line, _delimiter(line)) if cell]
    values = [value for value in cells if not math.isnan(value)]
    is_numeric = 2 * len(values) > max(len(cells), 2) and not math.isnan(cells[0])
    return is_numeric and not set(values) <= {0, 1}


def find_header(text: Text) -> Header:
    """Return the titles above the first run of numbers; columns that have none get numbers."""
    lines = [
        (at, line[:MAX_LINE_CHARS])
        for at, line in islice(text.lines(), 2 * MAX_PREAMBLE_LINES)
        if line.strip(' ,;\t"')
    ]
    numeric = [is_sample_row(line) for _, line in lines]
    runs = (n for n in range(len(lines)) if sum(numeric[n : n + RUN_ROWS]) >= MIN_NUMERIC_ROWS)
    first = next((n for n in runs if numeric[n]), None)
    if first is None:
        raise OtherFormatError
    delimiter = _delimiter(lines[first][1])
    rows = [_cells(line, delimiter) for _, line in lines[: first + 1]]
    columns = [n for n, cell in enumerate(rows[first]) if not math.isnan(number(cell))]
    while first and _is_data(rows[first - 1], columns):  # with blanks, or a preamble beside it
        first -= 1
    above = range(first - 1, max(first - RUN_ROWS, -1), -1)
    titled = [n for n in above if _are_titles(rows[n], columns)]
    # Titles with a unit count from further up too, so that a damaged row does not hide the unit.
    at = next(
        (n for n in titled if n == first - 1 or any(map(TRAILING_SECONDS.search, rows[n]))), None
    )
    if at is None:
        titles = [f"Column {n + 1}" if n in columns else "" for n in range(len(rows[-1]))]
        return Header(lines[first][0] - 1, delimiter, titles)
    if is_units_row(rows[at]) and at - 1 in titled:
        at -= 1
    return Header(lines[at][0], delimiter, [cell.lstrip("# ") or cell for cell in rows[at]])


def stated_above(text: Text, header: Header) -> Stated:
    """Return what the lines down to the header state, as in "tInc = 1e-6" or "Sample Rate,1MHz"."""
    lines = islice(text.lines(), min(header.line, MAX_PREAMBLE_LINES))
    head = "\n".join(line[:MAX_LINE_CHARS] for _, line in lines)
    if header.delimiter == ",":  # which is then no decimal mark
        head = head.replace(",", ";")
    rate = _quantity(RATE, head, HERTZ, "hz|sa?/s|sps|sa")
    interval = _quantity(INTERVAL, head, SECONDS, "s|sec") or (1 / rate if rate else None)
    unit = TIME_UNIT.search(head)
    return Stated(
        _quantity(START, head, SECONDS, "s|sec") or 0.0,
        interval if interval and 0 < interval < math.inf else None,
        unit[1] if unit else "",
        bool(MILLIVOLTS.search(head)),
    )


def _quantity(
    name: re.Pattern[str], head: str, factors: dict[str, float], units: str
) -> float | None:
    """Return the value that follows a name, or None if there is none or its unit is unknown."""
    match = name.search(head)
    if match is None:
        return None
    shown = (match["after"] or match["before"] or "").casefold()
    unit = re.fullmatch(rf"([{''.join(factors)}]?)(?:{units})?", shown)
    return number(match["figure"]) * factors[unit[1]] if unit else None


def _delimiter(line: str) -> str:
    """Return a row's delimiter. Beside any other, a comma is a decimal mark."""
    return next((each for each in "\t;|" if each in line.strip()), ",")


def _cells(line: str, delimiter: str) -> list[str]:
    if f'"{delimiter}"' in line:  # then a cell may hold the delimiter
        delimiter = f'"{delimiter}"'
    return [cell.strip(' "') for cell in line.split(delimiter)]


def _is_data(row: list[str], columns: list[int]) -> bool:
    """Return whether a row has a number in the first of these columns, and no text in any."""
    cells = [row[n] for n in columns if n < len(row)]
    is_whole = len(cells) == len(columns) and bool(cells[0])
    return is_whole and not any(cell and math.isnan(number(cell)) for cell in cells)


def _are_titles(row: list[str], columns: list[int]) -> bool:
    """Return whether a row has text over each of these columns, but perhaps the first."""
    cells = [row[n] if n < len(row) else "" for n in columns[1:]]
    return all(cell and "=" not in cell and math.isnan(number(cell)) for cell in cells)
