"""Tells apart the parts that share an address and most of a register map."""

from __future__ import annotations

from functools import lru_cache

from ledscope.core.chip import Chip
from ledscope.detect.fit import Fit

HOPELESS = 0.75  # the share of misfits at which an address is foreign
FILL = 8  # neighbouring outputs with one value are a loop over addresses, gaps included
FEWEST_UNEQUAL = 3  # outputs whose two sinks differ


def remaining(fits: list[Fit]) -> list[Fit]:
    """The chips that the traffic leaves open.

    Relatives count only if no other part fits, and a rare part only if it beats its kin.
    """
    for relatives in (False, True):
        group = [fit for fit in fits if fit.chip.relative == relatives]
        if any(fit.convincing and not fit.chip.rare for fit in group) or any(
            fit.convincing and fit.strength > 1 for fit in group
        ):
            unbeaten = plausible(group)
            common = [fit for fit in unbeaten if not fit.chip.rare]
            return common or [max(unbeaten, key=lambda fit: fit.chip.outputs)]
    return []


def plausible(group: list[Fit]) -> list[Fit]:
    convinced = [fit for fit in group if fit.convincing]
    group = [
        fit
        for fit in group
        if fit.convincing
        or (fit.misfits <= HOPELESS * fit.transfers and any(_are_kin(fit, o) for o in convinced))
    ]
    return [fit for fit in group if not any(_beats(other, fit) for other in group)] or group


def _are_kin(one: Fit, other: Fit) -> bool:
    """They are woken in the same place."""
    a, b = (fit.chip.places[fit.chip.peak[0].signals[0]][0].address for fit in (one, other))
    return a == b and not one.chip.rare


def _beats(one: Fit, other: Fit) -> bool:
    """Only if nothing speaks for the other."""
    if one is other or not _speaks_for(one, other) or _speaks_for(other, one):
        return False
    return one.chip.rare or other.chip.rare or not _only_in(other, one)


def _speaks_for(one: Fit, other: Fit) -> bool:
    own = _only_in(one, other)
    if any(not _is_fill(one, key, held) for held in _pictures(one) for key in own if held.get(key)):
        return True
    names = {block.name for block in one.chip.blocks if block.per_output}
    return (
        any(_has_page(one, page) and not _has_page(other, page) for page in one.pages)
        or any(_has_its_shape(one, other, name) for name in names)
        or _takes_more(one, other)
        or (_has_unequal_sinks(other) and one.chip.outputs == 2 * other.chip.outputs)
    )


def _has_page(fit: Fit, page: int) -> bool:
    return fit.chip.pages is not None and page in fit.chip.pages.names


def _pictures(fit: Fit) -> list[dict[int, int]]:
    return fit.pictures + [fit.held]


def _only_in(one: Fit, other: Fit) -> list[int]:
    """The keys given data that only this chip of the two has."""
    own = [key for key in one.given if key in one.chip.writable and key not in other.chip.registers]
    # What a part known only from drivers has beside its outputs is not known.
    return own if other.chip.documented else [k for k in own if one.chip.registers[k].output]


def _is_fill(fit: Fit, key: int, held: dict[int, int]) -> bool:
    """A loop that gives every address the same value says nothing of where the gaps are."""
    block = fit.chip.registers[key].block
    stride = 2 if block.width > 1 and block.latch is not None else 1
    same = 1
    for step in (stride, -stride):
        beside = key + step
        while held.get(beside) == held[key] and same < FILL:
            same, beside = same + 1, beside + step
    return same >= FILL


@lru_cache(maxsize=256)
def _keys(chip: Chip, name: str) -> set[int]:
    return {key for key, r in chip.registers.items() if r.block.name == name and not r.block.frame}


def _has_its_shape(one: Fit, other: Fit, name: str) -> bool:
    """The block was written whole, and what only the other chip has there was left out."""
    own = _keys(one.chip, name)
    extra = _keys(other.chip, name) - own
    if not extra or not own & _keys(other.chip, name) or (one.chip.matrix and one.frames < 2):
        return False
    for held in _pictures(one):
        if (
            own.issubset(held)
            and not any(map(other.held.get, extra))
            and not any(map(held.get, extra))
        ):
            lit = {one.chip.registers[key].output for key in own if held[key]}
            if extra.isdisjoint(other.held) or len(lit) == one.chip.outputs:
                return True
            if not extra.issubset(other.held) and not one.chip.rare:
                return True
    return False


def _takes_more(one: Fit, other: Fit) -> bool:
    """A value that means something only to this chip of the two. All ones say nothing."""
    for key, values in other.odd.items():
        register = one.chip.writable.get(key)
        takes = register and register.output and key not in one.odd
        if register and takes and any(value != register.layout.stored for value in values):
            return True
    is_twin = (
        one.chip.outputs == other.chip.outputs and one.chip.documented and other.chip.documented
    )
    return is_twin and _frequency(one) is not None and _frequency(other) is None


def _frequency(fit: Fit) -> float | None:
    frequency = fit.chip.frequency
    if frequency is None:
        return None
    places = [fit.chip.places[signal][0] for signal in frequency.signals]
    return frequency.hz[tuple(field.code(fit.held.get(key, 0)) for key, field in places)]


def _has_unequal_sinks(fit: Fit) -> bool:
    """Drivers give both sinks of an output the same PWM."""
    words = fit.chip.duty.words
    if len(words) < 2:
        return False
    places = [list(zip(*[fit.chip.places[signal] for signal in word])) for word in words]
    for held in _pictures(fit):
        values = [
            [[held.get(p.address, 0) for p in word] for word in pair] for pair in zip(*places)
        ]
        lit = [pair for pair in values if any(map(any, pair))]
        unequal = sum(pair[0] != pair[1] for pair in lit)
        if unequal >= FEWEST_UNEQUAL and 2 * unequal > len(lit):
            return True
    return False


def renumbers(one: Chip, other: Chip) -> bool:
    """Whether some PWM register belongs to another output on the two."""
    return any(
        one.output_labels[one.registers[key].output - 1]
        != other.output_labels[other.registers[key].output - 1]
        for key in one.pwm_addresses & other.pwm_addresses
    )
