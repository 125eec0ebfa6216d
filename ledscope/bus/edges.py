"""Digital signals as the moments at which they change."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]
Levels = NDArray[Any]  # unsigned integers, a bit a channel

MAX_PIECE_EDGES = 1 << 17  # bounds the memory that decoding takes


class Lost(NamedTuple):
    """Ticks for which the file has no data."""

    begin: int
    end: int
    cause: str


class Edges(NamedTuple):
    """A piece of a capture. The first entry of the first piece is the starting state."""

    ticks: Ticks
    levels: Levels
    until: int  # nothing else changes before this tick
    lost: tuple[Lost, ...] = ()  # each comes no later than the first edge after it


class Toggles(NamedTuple):
    """A piece of one channel: its level from each tick on."""

    ticks: Ticks
    levels: NDArray[np.uint8]
    until: int
    lost: tuple[Lost, ...] = ()


def level_type(channels: int) -> np.dtype[Any]:
    """Return the smallest type that has a bit for each channel."""
    return np.min_scalar_type((1 << channels) - 1)


def pick(levels: Levels, bits: Sequence[int | None]) -> Levels:
    """Return levels whose bit n is bit `bits[n]` of the given ones. None reads as 0."""
    dtype = level_type(len(bits))
    first = bits[0] if bits else None
    if first is not None and list(bits) == list(range(first, first + len(bits))):  # as most are
        shifted = levels >> levels.dtype.type(first) if first else levels
        masked: Levels = shifted & levels.dtype.type((1 << len(bits)) - 1)
        return masked.astype(dtype, copy=False)
    picked = np.zeros(len(levels), dtype)
    for position, bit in enumerate(bits):
        if bit is not None:
            is_high = levels & levels.dtype.type(1 << bit) != 0
            picked |= is_high.view(np.uint8).astype(dtype, copy=False) * dtype.type(1 << position)
    return picked


def changes_only(ticks: Ticks, levels: Levels, before: int | None) -> tuple[Ticks, Levels]:
    """Return the entries that differ from the level before them."""
    if not len(levels):
        return ticks, levels
    keep = np.empty(len(levels), bool)
    keep[0] = before is None or int(levels[0]) != before
    np.not_equal(levels[1:], levels[:-1], out=keep[1:])
    if keep.all():
        return ticks, levels
    kept = np.flatnonzero(keep)
    return ticks[kept], levels[kept]


def bounded(pieces: Iterable[Edges], size: int = MAX_PIECE_EDGES) -> Iterator[Edges]:
    """Yield the same edges, in pieces of at most `size`."""
    for ticks, levels, until, lost in pieces:
        start = 0
        while len(ticks) - start > size:
            end = start + size
            yield Edges(ticks[start:end], levels[start:end], int(ticks[end]), lost)
            start, lost = end, ()
        yield Edges(ticks[start:], levels[start:], until, lost)


def joined(pieces: Sequence[Edges]) -> Edges:
    """Return consecutive pieces as one."""
    ticks = np.concatenate([piece.ticks for piece in pieces])
    levels = np.concatenate([piece.levels for piece in pieces])
    return Edges(*changes_only(ticks, levels, None), pieces[-1].until)


def merge(channels: Sequence[Iterator[Toggles]]) -> Iterator[Edges]:
    """Yield the edges of channels that are stored apart, reading each only as far as the others."""
    dtype = level_type(len(channels))
    held = {bit: toggles for bit, each in enumerate(channels) if (toggles := next(each, None))}
    state = [int(held[bit].levels[0]) if bit in held else 0 for bit in range(len(channels))]
    while held:
        behind = min(held, key=lambda bit: held[bit].until)
        until = held[behind].until
        lost = tuple(gap for toggles in held.values() for gap in toggles.lost)
        counts = {bit: int(np.searchsorted(held[bit].ticks, until)) for bit in held}
        counts[behind] = len(held[behind].ticks)
        ticks = np.concatenate([held[bit].ticks[:count] for bit, count in counts.items()])
        ticks.sort(kind="stable")
        ticks = changes_only(ticks, ticks, None)[0]
        levels = np.zeros(len(ticks), dtype)
        for bit in range(len(channels)):
            track = np.array([state[bit]], np.uint8)
            position: Any = 0
            if bit in held:
                own, count = held[bit], counts[bit]
                track = np.concatenate([track, own.levels[:count]])
                position = np.searchsorted(own.ticks[:count], ticks, side="right")
                held[bit] = Toggles(own.ticks[count:], own.levels[count:], own.until)
                state[bit] = int(track[-1])
            levels |= (track.astype(dtype) * dtype.type(1 << bit))[position]
        yield Edges(ticks, levels, until, lost)
        following = next(channels[behind], None)
        if following is None:
            del held[behind]
        else:
            held[behind] = following
