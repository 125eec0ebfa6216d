"""Evaluates a chip's current formula on registers that may be presumed or unknown.

The result is each output's setup: all that decides its current apart from its PWM value. This is
where an unseen gate or mode is presumed, and where a presumption joins a product.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.chip import Chip
from ledscope.core.layout import NOT_FITTED
from ledscope.core.registers import Reading, Registers
from ledscope.core.table import Animation, Scan, Term, animation_times, look_up

if TYPE_CHECKING:
    Names = tuple[str, ...]  # of the signals that a figure presumes
    Scanned = tuple[float | None, ...]  # for each scan setting, 1 if it drives an output, else 0

MAX_CACHED_STATES = 1024  # of the signals that all outputs share


class Factor(NamedTuple):
    """One term of the peak current, for one output."""

    name: str
    value: float | None
    presumed: Names = ()
    codes: tuple[int | None, ...] = ()  # what is seen of it, if its value is unknown


class Blinking(NamedTuple):
    hz: float | None
    duty: float | None


class Motion(NamedTuple):
    """An animation that the chip is running, and its timing: seconds, a count or a label."""

    name: str
    times: tuple[tuple[str, float | int | str | None], ...]


class OutputSetup(NamedTuple):
    """All that decides one output apart from its PWM value. Currents are shares of I_MAX."""

    factors: tuple[Factor, ...]
    peak: float | None
    peak_presumed: Names
    dc: bool  # held fully on
    duty_presumed: Names
    blink: Blinking | None
    timing_presumed: Names  # by whether and how it blinks or is animated
    blockers: Names  # the signals that keep it dark whatever its PWM value
    known_blockers: Names  # those of them that are not presumed
    motions: tuple[Motion, ...]
    ignores_pwm: bool  # an animation sets its duty
    scan_duty: float | None
    is_random: bool  # a gate or factor still has its random power-on content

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
        return bool(self.peak_presumed or self.duty_presumed or self.timing_presumed)


class ChipSetup(NamedTuple):
    """All that decides the outputs apart from their PWM values."""

    outputs: list[OutputSetup]
    gains: list[float | None]  # by output index
    fixed_duties: list[tuple[int, float | None]]  # the index and duty of each that ignores its PWM
    presuming: int = 0  # how many outputs' setups presume something
    blinking: int = 0  # how many outputs blink
    blocked: int = 0  # how many have a blocker
    bits: int = 8  # the PWM resolution
    bits_known: bool = True
    pwm_hz: float | None = None
    hz_presumed: Names = ()
    sdb: int | None = None
    frame: int | None = None  # the frame page that is shown, counted from 1
    has_random_pwm: bool = False  # a PWM value that is unknown has its power-on content
    dimmer: Factor | None = None  # it scales every duty
    steps: int = 256  # the PWM code that would be fully on, as far as one byte shows it

    @property
    def peaks(self) -> list[float | None]:
        return [output.peak for output in self.outputs]

    @property
    def scan_duty(self) -> float | None:
        return self.outputs[0].scan_duty


NO_SETUP = ChipSetup([], [], [])


def merge_names(groups: Iterable[Iterable[str]]) -> Names:
    """The names of all the groups, each once, in order."""
    names = [name for group in groups for name in group]
    return tuple(sorted(set(names), key=names.index))


class Formula:
    """Works out a ChipSetup. Most outputs read alike, so equal readings are evaluated once."""

    def __init__(self, chip: Chip, unfitted: frozenset[int]) -> None:
        self.chip, self._unfitted = chip, unfitted
        self._shared = [signal for signal in chip.setup_signals if chip.is_shared(signal)]
        self._own = [signal for signal in chip.setup_signals if not chip.is_shared(signal)]
        # By the shared readings, and then by an output's own.
        self._cache: dict[object, dict[object, OutputSetup]] = {}

    def evaluate(
        self, registers: Registers, sdb: int | None, before: ChipSetup, indices: range
    ) -> ChipSetup:
        """The setup now, given that only the outputs at `indices` can differ from `before`."""
        chip, part = self.chip, slice(indices.start, indices.stop)
        old, new = before.outputs[part], self._output_setups(registers, sdb, indices)
        outputs, gains = before.outputs[:], before.gains[:]
        outputs[part], gains[part] = new, [output.gain for output in new]
        fixed = [pair for pair in before.fixed_duties if pair[0] not in indices]
        fixed += [(n, 1.0 if o.dc else None) for n, o in zip(indices, new) if o.dc or o.ignores_pwm]
        signal = chip.duty.resolution
        resolution, presumed = _mode(chip, signal, registers.reading(signal)) if signal else (0, ())
        clock = [registers.reading(s) for s in (chip.frequency.signals if chip.frequency else ())]
        hz, dimmer = chip.pwm_hz([each.code for each in clock]), chip.dimmer
        return ChipSetup(
            outputs,
            gains,
            fixed,
            before.presuming + _count("presumes", new) - _count("presumes", old),
            before.blinking + _count("blink", new) - _count("blink", old),
            before.blocked + _count("blockers", new) - _count("blockers", old),
            chip.duty.bits[resolution],
            not presumed,
            hz,
            merge_names(each.presumed for each in clock) if hz else (),
            sdb,
            None if registers.frame is None else registers.frame + 1,
            registers.is_random(chip.first_pwm.block),
            _term_factor(dimmer, list(map(registers.reading, dimmer.signals))) if dimmer else None,
            _steps(chip, chip.duty.bits[resolution]),
        )

    def _output_setups(
        self, registers: Registers, sdb: int | None, indices: range
    ) -> list[OutputSetup]:
        chip = self.chip
        if len(self._cache) >= MAX_CACHED_STATES:
            self._cache.clear()
        shared = tuple(map(registers.reading, self._shared))
        cache = self._cache.setdefault((sdb == 0, shared), {})
        codes = tuple(_scan_code(scan, registers.reading(scan.signal)) for scan in chip.scans)
        all_scanned = _scan_factors(chip, codes)
        setups = []
        for index in indices:
            own = tuple([registers.reading(signal, index) for signal in self._own])
            scanned, is_fitted = all_scanned[index], index not in self._unfitted
            setup = cache.get((own, scanned, is_fitted))
            if setup is None:
                formula = _OutputFormula(chip, dict(zip(self._shared + self._own, shared + own)))
                setup = cache[own, scanned, is_fitted] = formula.evaluate(scanned, sdb, is_fitted)
            setups.append(setup)
        return setups


def _steps(chip: Chip, bits: int) -> int:
    """An LED that is just on or off has the dimmer's code, which ends where its ratio is 1."""
    if not chip.is_on_off:
        return 1 << min(bits, 8)
    return list(chip.dimmer.factors).index(1) if chip.dimmer and 1 in chip.dimmer.factors else 256


def _count(attribute: str, setups: list[OutputSetup]) -> int:
    """How many of the setups have this attribute set."""
    return sum(map(bool, map(attrgetter(attribute), setups)))


def _mode(chip: Chip, signal: str, reading: Reading) -> tuple[int, Names]:
    """A mode's code and what it presumes. An unseen mode is presumed at its default."""
    if reading.code is None:
        return chip.default_code(chip.locations[signal][0]), (signal,)
    return reading.code, reading.presumed


def _scan_code(scan: Scan, reading: Reading) -> int | None:
    """A scan setting's code, seen or presumed."""
    return scan.presumed if reading.code is None else reading.code


@lru_cache(maxsize=256)
def _scan_factors(chip: Chip, codes: tuple[int | None, ...]) -> list[Scanned]:
    """For each output, whether each scan setting drives it. One with no code is taken to."""
    width = chip.matrix.columns if chip.matrix else chip.outputs

    def factor(scan: Scan, code: int | None, index: int) -> float | None:
        if code is None:
            return 1.0
        rows, (row, column) = scan.rows[code], divmod(index, width)
        return None if rows is None else float(row in rows and column < scan.columns[code])

    return [
        tuple(factor(scan, code, index) for scan, code in zip(chip.scans, codes))
        for index in range(chip.outputs)
    ]


def _term_factor(term: Term, readings: list[Reading]) -> Factor:
    """A term's value. An unseen signal is presumed if the term allows, but never a random one."""
    codes = tuple(each.code for each in readings)
    if None in codes and (term.presumed is None or any(each.is_random for each in readings)):
        return Factor(term.name, None, (), codes)
    likely = term.presumed or []
    value = term.factors[sum(likely[n] if code is None else code for n, code in enumerate(codes))]
    if value is None:
        return Factor(term.name, None, (), codes)
    presumed = [(s,) if r.code is None else r.presumed for s, r in zip(term.signals, readings)]
    return Factor(term.name, value, merge_names(presumed))


def _product(factors: list[Factor]) -> tuple[float | None, Names]:
    """The peak current and what it presumes. A zero rests only on its surest zero factor."""
    zeros = [factor.presumed for factor in factors if factor.value == 0]
    if zeros:
        return 0.0, min(zeros, key=len)
    product = 1.0
    for factor in factors:
        if factor.value is None:
            return None, ()
        product *= factor.value
    return product, merge_names(factor.presumed for factor in factors)


class _OutputFormula:
    """Evaluates one output from its readings of the chip's setup signals."""

    def __init__(self, chip: Chip, readings: dict[str, Reading]) -> None:
        self._chip, self._readings = chip, readings
        self._running = [a for a in chip.animations if not self._unmet_conditions(a)]
        self._overridden = {signal for animation in self._running for signal in animation.frees}

    def evaluate(self, scanned: Scanned, sdb: int | None, is_fitted: bool) -> OutputSetup:
        chip = self._chip
        factors = self._factors(scanned, sdb) + ([] if is_fitted else [Factor(NOT_FITTED, 0.0)])
        peak, peak_presumed = _product(factors)
        dc, duty_presumed = self._duty_mode()
        blink, blink_presumed = self._blink()
        blockers = [(factor.name, factor.presumed) for factor in factors if factor.value == 0]
        if chip.blink and blink and blink.duty == 0:
            blockers.append((chip.blink.on_time, blink_presumed))
        animations_presumed = [self._animation_presumed(each) for each in chip.animations]
        return OutputSetup(
            factors=tuple(factors),
            peak=peak,
            peak_presumed=peak_presumed,
            dc=dc,
            duty_presumed=duty_presumed,
            blink=blink,
            timing_presumed=merge_names([blink_presumed] + animations_presumed),
            blockers=tuple(name for name, _ in blockers),
            known_blockers=tuple(name for name, presumed in blockers if not presumed),
            motions=tuple(map(self._motion, self._running)),
            ignores_pwm=not self._overridden.isdisjoint(chip.pwm_signals),
            scan_duty=self._scan_duty(),
            is_random=any(self._readings[s].is_random for t in chip.peak for s in t.signals),
        )

    def _mode(self, signal: str) -> tuple[int, Names]:
        return _mode(self._chip, signal, self._readings[signal])

    def _factors(self, scanned: Scanned, sdb: int | None) -> list[Factor]:
        """The terms of the definition, then whether its line is scanned, then the SDB pin."""
        chip = self._chip
        factors = [self._factor(term) for term in chip.peak]
        for signal, value in zip(chip.scan_signals, scanned):
            factors.append(Factor(signal, value, self._mode(signal)[1]))
        return factors + [Factor("SDB", float(sdb != 0))]

    def _factor(self, term: Term) -> Factor:
        chip = self._chip
        if not self._overridden.isdisjoint(term.signals):
            return Factor(term.name, None)
        factor = _term_factor(term, [self._readings[signal] for signal in term.signals])
        if factor.value is None or not chip.frames or chip.is_shared(term.signals[0]):
            return factor
        # A value from a frame page counts only if that page is shown, and nothing plays others.
        modes = [self._mode(signal)[1] for a in chip.animations if a.frees for signal in a.when]
        presumed = merge_names([factor.presumed, self._frame_presumed()] + modes)
        return factor._replace(presumed=presumed)

    def _duty_mode(self) -> tuple[bool, Names]:
        """Whether the output is held fully on, and what any figure for its duty presumes."""
        chip, duty = self._chip, self._chip.duty
        dc, presumed = self._mode(duty.dc) if duty.dc else (0, ())
        if duty.resolution and not dc:
            presumed += self._mode(duty.resolution)[1]
        freeing = [a for a in chip.animations if not set(a.frees).isdisjoint(chip.pwm_signals)]
        overriding = [self._animation_presumed(each) for each in freeing]
        return bool(dc), merge_names([presumed, self._frame_presumed()] + overriding)

    def _frame_presumed(self) -> Names:
        frames = self._chip.frames
        signals = filter(None, [frames.shown, frames.first_gives_pwm]) if frames else ()
        return merge_names(self._mode(signal)[1] for signal in signals)

    def _scan_duty(self) -> float | None:
        codes = [_scan_code(scan, self._readings[scan.signal]) for scan in self._chip.scans]
        return look_up(self._chip.scan_duties, codes)

    def _blink(self) -> tuple[Blinking | None, Names]:
        blink = self._chip.blink
        if blink is None:
            return None, ()
        enabled, presumed = self._mode(blink.enable)
        if not enabled:
            return None, presumed
        divider, on_time = self._readings[blink.divider], self._readings[blink.on_time]
        blinking = Blinking(
            None if divider.code is None else blink.base_hz / (divider.code + 1),
            None if on_time.code is None else on_time.code / 256,
        )
        return blinking, merge_names([presumed, divider.presumed, on_time.presumed])

    def _unmet_conditions(self, animation: Animation) -> list[Names]:
        """For each condition that keeps an animation from running, what that presumes."""
        modes = [(self._mode(signal), codes) for signal, codes in animation.when.items()]
        return [presumed for (code, presumed), codes in modes if code not in codes]

    def _animation_presumed(self, animation: Animation) -> Names:
        """What it presumes to say that an animation runs, or that it does not."""
        unmet = self._unmet_conditions(animation)
        if unmet:
            return min(unmet, key=len)
        return merge_names(self._mode(signal)[1] for signal in animation.when)

    def _motion(self, animation: Animation) -> Motion:
        stretch: float | None = 1.0
        if animation.stretched_by:
            signal, stretches = animation.stretched_by
            code = self._mode(signal)[0]
            stretch = stretches[code] if code < len(stretches) else None
        times = [(title, self._time(own, stretch)) for title, own in animation_times(animation)]
        return Motion(animation.name, tuple(times))

    def _time(self, signals: list[str], stretch: float | None) -> float | int | str | None:
        """One time of an animation: the product of these signals, or else they are its bytes."""
        number, seconds = 0, stretch
        fields = [self._chip.locations[signal][0].field for signal in signals]
        for signal, field in zip(signals, fields):
            code = self._readings[signal].code
            if code is None:
                return None
            number, share = number << 8 | code, field.shares[code] if field.shares else None
            seconds = None if seconds is None or share is None else float(seconds * share)
        if fields[0].shares:
            return seconds
        if fields[0].labels:
            return fields[0].labels[number]
        return number or "endless"
