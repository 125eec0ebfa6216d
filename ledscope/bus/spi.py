"""Decodes SPI for one chip select. The level bits are SCK, MOSI, MISO and CS, from bit 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ledscope.bus.clocked import (
    NEVER,
    Carry,
    Clock,
    Indices,
    Stamped,
    clock_edges,
    clock_spans,
    gather,
    shortest,
    word_starts,
)
from ledscope.bus.edges import Levels, Ticks
from ledscope.bus.wiring import SpiWiring
from ledscope.core.transfer import HEADLESS, SPI, UNFINISHED, Transfer

SCK, MOSI, MISO, CS = 1, 2, 4, 8


@dataclass(slots=True)
class _OpenFrame:
    """A frame from the edge of its chip select on. Times are in ticks."""

    start: int
    deselect: int = NEVER  # how long chip select was released before it
    headless: bool = False  # it began before the capture
    select_setup: int = NEVER
    last_clock: int | None = None
    clock: Sequence[int] = ()  # the shortest period, low time and high time
    mosi: bytes = b""
    miso: bytes = b""


class SpiDecoder:
    """Takes the edges piece by piece, and measures each frame's timing."""

    def __init__(self, clock: Clock, wiring: SpiWiring, number: int) -> None:
        self.clock = clock
        self.wiring = wiring
        self.number = number
        self._rising = wiring.mode in (0, 3)
        self._carry = Carry()
        self._open: _OpenFrame | None = None
        self._released: int | None = None

    def horizon(self, until: int) -> int:
        """Return a tick before which no frame that is yet to come starts."""
        return until if self._open is None else self._open.start

    def feed(self, ticks: Ticks, levels: Levels) -> list[Stamped]:
        """Decode more edges, and return the frames that they complete."""
        if not len(ticks):
            return []
        if self.wiring.select_high:
            levels = levels ^ np.uint8(CS)
        if not len(self._carry.ticks) and not levels[0] & CS:
            self._open = _OpenFrame(int(ticks[0]), headless=True)
        ticks, levels = self._carry.extend(ticks, levels)
        edges = clock_edges(levels)
        phase = int(bool(levels[0] & SCK) == self._rising)
        samples = edges[phase::2]
        marks = np.flatnonzero((levels[1:] ^ levels[:-1]) & CS != 0) + 1
        is_open = np.concatenate([[self._open is not None], levels[marks] & CS == 0])
        # A clock edge in the same sample as either edge of CS belongs to the frame.
        inner = np.searchsorted(samples, marks + ~is_open[1:])
        bounds = np.concatenate([[0], np.maximum.accumulate(inner), [len(samples)]])
        counts = np.diff(bounds)
        words = counts // 8 * is_open
        starts = word_starts(bounds[:-1], words, 8)
        sampled = levels[samples]
        mosi = gather(sampled & MOSI, starts, self.wiring.lsb_first)
        miso = b""
        if self.wiring.miso is not None:
            miso = gather(sampled & MISO, starts, self.wiring.lsb_first)

        least = self._clock_timing(ticks, edges, phase, bounds)
        off_idle = levels[marks] & SCK != (self.wiring.mode or 0) >> 1
        selects = list(zip(ticks[marks].tolist(), off_idle.tolist(), strict=True))
        done = self._frames(ticks[samples], bounds, selects, least, mosi, miso)

        # Carry over the edges that are in no whole byte yet.
        if self._open is None:
            self._carry.keep_from(len(ticks) - 1)
        elif words[-1]:
            self._carry.keep_from(int(samples[starts[-1] + 7]))
        elif len(marks):
            self._carry.keep_from(int(marks[-1]))
            if counts[-1] and samples[bounds[-2]] == marks[-1]:
                self._repeat_first_clock()
        else:
            self._carry.keep_from(0)
        return done

    def _clock_timing(
        self, ticks: Ticks, edges: Indices, phase: int, bounds: Indices
    ) -> list[list[int]]:
        """Return the shortest period, low time and high time in each stretch of bits."""
        continued = self._open is not None and bool(self._open.mosi)
        fresh = bounds[1:-1] if continued else bounds[:-1]
        _, (period, latest, before) = clock_spans(ticks, edges, phase, fresh)
        latest[fresh[fresh < len(latest)]] = NEVER  # the idle time before a frame is no pulse
        low, high = (latest, before) if self._rising else (before, latest)
        rows: list[list[int]] = shortest([period, low, high], bounds).T.tolist()
        return rows

    def _repeat_first_clock(self) -> None:
        """Put back a clock edge that shares its sample with the carried edge of chip select.

        The first carried entry is only a starting state, so the edge would be lost.
        """
        carry = self._carry
        carry.ticks = np.concatenate([carry.ticks[:1], carry.ticks])
        carry.levels = np.concatenate([carry.levels[:1] ^ np.uint8(SCK), carry.levels])

    def _frames(
        self,
        clocks: Ticks,
        bounds: Indices,
        marks: list[tuple[int, bool]],
        least: list[list[int]],
        mosi: bytes,
        miso: bytes,
    ) -> list[Stamped]:
        """Apply each stretch of bits and the edge of chip select after it; return what ends.

        `marks` has each such edge's tick, and whether the clock was then off its idle level.
        """
        padded = np.concatenate([clocks, [0]])
        firsts, lasts = padded[bounds[:-1]].tolist(), padded[bounds[1:] - 1].tolist()
        done: list[Stamped] = []
        offset = 0
        for n, bits in enumerate(np.diff(bounds).tolist()):
            current = self._open
            if current is not None and bits:
                if not current.mosi and not current.headless:
                    current.select_setup = firsts[n] - current.start
                end = offset + bits // 8
                current.mosi += mosi[offset:end]
                current.miso += miso[offset:end]
                current.clock = (
                    list(map(min, current.clock, least[n])) if current.clock else least[n]
                )
                current.last_clock, offset = lasts[n], end
            if n == len(marks):
                break
            self._apply_select(done, *marks[n], bits % 8)
        return done

    def _apply_select(self, done: list[Stamped], tick: int, off_idle: bool, stray: int) -> None:
        """Open a frame at an edge of chip select, or end the open one into `done`."""
        current = self._open
        if current is None:
            deselect = NEVER if self._released is None else tick - self._released
            self._open = _OpenFrame(tick, deselect)
            return
        if stray == 1 and (off_idle or current.last_clock == tick):
            stray = 0  # not a pulse: the controller letting go of the clock
        if current.mosi or stray:
            done.append(self._transfer(current, tick, stray, ""))
        self._open, self._released = None, tick

    def finish(self, until: int) -> list[Stamped]:
        """Return the frame that the end or a gap cuts."""
        current, self._open = self._open, None
        self._carry, self._released = Carry(), None
        return [self._transfer(current, until, 0, UNFINISHED)] if current and current.mosi else []

    def _transfer(self, done: _OpenFrame, end: int, stray: int, partial: str) -> Stamped:
        """Return a frame that ends at the tick `end`, with its timing."""
        hold = NEVER if partial or done.last_clock is None else end - done.last_clock
        timing = (*(done.clock or (NEVER,) * 3), done.select_setup, hold, done.deselect)
        return done.start, Transfer(
            SPI,
            self.number,
            done.mosi,
            self.clock.time(done.start),
            self.clock.time(end),
            None if self.wiring.miso is None else done.miso,
            (),
            HEADLESS if done.headless else partial,
            0,
            0 if done.headless else stray,
            () if done.headless else self.clock.timing(timing),
        )
