"""Freshly powered chips on a virtual bus, in virtual time."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable, Iterable
from copy import copy
from functools import reduce
from math import inf
from operator import and_
from typing import TYPE_CHECKING

from ledscope.config import Config
from ledscope.core.access import AccessDecoder
from ledscope.core.board import Board
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.light import Output
from ledscope.core.transfer import MEASURES, READ, SPI, WRITE, Shutdown, Transfer
from ledscope.readers.buslog import MAX_TIME_S
from ledscope.testing.multiplexers import Multiplexers
from ledscope.testing.responder import Responder
from ledscope.testing.wires import os_error

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent
    from ledscope.core.transfer import Item

NACK_ERRNO = getattr(errno, "EREMOTEIO", errno.EIO)
I2C_CLOCK_HZ = 100_000
SPI_CLOCK_HZ = 1_000_000
NO_CLOCK = inf  # the transfer takes no time, and has no timing


class NackError(OSError):
    """Nothing acknowledged an I2C address."""


def clocks_of(kind: str, count: int) -> int:
    """The clocks of a transfer of `count` bytes. I2C adds ACKs, the address, START and STOP."""
    return 8 * count + 1 if kind == SPI else 9 * count + 11


def with_addresses(config: Config) -> Config:
    """Give each chip of `config` that has no address its first, and return `config`."""
    config.instances = [
        each._replace(target=each.target or min(each.chip.addresses, default=1))
        for each in config.instances
    ]
    return config


class VirtualBus:
    """Carries out transfers on `board`, and answers for its chips.

    Each item goes to `record` as it is on the wires, and then to `deliver` for each chip that it
    reaches. `deliver` must see that the board has it before the next call.
    """

    def __init__(
        self,
        config: Config,
        board: Board,
        record: Callable[[Transfer | Shutdown], object],
        deliver: Callable[[Item], object],
    ) -> None:
        self.time = 0.0
        self._config, self._board, self._record, self._deliver = config, board, record, deliver
        self._muxes = Multiplexers(config)
        self._responders = {device: Responder(device) for device in board.devices}
        board.listen(self._tell_responder)

    @property
    def devices(self) -> list[Device]:
        return self._board.devices

    def device(self, chip: str | int | None = None) -> Device:
        """The device that `chip` selects, such as "0x3D". With one device, leave it out."""
        chip = hex(chip) if isinstance(chip, int) else chip
        found = [each for each in self.devices if self._config.selects(chip, each)]
        if len(found) != 1:
            raise LedscopeError(
                f"Say which chip, with chip=: {', '.join(each.label for each in self.devices)}."
            )
        return found[0]

    def output(self, number: int | str, chip: str | int | None = None) -> Output:
        return self.device(chip).output(number)

    def open_led(self, output: int | str, chip: str | int | None = None) -> None:
        """Make an LED an open circuit for the chip's detection. Its reported current stays."""
        self._responders[self.device(chip)].inject("open", output)

    def short_led(self, output: int | str, chip: str | int | None = None) -> None:
        """Make an LED a short circuit for the chip's detection. Its reported current stays."""
        self._responders[self.device(chip)].inject("short", output)

    def overheat(self, chip: str | int | None = None) -> None:
        """Make the chip's temperature detection find it too hot."""
        self._responders[self.device(chip)].overheat()

    def set_sdb(self, level: int) -> None:
        self._send(Shutdown(int(bool(level)), self.time))

    def sleep(self, seconds: float) -> None:
        if not 0 <= seconds < MAX_TIME_S - self.time:
            raise ValueError(f"Cannot sleep for {seconds} s.")
        self.time = round(self.time + seconds, 9)

    def i2c_write(self, address: int, data: Iterable[int], clock: float = I2C_CLOCK_HZ) -> None:
        """Write to a 7-bit address. Raises OSError if nothing acknowledges it."""
        self._acknowledging(WRITE, address, clock)
        self._transfer(Transfer(WRITE, address, bytes(data)), clock)

    def i2c_read(self, address: int, count: int, clock: float = I2C_CLOCK_HZ) -> bytes:
        """Read on from the chip's register pointer. Raises OSError as `i2c_write` does."""
        answers = [
            self._responders[each].answer(each.page, each.decoder.pointer or 0, count, self.time)
            for each in self._acknowledging(READ, address, clock)
        ] or [bytes([self._muxes.controls[address]]) * count]
        data = bytes(reduce(and_, levels) for levels in zip(*answers, strict=True))  # open drain
        self._transfer(Transfer(READ, address, data), clock)
        return data

    def spi_transfer(self, select: int, data: Iterable[int], clock: float = SPI_CLOCK_HZ) -> bytes:
        """Send one SPI transfer, and return what came back on MISO: zeros, unless it is a read."""
        device, mosi = self._board.device_at("spi", select), bytes(data)
        miso = None if device is None else self._answer_spi_read(device, mosi)
        self._transfer(Transfer(SPI, select, mosi, miso=miso), clock)
        return miso or bytes(len(mosi))

    def _answer_spi_read(self, device: Device, data: bytes) -> bytes | None:
        """Zeros while the header goes out, then the registers' values. None unless it is a read."""
        decoder = AccessDecoder(device.chip, copy(device.paging))  # the device's own comes later
        decoder.begin(reading=False)
        size = decoder.take_header(data)
        if not decoder.reading:
            return None
        page, start, count = decoder.paging.page, decoder.pointer or 0, len(data) - size
        return bytes(size) + self._responders[device].answer(page, start, count, self.time)

    def _acknowledging(self, kind: str, address: int, clock: float) -> list[Device]:
        """The chips that acknowledge an address. If nothing does, log the NACK and raise it."""
        if not 0 <= address <= 0x7F:
            raise os_error(errno.EINVAL)
        devices = []
        for channel in self._muxes.channels_to(address):
            device = self._board.device_at("i2c", address, channel)
            if device and (kind == WRITE or device.chip.readable):
                devices.append(device)
        if not devices and address not in self._muxes.controls:
            self._transfer(Transfer(kind, address, b"", refused=(0,)), clock)
            raise NackError(NACK_ERRNO, os.strerror(NACK_ERRNO))
        return devices

    def _transfer(self, transfer: Transfer, clock: float) -> None:
        """Send a transfer, and let the time pass that it takes at `clock` hertz."""
        if clock == NO_CLOCK:
            self._send(transfer._replace(time=self.time))
            return
        start = self.time
        self.sleep(clocks_of(transfer.kind, len(transfer.data)) / clock)
        timing = (1 / clock, *[inf] * (len(MEASURES[transfer.bus]) - 1))
        self._send(transfer._replace(time=start, end=self.time, timing=timing))

    def _send(self, item: Transfer | Shutdown) -> None:
        self._record(item)
        for each in self._muxes.route(item):
            self._deliver(each)

    def _tell_responder(self, event: EngineEvent) -> None:
        if event.kind in Responder.HEARS:
            self._responders[event.device].hear(event)
