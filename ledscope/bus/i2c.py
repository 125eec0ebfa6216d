"""Decodes I2C. Bit 0 of the levels is SCL and bit 1 is SDA."""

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
from ledscope.core.measures import Stall
from ledscope.core.transfer import READ, UNANSWERED, UNFINISHED, WRITE, Transfer

SCL, SDA = 1, 2
BITS = 9  # with the acknowledge
STALL = 0.035  # seconds; SMBus gives up after this long
MOST_STALLS = 1000


def conditions(levels: Levels) -> Indices:
    """The entries at which SDA moves while SCL stays high: a START if it fell, else a STOP.

    SDA moving in the same sample as SCL is data, since it changes while SCL is low.
    """
    now, changed = levels[1:], levels[1:] ^ levels[:-1]
    found: Indices = np.flatnonzero((changed == SDA) & (now & SCL != 0)) + 1
    # On an idle bus, both lines falling within one sample can only be a START.
    after_stops = found[(levels[found] == SCL | SDA) & (found + 1 < len(levels))] + 1
    hurried = after_stops[levels[after_stops] == 0]
    return np.sort(np.concatenate([found, hurried])) if len(hurried) else found


@dataclass(slots=True)
class _Open:
    start: int
    start_setup: int
    bus_free: int
    start_hold: int = NEVER
    stall: tuple[int, int, int] = (0, 0, 0)  # its longest: ticks, first tick and levels
    hurried: bool = False  # its START was inferred, so it counts only if it ends on a whole byte
    clock: Sequence[int] = ()
    data: bytes = b""
    nacks: bytes = b""


class I2cDecoder:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.idle_clocks = 0  # outside any transfer
        self.cut_addresses: list[int] = [0, 0]  # how many, and the tick of the first
        self.stalls: list[Stall] = []
        self._stall_ticks = NEVER if clock.rate is None else int(STALL * clock.rate)
        self._carry = Carry()
        self._open: _Open | None = None
        self._last_stop: int | None = None
        self._spare_bits = 0

    def horizon(self, until: int) -> int:
        """No transfer that is yet to come starts before this tick."""
        return until if self._open is None else self._open.start

    def feed(self, ticks: Ticks, levels: Levels) -> list[Stamped]:
        if not len(ticks):
            return []
        if not len(self._carry.ticks):  # after a gap, the capture goes on
            self.stalls = [stall._replace(final=False) for stall in self.stalls]
        ticks, levels = self._carry.extend(ticks, levels)
        edges = clock_edges(levels)
        phase = int(levels[0]) & SCL
        rises = edges[phase::2]
        marks = conditions(levels)
        if ticks[0] == self._last_stop and len(levels) > 1 and levels[1] == 0:
            marks = np.concatenate([[1], marks])  # the hurried START after a carried STOP
        bounds = np.concatenate([[0], np.searchsorted(rises, marks), [len(rises)]])
        is_open = np.concatenate([[self._open is not None], levels[marks] & SDA == 0])
        counts = np.diff(bounds)
        words = counts // BITS * is_open
        self.idle_clocks += int(counts[~is_open].sum())

        at_rise = levels[rises]
        bits = at_rise >> 1
        starts = word_starts(bounds[:-1], words, BITS)
        data, nacks = gather(bits, starts), bits[starts + 8].tobytes()

        continued = self._open is not None and bool(self._open.data)
        spans = clock_spans(ticks, edges, phase, bounds[int(continued) : -1])
        rise_ticks, earlier = ticks[rises], rises - 1
        spans.append((rise_ticks - ticks[earlier]) * (at_rise ^ levels[earlier] == SCL))
        first = np.minimum(bounds[:-1], len(rises) - 1)
        first_falls = (rise_ticks[first] - spans[1][first]).tolist() if len(rises) else []

        done: list[Stamped] = []
        mark_ticks, leads = ticks[marks].tolist(), (ticks[marks] - ticks[marks - 1]).tolist()
        opens, spare = is_open.tolist(), (counts % BITS).tolist()
        hurried = (levels[marks] == 0).tolist()
        stalls = self._stalls_by_stretch(ticks, levels, marks)
        offset = 0
        for n, (count, least) in enumerate(
            zip(words.tolist(), shortest(spans, bounds), strict=True)
        ):
            current = self._open
            if current is not None and n in stalls:
                current.stall = max(current.stall, stalls[n])
            if current is not None and (count or spare[n]):
                if not current.data:
                    current.start_hold = first_falls[n] - current.start
                current.data += data[offset : offset + count]
                current.nacks += nacks[offset : offset + count]
                current.clock = list(map(min, current.clock, least)) if current.clock else least
                offset += count
            if n < len(mark_ticks):
                self._condition(done, mark_ticks[n], leads[n], opens[n + 1], spare[n])
                if self._open is not None:
                    self._open.hurried = hurried[n]

        self._spare_bits = spare[-1]
        if self._open is None:
            self._carry.keep_from(len(ticks) - 1)
        elif words[-1]:
            self._carry.keep_from(int(rises[starts[-1] + 8]))
        else:
            self._carry.keep_from(int(marks[-1]) if len(marks) else 0)
        return done

    def _stalls_by_stretch(
        self, ticks: Ticks, levels: Levels, marks: Indices
    ) -> dict[int, tuple[int, int, int]]:
        """The longest in each stretch between two conditions."""
        lengths = np.diff(ticks)
        found = np.flatnonzero(lengths > self._stall_ticks)
        found = found[np.argsort(lengths[found])]
        stretches = np.searchsorted(marks, found, side="right").tolist()
        facts = (each[found].tolist() for each in (lengths, ticks, levels))
        return dict(zip(stretches, zip(*facts, strict=True), strict=True))

    def _note_stall(self, current: _Open, until: int) -> None:
        (length, first, levels), rate = current.stall, self.clock.rate
        final = first + length == until
        if rate and length > self._stall_ticks and (final or len(self.stalls) < MOST_STALLS):
            line = "SCL" if not levels & SCL else "" if levels & SDA else "SDA"
            self.stalls.append(
                Stall(first / rate, length / rate, current.data[0] >> 1, line, final)
            )

    def _condition(
        self, done: list[Stamped], tick: int, lead: int, start: bool, spare: int
    ) -> None:
        """`lead` is the time since the last edge. One spare clock belongs to the condition."""
        current = self._open
        if current is not None and current.data and (spare == 1 or not current.hurried):
            stray = max(spare - 1, 0)
            done.append(self._transfer(current, tick, NEVER if start else lead, stray, ""))
        elif current is not None and (spare > 1 or current.data):
            count, first = self.cut_addresses
            self.cut_addresses = [count + 1, first if count else current.start]
        if not start:
            self._open, self._last_stop = None, tick
        elif current is not None:
            self._open = _Open(tick, lead, NEVER)
        else:
            self._open = _Open(
                tick, NEVER, NEVER if self._last_stop is None else tick - self._last_stop
            )

    def finish(self, until: int) -> list[Stamped]:
        """The transfer that the end of the capture cuts, with a last byte that has all its bits."""
        current, carry = self._open, self._carry
        self._open, self._carry, self._last_stop = None, Carry(), None
        if current is None or current.hurried:
            return []
        last, partial = int(carry.ticks[-1]), UNFINISHED
        if until - last > self._stall_ticks:
            current.stall = (until - last, last, int(carry.levels[-1]))
        if self._spare_bits == 8:
            levels = carry.levels
            rises = clock_edges(levels)[int(levels[0]) & SCL :: 2]
            current.data += np.packbits(levels[rises] >> 1).tobytes()
            partial = UNANSWERED
        return [self._transfer(current, until, NEVER, 0, partial)] if current.data else []

    def _transfer(
        self, done: _Open, end: int, stop_setup: int, stray: int, partial: str
    ) -> Stamped:
        if done.stall[0]:
            self._note_stall(done, end if partial else NEVER)
        reading = done.data[0] & 1
        answered = done.nacks[:1] if reading else done.nacks  # in a read, the controller answers
        refused = tuple(n for n, nack in enumerate(answered) if nack) if 1 in answered else ()
        clock = done.clock or (NEVER,) * 4
        timing = (*clock, done.start_hold, done.start_setup, stop_setup, done.bus_free)
        return done.start, Transfer(
            READ if reading else WRITE,
            done.data[0] >> 1,
            done.data[1:],
            self.clock.time(done.start),
            self.clock.time(end),
            None,
            refused,
            partial,
            0,
            stray,
            self.clock.timing(timing),
        )
