"""What I2C and SPI share: bits taken at clock edges, cut into stretches by other edges."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import repeat
from math import inf, nan
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.bus.edges import Levels, Ticks
from ledscope.core.transfer import Shutdown, Transfer

Indices = NDArray[np.intp]
Stamped = tuple[int, Transfer | Shutdown]  # with its starting tick

NEVER = 1 << 62  # ticks: longer than any span, so it stands for one that was not measured
MAX_CARRIED_EDGES = 1 << 16  # bounds the memory while the clock stands still


class Clock(NamedTuple):
    """Converts ticks to seconds. Without a rate there are no times."""

    rate: float | None

    def time(self, tick: int) -> float | None:
        return None if self.rate is None else tick / self.rate

    def timing(self, ticks: Sequence[int]) -> tuple[float, ...]:
        """Return spans in seconds, with infinity for those that were not measured."""
        return () if self.rate is None else _seconds(tuple(ticks), self.rate)


@lru_cache(maxsize=1024)  # a controller's timing repeats
def _seconds(ticks: tuple[int, ...], rate: float) -> tuple[float, ...]:
    return tuple([n / rate if n < NEVER else inf for n in ticks])


class Carry:
    """The edges from the last whole byte on, which the next piece is appended to."""

    def __init__(self) -> None:
        self.ticks: Ticks = np.zeros(0, np.int64)
        self.levels: Levels = np.zeros(0, np.uint8)

    def extend(self, ticks: Ticks, levels: Levels) -> tuple[Ticks, Levels]:
        """Append a piece, and return all that is carried."""
        self.ticks = np.concatenate([self.ticks, ticks])
        self.levels = np.concatenate([self.levels, levels])
        return self.ticks, self.levels

    def keep_from(self, index: int) -> None:
        """Drop the entries before `index`."""
        ticks, levels = self.ticks[index:], self.levels[index:]
        if len(ticks) > MAX_CARRIED_EDGES:  # data that toggles under a stopped clock means nothing
            clocks = (levels[1:] ^ levels[:-1]) & 1 != 0
            keep = np.concatenate([[True], clocks]) | np.concatenate([clocks, [True]])
            ticks, levels = ticks[keep], levels[keep]
        self.ticks, self.levels = ticks.copy(), levels.copy()


def clock_edges(levels: Levels) -> Indices:
    """Return the indices of the entries at which bit 0 changes."""
    found: Indices = np.flatnonzero(((levels[1:] ^ levels[:-1]) & 1).view(bool))
    found += 1
    return found


def median(values: NDArray[Any]) -> float:
    """As numpy's, which would import all of numpy.ma. It is NaN for no values."""
    middle = np.sort(values)[(len(values) - 1) // 2 : len(values) // 2 + 1]
    return float(middle.mean()) if len(middle) else nan


def word_starts(first_bits: Indices, words: Indices, size: int) -> Indices:
    """Return the first bit of every word, given each stretch's first bit and number of words."""
    before = np.cumsum(words) - words
    starts: Indices = np.repeat(first_bits - size * before, words) + size * np.arange(words.sum())
    return starts


def gather(bits: NDArray[Any], starts: Indices, lsb_first: bool = False) -> bytes:
    """Return the byte that begins at each start."""
    if not len(starts):
        return b""
    order: Literal["little", "big"] = "little" if lsb_first else "big"
    packed = np.append(np.packbits(bits, bitorder=order), np.uint8(0)).astype(np.uint16)
    first, second, shift = packed.take(starts >> 3), packed.take((starts >> 3) + 1), starts & 7
    words = (second << 8 | first) >> shift if lsb_first else (first << 8 | second) >> 8 - shift
    return bytes(words.astype(np.uint8))


def clock_spans(
    ticks: Ticks, edges: Indices, phase: int, fresh: Indices
) -> tuple[Ticks, list[Ticks]]:
    """Return the tick of each of `edges[phase::2]`, and the period and two half periods up to it.

    The later half period comes first. The clock before the bits in `fresh` belongs to another
    stretch, so it is not measured.
    """
    times = np.empty(len(edges) + 2, np.int64)
    times[:2] = ticks[0]
    ticks.take(edges, out=times[2:], mode="clip")  # the default mode would copy them twice
    now = times[phase + 2 :: 2]
    previous = times[phase + 1 :: 2][: len(now)]
    earlier = times[phase::2][: len(now)]
    period, latest, before = now - earlier, now - previous, previous - earlier
    fresh = fresh[fresh < len(now)]
    period[fresh] = before[fresh] = NEVER
    return now, [period, latest, before]


def shortest(spans: list[Ticks], bounds: Indices) -> Ticks:
    """Return a row for each kind of span, with its least in each stretch between `bounds`."""
    least = np.full((len(spans), len(bounds) - 1), NEVER, np.int64)
    filled = np.flatnonzero(np.diff(bounds))
    if len(filled):
        for row, values in zip(least, spans, strict=True):
            row[filled] = np.minimum.reduceat(values, bounds[filled])
    return least


def pieces_of(data: bytes, starts: Indices, ends: Indices) -> list[bytes]:
    return list(map(data.__getitem__, map(slice, starts.tolist(), ends.tolist())))


def stamped_transfers(
    clock: Clock, starts: Ticks, ends: Ticks, timing: Ticks, **fields: Iterable[object]
) -> list[Stamped]:
    """Return transfers from columns of their fields. `timing` has a row for each measure.

    A field that is not given has its default.
    """
    if clock.rate is not None:
        seconds = np.where(timing < NEVER, timing / clock.rate, inf)
        fields["time"], fields["end"] = (starts / clock.rate).tolist(), (ends / clock.rate).tolist()
        fields["timing"] = zip(*seconds.tolist(), strict=True)
    defaults = Transfer._field_defaults
    columns = [
        fields[name] if name in fields else repeat(defaults[name]) for name in Transfer._fields
    ]
    transfers = map(tuple.__new__, repeat(Transfer), zip(*columns, strict=False))
    return list(zip(starts.tolist(), transfers, strict=True))
