"""Turns one channel's volts into logic levels."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LEAST_SWING = 0.6  # volts
HIGH_IF_STILL = 0.9  # volts
HYSTERESIS = 0.12  # of the swing, to either side


class Threshold(NamedTuple):
    volts: float
    margin: float  # how far past it a line must go
    is_still: bool = False


def find_threshold(counts: Counter[float], given: float | None) -> Threshold:
    """Halfway between the two levels, each the median of the samples on its side."""
    volts = np.array(sorted(counts))
    below = np.cumsum([counts[each] for each in volts])

    def levels(middle: float) -> tuple[float, float]:
        split = below[max(int(np.searchsorted(volts, middle, side="right")) - 1, 0)]
        low, high = volts[np.searchsorted(below, [split / 2, (split + below[-1]) / 2])]
        return float(low), float(high)

    # Not from the extremes, which one spike would decide.
    rare = min(below[-1] // 100, 8)
    middle = float(volts[np.searchsorted(below, [rare + 1, below[-1] - rare])].mean())
    for _ in range(8):
        middle = sum(levels(middle)) / 2
    low, high = levels(middle)
    if given is not None:
        room = min(given - low, high - given) / 2
        return Threshold(given, max(min(HYSTERESIS * (high - low), room), 0.0))
    if high - low < LEAST_SWING:
        return Threshold(-np.inf if middle > HIGH_IF_STILL else np.inf, 0.0, is_still=True)
    return Threshold(middle, HYSTERESIS * (high - low))


def compare(volts: Floats, threshold: Threshold, before: bool | None) -> NDArray[np.bool_]:
    """With hysteresis: near the threshold, a line keeps its level."""
    high = volts > threshold.volts
    high = np.concatenate([high[:1] if before is None else [before], high])
    decided = np.concatenate([[True], np.abs(volts - threshold.volts) >= threshold.margin])
    held: NDArray[np.bool_] = high[np.maximum.accumulate(np.arange(len(high)) * decided)[1:]]
    return held
