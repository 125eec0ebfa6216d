"""What the chip says when it is read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from ledscope.core.events import Finding, FlagsRead, Mismatch, SelfTestRun
from ledscope.core.table import fault_meanings
from ledscope.rules.rule import Rule
from ledscope.words import naming
from ledscope.words.severities import ERROR, WARNING


class ReadbackMismatch(Rule):
    """A register read back as neither its staged nor its live value."""

    name, level = "readback-mismatch", ERROR
    fix = "Look for a lost write or a brown-out, and check that the chip is the part you think."

    def on_mismatch(self, event: Mismatch) -> Iterator[Finding]:
        expected = " or ".join(f"{each:02X}h" for each in event.expected)
        message = (
            f"{naming.cite(event.register)} read {event.value:02X}h but must hold {expected}. The "
            "chip missed a write or lost power, or it is another part: check the supply and the "
            "bus."
        )
        if event.register.block.holds_address:
            message = (
                f"{naming.cite(event.register)} read {event.value:02X}h, but this part answers "
                f"with its 8-bit address, {expected}. It is another part, or the read failed."
            )
        if event.gate:
            message += f" Or the update was ignored, since {event.gate} was never seen on."
        yield self.finding(event.time, message, event.register.block.name)


class DetectSetup(Rule):
    """Open or short detection ran without the settings that it needs. Or fault flags were read too
    soon, with detection never turned on, or without the write that must come before each read."""

    name, level = "detect-setup", WARNING
    fix = "Set detection up as the message says, then read the flags."

    def on_self_test(self, event: SelfTestRun) -> Iterator[Finding]:
        faults = [f"{signal} = {code:02X}h" for signal, code, _ in event.unmet]
        faults += [f"{gate} holding every output off" for gate in event.blockers]
        cures = [f"set {signal} to {naming.hex_ranges(codes)}" for signal, _, codes in event.unmet]
        if event.lacks_combination and not event.unmet:
            options = event.lacks_combination.needs_one_of
            faults.append(self._settings(options[0]))
            cures.append("set " + " or ".join(f"({_combination(each)})" for each in options))
        if event.blockers:
            cures.append("leave shutdown")
        if faults:
            cure = " and ".join(cures)
            message = (
                f"Detection of {event.sought} LEDs ran with {' and '.join(faults)}, so its results "
                f"are unreliable. {cure[0].upper()}{cure[1:]} first."
            )
            yield self.finding(event.time, message, "preconditions")

    def _settings(self, signals: Iterable[str]) -> str:
        codes = [(signal, self.device.registers.known_code(signal)) for signal in signals]
        return ", ".join(f"{signal} = {code:02X}h" for signal, code in codes if code is not None)

    def on_flags(self, event: FlagsRead) -> Iterator[Finding]:
        register, fault = event.register, event.fault
        if event.deliberate and event.early and self.board.has_real_times:
            waited, needed = map(naming.duration, event.early)
            message = (
                f"{naming.cite(register)} was read {waited} after {fault.mode} started detection, "
                f"so its flags may not be set yet. Wait {needed} first."
            )
            yield self.finding(event.time, message, "too soon")
        if event.deliberate and event.stale and fault.rewrite_before_read:
            message = (
                f"{naming.cite(register)} was read without being written again first, so "
                f"{fault.flags} may be stale. Write it before each read."
            )
            yield self.finding(event.time, message, register.block.name)
        if event.deliberate and event.never_run:
            message = (
                f"{register.block.name} was read, but {fault.mode} never turned detection on, "
                f"so its flags say nothing. Set {fault.mode} first."
            )
            yield self.finding(event.time, message, register.block.name)


def _combination(needs: Mapping[str, tuple[int, int]]) -> str:
    ranges = [(signal, range(low, high + 1)) for signal, (low, high) in needs.items()]
    return ", ".join(f"{signal} = {naming.hex_ranges(codes)}" for signal, codes in ranges)


class LedFault(Rule):
    """The chip reported an open LED, a shorted LED or overheating, in a flag that the firmware
    read."""

    name, level = "led-fault", WARNING
    fix = "Check the LED, its wiring, or the cooling."

    def on_flags(self, event: FlagsRead) -> Iterator[Finding]:
        register, fault, value = event.register, event.fault, event.value
        raised = [f for f in register.layout.fields if f.signal == fault.flags and f.code(value)]
        if not raised or (event.never_run and not event.deliberate):
            return
        kind = event.sought or " or ".join(sorted(fault_meanings(fault).values()))
        outputs = sorted(output for field in raised for output in field.outputs or register.outputs)
        where = f"{naming.cite(register)} read {value:02X}h"
        if outputs:
            outputs = [number for number in outputs if number - 1 not in self.device.unfitted]
            if not outputs:  # where no LED is fitted, an open is to be expected
                return
            names = naming.outputs(self.device, outputs)
            message = f"{where}: {names} {kind}. Check the LED and its wiring."
        else:
            message = f"{where}: {kind}. Lower the current or improve the cooling."
        if fault.caveat:
            message += f" {fault.caveat}"
        if event.unreliable:
            message += " Detection was not set up properly, so this may be false."
        yield self.finding(event.time, message, f"{fault.flags} {kind} {outputs}")
