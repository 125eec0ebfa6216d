"""Where each register's value came from, and what failed to change it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core.chip import Location, Register
from ledscope.core.device import Device
from ledscope.core.events import Ignored, LightUpdate, NotAcknowledged, Read, TransferDone, Write
from ledscope.core.transfer import WRITE
from ledscope.words import darkness, naming

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent

UNSEEN = "not in the capture"


class History:
    """Of one device."""

    def __init__(self, powered_on: bool) -> None:
        self.unwritten = "never written since power-on" if powered_on else ""
        self.written: dict[int, str] = {}
        self.live: dict[int, str] = {}
        self._thwarted: dict[int, str] = {}  # what kept a later value from a register
        self._unlatched: dict[int, str] = {}  # and what kept it from becoming live
        self._unanswered = ""  # traffic that had no effect, and may have been for any register
        self._written_since: set[int] = set()
        self._read: list[tuple[Register, int | None, str]] = []  # with its value before the read

    def observe(self, event: EngineEvent, when: str) -> None:
        if isinstance(event, Write):
            self._write(event, when)
        elif isinstance(event, Read) and event.key is not None:
            span = range(event.key, event.key + len(event.values))
            known = [r for r in map(event.device.chip.writable.get, span) if r]
            self._read += [(r, event.device.registers.live_value(r), when) for r in known]
        elif isinstance(event, LightUpdate):
            self._change(event, when)
        elif isinstance(event, Ignored) and event.kind == "select_ignored":
            self._unanswered, self._written_since = f"a page select at {when} was locked out", set()
        elif isinstance(event, Ignored) and event.known:
            cause = darkness.blockers(event.device.chip, [event.gate]).replace(" is ", " was ")
            for register in event.device.waiting():
                if register.block.latched_by == event.block.first:
                    self._unlatched[register.key] = (
                        f"the update ({naming.key(event.block.first)}) at {when} was "
                        f"ignored, as {cause}"
                    )
        elif isinstance(event, NotAcknowledged) and event.key is not None:
            self._refuse(event.device, event.key, event.byte or 0, when)
        elif isinstance(event, TransferDone) and 0 in event.transfer.refused:
            self._unanswer(event, when)

    def _write(self, event: Write, when: str) -> None:
        for offset in range(len(event.values)):
            address = event.key + offset
            self._thwarted.pop(address, None)
            self._written_since.add(address)
            self.written[address] = f"written at {when}"
            if not event.is_staged(event.address + offset):
                self.live[address] = self.written.pop(address)

    def _change(self, event: LightUpdate, when: str) -> None:
        for register, before, read_at in self._read:
            if event.device.registers.live_value(register) != before:
                self.live[register.key] = f"read back at {read_at}"
        self._read = []
        if event.cause == "reset":
            self.written, self.live, self._thwarted, self._unlatched = {}, {}, {}, {}
            self._unanswered = ""
            self.unwritten = f"never written since the reset at {when}"
        elif event.cause == "commit":
            known = event.device.chip.registers
            for address in [a for a in self.written if known[a].block.latched_by == event.key]:
                self._unlatched.pop(address, None)
                self.live[address] = (
                    f"{self.written.pop(address)}, latched by "
                    f"{naming.key(event.key or 0)} at {when}"
                )

    def _unanswer(self, event: TransferDone, when: str) -> None:
        data = event.transfer.data
        if event.transfer.kind == WRITE and not data:
            self._unanswered, self._written_since = f"a transfer at {when} was refused", set()
        for address, value in enumerate(
            data[1:] if event.transfer.kind == WRITE else b"", data[0] if data else 0
        ):
            self._refuse(event.device, event.device.key_of(address), value, when)

    def _refuse(self, device: Device, address: int, value: int, when: str) -> None:
        if device.chip.role_of(address) == "update":
            for register in device.waiting():
                if register.block.latched_by == address:
                    text = f"the update ({naming.key(address)}) at {when} was refused"
                    self._unlatched[register.key] = text
        elif address in device.chip.writable:
            register = device.chip.registers[address]
            if value != device.registers.live_value(register):
                self._thwarted[address] = (
                    f"the write of {value:02X}h to {naming.at(register)} at {when} was refused"
                )

    def origin(self, place: Location) -> str:
        if place.key in self.written and place.key not in self.live:
            return (
                self.unwritten.replace("never written", "not latched")
                or "not latched in the capture"
            )
        return self.live.get(place.key) or self.unwritten or UNSEEN

    def thwarted(self, place: Location) -> str | None:
        """What kept the value that the firmware last sent from taking effect."""
        return self._thwarted.get(place.key) or self._unlatched.get(place.key)

    def suspicion(self, place: Location) -> str | None:
        if not self._unanswered or place.key in self._written_since:
            return None
        return f"{self._unanswered}, and may have been meant to set it"
