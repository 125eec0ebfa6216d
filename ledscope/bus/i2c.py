"""Decodes I2C. Bit 0 of the levels is SCL and bit 1 is SDA."""

from __future__ import annotations

from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.bus.clocked import (
    NEVER,
    Carry,
    Clock,
    Indices,
    Stamped,
    clock_edges,
    clock_spans,
    gather,
    pieces_of,
    shortest,
    stamped_transfers,
    word_starts,
)
from ledscope.bus.edges import Levels, Ticks
from ledscope.core.transfer import MEASURES, READ, UNANSWERED, UNFINISHED, WRITE, Stall

Flags = NDArray[np.bool_]

SCL, SDA = 1, 2
START_HOLD = [name for name, _ in MEASURES["i2c"]].index("start_hold")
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


class _Stretches(NamedTuple):
    """What lies between each condition and the next, in an array entry each. Times are in ticks.

    A stretch that begins with a START is a transfer, whose data begins with the address.
    """

    is_transfer: Flags
    starts: Ticks
    inferred: Flags  # SCL and SDA fell at once, so it counts only if it ends on a whole byte
    sizes: Indices  # in whole bytes
    timing: Ticks  # a row for each of MEASURES
    stalls: dict[int, tuple[int, int, int]]  # the longest of any: ticks, first tick and levels
    data: bytes  # of all the stretches together
    nacks: bytes  # 1 or 0 for each byte

    def last(self) -> _Stretches:
        """Only the last, which the next piece goes on with."""
        index, first = len(self.starts) - 1, len(self.data) - int(self.sizes[-1])
        return _Stretches(
            self.is_transfer[index:],
            self.starts[index:],
            self.inferred[index:],
            self.sizes[index:],
            self.timing[:, index:],
            {0: self.stalls[index]} if index in self.stalls else {},
            self.data[first:],
            self.nacks[first:],
        )


def _idle() -> _Stretches:
    """A bus with no open transfer, and no STOP to measure from."""
    no, timing = np.zeros(1, bool), np.full((len(MEASURES["i2c"]), 1), NEVER)
    return _Stretches(no, np.array([-NEVER]), no, np.zeros(1, np.intp), timing, {}, b"", b"")


def _clock_timing(
    ticks: Ticks, levels: Levels, edges: Indices, bounds: Indices, continued: bool
) -> tuple[Ticks, Ticks]:
    """Return each stretch's shortest period, low, high and data set-up time, and its first fall.

    `continued` is whether the first stretch goes on from bytes of the piece before.
    """
    phase = int(levels[0]) & SCL
    rises, spans = clock_spans(ticks, edges, phase, bounds[int(continued) : -1])
    earlier = edges[phase::2] - 1
    setups = rises - ticks.take(earlier)
    setups[(levels[1:] ^ levels[:-1]).take(earlier) != SCL] = 0  # SDA moved in the same sample
    first = np.minimum(bounds[:-1], len(rises) - 1)
    first_falls = rises[first] - spans[1][first] if len(rises) else first
    return shortest([*spans, setups], bounds), first_falls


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
        self._open = _idle()  # the stretch since the last condition
        self._spare_bits = 0

    def horizon(self, until: int) -> int:
        """Return a tick before which no transfer that is yet to come starts."""
        return int(self._open.starts[0]) if self._open.is_transfer[0] else until

    def feed(self, ticks: Ticks, levels: Levels) -> list[Stamped]:
        """Decode more edges, and return the transfers that they complete."""
        if not len(ticks):
            return []
        if not len(self._carry.ticks):  # after a gap, the capture goes on
            self.stalls = [stall._replace(final=False) for stall in self.stalls]
        ticks, levels = self._carry.extend(ticks, levels)
        edges = clock_edges(levels)
        rises = edges[int(levels[0]) & SCL :: 2].copy()  # or each use would have to copy it
        marks = conditions(levels)
        earlier = self._open
        follows_a_stop = not earlier.is_transfer[0] and ticks[0] == earlier.starts[0]
        if follows_a_stop and len(levels) > 1 and levels[1] == 0:
            marks = np.concatenate([[1], marks])  # the inferred START after a carried STOP
        bounds = np.concatenate([[0], np.searchsorted(rises, marks), [len(rises)]])
        is_transfer = np.concatenate([earlier.is_transfer, levels[marks] & SDA == 0])
        counts = np.diff(bounds)
        sizes, spare = counts // CLOCKS_PER_BYTE * is_transfer, counts % CLOCKS_PER_BYTE
        self.idle_clocks += int(counts[~is_transfer].sum())

        bits = levels.take(rises) >> 1
        firsts = word_starts(bounds[:-1], sizes, CLOCKS_PER_BYTE)
        starts = np.concatenate([earlier.starts, ticks[marks]])
        clock, first_falls = _clock_timing(ticks, levels, edges, bounds, bool(earlier.data))
        holds = np.where(counts > 0, first_falls - starts, NEVER)
        timing = np.vstack([clock, holds, *_condition_timing(ticks, marks, starts, is_transfer)])
        if earlier.data:
            timing[START_HOLD, 0] = NEVER
        timing[:, 0] = np.minimum(timing[:, 0], earlier.timing[:, 0])
        stalls = self._stalls_by_stretch(ticks, levels, marks)
        if earlier.stalls:
            stalls[0] = max(earlier.stalls[0], stalls.get(0, (0, 0, 0)))
        stretches = _Stretches(
            is_transfer,
            starts,
            np.concatenate([earlier.inferred, levels[marks] == 0]),
            np.concatenate([earlier.sizes + sizes[:1], sizes[1:]]),
            timing,
            stalls,
            earlier.data + gather(bits, firsts),
            earlier.nacks + bits[firsts + 8].tobytes(),
        )

        self._open, self._spare_bits = stretches.last(), int(spare[-1])
        if not is_transfer[-1]:
            self._carry.keep_from(len(ticks) - 1)
        elif sizes[-1]:
            self._carry.keep_from(int(rises[firsts[-1] + 8]))
        else:
            self._carry.keep_from(int(marks[-1]) if len(marks) else 0)
        return self._ended(stretches, spare[:-1]) if len(marks) else []

    def _ended(self, stretches: _Stretches, spare: Indices) -> list[Stamped]:
        """Return the transfers among all stretches but the last, and count the broken ones.

        `spare` is the clocks after each one's last whole byte. One belongs to the next condition.
        """
        is_transfer, has_data = stretches.is_transfer[:-1], stretches.sizes[:-1] > 0
        is_whole = has_data & ((spare == 1) | ~stretches.inferred[:-1])
        broken = np.flatnonzero(is_transfer & ~is_whole & (has_data | (spare > 1)))
        if len(broken) and not self.cut_addresses:
            self.first_cut = int(stretches.starts[broken[0]])
        self.cut_addresses += len(broken)
        chosen = np.flatnonzero(is_whole)
        stray_bits = np.maximum(spare[chosen] - 1, 0).tolist()
        return self._transfers(stretches, chosen, stretches.starts[chosen + 1], stray_bits, "")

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

    def _note_stall(self, stall: tuple[int, int, int], target: int, until: int) -> None:
        """Keep a transfer's longest stall. It is final if it lasts until the tick `until`."""
        (length, first, levels), rate = stall, self.clock.rate
        final = first + length == until
        if rate and (final or len(self.stalls) < MAX_STALLS):
            line = LINE_HELD_LOW[levels]
            self.stalls.append(Stall(first / rate, length / rate, target, line, final))

    def finish(self, until: int) -> list[Stamped]:
        """Return the transfer that the end or a gap cuts, with any last byte that has 8 bits."""
        current, carry = self._open, self._carry
        self._open, self._carry = _idle(), Carry()
        if not current.is_transfer[0] or current.inferred[0]:
            return []
        last, partial = int(carry.ticks[-1]), UNFINISHED
        if until - last > self._stall_ticks:
            current.stalls[0] = (until - last, last, int(carry.levels[-1]))
        if self._spare_bits == 8:
            levels = carry.levels
            rises = clock_edges(levels)[int(levels[0]) & SCL :: 2]
            data = current.data + np.packbits(levels[rises] >> 1).tobytes()
            current = current._replace(data=data, sizes=np.array([len(data)]))
            partial = UNANSWERED
        chosen = np.flatnonzero(current.sizes)
        return self._transfers(current, chosen, np.full(len(chosen), until), [0], partial)

    def _transfers(
        self, stretches: _Stretches, chosen: Indices, ends: Ticks, stray: list[int], partial: str
    ) -> list[Stamped]:
        """Return the `chosen` stretches as transfers that end at these ticks."""
        stops = np.cumsum(stretches.sizes)[chosen]
        firsts = stops - stretches.sizes[chosen]
        addresses = np.frombuffer(stretches.data, np.uint8)[firsts]
        targets, reading = (addresses >> 1).tolist(), addresses & 1
        for index in sorted(stretches.stalls):
            n = int(np.searchsorted(chosen, index))
            if n < len(chosen) and chosen[n] == index:
                until = int(ends[n]) if partial else NEVER
                self._note_stall(stretches.stalls[index], targets[n], until)
        answered = np.where(reading, firsts + 1, stops)  # in a read, the controller answers data
        return stamped_transfers(
            self.clock,
            stretches.starts[chosen],
            ends,
            stretches.timing[:, chosen],
            kind=map((WRITE, READ).__getitem__, reading.tolist()),
            target=targets,
            data=pieces_of(stretches.data, firsts + 1, stops),
            refused=_refusals(stretches.nacks, firsts, answered),
            partial=repeat(partial),
            stray_bits=stray,
        )


def _condition_timing(
    ticks: Ticks, marks: Indices, starts: Ticks, is_transfer: Flags
) -> tuple[Ticks, Ticks, Ticks]:
    """Return each stretch's repeated START set-up, STOP set-up and bus free times."""
    leads, never = ticks[marks] - ticks[marks - 1], np.array([NEVER])
    follows_one, precedes_one = is_transfer[:-1], is_transfer[1:]
    start_setup = np.where(follows_one, leads, NEVER)
    stop_setup = np.where(precedes_one, NEVER, leads)
    bus_free = np.where(follows_one | (starts[:-1] == -NEVER), NEVER, np.diff(starts))
    return np.append(never, start_setup), np.append(stop_setup, never), np.append(never, bus_free)


def _refusals(nacks: bytes, firsts: Indices, stops: Indices) -> list[tuple[int, ...]]:
    """Return the positions of the NACKs in each range of bytes."""
    refused: list[tuple[int, ...]] = [()] * len(firsts)
    positions = np.flatnonzero(np.frombuffer(nacks, np.uint8))
    lows, highs = np.searchsorted(positions, firsts), np.searchsorted(positions, stops)
    for n in np.flatnonzero(highs > lows).tolist():
        refused[n] = tuple((positions[lows[n] : highs[n]] - firsts[n]).tolist())
    return refused
