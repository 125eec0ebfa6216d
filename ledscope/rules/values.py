"""Values that a register does not take."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Chip, Register
from ledscope.core.events import Finding, LightUpdate, Write
from ledscope.core.light import Light
from ledscope.core.placement import (
    FORBIDDEN_CODE,
    NO_SUCH_PAGE,
    RESERVED_BITS,
    WRONG_KEY,
    classify_byte,
)
from ledscope.core.table import Forbidden
from ledscope.rules.rule import Rule
from ledscope.words import naming
from ledscope.words.severities import ERROR, WARNING


class IllegalValue(Rule):
    """A write uses a code that the datasheet forbids, selects a page that does not exist, or
    combines settings that the datasheet forbids together."""

    name, level = "illegal-value", ERROR
    fix = "Use a value that the datasheet lists."
    blames_value = loses_data = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.documented

    def start(self) -> None:
        signals = self.chip.frequency.signals if self.chip.frequency else []
        # Only a combination of signals can be marked NA.
        self._clock = [self.chip.locations[each][0] for each in signals] if len(signals) > 1 else []
        self._clock_keys = {location.key for location in self._clock}
        self._suspects: list[Forbidden] = []  # whose shared settings are all in place
        self._reported: set[str] = set()
        self.listen(self.on_setup, self.chip.forbidden)
        self.listen(self.on_light, False)

    def on_setup(self, event: LightUpdate) -> None:
        self._suspects = [
            each
            for each in self.chip.forbidden
            if each.rule not in self._reported
            if all(self._holds(each, s, 0) for s in each.when if self.chip.is_shared(s))
        ]
        self.listen(self.on_light, self._suspects)

    def on_light(self, event: LightUpdate) -> Iterator[Finding]:
        """Settings are made one at a time, so they count only once an output runs on them."""
        light = event.after
        running = [index for index in event.indices if light.averages[index] != 0]
        for each in self._suspects:
            holding = [n for n in running if all(self._holds(each, s, n) for s in each.when)]
            if holding and each.rule not in self._reported:
                self._reported.add(each.rule)
                yield self.finding(
                    event.steps.first_to(holding)[0], self._together(each), each.rule
                )

    def _holds(self, forbidden: Forbidden, signal: str, index: int) -> bool:
        """Whether a signal is known to have been given a forbidden code. A staged one counts."""
        location, registers = self.chip.locations[signal][index], self.device.registers
        value = registers.written_value(location)
        if value is None or registers.written_assumption(location):
            return False
        return location.field.code(value) in forbidden.when[signal]

    def _together(self, forbidden: Forbidden) -> str:
        locations = [self.chip.locations[s][0] for s in forbidden.when if self.chip.is_shared(s)]
        settings = [
            naming.field(each.field, self.device.written[each.key] or 0) for each in locations
        ]
        return (
            f"LEDs are driven with {', '.join(settings)}, which the datasheet forbids; what "
            f"they show is unknown. {forbidden.rule}"
        )

    def watches(self, key: int) -> bool:
        register = self.chip.writable.get(key)
        if register is None:
            return self.chip.role_of(key) == "select"
        return register.layout.has_forbidden_codes or key in self._clock_keys

    def on_byte(self, event: Write, key: int, value: int) -> Iterator[Finding]:
        register, kinds = self.chip.registers[key], classify_byte(self.chip, key, value)
        if NO_SUCH_PAGE in kinds and self.device.decoder.start_key == key:
            yield self._no_page(event.time, register, value)
        if FORBIDDEN_CODE in kinds and not self.device.paging.assumption:
            yield from self._forbidden(event.time, register, value)
        if key in self._clock_keys:
            yield from self._no_frequency(event.time, register, value)

    def _no_page(self, time: float | None, register: Register, value: int) -> Finding:
        message = (
            f"{value:02X}h in {naming.cite(register)} is no page of this chip, so where the next "
            f"writes go is unknown. Use {naming.hex_ranges(self.chip.page_numbers)}."
        )
        return self.finding(time, message, "page")

    def _forbidden(self, time: float | None, register: Register, value: int) -> Iterator[Finding]:
        for field in register.layout.fields:
            if field.forbids(value):
                allowed = [code for code, label in enumerate(field.labels or []) if label]
                message = (
                    f"{value:02X}h in {naming.cite(register)} gives {field.name} the code "
                    f"{field.code(value):02X}h, which the datasheet forbids; its effect is "
                    f"unknown. Use {naming.hex_ranges(allowed)}."
                )
                yield self.finding(time, message, field.signal)

    def _no_frequency(
        self, time: float | None, register: Register, value: int
    ) -> Iterator[Finding]:
        written = [(each.field, self.device.registers.written_value(each)) for each in self._clock]
        codes = [None if held is None else field.code(held) for field, held in written]
        if None not in codes and self.chip.pwm_hz(codes) is None:
            pair = " with ".join(naming.field(field, held or 0) for field, held in written)
            message = (
                f"{value:02X}h in {naming.cite(register)} selects {pair}, which the datasheet "
                "marks NA; the PWM frequency is unknown. Use a faster oscillator or fewer bits."
            )
            yield self.finding(time, message, "frequency")


class ReservedBits(Rule):
    """A write gives reserved bits a value other than their default."""

    name, level = "reserved-bits", WARNING
    fix = "Write them as the datasheet says, usually as 0."
    blames_value = True

    def watches(self, key: int) -> bool:
        register = self.chip.writable.get(key) if self.chip.documented else None
        return register is not None and register.layout.reserved > 0

    def on_byte(self, event: Write, key: int, value: int) -> Iterator[Finding]:
        if (
            RESERVED_BITS not in classify_byte(self.chip, key, value)
            or self.device.paging.assumption
        ):
            return
        register = self.chip.registers[key]
        bits = register.layout.wrong_bits(value)
        if bits & value:
            verb, why = "sets", "have no documented effect. Write them as 0"
        else:
            verb, why = "clears", "the datasheet says must be written as 1"
        where = naming.cite(register)
        message = f"{value:02X}h in {where} {verb} reserved bits ({bits:02X}h), which {why}."
        yield self.finding(event.time, message, register.block.name)


class ResetKey(Rule):
    """The wrong value in the reset register, so the chip does not reset."""

    name, level = "reset-key", ERROR
    fix = "Write the value that the message names."
    blames_value = True

    def watches(self, key: int) -> bool:
        return self.chip.role_of(key) == "reset" and self.chip.documented

    def on_byte(self, event: Write, key: int, value: int) -> Iterator[Finding]:
        register = self.chip.registers[key]
        if WRONG_KEY in classify_byte(self.chip, key, value) and not self.device.paging.assumption:
            message = (
                f"{value:02X}h in {naming.cite(register)} is the wrong key; the chip does not "
                f"reset. Write {register.block.key:02X}h."
            )
            yield self.finding(event.time, message)


class UpdateValue(Rule):
    """An update register was written with a value other than 00h. It is only a note on parts where
    public drivers show that this works."""

    name, level = "update-value", WARNING
    fix = "Write 00h."
    blames_value = True

    def watches(self, key: int) -> bool:
        return self.chip.role_of(key) == "update" and self.chip.documented

    def on_byte(self, event: Write, key: int, value: int) -> Iterator[Finding]:
        register = self.chip.registers[key]
        block = register.block
        if WRONG_KEY in classify_byte(self.chip, key, value) and not self.device.paging.assumption:
            message = (
                f"{value:02X}h in {naming.cite(register)} is taken to latch, but the datasheet "
                f"asks for {block.key:02X}h."
            )
            yield self.finding(event.time, message, block.name, block.other_values)


class PwmOverflow(Rule):
    """A live PWM value has more bits than the PWM resolution, such as a 16-bit value in 8-bit
    mode."""

    name, level = "pwm-overflow", WARNING
    fix = "Scale the value down, or raise the resolution."
    loses_data = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return min(chip.duty.bits) < 8 * max(map(len, chip.duty.words))

    def on_light(self, event: LightUpdate) -> list[Finding] | None:
        if not event.after.pwm.too_wide:
            return None
        outputs, bits = _too_wide(event.after), event.after.setup.bits
        if not outputs or outputs == _too_wide(event.before):
            return None
        resolution = self.chip.duty.resolution
        alternative = f", or set {resolution} to more bits" if resolution else ""
        message = (
            f"The PWM value of {naming.outputs(self.device, outputs)} is wider than the "
            f"{bits}-bit resolution; the top bits are dropped. Keep it at or below "
            f"{(1 << bits) - 1}{alternative}."
        )
        locations = self.device.registers.locations
        wrong = [locations[signal][n - 1] for signal in self.chip.pwm_signals for n in outputs]
        return [self.finding(event.time, message, wrong=wrong)]


def _too_wide(light: Light) -> list[int]:
    """The outputs whose PWM value is known to be wider than a known resolution."""
    known = light.pwm.too_wide if light.setup.bits_known else ()
    return sorted(index + 1 for index in known if index not in light.pwm.presumed)
