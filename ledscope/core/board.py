"""The chips on a board: routes bus traffic to them, byte by byte or a transfer at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.addresses import Addresses
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import Passed, Refused, Skipped
from ledscope.core.model import Model
from ledscope.core.transfer import FRAME, HEADLESS, READ, UNANSWERED, WRITE, Shutdown, Transfer

if TYPE_CHECKING:
    from ledscope.core.events import Listener
    from ledscope.core.transfer import Item


class Fitting(NamedTuple):
    """A chip on the board. Without a target, it is at any address or chip select that it can be."""

    chip: Chip
    target: int | None = None


class Details(NamedTuple):
    """What the board adds to a chip."""

    riset: float | None = None
    output_names: dict[int, str] | None = None


class Board:
    """Call `begin`, then `send`, `receive` or `refuse`, then `end`; or `feed`."""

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
        self.sdb: int | None = None
        self.addresses = Addresses()
        self.transactions = 0  # so far
        self._emit: Listener = lambda _fact: None
        self._fittings: list[Fitting] = []
        self._models: dict[tuple[str, int], Model] = {}
        self._model: Model | None = None
        # Where no chip is known to be, one refusal may just be a probe or the start of a scan.
        self._doubted: dict[Device, Refused] = {}
        self._kind = ""
        self._time: float | None = None
        self._bytes = 0
        self._accepted = False
        self._pointed = False
        for fitting in fittings:
            self.fit(fitting)

    def listen(self, listener: Listener) -> None:
        self._emit = listener
        for model in self._models.values():
            model.emit = listener

    @property
    def devices(self) -> list[Device]:
        """Those named by their address, and those that had traffic."""
        ordered = [self._models[key].device for key in sorted(self._models)]
        return [device for device in ordered if device.present]

    @property
    def carries_data(self) -> bool:
        """Whether the open transaction's next byte is a register's value."""
        device = self.current
        readable = device is not None and (device.chip.readable or not self.reading)
        return self._pointed and self._accepted and readable

    def fit(self, fitting: Fitting) -> None:
        self._fittings.append(fitting)
        if fitting.target is not None:
            self._create(fitting, fitting.target).device.present = True

    def device_at(self, bus: str, target: int) -> Device | None:
        model = self._model_at(bus, target)
        return None if model is None else model.device

    def _model_at(self, bus: str, target: int) -> Model | None:
        model = self._models.get((bus, target))
        if model is None:
            for fitting in self._fittings:
                if fitting.target is None and fitting.chip.can_be_at(bus, target):
                    return self._create(fitting, target)
        return model

    def _create(self, fitting: Fitting, target: int) -> Model:
        device = self.untouched(fitting.chip, target, self.sdb)
        model = self._models[fitting.chip.bus, target] = Model(device, self._emit, self.powered_on)
        return model

    def untouched(self, chip: Chip, target: int, sdb: int | None) -> Device:
        """A device that no traffic has reached."""
        details = self._details(chip, target)
        device = Device(chip, target, details.riset, self.powered_on, sdb)
        device.output_names = details.output_names or {}
        return device

    def set_sdb(self, level: int, time: float | None) -> None:
        self.sdb = level
        self.transactions += 1
        for key in sorted(self._models):
            self._models[key].set_sdb(level, time)

    def begin(self, kind: str, target: int, time: float | None, acknowledged: bool = True) -> None:
        if self._kind:
            self.end()
        self._kind, self._time, self._bytes = kind, time, 0
        self.transactions += 1
        self.reading = self._pointed = kind == READ
        self._accepted = acknowledged
        if kind != FRAME:
            self.addresses.begin(target, self.reading, acknowledged)
            if self._doubted and self.addresses.scanning:
                self._doubted.clear()
        model = self._model = self._model_at("spi" if kind == FRAME else "i2c", target)
        if model is not None:
            self.current, model.time = model.device, time
            if not acknowledged:
                self._refuse_address(model)
            elif self.reading:
                model.device.origin = model.device.pointer

    def _refuse_address(self, model: Model) -> None:
        device = model.device
        if self.addresses.steps > device.present:  # two dead neighbours, tried in turn, are no scan
            if device.present:
                model.step("unscanned")
            return
        self._expect(device)
        refusal = Refused("refused", model.time, device, self.reading)
        if device.present:
            self._emit(refusal)
        else:
            self._doubted[device] = refusal

    def _expect(self, device: Device) -> None:
        """The firmware does expect a chip here: it tried again, or sent data regardless."""
        if device in self._doubted:
            device.present = True
            self._emit(self._doubted.pop(device))
            self.transactions += 1  # that one was an earlier transaction's

    def send(self, data: bytes, miso: bytes | None = None) -> None:
        """More acknowledged bytes of an I2C write, or more bytes of an SPI frame."""
        model = self._model
        self._bytes += len(data)
        if model is None or not data:
            return
        if not self._accepted:
            self._expect(model.device)
            return
        if not self._pointed:
            self._pointed = True
            model.activate()
            self.reading = bool(data[0] & model.chip.read_flag)
            model.point(data[0] & ~model.chip.read_flag, self.reading)
            data, miso = data[1:], miso and miso[1:]
        if self.reading:
            self._read_miso(model, len(data), miso)
        elif self.bytewise:
            for byte in data:
                model.write(bytes([byte]))
        else:
            model.write(data)

    def _read_miso(self, model: Model, count: int, miso: bytes | None) -> None:
        if miso is None:
            if count:
                model.read((None,) * count)
            return
        while miso and self.miso_may_be_unwired and not miso[0]:
            model.read((0,), trusted=False)
            miso = miso[1:]
        if miso:
            self.miso_may_be_unwired = False
            model.read(tuple(miso))

    def receive(self, data: bytes) -> None:
        """More bytes of an I2C read."""
        model = self._model
        self._bytes += len(data)
        if model is None or not data or not self._accepted:
            return
        if self.addresses.scanning and self._bytes == 1:
            if model.device.active and model.chip.readable:
                model.read(tuple(data))
            return
        model.activate()
        if model.chip.readable:
            model.read(tuple(data))
        else:
            model.step("unreadable")

    def refuse(self, byte: int) -> None:
        """A written byte that was not acknowledged, and so has no effect."""
        model = self._model
        self._bytes += 1
        if model is not None and not self._accepted:
            self._expect(model.device)
        elif model is not None:
            model.activate()
            address = model.device.pointer if self._pointed else None
            self._emit(Refused("refused", model.time, model.device, False, byte, address))

    def end(self, whole: bool = True) -> None:
        """A STOP, a repeated START or the release of chip select; or else the capture's end."""
        model, kind = self._model, self._kind
        if kind in (WRITE, READ):
            strayed = model is None and (self._bytes > 0 or not self._accepted)
            self.addresses.end(self._bytes <= (kind == READ), strayed, self._time)
        if model is not None and self._accepted:
            if self._pointed and not self.reading:
                model.end_write(whole)
                if self._bytes == 1 and whole:
                    model.step("pointer")
            elif not self._bytes and kind != FRAME and model.device.present:
                model.step("probe")
        self.current, self._model, self._kind = None, None, ""

    def feed(self, item: Item) -> None:
        """Apply a whole transfer, or a level of SDB."""
        if isinstance(item, Shutdown):
            self.set_sdb(item.level, item.time)
        if not isinstance(item, Transfer):
            return
        if item.partial == HEADLESS or (item.partial == UNANSWERED and not item.data):
            device = self.device_at(item.bus, item.target)
            if device is not None and item.data:
                self._emit(Skipped("skipped", item.time, device, len(item.data), True))
        else:
            device = self._apply(item)
        if device is not None:
            self._emit(Passed("passed", item.time, device, item))

    def _apply(self, item: Transfer) -> Device | None:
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
        if item.missing and self._model and self._accepted and not self.reading:
            self._model.forget(item.missing)
        device = self.current
        self.end(not item.partial)
        return device

    def finish(self) -> None:
        """The capture is over, so a lone refusal is no probe unless that part answers elsewhere."""
        self.end(whole=False)
        answered = {device.chip.name for device in self.devices}
        for key in sorted(self._models):
            if self._models[key].chip.name not in answered:
                self._expect(self._models[key].device)
