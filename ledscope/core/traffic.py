"""Totals over the transfers to one device. They are added up many transfers at a time."""

from __future__ import annotations

from operator import attrgetter, itemgetter, sub
from typing import Any, NamedTuple

from ledscope.core.transfer import Transfer

MAX_LOGGED_TRANSFERS = 512


class TransferLog(NamedTuple):
    """Some transfers in a row, with an entry in each column for each of them."""

    transfers: tuple[Transfer, ...]
    keys: tuple[int | None, ...]  # at which it began to write, if it is a write
    written: tuple[int, ...]  # how many bytes of data
    unchanged: tuple[int, ...]  # how many of those the registers already held


class Traffic:
    """But for `transfers` and `first_time`, its facts leave out the `recent` transfers."""

    def __init__(self) -> None:
        self.transfers = 0
        self.first_time: float | None = None
        self.busy_s: float | None = None  # None if the capture does not show when transfers end
        self.min_period_s = float("inf")  # of the clock
        self.last_is_partial = False
        self.recent: list[tuple[Transfer, int | None, int, int]] = []  # as in TransferLog

    def add_up(self) -> TransferLog:
        """Add the recent transfers, of which there must be some, to the totals. Returns them."""
        columns: Any = zip(*self.recent)
        log, self.recent = TransferLog(*columns), []
        self.last_is_partial = bool(log.transfers[-1].partial)
        starts, ends, timings = (
            list(map(attrgetter(name), log.transfers)) for name in ("time", "end", "timing")
        )
        if None in ends or None in starts:
            lengths = [b - a for a, b in zip(starts, ends) if a is not None and b is not None]
        else:
            lengths = list(map(sub, ends, starts))
        if lengths:
            self.busy_s = sum(lengths, self.busy_s or 0)
        periods = map(itemgetter(0), filter(None, timings))
        self.min_period_s = min(self.min_period_s, min(periods, default=self.min_period_s))
        return log
