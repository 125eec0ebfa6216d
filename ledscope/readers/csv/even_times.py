"""Recovers a scope's times where it printed so few digits that rows share one."""

from __future__ import annotations

import numpy as np

from ledscope.bus.clocked import Indices
from ledscope.readers.csv.threshold import Floats

MIN_STEPS = 10  # of the printed time; fewer do not tell the interval to 1 %
MAX_FIT_ERROR = 1e-3  # as a share of the capture's length


class EvenTimes:
    """Fits a straight line to the printed times, by least squares."""

    def __init__(self) -> None:
        self._count = self._steps = 0
        self._first = self._last = 0.0
        self._sum = self._moment = 0.0  # of the times since the first, and of those × their row

    def add(self, times: Floats) -> None:
        """Take in the next rows' times."""
        if not self._count:
            self._first = self._last = float(times[0])
        since = times - self._first
        self._sum += float(since.sum())
        self._moment += float((since * np.arange(self._count, self._count + len(times))).sum())
        self._steps += int(np.count_nonzero(np.diff(times, prepend=self._last)))
        self._count, self._last = self._count + len(times), float(times[-1])

    @property
    def are_needed(self) -> bool:
        """Whether rows share a time, and the times still show the interval."""
        return MIN_STEPS <= self._steps < self._count - 1 and self.interval > 0

    @property
    def interval(self) -> float:
        count = self._count
        return 12 * (self._moment - self._sum * (count - 1) / 2) / (count * (count**2 - 1))

    def of_rows(self, first: int, count: int) -> Floats:
        """Return the times of `count` rows from row `first` on."""
        rows = np.arange(first, first + count) - (self._count - 1) / 2
        return np.asarray(self._first + self._sum / self._count + rows * self.interval, np.float64)

    def misfits(self, printed: Floats, fitted: Floats, before: float) -> Indices:
        """Return the rows where the printed time steps back, or too far from the fitted one."""
        steps = np.diff(printed, prepend=before if np.isfinite(before) else printed[0])
        slack = self.interval * (2 + MAX_FIT_ERROR * self._count)
        is_far = np.abs(printed - steps / 2 - fitted) > steps + slack
        return np.flatnonzero((steps < 0) | ((steps > 0) & is_far))
