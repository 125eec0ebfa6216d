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


class ValueOrigins:
    """Follows one device's events, and says in words how each register came by its value.

    Each `when` is the position of an event in the capture, in words. The dicts are by key.
    """

    def __init__(self, powered_on: bool) -> None:
        self.staged: dict[int, str] = {}  # the origin of a value that waits for its update
        self._live: dict[int, str] = {}
        self._defaults_since = "power-on" if powered_on else ""  # empty if that was not seen
        self._refused: dict[int, str] = {}  # what kept a later value from a register
        self._unlatched: dict[int, str] = {}  # what kept a staged value from becoming live
        self._lost = ""  # the last traffic that had no effect, and may have been for any register
        self._written_since_lost: set[int] = set()
        self._reads: list[tuple[Register, int | None, str]] = []  # with the value before the read

    def observe(self, event: EngineEvent, when: str) -> None:
        if isinstance(event, Write):
            self._write(event, when)
        elif isinstance(event, Read):
            self._read(event, when)
        elif isinstance(event, LightUpdate):
            self._light_update(event, when)
        elif isinstance(event, Ignored):
            self._ignored(event, when)
        elif isinstance(event, NotAcknowledged) and event.key is not None:
            self._byte_refused(event.device, event.key, event.byte or 0, when)
        elif isinstance(event, TransferDone) and 0 in event.transfer.refused:
            self._address_refused(event, when)

    def _write(self, event: Write, when: str) -> None:
        for offset in range(len(event.values)):
            key = event.key + offset
            self._refused.pop(key, None)
            self._written_since_lost.add(key)
            self.staged[key] = f"written at {when}"
            if not event.is_staged(event.address + offset):
                self._live[key] = self.staged.pop(key)

    def _read(self, event: Read, when: str) -> None:
        """Note the values before a read, so the next light update can tell which it changed."""
        if event.key is not None:
            device, keys = event.device, range(event.key, event.key + len(event.values))
            for register in filter(None, map(device.chip.writable.get, keys)):
                self._reads.append((register, device.registers.live_value(register), when))

    def _light_update(self, event: LightUpdate, when: str) -> None:
        """Note the values that have become live by a read, a reset or an update."""
        for register, before, read_at in self._reads:
            if event.device.registers.live_value(register) != before:
                self._live[register.key] = f"read back at {read_at}"
        self._reads = []
        if event.cause == "reset":
            self.staged, self._live, self._refused, self._unlatched = {}, {}, {}, {}
            self._lost = ""
            self._defaults_since = f"the reset at {when}"
        elif event.cause == "commit":
            registers, update = event.device.chip.registers, naming.key(event.key or 0)
            for key in [k for k in self.staged if registers[k].block.latched_by == event.key]:
                self._unlatched.pop(key, None)
                self._live[key] = f"{self.staged.pop(key)}, latched by {update} at {when}"

    def _ignored(self, event: Ignored, when: str) -> None:
        """Note a page select or an update that the chip did not act on."""
        if event.kind == "select_ignored":
            self._note_lost(f"a page select at {when} was locked out")
        elif event.known:
            cause = darkness.blockers(event.device.chip, [event.gate]).replace(" is ", " was ")
            self._update_failed(event.device, event.block.first, f"{when} was ignored, as {cause}")

    def _address_refused(self, event: TransferDone, when: str) -> None:
        """Note a write whose address got a NACK: byte by byte, if the master sent any."""
        device, data = event.device, event.transfer.data
        if event.transfer.kind != WRITE:
            return
        if not data:
            self._note_lost(f"a transfer at {when} was refused")
            return
        for address, value in enumerate(data[1:], data[0]):
            self._byte_refused(device, device.key_of(address), value, when)

    def _byte_refused(self, device: Device, key: int, value: int, when: str) -> None:
        """Note a byte that the chip did not take, if it would have made a difference."""
        if device.chip.role_of(key) == "update":
            self._update_failed(device, key, f"{when} was refused")
        elif key in device.chip.writable:
            register = device.chip.registers[key]
            if value != device.registers.live_value(register):
                self._refused[key] = (
                    f"the write of {value:02X}h to {naming.cite(register)} at {when} was refused"
                )

    def _update_failed(self, device: Device, key: int, when_and_how: str) -> None:
        for register in device.waiting():
            if register.block.latched_by == key:
                self._unlatched[register.key] = f"the update ({naming.key(key)}) at {when_and_how}"

    def _note_lost(self, text: str) -> None:
        self._lost, self._written_since_lost = text, set()

    def origin(self, location: Location) -> str:
        """Where the live value came from, such as "written at 1.000 ms"."""
        key, since = location.key, self._defaults_since
        if key in self._live:
            return self._live[key]
        if key in self.staged:
            return f"not latched since {since}" if since else "not latched in the capture"
        return f"never written since {since}" if since else UNSEEN

    def failed_write(self, location: Location) -> str | None:
        """What kept the value that the firmware last sent from taking effect, if anything did."""
        return self._refused.get(location.key) or self._unlatched.get(location.key)

    def possible_lost_write(self, location: Location) -> str | None:
        """Traffic without effect that may have been for this register, unless it was set since."""
        if not self._lost or location.key in self._written_since_lost:
            return None
        return f"{self._lost}, and may have been meant to set it"
