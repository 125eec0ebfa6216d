"""lost-to-reset: settings that a later reset wiped, in firmware that carried on without them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from ledscope.core import naming
from ledscope.core.chip import Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Write, finding


@dataclass
class _Reset:
    time: float | None
    lost: dict[int, bool]  # by address: whether an update had put the setting to use
    written_after: bool = False
    updated_after: bool = False
    driven: set[int] = field(default_factory=set)  # outputs given PWM after it


class Resets:
    def __init__(self, device: Device) -> None:
        self.device = device
        chip = device.chip
        # Detection is run once and then dropped, so its mode is no setting.
        passing = chip.addresses_of(f["mode"] for f in chip.table["faults"] if f["one_shot"])
        stores = {a for a, r in chip.registers.items() if r.block.role == "store"}
        self._settings = stores - chip.pwm_addresses - passing
        self._set: dict[int, int] = {}  # non-default settings, by the count of updates before each
        self._updates = 0
        self._resets: list[_Reset] = []

    def write(self, event: Write) -> None:
        span = range(event.address, event.address + len(event.values))
        if self._resets and any(event.values):
            register = self.device.chip.registers.get(event.address)
            self._resets[-1].written_after |= (
                register is not None and register.block.role == "store"
            )
        for address in self._settings.intersection(span):
            for reset in self._resets:
                reset.lost.pop(address, None)
            register = self.device.chip.registers[address]
            if (
                event.values[address - event.address] ^ register.block.default
            ) & register.layout.stored:
                self._set[address] = self._updates
            else:
                self._set.pop(address, None)

    def change(self, event: Change) -> None:
        if event.kind == "reset" and self._set:
            lost = {address: updates < self._updates for address, updates in self._set.items()}
            self._resets = [*(each for each in self._resets if each.lost), _Reset(event.time, lost)]
            self._set = {}
        elif event.kind == "commit":
            self._updates += 1
            for reset in self._resets:
                if reset.lost:
                    driven = {n for n, duty in enumerate(event.after.duties, 1) if duty}
                    reset.driven |= driven
                    reset.updated_after |= bool(driven)

    def finish(self) -> Iterator[Finding]:
        for reset in self._resets:
            registers = [self.device.chip.registers[address] for address in sorted(reset.lost)]
            missed = [register for register in registers if _is_missed(reset, register)]
            if missed:
                message = (
                    f"The reset wiped {naming.registers(self.device, missed)}, "
                    "which was not written "
                    "again; the chip runs on the default. Reset first, then configure."
                )
                yield finding(
                    self.device, "lost-to-reset", message, reset.time, str(missed[0].address)
                )


def _is_missed(reset: _Reset, register: Register) -> bool:
    """A reset that ends the chip's use, or a start-up that the capture cuts, loses nothing."""
    if reset.updated_after:
        return not register.outputs or not reset.driven.isdisjoint(register.outputs)
    return reset.written_after and not reset.lost[register.address]
