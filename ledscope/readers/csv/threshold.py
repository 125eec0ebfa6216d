"""Turns one channel's volts into logic levels."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MIN_SWING_V = 0.6  # less is noise on a line that never moves
MIN_STILL_HIGH_V = 0.9  # such a line is high above this, which is half of a 1.8 V supply
HYSTERESIS = 0.12  # of the swing, to either side


class Threshold(NamedTuple):
    """Where one channel's low ends and its high begins."""

    volts: float
    margin: float  # how far past it a line must go
    is_still: bool = False


def find_threshold(counts: Counter[float], given: float | None) -> Threshold:
    """Return the `given` threshold, or that halfway between the channel's two levels.

    `counts` has the number of samples at each voltage. Each level is the median of the samples on
    its side.
    """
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
    if high - low < MIN_SWING_V:
        return Threshold(-np.inf if middle > MIN_STILL_HIGH_V else np.inf, 0.0, is_still=True)
    return Threshold(middle, HYSTERESIS * (high - low))


def compare(volts: Floats, threshold: Threshold, before: bool | None) -> NDArray[np.bool_]:
    """Return whether each sample is high. Near the threshold, a line keeps its level."""
    high = volts > threshold.volts
    high = np.concatenate([high[:1] if before is None else [before], high])
    decided = np.concatenate([[True], np.abs(volts - threshold.volts) >= threshold.margin])
    held: NDArray[np.bool_] = high[np.maximum.accumulate(np.arange(len(high)) * decided)[1:]]
    return held
