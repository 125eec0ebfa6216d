"""The chips on a board: routes bus traffic to their emulators."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.access import DATA, IGNORED
from ledscope.core.addresses import AddressTracker
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.emulator import ChipEmulator
from ledscope.core.events import OPTIONAL, NotAcknowledged, Skipped
from ledscope.core.layout import Pixel
from ledscope.core.transfer import BUS_OF, HEADLESS, READ, SPI, UNANSWERED, Gap, Shutdown, Transfer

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

    The steps are `begin`, then `send`, `receive` or `nack_byte`, then `end`.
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
        self.absent: list[Device] = []  # a stand-in for each named part that nothing has reached
        self._options_for = options_for
        self._emit: Listener = lambda _event: None
        self._listeners: list[Listener] = []
        self._wants: list[Callable[[Device], Iterable[str]]] = []  # one for each listener
        self._named = list(instances)  # by the user, rather than by detection
        self._emulators: dict[tuple[str, int, str], ChipEmulator] = {}  # by bus, target and channel
        self._stand_ins: dict[ChipInstance, Device] = {}
        self._first_channels: dict[int, str] = {}  # of an address's traffic before it was split
        # Where no chip is known to be, one NACK may be only a probe or the start of a scan.
        self._lone_nacks: dict[Device, NotAcknowledged] = {}
        self._gap: Gap | None = None  # the last, which a chip that is first seen later has missed
        self._miso_stuck_high = True  # so far, as if nothing drove it
        self._latest: ChipEmulator | None = None  # to be addressed; only it can be unsettled
        # The open transfer
        self._head = Transfer("", 0, b"")
        self._addressed: ChipEmulator | None = None
        self._listening: ChipEmulator | None = None  # the same, if it acknowledged
        self._size = 0  # of a read, or of a write that no chip acknowledged: the bytes so far
        for instance in self._named:
            if instance.target is not None:
                self.add(instance.chip, instance.target, instance.channel)

    def listen(
        self, listener: Listener, wants: Callable[[Device], Iterable[str]] = lambda _: OPTIONAL
    ) -> None:
        """`wants` gives the OPTIONAL events that the listener needs of a device for now."""
        self._listeners.append(listener)
        self._wants.append(wants)
        self._emit = listener if len(self._listeners) == 1 else self._tell_all
        for emulator in self._emulators.values():
            emulator.emit = self._emit
        self.ask_again()

    def ask_again(self, device: Device | None = None) -> None:
        """A listener's wants have changed, of one device or of all."""
        for emulator in self._emulators.values():
            if device in (None, emulator.device):
                emulator.want({kind for wants in self._wants for kind in wants(emulator.device)})

    def settle(self) -> None:
        """Bring every device's light up to date."""
        if self._latest is not None:
            self._latest.settle()

    def _tell_all(self, event: EngineEvent) -> None:
        for listener in self._listeners:
            listener(event)

    def _in_order(self) -> list[ChipEmulator]:
        return [emulator for _, emulator in sorted(self._emulators.copy().items())]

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
        self._gap = self._latest = None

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
        self.ask_again(device)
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
        if item.partial:
            if item.partial == HEADLESS or (item.partial == UNANSWERED and not item.data):
                self._skip_headless(item)
                return
            item = item._replace(data=item.data[:-1]) if item.partial == UNANSWERED else item
        self.begin(item)
        if item.kind == READ:
            self.receive(item.data)
        elif item.refused:
            self._send_with_nacks(item.data, item.refused)
        else:
            self.send(item.data, item.miso, not (item.missing or item.partial))
        if item.missing:
            self._skip(item.missing)
        self.end(item)

    def _skip(self, count: int) -> None:
        """Pass over bytes of the open transfer that the capture does not hold."""
        emulator = self._listening
        if emulator is None or emulator.decoder.phase == IGNORED:
            return
        if not emulator.decoder.reading:
            emulator.skip(count)
        elif emulator.chip.readable:
            emulator.read((None,) * count)

    def _feed_to_all(self, item: Shutdown | Gap) -> None:
        self.settle()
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
        emulator = self._emulator_at(transfer.bus, transfer.target, transfer.channel)
        if emulator is not None:
            self.settle()
            self._latest = emulator
            if transfer.data:
                size = len(transfer.data)
                self._emit(Skipped("skipped", transfer.time, emulator.device, size, True))
            emulator.log(transfer, None, 0, 0)

    def begin(self, head: Transfer) -> None:
        """A START and an address, or the assertion of a chip select. `head` needs no data."""
        self.transfer_number += 1
        self._head, self._size = head, 0
        where = (BUS_OF[head.kind], head.target, head.channel)
        emulator = self._addressed = self._emulators.get(where) or self._emulator_at(*where)
        if emulator is None:
            return
        if emulator is not self._latest:
            self.settle()
            self._latest = emulator
        if 0 in head.refused:
            self._nack_address(emulator, head.kind == READ)
        else:
            self._listening = emulator
            emulator.begin(head.time, head.kind == READ)

    def _scan_steps(self) -> int:
        """How many probes of a bus scan led up to the open transfer."""
        if self._head.kind == SPI:
            return 0
        return self.addresses.scan_steps(self._head.target, self._head.kind == READ)

    @property
    def current(self) -> Device | None:
        """The device of the open transfer."""
        return None if self._addressed is None else self._addressed.device

    @property
    def latest(self) -> Device | None:
        """The device that was last addressed."""
        return None if self._latest is None else self._latest.device

    def next_key(self) -> int | None:
        """The key of the register that the open transfer's next byte is a value of, if any."""
        emulator = self._listening
        if emulator is None:
            return None
        decoder = emulator.decoder
        if decoder.phase != DATA or decoder.pointer is None:
            return None
        if decoder.reading and not emulator.chip.readable:
            return None
        return emulator.chip.key_of(emulator.paging.page, decoder.pointer)

    def _nack_address(self, emulator: ChipEmulator, reading: bool) -> None:
        device = emulator.device
        emulator.prepare_for_nack(self._head.time)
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

    def _send_unheard(self, data: bytes) -> None:
        """The controller sends on, though the address was not acknowledged."""
        device = self.current
        if device is not None and data:
            device.attempted = device.attempted if self._size else data[0]
            self._size += len(data)
            self._confirm_expected(device)

    def _confirm_expected(self, device: Device) -> None:
        """The firmware does expect a chip here: it tried again, or sent data regardless."""
        if device in self._lone_nacks:
            device.present = True
            self._emit(self._lone_nacks.pop(device))
            self.transfer_number += 1  # that NACK was an earlier transfer's

    def send(self, data: bytes, miso: bytes | None = None, is_all: bool = False) -> None:
        """More acknowledged bytes of an I2C write or bytes of an SPI transfer, or all of them."""
        emulator = self._listening
        if emulator is None or not data:
            self._send_unheard(data)
            return
        if self.bytewise and len(data) > 1 and not emulator.chip.matrix:
            for n in range(len(data)):
                self.send(data[n : n + 1], miso and miso[n : n + 1])
            return
        header = emulator.send(data, is_all)
        if miso:
            self._miso_stuck_high &= not miso[:header].strip(b"\xff")
        if emulator.decoder.reading and emulator.decoder.phase == DATA and header < len(data):
            self._read_miso(emulator, len(data) - header, miso and miso[header:])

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
        emulator = self._listening
        self._size += len(data)
        if emulator is None or not data:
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
        if self._listening is None:
            self._send_unheard(bytes([value]))
        else:
            self._listening.nack_byte(value)

    def end(self, transfer: Transfer) -> None:
        """A STOP, a repeated START or the release of chip select; or else the capture's end.

        `transfer` is all that the bus carried since `begin`.
        """
        addressed, listening = self._addressed, self._listening
        self._addressed = self._listening = None
        if addressed is None or len(transfer.data) <= 1 or self.addresses.follows_a_probe:
            self._track_address(transfer, is_claimed=addressed is not None)
        if listening is not None:
            listening.end(transfer)
        elif addressed is not None:
            addressed.log(transfer, None, 0, 0)

    def _track_address(self, transfer: Transfer, is_claimed: bool) -> None:
        if transfer.kind == SPI:
            return
        nacks = (0,) if 0 in transfer.refused else ()
        bare = Transfer(transfer.kind, transfer.target, transfer.data, transfer.time, refused=nacks)
        unclaimed = None if is_claimed else bare
        self.addresses.add(transfer.target, transfer.kind == READ, transfer.is_probe, unclaimed)
        if self._lone_nacks and self.addresses.scanning:
            self._lone_nacks.clear()

    def finish(self) -> None:
        """The capture is over, so a lone NACK was no probe, unless that part answers elsewhere."""
        self.settle()
        answered = {device.chip.name for device in self.devices}
        for emulator in self._in_order():
            emulator.add_up_traffic()
            if emulator.chip.name not in answered:
                self._confirm_expected(emulator.device)
        self.update_absent()

    @property
    def ends_in_a_transfer(self) -> bool:
        """Whether the last transfer to a chip is incomplete."""
        return self._latest is not None and self._latest.traffic.last_is_partial

    def update_absent(self) -> None:
        """Bring `absent` up to date."""
        reached = {device.chip.name for device in self.devices}
        wanted = [i for i in self._named if i.target is None and i.chip.name not in reached]
        for instance in set(wanted) - set(self._stand_ins):
            target = min(instance.chip.addresses, default=1)
            self._stand_ins[instance] = self.fresh_device(instance.chip, target, "", self.sdb)
        self.absent = [self._stand_ins[instance] for instance in wanted]
