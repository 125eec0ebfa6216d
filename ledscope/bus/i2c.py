"""Decodes I2C. Bit 0 of the levels is SCL and bit 1 is SDA."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
from ledscope.core.transfer import READ, UNANSWERED, UNFINISHED, WRITE, Stall, Transfer

SCL, SDA = 1, 2
LINE_HELD_LOW = {0: "SCL", SDA: "SCL", SCL: "SDA", SCL | SDA: ""}  # by the levels in a stall
CLOCKS_PER_BYTE = 9  # with the acknowledge
MIN_STALL_S = 0.035  # SMBus gives up after this long
MAX_STALLS = 1000  # that are kept; bounds the memory


def conditions(levels: Levels) -> Indices:
    """Return the indices of the STARTs and STOPs, where SDA moves while SCL stays high.

    SDA moving in the same sample as SCL is data, since it changes while SCL is low.
    """
    now, changed = levels[1:], levels[1:] ^ levels[:-1]
    found: Indices = np.flatnonzero((changed == SDA) & (now & SCL != 0)) + 1
    # On an idle bus, both lines falling within one sample can only be a START.
    after_stops = found[(levels[found] == SCL | SDA) & (found + 1 < len(levels))] + 1
    inferred = after_stops[levels[after_stops] == 0]
    return np.sort(np.concatenate([found, inferred])) if len(inferred) else found


@dataclass(slots=True)
class _OpenTransfer:
    """A transfer from its START on. Times are in ticks, and `data` begins with the address."""

    start: int
    start_setup: int
    bus_free: int
    inferred: bool  # SCL and SDA fell at once, so it counts only if it ends on a whole byte
    start_hold: int = NEVER
    stall: tuple[int, int, int] = (0, 0, 0)  # its longest: ticks, first tick and levels
    clock: Sequence[int] = ()  # the shortest of each span of `_clock_timing`
    data: bytes = b""
    nacks: bytes = b""  # 1 or 0 for each byte


class _Stretches(NamedTuple):
    """What one piece holds, with a list entry for each stretch between two conditions."""

    data: bytes  # of all stretches together
    nacks: bytes
    byte_counts: list[int]
    spare_bits: list[int]  # clocks after the last whole byte
    clocks: list[list[int]]  # the shortest of each span of `_clock_timing`
    first_falls: list[int]  # the tick of the first fall of SCL
    stalls: dict[int, tuple[int, int, int]]  # only for stretches that have one


def _clock_timing(
    ticks: Ticks, levels: Levels, edges: Indices, bounds: Indices, continued: bool
) -> tuple[list[list[int]], list[int]]:
    """Return each stretch's shortest period, low, high and data set-up time, and its first fall.

    `continued` is whether the first stretch goes on from bytes of the piece before.
    """
    phase = int(levels[0]) & SCL
    rises = edges[phase::2]
    spans = clock_spans(ticks, edges, phase, bounds[int(continued) : -1])
    rise_ticks, earlier = ticks[rises], rises - 1
    spans.append((rise_ticks - ticks[earlier]) * (levels[rises] ^ levels[earlier] == SCL))
    first = np.minimum(bounds[:-1], len(rises) - 1)
    first_falls = (rise_ticks[first] - spans[1][first]).tolist() if len(rises) else []
    return shortest(spans, bounds), first_falls


class I2cDecoder:
    """Takes a bus's edges piece by piece, and measures each transfer's timing."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.idle_clocks = 0  # outside any transfer
        self.cut_addresses = 0  # transfers that were dropped for a broken START or address
        self.first_cut = 0  # the tick of the first of them
        self.stalls: list[Stall] = []
        self._stall_ticks = NEVER if clock.rate is None else int(MIN_STALL_S * clock.rate)
        self._carry = Carry()
        self._open: _OpenTransfer | None = None
        self._last_stop: int | None = None
        self._spare_bits = 0

    def horizon(self, until: int) -> int:
        """Return a tick before which no transfer that is yet to come starts."""
        return until if self._open is None else self._open.start

    def feed(self, ticks: Ticks, levels: Levels) -> list[Stamped]:
        """Decode more edges, and return the transfers that they complete."""
        if not len(ticks):
            return []
        if not len(self._carry.ticks):  # after a gap, the capture goes on
            self.stalls = [stall._replace(final=False) for stall in self.stalls]
        ticks, levels = self._carry.extend(ticks, levels)
        edges = clock_edges(levels)
        rises = edges[int(levels[0]) & SCL :: 2]
        marks = conditions(levels)
        if ticks[0] == self._last_stop and len(levels) > 1 and levels[1] == 0:
            marks = np.concatenate([[1], marks])  # the inferred START after a carried STOP
        bounds = np.concatenate([[0], np.searchsorted(rises, marks), [len(rises)]])
        is_open = np.concatenate([[self._open is not None], levels[marks] & SDA == 0])
        counts = np.diff(bounds)
        words = counts // CLOCKS_PER_BYTE * is_open
        self.idle_clocks += int(counts[~is_open].sum())

        bits = levels[rises] >> 1
        starts = word_starts(bounds[:-1], words, CLOCKS_PER_BYTE)
        continued = self._open is not None and bool(self._open.data)
        stretches = _Stretches(
            gather(bits, starts),
            bits[starts + 8].tobytes(),
            words.tolist(),
            (counts % CLOCKS_PER_BYTE).tolist(),
            *_clock_timing(ticks, levels, edges, bounds, continued),
            self._stalls_by_stretch(ticks, levels, marks),
        )
        done = self._transfers(stretches, ticks, levels, marks)

        self._spare_bits = stretches.spare_bits[-1]
        if self._open is None:
            self._carry.keep_from(len(ticks) - 1)
        elif words[-1]:
            self._carry.keep_from(int(rises[starts[-1] + 8]))
        else:
            self._carry.keep_from(int(marks[-1]) if len(marks) else 0)
        return done

    def _transfers(
        self, stretches: _Stretches, ticks: Ticks, levels: Levels, marks: Indices
    ) -> list[Stamped]:
        """Apply each stretch and the condition after it; return the transfers that end."""
        data, nacks, byte_counts, spare, clocks, first_falls, stalls = stretches
        leads = ticks[marks] - ticks[marks - 1]
        following = zip(ticks[marks].tolist(), leads.tolist(), levels[marks].tolist(), strict=True)
        done: list[Stamped] = []
        offset = 0
        for n, condition in enumerate([*following, None]):
            current = self._open
            if current is not None:
                if n in stalls:
                    current.stall = max(current.stall, stalls[n])
                if byte_counts[n] or spare[n]:
                    if not current.data:
                        current.start_hold = first_falls[n] - current.start
                    end, least = offset + byte_counts[n], clocks[n]
                    current.data += data[offset:end]
                    current.nacks += nacks[offset:end]
                    current.clock = list(map(min, current.clock, least)) if current.clock else least
                    offset = end
            if condition:
                self._apply_condition(done, condition, spare[n])
        return done

    def _stalls_by_stretch(
        self, ticks: Ticks, levels: Levels, marks: Indices
    ) -> dict[int, tuple[int, int, int]]:
        """Return the length, first tick and levels of the longest stall in each stretch."""
        lengths = np.diff(ticks)
        found = np.flatnonzero(lengths > self._stall_ticks)
        found = found[np.argsort(lengths[found])]
        stretches = np.searchsorted(marks, found, side="right").tolist()
        facts = (each[found].tolist() for each in (lengths, ticks, levels))
        return dict(zip(stretches, zip(*facts, strict=True), strict=True))

    def _note_stall(self, current: _OpenTransfer, until: int) -> None:
        """Keep a transfer's longest stall. It is final if it lasts until the tick `until`."""
        (length, first, levels), rate = current.stall, self.clock.rate
        final = first + length == until
        if rate and length > self._stall_ticks and (final or len(self.stalls) < MAX_STALLS):
            line = LINE_HELD_LOW[levels]
            self.stalls.append(
                Stall(first / rate, length / rate, current.data[0] >> 1, line, final)
            )

    def _apply_condition(
        self, done: list[Stamped], condition: tuple[int, int, int], spare: int
    ) -> None:
        """End the open transfer into `done`, and open another if the condition is a START.

        `condition` is its tick, the time since the last edge, and the levels. `spare` is the clocks
        since the last whole byte, of which one belongs to the condition.
        """
        tick, lead, levels = condition
        current, start = self._open, not levels & SDA
        if current is not None and current.data and (spare == 1 or not current.inferred):
            stray = spare - 1 if spare else 0
            done.append(self._transfer(current, tick, NEVER if start else lead, stray, ""))
        elif current is not None and (spare > 1 or current.data):
            if not self.cut_addresses:
                self.first_cut = current.start
            self.cut_addresses += 1
        if not start:
            self._open, self._last_stop = None, tick
        elif current is not None:
            self._open = _OpenTransfer(tick, lead, NEVER, not levels)
        else:
            bus_free = NEVER if self._last_stop is None else tick - self._last_stop
            self._open = _OpenTransfer(tick, NEVER, bus_free, not levels)

    def finish(self, until: int) -> list[Stamped]:
        """Return the transfer that the end or a gap cuts, with any last byte that has 8 bits."""
        current, carry = self._open, self._carry
        self._open, self._carry, self._last_stop = None, Carry(), None
        if current is None or current.inferred:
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
        self, done: _OpenTransfer, end: int, stop_setup: int, stray: int, partial: str
    ) -> Stamped:
        """Return a transfer that ends at the tick `end`, with its timing."""
        if done.stall[0]:
            self._note_stall(done, end if partial else NEVER)
        reading = done.data[0] & 1
        answered = done.nacks[:1] if reading else done.nacks  # in a read, the controller answers
        refused = tuple(n for n, nack in enumerate(answered) if nack) if 1 in answered else ()
        clock = done.clock or (NEVER,) * 4
        timing = (*clock, done.start_hold, done.start_setup, stop_setup, done.bus_free)
        fields = (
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
            "",
        )
        return done.start, tuple.__new__(Transfer, fields)  # twice as fast as Transfer(*fields)
