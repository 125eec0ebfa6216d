"""The rules that watch one device's writes as they arrive."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core import naming
from ledscope.core.chip import Block, Chip, Register
from ledscope.core.events import finding
from ledscope.core.formula import pwm_frequency
from ledscope.core.light import Light
from ledscope.core.rules import WARNING

if TYPE_CHECKING:
    from ledscope.core.device import Device
    from ledscope.core.events import Finding

WIRE_BUFFER = 32
AUDIBLE_HZ = (500, 20000)


class WriteRules:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.chip = device.chip
        self._start = 0
        self.spilled: tuple[int, int] | None = None  # non-zero data after the end of a block
        self._truncated: tuple[int, Finding] | None = None  # unless the next write carries on
        self._hums: set[float | None] = set()
        frequency = self.chip.table["frequency"]
        self._clock_signals: list[str] = frequency["signals"] if frequency else []
        self._clock_addresses = self.chip.addresses_of(self._clock_signals)

    def check_resistor(self) -> None:
        device, least = self.device, self.chip.table["min_riset"]
        if device.riset is not None and device.riset < least:
            device.report(
                "over-current",
                "",
                f"R_ISET is {device.riset:g} Ω, below the datasheet's minimum, and asks for "
                f"{naming.current(1, device.imax_ma)} an output. Fit {least:g} Ω or more.",
            )

    def begin(self, address: int) -> None:
        self._start = address
        self.spilled = None
        if self._truncated:
            if self.chip.block_around(address) and self._continues(address):
                self._truncated = None
            self.settle()

    def _continues(self, address: int) -> bool:
        """Whether no register lies between where the last burst stopped and `address`."""
        stop = self._truncated[0] if self._truncated else 0
        skipped = [each for each in range(stop, address) if each in self.chip.registers]
        return address >= stop - 3 and not skipped  # drivers may go back to a whole output

    def settle(self) -> None:
        """Tell what was held back for the next write, which has come or never will."""
        if self._truncated:
            self.device.events.append(self._truncated[1])
            self._truncated = None

    def stored(self, address: int, register: Register | None, value: int) -> None:
        if register is None:
            self._missed(address, value)
            return
        self.landed()
        if register.block.access == "r":
            if value or address == self._start:
                self.device.report(
                    "write-to-read-only",
                    register.block.name,
                    f"{naming.at(register)} is read-only; the chip ignores the {value:02X}h "
                    "written to it. Check the register address.",
                )
            return
        if value not in register.layout.clean:
            self._unclean(register, value)
        if address in self._clock_addresses:
            self._check_clock(register, value)
        self.device.read_rules.written(register)

    def landed(self) -> None:
        """A byte reached a register, so any spill before it was a gap inside the burst."""
        if self.spilled:
            self._gap(*self.spilled)
            self.spilled = None

    def _missed(self, address: int, value: int) -> None:
        if self._start not in self.chip.registers:
            if address == self._start:
                self.device.report(
                    "undefined-register", f"{address:02X}h", _lost(self.chip, address, value)
                )
        elif address > self.chip.last:
            self.spilled = None
            self._overran(self.chip.last + 1)
        elif value and self.chip.block_around(address):
            self._gap(address, value)
        elif value and not self.spilled:
            self.spilled = (address, value)

    def _gap(self, address: int, value: int) -> None:
        self.device.report(
            "undefined-register",
            "gap",
            f"A burst put {value:02X}h in {address:02X}h, a gap in the register map; the chip "
            "drops it. Check that the data lines up with the map, and pad gaps with 00h.",
            WARNING,
        )

    def _overran(self, address: int) -> None:
        self.device.report(
            "undefined-register",
            "overrun",
            f"A burst from {self._start:02X}h runs on into {address:02X}h, which is no register; "
            "the chip drops the rest. Shorten the burst.",
        )

    def _unclean(self, register: Register, value: int) -> None:
        where = f"{value:02X}h in {naming.at(register)}"
        for field in register.layout.fields:
            if field.forbids(value):
                allowed = [code for code, label in enumerate(field.labels or []) if label]
                self.device.report(
                    "illegal-value",
                    field.signal,
                    f"{where} gives {field.name} the code {field.code(value):02X}h, which the "
                    f"datasheet forbids; its effect is unknown. Use {naming.hex_ranges(allowed)}.",
                )
        if value & register.layout.reserved:
            self.device.report(
                "reserved-bits",
                register.block.name,
                f"{where} sets reserved bits ({value & register.layout.reserved:02X}h), which "
                "have no documented effect. Write them as 0.",
            )

    def _check_clock(self, register: Register, value: int) -> None:
        values = self.device.written
        places = [self.chip.places[signal][0] for signal in self._clock_signals]
        known = all(values[place.address] is not None for place in places)
        if known and pwm_frequency(self.chip, values) is None:
            pair = " with ".join(naming.field(p.field, values[p.address] or 0) for p in places)
            self.device.report(
                "illegal-value",
                "frequency",
                f"{value:02X}h in {naming.at(register)} selects {pair}, which the datasheet marks "
                "NA; the PWM frequency is unknown. Use a faster oscillator or fewer bits.",
            )

    def acted(self, block: Block, value: int) -> None:
        self.landed()
        if block.key is None or value == block.key:
            return
        where = f"{value:02X}h in {block.name} ({block.first:02X}h)"
        if block.role == "reset":
            message = f"{where} is the wrong key; the chip does not reset. Write {block.key:02X}h."
            self.device.report("reset-key", "", message)
        else:
            message = f"{where} is taken to latch, but the datasheet asks for {block.key:02X}h."
            self.device.report("update-value", block.name, message, block.other_values)

    def ignored(self, block: Block, gate: str) -> None:
        waiting = [r for r in self.device.waiting() if r.block.latch == block.first]
        if waiting:
            self.device.report(
                "update-ignored",
                gate,
                f"{block.name} ({block.first:02X}h) does nothing while {gate} holds the chip in "
                f"shutdown, so {naming.registers(self.device, waiting)} stayed staged. "
                "Update after leaving shutdown.",
            )

    def end(self, whole: bool) -> None:
        if self.spilled and whole:
            self._overran(self.spilled[0])
            self.spilled = None
        self.landed()
        stop = self.device.pointer or 0
        if whole and self.chip.bus == "i2c" and stop - self._start + 1 == WIRE_BUFFER:
            block = self.chip.block_around(stop)
            if block and block.per_output and block.first < stop:
                rest = [register for register in block.registers if register.address >= stop]
                message = (
                    f"A write of exactly {WIRE_BUFFER} bytes from {self._start:02X}h stops before "
                    f"{naming.registers(self.device, rest)}. Arduino's Wire buffer drops what is "
                    "beyond 32 bytes: split the burst."
                )
                found = finding(self.device, "truncated-burst", message, self.device.time)
                self._truncated = (stop, found._replace(subject=block.name))

    def lit(self, before: Light, after: Light) -> None:
        setup = after.setup
        if after.overflow and setup.bits_known and after.overflow != before.overflow:
            self.device.report(
                "pwm-overflow",
                "",
                f"The PWM value of {naming.outputs(self.device, after.overflow)} is wider than "
                f"the {setup.bits}-bit resolution; the top bits are dropped. "
                f"Keep it at or below {(1 << setup.bits) - 1}.",
            )
        hz = setup.pwm_hz
        if hz and hz not in self._hums and AUDIBLE_HZ[0] <= hz <= AUDIBLE_HZ[1]:
            pairs = zip(after.averages, after.duties)
            if any(average and duty != 1 for average, duty in pairs):
                self._hums.add(hz)
                cure = f" {' and '.join(self._clock_signals)} can move it out of hearing."
                message = (
                    f"Outputs are lit at {naming.hertz(hz)}, where ceramic capacitors can hum."
                )
                self.device.report(
                    "audible-pwm", str(hz), message + cure * bool(self._clock_signals)
                )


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
