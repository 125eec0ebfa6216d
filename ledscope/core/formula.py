"""Evaluates a chip's current formula on registers that may be presumed or unknown.

This is where an unseen register is presumed, and where a presumption joins a product.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ledscope.core.chip import Chip
from ledscope.core.registers import Reading, Registers
from ledscope.core.table import Term

MOST_REMEMBERED = 1 << 14


class Factor(NamedTuple):
    """One term of the peak current, for one output."""

    name: str
    value: float | None
    presumed: tuple[str, ...] = ()
    codes: tuple[int | None, ...] = ()  # what is seen of it, if its value is unknown


class Blinking(NamedTuple):
    hz: float | None
    duty: float | None


class Shape(NamedTuple):
    """All that decides one output but its PWM value."""

    factors: tuple[Factor, ...]
    peak: float | None
    peak_presumed: tuple[str, ...]
    dc: bool  # held fully on
    duty_presumed: tuple[str, ...]
    blink: Blinking | None
    rhythm_presumed: tuple[str, ...]
    blockers: tuple[str, ...]  # the signals that keep it dark whatever its PWM
    sure_blockers: tuple[str, ...]  # those of them that are known


class Setup(NamedTuple):
    """All that decides the outputs but the PWM values. The lists have an item an output."""

    shapes: list[Shape]
    peaks: list[float | None]
    dc: list[int]  # the indices of the outputs held fully on
    bits: int
    bits_known: bool
    pwm_hz: float | None
    hz_presumed: tuple[str, ...]
    sdb: int | None
    presumes: bool  # anything, for any output
    blinks: bool  # any output


def joined(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    """Names of presumptions, each once and in order."""
    names = [name for group in groups for name in group]
    return tuple(sorted(set(names), key=names.index))


def _factor(term: Term, readings: list[Reading]) -> Factor:
    codes = tuple(code for code, _ in readings)
    if None in codes and term.presumed is None:
        return Factor(term.name, None, (), codes)
    likely = term.presumed or []
    value = term.factors[sum(likely[n] if code is None else code for n, code in enumerate(codes))]
    if value is None:
        return Factor(term.name, None, (), codes)
    pairs = zip(term.signals, readings)
    return Factor(
        term.name, value, joined((s,) if r.code is None else r.presumed for s, r in pairs)
    )


def _product(factors: tuple[Factor, ...]) -> tuple[float | None, tuple[str, ...]]:
    """A zero needs no other factor, so the surest one is all that it rests on."""
    zeros = [factor.presumed for factor in factors if factor.value == 0]
    if zeros:
        return 0.0, min(zeros, key=len)
    product = 1.0
    for factor in factors:
        if factor.value is None:
            return None, ()
        product *= factor.value
    return product, joined(factor.presumed for factor in factors)


class Formula:
    """Most outputs read alike, so each set of readings is worked out once."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self._shapes: dict[tuple[object, ...], Shape] = {}
        self._shared = [signal for signal in chip.shaping if chip.is_shared(signal)]
        self._own = [signal for signal in chip.shaping if not chip.is_shared(signal)]

    def set_up(self, registers: Registers, sdb: int | None) -> Setup:
        chip = self.chip
        shapes = self._shapes_of(range(chip.outputs), registers, sdb)
        resolution, unsure = 0, False
        if chip.duty.resolution:
            resolution, names = self._mode(
                chip.duty.resolution, registers.reading(chip.duty.resolution)
            )
            unsure = bool(names)
        clock = [registers.reading(s) for s in (chip.frequency.signals if chip.frequency else ())]
        hz = chip.frequency.hz.get(tuple(code for code, _ in clock)) if chip.frequency else None
        distinct = {id(shape): shape for shape in shapes}.values()
        return Setup(
            shapes,
            [shape.peak for shape in shapes],
            [index for index, shape in enumerate(shapes) if shape.dc],
            chip.duty.bits[resolution],
            not unsure,
            hz,
            joined(names for _, names in clock) if hz else (),
            sdb,
            any(s.peak_presumed or s.duty_presumed or s.rhythm_presumed for s in distinct),
            any(shape.blink for shape in distinct),
        )

    def _shapes_of(
        self, indices: Iterable[int], registers: Registers, sdb: int | None
    ) -> list[Shape]:
        if len(self._shapes) >= MOST_REMEMBERED:
            self._shapes.clear()
        shared = tuple(map(registers.reading, self._shared))
        shapes = []
        for index in indices:
            own = tuple([registers.reading(signal, index) for signal in self._own])
            key = (sdb == 0, shared, own)
            shape = self._shapes.get(key)
            if shape is None:
                readings = dict(zip(self._shared + self._own, shared + own))
                shape = self._shapes[key] = self._shape(readings, sdb)
            shapes.append(shape)
        return shapes

    def _mode(self, signal: str, reading: Reading) -> tuple[int, tuple[str, ...]]:
        """An unseen mode is presumed at its default."""
        if reading.code is None:
            return self.chip.default(self.chip.places[signal][0]), (signal,)
        return reading.code, reading.presumed

    def _shape(self, readings: dict[str, Reading], sdb: int | None) -> Shape:
        chip, duty = self.chip, self.chip.duty
        factors = tuple(_factor(term, [readings[s] for s in term.signals]) for term in chip.peak)
        factors += (Factor("SDB", float(sdb != 0)),)
        dc, duty_presumed = self._mode(duty.dc, readings[duty.dc]) if duty.dc else (0, ())
        if duty.resolution and not dc:
            duty_presumed = (
                self._mode(duty.resolution, readings[duty.resolution])[1] + duty_presumed
            )
        blink, rhythm_presumed = self._blink(readings)
        blockers = [(factor.name, factor.presumed) for factor in factors if factor.value == 0]
        if chip.blink and blink and blink.duty == 0:
            blockers.append((chip.blink.on_time, rhythm_presumed))
        peak, peak_presumed = _product(factors)
        return Shape(
            factors,
            peak,
            peak_presumed,
            bool(dc),
            joined([duty_presumed]),
            blink,
            rhythm_presumed,
            tuple(name for name, _ in blockers),
            tuple(name for name, presumed in blockers if not presumed),
        )

    def _blink(self, readings: dict[str, Reading]) -> tuple[Blinking | None, tuple[str, ...]]:
        blink = self.chip.blink
        if blink is None:
            return None, ()
        enabled, presumed = self._mode(blink.enable, readings[blink.enable])
        if not enabled:
            return None, presumed
        divider, on_time = readings[blink.divider], readings[blink.on_time]
        rhythm = Blinking(
            None if divider.code is None else blink.base_hz / (divider.code + 1),
            None if on_time.code is None else on_time.code / 256,
        )
        return rhythm, joined([presumed, divider.presumed, on_time.presumed])
