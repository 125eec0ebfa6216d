"""Tells a scope's time, row number and channels apart, by their titles or else their numbers."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from ledscope.bus.sources import Channel, check_channel_count
from ledscope.core.errors import LedscopeError, until_damage
from ledscope.options import ReadOptions
from ledscope.readers.common.tables import (
    VOLTS_UNIT,
    Header,
    column_key,
    first_rows,
    is_units_row,
    rows,
    time_unit,
)
from ledscope.readers.common.text import Text, quoted
from ledscope.readers.csv.scope_header import TRAILING_SECONDS, Stated, number, stated_above
from ledscope.readers.csv.threshold import Floats
from ledscope.words.naming import duration

MAX_TIME_S = 1e6  # as ticks it fits an int64
CELLS_SAMPLED = 8000  # enough rows for a rounded time to move
MIN_RAMP_VALUES = 8  # a channel that only ever rises has fewer
BRACKETED_VOLTS = re.compile(r"\s*[\[(](m?)v(?:olts?)?[\])]$", re.I)
TRAILING_VOLTS = re.compile(r"(?: in |[ _/]|(?<=\d))(m?)V$", re.I)


class Layout(NamedTuple):
    """Where a table's times and volts are. A time is `start` + `step` × its cell."""

    header: Header  # its line is the last before the samples
    time: int | None  # the column; without one, the rows are counted
    start: float
    step: float
    columns: list[int]
    channels: list[Channel]
    scales: list[float]  # the volts that 1 stands for in each column


def find_layout(
    text: Text, header: Header, options: ReadOptions, notice: Callable[[str], None]
) -> Layout:
    """Return the layout of the table under a header, which a row of units may follow."""
    stated, names = stated_above(text, header), header.titles
    units = first_rows(text, header, ragged=True)[0]
    if is_units_row(units):
        line = next(n for n, row in text.lines() if n > header.line and row.strip(" ,;\t"))
        header = header._replace(line=line)
        under = dict(zip(map(column_key, names), map(number, units), strict=False))
        if under.get("increment", 0) > 0 and "start" in under:
            stated = stated._replace(start=under["start"], interval=under["increment"])
    else:
        units = names
    units = [*units, *[""] * len(names)]
    sample = _sample(text, header)
    ramps = [n for n, values in enumerate(sample) if _is_ramp(values)]
    time = _time_column(header, units, sample, ramps)
    numeric = []
    for column, name in enumerate(names):
        if name and column != time and len(sample[column]):
            numeric.append(column)
        elif name and column != time and not re.search("=|^(?:start|increment)$", name, re.I):
            notice(f"The column {quoted(name)} holds no volts, and is left out.")
    columns = [column for column in numeric if column not in ramps]
    if not columns:
        raise LedscopeError("None of its columns holds logic levels or volts. Export it again.")
    check_channel_count(len(columns))
    if time is None:
        start, step = _counted(stated, options, notice, "It has no column of times")
    else:
        titles = [units[time], names[time], stated.time_unit]
        start, step = _time_base(titles, sample[time], stated, options, notice)
    last = max(*columns, time or 0)
    return Layout(
        header._replace(titles=[name if n <= last else "" for n, name in enumerate(names)]),
        time,
        start,
        step,
        columns,
        [_channel(names[column], numeric.index(column)) for column in columns],
        [_scale(names[column], units[column], stated) for column in columns],
    )


def _sample(text: Text, header: Header) -> list[Floats]:
    """Return each column's numbers in the first rows that have more than a time."""
    width = len(header.titles)
    first_rows(text, header, ragged=True)  # raises if there are none
    found = until_damage(rows(text, header._replace(titles=[""] * width)), [])
    filled = (row for _, row in found if sum(map(bool, row)) > 1)
    table = [
        [*map(number, row[:width]), *[np.nan] * (width - len(row))]
        for row in islice(filled, max(CELLS_SAMPLED // width, 1))
    ]
    return [column[~np.isnan(column)] for column in np.array(table).reshape(-1, width).T]


def _is_ramp(values: Floats) -> bool:
    """Return whether values rise steadily, as times and row numbers do and no bus line does."""
    if len(values) < MIN_RAMP_VALUES or not (np.abs(values) < 1e15).all():
        return False
    steps = np.diff(values)
    rises = np.flatnonzero(steps > 0)
    is_spread = len(rises) >= MIN_RAMP_VALUES - 1 and rises[-1] - rises[0] > len(steps) / 2
    return bool(is_spread and 100 * np.count_nonzero(steps < 0) < len(rises))


def _time_column(
    header: Header, units: list[str], sample: list[Floats], ramps: list[int]
) -> int | None:
    """Return the column that is titled as the time, else one that rises, else a row number."""
    if header.time is not None:
        return header.time
    if is_units_row(units):
        return 0
    times = [column for column in ramps if (np.diff(sample[column]) != 1).any()]
    titled = [column for column in ramps if TRAILING_SECONDS.search(header.titles[column])]
    return next(iter(titled + times + ramps), None)


def _time_base(
    titles: list[str],
    values: Floats,
    stated: Stated,
    options: ReadOptions,
    notice: Callable[[str], None],
) -> tuple[float, float]:
    """Return the time that 0 in the time column stands for, and the seconds that 1 adds."""
    are_whole = len(values) > 0 and (values == np.rint(values)).all()
    is_row_number = are_whole and (np.diff(values[:MIN_RAMP_VALUES]) == 1).all()
    # A preamble's unit is not that of a row number.
    for title in titles[:2] if is_row_number and stated.interval else titles:
        named = TRAILING_SECONDS.search(title)
        unit = time_unit(f"({named[1]})" if named else title)
        if unit is not None:
            return 0.0, 10.0**-unit
    if not are_whole:
        if not re.search("time", titles[1], re.I):
            notice(f"The column {quoted(titles[1])} is taken as the time in seconds.")
        return 0.0, 1.0
    if not is_row_number:
        stated = stated._replace(interval=None)
    cause = "Its times are whole numbers, and their unit is not stated"
    return _counted(stated, options, notice, cause)


def _counted(
    stated: Stated, options: ReadOptions, notice: Callable[[str], None], cause: str
) -> tuple[float, float]:
    """Return the start and the step for rows that count samples."""
    if stated.interval and stated.interval < MAX_TIME_S and abs(stated.start) < MAX_TIME_S:
        notice(f"Its samples are {duration(stated.interval)} apart, as its header states.")
        return stated.start, stated.interval
    if not options.sample_rate:
        raise LedscopeError(f"{cause}. If its rows count samples, pass --sample-rate.")
    return 0.0, 1 / options.sample_rate


def _channel(title: str, position: int) -> Channel:
    name = BRACKETED_VOLTS.sub("", title) or title
    numbered = re.fullmatch(r"(?:channel|ch|c|a)? ?([0-9]{1,4})", name, re.I)
    bare = re.sub(r"(?i)[ _]voltage$", "", TRAILING_VOLTS.sub("", name))
    return Channel(name, int(numbered[1]) if numbered else position, (bare,) * (bare != name))


def _scale(title: str, unit: str, stated: Stated) -> float:
    """Return the volts that 1 in a column stands for."""
    match = (
        BRACKETED_VOLTS.search(column_key(title))
        or TRAILING_VOLTS.search(title)
        or VOLTS_UNIT.fullmatch(column_key(unit))
    )
    return 1e-3 if (match[1] if match else stated.is_millivolts) else 1.0
