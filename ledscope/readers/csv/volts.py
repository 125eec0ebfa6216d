"""Reads CSV of volts, from an oscilloscope or an analyzer's analog channels."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from ledscope.bus.edges import Edges, changes_only, level_type
from ledscope.bus.sources import Channel, Waveform, check_channel_count
from ledscope.core.errors import LedscopeError, until_damage
from ledscope.options import ReadOptions
from ledscope.readers.common.tables import (
    VOLTS_UNIT,
    Header,
    Times,
    column_key,
    first_rows,
    is_units_row,
    split_rows,
    table_lines,
    time_unit,
    whole_number,
    whole_numbers,
)
from ledscope.readers.common.text import Block, Text, bad_line, quoted
from ledscope.readers.csv.threshold import Floats, Threshold, compare, find_threshold

TICK_RATE_HZ = 1e12
MAX_TIME_S = 1e6  # as ticks it fits an int64
MAX_VOLTS = 1e4  # a scope writes infinity for a sample that is off its screen
BINS_PER_VOLT = 100  # of the histogram that the levels are found from
MAX_STREAM_ROWS = 1 << 20  # that a stream's levels are found from, since they must be kept
VOLTS_IN_TITLE = re.compile(r"[\[(](m?)v(?:olts?)?[\])]$")


def _number(cell: str) -> float:
    """Return a cell's number, or NaN if it holds none."""
    try:
        return float(cell.replace(",", ".").replace("−", "-").replace("∞", "inf"))
    except ValueError:
        return np.nan


def holds_volts(text: Text, header: Header) -> bool:
    """Return whether a table is one of volts. One with two logic channels never is."""
    sample = first_rows(text, header, ragged=True)
    columns = [n for n, title in enumerate(header.titles) if title and n != header.time]
    logic = analog = 0
    for column in columns:
        cells = [row[column].strip() for row in sample if column < len(row)] or [""]
        levels = {whole_number(cell) for cell in cells}
        if VOLTS_IN_TITLE.search(column_key(header.titles[column])):
            analog += 1
        elif levels <= {"0", "1", "x"}:
            logic += levels != {"0"} or cells[0] == "0"
        else:
            analog += not any(np.isnan(_number(cell)) for cell in cells)
    return is_units_row(sample[0]) or (analog > 0 and logic < 2)


class VoltsCsv(Waveform):
    """Reads the table once to find each channel's threshold, and again for its edges."""

    format = "analog CSV"

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__()
        self.rate, self._text, self._times = TICK_RATE_HZ, text, Times()
        names, sample = header.titles, first_rows(text, header, ragged=True)
        units = sample[0] if is_units_row(sample[0]) else names
        if units is not names:
            line = next(n for n, row in text.lines() if n > header.line and row.strip(" ,;\t"))
            header, sample = header._replace(line=line), sample[1:]
        when = header.time or 0
        columns = self._volts_columns(names, when, sample)
        check_channel_count(len(columns))
        self._columns = [when, *columns]
        self._header = header._replace(
            titles=[n if at <= max(self._columns) else "" for at, n in enumerate(names)]
        )
        self._start, self._step = self._time_base(names, units, when, sample, options)
        self._scales = [_scale(names[n], units[n] if n < len(units) else "") for n in columns]
        for position, column in enumerate(columns):
            name = re.sub(r"(?i)\s*[\[(]m?v(?:olts?)?[\])]$", "", names[column]) or names[column]
            numbered = re.fullmatch(r"(?:channel|ch|c|a)? ?([0-9]{1,4})", name, re.I)
            self.channels.append(Channel(name, int(numbered[1]) if numbered else position))
        self._thresholds = self._find_thresholds(options.threshold)

    def _volts_columns(self, names: list[str], when: int, sample: list[list[str]]) -> list[int]:
        """Return the named columns, but for the time's, that have a number in the first rows."""
        columns = []
        for column, name in enumerate(names):
            if not name or column == when:
                continue
            if any(column < len(row) and not np.isnan(_number(row[column])) for row in sample):
                columns.append(column)
            elif column_key(name) not in ("start", "increment"):
                self.notice(f"The column {quoted(name)} holds no volts, and is left out.")
        if not columns:
            raise LedscopeError("None of its columns holds logic levels or volts. Export it again.")
        return columns

    def _time_base(
        self,
        names: list[str],
        units: list[str],
        when: int,
        sample: list[list[str]],
        options: ReadOptions,
    ) -> tuple[float, float]:
        """Return the time that 0 in the time column stands for, and the seconds that 1 adds."""
        stated = dict(zip(map(column_key, names), map(_number, units), strict=False))
        if stated.get("increment", 0) > 0 and abs(stated.get("start", np.nan)) < MAX_TIME_S:
            return stated["start"], stated["increment"]
        unit = time_unit(units[when] if when < len(units) else "")
        unit = time_unit(names[when]) if unit is None else unit
        if unit is not None or whole_numbers(r[when] for r in sample if when < len(r)) is None:
            return 0.0, 10.0 ** -(unit or 0)
        if not options.sample_rate:
            raise LedscopeError(
                "Its times are whole numbers, and their unit is not stated. If they count "
                "samples, pass --sample-rate."
            )
        return 0.0, 1 / options.sample_rate

    def _find_thresholds(self, given: float | None) -> list[Threshold]:
        """Return each channel's threshold, from a histogram of its volts; set the sample rate."""
        counts: list[Counter[float]] = [Counter() for _ in self.channels]
        seen = 0
        damage: list[LedscopeError] = []
        for _, times, volts in until_damage(self._blocks(keep=True), damage):
            steps = np.diff(times)
            if self.sample_rate is None and (steps > 0).any():
                self.sample_rate = 1 / max(float(np.median(steps[steps > 0])), 1 / TICK_RATE_HZ)
            for own, column in zip(counts, volts.T, strict=True):
                levels, found = np.unique(
                    np.rint(column * BINS_PER_VOLT) / BINS_PER_VOLT, return_counts=True
                )
                own.update(dict(zip(levels.tolist(), found.tolist(), strict=True)))
            seen += len(times)
            if self._text.live and seen >= MAX_STREAM_ROWS:
                break
        if not seen:
            raise damage[0] if damage else LedscopeError("It has a header but no rows.")
        thresholds = [find_threshold(own, given) for own in counts]
        if given is None:
            shown = ", ".join(
                f"{channel.name} " + ("never moves" if each.is_still else f"{each.volts:.2f} V")
                for channel, each in zip(self.channels, thresholds, strict=True)
            )
            self.notice(f"Thresholds, from the levels: {shown}. --threshold sets another.")
        return thresholds

    def _blocks(self, keep: bool) -> Iterator[tuple[Block, Floats, Floats]]:
        """Yield each block with its seconds, and its volts in a column for each channel."""
        for whole in self._text.blocks(keep):
            block = whole.after(self._header.line)
            damage: list[LedscopeError] = []
            table = self._read_fast(block)
            if table is None:
                table = np.array(list(until_damage(self._read(block), damage)))
            self.done = self._text.done
            if len(table):
                volts = np.clip(table[:, 1:] * self._scales, -MAX_VOLTS, MAX_VOLTS)
                yield block, self._start + table[:, 0] * self._step, volts
            if damage:
                raise damage[0]

    def _read_fast(self, block: Block) -> Floats | None:
        """Return a block's times and volts as numpy parses them, or None if a row is unusual."""
        delimiter, lines = self._header.delimiter, block.lines
        cells = {line.count(delimiter) + 1 for line in lines}
        if len(cells) == 1 and max(self._columns) < cells.pop() <= len(self._header.titles):
            with suppress(ValueError):
                table = np.loadtxt(lines, float, None, delimiter, usecols=self._columns, ndmin=2)
                if np.isfinite(table).all() and self._is_time(np.abs(table[:, 0]).max()):
                    return table
        return None

    def _is_time(self, value: float) -> bool:
        return abs(value) < 1e9 and abs(value * self._step) < MAX_TIME_S

    def _rows(self, block: Block) -> Iterator[tuple[int, list[str]]]:
        return split_rows(table_lines(self._text, block), block.first, self._header)

    def _read(self, block: Block) -> Iterator[list[float]]:
        """Yield each row's time and volts, or raise an error that names the line at fault."""
        when, *columns = self._columns
        for line, row in self._rows(block):
            time = self._times.seconds(row[when], line)
            if not self._is_time(time):
                raise bad_line(line, f"{quoted(row[when])} is too long a time.")
            volts = [_number(row[column]) for column in columns]
            for column, value in zip(columns, volts, strict=True):
                if value != value:
                    title = quoted(self._header.titles[column])
                    raise bad_line(line, f"{quoted(row[column])} under {title} is not in volts.")
            yield [time, *volts]

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return self._edges(channels, keep=True)

    def final_edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return self._edges(channels, keep=False)

    def _edges(self, channels: Sequence[int], keep: bool) -> Iterator[Edges]:
        """Yield the edges of each block, by comparing its volts with the thresholds."""
        dtype = level_type(len(channels))
        last: int | None = None
        reached = -np.inf
        for block, times, volts in self._blocks(keep):
            levels = np.zeros(len(times), dtype)
            for bit, channel in enumerate(channels):
                before = None if last is None else bool(last >> bit & 1)
                high = compare(volts[:, channel], self._thresholds[channel], before)
                levels |= high.astype(dtype) << dtype.type(bit)
            wrong = np.flatnonzero(np.diff(times, prepend=reached) <= 0)
            if len(wrong):
                line = [line for line, _ in islice(self._rows(block), wrong[0] + 1)][-1]
                raise bad_line(
                    line,
                    "its time is not after the row before. If a spreadsheet rounded or sorted "
                    "the times, use the original export.",
                )
            ticks = np.rint(times * TICK_RATE_HZ).astype(np.int64)
            yield Edges(*changes_only(ticks, levels, last), int(ticks[-1]))
            last, reached = int(levels[-1]), times[-1]


def _scale(title: str, unit: str) -> float:
    """Return the volts that 1 in a column stands for."""
    match = VOLTS_IN_TITLE.search(column_key(title)) or VOLTS_UNIT.fullmatch(column_key(unit))
    return 1e-3 if match and match[1] else 1.0
