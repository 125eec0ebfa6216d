"""The chips on a board: routes bus traffic to them, byte by byte or a transfer at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.addresses import Addresses
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import Passed, Refused, Skipped
from ledscope.core.model import Model
from ledscope.core.transfer import FRAME, HEADLESS, READ, UNANSWERED, WRITE, Gap, Shutdown, Transfer

if TYPE_CHECKING:
    from ledscope.core.events import Fact, Listener
    from ledscope.core.transfer import Item


class Fitting(NamedTuple):
    """A chip on the board. Without a target, it is at any address or chip select that it can be."""

    chip: Chip
    target: int | None = None
    channel: str = ""  # of a multiplexer. Without one, it is on any


class Details(NamedTuple):
    """What the board adds to a chip."""

    riset: float | None = None
    output_names: dict[int, str] | None = None
    page: int | None = None  # at the start


class Board:
    """Call `begin`, then `send`, `receive` or `refuse`, then `end`; or `feed`."""

    def __init__(
        self,
        fittings: Iterable[Fitting],
        details: Callable[[Chip, int, str], Details],
        powered_on: bool = False,
    ) -> None:
        self._details = details
        self.powered_on = powered_on
        self.bytewise = False  # apply a burst as its single bytes, but for a matrix's
        self.miso_may_be_unwired = False  # Logic 2 reads a line that is not assigned as zeros
        self._miso_only_ones = True  # so far, as if nothing drove it
        self.current: Device | None = None  # the device of the open transaction
        self.reading = False
        self.sdb: int | None = None
        self.addresses = Addresses()
        self.transactions = 0  # so far
        self._emit: Listener = lambda _fact: None
        self._listeners: list[Listener] = []
        self._fittings: list[Fitting] = []
        self._named: list[Fitting] = []
        self.absent: list[Device] = []  # named with no address, and not reached so far
        self._stand_ins: dict[Fitting, Device] = {}
        self._models: dict[tuple[str, int, str], Model] = {}
        self._early: dict[int, str] = {}
        self._model: Model | None = None
        # Where no chip is known to be, one refusal may just be a probe or the start of a scan.
        self._doubted: dict[Device, Refused] = {}
        self._kind = ""
        self._time: float | None = None
        self._bytes = 0
        self._target = 0
        self._strayed = bytearray()  # of a transaction that reaches no chip
        self._accepted = False
        self._headed = self._pointed = False  # it has had a first byte, and a register address
        for fitting in fittings:
            self.fit(fitting)

    def listen(self, listener: Listener) -> None:
        self._listeners.append(listener)
        self._emit = listener if len(self._listeners) == 1 else self._tell_all
        for model in self._models.values():
            model.emit = self._emit

    def _tell_all(self, fact: Fact) -> None:
        for listener in self._listeners:
            listener(fact)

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

    def fit(self, fitting: Fitting, named: bool = True) -> None:
        """`named` is by the user, rather than by detection."""
        self._fittings.append(fitting)
        self._named += [fitting] * named
        if fitting.target is not None:
            if fitting.chip.bus == "i2c":
                self.addresses.claim(fitting.target)
            self._create(fitting, fitting.target, fitting.channel).device.present = True

    def unfit(self, fitting: Fitting) -> None:
        """Take back what detection fitted."""
        self._fittings.remove(fitting)
        del self._models[fitting.chip.bus, fitting.target or 0, fitting.channel]

    def split(self, address: int, channels: list[str], early: str | None) -> None:
        """An I2C address stands for a chip on each channel. So far it was `early`, if known."""
        self._early[address] = early or "ch?"
        whole = self._models.get(("i2c", address, ""))
        if whole and not whole.device.active and not early:
            del self._models["i2c", address, ""]
        for channel in channels:
            self._model_at("i2c", address, "" if channel == early else channel)
        self._name_channels("i2c", address)

    def device_at(self, bus: str, target: int, channel: str = "") -> Device | None:
        model = self._model_at(bus, target, channel)
        return None if model is None else model.device

    def _model_at(self, bus: str, target: int, channel: str) -> Model | None:
        model = self._models.get((bus, target, channel))
        if model is None:
            for fitting in self._fittings:
                on_any_channel = fitting in self._named and not fitting.channel
                there = fitting.target is None or (fitting.target == target and on_any_channel)
                if there and fitting.chip.can_be_at(bus, target):
                    return self._create(fitting, target, channel)
        return model

    def _create(self, fitting: Fitting, target: int, channel: str) -> Model:
        device = self.untouched(fitting.chip, target, channel, self.sdb)
        model = Model(device, self._emit, self.powered_on)
        self._models[fitting.chip.bus, target, channel] = model
        self._name_channels(fitting.chip.bus, target)
        return model

    def _name_channels(self, bus: str, target: int) -> None:
        """A lone chip needs no channel in its name, unless the user gave it one."""
        there = [key for key in self._models if key[:2] == (bus, target)]
        stated = any(each.target == target and each.channel for each in self._named)
        for key in there:
            channel = key[2] or self._early.get(target, "")
            self._models[key].device.name_channel(channel if stated or len(there) > 1 else "")

    def untouched(self, chip: Chip, target: int, channel: str, sdb: int | None) -> Device:
        """A device that no traffic has reached."""
        details = self._details(chip, target, channel)
        device = Device(chip, target, details.riset, self.powered_on, sdb, details.page)
        device.name_channel(channel)
        device.output_names = details.output_names or {}
        return device

    def set_sdb(self, level: int, time: float | None) -> None:
        self.sdb = level
        self.transactions += 1
        for key in sorted(self._models):
            self._models[key].set_sdb(level, time)

    def begin(
        self,
        kind: str,
        target: int,
        time: float | None,
        acknowledged: bool = True,
        channel: str = "",
    ) -> None:
        if self._kind:
            self.end()
        self._kind, self._time, self._bytes = kind, time, 0
        self.transactions += 1
        self.reading = self._pointed = kind == READ
        self._accepted, self._headed = acknowledged, False
        if kind != FRAME:
            self.addresses.begin(target, self.reading, acknowledged)
            if self._doubted and self.addresses.scanning:
                self._doubted.clear()
        model = self._model = self._model_at("spi" if kind == FRAME else "i2c", target, channel)
        if model is None:
            self._target, self._strayed = target, bytearray()
            return
        self.current, model.time = model.device, time
        if not acknowledged:
            self._refuse_address(model)
            return
        model.answer(True)
        if self.reading:
            model.begin_read()

    def _refuse_address(self, model: Model) -> None:
        device = model.device
        device.attempted = None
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
        if device.chip.readable or not self.reading:
            model.answer(False)

    def _insist(self, device: Device, data: bytes) -> None:
        """The controller sends on, though the address was refused."""
        if self._bytes == len(data):
            device.attempted = data[0]
        self._expect(device)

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
            self._strayed += data
            return
        if not self._accepted:
            self._insist(model.device, data)
            return
        while data and not self._pointed:
            model.activate()
            state = model.head(data[0], is_first=not self._headed)
            if state is None:
                self._accepted = False
                return
            self._pointed, self.reading = state
            self._headed = True
            if miso and miso[0] != 0xFF:
                self._miso_only_ones = False
            data, miso = data[1:], miso and miso[1:]
        if self.reading:
            self._read_miso(model, len(data), miso)
        elif self.bytewise and not model.chip.matrix:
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
        while miso and self._miso_only_ones and miso[0] == 0xFF:
            self.miso_may_be_unwired = False
            model.read((0xFF,), trusted=False)
            miso = miso[1:]
        if miso:
            self.miso_may_be_unwired = self._miso_only_ones = False
            model.read(tuple(miso))

    def receive(self, data: bytes) -> None:
        """More bytes of an I2C read."""
        model = self._model
        self._bytes += len(data)
        if model is None:
            self._strayed += data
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
            self._insist(model.device, bytes([byte]))
        elif model is not None:
            model.activate()
            address = model.device.key_of(model.device.pointer or 0) if self._pointed else None
            self._emit(Refused("refused", model.time, model.device, False, byte, address))

    def end(self, whole: bool = True) -> None:
        """A STOP, a repeated START or the release of chip select; or else the capture's end."""
        model, kind = self._model, self._kind
        if kind in (WRITE, READ):
            stray = None
            if model is None:
                stray = Transfer(kind, self._target, bytes(self._strayed), self._time)
                stray = stray if self._accepted else stray._replace(refused=(0,))
            self.addresses.end(self._bytes <= (kind == READ), stray)
        if model is not None and self._accepted:
            if self._pointed and not self.reading:
                model.end_write(whole)
                if self._bytes == 1 and whole and model.device.pointer is not None:
                    model.step("pointer")
            elif not self._bytes and kind != FRAME and model.device.present:
                model.step("probe")
        self.current, self._model, self._kind = None, None, ""

    def feed(self, item: Item) -> None:
        """Apply a whole transfer, or a level of SDB."""
        if isinstance(item, Transfer) and self._apply_plain_write(item):
            return
        if isinstance(item, Shutdown):
            self.set_sdb(item.level, item.time)
        elif isinstance(item, Gap):
            for key in sorted(self._models):
                self._models[key].gap(item.time)
        if not isinstance(item, Transfer):
            return
        if item.partial == HEADLESS or (item.partial == UNANSWERED and not item.data):
            device = self.device_at(item.bus, item.target, item.channel)
            if device is not None and item.data:
                self._emit(Skipped("skipped", item.time, device, len(item.data), True))
        else:
            device = self._apply(item)
        if device is not None:
            self.passed(device, item)

    def passed(self, device: Device, transfer: Transfer) -> None:
        """The whole of a transfer that has ended. `feed` calls it itself."""
        self._emit(Passed("passed", transfer.time, device, transfer))

    def _apply_plain_write(self, item: Transfer) -> bool:
        """Most traffic is a whole write to a chip that is in use, and needs few of the steps."""
        kind, data = item.kind, item.data
        model = self._models.get(("spi" if kind == FRAME else "i2c", item.target, item.channel))
        if model is None or kind == READ or len(data) < 2 or not model.takes_plainly(data[0]):
            return False
        if (
            item.refused
            or item.partial
            or item.missing
            or self.bytewise
            or self._kind
            or self._doubted
        ):
            return False
        self.transactions += 1
        self.reading = False
        if kind != FRAME:
            self.addresses.write(item.target)
        elif item.miso and item.miso[0] != 0xFF:
            self._miso_only_ones = False
        model.write_whole(item)
        return True

    def _apply(self, item: Transfer) -> Device | None:
        data = item.data[:-1] if item.partial == UNANSWERED else item.data
        self.begin(item.kind, item.target, item.time, 0 not in item.refused, item.channel)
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
        self.note_absent()

    def note_absent(self) -> None:
        reached = {device.chip.name for device in self.devices}
        wanted = [f for f in self._named if f.target is None and f.chip.name not in reached]
        for each in set(wanted) - set(self._stand_ins):
            target = min(each.chip.addresses, default=1)
            self._stand_ins[each] = self.untouched(each.chip, target, "", self.sdb)
        self.absent = [self._stand_ins[each] for each in wanted]
