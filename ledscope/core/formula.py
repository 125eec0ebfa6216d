"""Evaluates a chip's current formula, for every output, on registers that may be unknown."""

from __future__ import annotations

from typing import NamedTuple

from ledscope.core.registers import Registers
from ledscope.core.table import Term


class Factor(NamedTuple):
    """One term of the peak current, for one output."""

    value: float | None
    presumed: tuple[str, ...]


class Blinking(NamedTuple):
    hz: float | None
    duty: float | None


class Setup(NamedTuple):
    """All that decides the outputs but the PWM values. The lists have an item an output."""

    peaks: list[float | None]
    peak_presumed: list[tuple[str, ...]]
    duty_presumed: list[tuple[str, ...]]
    dc: list[int]  # the indices of the outputs held fully on
    bits: int
    bits_known: bool
    blinks: list[Blinking | None]
    pwm_hz: float | None
    sdb: int | None
    presumes: bool  # anything, for any output
    blockers: list[tuple[str, ...]]  # the gates that are closed and the factors that are zero


def factors(term: Term, registers: Registers) -> list[Factor]:
    rows = list(zip(*map(registers.codes, term.signals)))
    by_row = {row: _factor(term, row) for row in set(rows)}
    return [by_row[row] for row in rows]


def _factor(term: Term, row: tuple[int | None, ...]) -> Factor:
    unseen = tuple(name for name, code in zip(term.signals, row) if code is None)
    if unseen and term.presumed is None:
        return Factor(None, ())
    presumed = term.presumed or []
    total = sum(presumed[n] if code is None else code for n, code in enumerate(row))
    return Factor(term.factors[total], unseen)


def _product(row: tuple[Factor, ...]) -> Factor:
    peak = 1.0
    presumed: tuple[str, ...] = ()
    known = True
    for value, names in row:
        if value == 0:
            return Factor(0.0, ())  # whatever the others are
        if value is None:
            known = False
        else:
            peak *= value
            presumed += names
    return Factor(peak, presumed) if known else Factor(None, ())


def _pwm_frequency(registers: Registers) -> float | None:
    frequency = registers.chip.frequency
    return frequency.hz.get(tuple(map(registers.code, frequency.signals))) if frequency else None


def _blinks(registers: Registers) -> list[Blinking | None]:
    chip = registers.chip
    blink = chip.blink
    if blink is None:
        return [None] * chip.outputs
    divider, on_time = registers.code(blink.divider), registers.code(blink.on_time)
    rhythm = Blinking(
        None if divider is None else blink.base_hz / (divider + 1),
        None if on_time is None else on_time / 256,
    )
    return [rhythm if code else None for code in registers.codes(blink.enable)]


def set_up(registers: Registers, sdb: int | None) -> Setup:
    chip = registers.chip
    columns = [factors(term, registers) for term in chip.peak]
    columns.append([Factor(0.0 if sdb == 0 else 1.0, ())] * chip.outputs)
    names = [term.name for term in chip.peak] + ["SDB"]
    rows = list(zip(*columns))
    products = [_product(row) for row in rows]
    duty = chip.duty
    resolution = 0
    unseen: tuple[str, ...] = ()
    if duty.resolution:
        code = registers.code(duty.resolution)
        resolution = chip.default(chip.places[duty.resolution][0]) if code is None else code
        unseen = (duty.resolution,) if code is None else ()
    dc, duty_presumed = [], [unseen] * chip.outputs
    if duty.dc:
        for index, code in enumerate(registers.codes(duty.dc)):
            if code or (code is None and chip.default(chip.places[duty.dc][index])):
                dc.append(index)
                duty_presumed[index] = ()
            if code is None:
                duty_presumed[index] += (duty.dc,)
    return Setup(
        [product.value for product in products],
        [product.presumed for product in products],
        duty_presumed,
        dc,
        duty.bits[resolution],
        not unseen,
        _blinks(registers),
        _pwm_frequency(registers),
        sdb,
        any(duty_presumed) or any(product.presumed for product in products),
        [tuple(name for name, f in zip(names, row) if f.value == 0) for row in rows],
    )
