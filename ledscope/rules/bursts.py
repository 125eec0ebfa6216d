"""Writes that miss the register map, or stop short in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ledscope.core.chip import Chip, Register
from ledscope.core.events import Ended, Finding, Step, Write
from ledscope.core.keys import PAGE, UNKNOWN_PAGE, page_of
from ledscope.rules.placement import GAP, NO_REGISTER, OVERRUN, READ_ONLY, Misplaced, Placement
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import ERROR, WARNING

WIRE_BUFFER = 32


class UndefinedRegister(Rule):
    """A write starts at an address that the chip lacks, runs past its last register, or ends in
    a gap with non-zero data. Non-zero data in a gap inside a burst is a warning. On a matrix
    driver, zeros anywhere and a picture that runs past the end of its page are fine."""

    name, level = "undefined-register", ERROR
    fix = "Use the register that the message names; shorten or pad the burst."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.documented

    def start(self) -> None:
        self._placement = Placement(self.chip)
        self._spilled: tuple[int, int] | None = None  # non-zero data after the end of a block

    def watches(self, address: int) -> bool:
        known = self.chip.registers
        is_near_a_gap = address not in known or (address > 0 and address - 1 not in known)
        return is_near_a_gap and not self.chip.matrix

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
        if self.chip.matrix:
            return (
                None
                if event.is_plain
                else self._misplaced(event.time, self._placement.judge(event))
            )
        if self._spilled is None:
            return None
        (address, value), self._spilled = self._spilled, None
        if event.whole:
            return [self._overran(event.time, address)]
        return [self._gap(event.time, address, value)]

    def _misplaced(self, time: float | None, fault: Misplaced | None) -> list[Finding] | None:
        if fault is None or fault.kind not in (GAP, OVERRUN, NO_REGISTER):
            return None
        if fault.kind == NO_REGISTER:
            anywhere = " on any page" * (fault.key >= UNKNOWN_PAGE)
            message = (
                f"{naming.key(fault.key)} is no register{anywhere}; the chip drops the "
                f"{fault.value:02X}h. Check the address and the page."
            )
            return [self.found(time, message, "page " + str(page_of(fault.key)))]
        return [
            self._gap(time, *fault[1:3]) if fault.kind == GAP else self._overran(time, fault.key)
        ]

    def foreign(self, event: Step) -> Iterator[Finding]:
        command = self.chip.pages.command if self.chip.pages else 0
        message = (
            "A frame does not begin with this chip's command byte, so it is ignored. That is "
            f"{command:02X}h plus the page."
        )
        yield self.found(event.time, message, "command")

    def _gap(self, time: float | None, address: int, value: int) -> Finding:
        message = (
            f"A burst put {value:02X}h in {naming.key(address)}, a gap in the register map; "
            "the chip drops it. Check that the data lines up with the map, and pad gaps with 00h."
        )
        return self.found(time, message, "gap", WARNING)

    def _wraps(self) -> bool:
        origin, pointer = self.device.origin or 0, self.device.pointer or 0
        return 0 < pointer < origin % PAGE

    def _overran(self, time: float | None, address: int) -> Finding:
        message = (
            f"A burst from {naming.key(self.device.origin or 0)} runs on into "
            f"{naming.key(address)}, which is no register; the chip "
            f"{'wraps round to 00h' if self._wraps() else 'drops the rest'}. Shorten the burst."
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

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.documented and any(block.access == "r" for block in chip.blocks)

    def start(self) -> None:
        self._placement = Placement(self.chip)

    def watches(self, address: int) -> bool:
        register = self.chip.registers.get(address)
        return register is not None and register.block.access == "r" and not self.chip.matrix

    def byte(self, event: Write, address: int, value: int) -> Iterator[Finding]:
        if value or address == self.device.origin:
            yield self._finding(event.time, address, value)

    def ended(self, event: Ended) -> list[Finding] | None:
        fault = self._placement.judge(event) if self.chip.matrix and not event.is_plain else None
        if fault is None or fault.kind != READ_ONLY:
            return None
        return [self._finding(event.time, fault.key, fault.value)]

    def _finding(self, time: float | None, key: int, value: int) -> Finding:
        register = self.chip.registers[key]
        message = (
            f"{naming.at(register)} is read-only; the chip ignores the {value:02X}h "
            "written to it. Check the register address."
        )
        return self.found(time, message, register.block.name)


class TruncatedBurst(Rule):
    """A write of exactly 32 bytes stops inside a block, and the next write does not carry on
    from there."""

    name, level = "truncated-burst", WARNING
    fix = "Split the burst: Arduino's Wire buffer holds 32 bytes."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.bus == "i2c"

    def start(self) -> None:
        self._stop = 0
        self._suspected: list[Finding] = []

    def ended(self, event: Ended) -> None:
        if len(event.data) + 1 == WIRE_BUFFER and event.whole:
            first = self.device.origin or 0
            stop = first + len(event.data)
            block = self.chip.block_around(stop)
            if block and block.per_output and block.first < stop:
                rest = [register for register in block.registers if register.address >= stop]
                message = (
                    f"A write of exactly {WIRE_BUFFER} bytes from {naming.key(first)} stops before "
                    f"{naming.registers(self.device, rest)}. Arduino's Wire buffer drops what is "
                    "beyond 32 bytes: split the burst."
                )
                self._stop, self._suspected = stop, [self.found(event.time, message, block.name)]

    def pointed(self, event: Step) -> list[Finding] | None:
        if not self._suspected or self.chip.role_of(self.device.origin or 0) in ("lock", "select"):
            return None
        found, self._suspected = self._suspected, []
        return None if self._carries_on(self.device.origin or 0) else found

    def _carries_on(self, address: int) -> bool:
        """Drivers may skip a gap, or go back to the first byte of an output."""
        skipped = [each for each in range(self._stop, address) if each in self.chip.registers]
        return bool(self.chip.block_around(address)) and address >= self._stop - 3 and not skipped

    def finish(self, ending: Ending) -> Iterable[Finding]:
        return self._suspected
