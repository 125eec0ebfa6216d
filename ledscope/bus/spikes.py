"""Removes pulses too short for a chip to see, such as the ringing of a slow edge."""

from __future__ import annotations

import numpy as np

from ledscope.bus.edges import Levels, Ticks, changes_only

CLOCK = 1
MAX_HELD_EDGES = 1 << 20  # bounds the memory for a line that never settles


class SpikeFilter:
    """Edges of one line that are at most `width` ticks apart become one edge, or none.

    Bit 0 is the clock. Its falls keep their first tick and every other edge its last, so that
    ringing never moves a data edge into the clock's high time.
    """

    def __init__(self, width: int, lines: int) -> None:
        self.width = width
        self.lines = lines
        self.removed = 0  # pulses
        self.harmful = 0  # those on the clock, or on another line while the clock was high
        self.first_harmful: int | None = None
        self._ticks: Ticks = np.zeros(0, np.int64)
        self._levels: Levels = np.zeros(0, np.uint8)
        self._settled: int | None = None  # the level before the held edges

    def horizon(self, until: int) -> int:
        """Return the tick of the first edge that is held back, else `until`."""
        return int(self._ticks[0]) if len(self._ticks) else until

    def finish(self) -> tuple[Ticks, Levels]:
        """Return the edges held back. Any that follow open with a starting state."""
        held = self.feed(np.zeros(0, np.int64), np.zeros(0, np.uint8), None)
        self._settled = None
        return held

    def feed(self, ticks: Ticks, levels: Levels, until: int | None) -> tuple[Ticks, Levels]:
        """Return more edges filtered, but for any that a later one may cancel.

        Nothing else changes before the tick `until`, which is None at the end.
        """
        if not self.width:
            return ticks, levels
        if self._settled is None:
            if not len(ticks):
                return ticks, levels
            self._settled = int(levels[0])
            rest = self.feed(ticks[1:], levels[1:], until)
            return np.concatenate([ticks[:1], rest[0]]), np.concatenate([levels[:1], rest[1]])
        if len(self._ticks):
            ticks = np.concatenate([self._ticks, ticks])
            levels = np.concatenate([self._levels, levels])
        close = np.diff(ticks) <= self.width
        ready = self._count_settled(ticks, close, until)
        self._ticks, self._levels = ticks[ready:], levels[ready:]
        ticks, levels, close = ticks[:ready], levels[:ready], close[: max(ready - 1, 0)]
        if not ready:
            return ticks, levels
        before, self._settled = self._settled, int(levels[-1])
        if not close.any():
            return ticks, levels
        changed = levels ^ np.concatenate([np.array([before], np.uint8), levels[:-1]])
        same_line = (changed[1:] & changed[:-1]) != 0
        if not (close & same_line).any() and not (close[1:] & close[:-1]).any():
            return ticks, levels
        return changes_only(ticks, self._clean(ticks, levels, changed, before), before)

    def _count_settled(self, ticks: Ticks, close: Levels, until: int | None) -> int:
        """Return how many of the edges no later one can cancel."""
        if until is None or not 0 < len(ticks) < MAX_HELD_EDGES or until - ticks[-1] > self.width:
            return len(ticks)
        apart = np.flatnonzero(~close)
        return int(apart[-1]) + 1 if len(apart) else 0

    def _clean(self, ticks: Ticks, levels: Levels, changed: Levels, before: int) -> Levels:
        """Return the levels with each burst of close edges cut to one or none, and count them."""
        flips = np.zeros(len(ticks), np.uint8)
        for line in range(self.lines):
            mask = 1 << line
            at = np.flatnonzero(changed & mask)
            if not len(at):
                continue
            first = np.flatnonzero(np.concatenate([[True], np.diff(ticks[at]) > self.width]))
            last = np.concatenate([first[1:], [len(at)]]) - 1
            pulses = (last - first + 1) // 2
            self.removed += int(pulses.sum())
            harmful = (pulses > 0) & ((mask == CLOCK) | (levels[at[first]] & CLOCK != 0))
            if harmful.any():
                self.harmful += int(pulses[harmful].sum())
                tick = int(ticks[at[first[harmful][0]]])
                self.first_harmful = (
                    tick if self.first_harmful is None else min(tick, self.first_harmful)
                )
            falls = (mask == CLOCK) & (levels[at[last]] & CLOCK == 0)
            survivors = np.where(falls, first, last)[(last - first) % 2 == 0]
            flips[at[survivors]] |= mask
        cleaned: Levels = np.bitwise_xor.accumulate(flips) ^ np.uint8(before)
        return cleaned
