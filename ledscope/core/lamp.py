"""Turns live registers into Light."""

from __future__ import annotations

from typing import Any

from ledscope.core.chip import Chip
from ledscope.core.formula import Formula, Setup, joined
from ledscope.core.light import PLAIN, Light, Pwm
from ledscope.core.registers import Registers, select

EIGHT_BIT_DUTY: dict[int | None, float] = {value: value / 256 for value in range(256)}
REMEMBERED_SETUPS = 512


class Lamp:
    """A frame changes only PWM, so the rest is remembered."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self._formula = Formula(chip)
        self._others = select(sorted(set(chip.registers) - chip.pwm_addresses))
        self._words = [
            [select([place.address for place in chip.places[signal]]) for signal in word]
            for word in chip.duty.words
        ]
        self._is_plain = [len(word) for word in self._words] == [1]
        self._setups: dict[tuple[object, ...], Setup] = {}

    def light(self, registers: Registers, sdb: int | None) -> Light:
        key = (sdb, registers.values(self._others), registers.doubts(self._others))
        setup = self._setups.get(key)
        if setup is None:
            if len(self._setups) >= REMEMBERED_SETUPS:
                self._setups.clear()
            setup = self._setups[key] = self._formula.set_up(registers, sdb)
        pwm = PLAIN
        if self._is_plain:
            duties = list(map(EIGHT_BIT_DUTY.get, registers.values(self._words[0][0])))
        else:
            duties, pwm = self._wide_duties(registers, setup)
        if registers.doubting:
            pwm = pwm._replace(presumed=self._doubted(registers, setup))
        for index in setup.dc:
            duties[index] = 1.0
        return Light(setup, duties, pwm)

    def _wide_duties(self, registers: Registers, setup: Setup) -> tuple[list[float | None], Pwm]:
        bits, pwm = setup.bits, Pwm({}, {}, {})
        used, top = (bits + 7) // 8, len(self._words) << bits
        duties: list[float | None] = []
        rows: Any = zip(*[zip(*map(registers.values, word)) for word in self._words])
        for index, words in enumerate(rows):
            total, widest, known = 0, 0, True
            for word in words:
                known = known and None not in word[:used]
                value = sum([(byte or 0) << 8 * n for n, byte in enumerate(word)])
                total += value & (1 << bits) - 1
                # The same byte throughout means the same at any resolution.
                if value >> bits and (used > 1 or len(set(word)) > 1 or not setup.bits_known):
                    widest = max(widest, value)
            if widest and not setup.shapes[index].dc:
                pwm.too_wide[index] = widest
            if not known or (widest and not setup.bits_known):  # it argues for more bits
                pwm.unread[index] = tuple(byte for word in words for byte in word)
            duties.append(None if index in pwm.unread else total / top)
        return duties, pwm

    def _doubted(self, registers: Registers, setup: Setup) -> dict[int, tuple[str, ...]]:
        doubted: dict[int, tuple[str, ...]] = {}
        for word, signals in zip(self._words, self.chip.duty.words):
            for selection, signal in zip(word[: (setup.bits + 7) // 8], signals):
                for index, doubt in enumerate(registers.doubts(selection)):
                    if doubt and not setup.shapes[index].dc:
                        names = (doubt.signal or signal,)
                        earlier = doubted.get(index, names)
                        doubted[index] = names if earlier == names else joined([earlier, names])
        return doubted
