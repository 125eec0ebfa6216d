"""Outputs that are given PWM and stay dark."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ledscope.core.events import Change, Finding, Step, Write
from ledscope.core.light import Light
from ledscope.rules.rule import Ending, Rule
from ledscope.words import darkness, naming
from ledscope.words.levels import WARNING

FEWEST_FRAMES = 2  # sent to an output that went dark
SHORTEST = 0.05  # seconds; blanking the outputs while a frame loads is over sooner


class _Spell:
    """A time in which an output has PWM, and something that is known holds it dark."""

    def __init__(self, time: float | None) -> None:
        self.first = time
        self.last = time  # of a frame
        self.frames = 0
        self.transaction = -1  # of the last frame
        self.blockers: tuple[str, ...] = ()

    @property
    def seconds(self) -> float:
        return 0 if self.first is None or self.last is None else self.last - self.first


class DarkOutput(Rule):
    """An output got PWM or DC mode and never lit, or went dark for good and kept getting PWM."""

    name, level = "dark-output", WARNING
    fix = "Open the gate or set the factor that the message names."

    def start(self) -> None:
        self._unlit = set(range(self.chip.outputs))
        self._spells: dict[int, _Spell] = {}
        self.suspects = self._spells
        self._survived: dict[int, int] = {}  # the most frames in a spell that ended in light
        self._blocked: list[int] = []
        self._setup: object = None
        self._set_by_firmware: set[int] = set()  # keys written since the last reset
        self._scan = self.chip.matrix.scanned_by if self.chip.matrix else None

    def change(self, event: Change) -> None:
        light = event.after
        if event.kind == "reset":
            self._set_by_firmware.clear()
        indices: Iterable[int]
        if light.touched is not None and self._setup is not None:
            if light.setup is self._setup and not (self._blocked or self._unlit or self._spells):
                return
            indices = light.touched
        elif light.setup is self._setup:
            indices = self._blocked + list(self._unlit)
        else:
            self._setup, indices = light.setup, range(self.chip.outputs)
            self._blocked = [n for n, shape in enumerate(light.setup.shapes) if shape.blockers]
        self._look_at(light, indices, event.time)

    retuned = change

    def _look_at(self, light: Light, indices: Iterable[int], time: float | None) -> None:
        shapes, duties, spells = light.setup.shapes, light.duties, self._spells
        for index in indices:
            shape = shapes[index]
            if duties[index] == 0:
                continue
            if not shape.blockers:  # lit, or at least not known to be dark
                if duties[index]:
                    self._unlit.discard(index)
                if index in spells:
                    frames = spells.pop(index).frames
                    self._survived[index] = max(frames, self._survived.get(index, 0))
            elif duties[index] and shape.sure_blockers and self._scan not in shape.blockers:
                if index not in spells:
                    spells[index] = _Spell(time)
                spells[index].blockers = shape.sure_blockers

    def write(self, event: Write) -> None:
        pwm = self.chip.pwm_addresses
        if event.key not in pwm:
            self._set_by_firmware.update(range(event.key, event.key + len(event.values)))
        if not self._spells:
            return
        known, shapes = self.chip.registers, self.device.light.setup.shapes
        for key, value in enumerate(event.values, event.key):
            index = known[key].output - 1 if value and key in pwm else -1
            spell = self._spells.get(index)
            if (
                spell
                and self.device.registers.is_shown(known[key].block)
                and shapes[index].sure_blockers
                and spell.transaction != self.board.transactions
            ):
                spell.frames += 1
                spell.last, spell.transaction = event.time, self.board.transactions

    def gap(self, event: Step) -> None:
        self._spells.clear()

    def sure(self) -> Iterator[Finding]:
        """A driver may set PWM first and wake the chip next, but not for frame after frame."""
        for (never, names), indices in self._groups():
            runs = self._is_own(names) and self.chip.matrix and self.device.light.may_be_lit
            if max(self._spells[n].frames for n in indices) >= (1 if runs else FEWEST_FRAMES):
                yield self._finding(never, names, indices)

    def finish(self, ending: Ending) -> Iterator[Finding]:
        return (self._finding(never, names, indices) for (never, names), indices in self._groups())

    def _groups(self) -> list[tuple[tuple[bool, tuple[str, ...]], list[int]]]:
        groups: dict[tuple[bool, tuple[str, ...]], list[int]] = {}
        light = self.device.light
        in_scaling = bool(self._spells) and set(light.duties) == {255 / 256}
        for index, spell in sorted(self._spells.items()):
            never, names = index in self._unlit, spell.blockers
            if in_scaling and self._is_own(names) and self._is_drawn(names, index):
                continue  # the picture is kept in the outputs' own factors
            if never or (
                light.setup.shapes[index].sure_blockers and self._is_lasting(index, spell)
            ):
                groups.setdefault((never, names), []).append(index)
        return sorted(groups.items(), key=lambda group: group[1])

    def _is_own(self, names: tuple[str, ...]) -> bool:
        signals = [name.partition("+")[0] for name in names]
        return all(each in self.chip.places and not self.chip.is_shared(each) for each in signals)

    def _was_written(self, name: str, index: int) -> bool:
        places = self.device.registers.places.get(name.partition("+")[0])
        return places is None or places[index].address in self._set_by_firmware

    def _is_drawn(self, names: tuple[str, ...], index: int) -> bool:
        passes = self.device.passes
        once = bool(self.chip.matrix) and passes.with_pwm <= 1
        return once and all(self._was_written(name, index) for name in names)

    def _is_lasting(self, index: int, spell: _Spell) -> bool:
        """Firmware that blinks an output by its gate has ended such spells before."""
        fewest = max(FEWEST_FRAMES, 2 * self._survived.get(index, 0) + 1)
        return spell.frames >= fewest and (spell.first is None or spell.seconds >= SHORTEST)

    def _finding(self, never: bool, names: tuple[str, ...], indices: list[int]) -> Finding:
        outputs = naming.outputs(self.device, [index + 1 for index in indices])
        spell, dc = self._spells[indices[0]], self.device.light.setup.shapes[indices[0]].dc
        what = "got DC mode" if dc else "got PWM"
        what = f"{what} but never lit" if never else "went dark and kept getting PWM"
        message = (
            f"{outputs} {what}: {darkness.blockers(self.chip, names)}. Set {' and '.join(names)}, "
            "or leave the PWM at 0."
        )
        subject = "+".join(names) + ("" if never else ", later")
        return self.found(spell.first, message, subject, repeats=1 if never else spell.frames)
