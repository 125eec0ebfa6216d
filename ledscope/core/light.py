"""What the outputs do at one moment, and how that follows from the live registers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress, count, repeat
from operator import mul, ne
from typing import TYPE_CHECKING, Any, NamedTuple

from ledscope.core.chip import Chip
from ledscope.core.formula import (
    NO_SETUP,
    Blinking,
    ChipSetup,
    Factor,
    Formula,
    Motion,
    merge_names,
)
from ledscope.core.registers import Registers

if TYPE_CHECKING:
    from ledscope.core.formula import Names

MAX_CACHED_SETUPS = 512
GROUP_SIZE = 36  # outputs with a subtotal of their own, so that one LED's write adds up few
EIGHT_BIT_DUTY: dict[int | None, float | None] = {value: value / 256 for value in range(256)}
EIGHT_BIT_DUTY[None] = None


class Output(NamedTuple):
    """One output. `duty`, `peak` and `average` run from 0 to 1; None is unknown."""

    output: int
    duty: float | None
    peak: float | None
    average: float | None
    peak_ma: float | None
    average_ma: float | None
    presumed: tuple[str, ...]
    blink: Blinking | None
    label: str = ""
    motions: tuple[Motion, ...] = ()  # the animations that the chip runs on it


class Total(NamedTuple):
    """A sum of currents. Unless it is `complete`, the true sum is at least `known`."""

    known: float
    complete: bool
    presumed: Names = ()

    @classmethod
    def of(cls, parts: Iterable[Total]) -> Total:
        every = list(parts)
        return cls(
            sum(part.known for part in every),
            all(part.complete for part in every),
            merge_names(part.presumed for part in every),
        )


class Affected(NamedTuple):
    """The outputs whose light may have changed."""

    indices: Sequence[int]
    cover: slice  # the smallest that holds them all, which is evaluated in one piece

    @classmethod
    def of(cls, indices: Sequence[int]) -> Affected:
        return cls(indices, slice(min(indices), max(indices) + 1))


class PwmNotes(NamedTuple):
    """What there is to say of the PWM values beyond their duties, by output index."""

    presumed: dict[int, Names]
    too_wide: dict[int, int]  # a value with bits above the resolution
    partial: dict[int, tuple[int | None, ...]]  # the bytes seen of a duty that is unknown

    def without(self, indices: range) -> PwmNotes:
        """A copy that says nothing of these outputs."""
        copies: list[Any] = [notes.copy() for notes in self]
        for notes in filter(None, copies):
            for index in indices:
                notes.pop(index, None)
        return PwmNotes(*copies)


NO_NOTES = PwmNotes({}, {}, {})
_SERIALS = count()


class Light:
    """Every output at one moment, as lists by output index. It never changes once it is made.

    `duties` run from 0 to 1, and `averages` are shares of I_MAX; None is unknown.
    """

    __slots__ = (
        "_before",
        "_changed",
        "_serial",
        "_subtotals",
        "_unknown",
        "affected",
        "averages",
        "complete",
        "duties",
        "presumes",
        "pwm",
        "setup",
    )

    duties: list[float | None]
    averages: list[Any]
    complete: bool  # no average is unknown
    presumes: bool  # if False, no figure of any output rests on a presumption
    _subtotals: list[float]  # of each group of outputs
    _unknown: int  # how many averages are unknown
    _before: int  # the serial number of the Light that it follows; a reference would keep them all
    _changed: list[int] | None  # from that Light, once it has been asked for

    def __init__(
        self,
        before: Light | None,
        affected: Affected,
        setup: ChipSetup,
        duties: list[float | None],
        pwm: PwmNotes,
    ) -> None:
        """A copy of `before` in which the outputs of `affected.cover` have these duties."""
        self.affected, part = affected
        self.setup, self.pwm, self._serial = setup, pwm, next(_SERIALS)
        self._changed = None
        if before is None:
            self._before, self._unknown, self.duties, self.averages = -1, 0, [], []
            self._subtotals = [0.0] * (len(duties) // GROUP_SIZE + 1)
        else:
            self._before, self._unknown = before._serial, before._unknown
            self.duties, self.averages = before.duties[:], before.averages[:]
            self._subtotals = before._subtotals[:]
        if self._unknown:
            self._unknown -= self.averages[part].count(None)
        self.duties[part] = duties
        gains: list[Any] = setup.gains[part]
        try:
            self.averages[part] = map(mul, gains, duties)
        except TypeError:  # something is unknown
            self.averages[part] = averages = list(map(_average, gains, duties))
            self._unknown += averages.count(None)
        for first in range(part.start - part.start % GROUP_SIZE, part.stop, GROUP_SIZE):
            group = self.averages[first : first + GROUP_SIZE]
            known = filter(None, group) if self._unknown else group
            self._subtotals[first // GROUP_SIZE] = sum(known)
        self.complete = not self._unknown
        self.presumes = bool(setup.presuming or pwm.presumed)

    @property
    def known_total(self) -> float:
        """The sum of the average currents that are not unknown, in units of I_MAX."""
        if self.setup.blinking:  # an output that is on for none of its blink carries nothing
            return sum(self.known_averages)
        return sum(self._subtotals)

    @property
    def known_averages(self) -> list[float]:
        """Each output's part of `known_total`."""
        if self.complete and not self.setup.blinking:
            return self.averages
        pairs = zip(self.averages, self.setup.outputs)
        return [0.0 if setup.blockers else average or 0.0 for average, setup in pairs]

    @property
    def total(self) -> float | None:
        """The sum of the average currents, unless one is unknown."""
        return self.known_total if self.complete else None

    def sum(self) -> Total:
        """The sum of the average currents, with what it lacks and presumes."""
        if not self.presumes:
            return Total(self.known_total, self.complete)
        presumed = sorted(set(map(self.presumed, range(len(self.duties)))))
        return Total(self.known_total, self.complete, merge_names(presumed))

    @property
    def may_be_lit(self) -> bool:
        """Whether an output has PWM, and nothing that was seen holds it dark."""
        return any(map(ne, compress(self.averages, self.duties), repeat(0)))

    def is_random(self, index: int) -> bool:
        """Whether an output may be lit by a register that was never written since power-on."""
        setup, duty = self.setup.outputs[index], self.duties[index]
        if duty == 0 or setup.blockers or setup.ignores_pwm:
            return False
        return setup.is_random or (duty is None and self.setup.has_random_pwm)

    @property
    def is_at_full_pwm(self) -> bool:
        """Whether every output has the highest value that one PWM byte can give."""
        steps = self.setup.steps
        return set(self.duties) == {(steps - 1) / steps}

    @property
    def is_presumed(self) -> bool:
        """Whether any output's average rests on a presumption."""
        return self.presumes and any(map(self.presumed, range(len(self.duties))))

    def duty_presumed(self, index: int) -> Names:
        """What an output's duty presumes."""
        if self.duties[index] is None:
            return ()
        return _merged(self.setup.outputs[index].duty_presumed, self.pwm.presumed.get(index, ()))

    def presumed(self, index: int) -> Names:
        """What an output's average current presumes. A zero rests only on its surest cause."""
        if not self.presumes or self.averages[index] is None:
            return ()
        setup, of_duty = self.setup.outputs[index], self.duty_presumed(index)
        if self.duties[index] == 0:
            return min(setup.peak_presumed, of_duty, key=len) if setup.peak == 0 else of_duty
        if setup.peak == 0:
            return setup.peak_presumed
        return _merged(setup.peak_presumed, of_duty, setup.timing_presumed)

    def at_most(self, index: int) -> float | None:
        """The upper bound on the average current of an output that the chip animates."""
        setup, duty = self.setup.outputs[index], self.duties[index]
        if not setup.motions or setup.scan_duty is None:
            return None
        bound = setup.scan_duty * (1.0 if duty is None else duty)
        for factor in setup.factors:
            bound *= 1.0 if factor.value is None else factor.value
        return bound

    def appearance(self, index: int) -> tuple[object, ...] | None:
        """All that the eye could tell of an output. None for every way of being dark."""
        if self.averages[index] == 0:
            return None
        setup = self.setup.outputs[index]
        return setup.peak, self.duties[index], setup.blink, setup.motions, setup.scan_duty

    def changed_from(self, before: Light) -> list[int]:
        """The indices of the outputs that look different."""
        if before._serial != self._before:
            return self._differing(before, range(len(self.duties)))
        if self._changed is None:
            self._changed = self._differing(before, self.affected)
        return self._changed

    def _differing(self, other: Light, indices: Sequence[int]) -> list[int]:
        if other.setup is not self.setup:
            return [n for n in indices if self.appearance(n) != other.appearance(n)]
        old, new, gains = other.duties, self.duties, self.setup.gains
        changed = [n for n in indices if old[n] != new[n]]
        return [n for n in changed if gains[n] != 0] if self.setup.blocked else changed

    def output(self, index: int, imax_ma: float | None, label: str = "") -> Output:
        setup, average = self.setup.outputs[index], self.averages[index]
        return Output(
            index + 1,
            self.duties[index],
            setup.peak,
            average,
            None if setup.peak is None or imax_ma is None else setup.peak * imax_ma,
            None if average is None or imax_ma is None else average * imax_ma,
            _merged(setup.peak_presumed, self.duty_presumed(index), setup.timing_presumed),
            setup.blink,
            label,
            setup.motions,
        )


@lru_cache(maxsize=1024)
def _merged(*groups: Names) -> Names:
    return merge_names(groups)


def _average(gain: float | None, duty: float | None) -> float | None:
    """A zero makes the average 0 even if the other factor is unknown."""
    if gain == 0 or duty == 0:
        return 0.0
    return None if gain is None or duty is None else gain * duty


def _dimmed(
    duties: list[float | None], dimmer: Factor, indices: range, notes: PwmNotes
) -> list[float | None]:
    """The duties of these outputs, scaled by the dimmer. What that presumes is added to `notes`."""
    for index, duty in zip(indices, duties) if dimmer.presumed else ():
        if duty != 0:
            notes.presumed[index] = _merged(notes.presumed.get(index, ()), dimmer.presumed)
    return [_average(dimmer.value, duty) for duty in duties]


_formula_of = lru_cache(maxsize=64)(Formula)  # shared, so that equal setups are one object


class OutputEvaluator:
    """Turns one chip's live registers into Light."""

    def __init__(self, chip: Chip, registers: Registers, unfitted: frozenset[int]) -> None:
        self._chip, self._registers = chip, registers
        self._formula = _formula_of(chip, unfitted)
        self._setups: dict[object, ChipSetup] = {}
        self._locate_pwm()
        self._is_one_byte = [len(word) for word in chip.duty.words] == [1] and not chip.is_on_off

    def evaluate(
        self, before: Light | None, sdb: int | None, affected: Affected, only_pwm: bool = False
    ) -> Light:
        """The light now, given that only the `affected` outputs can differ from `before`.

        `only_pwm` says that no other register has changed.
        """
        setup, notes = (before.setup, before.pwm) if before else (NO_SETUP, NO_NOTES)
        registers, part = self._registers, affected.cover
        indices = range(part.start, part.stop)
        if not only_pwm:
            setup = self._setup(sdb, setup, indices)
        if registers.locations is not self._locations:
            self._locate_pwm()
        is_eight_bit = self._is_one_byte and setup.bits == 8
        if registers.has_assumptions or not is_eight_bit or setup.dimmer or notes != NO_NOTES:
            notes = notes.without(indices)
            self._note_presumed_pwm(setup, indices, notes)
        if is_eight_bit:
            live, duty_of = registers.live, EIGHT_BIT_DUTY
            duties = [duty_of[live[key]] for key in self._words[0][0][part]]
        elif self._chip.is_on_off:
            duties = self._on_off_duties(part)
        else:
            duties = self._wide_duties(setup, indices, notes)
        if setup.dimmer:
            duties = _dimmed(duties, setup.dimmer, indices, notes)
        for index, duty in setup.fixed_duties:
            if index in indices:
                duties[index - part.start] = duty
        return Light(before, affected, setup, duties, notes)

    def _setup(self, sdb: int | None, before: ChipSetup, indices: range) -> ChipSetup:
        """Most updates change only PWM values, so setups are remembered."""
        state = (sdb, self._registers.setup_state())
        setup = self._setups.get(state)
        if setup is None:
            if len(self._setups) >= MAX_CACHED_SETUPS:
                self._setups.clear()
            setup = self._formula.evaluate(self._registers, sdb, before, indices)
            self._setups[state] = setup
        return setup

    def _locate_pwm(self) -> None:
        """Find the key of each output in each byte of each PWM word, in the frame shown."""
        self._locations = locations = self._registers.locations
        self._words = [
            [[location.key for location in locations[signal]] for signal in word]
            for word in self._chip.duty.words
        ]

    def _note_presumed_pwm(self, setup: ChipSetup, indices: range, notes: PwmNotes) -> None:
        if not self._registers.has_assumptions:
            return
        bytes_used = (setup.bits + 7) // 8
        for word, signals in zip(self._words, self._chip.duty.words):
            for keys, signal in zip(word[:bytes_used], signals):
                assumptions = self._registers.live_assumptions(keys[indices.start : indices.stop])
                for index, assumption in zip(indices, assumptions):
                    if assumption and not setup.outputs[index].dc:
                        earlier = notes.presumed.get(index, ())
                        notes.presumed[index] = _merged(earlier, (assumption.signal or signal,))

    def _on_off_duties(self, part: slice) -> list[float | None]:
        """Duties of 0 or 1, from a bit for each output."""
        locations = self._locations[self._chip.pwm_signals[0]][part]
        values = self._registers.live_values(self._words[0][0][part])
        return [None if v is None else float(at.field.code(v)) for at, v in zip(locations, values)]

    def _wide_duties(self, setup: ChipSetup, indices: range, notes: PwmNotes) -> list[float | None]:
        """Duties at any resolution, each the mean of the output's words. It adds to `notes`."""
        bits, read = setup.bits, self._registers.live_values
        part = slice(indices.start, indices.stop)
        bytes_used, full_scale = (bits + 7) // 8, len(self._words) << bits
        by_output: Any = zip(*[zip(*[read(keys[part]) for keys in word]) for word in self._words])
        duties: list[float | None] = []
        for index, own_words in zip(indices, by_output):
            total, widest, known = 0, 0, True
            for word in own_words:
                known = known and None not in word[:bytes_used]
                seen = [byte or 0 for byte in word] if None in word else word
                value = int.from_bytes(seen, "little")
                total += value & (1 << bits) - 1
                # At 8 bits, the same byte throughout means what it would at 16.
                if value >> bits and not (bits == 8 and setup.bits_known and len(set(word)) == 1):
                    widest = max(widest, value)
            if widest and not setup.outputs[index].dc:
                notes.too_wide[index] = widest
            if not known or (widest and not setup.bits_known):  # the value argues for more bits
                notes.partial[index] = tuple(byte for word in own_words for byte in word)
            duties.append(None if index in notes.partial else total / full_scale)
        return duties
