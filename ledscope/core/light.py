"""What the outputs do at one moment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import count
from operator import mul
from typing import Any, NamedTuple

from ledscope.core.formula import Blinking, Motion, Setup, joined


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
    motions: tuple[Motion, ...] = ()  # what the chip does to it by itself


class Total(NamedTuple):
    """A sum of currents. With an unknown term it is at least `least`."""

    least: float
    complete: bool
    presumed: tuple[str, ...] = ()

    @classmethod
    def of(cls, parts: Iterable[Total]) -> Total:
        every = list(parts)
        return cls(
            sum(part.least for part in every),
            all(part.complete for part in every),
            joined(part.presumed for part in every),
        )


class Pwm(NamedTuple):
    """What there is to say of the PWM values beyond their duties, by output index."""

    presumed: dict[int, tuple[str, ...]]
    too_wide: dict[int, int]  # a value with bits above the resolution
    unread: dict[int, tuple[int | None, ...]]  # the bytes seen of a duty that is unknown


PLAIN = Pwm({}, {}, {})
SERIALS = count()
# A sum is carried from one Light to the next, but not so far that rounding could show.
CARRIED_FOR = 64
SMALLEST_CARRIED = 1e-3


class Light:
    """Every output, as lists with an item each. It never changes once made."""

    __slots__ = (
        "_changed",
        "_least",
        "_parent",
        "_serial",
        "_unknown",
        "averages",
        "duties",
        "pwm",
        "setup",
        "touched",
    )

    def __init__(
        self,
        setup: Setup,
        duties: list[float | None],
        pwm: Pwm = PLAIN,
        parent: Light | None = None,
        touched: Sequence[int] | None = None,
    ) -> None:
        """With a `parent`, only the outputs at `touched` can differ from it."""
        self.setup, self.duties, self.pwm, self.touched = setup, duties, pwm, touched
        self._serial, self._parent = next(SERIALS), -1
        self._least: float | None = None
        gains: list[Any] = setup.gains
        if parent is None or touched is None:
            self._unknown = 0
            try:
                self.averages: list[Any] = list(map(mul, gains, duties))
            except TypeError:
                self.averages = list(map(_average, gains, duties))
                self._unknown = self.averages.count(None)
            return
        averages = self.averages = parent.averages[:]
        changed, unknown, least = [], parent._unknown, parent._least
        for index in touched:
            old, gain, duty = averages[index], gains[index], duties[index]
            new = averages[index] = (
                _average(gain, duty) if gain is None or duty is None else gain * duty
            )
            if old is None or new is None:
                unknown, least = unknown + (new is None) - (old is None), None
                if self.look(index) != parent.look(index):
                    changed.append(index)
            elif old != new:
                changed.append(index)
                least = least and least + new - old
        if least and least > SMALLEST_CARRIED and self._serial % CARRIED_FOR and not setup.blinks:
            self._least = least
        self._parent, self._changed, self._unknown = parent._serial, changed, unknown

    @property
    def complete(self) -> bool:
        """Whether no average is unknown."""
        return not self._unknown

    @property
    def least(self) -> float:
        """The sum of the average currents that are not unknown, in units of I_MAX."""
        if self._least is not None:
            return self._least
        if self.setup.blinks:  # one that is on for none of its blink carries nothing
            pairs = zip(self.averages, self.setup.shapes)
            return float(sum(average or 0 for average, shape in pairs if not shape.blockers))
        total: float = sum(filter(None, self.averages) if self._unknown else self.averages)
        self._least = total
        return total

    @property
    def total(self) -> float | None:
        return self.least if self.complete else None

    @property
    def may_be_lit(self) -> bool:
        """Whether an output has PWM, and nothing that is seen holds it dark."""
        return any(duty and average != 0 for duty, average in zip(self.duties, self.averages))

    def sum(self) -> Total:
        if not self.presumes:
            return Total(self.least, self.complete)
        indices = range(len(self.duties))
        return Total(self.least, self.complete, joined(sorted(set(map(self.presumed, indices)))))

    @property
    def presumes(self) -> bool:
        """If not, no figure of any output rests on a presumption."""
        return bool(self.setup.presumes or self.pwm.presumed)

    @property
    def is_presumed(self) -> bool:
        """Whether any output's average rests on a presumption."""
        return self.presumes and any(map(self.presumed, range(len(self.duties))))

    def duty_presumed(self, index: int) -> tuple[str, ...]:
        if self.duties[index] is None:
            return ()
        names = self.setup.shapes[index].duty_presumed
        return joined([names, self.pwm.presumed[index]]) if index in self.pwm.presumed else names

    def presumed(self, index: int) -> tuple[str, ...]:
        """What an output's average current rests on. A zero needs only its surest factor."""
        if not self.presumes or self.averages[index] is None:
            return ()
        shape, of_duty = self.setup.shapes[index], self.duty_presumed(index)
        if shape.peak == 0:
            return (
                min(shape.peak_presumed, of_duty, key=len)
                if self.duties[index] == 0
                else shape.peak_presumed
            )
        if self.duties[index] == 0:
            return of_duty
        return _joined(shape.peak_presumed, of_duty, shape.rhythm_presumed)

    def at_most(self, index: int) -> float | None:
        """The bound on the average current of an output that the chip animates."""
        shape, duty = self.setup.shapes[index], self.duties[index]
        if not shape.motions or shape.scan_duty is None:
            return None
        bound = shape.scan_duty * (1.0 if duty is None else duty)
        for factor in shape.factors:
            bound *= 1.0 if factor.value is None else factor.value
        return bound

    def look(self, index: int) -> tuple[object, ...] | None:
        """What the eye could tell apart; None for every way of being dark."""
        if self.averages[index] == 0:
            return None
        shape = self.setup.shapes[index]
        return shape.peak, self.duties[index], shape.blink, shape.motions, shape.scan_duty

    def changed_from(self, before: Light) -> list[int]:
        """The indices of the outputs that look different."""
        if before._serial == self._parent:
            return self._changed
        if before.setup is self.setup:
            if before.complete and self.complete:
                pairs = enumerate(zip(before.averages, self.averages))
                return [index for index, (old, new) in pairs if old != new]
            triples = enumerate(zip(before.duties, self.duties, self.setup.gains))
            return [index for index, (old, new, gain) in triples if old != new and gain != 0]
        return [
            index for index in range(len(self.duties)) if self.look(index) != before.look(index)
        ]

    def output(self, index: int, imax_ma: float | None, label: str = "") -> Output:
        shape, average = self.setup.shapes[index], self.averages[index]
        return Output(
            index + 1,
            self.duties[index],
            shape.peak,
            average,
            None if shape.peak is None or imax_ma is None else shape.peak * imax_ma,
            None if average is None or imax_ma is None else average * imax_ma,
            _joined(shape.peak_presumed, self.duty_presumed(index), shape.rhythm_presumed),
            shape.blink,
            label,
            shape.motions,
        )


@lru_cache(maxsize=1024)
def _joined(*groups: tuple[str, ...]) -> tuple[str, ...]:
    return joined(groups)


def _average(gain: float | None, duty: float | None) -> float | None:
    if gain == 0 or duty == 0:
        return 0.0
    return None if gain is None or duty is None else gain * duty
