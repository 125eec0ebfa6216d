"""Outputs that are given PWM and stay dark."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Chip
from ledscope.core.events import Change, Finding
from ledscope.core.light import Light
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import WARNING


def blocker_text(chip: Chip, name: str) -> str:
    if name == "SDB":
        return "the SDB pin is low"
    term = chip.terms.get(name)
    place = chip.places[name.partition("+")[0]][0]
    block = chip.registers[place.address].block.name
    if term is None or not place.field.labels:
        return f"{name} ({block}) is 0"
    return f"{name} ({block}) is {place.field.labels[term.factors.index(0)]}"


class DarkOutput(Rule):
    """An output got PWM and never lit."""

    name, level, needs_end = "dark-output", WARNING, True
    fix = "Open the gate or set the factor that the message names."

    def start(self) -> None:
        self._unlit = list(range(self.chip.outputs))
        self._given: dict[int, tuple[float | None, Light]] = {}  # since when, and the latest

    def change(self, event: Change) -> None:
        light = event.after
        duties = light.duties
        for index in [n for n in self._unlit if duties[n] != 0]:
            if not light.blockers(self.chip, index):
                if duties[index] is not None:
                    self._unlit.remove(index)  # lit, or at least not known to be dark
                    self._given.pop(index, None)
            elif duties[index] and index not in light.setup.dc:
                self._given[index] = (self._given.get(index, (event.time,))[0], light)

    def finish(self, ending: Ending) -> Iterator[Finding]:
        chip = self.device.chip
        by_cause: dict[tuple[str, ...], list[int]] = {}
        for index, (_, light) in sorted(self._given.items()):
            by_cause.setdefault(light.blockers(chip, index), []).append(index)
        for names, indices in by_cause.items():
            outputs = naming.outputs(self.device, [index + 1 for index in indices])
            causes = " and ".join(blocker_text(chip, name) for name in names)
            message = (
                f"{outputs} got PWM but never lit: {causes}. Set "
                f"{' and '.join(names)}, or leave the PWM at 0."
            )
            time = self._given[indices[0]][0]
            yield self.found(time, message, "+".join(names))
