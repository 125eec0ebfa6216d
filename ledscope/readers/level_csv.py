"""CSV with a column a channel: Saleae's raw export, DSView's and sigrok's."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby, islice

from ledscope.bus.sources import Channel, check_channel_count
from ledscope.core.errors import LedscopeError
from ledscope.readers.plumbing.tables import (
    BY_SIGROK,
    Header,
    Times,
    column_key,
    rows,
    split_rows,
    whole_number,
)
from ledscope.readers.plumbing.text import Block, Text, bad_line, quoted
from ledscope.readers.plumbing.text_waveform import Parser, TextWaveform
from ledscope.units import parse_rate

TIMED_RATE = 1e9
LEVELS = {"0": 0, "1": 1, "x": None}  # X is no data
SIGROK_TIMES = (
    "time",
    "samples",
    "seconds",
    "milliseconds",
    "microseconds",
    "nanoseconds",
    "picoseconds",
)
ROWS_SAMPLED = 20
MOST_REMEMBERED = 1 << 16


class LevelCsv(TextWaveform):
    """`remarks` are the comment lines above the header."""

    def __init__(self, text: Text, header: Header, remarks: str) -> None:
        headerless = all(re.fullmatch(r"[-+.\de]+", title) for title in header.titles)
        if headerless:
            header = Header(header.line - 1, header.delimiter, ["logic"] * len(header.titles))
        super().__init__(text, header.line)
        self.header = header
        keys = [column_key(title) for title in header.titles]
        stated = re.search(r"sample\s?rate\s*:\s*([0-9][0-9.]*\s?[kMG]?Hz)", remarks, re.I)
        self.sample_rate = parse_rate(stated[1]) if stated else None
        self.time_column = header.find("time[s]", "time(s)")
        # sigrok writes a row a sample. Its time column drifts, so rows are counted instead.
        by_sample = self.time_column is None and (
            "logic" in keys or bool(BY_SIGROK.search(remarks))
        )
        if self.time_column is None and not by_sample:
            self.time_column = header.time
        self.format = "sigrok CSV" if by_sample else "raw CSV"
        self.rate = self.sample_rate if by_sample else TIMED_RATE
        self.columns = self._level_columns(keys)
        check_channel_count(len(self.columns))
        listed = re.search(r"channels\s\(\d+/\d+\):(.*)", remarks, re.I)
        names = (
            [name.strip() for name in re.split("[,;\t]", listed[1]) if name.strip()]
            if listed
            else []
        )
        if headerless and len(names) == len(self.columns) - 1:
            del self.columns[0]
        for position, column in enumerate(self.columns):
            name = header.titles[column]
            if keys[column] == "logic":
                name = names[position] if position < len(names) else f"D{position}"
            numbered = re.fullmatch(r"(?:channel ?|d)([0-9]{1,4})", name, re.I)
            self.channels.append(Channel(name, int(numbered[1]) if numbered else position))

    def _level_columns(self, keys: list[str]) -> list[int]:
        """A column is a channel unless its first rows hold no level at all."""
        sample: list[list[str]] = []
        try:
            sample.extend(
                row
                for _, row in islice(
                    rows(self.text, self.header), 1 if self.text.live else ROWS_SAMPLED
                )
            )
        except LedscopeError:
            if not sample:
                raise
        if not sample:
            raise LedscopeError("It has a header but no rows. Export it again.")
        columns = []
        for column, key in enumerate(keys):
            if not key or column == self.time_column or key in SIGROK_TIMES:
                continue
            levels = sum(whole_number(row[column]) in LEVELS for row in sample)
            if 2 * levels > len(sample):
                columns.append(column)
            else:
                self.notice(
                    f"The column {quoted(self.header.titles[column])} holds no logic "
                    "levels, and is left out."
                )
        if not columns:
            raise LedscopeError(
                "None of its columns holds logic levels. Export the digital channels."
            )
        return columns

    def parser(self, channels: Sequence[int]) -> Parser:
        return _RowParser(self, [self.columns[index] for index in channels])


class _RowParser(Parser):
    def __init__(self, source: LevelCsv, columns: list[int]) -> None:
        super().__init__()
        self._source, self._columns = source, columns
        self._known: dict[tuple[str, ...], int] = {}
        self._times = Times()
        self._level: int | None = None
        self._tick: int | None = None

    def parse(self, block: Block) -> None:
        if self._source.time_column is None:
            self._count_samples(block)
            return
        when = self._source.time_column
        for line, row in split_rows(block.lines, block.first, self._source.header):
            tick = round(self._times.seconds(row[when], line) * TIMED_RATE)
            level = self._levels(row, line)
            if self._tick is not None and tick < self._tick + (level != self._level):
                raise bad_line(
                    line,
                    f"its time {quoted(row[when])} is not after the row before. If a spreadsheet "
                    "rounded or sorted the times, use the original export.",
                )
            self._tick = self.until = tick
            self._record(tick, level)

    def _count_samples(self, block: Block) -> None:
        line = block.first
        for text, same in groupby(block.lines):
            count = len(list(same))
            if not text.startswith((";", "FRAME-")) or text.strip("; \t") == "":
                for _, row in split_rows([text], line, self._source.header):
                    self._record(self.until, self._levels(row, line))
                    self.until += count
            line += count

    def _record(self, tick: int, level: int) -> None:
        if level != self._level:
            self._level = level
            self.ticks.append(tick)
            self.levels.append(level)

    def _levels(self, row: list[str], line: int) -> int:
        cells = tuple([row[column] for column in self._columns])
        level = self._known.get(cells)
        if level is not None:
            return level
        level, certain = 0, True
        for bit, cell in enumerate(cells):
            key = whole_number(cell)
            if key not in LEVELS:
                title = self._source.header.titles[self._columns[bit]]
                raise bad_line(line, f"{quoted(cell)} under {quoted(title)} is not 0 or 1.")
            value = LEVELS[key]
            if value is None:
                certain = False
                self._source.notice("Some rows have X, for no data; the level before is kept.")
                value = 1 if self._level is None else self._level >> bit & 1
            level |= value << bit
        if certain and len(self._known) < MOST_REMEMBERED:
            self._known[cells] = level
        return level
