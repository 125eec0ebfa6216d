"""Turns rows of logic levels into edges."""

from __future__ import annotations

import re
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ledscope.bus.clocked import Indices
from ledscope.bus.edges import Levels, Ticks
from ledscope.core.errors import LedscopeError
from ledscope.readers.common.digits import MAX_DIGITS, ZERO, Characters, by_length, number
from ledscope.readers.common.tables import (
    ISO_TIME,
    Header,
    Times,
    split_rows,
    table_lines,
    whole_number,
)
from ledscope.readers.common.text import Block, Text, bad_line, quoted
from ledscope.readers.common.text_waveform import EdgeParser

LEVELS = {"0": 0, "1": 1, "x": None}  # X is no data
MAX_CACHED_ROWS = 1 << 16  # bounds the memory
MAX_LAYOUTS = 32  # among rows of one length in one block; with more, the fast path is slow
MAX_FAST_ROW_CHARS = 4096
PLAIN_TIME = re.compile(r"( *-?)([0-9]+)(?:[.,]([0-9]+))? *")


class TimeColumn(NamedTuple):
    """Where the times are, and how they become ticks."""

    column: int
    decimals: int  # of the place that a tick is
    origin: int = 0


class _Layout(NamedTuple):
    """Where rows like a given one may differ from it, by their characters' positions."""

    levels: list[int]  # of the wanted channels
    bits: list[int]  # of every cell that is 0 or 1
    whole: range  # the time's digits
    fraction: range
    sign: int = 1


class RowParser(EdgeParser):
    """Parses the levels in `columns`. Without a time column, each row is one sample."""

    def __init__(
        self, text: Text, header: Header, time: TimeColumn | None, columns: list[int]
    ) -> None:
        super().__init__(len(columns))
        self._text, self._header, self._time, self._columns = text, header, time, columns
        self._cache: dict[tuple[str, ...], int | None] = {}
        self._times = Times()
        self._tick: int | None = None
        self._lost_since: int | None = None

    def parse(self, block: Block) -> None:
        """Record each row. A run of equal rows, as sigrok writes them, is parsed once."""
        line = block.first
        for text, same in groupby(table_lines(self._text, block)):
            count = len(list(same))
            if not text.startswith(("; ", "FRAME-")):  # sigrok's remarks
                for _, row in split_rows([text], line, self._header):
                    self._apply_row(row, line, count)
            line += count

    def end(self) -> None:
        if self._lost_since is not None:
            self._end_gap(self.until)

    def _apply_row(self, row: list[str], line: int, count: int) -> None:
        """Record a row that occurs `count` times in succession."""
        if self._time is None:
            tick, level = self.until, self._levels(row, line)
            self.until += count
        else:
            cell = row[self._time.column]
            tick, level = self._ticks_of(cell, line), self._levels(row, line)
            if self._tick is not None and tick < self._tick + (level not in (self.level, None)):
                raise bad_line(
                    line,
                    f"its time {quoted(cell)} is not after the row before. If a spreadsheet "
                    "rounded or sorted the times, use the original export.",
                )
            self._tick = self.until = tick
        if level is not None:
            self._end_gap(tick)
            self.record(tick, level)
        elif self._lost_since is None and self.level is not None:
            self._lost_since = tick

    def _end_gap(self, tick: int) -> None:
        """Record the gap that rows of X made, if one is open."""
        if self._lost_since is not None:
            self.lose(self._lost_since, tick, "some rows have X, for no data")
            self._lost_since = None

    def _ticks_of(self, cell: str, line: int) -> int:
        assert self._time
        return self._times.ticks(cell, line, self._time.decimals) - self._time.origin

    def _levels(self, row: list[str], line: int) -> int | None:
        """Return a row's levels with a bit for each channel, or None if any is X."""
        cells = tuple([row[column] for column in self._columns])
        if cells in self._cache:
            return self._cache[cells]
        values = []
        for column, cell in zip(self._columns, cells, strict=True):
            if whole_number(cell) not in LEVELS:
                title = self._header.titles[column]
                raise bad_line(line, f"{quoted(cell)} under {quoted(title)} is not 0 or 1.")
            values.append(LEVELS[whole_number(cell)])
        level = None if None in values else sum(1 << n for n, high in enumerate(values) if high)
        if len(self._cache) < MAX_CACHED_ROWS:
            self._cache[cells] = level
        return level

    def parse_fast(self, block: Block) -> bool:
        """Read rows of one length as a matrix, since they mostly differ only in their digits."""
        if self._lost_since is not None or not block.text.isascii() or '"' in block.text:
            return False
        data = np.frombuffer(block.text.encode(), np.uint8)
        ends = np.flatnonzero(data == ord("\n"))
        lengths = np.diff(ends, prepend=-1) - 1
        if not 0 < lengths.min() <= lengths.max() < MAX_FAST_ROW_CHARS:
            return False
        if self._time and self._tick is None and not self._reads_first_time(block):
            return False
        ticks = np.arange(len(ends), dtype=np.int64) + self.until
        levels = np.zeros(len(ends), self.dtype)
        for which, rows in by_length(data, ends - lengths, lengths):
            if not self._fill(ticks, levels, which, rows):
                return False
        return self._accept(ticks, levels)

    def _fill(self, ticks: Ticks, levels: Levels, which: Indices, rows: Characters) -> bool:
        """Fill in the entries `which` from rows of one length; return whether all were read."""
        for _ in range(MAX_LAYOUTS):
            found = self._read_alike(rows)
            if found is None:
                return False
            alike, own_ticks, levels[which] = found
            if self._time:
                ticks[which] = own_ticks
            if alike.all():
                return True
            which, rows = which[~alike], rows[:, ~alike]
        return False

    def _reads_first_time(self, block: Block) -> bool:
        """Parse the first row's time, from which ISO times count; return whether it is one."""
        assert self._time
        cells = block.text[: block.text.index("\n")].split(self._header.delimiter)
        try:
            self._ticks_of(cells[self._time.column], block.first)
        except (LedscopeError, IndexError):
            return False
        return True

    def _accept(self, ticks: Ticks, levels: Levels) -> bool:
        """Record the rows and return True, unless their times are out of order."""
        if self._time:
            moved = int(levels[0]) != self.level
            if (self._tick is not None and ticks[0] < self._tick + moved) or (
                np.diff(ticks) < (levels[1:] != levels[:-1])
            ).any():
                return False
            self._tick = int(ticks[-1])
        self.until = int(ticks[-1]) + (self._time is None)
        self.record_all(ticks, levels)
        return True

    def _read_alike(self, rows: Characters) -> tuple[Levels, Ticks, Levels] | None:
        """Return which rows are laid out as the first, and ticks and levels that hold for those."""
        cells = rows[:, 0].tobytes().decode().split(self._header.delimiter)
        layout = self._layout(cells)
        if layout is None:
            return None
        least, spread = rows[:, :1].copy(), np.zeros((len(rows), 1), np.uint8)
        digits = [*layout.whole, *layout.fraction]
        least[layout.bits + digits], spread[layout.bits], spread[digits] = ZERO, 1, 9
        values = rows - least
        levels = np.zeros(rows.shape[1], self.dtype)
        for bit, position in enumerate(layout.levels):
            levels |= values[position].astype(self.dtype) << self.dtype.type(bit)
        ticks = np.zeros(0, np.int64)
        if self._time:
            try:
                first = self._ticks_of(cells[self._time.column], 0)
            except LedscopeError:
                return None
            decimals = self._time.decimals
            kept, dropped = layout.fraction[:decimals], layout.fraction[decimals:]
            ticks = number((values[n] for n in (*layout.whole, *kept)), len(levels))
            ticks *= 10 ** (decimals - len(kept))
            if dropped:
                ticks += values[dropped[0]] >= 5
            ticks = first + layout.sign * (ticks - ticks[0])
        return np.logical_and.reduce(values <= spread), ticks, levels

    def _layout(self, cells: list[str]) -> _Layout | None:
        """Return the layout of a row, or None if the fast path cannot read it."""
        if len(cells) != len(self._header.titles) or cells[0][:1] in ("", ";", "F"):
            return None
        starts = np.cumsum([0] + [len(cell) + 1 for cell in cells]).tolist()
        bits = {
            column: starts[column] + len(cell.rstrip(" ")) - 1
            for column, cell in enumerate(cells)
            if cell.strip(" ") in ("0", "1") and not (self._time and column == self._time.column)
        }
        if not all(column in bits for column in self._columns) or self._header.titles[0].isdigit():
            return None
        layout = _Layout([bits[c] for c in self._columns], list(bits.values()), range(0), range(0))
        if self._time is None:
            return layout
        cell, start = cells[self._time.column], starts[self._time.column]

        def span(match: re.Match[str], group: int) -> range:
            return range(start + match.start(group), start + match.end(group))

        if plain := PLAIN_TIME.fullmatch(cell):
            sign = -1 if "-" in plain[1] else 1
            fits = len(plain[2]) + self._time.decimals < MAX_DIGITS
            return (
                layout._replace(whole=span(plain, 2), fraction=span(plain, 3), sign=sign)
                if fits
                else None
            )
        if (iso := ISO_TIME.fullmatch(cell)) and len(iso[2] or "") <= self._time.decimals == 9:
            return layout._replace(fraction=span(iso, 2))
        return None
