"""Freshly powered chips on a virtual bus."""

from __future__ import annotations

import errno
from copy import copy
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ledscope.audit.auditor import Auditor
from ledscope.config import IGNORE, Config, options_from
from ledscope.core.access import AccessDecoder
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Finding, SelfTestRun
from ledscope.core.light import Output
from ledscope.core.transfer import MEASURES, READ, SPI, WRITE, Shutdown, Signals, Transfer
from ledscope.readers.buslog import log_line
from ledscope.testing.busio import I2C
from ledscope.testing.responder import Responder
from ledscope.testing.smbus import SMBus
from ledscope.testing.spidev import SpiDev
from ledscope.testing.wires import os_error
from ledscope.words.severities import ERROR, NOTE

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent

NACK_ERRNO = getattr(errno, "EREMOTEIO", errno.EIO)


class VirtualBoard:
    """Virtual chips that a driver under test talks to, through stand-ins for its bus library.

    `chips` are as --chip takes them; one with no address gets its first. `options` are as in the
    API. Time is virtual: it passes with the traffic, and with `sleep`.
    """

    def __init__(self, *chips: str, **options: Any) -> None:
        self._config = Config(options_from({"chip": chips, "from_power_on": True, **options}))
        self._config.instances = [
            each._replace(target=each.target or min(each.chip.addresses, default=1))
            for each in self._config.instances
        ]
        if not self._config.instances:
            raise LedscopeError('Name a chip, as in VirtualBoard("3236a").')
        self._config.levels.setdefault("no-traffic", IGNORE)  # a test may drive only some chips
        self._board = self._config.board()
        self._board.listen(self._respond)
        self._responders = {device: Responder(device) for device in self.devices}
        self.time = 0.0
        self.items: list[Transfer | Shutdown] = []
        bound = {
            kind: type(kind.__name__, (kind,), {"_wires": self}) for kind in (SMBus, SpiDev, I2C)
        }
        self.stand_ins: dict[str, Any] = {
            "smbus2": bound[SMBus],
            "smbus": bound[SMBus],
            "spidev": bound[SpiDev],
            "busio": bound[I2C],
        }

    def smbus(self) -> SMBus:
        """An open smbus2.SMBus."""
        bus: SMBus = self.stand_ins["smbus2"](1)
        return bus

    def spidev(self, select: int = 1) -> SpiDev:
        """An open spidev.SpiDev. Linux's device 0 is cs1."""
        device: SpiDev = self.stand_ins["spidev"](0, select - 1)
        return device

    def busio_i2c(self, frequency: int = 100_000) -> I2C:
        """CircuitPython's busio.I2C."""
        bus: I2C = self.stand_ins["busio"](None, None, frequency)
        return bus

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

    @property
    def findings(self) -> list[Finding]:
        """What `ledscope check` would say of the traffic so far, if the driver has finished."""
        board = self._config.board()
        board.has_real_times = False
        auditor = Auditor(self._config, board)
        for item in self.items:
            auditor.feed(item)
        auditor.finish(0.0, self.time, Signals(), final=True)
        auditor.check_expectations_apply()
        return auditor.findings

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == ERROR]

    @property
    def problems(self) -> list[Finding]:
        """Errors and warnings."""
        return [finding for finding in self.findings if finding.severity != NOTE]

    @property
    def log(self) -> str:
        """The traffic so far, as a bus log."""
        return "".join(log_line(item) + "\n" for item in self.items)

    def save_log(self, path: str | Path) -> None:
        Path(path).write_text(self.log, encoding="utf-8")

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
        self._record(Shutdown(int(bool(level)), self.time))

    def sleep(self, seconds: float) -> None:
        self.time += seconds

    def i2c_write(self, address: int, data: bytes, clock: float) -> None:
        self._addressed_device(WRITE, address, clock)
        self._transfer(Transfer(WRITE, address, data), clock)

    def i2c_read(self, address: int, count: int, clock: float) -> bytes:
        device = self._addressed_device(READ, address, clock)
        data = self._responders[device].answer(device.page, device.decoder.pointer or 0, count)
        self._transfer(Transfer(READ, address, data), clock)
        return data

    def spi_transfer(self, select: int, data: bytes, clock: float) -> bytes:
        """Send one SPI transfer, and return what came back on MISO: zeros, unless it is a read."""
        device = self._board.device_at("spi", select)
        miso = None if device is None else self._answer_spi_read(device, data)
        self._transfer(Transfer(SPI, select, data, miso=miso), clock)
        return miso or bytes(len(data))

    def _answer_spi_read(self, device: Device, data: bytes) -> bytes | None:
        """Zeros while the header goes out, then the registers' values. None unless it is a read."""
        decoder = AccessDecoder(device.chip, copy(device.paging))  # the device's own comes later
        decoder.begin(reading=False)
        size = decoder.take_header(data)
        if not decoder.reading:
            return None
        responder, count = self._responders[device], len(data) - size
        return bytes(size) + responder.answer(decoder.paging.page, decoder.pointer or 0, count)

    def _addressed_device(self, kind: str, address: int, clock: float) -> Device:
        """The device that acknowledges an address. If none does, log the NACK and raise OSError."""
        if not 0 <= address <= 0x7F:
            raise os_error(errno.EINVAL)
        device = self._board.device_at("i2c", address)
        if device is None or (kind == READ and not device.chip.readable):
            self._transfer(Transfer(kind, address, b"", refused=(0,)), clock)
            raise os_error(NACK_ERRNO)
        return device

    def _transfer(self, transfer: Transfer, clock: float) -> None:
        """Record a transfer, and let the time pass that it takes at `clock` hertz."""
        # On I2C each byte has an ACK bit, and the address, start and stop come on top.
        bits = 8 * len(transfer.data) + 1 if transfer.kind == SPI else 9 * len(transfer.data) + 11
        start, self.time = self.time, round(self.time + bits / clock, 9)
        timing = (1 / clock, *[inf] * (len(MEASURES[transfer.bus]) - 1))
        self._record(transfer._replace(time=start, end=self.time, timing=timing))

    def _record(self, item: Transfer | Shutdown) -> None:
        self.items.append(item)
        self._board.feed(item)

    def _respond(self, event: EngineEvent) -> None:
        """Tell a device's responder of a self-test or a reset."""
        if isinstance(event, SelfTestRun):
            self._responders[event.device].self_test_ran(event)
        elif event.kind == "reset":
            self._responders[event.device].reset()
