"""Writes that miss the register map, or stop short in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ledscope.core.chip import Block, Chip, Register
from ledscope.core.events import Burst, BusEvent, Finding, Write
from ledscope.core.keys import PAGE_SIZE, UNKNOWN_PAGE, page_of
from ledscope.core.placement import HOLE, NO_REGISTER, READ_ONLY, classify_byte
from ledscope.rules.coverage import may_be_in_use
from ledscope.rules.darkness import is_held_dark_by
from ledscope.rules.misplacement import OVERRUN, misplacement
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import ERROR, WARNING

WIRE_BUFFER_BYTES = 32  # of Arduino's Wire library, the register address included
MAX_STEP_BACK_BYTES = 3  # a driver that splits a burst may resume at an output's first byte


class UndefinedRegister(Rule):
    """A write starts at an address with no register, runs past the last register, or ends with
    non-zero data at unused addresses. If a burst only crosses unused addresses with non-zero data,
    it is a warning. On a matrix chip, zeros are fine anywhere, and so is a picture that runs past
    the end of its page. An SPI transfer with the wrong command byte is reported too."""

    name, level = "undefined-register", ERROR
    fix = "Use the register that the message names, shorten the burst, or pad gaps with 00h."
    loses_data = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.documented

    def start(self) -> None:
        # The first data after the end of a block. What follows shows if it was an overrun.
        self._spilled: tuple[int, int] | None = None
        self._missed_start = False  # of the open burst, so the rest of it needs no finding

    def watches(self, key: int) -> bool:
        """Keys with no register, and the first after them. A matrix's bursts are judged whole."""
        known = self.chip.registers
        return not self.chip.matrix and (key not in known or (key > 0 and key - 1 not in known))

    def on_byte(self, event: Write, key: int, value: int) -> Iterator[Finding]:
        chip, start = self.chip, self.device.decoder.start_key
        kinds = classify_byte(chip, key, value)
        if HOLE not in kinds and NO_REGISTER not in kinds:
            if self._spilled:  # the burst only passed between two blocks
                yield self._in_gap(event.time, *self._spilled)
                self._spilled = None
        elif key == start and (value or HOLE not in kinds):  # a chunk may begin with padding
            self._missed_start = True
            yield self.finding(event.time, _no_register_text(chip, key, value), f"{key:02X}h")
        elif self._missed_start:
            return
        elif key > chip.last_key:
            self._spilled = None
            yield self._overrun(event.time, chip.last_key + 1)
        elif value and HOLE in kinds:
            yield self._in_gap(event.time, key, value)
        elif value and not self._spilled:
            self._spilled = (key, value)

    def on_misfits(self, event: Burst) -> list[Finding] | None:
        self._missed_start = False
        if self._spilled:
            (key, value), self._spilled = self._spilled, None
            time = event.time
            return [self._overrun(time, key) if event.whole else self._in_gap(time, key, value)]
        fault = misplacement(event) if self.chip.matrix else None
        if fault is None:
            return None
        if fault.kind == HOLE:
            return [self._in_gap(event.time, fault.key, fault.value)]
        if fault.kind == OVERRUN:
            return [self._overrun(event.time, fault.key)]
        if fault.kind == NO_REGISTER:
            return [self._not_on_page(event.time, fault.key, fault.value)]
        return None

    def _not_on_page(self, time: float | None, key: int, value: int) -> Finding:
        anywhere = " on any page" if key >= UNKNOWN_PAGE else ""
        message = (
            f"{naming.key(key)} is no register{anywhere}; the chip drops the {value:02X}h. Check "
            "the address and the page."
        )
        return self.finding(time, message, f"page {page_of(key)}")

    def on_wrong_command(self, event: BusEvent) -> Iterator[Finding]:
        command = self.chip.pages.command if self.chip.pages else 0
        message = (
            "A transfer does not begin with this chip's command byte, so it is ignored. That is "
            f"{command:02X}h plus the page."
        )
        yield self.finding(event.time, message, "command")

    def _in_gap(self, time: float | None, key: int, value: int) -> Finding:
        message = (
            f"A burst put {value:02X}h in {naming.key(key)}, a gap in the register map; "
            "the chip drops it. Check that the data lines up with the map, and pad gaps with 00h."
        )
        return self.finding(time, message, "gap", WARNING)

    def _overrun(self, time: float | None, key: int) -> Finding:
        start, pointer = self.device.decoder.start_key or 0, self.device.decoder.pointer or 0
        wrapped = 0 < pointer < start % PAGE_SIZE
        message = (
            f"A burst from {naming.key(start)} runs on into {naming.key(key)}, which is no "
            f"register; the chip {'wraps round to 00h' if wrapped else 'drops the rest'}. Shorten "
            "the burst."
        )
        return self.finding(time, message, "overrun")


def _no_register_text(chip: Chip, address: int, value: int) -> str:
    meant = _likely_meant(chip, address, value)
    result = {"reset": "The chip does not reset.", "update": "Nothing is latched."}
    return (
        f"{address:02X}h is no register; {naming.title(meant)} is {meant.key:02X}h. "
        + result.get(meant.block.role, f"The chip drops the {value:02X}h.")
    )


def _likely_meant(chip: Chip, address: int, value: int) -> Register:
    """The update or reset register that the value suits and one hex digit shares, if the address
    is not beside an output's; or else the nearest register."""
    beside = [chip.registers.get(address + step) for step in (1, -1)]
    if not chip.block_around(address) and not any(r and r.output for r in beside):
        for block in reversed(chip.blocks):
            alike = block.first >> 4 == address >> 4 or block.first & 15 == address & 15
            if block.role != "store" and block.key in (None, value) and alike:
                return block.registers[0]
    return min(
        chip.registers.values(),
        key=lambda r: (abs(r.key - address), r.block.role != "store", -r.key),
    )


class WriteToReadOnly(Rule):
    """A read-only register, such as a status register, was written."""

    name, level = "write-to-read-only", ERROR
    fix = "Check the register address."
    loses_data = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.documented and any(block.access == "r" for block in chip.blocks)

    def watches(self, key: int) -> bool:
        return not self.chip.matrix and READ_ONLY in classify_byte(self.chip, key, 0)

    def on_byte(self, event: Write, key: int, value: int) -> Iterator[Finding]:
        if value or key == self.device.decoder.start_key:
            yield self._finding(event.time, key, value)

    def on_misfits(self, event: Burst) -> list[Finding] | None:
        fault = misplacement(event) if self.chip.matrix else None
        if fault is None or fault.kind != READ_ONLY:
            return None
        return [self._finding(event.time, fault.key, fault.value)]

    def _finding(self, time: float | None, key: int, value: int) -> Finding:
        register = self.chip.registers[key]
        advice = "Check the register address."
        if register.block.role == "reset":
            advice = "It does not reset: read this register instead."
        message = (
            f"{naming.cite(register)} is read-only; the chip ignores the {value:02X}h "
            f"written to it. {advice}"
        )
        return self.finding(time, message, register.block.name)


class TruncatedBurst(Rule):
    """A write of exactly 32 bytes stops short of outputs that are in use, and the traffic after it
    shows that the rest is not sent."""

    name, level = "truncated-burst", WARNING
    fix = "Split the burst: Arduino's Wire buffer holds 32 bytes."
    loses_data = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.bus == "i2c"

    def start(self) -> None:
        self._stopped_at = -1
        self._truncated: set[Block] = set()
        self._pending: list[Finding] = []  # until the next write shows whether it carries on
        self.listen(self.on_burst_start, False)
        self.hear_pixels(False)

    def on_burst(self, event: Burst) -> None:
        if len(event.values) + 1 != WIRE_BUFFER_BYTES or not event.whole:
            return
        stop, is_chunk = event.key + len(event.values), event.key == self._stopped_at
        self._stopped_at = stop
        block = self.chip.block_around(stop)
        # Firmware that sends chunks of this size knows of the limit.
        if block and block.per_output and block.first < stop and not is_chunk:
            rest = [register for register in block.registers if register.key >= stop]
            message = (
                f"A write of exactly {WIRE_BUFFER_BYTES} bytes from {naming.key(event.key)} stops "
                f"before {naming.registers(self.device, rest)}, which keeps its old value. "
                "Arduino's Wire buffer drops what is beyond 32 bytes: split the burst."
            )
            self._pending = [self.finding(event.time, message, block.name, wrong=rest)]
            self.listen(self.on_burst_start, True)

    def on_burst_start(self, event: BusEvent) -> list[Finding] | None:
        if not self._pending:
            self.listen(self.on_burst_start, False)
            return None
        key = self.device.decoder.start_key or 0
        if self.chip.role_of(key) in ("lock", "select"):
            return None
        findings, self._pending = self._pending, []
        return None if self._carries_on(key) else self._confirmed(findings)

    def _confirmed(self, findings: list[Finding]) -> list[Finding]:
        """The findings, unless the outputs that were left out are all disabled."""
        block = self.chip.block_around(self._stopped_at)
        rest = [r for r in block.registers if r.key >= self._stopped_at] if block else []
        if block is None or not any(may_be_in_use(self.device, register) for register in rest):
            return []
        self._truncated.add(block)
        return findings

    def _carries_on(self, key: int) -> bool:
        """Whether a write from this key leaves out no register after the truncated one."""
        skips = any(each in self.chip.registers for each in range(self._stopped_at, key))
        is_near = key >= self._stopped_at - MAX_STEP_BACK_BYTES
        return self.chip.block_around(key) is not None and is_near and not skips

    def on_gap(self, event: BusEvent) -> None:
        self._pending = []

    def finish(self, ending: CaptureEnd) -> Iterable[Finding]:
        """Where the capture ends is no evidence, unless the bus was idle for long before that."""
        is_over = self._pending and ending.is_long_after(self._pending[0].time)
        return self._confirmed(self._pending) if is_over else ()

    def explains(self, finding: Finding) -> bool:
        return finding.rule == "short-frame" or is_held_dark_by(finding, self._truncated)
