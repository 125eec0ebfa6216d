"""The chips on a board: routes bus traffic to their emulators."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.access import DATA, HEADER, IGNORED
from ledscope.core.addresses import AddressTracker
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.emulator import ChipEmulator
from ledscope.core.events import NotAcknowledged, Skipped, TransferDone, make
from ledscope.core.layout import Pixel
from ledscope.core.transfer import HEADLESS, READ, SPI, UNANSWERED, Gap, Shutdown, Transfer

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent, Listener
    from ledscope.core.transfer import Item


class ChipInstance(NamedTuple):
    """A chip on the board. Without a target, it is at any address or chip select that it can be."""

    chip: Chip
    target: int | None = None
    channel: str = ""  # of a multiplexer. Without one, it is on any


class DeviceOptions(NamedTuple):
    """What the user says of one device, beyond its part and address."""

    riset: float | None = None
    output_names: dict[int, str] | None = None
    page: int | None = None  # at the start of the capture
    pixels: tuple[Pixel, ...] = ()


class Board:
    """The chips of one capture. Give it whole items with `feed`, or a transfer in steps.

    The steps are `begin`, then `send`, `receive` or `nack_byte`, then `end` and `announce`.
    """

    def __init__(
        self,
        instances: Iterable[ChipInstance],
        options_for: Callable[[Chip, int, str], DeviceOptions],
        powered_on: bool = False,
    ) -> None:
        self.powered_on = powered_on
        self.bytewise = False  # feed a direct-drive chip single bytes, to show each one's Change
        self.miso_may_be_unwired = False  # Logic 2 reads a line that is not assigned as zeros
        self.has_real_times = True  # rather than a virtual clock, which misses a driver's sleeps
        self.sdb: int | None = None
        self.addresses = AddressTracker()
        self.transfer_number = 0  # goes up with each transfer, and each change of SDB
        self.current: Device | None = None  # the device of the open transfer
        self.absent: list[Device] = []  # a stand-in for each named part that nothing has reached
        self._options_for = options_for
        self._emit: Listener = lambda _event: None
        self._listeners: list[Listener] = []
        self._named = list(instances)  # by the user, rather than by detection
        self._emulators: dict[tuple[str, int, str], ChipEmulator] = {}  # by bus, target and channel
        self._stand_ins: dict[ChipInstance, Device] = {}
        self._first_channels: dict[int, str] = {}  # of an address's traffic before it was split
        # Where no chip is known to be, one NACK may be only a probe or the start of a scan.
        self._lone_nacks: dict[Device, NotAcknowledged] = {}
        self._gap: Gap | None = None  # the last, which a chip that is first seen later has missed
        self._miso_stuck_high = True  # so far, as if nothing drove it
        # The open transfer
        self._kind = ""
        self._target = 0
        self._time: float | None = None
        self._acknowledged = False  # its address
        self._emulator: ChipEmulator | None = None
        self._size = 0  # bytes so far
        self._unclaimed = bytearray()  # its bytes, if it reaches no chip
        for instance in self._named:
            if instance.target is not None:
                self.add(instance.chip, instance.target, instance.channel)

    def listen(self, listener: Listener) -> None:
        self._listeners.append(listener)
        self._emit = listener if len(self._listeners) == 1 else self._tell_all
        for emulator in self._emulators.values():
            emulator.emit = self._emit

    def _tell_all(self, event: EngineEvent) -> None:
        for listener in self._listeners:
            listener(event)

    def _in_order(self) -> list[ChipEmulator]:
        return [self._emulators[key] for key in sorted(self._emulators)]

    @property
    def devices(self) -> list[Device]:
        """Those named by their address, and those that had traffic."""
        return [each.device for each in self._in_order() if each.device.present]

    def add(self, chip: Chip, target: int, channel: str, rivals: Iterable[Chip] = ()) -> None:
        """Put a chip at an address, in place of any that is there. `rivals` would fit too."""
        if chip.bus == "i2c":
            self.addresses.claim(target)
        device = self._create(chip, target, channel).device
        device.present, device.rivals = True, list(rivals)

    def remove(self, bus: str, target: int, channel: str) -> None:
        """Take away a chip that detection had added."""
        del self._emulators[bus, target, channel]

    def restart(self) -> None:
        """Forget the traffic so far, so that it can be fed again once the chips are added anew."""
        self.sdb, self.addresses, self._miso_stuck_high = None, AddressTracker(), True
        self._lone_nacks.clear()
        self._gap = None

    def split(self, address: int, channels: list[str], first_channel: str | None) -> None:
        """An I2C address turns out to stand for a chip on each of these multiplexer channels.

        Its traffic so far was for `first_channel`, if that is known.
        """
        self._first_channels[address] = first_channel or "ch?"
        whole = self._emulators.get(("i2c", address, ""))
        if whole and not whole.device.active and not first_channel:
            self.remove("i2c", address, "")
        for channel in channels:
            self._emulator_at("i2c", address, "" if channel == first_channel else channel)
        self._name_channels("i2c", address)

    def device_at(self, bus: str, target: int, channel: str = "") -> Device | None:
        emulator = self._emulator_at(bus, target, channel)
        return None if emulator is None else emulator.device

    def _emulator_at(self, bus: str, target: int, channel: str) -> ChipEmulator | None:
        """The emulator at an address. It is created on first use, if a named part can be there."""
        emulator = self._emulators.get((bus, target, channel))
        if emulator is None:
            for chip, own_target, own_channel in self._named:
                is_there = own_target is None or (own_target == target and not own_channel)
                if is_there and chip.can_be_at(bus, target):
                    return self._create(chip, target, channel)
        return emulator

    def _create(self, chip: Chip, target: int, channel: str) -> ChipEmulator:
        device = self.fresh_device(chip, target, channel, self.sdb)
        emulator = ChipEmulator(device, self._emit, self.powered_on)
        self._emulators[chip.bus, target, channel] = emulator
        self._name_channels(chip.bus, target)
        if self._gap is not None:
            emulator.gap(self._gap.time)
        return emulator

    def _name_channels(self, bus: str, target: int) -> None:
        """A lone chip needs no channel in its name, unless the user gave it one."""
        there = [key for key in self._emulators if key[:2] == (bus, target)]
        stated = any(each.target == target and each.channel for each in self._named)
        for key in there:
            channel = key[2] or self._first_channels.get(target, "")
            self._emulators[key].device.name_channel(channel if stated or len(there) > 1 else "")

    def fresh_device(self, chip: Chip, target: int, channel: str, sdb: int | None) -> Device:
        """A device that no traffic has reached, and that is not on the board."""
        riset, output_names, page, pixels = self._options_for(chip, target, channel)
        device = Device(chip, target, riset, self.powered_on, sdb, page, pixels)
        device.name_channel(channel)
        device.output_names = output_names or {}
        return device

    def feed(self, item: Item) -> None:
        """Apply a whole transfer, a level of SDB or a gap."""
        if not isinstance(item, Transfer):
            self._feed_to_all(item)
            return
        kind, target, data, time, _, miso, nacks, partial, missing, _, _, channel = item
        if partial:
            if partial == HEADLESS or (partial == UNANSWERED and not data):
                self._skip_headless(item)
                return
            data = data[:-1] if partial == UNANSWERED else data
        self.begin(kind, target, time, 0 not in nacks, channel)
        if kind == READ:
            self.receive(data)
        elif nacks:
            self._send_with_nacks(data, nacks)
        else:
            self.send(data, miso)
        emulator = self._emulator
        if missing and emulator and self._is_listening() and not emulator.decoder.reading:
            emulator.skip(missing)
        elif missing and emulator and self._is_listening() and emulator.chip.readable:
            emulator.read((None,) * missing)
        self.end(not partial)
        if emulator is not None:
            self.announce(emulator.device, item)

    def _feed_to_all(self, item: Shutdown | Gap) -> None:
        if isinstance(item, Shutdown):
            self.sdb = item.level
            self.transfer_number += 1
        else:
            self._gap = item
        for emulator in self._in_order():
            if isinstance(item, Shutdown):
                emulator.set_sdb(item.level, item.time)
            else:
                emulator.gap(item.time)

    def _send_with_nacks(self, data: bytes, nacks: tuple[int, ...]) -> None:
        for position, value in enumerate(data, 1):
            if position in nacks:
                self.nack_byte(value)
            else:
                self.send(bytes([value]))

    def _skip_headless(self, transfer: Transfer) -> None:
        """Without its start or its address's acknowledge, a transfer cannot be applied."""
        device = self.device_at(transfer.bus, transfer.target, transfer.channel)
        if device is not None:
            if transfer.data:
                self._emit(Skipped("skipped", transfer.time, device, len(transfer.data), True))
            self.announce(device, transfer)

    def begin(
        self, kind: str, target: int, time: float | None, acknowledged: bool, channel: str
    ) -> None:
        """A START and an address, or the assertion of a chip select."""
        if self._kind:
            self.end()
        self._kind, self._target, self._acknowledged, self._size = kind, target, acknowledged, 0
        self.transfer_number += 1
        where = ("spi" if kind == SPI else "i2c", target, channel)
        emulator = self._emulator = self._emulators.get(where) or self._emulator_at(*where)
        if emulator is None:
            self._time, self._unclaimed = time, bytearray()
            return
        self.current, emulator.time = emulator.device, time
        if acknowledged:
            emulator.begin(kind == READ)
        else:
            self._nack_address(emulator, kind == READ)

    def _scan_steps(self) -> int:
        """How many probes of a bus scan led up to the open transfer."""
        if self._kind == SPI:
            return 0
        return self.addresses.scan_steps(self._target, self._kind == READ)

    def _is_listening(self) -> bool:
        """Whether a chip takes part in the open transfer."""
        emulator = self._emulator
        return emulator is not None and self._acknowledged and emulator.decoder.phase != IGNORED

    @property
    def carries_data(self) -> bool:
        """Whether the open transfer's next byte is a register's value."""
        device = self.current
        if device is None or not self._acknowledged or device.decoder.phase != DATA:
            return False
        return device.chip.readable or not device.decoder.reading

    def _nack_address(self, emulator: ChipEmulator, reading: bool) -> None:
        device = emulator.device
        device.attempted = None
        # Two dead chips at neighbouring addresses, tried in turn, are no scan.
        if self._scan_steps() > (1 if device.present else 0):
            if device.present:
                emulator.report("scan_nack")
            return
        self._confirm_expected(device)
        nack = NotAcknowledged("nack", emulator.time, device, reading)
        if device.present:
            self._emit(nack)
        else:
            self._lone_nacks[device] = nack
        if device.chip.readable or not reading:
            emulator.nack_address()

    def _send_unheard(self, device: Device, data: bytes) -> None:
        """The controller sends on, though the address was not acknowledged."""
        if self._size == len(data):
            device.attempted = data[0]
        self._confirm_expected(device)

    def _confirm_expected(self, device: Device) -> None:
        """The firmware does expect a chip here: it tried again, or sent data regardless."""
        if device in self._lone_nacks:
            device.present = True
            self._emit(self._lone_nacks.pop(device))
            self.transfer_number += 1  # that NACK was an earlier transfer's

    def send(self, data: bytes, miso: bytes | None = None) -> None:
        """More acknowledged bytes of an I2C write, or more bytes of an SPI transfer."""
        emulator = self._emulator
        self._size += len(data)
        if emulator is None or not data:
            self._unclaimed += data
            return
        if not self._acknowledged:
            self._send_unheard(emulator.device, data)
            return
        decoder = emulator.decoder
        if decoder.phase in HEADER:
            size = emulator.take_header(data)
            data = data[size:]
            if miso:
                self._miso_stuck_high &= not miso[:size].strip(b"\xff")
                miso = miso[size:]
        if decoder.phase != DATA or not data:
            return
        if decoder.reading:
            self._read_miso(emulator, len(data), miso)
        elif self.bytewise and not emulator.chip.matrix:
            for value in data:
                emulator.write(bytes([value]))
        else:
            emulator.write(data)

    def _read_miso(self, emulator: ChipEmulator, count: int, miso: bytes | None) -> None:
        """Bytes are not believed until MISO has shown that something drives it."""
        if miso is None:
            emulator.read((None,) * count)
            return
        while miso and self.miso_may_be_unwired and not miso[0]:
            emulator.read((0,), trusted=False)
            miso = miso[1:]
        while miso and self._miso_stuck_high and miso[0] == 0xFF:
            self.miso_may_be_unwired = False
            emulator.read((0xFF,), trusted=False)
            miso = miso[1:]
        if miso:
            self.miso_may_be_unwired = self._miso_stuck_high = False
            emulator.read(tuple(miso))

    def receive(self, data: bytes) -> None:
        """More bytes of an I2C read."""
        emulator = self._emulator
        self._size += len(data)
        if emulator is None:
            self._unclaimed += data
        if emulator is None or not data or not self._acknowledged:
            return
        if self._size == 1 and self._scan_steps():  # some scans probe by reading a byte
            if emulator.device.active and emulator.chip.readable:
                emulator.read(tuple(data))
            return
        emulator.activate()
        if emulator.chip.readable:
            emulator.read(tuple(data))
        else:
            emulator.report("unreadable")

    def nack_byte(self, value: int) -> None:
        """A byte of an I2C write that was not acknowledged."""
        emulator = self._emulator
        self._size += 1
        if emulator is not None and self._acknowledged:
            emulator.nack_byte(value)
        elif emulator is not None:
            self._send_unheard(emulator.device, bytes([value]))

    def end(self, whole: bool = True) -> None:
        """A STOP, a repeated START or the release of chip select; or else the capture's end."""
        emulator, kind, size = self._emulator, self._kind, self._size
        if kind and kind != SPI:
            unclaimed = None if emulator else self._unclaimed_transfer()
            reading = kind == READ
            self.addresses.add(self._target, reading, size <= (1 if reading else 0), unclaimed)
            if self._lone_nacks and self.addresses.scanning:
                self._lone_nacks.clear()
        if emulator is not None and self._acknowledged:
            emulator.end(whole)
            if size <= 1:
                self._report_empty(emulator, whole)
        self.current, self._emulator, self._kind = None, None, ""

    def _unclaimed_transfer(self) -> Transfer:
        nacks = () if self._acknowledged else (0,)
        return Transfer(self._kind, self._target, bytes(self._unclaimed), self._time, refused=nacks)

    def _report_empty(self, emulator: ChipEmulator, whole: bool) -> None:
        """Report a transfer that had only an address, or only a register address."""
        decoder = emulator.decoder
        if not self._size:
            if self._kind != SPI and emulator.device.present:
                emulator.report("probe")
        elif whole and decoder.phase == DATA and not decoder.reading:
            emulator.report("pointer")

    def announce(self, device: Device, transfer: Transfer) -> None:
        """Report the whole of a transfer that has ended."""
        device.traffic.add(transfer)
        self._emit(make(TransferDone, ("transfer", transfer.time, device, transfer)))

    def finish(self) -> None:
        """The capture is over, so a lone NACK was no probe, unless that part answers elsewhere."""
        self.end(whole=False)
        answered = {device.chip.name for device in self.devices}
        for emulator in self._in_order():
            if emulator.chip.name not in answered:
                self._confirm_expected(emulator.device)
        self.update_absent()

    def update_absent(self) -> None:
        """Bring `absent` up to date."""
        reached = {device.chip.name for device in self.devices}
        wanted = [i for i in self._named if i.target is None and i.chip.name not in reached]
        for instance in set(wanted) - set(self._stand_ins):
            target = min(instance.chip.addresses, default=1)
            self._stand_ins[instance] = self.fresh_device(instance.chip, target, "", self.sdb)
        self.absent = [self._stand_ins[instance] for instance in wanted]
