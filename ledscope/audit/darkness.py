"""dark-output: outputs that were given PWM and never lit."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core import naming
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, finding
from ledscope.core.light import Light


def blockers(chip: Chip, light: Light, index: int) -> tuple[str, ...]:
    """The signals that keep an output dark whatever its PWM."""
    blink = light.setup.blinks[index]
    never_on = (chip.table["blink"]["on_time"],) if blink and blink.duty == 0 else ()
    return light.setup.blockers[index] + never_on


def blocker_text(chip: Chip, name: str) -> str:
    if name == "SDB":
        return "the SDB pin is low"
    term = next((t for t in chip.table["peak"] if "+".join(t["signals"]) == name), None)
    place = chip.places[name.partition("+")[0]][0]
    block = chip.registers[place.address].block.name
    if term is None or not place.field.labels:
        return f"{name} ({block}) is 0"
    return f"{name} ({block}) is {place.field.labels[term['factors'].index(0)]}"


class Darkness:
    def __init__(self, device: Device) -> None:
        self.device = device
        self._unlit = list(range(device.chip.outputs))
        self._given: dict[int, tuple[float | None, Light]] = {}  # since when, and the latest

    def change(self, event: Change) -> None:
        light = event.after
        duties = light.duties
        for index in [n for n in self._unlit if duties[n] != 0]:
            if not blockers(self.device.chip, light, index):
                if duties[index] is not None:
                    self._unlit.remove(index)  # lit, or at least not known to be dark
                    self._given.pop(index, None)
            elif duties[index] and index not in light.setup.dc:
                self._given[index] = (self._given.get(index, (event.time,))[0], light)

    def finish(self) -> Iterator[Finding]:
        chip = self.device.chip
        by_cause: dict[tuple[str, ...], list[int]] = {}
        for index, (_, light) in sorted(self._given.items()):
            by_cause.setdefault(blockers(chip, light, index), []).append(index)
        for names, indices in by_cause.items():
            outputs = naming.outputs(self.device, [index + 1 for index in indices])
            causes = " and ".join(blocker_text(chip, name) for name in names)
            message = (
                f"{outputs} got PWM but never lit: {causes}. Set "
                f"{' and '.join(names)}, or leave the PWM at 0."
            )
            time = self._given[indices[0]][0]
            yield finding(self.device, "dark-output", message, time, "+".join(names))
