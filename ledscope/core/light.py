"""What the outputs do at one moment."""

from __future__ import annotations

from operator import mul
from typing import Any, NamedTuple

from ledscope.core.chip import Chip
from ledscope.core.formula import Blinking, Setup, set_up
from ledscope.core.registers import Registers, select

EIGHT_BIT_DUTY: dict[int | None, float] = {value: value / 256 for value in range(256)}
REMEMBERED_SETUPS = 512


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


class Light:
    """Every output, as lists with an item each. It never changes once made."""

    __slots__ = ("averages", "complete", "duties", "overflow", "setup")

    def __init__(self, setup: Setup, duties: list[float | None], overflow: list[int]) -> None:
        self.setup = setup
        self.duties = duties
        self.overflow = overflow  # outputs whose PWM value is wider than the resolution
        self.complete = True  # no average is unknown
        try:
            self.averages: list[Any] = list(map(mul, setup.peaks, duties))
        except TypeError:
            self.averages = [_average(peak, duty) for peak, duty in zip(setup.peaks, duties)]
            self.complete = None not in self.averages

    @property
    def total(self) -> float | None:
        """The sum of the average currents, in units of I_MAX."""
        return sum(self.averages) if self.complete else None

    @property
    def is_presumed(self) -> bool:
        """Whether any output's average rests on a presumption."""
        return self.setup.presumes and any(map(self.presumed, range(len(self.duties))))

    def presumed(self, index: int) -> tuple[str, ...]:
        """What an output's average current rests on. A zero needs only its own factor."""
        setup = self.setup
        if setup.peaks[index] == 0 or self.averages[index] is None:
            return ()
        if self.duties[index] == 0:
            return setup.duty_presumed[index]
        return setup.peak_presumed[index] + setup.duty_presumed[index]

    def blockers(self, chip: Chip, index: int) -> tuple[str, ...]:
        """The signals that keep an output dark whatever its PWM."""
        rhythm = self.setup.blinks[index]
        never_on = (chip.blink.on_time,) if chip.blink and rhythm and rhythm.duty == 0 else ()
        return self.setup.blockers[index] + never_on

    def look(self, index: int) -> tuple[float | None, float | None, Blinking | None] | None:
        """What the eye could tell apart; None for every way of being dark."""
        if self.averages[index] == 0:
            return None
        return self.setup.peaks[index], self.duties[index], self.setup.blinks[index]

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
        setup = self.setup
        peak, duty, average = setup.peaks[index], self.duties[index], self.averages[index]
        return Output(
            index + 1,
            duty,
            peak,
            average,
            None if peak is None or imax_ma is None else peak * imax_ma,
            None if average is None or imax_ma is None else average * imax_ma,
            setup.peak_presumed[index] + (() if duty is None else setup.duty_presumed[index]),
            setup.blinks[index],
        )


def _average(peak: float | None, duty: float | None) -> float | None:
    if peak == 0 or duty == 0:
        return 0.0
    return None if peak is None or duty is None else peak * duty


class Lamp:
    """Turns live registers into Light. A frame changes only PWM, so the rest is remembered."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self._others = select(sorted(set(chip.registers) - chip.pwm_addresses))
        self._words = [
            [select([place.address for place in chip.places[signal]]) for signal in word]
            for word in chip.duty.words
        ]
        self._setups: dict[tuple[object, ...], Setup] = {}

    def light(self, registers: Registers, sdb: int | None) -> Light:
        key = (sdb, registers.values(self._others))
        setup = self._setups.get(key)
        if setup is None:
            if len(self._setups) >= REMEMBERED_SETUPS:
                self._setups.clear()
            setup = self._setups[key] = set_up(registers, sdb)
        overflow: list[int] = []
        if setup.bits == 8 and len(self._words) == 1:
            duties = list(map(EIGHT_BIT_DUTY.get, registers.values(self._words[0][0])))
        else:
            duties = self._wide_duties(registers, setup.bits, overflow)
        for index in setup.dc:
            duties[index] = 1.0
        return Light(setup, duties, [n for n in overflow if n - 1 not in setup.dc])

    def _wide_duties(
        self, registers: Registers, bits: int, overflow: list[int]
    ) -> list[float | None]:
        used = (bits + 7) // 8
        words = [zip(*map(registers.values, word[:used])) for word in self._words]
        duties: list[float | None] = []
        for number, own in enumerate(zip(*words), 1):
            if any(None in word for word in own):
                duties.append(None)
                continue
            values = [int.from_bytes(word, "little") for word in own]
            if max(values) >> bits:
                overflow.append(number)
            duties.append(sum(value & (1 << bits) - 1 for value in values) / (len(values) << bits))
        return duties
