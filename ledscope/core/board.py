"""The chips on a board: routes bus traffic to them, byte by byte or a transfer at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core import naming
from ledscope.core.answer_rules import AnswerRules
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.sync_rule import SyncRule
from ledscope.core.transfer import FRAME, HEADLESS, READ, UNANSWERED, WRITE, Shutdown, Transfer

if TYPE_CHECKING:
    from ledscope.core.events import Event


class Fitting(NamedTuple):
    """A chip on the board. Without a target, it is at any address or chip select that it can be."""

    chip: Chip
    target: int | None = None


class Details(NamedTuple):
    """What the board adds to a chip."""

    riset: float | None = None
    output_names: dict[int, str] | None = None


class Board:
    """Call `begin`, then `send`, `receive` or `refuse`, then `end`; or `feed`. Then `take`."""

    def __init__(
        self,
        fittings: Iterable[Fitting],
        details: Callable[[Chip, int], Details],
        powered_on: bool = False,
    ) -> None:
        self._details = details
        self.powered_on = powered_on
        self.bytewise = False  # apply a burst as its single bytes, showing every state between
        self.miso_may_be_unwired = False  # Logic 2 reads a line that is not assigned as zeros
        self.current: Device | None = None  # the device of the open transaction
        self.reading = False
        self._events: list[Event] = []
        self._fittings: list[Fitting] = []
        self._devices: dict[tuple[str, int], Device] = {}
        self.sdb: int | None = None
        self._answers = AnswerRules()
        self._sync = SyncRule()
        self._kind = ""
        self._bytes = 0
        self._accepted = False
        self._pointed = False
        for fitting in fittings:
            self.fit(fitting)

    @property
    def devices(self) -> list[Device]:
        """Those named by their address, and those that had traffic."""
        ordered = [self._devices[key] for key in sorted(self._devices)]
        return [device for device in ordered if device.present]

    @property
    def carries_data(self) -> bool:
        """Whether the open transaction's next byte is a register's value."""
        device = self.current
        readable = device is not None and (device.chip.table["readable"] or not self.reading)
        return self._pointed and self._accepted and readable

    def fit(self, fitting: Fitting) -> None:
        self._fittings.append(fitting)
        if fitting.target is not None:
            self._create(fitting, fitting.target).present = True

    def device_at(self, bus: str, target: int) -> Device | None:
        device = self._devices.get((bus, target))
        if device is None:
            for fitting in self._fittings:
                if fitting.target is None and fitting.chip.can_be_at(bus, target):
                    return self._create(fitting, target)
        return device

    def _create(self, fitting: Fitting, target: int) -> Device:
        device = self.untouched(fitting.chip, target, self.sdb)
        device.events = self._events
        self._devices[fitting.chip.bus, target] = device
        return device

    def untouched(self, chip: Chip, target: int, sdb: int | None) -> Device:
        """A device that no traffic has reached."""
        details = self._details(chip, target)
        device = Device(chip, target, details.riset, self.powered_on)
        device.output_names = details.output_names or {}
        if sdb is not None:
            device.set_sdb(sdb, None)
        return device

    def take(self) -> list[Event]:
        """The events since the last call."""
        events = self._events[:]
        del self._events[:]
        return events

    def set_sdb(self, level: int, time: float | None) -> None:
        self.sdb = level
        for key in sorted(self._devices):
            self._devices[key].set_sdb(level, time)

    def begin(self, kind: str, target: int, time: float | None, acknowledged: bool = True) -> None:
        if self._kind:
            self.end()
        self._kind, self._bytes = kind, 0
        self.reading = self._pointed = kind == READ
        self._accepted = acknowledged
        if kind != FRAME:
            self._answers.begin(target, self.reading)
        device = self.current = self.device_at("spi" if kind == FRAME else "i2c", target)
        if device is not None:
            device.begin(time)
            if not acknowledged:
                self._answers.refused_address(device, self.reading)
            elif self.reading:
                device.read_rules.begin()

    def send(self, data: bytes, miso: bytes | None = None) -> None:
        """More acknowledged bytes of an I2C write, or more bytes of an SPI frame."""
        device = self.current
        self._bytes += len(data)
        if device is None or not data:
            return
        if not self._accepted:
            self._answers.confirm(device)
            return
        if not self._pointed:
            self._pointed = True
            device.activate()
            self.reading = bool(data[0] & device.chip.read_flag)
            device.point(data[0] & ~device.chip.read_flag, self.reading)
            data, miso = data[1:], miso and miso[1:]
        if self.reading:
            self._read_miso(device, len(data), miso)
        elif data:
            start = device.pointer or 0
            for piece in [bytes([byte]) for byte in data] if self.bytewise else [data]:
                device.write(piece)
            if device.chip.table["sync"]:
                self._sync.written(device, start, len(data))

    def _read_miso(self, device: Device, count: int, miso: bytes | None) -> None:
        if miso is None:
            if count:
                device.read((None,) * count)
            return
        while miso and self.miso_may_be_unwired and not miso[0]:
            device.read((0,), trusted=False)
            miso = miso[1:]
        if miso:
            self.miso_may_be_unwired = False
            device.read(tuple(miso))

    def receive(self, data: bytes) -> None:
        """More bytes of an I2C read."""
        device = self.current
        self._bytes += len(data)
        if device is None or not data or not self._accepted:
            return
        if self._answers.scan.scanning and self._bytes == 1:
            if device.active and device.chip.table["readable"]:
                device.read(tuple(data))
            return
        device.activate()
        if device.chip.table["readable"]:
            device.read(tuple(data))
        else:
            self._answers.read_write_only(device)

    def refuse(self, byte: int) -> None:
        """A written byte that was not acknowledged, and so has no effect."""
        device = self.current
        self._bytes += 1
        if device is not None and not self._accepted:
            self._answers.confirm(device)
        elif device is not None:
            device.activate()
            self._answers.refused_byte(device, byte, not self._pointed)

    def end(self, whole: bool = True) -> None:
        """A STOP, a repeated START or the release of chip select; or else the capture's end."""
        device, kind = self.current, self._kind
        if kind in (WRITE, READ):
            self._answers.scan.end(self._bytes <= (kind == READ))
        if device is not None and self._accepted:
            if self._pointed and not self.reading:
                device.end_write(whole)
                if self._bytes == 1 and whole:
                    where = naming.address(device.chip, device.pointer or 0)
                    device.remark("pointer", f"to {where}")
            elif not self._bytes and kind != FRAME and device.present:
                device.remark("probe", "address acknowledged")
        self.current, self._kind = None, ""

    def feed(self, item: Transfer | Shutdown) -> list[Event]:
        """Apply a whole transfer, or a level of SDB, and return its events."""
        if isinstance(item, Shutdown):
            self.set_sdb(item.level, item.time)
        elif item.partial == HEADLESS:
            device = self.device_at(item.bus, item.target)
            if device is not None and item.data:
                device.begin(item.time)
                device.remark("skipped", f"{naming.counted(len(item.data), 'byte')}: {HEADLESS}")
        elif item.data or item.partial != UNANSWERED:
            self._apply(item)
        return self.take()

    def _apply(self, item: Transfer) -> None:
        data = item.data[:-1] if item.partial == UNANSWERED else item.data
        self.begin(item.kind, item.target, item.time, 0 not in item.refused)
        if item.kind == READ:
            self.receive(data)
        elif item.refused:
            for position, byte in enumerate(data, 1):
                if position in item.refused:
                    self.refuse(byte)
                else:
                    self.send(bytes([byte]))
        else:
            self.send(data, item.miso)
        if item.missing and self.current and self._accepted and not self.reading:
            self.current.forget(item.missing)
        self.end(not item.partial)

    def finish(self) -> list[Event]:
        """At the end of the capture: the findings that were waiting for more traffic."""
        self.end(whole=False)
        answered = {device.chip.name for device in self.devices}
        for key in sorted(self._devices):
            device = self._devices[key]
            device.write_rules.settle()
            if device.chip.name not in answered:
                self._answers.confirm(device)
        return self.take()
