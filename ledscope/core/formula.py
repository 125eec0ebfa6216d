"""Evaluates a chip's current formula on registers that may be presumed or unknown.

This is where an unseen register is presumed, and where a presumption joins a product.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ledscope.core.chip import Chip
from ledscope.core.registers import Reading, Registers
from ledscope.core.table import Animation, Term

MOST_REMEMBERED = 1024  # sets of the readings that all outputs share


class Factor(NamedTuple):
    """One term of the peak current, for one output."""

    name: str
    value: float | None
    presumed: tuple[str, ...] = ()
    codes: tuple[int | None, ...] = ()  # what is seen of it, if its value is unknown


class Blinking(NamedTuple):
    hz: float | None
    duty: float | None


class Motion(NamedTuple):
    """Something that the chip does by itself, and its timing: seconds, a count or a label."""

    name: str
    times: tuple[tuple[str, float | int | str | None], ...]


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
    motions: tuple[Motion, ...]
    free: bool  # its PWM value does not say its duty
    scan_duty: float | None

    @property
    def gain(self) -> float | None:
        """The average current at a duty of 1."""
        if self.peak == 0:
            return 0.0
        if self.peak is None or self.scan_duty is None or self.motions:
            return None
        return self.peak * self.scan_duty

    @property
    def presumes(self) -> bool:
        return bool(self.peak_presumed or self.duty_presumed or self.rhythm_presumed)


class Setup(NamedTuple):
    """All that decides the outputs but the PWM values. The lists have an item an output."""

    shapes: list[Shape]
    gains: list[float | None]
    overrides: list[tuple[int, float | None]]  # the index and duty of each that ignores its PWM
    bits: int
    bits_known: bool
    pwm_hz: float | None
    hz_presumed: tuple[str, ...]
    sdb: int | None
    presumes: int  # how many outputs do
    blinks: bool  # any output
    frame: int | None  # that is shown, counted from 1

    @property
    def peaks(self) -> list[float | None]:
        return [shape.peak for shape in self.shapes]

    @property
    def scan_duty(self) -> float | None:
        return self.shapes[0].scan_duty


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
        self._shapes: dict[tuple[object, ...], dict[tuple[object, ...], Shape]] = {}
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
        return Setup(
            shapes,
            [shape.gain for shape in shapes],
            [
                (n, 1.0 if shape.dc else None)
                for n, shape in enumerate(shapes)
                if shape.dc or shape.free
            ],
            chip.duty.bits[resolution],
            not unsure,
            hz,
            joined(names for _, names in clock) if hz else (),
            sdb,
            sum(shape.presumes for shape in shapes),
            any(shape.blink for shape in shapes),
            None if registers.frame is None else registers.frame + 1,
        )

    def reshape(self, setup: Setup, indices: Sequence[int], registers: Registers) -> Setup | None:
        """With some outputs worked out again; None if that changes more than their peaks."""
        shapes, gains, presumes = setup.shapes[:], setup.gains[:], setup.presumes
        for index, new in zip(indices, self._shapes_of(indices, registers, setup.sdb)):
            old, shapes[index], gains[index] = shapes[index], new, new.gain
            if (old.dc, old.free, old.blink) != (new.dc, new.free, new.blink):
                return None
            presumes += new.presumes - old.presumes
        return setup._replace(shapes=shapes, gains=gains, presumes=presumes)

    def _shapes_of(
        self, indices: Iterable[int], registers: Registers, sdb: int | None
    ) -> list[Shape]:
        if len(self._shapes) >= MOST_REMEMBERED:
            self._shapes.clear()
        shared = dict(zip(self._shared, map(registers.reading, self._shared)))
        known = self._shapes.setdefault((sdb == 0, tuple(map(shared.get, self._shared))), {})
        rows, columns, _ = self._scanned(shared)
        width = self.chip.matrix.columns if self.chip.matrix else self.chip.outputs
        shapes = []
        for index in indices:
            own = tuple([registers.reading(signal, index) for signal in self._own])
            reached = None if rows is None else index // width < rows and index % width < columns
            shape = known.get((own, reached))
            if shape is None:
                readings = dict(shared, **dict(zip(self._own, own)))
                shape = known[own, reached] = self._shape(readings, reached, sdb)
            shapes.append(shape)
        return shapes

    def _scanned(self, readings: dict[str, Reading]) -> tuple[int | None, int, tuple[str, ...]]:
        """How many rows and columns are driven, and what that presumes."""
        matrix = self.chip.matrix
        if matrix is None:
            return 1, self.chip.outputs, ()
        if matrix.scanned_by is None:
            return matrix.rows, matrix.columns, ()
        code, presumed = self._mode(matrix.scanned_by, readings[matrix.scanned_by])
        rows = matrix.rows_scanned[code] if code < len(matrix.rows_scanned) else None
        columns = (
            matrix.columns_driven[code] if code < len(matrix.columns_driven) else matrix.columns
        )
        return rows, columns, presumed

    def _mode(self, signal: str, reading: Reading) -> tuple[int, tuple[str, ...]]:
        """An unseen mode is presumed at its default."""
        if reading.code is None:
            return self.chip.default(self.chip.places[signal][0]), (signal,)
        return reading.code, reading.presumed

    def _shape(self, readings: dict[str, Reading], reached: bool | None, sdb: int | None) -> Shape:
        chip, duty, matrix = self.chip, self.chip.duty, self.chip.matrix
        running, motion_presumed = self._animations(readings)
        freed = {signal for animation in running for signal in animation.frees}
        of_frame = self._frame_presumed(readings)
        factors = tuple(self._factor(term, readings, freed, of_frame) for term in chip.peak)
        rows, _, scan_presumed = self._scanned(readings)
        if matrix and matrix.scanned_by:
            factors += (
                Factor(
                    matrix.scanned_by, None if reached is None else float(reached), scan_presumed
                ),
            )
        factors += (Factor("SDB", float(sdb != 0)),)
        dc, duty_presumed = self._mode(duty.dc, readings[duty.dc]) if duty.dc else (0, ())
        if duty.resolution and not dc:
            duty_presumed += self._mode(duty.resolution, readings[duty.resolution])[1]
        blink, rhythm_presumed = self._blink(readings)
        blockers = [(factor.name, factor.presumed) for factor in factors if factor.value == 0]
        if chip.blink and blink and blink.duty == 0:
            blockers.append((chip.blink.on_time, rhythm_presumed))
        peak, peak_presumed = _product(factors)
        freeing = [names for animation, names in motion_presumed if animation.frees]
        return Shape(
            factors,
            peak,
            peak_presumed,
            bool(dc),
            joined([duty_presumed, of_frame] + freeing),
            blink,
            joined([rhythm_presumed] + [names for _, names in motion_presumed]),
            tuple(name for name, _ in blockers),
            tuple(name for name, presumed in blockers if not presumed),
            tuple(self._motion(animation, readings) for animation in running),
            not freed.isdisjoint(chip.pwm_signals),
            1.0
            if matrix is None
            else matrix.scan_duty and rows and matrix.scan_duty * matrix.rows / rows,
        )

    def _frame_presumed(self, readings: dict[str, Reading]) -> tuple[str, ...]:
        frames = self.chip.frames
        signals = filter(None, [frames.shown, frames.first_gives_pwm]) if frames else ()
        return joined(self._mode(signal, readings[signal])[1] for signal in signals)

    def _factor(
        self, term: Term, readings: dict[str, Reading], freed: set[str], of_frame: tuple[str, ...]
    ) -> Factor:
        if not freed.isdisjoint(term.signals):
            return Factor(term.name, None)
        factor = _factor(term, [readings[signal] for signal in term.signals])
        if factor.value is None or self.chip.is_shared(term.signals[0]) or not self.chip.frames:
            return factor
        modes = [
            self._mode(s, readings[s])[1]
            for a in self.chip.animations
            if a.frees
            for s, _ in a.when
        ]
        return factor._replace(presumed=joined([factor.presumed, of_frame] + modes))

    def _animations(
        self, readings: dict[str, Reading]
    ) -> tuple[list[Animation], list[tuple[Animation, tuple[str, ...]]]]:
        """Those that run; and for each there is, what its running or not presumes."""
        running, presumed = [], []
        for animation in self.chip.animations:
            modes = [(self._mode(s, readings[s]), codes) for s, codes in animation.when]
            unmet = [names for (code, names), codes in modes if code not in codes]
            if unmet:
                presumed.append((animation, min(unmet, key=len)))
            else:
                running.append(animation)
                presumed.append((animation, joined(names for (_, names), _ in modes)))
        return running, presumed

    def _motion(self, animation: Animation, readings: dict[str, Reading]) -> Motion:
        stretch: float | None = 1.0
        if animation.stretched_by:
            code = self._mode(animation.stretched_by, readings[animation.stretched_by])[0]
            stretch = animation.stretches[code] if code < len(animation.stretches) else None
        times = [(title, self._time(own, readings, stretch)) for title, own in animation.times]
        return Motion(animation.name, tuple(times))

    def _time(
        self, signals: list[str], readings: dict[str, Reading], stretch: float | None
    ) -> float | int | str | None:
        number = 0
        for signal in signals:
            code = readings[signal].code
            if code is None:
                return None
            number = number << 8 | code
        field = self.chip.places[signals[0]][0].field
        if field.shares:
            seconds = field.shares[number]
            return None if seconds is None or stretch is None else float(seconds * stretch)
        return field.labels[number] if field.labels else number or "endless"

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
