"""What a virtual chip answers when it is read."""

from __future__ import annotations

from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Write
from ledscope.core.table import Fault


class Responder:
    def __init__(self, device: Device) -> None:
        self.device, self.chip = device, device.chip
        self._defects: set[tuple[str, int]] = set()  # what is wrong, and at which output
        self._flags = bytearray(self.chip.size)

    def inject(self, kind: str, output: int) -> None:
        self.device.output(output)
        if not any(kind == text for fault in self.chip.faults for text in fault.means.values()):
            raise LedscopeError(f"{self.chip.name} cannot detect that an LED is {kind}.")
        self._defects.add((kind, output))

    def overheat(self) -> None:
        for fault in self.chip.faults:
            if not self.chip.places[fault.flags][0].field.outputs:
                self._defects.add((fault.means[min(fault.means, key=lambda code: code or 0)], 0))
                return
        raise LedscopeError(f"{self.chip.name} has no temperature flag.")

    def reset(self) -> None:
        self._flags = bytearray(self.chip.size)

    def written(self, write: Write) -> None:
        for fault in self.chip.faults:
            if (
                fault.one_shot
                and fault.mode
                and self.chip.places[fault.mode][0].address - write.address
                in range(len(write.values))
            ):
                self._detect(fault)

    def _detect(self, fault: Fault) -> None:
        """Detection that lacks its preconditions finds nothing."""
        kind = self.device.looks_for(fault)
        if kind is None:
            return
        ready = all(
            low <= (self.device.registers.code(signal) or 0) <= high
            for signal, low, high in fault.needs
        )
        for address, field in self.chip.places[fault.flags]:
            self._flags[address] &= ~field.mask
            if ready and any((kind, output) in self._defects for output in field.outputs or [0]):
                self._flags[address] |= 1 << field.shift

    def answer(self, start: int, count: int) -> bytes:
        for fault in self.chip.faults:
            if not fault.one_shot:
                self._detect(fault)
        values = bytearray(count)
        for address, register in self.chip.registers.items():
            if start <= address < start + count:
                stored = (self.device.registers.given(register) or 0) & register.layout.stored
                values[address - start] = stored | self._flags[address]
                if register.block.clears:
                    self._flags[address] = 0
        return bytes(values)
