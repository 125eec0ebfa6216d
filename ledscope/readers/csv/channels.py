"""Recognises a table with a column a channel, and tells logic levels from volts."""

from __future__ import annotations

import re

from ledscope.bus.sources import Source
from ledscope.options import ReadOptions
from ledscope.readers.common.tables import (
    BY_SIGROK,
    Header,
    as_header,
    column_key,
    is_units_row,
    time_unit,
)
from ledscope.readers.common.text import Text
from ledscope.readers.csv.scope_header import find_header


def has_channel_columns(header: Header) -> bool:
    """Return whether the line heads a table of channels, with their names or their units."""
    keys = header.keys
    if len(keys) < 2 or ("time" in keys and any(re.match(r"\d+[-:/.]\d", key) for key in keys)):
        return False  # a title, such as Time,14:05
    is_timed = time_unit(keys[0]) is not None or bool({"time[s]", "time(s)", "time"} & {*keys})
    return is_timed or _is_by_sigrok(header) or (bool(keys[0]) and is_units_row(header.titles))


def _is_by_sigrok(header: Header) -> bool:
    """Return whether it is sigrok's header, which may be absent or name the listed channels."""
    if "logic" in header.keys:
        return True
    return bool(BY_SIGROK.search(header.comments)) and all(
        re.fullmatch(r"[-+.0-9e]+|[a-z]*seconds|samples|time", key)
        or (key and key in column_key(header.comments))
        for key in header.keys
    )


def open_numbers(text: Text, options: ReadOptions) -> Source:
    """Return the reader for rows of numbers whose header, if they have one, shows no format."""
    header = find_header(text)
    from ledscope.readers.csv.volts import VoltsCsv  # it loads numpy

    return VoltsCsv(text, header, options)


def open_csv(text: Text, header: Header, options: ReadOptions) -> Source:
    """Return the reader of volts or that of logic levels, whichever the table holds."""
    from ledscope.readers.csv.levels import LevelCsv  # these load numpy
    from ledscope.readers.csv.volts import VoltsCsv, holds_volts

    if is_units_row(header.titles):  # the names are in the line above, if anywhere
        names = as_header(*header.above) if header.above else header
        return VoltsCsv(text, names if len(names.titles) >= len(header.titles) else header, options)
    if not _is_by_sigrok(header) and (options.threshold is not None or holds_volts(text, header)):
        return VoltsCsv(text, header, options)
    return LevelCsv(text, header, options)
