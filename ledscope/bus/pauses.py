"""Finds where transfers end when only the times of their bytes are known.

A spacing is the time from one byte to the next. Similar spacings form a band. The shortest band
lies inside transfers, and each longer one is judged by the pieces that cutting at it would leave.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

# Ratios of one spacing to a shorter one
FAINT_STEP = 1.06  # may be jitter, or an end that is barely longer than a byte
BAND_STEP = 1.2  # starts a new band
CLEAR_STEP = 1.5  # is no jitter
MAX_BAND_WIDTH = 2.0  # of a band that lies inside transfers
FAR_STEP = 12  # is too long for a wait inside a transfer

# Shares of the cuts that a band would make
MIN_INSIDE_SHARE = 0.9  # leave a lone byte or split a known transfer: the band is inside transfers
MIN_USUAL_SHARE = 0.7  # leave a length that recurs, as real ends do
MAX_ODD_SHARE = 0.4  # may leave a lone byte or split a known transfer, if the band is of ends

LOOKAHEAD_BYTES = 1 << 14  # that the spacings are learnt from; bounds the memory
MIN_BYTES_OF_TWO = 4  # fewer cannot be two transfers of a register and a value


class Pauses(NamedTuple):
    """The limits that tell spacings inside transfers from those between them."""

    inside: float  # the longest spacing of two bytes in one transfer
    between: float  # the shortest across the end of a transfer

    def ends_transfer(self, spacing: float) -> bool | None:
        """Return whether a transfer ends at this spacing, or None if it is near neither limit."""
        if spacing <= self.inside:
            return False
        if spacing >= min(self.between, FAR_STEP * self.inside):
            return True
        if spacing < BAND_STEP * self.inside:
            return False
        return True if BAND_STEP * spacing >= self.between else None


class _Band(NamedTuple):
    """The least and the greatest of a run of similar spacings."""

    low: float
    high: float


class _Cuts(NamedTuple):
    """What cutting at one band would leave, each as a share of its cuts."""

    lone: float  # a byte by itself, as when a register is sent apart from its values
    halved: float  # two rare pieces that add up to a common transfer, as an interrupt leaves
    usual: float  # a piece of a length that occurs again


def find_pauses(
    spacings: Sequence[float], values: Sequence[int], min_end_ratio: float = 1.0
) -> Pauses | None:
    """Return the limits, or None if spacings inside transfers cannot be told from their ends.

    `spacings[n]` is from `values[n]` to the next, or infinite where a transfer is known to end. An
    end takes at least `min_end_ratio` times the shortest spacing.
    """
    ordered = sorted(spacing for spacing in spacings if spacing < inf)
    if not ordered:
        return Pauses(0.0, 0.0)
    if ordered[0] <= 0:
        return None
    min_end = min_end_ratio * ordered[0]
    shortest, *longer = _bands(ordered, BAND_STEP, min_end)
    inside = shortest.high
    is_wide = inside > MAX_BAND_WIDTH * ordered[len(ordered) // 20]  # but for a few short outliers
    if is_wide or _hides_ends(spacings, values, [s for s in ordered if s <= inside], min_end):
        return None
    for band in longer:
        cuts, is_longest = _try_cuts(spacings, values, band), band == longer[-1]
        if not _lies_inside(band, cuts, inside, is_longest):
            return Pauses(inside, band.low) if _marks_ends(band, cuts, inside, is_longest) else None
        inside = band.high
    is_one_transfer = len(values) < MIN_BYTES_OF_TWO or inside < min_end
    return Pauses(inside, inf) if is_one_transfer else None


def _surely_marks_ends(band: _Band, cuts: _Cuts, inside: float, is_longest: bool) -> bool:
    """Return whether a band is the longest, far above `inside`, and splits no known transfer."""
    return is_longest and band.low >= FAR_STEP * inside and not cuts.halved


def _lies_inside(band: _Band, cuts: _Cuts, inside: float, is_longest: bool) -> bool:
    """Return whether a band is a wait inside transfers: after the register, or an interrupt."""
    if _surely_marks_ends(band, cuts, inside, is_longest):
        return False
    is_narrow = band.high <= MAX_BAND_WIDTH * band.low
    return is_narrow and max(cuts.lone, cuts.halved) >= MIN_INSIDE_SHARE


def _marks_ends(band: _Band, cuts: _Cuts, inside: float, is_longest: bool) -> bool:
    """Return whether a band stands apart from `inside`, and leaves pieces like real transfers."""
    if _surely_marks_ends(band, cuts, inside, is_longest):
        return True
    stands_apart = band.low >= CLEAR_STEP * inside or band.high <= BAND_STEP * band.low
    is_likely = is_longest or band.low >= FAR_STEP * inside or cuts.usual >= MIN_USUAL_SHARE
    return stands_apart and is_likely and cuts.lone < MAX_ODD_SHARE and not cuts.halved


def _bands(ordered: list[float], step: float, min_end: float) -> list[_Band]:
    """Split sorted spacings where one is over `step` times the last, but not below `min_end`."""
    bands, low = [], ordered[0]
    for last, spacing in pairwise(ordered):
        if spacing >= min_end and spacing > step * last:
            bands.append(_Band(low, last))
            low = spacing
    return [*bands, _Band(low, ordered[-1])]


def _hides_ends(
    spacings: Sequence[float], values: Sequence[int], short: list[float], min_end: float
) -> bool:
    """Return whether the longest of the `short` spacings recur as ends would.

    They are then too close to the others to cut at, and too regular to ignore.
    """
    band = _bands(short, FAINT_STEP, min_end)[-1]
    shorter = sum(each < band.low for each in spacings)
    longer = sum(each > band.high for each in spacings)
    count = len(spacings) - shorter - longer
    if not max(longer / 2, 1) < count < shorter / 3:
        return False
    cuts = _try_cuts(spacings, values, band)
    return cuts.usual >= MIN_USUAL_SHARE and max(cuts.lone, cuts.halved) < MAX_ODD_SHARE


def _try_cuts(spacings: Sequence[float], values: Sequence[int], band: _Band) -> _Cuts:
    """Cut at this band and all longer ones, and judge the pieces beside this band's cuts."""
    starts = [0, *(n for n, spacing in enumerate(spacings, 1) if spacing >= band.low), len(values)]
    pieces = [(values[start], end - start) for start, end in pairwise(starts)]  # register, length
    shapes, lengths = Counter(pieces), Counter(length for _, length in pieces)
    sides = [
        pair
        for pair, start in zip(pairwise(pieces), starts[1:], strict=False)
        if spacings[start - 1] <= band.high
    ]
    lone = halved = usual = 0
    for before, after in sides:
        (register, first_length), (_, second_length) = before, after
        whole = (register, first_length + second_length)
        lone += first_length == 1
        halved += shapes[whole] > 2 * max(shapes[before], shapes[after])
        usual += lengths[first_length] > 1 or lengths[second_length] > 1
    return _Cuts(lone / len(sides), halved / len(sides), usual / len(sides))
