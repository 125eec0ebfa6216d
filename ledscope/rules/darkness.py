"""Outputs that are given PWM and stay dark."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.events import Change, Finding, Step, Write
from ledscope.core.light import Light
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming, wording
from ledscope.words.levels import WARNING

FEWEST_FRAMES = 2  # sent to an output that went dark
SHORTEST = 0.05  # seconds; blanking the outputs while a frame loads is over sooner


class _Spell:
    """A time in which an output has PWM, and something that is known holds it dark."""

    def __init__(self, time: float | None) -> None:
        self.first = time
        self.last = time  # of a frame
        self.frames = 0
        self.blockers: tuple[str, ...] = ()

    @property
    def seconds(self) -> float:
        return 0 if self.first is None or self.last is None else self.last - self.first


class DarkOutput(Rule):
    """An output got PWM or DC mode and never lit, or went dark for good and kept getting PWM."""

    name, level, needs_end = "dark-output", WARNING, True
    fix = "Open the gate or set the factor that the message names."

    def start(self) -> None:
        self._unlit = set(range(self.chip.outputs))
        self._spells: dict[int, _Spell] = {}
        self._survived: dict[int, int] = {}  # the most frames in a spell that ended in light
        self._blocked: list[int] = []
        self._light: Light | None = None

    def change(self, event: Change) -> None:
        light, before = event.after, self._light
        self._light = light
        shapes, duties = light.setup.shapes, light.duties
        if before is None or before.setup is not light.setup:
            self._blocked = [n for n, shape in enumerate(shapes) if shape.sure_blockers]
            for index in [n for n in self._spells if not shapes[n].blockers and duties[n] != 0]:
                frames = self._spells.pop(index).frames
                self._survived[index] = max(frames, self._survived.get(index, 0))
        for index in [n for n in self._unlit if duties[n] and not shapes[n].blockers]:
            self._unlit.remove(index)  # lit, or at least not known to be dark
            self._spells.pop(index, None)
        for index in self._blocked:
            if duties[index]:
                if index not in self._spells:
                    self._spells[index] = _Spell(event.time)
                self._spells[index].blockers = shapes[index].sure_blockers

    retuned = change

    def write(self, event: Write) -> None:
        if not self._spells:
            return
        known, seen = self.chip.registers, set()
        for address, value in enumerate(event.values, event.address):
            if value and address in self.chip.pwm_addresses:
                seen.add(known[address].output - 1)
        shapes = self.device.light.setup.shapes
        for index in seen.intersection(self._spells):
            if shapes[index].sure_blockers and self._spells[index].last != (event.time or -1):
                self._spells[index].frames += 1
                self._spells[index].last = event.time

    def gap(self, event: Step) -> None:
        self._spells.clear()

    def finish(self, ending: Ending) -> Iterator[Finding]:
        groups: dict[tuple[bool, tuple[str, ...]], list[int]] = {}
        shapes = self.device.light.setup.shapes
        for index, spell in sorted(self._spells.items()):
            never = index in self._unlit
            if never or (shapes[index].sure_blockers and self._is_lasting(index, spell)):
                groups.setdefault((never, spell.blockers), []).append(index)
        for (never, names), indices in sorted(groups.items(), key=lambda group: group[1]):
            yield self._finding(never, names, indices)

    def _is_lasting(self, index: int, spell: _Spell) -> bool:
        """Firmware that blinks an output by its gate has ended such spells before."""
        long_enough = spell.first is None or spell.seconds >= SHORTEST
        return long_enough and spell.frames >= max(
            FEWEST_FRAMES, 2 * self._survived.get(index, 0) + 1
        )

    def _finding(self, never: bool, names: tuple[str, ...], indices: list[int]) -> Finding:
        outputs = naming.outputs(self.device, [index + 1 for index in indices])
        spell, dc = self._spells[indices[0]], self.device.light.setup.shapes[indices[0]].dc
        what = "got DC mode" if dc else "got PWM"
        what = f"{what} but never lit" if never else "went dark and kept getting PWM"
        message = (
            f"{outputs} {what}: {wording.blockers(self.chip, names)}. Set {' and '.join(names)}, "
            "or leave the PWM at 0."
        )
        subject = "+".join(names) + ("" if never else ", later")
        return self.found(spell.first, message, subject, repeats=1 if never else spell.frames)
