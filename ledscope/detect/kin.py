"""Tells apart the parts that share an address and most of a register map."""

from __future__ import annotations

from ledscope.core.chip import Block
from ledscope.detect.fit import FILL, Fit

HOPELESS = 0.75  # the share of misfits at which an address is foreign


def remaining(fits: list[Fit]) -> list[Fit]:
    """The chips that the traffic leaves open. Relatives count only if no other part fits."""
    for relatives in (False, True):
        group = [fit for fit in fits if fit.chip.relative == relatives]
        if any(fit.convincing for fit in group):
            group = [f for f in group if f.convincing or f.misfits <= HOPELESS * f.transfers]
            return [fit for fit in group if not any(_beats(o, fit) for o in group)] or group
    return []


def _beats(one: Fit, other: Fit) -> bool:
    """Only if nothing speaks for the other."""
    return _speaks_for(one, other) and not _speaks_for(other, one) and not _only_in(other, one)


def _speaks_for(one: Fit, other: Fit) -> bool:
    own = _only_in(one, other)
    if any(not _is_fill(one, a, held) for held in _pictures(one) for a in own if held.get(a)):
        return True
    return any(_has_its_shape(one, other, block) for block in one.chip.blocks if block.per_output)


def _pictures(fit: Fit) -> list[dict[int, int]]:
    return fit.pictures + [fit.held]


def _only_in(one: Fit, other: Fit) -> list[int]:
    """The addresses given data that only this chip of the two has."""
    return [a for a in one.given if a in one.chip.registers and a not in other.chip.registers]


def _is_fill(fit: Fit, address: int, held: dict[int, int]) -> bool:
    """A loop that gives every address the same value says nothing of where the gaps are."""
    width = fit.chip.registers[address].block.width
    stride = 2 if width > 1 else 1
    same = 1
    for step in (stride, -stride):
        beside = address + step
        while held.get(beside) == held[address]:
            same, beside = same + 1, beside + step
    return same >= FILL


def _has_its_shape(one: Fit, other: Fit, block: Block) -> bool:
    """The block was written whole, and what only the other chip has there was left out."""
    own = {register.address for register in block.registers}
    rival = other.chip.block_around(block.first)
    extra = {register.address for register in rival.registers} - own if rival else set()
    for held in _pictures(one) if extra else ():
        if own.issubset(held) and not any(map(held.get, extra)):
            lit = {r.output for r in block.registers if held[r.address]}
            if not extra.issubset(held) or len(lit) == one.chip.outputs:
                return True
    return False
