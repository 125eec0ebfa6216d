"""Turns live registers into Light."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ledscope.core.chip import Chip
from ledscope.core.formula import Formula, Setup, joined
from ledscope.core.light import PLAIN, Light, Pwm
from ledscope.core.registers import Registers, select

if TYPE_CHECKING:
    from ledscope.core.registers import Selection

EIGHT_BIT_DUTY: dict[int | None, float] = {value: value / 256 for value in range(256)}
REMEMBERED_SETUPS = 512

formula_of = lru_cache(maxsize=64)(Formula)  # shared, so that equal shapes are one object


class Lamp:
    """A frame changes only PWM, so the rest is remembered."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self._formula = formula_of(chip)
        self._others = select(sorted(set(chip.writable) - chip.pwm_addresses))
        self._selections: dict[int, list[list[Selection]]] = {}  # by the first PWM register
        self.is_plain = [len(word) for word in chip.duty.words] == [1]
        self._setups: dict[tuple[object, ...], Setup] = {}

    def _words(self, registers: Registers) -> list[list[Selection]]:
        places = registers.places
        first = places[self.chip.pwm_signals[0]][0].address
        if first not in self._selections:
            self._selections[first] = [
                [select([place.address for place in places[signal]]) for signal in word]
                for word in self.chip.duty.words
            ]
        return self._selections[first]

    def light(self, registers: Registers, sdb: int | None) -> Light:
        key = (sdb, registers.values(self._others), registers.doubts(self._others))
        setup = self._setups.get(key)
        if setup is None:
            if len(self._setups) >= REMEMBERED_SETUPS:
                self._setups.clear()
            setup = self._setups[key] = self._formula.set_up(registers, sdb)
        pwm, words = PLAIN, self._words(registers)
        if self.is_plain:
            duties = list(map(EIGHT_BIT_DUTY.get, registers.values(words[0][0])))
        else:
            duties, pwm = _wide_duties(words, registers, setup)
        if registers.doubting:
            pwm = pwm._replace(presumed=self._doubted(words, registers, setup))
        for index, duty in setup.overrides:
            duties[index] = duty
        return Light(setup, duties, pwm)

    def redrawn(
        self, before: Light, indices: Sequence[int], values: bytes, presumed: str = ""
    ) -> Light:
        """With new one-byte PWM values for these outputs."""
        pwm = before.pwm
        if presumed or (pwm.presumed and not pwm.presumed.keys().isdisjoint(indices)):
            pwm = pwm._replace(presumed=dict(pwm.presumed))
            for index in indices:
                pwm.presumed.pop(index, None)
            pwm.presumed.update(dict.fromkeys(indices if presumed else (), (presumed,)))
        duties = before.duties[:]
        for index, value in zip(indices, values):
            duties[index] = value / 256
        for index, duty in before.setup.overrides:
            duties[index] = duty
        return Light(before.setup, duties, pwm, before, indices)

    def reshaped(self, before: Light, indices: Sequence[int], registers: Registers) -> Light:
        """With new values in registers of these outputs alone, other than PWM."""
        setup = self._formula.reshape(before.setup, indices, registers)
        if setup is None:
            return self.light(registers, before.setup.sdb)
        return Light(setup, before.duties, before.pwm, before, indices)

    def _doubted(
        self, words: list[list[Selection]], registers: Registers, setup: Setup
    ) -> dict[int, tuple[str, ...]]:
        doubted: dict[int, tuple[str, ...]] = {}
        for word, signals in zip(words, self.chip.duty.words):
            for selection, signal in zip(word[: (setup.bits + 7) // 8], signals):
                for index, doubt in enumerate(registers.doubts(selection)):
                    if doubt and not setup.shapes[index].dc:
                        names = (doubt.signal or signal,)
                        earlier = doubted.get(index, names)
                        doubted[index] = names if earlier == names else joined([earlier, names])
        return doubted


def _wide_duties(
    selections: list[list[Selection]], registers: Registers, setup: Setup
) -> tuple[list[float | None], Pwm]:
    bits, pwm = setup.bits, Pwm({}, {}, {})
    used, top = (bits + 7) // 8, len(selections) << bits
    duties: list[float | None] = []
    rows: Any = zip(*[zip(*map(registers.values, word)) for word in selections])
    for index, words in enumerate(rows):
        total, widest, known = 0, 0, True
        for word in words:
            known = known and None not in word[:used]
            value = int.from_bytes(word if None not in word else [b or 0 for b in word], "little")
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
