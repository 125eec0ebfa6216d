"""Whether the firmware means an output to be dark although it has PWM.

Some drivers fill the PWM registers once, and draw with each output's own gate or scaling.
"""

from __future__ import annotations

from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import WriteAccess
from ledscope.core.frames import MIN_BLOCK_BYTES
from ledscope.core.light import Light

MIN_REDRAWS = 2  # of gates or scaling after the first light, which are then the picture


def are_per_output(chip: Chip, blockers: tuple[str, ...]) -> bool:
    """Whether each blocker is an output's own gate or scaling, and none is shared."""
    signals = [name.partition("+")[0] for name in blockers]
    return all(each in chip.locations and not chip.is_shared(each) for each in signals)


def _is_fill(duties: list[float | None]) -> bool:
    levels = list(filter(None, duties))
    return len(levels) >= MIN_BLOCK_BYTES and len(set(levels)) == 1


class DrawingStyle:
    """Follows how one device's firmware uses PWM, and the outputs' own gates and scaling."""

    def __init__(self, device: Device) -> None:
        self._device, self._chip = device, device.chip
        self.pwm_pictures = 0  # different ones, not counting blanks
        self._has_varied = False  # PWM, from one output to another
        self._duties: list[float | None] = []  # of the last of those pictures
        self._redraws: set[int] = set()  # the first frames that changed gates or scaling once lit
        self._last_keys = range(0)  # of the last write of gates or scaling
        # Since the last reset
        self._written: set[int] = set()  # the keys of gates and scaling
        self._singled_out: set[int] = set()  # outputs with PWM whose own then got a write to itself

    @property
    def draws_with_pwm(self) -> bool:
        """Once this is true, no more pictures need be added."""
        return self._has_varied and self.pwm_pictures > 1

    def add_picture(self, light: Light) -> None:
        """Take the light at the end of a frame."""
        if any(light.duties) and light.duties != self._duties:
            self._duties = light.duties
            self.pwm_pictures += 1
            self._has_varied |= len(set(filter(None, light.duties))) > 1

    def add_access(self, event: WriteAccess) -> None:
        """Take a write that is not PWM. Only one that starts in their block is meant for gates."""
        chip, device = self._chip, self._device
        block = chip.block_around(event.key) or chip.block_around(event.key + 1)
        if block is None or not block.is_picture:
            return
        self._last_keys = range(event.key, min(event.key + len(event.values), block.last + 1))
        self._written.update(self._last_keys)
        if event.unchanged == len(event.values):
            return
        if device.has_lit and len(self._redraws) < MIN_REDRAWS:
            self._redraws.add(device.frames.count)
        register = chip.registers.get(event.key)
        if register and register.output and len(event.values) == 1:
            pwm = chip.locations[chip.pwm_signals[0]][register.output - 1]
            if device.registers.written_value(pwm):
                self._singled_out.add(register.output - 1)

    def reset(self) -> None:
        self._written.clear()
        self._singled_out.clear()

    @property
    def has_only_fills(self) -> bool:
        """Whether a matrix's PWM has been the same on all its outputs."""
        duties = self._duties or self._device.light.duties  # the first frame may still be open
        return self._chip.matrix is not None and not self._has_varied and _is_fill(duties)

    def _keys(self, index: int, blockers: tuple[str, ...]) -> set[int]:
        locations = self._device.registers.locations
        return {locations[name.partition("+")[0]][index].key for name in blockers}

    def were_written(self, index: int, blockers: tuple[str, ...]) -> bool:
        return self._keys(index, blockers) <= self._written

    def were_in_last_burst(self, index: int, blockers: tuple[str, ...]) -> bool:
        """Whether the last write of gates or scaling had several bytes, and these among them."""
        return len(self._last_keys) > 1 and self._keys(index, blockers).issubset(self._last_keys)

    def was_switched_off(self, index: int) -> bool:
        """Whether an output was given PWM, and then had its own gate or scaling changed."""
        return index in self._singled_out

    def drawn_dark(self, blocked: dict[int, tuple[str, ...]]) -> set[int]:
        """Of outputs that these own blockers hold dark, those that are a picture's dark pixels."""
        if len(self._redraws) >= MIN_REDRAWS and not self.draws_with_pwm:
            return set(blocked)
        if not blocked or not self.has_only_fills:
            return set()
        # Where PWM is sent again and again, a scaling of 0 may be an accident, unlike a gate.
        gates = {term.name for term in self._chip.peak if term.gate}
        is_filled_once = self._device.frames.with_pwm.count <= 1
        return {
            index
            for index, blockers in blocked.items()
            if is_filled_once or gates.issuperset(blockers)
            if self._redraws or self.were_written(index, blockers)
        }
