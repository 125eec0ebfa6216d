"""Writes that miss the register map, or stop short in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ledscope.core.chip import Chip, Register
from ledscope.core.events import Ended, Finding, Step, Write
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import ERROR, WARNING

WIRE_BUFFER = 32


class UndefinedRegister(Rule):
    """A write starts at an address that the chip lacks, runs past its last register, or ends in
    a gap with non-zero data. Non-zero data in a gap inside a burst is a warning."""

    name, level = "undefined-register", ERROR
    fix = "Use the register that the message names; shorten or pad the burst."

    def start(self) -> None:
        self._spilled: tuple[int, int] | None = None  # non-zero data after the end of a block

    def watches(self, address: int) -> bool:
        known = self.chip.registers
        return address not in known or (address > 0 and address - 1 not in known)

    def byte(self, event: Write, address: int, value: int) -> Iterator[Finding]:
        chip, origin = self.chip, self.device.origin
        if address in chip.registers:
            if self._spilled:  # so it was a gap inside the burst
                yield self._gap(event.time, *self._spilled)
                self._spilled = None
        elif origin not in chip.registers:
            if address == origin:
                yield self.found(event.time, _lost(chip, address, value), f"{address:02X}h")
        elif address > chip.last:
            self._spilled = None
            yield self._overran(event.time, chip.last + 1)
        elif value and chip.block_around(address):
            yield self._gap(event.time, address, value)
        elif value and not self._spilled:
            self._spilled = (address, value)

    def ended(self, event: Ended) -> list[Finding] | None:
        if self._spilled is None:
            return None
        (address, value), self._spilled = self._spilled, None
        if event.whole:
            return [self._overran(event.time, address)]
        return [self._gap(event.time, address, value)]

    def _gap(self, time: float | None, address: int, value: int) -> Finding:
        message = (
            f"A burst put {value:02X}h in {address:02X}h, a gap in the register map; the chip "
            "drops it. Check that the data lines up with the map, and pad gaps with 00h."
        )
        return self.found(time, message, "gap", WARNING)

    def _overran(self, time: float | None, address: int) -> Finding:
        message = (
            f"A burst from {self.device.origin or 0:02X}h runs on into {address:02X}h, which is "
            "no register; the chip drops the rest. Shorten the burst."
        )
        return self.found(time, message, "overrun")


def _lost(chip: Chip, address: int, value: int) -> str:
    meant = _likely_meant(chip, address, value)
    result = {"reset": "The chip does not reset.", "update": "Nothing is latched."}
    return (
        f"{address:02X}h is no register; {naming.title(meant)} is {meant.address:02X}h. "
        + result.get(meant.block.role, f"The chip drops the {value:02X}h.")
    )


def _likely_meant(chip: Chip, address: int, value: int) -> Register:
    """An action whose key was sent to a mistyped address, or else the nearest register."""
    beside = [chip.registers.get(address + step) for step in (1, -1)]
    if not chip.block_around(address) and not any(r and r.output for r in beside):
        for block in reversed(chip.blocks):
            alike = block.first >> 4 == address >> 4 or block.first & 15 == address & 15
            if block.role != "store" and block.key in (None, value) and alike:
                return block.registers[0]
    return min(
        chip.registers.values(),
        key=lambda r: (abs(r.address - address), r.block.role != "store", -r.address),
    )


class WriteToReadOnly(Rule):
    """A write to a status register."""

    name, level = "write-to-read-only", ERROR
    fix = "Check the address."

    def watches(self, address: int) -> bool:
        return address in self.chip.registers and self.chip.registers[address].block.access == "r"

    def byte(self, event: Write, address: int, value: int) -> Iterator[Finding]:
        register = self.chip.registers[address]
        if value or address == self.device.origin:
            message = (
                f"{naming.at(register)} is read-only; the chip ignores the {value:02X}h "
                "written to it. Check the register address."
            )
            yield self.found(event.time, message, register.block.name)


class TruncatedBurst(Rule):
    """A write of exactly 32 bytes stops inside a block, and the next write does not carry on
    from there."""

    name, level = "truncated-burst", WARNING
    fix = "Split the burst: Arduino's Wire buffer holds 32 bytes."

    def start(self) -> None:
        self._stop = 0
        self._suspected: list[Finding] = []

    def ended(self, event: Ended) -> None:
        first, stop = self.device.origin or 0, self.device.pointer or 0
        if stop - first + 1 == WIRE_BUFFER and event.whole and self.chip.bus == "i2c":
            block = self.chip.block_around(stop)
            if block and block.per_output and block.first < stop:
                rest = [register for register in block.registers if register.address >= stop]
                message = (
                    f"A write of exactly {WIRE_BUFFER} bytes from {first:02X}h stops before "
                    f"{naming.registers(self.device, rest)}. Arduino's Wire buffer drops what is "
                    "beyond 32 bytes: split the burst."
                )
                self._stop, self._suspected = stop, [self.found(event.time, message, block.name)]

    def pointed(self, event: Step) -> list[Finding] | None:
        if not self._suspected:
            return None
        found, self._suspected = self._suspected, []
        return None if self._carries_on(self.device.pointer or 0) else found

    def _carries_on(self, address: int) -> bool:
        """Drivers may skip a gap, or go back to the first byte of an output."""
        skipped = [each for each in range(self._stop, address) if each in self.chip.registers]
        return bool(self.chip.block_around(address)) and address >= self._stop - 3 and not skipped

    def finish(self, ending: Ending) -> Iterable[Finding]:
        return self._suspected
