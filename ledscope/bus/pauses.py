"""Finds where frames end when only the times of their bytes are known."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

APART = 1.2  # a spacing this many times the next shorter one is of another kind
FAINT, CLEAR = 1.06, 1.5  # steps that may be jitter, and that are not
NARROW = 2.0  # the most that the spacings of one kind inside frames may differ by
FAR = 12  # times the spacing inside frames
NEARLY_ALL, MOST, MANY = 0.9, 0.7, 0.4
LOOKAHEAD_BYTES = 1 << 14  # bytes that the spacings are learnt from
SHORTEST_FRAMES = 4  # bytes: fewer cannot be two frames of a register and a value


class Pauses(NamedTuple):
    inside: float  # the longest spacing of two bytes in one frame
    between: float  # the shortest across the end of a frame

    def ends_frame(self, spacing: float) -> bool | None:
        """None if it is like neither kind."""
        if spacing <= self.inside:
            return False
        if spacing >= min(self.between, FAR * self.inside):
            return True
        if spacing < APART * self.inside:
            return False
        return True if APART * spacing >= self.between else None


class _Cuts(NamedTuple):
    """Of the cuts that one kind of spacing would make, the share that leave…"""

    lone: float  # a byte by itself, as when a register is sent apart from its values
    halved: float  # two rare pieces that add up to a common frame, as an interrupt does
    usual: float  # a frame of a length that occurs again


def find_pauses(
    spacings: Sequence[float], values: Sequence[int], least: float = 1.0
) -> Pauses | None:
    """None if the spacings inside frames cannot be told from those between them.

    `spacings[n]` is from `values[n]` to the next, or infinite where a frame is known to end. The
    end of a frame takes at least `least` times the shortest spacing.
    """
    ordered = sorted(spacing for spacing in spacings if spacing < inf)
    if not ordered:
        return Pauses(0.0, 0.0)
    if ordered[0] <= 0:
        return None
    surely_inside = least * ordered[0]
    (shortest, inside), *longer = _kinds(ordered, APART, surely_inside)
    if inside > NARROW * ordered[len(ordered) // 20] or _hides_ends(
        spacings, values, _kinds([each for each in ordered if each <= inside], FAINT, surely_inside)
    ):
        return None
    for low, high in longer:
        cuts = _try_cuts(spacings, values, low, high)
        is_last, is_far = high == ordered[-1], low >= FAR * inside
        if is_last and is_far and not cuts.halved:
            return Pauses(inside, low)
        if high <= NARROW * low and max(cuts.lone, cuts.halved) >= NEARLY_ALL:
            inside = high
            continue
        stands_apart = low >= CLEAR * inside or high <= APART * low
        credible = stands_apart and (is_last or is_far or cuts.usual >= MOST)
        return Pauses(inside, low) if credible and cuts.lone < MANY and not cuts.halved else None
    is_one_frame = len(values) < SHORTEST_FRAMES or inside < least * shortest
    return Pauses(inside, inf) if is_one_frame else None


def _kinds(ordered: list[float], step: float, surely_inside: float) -> list[tuple[float, float]]:
    """The least and the greatest of each run of like spacings."""
    kinds = [(ordered[0], ordered[0])]
    for spacing in ordered:
        low, high = kinds[-1]
        if spacing >= surely_inside and spacing > step * high:
            kinds.append((spacing, spacing))
        else:
            kinds[-1] = (low, spacing)
    return kinds


def _hides_ends(
    spacings: Sequence[float], values: Sequence[int], kinds: list[tuple[float, float]]
) -> bool:
    """Whether the longest of the short spacings recur as ends would: too faintly to be sure of."""
    low, high = kinds[-1]
    shorter, longer = sum(each < low for each in spacings), sum(each > high for each in spacings)
    count = len(spacings) - shorter - longer
    if not max(longer / 2, 1) < count < shorter / 3:
        return False
    cuts = _try_cuts(spacings, values, low, high)
    return cuts.usual >= MOST and max(cuts.lone, cuts.halved) < MANY


def _try_cuts(spacings: Sequence[float], values: Sequence[int], low: float, high: float) -> _Cuts:
    starts = [0, *(n for n, spacing in enumerate(spacings, 1) if spacing >= low), len(values)]
    pieces = [(values[start], end - start) for start, end in pairwise(starts)]
    shapes, lengths = Counter(pieces), Counter(length for _, length in pieces)
    sides = [
        pair
        for pair, start in zip(pairwise(pieces), starts[1:], strict=False)
        if spacings[start - 1] <= high
    ]
    lone = halved = usual = 0
    for before, after in sides:
        lone += before[1] == 1
        halved += shapes[before[0], before[1] + after[1]] > 2 * max(shapes[before], shapes[after])
        usual += lengths[before[1]] > 1 or lengths[after[1]] > 1
    return _Cuts(lone / len(sides), halved / len(sides), usual / len(sides))
