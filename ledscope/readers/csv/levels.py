"""Reads CSV of logic levels: Saleae's raw export, DSView's and sigrok's."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from ledscope.bus.sources import Channel, check_channel_count
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers.common.tables import (
    BY_SIGROK,
    Header,
    column_key,
    first_rows,
    time_unit,
    whole_number,
    whole_numbers,
)
from ledscope.readers.common.text import Text, quoted
from ledscope.readers.common.text_waveform import EdgeParser, TextWaveform
from ledscope.readers.csv.level_rows import LEVELS, RowParser, TimeColumn
from ledscope.units import parse_rate

TICK_DECIMALS = 9  # a tick is a nanosecond, unless the file counts in less


class LevelCsv(TextWaveform):
    """Takes the channels and the time base from the header and the comments above it."""

    def __init__(self, text: Text, header: Header, options: ReadOptions) -> None:
        comments = header.comments
        listed = re.search(r"channels\s\(\d+/\d+\):(.*)", comments, re.I)
        parts = re.split("[,;\t]", listed[1] if listed else "")
        names = [name for part in parts if (name := part.strip(' "\r'))]
        if all(re.fullmatch(r"[-+.\de]+", title) for title in header.titles):  # it has no header
            titles = ["logic"] * len(header.titles)
            titles[0] = "Time" if len(names) == len(titles) - 1 else "logic"
            header = Header(header.line - 1, header.delimiter, titles)
        super().__init__(text, header.line)
        self.header = header
        keys, sample = header.keys, first_rows(text, header)
        stated = re.search(r"sample\s?rate\s*:\s*([0-9][0-9.]*\s?[kMG]?Hz)", comments, re.I)
        self.rate = self.sample_rate = parse_rate(stated[1]) if stated else None
        by_sigrok = "logic" in keys or bool(BY_SIGROK.search(comments))
        self.format = "sigrok CSV" if by_sigrok else "raw CSV"
        self.time = self._time_column(sample, options)
        self.columns = self._level_columns(keys, sample)
        check_channel_count(len(self.columns))
        for position, column in enumerate(self.columns):
            name = header.titles[column]
            if keys[column] == "logic":
                name = names[position] if position < len(names) else f"D{position}"
            numbered = re.fullmatch(r"(?:channel ?|d)([0-9]{1,4})", name, re.I)
            self.channels.append(Channel(name, int(numbered[1]) if numbered else position))

    def _time_column(self, sample: list[list[str]], options: ReadOptions) -> TimeColumn | None:
        """Return the time column and set the rate of its ticks; None if each row is a sample."""
        column = self.header.time
        if column is None:
            return None
        key, unit = column_key(self.header.titles[column]), time_unit(self.header.titles[column])
        counts = whole_numbers(row[column] for row in sample)
        if not key.isalpha() or counts is None:
            decimals = max(TICK_DECIMALS - (unit or 0), 0)
            self.rate = 10.0 ** ((unit or 0) + decimals)
            return TimeColumn(column, decimals)
        self.sample_rate = self.sample_rate or options.sample_rate
        if self.sample_rate and key != "samples":
            self.rate = _sigrok_rate(self.sample_rate, unit, counts)
        elif unit is not None:
            self.rate = 10.0**unit
        elif not self.sample_rate:
            self.notice("Its times are whole numbers, and their unit is not stated.")
        return TimeColumn(column, 0, counts[0])

    def _level_columns(self, keys: list[str], sample: list[list[str]]) -> list[int]:
        """Return the columns in which most of the first rows hold a logic level."""
        columns = []
        for column, key in enumerate(keys):
            if not key or (self.time and column == self.time.column):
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

    def parser(self, channels: Sequence[int]) -> EdgeParser:
        columns = [self.columns[index] for index in channels]
        return RowParser(self.text, self.header, self.time, columns)


def _sigrok_rate(sample_rate: float, unit: int | None, counts: list[int]) -> float:
    """Return how many of the time column's counts make a second.

    sigrok takes the largest unit that a sample fills, and 0.5.2 rounds the sample period down to a
    whole number of them, so that its times drift.
    """
    per_second = 10.0 ** (unit or 0)
    while unit is None and per_second < sample_rate:
        per_second *= 1000
    step = max(int(per_second // sample_rate), 1)
    if all(count % step == 0 for count in counts):
        return step * sample_rate
    closest = min((b - a for a, b in pairwise(counts) if b > a), default=step)
    return sample_rate if unit is None and closest < step else per_second
