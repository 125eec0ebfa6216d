"""Whether the firmware reaches the chip, and reads only what can be read."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.board import Board
from ledscope.core.device import Device
from ledscope.core.events import Finding, Read, Refused, Step
from ledscope.detect.suspect import INSISTENT, could_be_for
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import ERROR, WARNING

OTHER_STRAP = "Check the AD pin's strap against the firmware's address."
SHIFTED_RIGHT = (
    "The 7-bit address was shifted right: pass it as it is, or the 8-bit form if the API wants "
    "that."
)
EIGHT_BITS = "That is the 8-bit form: pass the 7-bit address, which the API shifts."


class NoTraffic(Rule):
    """A chip that was named got no byte."""

    name, level, needs_end = "no-traffic", WARNING, True
    fix = "Check its address, and that the firmware drives it."

    def start(self) -> None:
        self._addressed = False

    def refused(self, event: Refused) -> None:
        self._addressed = True

    def finish(self, ending: Ending) -> Iterator[Finding]:
        if not (self.device.active or self._addressed or _mistaken(self.device, self.board)):
            message = "This chip was named, but no byte reached it, so nothing of it was checked."
            yield self.found(ending.start, f"{message} {self.fix}")


class ReadFromWriteOnly(Rule):
    """A read of a write-only chip or register, other than in a dump of all registers."""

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
        register = None if event.key is None else self.chip.registers.get(event.key)
        asked = event.key == self.device.origin and not (
            self.device.dumping or self.device.paging.doubt
        )
        meant_to_reset = self.chip.reset_by_reading(event.address)  # which wrong-page reports
        if register and register.block.access == "w" and asked and not meant_to_reset:
            message = (
                f"{naming.at(register)} is write-only; what a read returns is undefined. "
                "Leave it out."
            )
            yield self.found(event.time, message, register.block.name)


class WrongAddress(Rule):
    """Nothing reached a chip that was named, while its shifted address or another of its straps
    got no answer, or got a driver's traffic."""

    name, level = "wrong-address", ERROR
    fix = "Check the AD pin, and 7 against 8 bits."

    def met(self, event: Step) -> None:
        self.suspects = False

    def sure(self) -> Iterator[Finding]:
        """A chip that answers at another strap may be a second one, which is set up first."""
        addresses = self.board.addresses
        for address, own, cause in _mistaken(self.device, self.board):
            is_second = cause == OTHER_STRAP and address in addresses.answered
            if addresses.strays[address].count >= INSISTENT and not is_second:
                yield self._finding(address, own, cause)

    def finish(self, ending: Ending) -> Iterator[Finding]:
        return (self._finding(*each) for each in _mistaken(self.device, self.board))

    def _finding(self, address: int, own: int, cause: str) -> Finding:
        stray = self.board.addresses.strays[address]
        message = f"Nothing reached {own:02X}h, but {address:02X}h was addressed. {cause}"
        return self.found(stray.first[0].time, message, str(address), repeats=stray.count)


def _mistaken(device: Device, board: Board) -> list[tuple[int, int, str]]:
    """Each address that was used in place of one of a device's own, and how that came about."""
    chip, strays = device.chip, board.addresses.strays
    if device.active or chip.bus != "i2c":
        return []
    causes = dict.fromkeys(chip.addresses, (device.target, OTHER_STRAP))
    for own in reversed(chip.addresses) if device in board.absent else [device.target]:
        causes[own >> 1] = (own, SHIFTED_RIGHT)
        causes[own << 1 & 0x7F] = (own, EIGHT_BITS)
    return [
        (address, causes[address][0], causes[address][1])
        for address in sorted(set(causes) & set(strays))
        if could_be_for(chip, strays[address].first)
    ]
