"""Parses whole blocks of text as arrays, for the fast paths."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ledscope.bus.clocked import Indices
from ledscope.bus.edges import Ticks

Characters = NDArray[np.uint8]
ZERO = np.uint8(ord("0"))
MAX_DIGITS = 18  # that an int64 always holds


def by_length(
    data: Characters, starts: Indices, lengths: Indices
) -> Iterator[tuple[Indices, Characters]]:
    """Yield, for each length, the indices of the spans that have it and their characters.

    The characters are a matrix with a row for each position and a column for each span.
    """
    for length in np.flatnonzero(np.bincount(lengths)).tolist():
        which = np.flatnonzero(lengths == length)
        spans = np.ndarray(len(data) - length + 1, f"V{length}", data, strides=(1,))[starts[which]]
        yield which, spans.view(np.uint8).reshape(-1, length).T.copy()


def number(digits: Iterable[Characters], count: int) -> Ticks:
    """Return `count` numbers from the values of their digits, the highest place first."""
    total = np.zeros(count, np.int64)
    for place in digits:
        total *= 10
        total += place
    return total
