"""Reads CSV of volts, from an oscilloscope or an analyzer's analog channels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.bus.clocked import median
from ledscope.bus.edges import Edges, changes_only, level_type
from ledscope.bus.sources import Waveform
from ledscope.core.errors import LedscopeError, until_damage
from ledscope.options import ReadOptions
from ledscope.readers.common.tables import (
    Header,
    Times,
    column_key,
    first_rows,
    is_units_row,
    split_rows,
    table_lines,
    whole_number,
)
from ledscope.readers.common.text import Block, Text, bad_line, quoted
from ledscope.readers.csv.even_times import EvenTimes
from ledscope.readers.csv.scope_columns import BRACKETED_VOLTS, MAX_TIME_S, find_layout
from ledscope.readers.csv.scope_header import number
from ledscope.readers.csv.threshold import Floats, Threshold, compare, find_threshold
from ledscope.words.naming import duration

TICK_RATE_HZ = 1e12
MAX_VOLTS = 1e4  # a scope writes infinity for a sample that is off its screen
BINS_PER_VOLT = 100  # of the histogram that the levels are found from
MAX_STREAM_ROWS = 1 << 20  # that a stream's levels are found from, since they must be kept


class _Samples(NamedTuple):
    """The rows of one block that have volts."""

    block: Block
    skipped: int  # the block's rows before them
    times: Floats  # in seconds
    volts: Floats  # a column a channel


def holds_volts(text: Text, header: Header) -> bool:
    """Return whether a table is one of volts. One with two logic channels never is."""
    sample = first_rows(text, header, ragged=True)
    columns = [n for n, title in enumerate(header.titles) if title and n != header.time]
    logic = analog = 0
    for column in columns:
        cells = [row[column].strip() for row in sample if column < len(row)] or [""]
        levels = {whole_number(cell) for cell in cells}
        if BRACKETED_VOLTS.search(column_key(header.titles[column])):
            analog += 1
        elif levels <= {"0", "1", "x"}:
            logic += levels != {"0"} or cells[0] == "0"
        else:
            filled = [number(cell) for cell in cells if cell]
            is_logic = "" in cells and filled and set(filled) <= {0, 1}
            analog += not (is_logic or np.isnan(filled).any())
    return is_units_row(sample[0]) or (analog > 0 and logic < 2)


class VoltsCsv(Waveform):
    """Reads the table once to find each channel's threshold, and again for its edges."""

    format = "analog CSV"

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        super().__init__()
        self.rate, self._text, self._times = TICK_RATE_HZ, text, Times()
        self._layout = layout = find_layout(text, header, options, self.notice)
        self._header, self.channels = layout.header, layout.channels
        self._even_times = EvenTimes()
        self._thresholds = self._find_thresholds(options.threshold)
        if self._even_times.are_needed:
            interval = max(self._even_times.interval, 1 / TICK_RATE_HZ)
            self.sample_rate = 1 / interval
            self.notice(
                "Its times are rounded so that rows share them. The rows are taken as evenly "
                f"spaced, {duration(interval)} apart."
            )

    def _find_thresholds(self, given: float | None) -> list[Threshold]:
        """Return each channel's threshold, from a histogram of its volts; set the sample rate."""
        counts: list[Counter[float]] = [Counter() for _ in self.channels]
        seen = 0
        damage: list[LedscopeError] = []
        for _, _, times, volts in until_damage(self._blocks(keep=True), damage):
            self._even_times.add(times)
            steps = np.diff(times)
            if self.sample_rate is None and (steps > 0).any():
                self.sample_rate = 1 / max(float(median(steps[steps > 0])), 1 / TICK_RATE_HZ)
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

    def _blocks(self, keep: bool) -> Iterator[_Samples]:
        """Yield each block's samples. Rows that lack volts may only start or end the table."""
        layout, count, has_begun = self._layout, 0, False
        blank: tuple[Block, int] | None = None  # the first such row since the samples began
        for whole in self._text.blocks(keep):
            block = whole.after(self._header.line)
            damage: list[LedscopeError] = []
            table = self._read_fast(block)
            if table is None:
                table = np.array(list(until_damage(self._read(block), damage)))
            self.done = self._text.done
            if len(table):
                if layout.time is None:
                    table[:, 0] = np.arange(count, count + len(table))
                count += len(table)
                lacks = np.count_nonzero(np.isnan(table), axis=1) > 0
                first = 0 if has_begun else _first(~lacks, 0)
                end = first if blank else _first(lacks, first)
                if end > first:
                    has_begun, rows = True, table[first:end]
                    volts = np.clip(rows[:, 1:] * layout.scales, -MAX_VOLTS, MAX_VOLTS)
                    yield _Samples(block, first, layout.start + rows[:, 0] * layout.step, volts)
                if end < len(table):
                    blank = blank or (block, end)
                if blank and not lacks[end:].all():
                    raise bad_line(self._line_of(*blank), "a cell is empty, so is not in volts.")
                if lacks.any():
                    self.notice("Rows that lack volts at its start or end are left out.")
            if damage:
                raise damage[0]

    def _read_fast(self, block: Block) -> Floats | None:
        """Return a block's times and volts as numpy parses them, or None if a row is unusual."""
        delimiter, lines, layout = self._header.delimiter, block.lines, self._layout
        columns = [layout.columns[0] if layout.time is None else layout.time, *layout.columns]
        cells = {line.count(delimiter) + 1 for line in lines}
        if len(cells) == 1 and max(columns) < cells.pop() <= len(self._header.titles):
            with suppress(ValueError):
                table = np.loadtxt(lines, float, None, delimiter, usecols=columns, ndmin=2)
                if np.isfinite(table).all() and self._is_time(np.abs(table[:, 0]).max()):
                    return table
        return None

    def _is_time(self, value: float) -> bool:
        return abs(value) < 1e9 and abs(value * self._layout.step) < MAX_TIME_S

    def _rows(self, block: Block) -> Iterator[tuple[int, list[str]]]:
        return split_rows(table_lines(self._text, block), block.first, self._header)

    def _line_of(self, block: Block, row: int) -> int:
        return next(islice(self._rows(block), row, None))[0]

    def _read(self, block: Block) -> Iterator[list[float]]:
        """Yield each row's time and volts, NaN for an empty cell; or raise at the line at fault."""
        when, columns = self._layout.time, self._layout.columns
        for line, row in self._rows(block):
            time = 0.0 if when is None else self._times.seconds(row[when], line)
            if not self._is_time(time):
                raise bad_line(line, f"{quoted(row[when or 0])} is too long a time.")
            volts = [number(row[column]) for column in columns]
            for column, value in zip(columns, volts, strict=True):
                if value != value and row[column].strip():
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
        reached, count, even = -np.inf, 0, self._even_times
        for block, skipped, printed, volts in self._blocks(keep):
            levels = np.zeros(len(printed), dtype)
            for bit, channel in enumerate(channels):
                before = None if last is None else bool(last >> bit & 1)
                high = compare(volts[:, channel], self._thresholds[channel], before)
                levels |= high.astype(dtype) << dtype.type(bit)
            if even.are_needed:
                times = even.of_rows(count, len(printed))
                wrong = even.misfits(printed, times, reached)
            else:
                times, wrong = printed, np.flatnonzero(np.diff(printed, prepend=reached) <= 0)
            if len(wrong):
                raise bad_line(
                    self._line_of(block, skipped + int(wrong[0])),
                    "its time is not after the row before, or rows share times and are not evenly "
                    "spaced. If a spreadsheet rounded or sorted them, use the original export.",
                )
            ticks = np.rint(times * TICK_RATE_HZ).astype(np.int64)
            yield Edges(*changes_only(ticks, levels, last), int(ticks[-1]))
            last, reached, count = int(levels[-1]), printed[-1], count + len(printed)


def _first(flags: NDArray[np.bool_], start: int) -> int:
    """Return the index of the first true flag from `start` on, or the count of flags."""
    found = np.flatnonzero(flags[start:])
    return start + int(found[0]) if len(found) else len(flags)
