"""What the outputs do at one moment."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from operator import mul
from typing import Any, NamedTuple

from ledscope.core.formula import Blinking, Setup, joined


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


class Light:
    """Every output, as lists with an item each. It never changes once made."""

    __slots__ = ("averages", "complete", "duties", "pwm", "setup")

    def __init__(self, setup: Setup, duties: list[float | None], pwm: Pwm = PLAIN) -> None:
        self.setup = setup
        self.duties = duties
        self.pwm = pwm
        self.complete = True  # no average is unknown
        try:
            self.averages: list[Any] = list(map(mul, setup.peaks, duties))
        except TypeError:
            self.averages = [_average(peak, duty) for peak, duty in zip(setup.peaks, duties)]
            self.complete = None not in self.averages

    @property
    def least(self) -> float:
        """The sum of the average currents that are not unknown, in units of I_MAX."""
        if self.setup.blinks:  # one that is on for none of its blink carries nothing
            pairs = zip(self.averages, self.setup.shapes)
            return float(sum(average or 0 for average, shape in pairs if not shape.blockers))
        total: float = sum(self.averages if self.complete else filter(None, self.averages))
        return total

    @property
    def total(self) -> float | None:
        return self.least if self.complete else None

    @property
    def may_be_lit(self) -> bool:
        """Whether an output has PWM, and nothing that is seen holds it dark."""
        return any(duty and average != 0 for duty, average in zip(self.duties, self.averages))

    def sum(self) -> Total:
        indices = range(len(self.duties) if self.presumes else 0)
        return Total(self.least, self.complete, joined(sorted(set(map(self.presumed, indices)))))

    @property
    def presumes(self) -> bool:
        """If not, no figure of any output rests on a presumption."""
        return self.setup.presumes or bool(self.pwm.presumed)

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

    def look(self, index: int) -> tuple[float | None, float | None, Blinking | None] | None:
        """What the eye could tell apart; None for every way of being dark."""
        if self.averages[index] == 0:
            return None
        return self.setup.peaks[index], self.duties[index], self.setup.shapes[index].blink

    def changed_from(self, before: Light) -> list[int]:
        """The indices of the outputs that look different."""
        if before.setup is self.setup:
            pairs = enumerate(zip(before.averages, self.averages))
            if before.complete and self.complete:
                return [index for index, (old, new) in pairs if old != new]
        return [
            index for index in range(len(self.duties)) if self.look(index) != before.look(index)
        ]

    def output(self, index: int, imax_ma: float | None) -> Output:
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
        )


@lru_cache(maxsize=1024)
def _joined(*groups: tuple[str, ...]) -> tuple[str, ...]:
    return joined(groups)


def _average(peak: float | None, duty: float | None) -> float | None:
    if peak == 0 or duty == 0:
        return 0.0
    return None if peak is None or duty is None else peak * duty
