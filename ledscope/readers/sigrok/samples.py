"""Finds edges in samples as sigrok lays them out: little-endian, with a bit for each channel."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ledscope.bus.edges import Edges, Levels, level_type, pick

MAX_EDGES = 1 << 18  # a block with more is searched in parts, to bound memory


def find_edges(blocks: Iterable[bytes], unit: int, bits: Sequence[int]) -> Iterator[Edges]:
    """Yield the edges of the channels `bits`. Each block holds whole samples of `unit` bytes."""
    start, last = 0, None
    for block in blocks:
        samples, positions = _relevant(block, unit, bits)
        moved = np.empty(len(samples), bool)
        moved[0] = last is None or samples[0] != last
        np.not_equal(samples[1:], samples[:-1], out=moved[1:])
        last = samples[-1]
        step = len(samples) if np.count_nonzero(moved) <= MAX_EDGES else MAX_EDGES
        for offset in range(0, len(samples), step):
            at = np.flatnonzero(moved[offset : offset + step]).astype(np.int64, copy=False)
            levels = pick(samples[offset:].take(at), positions)
            at += start + offset
            yield Edges(at, levels, start + min(offset + step, len(samples)))
        start += len(samples)
        del block, samples, moved  # so that the next block takes their place in memory


def _relevant(block: bytes, unit: int, bits: Sequence[int]) -> tuple[Levels, Sequence[int]]:
    """Return the samples with every other channel cleared, and where the wanted bits are."""
    if unit in (1, 2, 4, 8):
        samples = np.frombuffer(block, f"<u{unit}")
        return samples & samples.dtype.type(sum(1 << bit for bit in set(bits))), bits
    rows = np.frombuffer(block, np.uint8).reshape(-1, unit)
    packed = np.zeros(len(rows), level_type(len(bits)))
    for position, bit in enumerate(bits):
        level = rows[:, bit // 8] >> bit % 8 & 1
        packed |= level.astype(packed.dtype) << packed.dtype.type(position)
    return packed, range(len(bits))
