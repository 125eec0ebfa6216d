"""Whether the chip answers, and at the address that the firmware uses."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.events import Finding, Read, Refused, Step
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import ERROR


class Nack(Rule):
    """The chip refused a byte, or its address outside a scan. Where no chip is known to be, one
    refusal is taken for a probe if another of its addresses answers."""

    name, level = "nack", ERROR
    fix = "Check the supply, AD pin, pull-ups and clock rate."

    def refused(self, event: Refused) -> Iterator[Finding]:
        if event.byte is not None:
            place = (
                "as the register address" if event.address is None else f"for {event.address:02X}h"
            )
            message = (
                f"The byte {event.byte:02X}h {place} was not acknowledged, so it had no effect. "
                "Check the clock rate, the pull-ups and the supply."
            )
            yield self.found(event.time, message, "data")
        elif self.chip.readable or not event.reading:
            message = (
                f"Address {self.device.target:02X}h was not acknowledged, so the transfer had no "
                "effect. Check the supply, the AD pin and the pull-ups."
            )
            yield self.found(event.time, message, "address")


class ReadFromWriteOnly(Rule):
    """A read of a write-only chip or register."""

    name, level = "read-from-write-only", ERROR
    fix = "Keep a copy in the firmware."

    def unreadable(self, event: Step | Refused) -> Iterator[Finding]:
        message = (
            f"{self.chip.name} is write-only, so a read returns nothing of use. "
            "Keep a copy of the value in the firmware."
        )
        yield self.found(event.time, message)

    def refused(self, event: Refused) -> Iterator[Finding]:
        if event.reading and not self.chip.readable:
            yield from self.unreadable(event)

    def read(self, event: Read) -> Iterator[Finding]:
        register = None if event.address is None else self.chip.registers.get(event.address)
        if register and register.block.access == "w" and event.address == self.device.origin:
            message = (
                f"{naming.at(register)} is write-only; what a read returns is undefined. "
                "Leave it out."
            )
            yield self.found(event.time, message, register.block.name)


class WrongAddress(Rule):
    """Nothing reached an address given with `--chip`, while its shifted form or another strap
    address was addressed."""

    name, level, needs_end = "wrong-address", ERROR, True
    fix = "Check the AD pin, and 7 against 8 bits."

    def finish(self, ending: Ending) -> Iterator[Finding]:
        if self.device.active or self.chip.bus != "i2c":
            return
        own, strays = self.device.target, self.board.addresses.strays
        causes = dict.fromkeys(
            self.chip.addresses, "Check the AD pin's strap against the firmware's address."
        )
        causes[own >> 1] = (
            "The 7-bit address was shifted right: pass it as it is, or the 8-bit form if the API "
            "wants that."
        )
        causes[own << 1 & 0x7F] = (
            "That is the 8-bit form: pass the 7-bit address, which the API shifts."
        )
        for address in sorted(set(causes) & set(strays)):
            time, count = strays[address]
            message = (
                f"Nothing reached {own:02X}h, but {address:02X}h was addressed. {causes[address]}"
            )
            yield self.found(time, message, str(address), repeats=count)
