"""Whether the firmware reaches the chip, and reads only what can be read."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.addresses import MAX_KEPT_TRANSFERS
from ledscope.core.board import Board
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import BusEvent, Finding, NotAcknowledged, Read, TransferDone
from ledscope.core.transfer import READ, Transfer
from ledscope.detect.evidence import could_be_for, has_stray_zero
from ledscope.detect.thresholds import MIN_ATTEMPTS
from ledscope.rules.pages import OF_MISPLACED_BYTES
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import ERROR, WARNING

OTHER_STRAP = "Check the AD pin's strap against the firmware's address."
SHIFTED_RIGHT = (
    "The 7-bit address was shifted right: pass it as it is, or the 8-bit form if the API wants "
    "that."
)
EIGHT_BITS = "That is the 8-bit form: pass the 7-bit address, which the API shifts."


class NoTraffic(Rule):
    """A chip that you named, with `--chip` or in the project file, got no bytes."""

    name, level, needs_end = "no-traffic", WARNING, True
    fix = "Check its address, and that the firmware drives it."

    def start(self) -> None:
        self._addressed = False

    def on_nack(self, event: NotAcknowledged) -> None:
        self._addressed = True

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        if not (
            self.device.active or self._addressed or _addresses_in_place_of(self.device, self.board)
        ):
            message = "This chip was named, but no byte reached it, so nothing of it was checked."
            yield self.finding(ending.start, f"{message} {self.fix}")


class SdbLow(Rule):
    """A write or read came while the SDB pin was low, on a part that ignores the bus then."""

    name, level = "sdb-low", ERROR
    fix = "Raise SDB before the first transfer."
    loses_data = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.needs_sdb

    def on_sdb_low(self, event: BusEvent) -> Iterator[Finding]:
        message = (
            f"A transfer came while SDB was low. {self.chip.name} then takes no write or read, so "
            f"it had no effect. {self.fix}"
        )
        yield self.finding(event.time, message)

    def addendum(self, finding: Finding) -> str:
        return (
            "" if self.device.frames.count else "Nothing reached its registers, so it stays dark."
        )


class StrayByte(Rule):
    """Every write has an extra 00h before the register address, as when that address is sent as 16
    bits."""

    name, level = "stray-byte", ERROR
    fix = "Send the register address as one byte."
    loses_data = True

    def start(self) -> None:
        self._writes: list[Transfer] = []

    def on_transfer(self, event: TransferDone) -> list[Finding] | None:
        transfer, writes = event.transfer, self._writes
        if transfer.kind == READ or not transfer.data:
            return None
        writes.append(transfer)
        if transfer.data[0] or len(writes) > MAX_KEPT_TRANSFERS:
            self.listen(self.on_transfer, False)
        elif has_stray_zero(self.chip, writes):
            self.listen(self.on_transfer, False)
            message = (
                "Every write begins with 00h, which the chip takes for the register address, so "
                "all data lands from register 00h on. The bytes after it would set the chip up. "
                f"{self.fix} A 16-bit address size does this."
            )
            return [self.finding(writes[0].time, message)]
        return None

    def explains(self, finding: Finding) -> bool:
        return finding.rule in OF_MISPLACED_BYTES or finding.rule == "dark-output"


class ReadFromWriteOnly(Rule):
    """A write-only chip or register was read. A dump of all registers does not count."""

    name, level = "read-from-write-only", ERROR
    fix = "Keep a copy of the value in the firmware."

    def on_unreadable(self, event: BusEvent | NotAcknowledged) -> Iterator[Finding]:
        message = (
            f"{self.chip.name} is write-only, so a read returns nothing of use. "
            "Keep a copy of the value in the firmware."
        )
        yield self.finding(event.time, message)

    def on_nack(self, event: NotAcknowledged) -> Iterator[Finding]:
        if event.reading and not self.chip.readable:
            yield from self.on_unreadable(event)

    def on_read(self, event: Read) -> Iterator[Finding]:
        register = None if event.key is None else self.chip.registers.get(event.key)
        decoder = self.device.decoder
        deliberate = event.key == decoder.start_key and not decoder.is_dump
        if not deliberate or self.device.paging.assumption:
            return
        meant_to_reset = self.chip.reset_by_reading(event.address)  # which wrong-page reports
        if register and register.block.access == "w" and not meant_to_reset:
            message = (
                f"{naming.cite(register)} is write-only; what a read returns is undefined. "
                "Leave it out."
            )
            yield self.finding(event.time, message, register.block.name)


class WrongAddress(Rule):
    """A chip that you named got no traffic, but a related address did: its own shifted by one bit,
    or another that its AD pin can select. That traffic got only NACKs, or looks meant for this
    part. It is a warning if the chip got some traffic and never lit, while other transfers got
    NACKs at the shifted address."""

    name, level = "wrong-address", ERROR
    fix = "Check the AD pin, and whether your I2C API takes a 7-bit or an 8-bit address."
    loses_data = True

    def start(self) -> None:
        self._counts_before: dict[int, int] = {}  # of unclaimed transfers, at its first traffic

    def on_first_traffic(self, event: BusEvent) -> None:
        self.may_fire_early = False
        self._counts_before = {at: t.count for at, t in self.board.addresses.unclaimed.items()}

    def early_findings(self) -> Iterator[Finding]:
        """Not for a chip that answers at another strap: it may be a second one, set up first."""
        addresses = self.board.addresses
        for address, own, cause in _addresses_in_place_of(self.device, self.board):
            is_second = cause == OTHER_STRAP and address in addresses.answered
            if addresses.unclaimed[address].count >= MIN_ATTEMPTS and not is_second:
                yield self._finding(address, own, cause)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        for each in _addresses_in_place_of(self.device, self.board):
            yield self._finding(*each)
        if self.device.active and not self.device.has_lit and self.chip.bus == "i2c":
            yield from self._shifted_in_part()

    def _shifted_in_part(self) -> Iterator[Finding]:
        """For firmware that has the address right in some places only."""
        own, addresses = self.device.target, self.board.addresses
        for address, cause in ((own >> 1, SHIFTED_RIGHT), (own << 1 & 0x7F, EIGHT_BITS)):
            traffic = addresses.unclaimed.get(address)
            count = traffic.count - self._counts_before.get(address, 0) if traffic else 0
            if traffic and count > 0 and address not in addresses.answered:
                message = (
                    f"Some transfers went to {address:02X}h, where nothing answers, and the chip "
                    f"at {own:02X}h never lit. {cause}"
                )
                yield self.finding(traffic.first[-1].time, message, str(address), WARNING, count)

    def _finding(self, address: int, own: int, cause: str) -> Finding:
        traffic = self.board.addresses.unclaimed[address]
        message = f"Nothing reached {own:02X}h, but {address:02X}h was addressed. {cause}"
        if address == own:
            message = (
                f"{own:02X}h was addressed, but not with {self.device.channel} open. Check what "
                "the firmware writes to the multiplexer."
            )
        return self.finding(traffic.first[0].time, message, str(address), repeats=traffic.count)


def _addresses_in_place_of(device: Device, board: Board) -> list[tuple[int, int, str]]:
    """For a device that got no traffic: each address used instead, the one meant, and the cause."""
    chip, unclaimed = device.chip, board.addresses.unclaimed
    if device.active or chip.bus != "i2c":
        return []
    causes = dict.fromkeys(chip.addresses, (device.target, OTHER_STRAP))
    for own in reversed(chip.addresses) if device in board.absent else [device.target]:
        causes[own >> 1] = (own, SHIFTED_RIGHT)
        causes[own << 1 & 0x7F] = (own, EIGHT_BITS)
    return [
        (address, causes[address][0], causes[address][1])
        for address in sorted(set(causes) & set(unclaimed))
        if could_be_for(chip, unclaimed[address].first)
    ]
