"""Values that a register does not take."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Chip, Register
from ledscope.core.events import Change, Finding, Write
from ledscope.core.light import Light
from ledscope.rules.rule import Rule
from ledscope.words import naming
from ledscope.words.levels import ERROR, WARNING


class IllegalValue(Rule):
    """A code that the datasheet forbids, a page that does not exist, or an oscillator and
    resolution marked NA."""

    name, level = "illegal-value", ERROR
    fix = "Use a listed one."

    def start(self) -> None:
        signals = self.chip.frequency.signals if self.chip.frequency else []
        signals = signals if len(signals) > 1 and self.chip.documented else []  # a pair can be NA
        self._clock = [self.chip.places[signal][0] for signal in signals]
        self._clock_addresses = {place.address for place in self._clock}

    def watches(self, address: int) -> bool:
        register = self.chip.writable.get(address) if self.chip.documented else None
        labels = [field.labels or [] for field in register.layout.fields] if register else []
        is_select = self.chip.documented and self.chip.role_of(address) == "select"
        return is_select or address in self._clock_addresses or any(None in each for each in labels)

    def byte(self, event: Write, address: int, value: int) -> Iterator[Finding]:
        register = self.chip.registers[address]
        if register.block.role == "select":
            yield from self._no_page(event.time, register, value)
        elif value not in register.layout.clean and not self.device.paging.doubt:
            yield from self._forbidden(event.time, register, value)
        if address in self._clock_addresses:
            yield from self._no_frequency(event.time, register, value)

    def _no_page(self, time: float | None, register: Register, value: int) -> Iterator[Finding]:
        pages = sorted(self.chip.pages.names if self.chip.pages else ())
        if value not in pages and self.device.origin == register.address:
            message = (
                f"{value:02X}h in {naming.at(register)} is no page of this chip, so where the next "
                f"writes go is unknown. Use {naming.hex_ranges(pages)}."
            )
            yield self.found(time, message, "page")

    def _forbidden(self, time: float | None, register: Register, value: int) -> Iterator[Finding]:
        for field in register.layout.fields:
            if field.forbids(value):
                allowed = [code for code, label in enumerate(field.labels or []) if label]
                message = (
                    f"{value:02X}h in {naming.at(register)} gives {field.name} the code "
                    f"{field.code(value):02X}h, which the datasheet forbids; its effect is "
                    f"unknown. Use {naming.hex_ranges(allowed)}."
                )
                yield self.found(time, message, field.signal)

    def _no_frequency(
        self, time: float | None, register: Register, value: int
    ) -> Iterator[Finding]:
        given = [(place.field, self.device.registers.given(place)) for place in self._clock]
        codes = tuple(None if held is None else field.code(held) for field, held in given)
        if self.chip.frequency and None not in codes and self.chip.frequency.hz[codes] is None:
            pair = " with ".join(naming.field(field, held or 0) for field, held in given)
            message = (
                f"{value:02X}h in {naming.at(register)} selects {pair}, which the datasheet marks "
                "NA; the PWM frequency is unknown. Use a faster oscillator or fewer bits."
            )
            yield self.found(time, message, "frequency")


class ReservedBits(Rule):
    """Reserved bits are not at their defaults."""

    name, level = "reserved-bits", WARNING
    fix = "Write them as the datasheet says, which is mostly 0."

    def watches(self, address: int) -> bool:
        register = self.chip.writable.get(address) if self.chip.documented else None
        return register is not None and register.layout.reserved > 0

    def byte(self, event: Write, address: int, value: int) -> Iterator[Finding]:
        register = self.chip.registers[address]
        bits = register.layout.wrong_bits(value) if not self.device.paging.doubt else 0
        if bits:
            message = (
                f"{value:02X}h in {naming.at(register)} sets reserved bits ({bits:02X}h), which "
                "have no documented effect. Write them as 0."
                if bits & value
                else f"{value:02X}h in {naming.at(register)} clears reserved bits ({bits:02X}h), "
                "which the datasheet says must be written as 1."
            )
            yield self.found(event.time, message, register.block.name)


class ResetKey(Rule):
    """The wrong value in the reset register, so the chip does not reset."""

    name, level = "reset-key", ERROR
    fix = "Write the key."

    def watches(self, address: int) -> bool:
        return self.chip.role_of(address) == "reset" and self.chip.documented

    def byte(self, event: Write, address: int, value: int) -> Iterator[Finding]:
        register = self.chip.registers[address]
        if register.block.key not in (None, value) and not self.device.paging.doubt:
            message = (
                f"{value:02X}h in {naming.at(register)} is the wrong key; the chip does not "
                f"reset. Write {register.block.key:02X}h."
            )
            yield self.found(event.time, message)


class UpdateValue(Rule):
    """A non-zero value in an update register. A note on parts whose drivers show that it works."""

    name, level = "update-value", WARNING
    fix = "Write 00h."

    def watches(self, address: int) -> bool:
        return self.chip.role_of(address) == "update" and self.chip.documented

    def byte(self, event: Write, address: int, value: int) -> Iterator[Finding]:
        register = self.chip.registers[address]
        block = register.block
        if block.key not in (None, value):
            message = (
                f"{value:02X}h in {naming.at(register)} is taken to latch, but the datasheet asks "
                f"for {block.key:02X}h."
            )
            yield self.found(event.time, message, block.name, block.other_values)


class PwmOverflow(Rule):
    """A live PWM value is wider than the resolution, as are 16-bit values in 8-bit mode."""

    name, level = "pwm-overflow", WARNING
    fix = "Scale it down, or set the resolution."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.duty.resolution is not None

    def change(self, event: Change) -> list[Finding] | None:
        if not event.after.pwm.too_wide:
            return None
        outputs, bits = _too_wide(event.after), event.after.setup.bits
        if not outputs or outputs == _too_wide(event.before):
            return None
        message = (
            f"The PWM value of {naming.outputs(self.device, outputs)} is wider than the "
            f"{bits}-bit resolution; the top bits are dropped. Keep it at or below "
            f"{(1 << bits) - 1}, or set {self.chip.duty.resolution} to more bits."
        )
        return [self.found(event.time, message)]

    retuned = change


def _too_wide(light: Light) -> list[int]:
    known = light.pwm.too_wide if light.setup.bits_known else ()
    return sorted(index + 1 for index in known if index not in light.pwm.presumed)
