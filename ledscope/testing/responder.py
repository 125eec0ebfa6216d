"""What a virtual chip answers when it is read."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core.chip import Register
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import SelfTestRun, Write
from ledscope.core.table import Fault, fault_meanings
from ledscope.testing.player import Player

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent


class Responder:
    """Answers reads of one virtual chip, and keeps its injected faults and its status flags."""

    HEARS = frozenset(["write", "self_test", "reset"])

    def __init__(self, device: Device) -> None:
        self.device, self.chip = device, device.chip
        self._defects: set[tuple[str, int]] = set()  # what is wrong, and at which output
        self._flags = bytearray(self.chip.key_count)
        self._players = [
            Player(device, animation, animation.plays, self.chip.frames)
            for animation in self.chip.animations
            if animation.plays and self.chip.frames
        ]

    def inject(self, kind: str, output: int | str) -> None:
        """Make an output's LED "open" or "short". Raises LedscopeError if the chip cannot tell."""
        number = self.device.output(output).output
        if not any(kind in fault_meanings(fault).values() for fault in self.chip.faults):
            raise LedscopeError(f"{self.chip.name} cannot detect that an LED is {kind}.")
        self._defects.add((kind, number))

    def overheat(self) -> None:
        """Inject the fault that belongs to no output, which is the temperature's."""
        for fault in self.chip.faults:
            if not self.chip.locations[fault.flags][0].field.outputs:
                self._defects.update((meaning, 0) for meaning in fault_meanings(fault).values())
                return
        raise LedscopeError(f"{self.chip.name} has no temperature flag.")

    def hear(self, event: EngineEvent) -> None:
        """Take an event of one of the kinds in HEARS."""
        if isinstance(event, Write):
            for player in self._players:
                player.on_write(event)
        elif isinstance(event, SelfTestRun):
            for fault in self.chip.faults:
                if fault.one_shot and self.device.looks_for(fault) == event.sought:
                    self._detect(fault)
        else:
            self._flags = bytearray(self.chip.key_count)

    def _detect(self, fault: Fault) -> None:
        """Set a fault's flags from the injected defects, or clear them if it is not set up."""
        registers, kind = self.device.registers, self.device.looks_for(fault)
        if kind is None:
            return
        ready = all(
            low <= (registers.code(signal) or 0) <= high
            for signal, (low, high) in fault.needs.items()
        )
        gates = [t for t in self.chip.peak if t.gate and not self.chip.is_shared(t.name)]
        for index, (key, field) in enumerate(self.chip.locations[fault.flags]):
            if any(not gate.factors[registers.code(gate.name, index) or 0] for gate in gates):
                continue  # an LED that is switched off keeps its old result
            self._flags[key] &= ~field.mask
            if ready and any((kind, output) in self._defects for output in field.outputs or [0]):
                self._flags[key] |= 1 << field.shift
                self._interrupt(*fault.interrupts.get(kind, ["", ""]))

    def _interrupt(self, enable: str, flag: str) -> None:
        """Set an interrupt's flag, if the interrupt is enabled."""
        if enable and self.device.registers.code(enable):
            self._set_status(flag, 1)

    def _set_status(self, signal: str, code: int) -> None:
        key, field = self.chip.locations[signal][0]
        self._flags[key] = self._flags[key] & ~field.mask | code << field.shift

    def answer(self, page: int | None, start: int, count: int, time: float) -> bytes:
        """The bytes of a read from the address `start` on. What powers up at random reads as 0."""
        for fault in self.chip.faults:
            if not fault.one_shot:
                self._detect(fault)
        for player in self._players:
            self._set_status(player.movie.showing, player.frame_shown(time))
            if player.take_end(time):
                self._set_status(player.movie.ended, 1)
        keys = [self.chip.key_of(page, address) for address in range(start, start + count)]
        return bytes(self._value(r) if r else 0 for r in map(self.chip.registers.get, keys))

    def _value(self, register: Register) -> int:
        """What one register reads as. The read clears its flags if the chip's would."""
        block = register.block
        if block.holds_address:
            return 2 * self.device.target
        if block.role == "lock":
            return 0 if self.device.paging.locked else block.key or 0
        value = (self.device.registers.written_value(register) or 0) & ~self._status_bits(register)
        value = (value if block.access != "w" else 0) | self._flags[register.key]
        if block.clears_on_read:
            self._flags[register.key] = 0
        return value

    @staticmethod
    def _status_bits(register: Register) -> int:
        return ~(register.layout.stored | register.layout.reserved_value)
