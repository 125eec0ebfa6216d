"""What a device's reads teach the model, and the rules that watch them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ledscope.core import naming
from ledscope.core.chip import Register

if TYPE_CHECKING:
    from ledscope.core.device import Device

NEVER_RUN = ""


class ReadRules:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.chip = device.chip
        self._start: int | None = None
        # A read of a staged register shows one of its two values, and does not say which.
        self._only_read: set[int] = set()
        self._rewritten: dict[int, bool] = {}
        self._detected: dict[str, str] = {}  # by flag: what was last looked for
        self._unreliable: set[str] = set()

    def begin(self) -> None:
        self._start = self.device.pointer

    def reset(self) -> None:
        self._only_read.clear()
        self._unreliable.clear()
        for fault in self.chip.table["faults"]:
            self._detected[fault["flags"]] = self.looks_for(fault) or NEVER_RUN
            self._rewritten[self.chip.places[fault["flags"]][0].address] = False

    def written(self, register: Register) -> None:
        self._rewritten[register.address] = True
        for fault in self.chip.table["faults"]:
            mode = fault["mode"]
            kind = self.looks_for(fault)
            if mode and kind and self.chip.places[mode][0].address == register.address:
                self._detected[fault["flags"]] = kind
                if fault["one_shot"]:
                    self._check_needs(fault, kind)

    def read(self, register: Register, value: int | None) -> None:
        block = register.block
        if block.access == "w" and register.address == self._start:
            self.device.report(
                "read-from-write-only",
                block.name,
                f"{naming.at(register)} is write-only; what a read returns is undefined. "
                "Leave it out.",
            )
        if block.role != "store" or block.access == "w":
            return
        for fault in self.chip.table["faults"]:
            if any(field.signal == fault["flags"] for field in register.layout.fields):
                self._check_setup(fault, register)
                self._tell_flags(fault, register, value or 0)
        if value is not None and register.layout.stored:
            self._compare(register, value)

    def _compare(self, register: Register, value: int) -> None:
        address, mask = register.address, register.layout.stored
        written, live = self.device.written, self.device.live
        held = [each & mask for each in (written[address], live[address]) if each is not None]
        if value & mask in held:
            return
        if written[address] is None or address in self._only_read:
            written[address] = live[address] = value & mask
            if register.block.latch is not None:
                self._only_read.add(address)
        elif live[address] is None:
            live[address] = value & mask
        else:
            expected = " or ".join(f"{each:02X}h" for each in sorted(set(held)))
            self.device.report(
                "readback-mismatch",
                register.block.name,
                f"{naming.at(register)} read {value:02X}h but must hold {expected}. The chip "
                "missed a write or lost power, or it is another part: check "
                "the supply and the bus.",
            )

    def looks_for(self, fault: dict[str, Any]) -> str | None:
        """What the flags mean under the present mode; None if that is off or unknown."""
        code = self.chip.setting(fault["mode"], self.device.live) if fault["mode"] else 1
        return next((str(text) for each, text in fault["means"] if each == code), None)

    def _check_needs(self, fault: dict[str, Any], kind: str) -> None:
        self._unreliable.discard(fault["flags"])
        for signal, lowest, highest in fault["needs"]:
            code = self.chip.setting(signal, self.device.live)
            if code is not None and not lowest <= code <= highest:
                self._unreliable.add(fault["flags"])
                wanted = naming.hex_ranges(range(lowest, highest + 1))
                self.device.report(
                    "detect-setup",
                    signal,
                    f"Detection of {kind} LEDs ran with {signal} = {code:02X}h, so its results "
                    f"are unreliable. Set {signal} to {wanted} first.",
                )

    def _check_setup(self, fault: dict[str, Any], register: Register) -> None:
        stale = self._rewritten.get(register.address) is False
        self._rewritten[register.address] = False
        start = self.chip.registers.get(-1 if self._start is None else self._start)
        if start is None or start.block is not register.block:
            return  # a dump of all registers is not a detection
        kind = self.looks_for(fault)
        if kind and not fault["one_shot"]:
            self._check_needs(fault, kind)
        if fault["rewrite_before_read"] and stale:
            self.device.report(
                "detect-setup",
                register.block.name,
                f"{naming.at(register)} was read without being written again first, so "
                f"{fault['flags']} may be stale. Write it before each read.",
            )
        others = [f for f in self.chip.table["faults"] if self._shares_register(f, register)]
        if all(self._detected.get(other["flags"]) == NEVER_RUN for other in others):
            self.device.report(
                "detect-setup",
                register.block.name,
                f"{register.block.name} was read, but {fault['mode']} never turned detection on, "
                f"so its flags say nothing. Set {fault['mode']} first.",
            )

    def _shares_register(self, fault: dict[str, Any], register: Register) -> bool:
        return register.address in self.chip.addresses_of([fault["flags"]])

    def _tell_flags(self, fault: dict[str, Any], register: Register, value: int) -> None:
        raised = [f for f in register.layout.fields if f.signal == fault["flags"] and f.code(value)]
        if not raised:
            return
        kind = (
            self.looks_for(fault)
            or self._detected.get(fault["flags"])
            or " or ".join(sorted(text for _, text in fault["means"]))
        )
        outputs = sorted(output for field in raised for output in field.outputs or register.outputs)
        where = f"{naming.at(register)} read {value:02X}h"
        if outputs:
            names = naming.outputs(self.device, outputs)
            message = f"{where}: {names} {kind}. Check the LED and its wiring."
        else:
            message = f"{where}: {kind}. Lower the current or improve the cooling."
        if fault["flags"] in self._unreliable:
            message += " Detection was not set up properly, so this may be false."
        self.device.report("led-fault", f"{fault['flags']} {kind} {outputs}", message)
