"""A stand-in for spidev.SpiDev."""

from __future__ import annotations

import errno
from collections.abc import Iterable
from operator import index
from typing import Any

from ledscope.core.errors import LedscopeError
from ledscope.testing.wires import Wires, os_error, warn_of_refusal

MAX_TRANSFER_BYTES = 4096  # the default size of the kernel's buffer
NUMBER_SETTINGS = {"mode": range(4), "bits_per_word": range(8, 33), "max_speed_hz": range(1 << 32)}
BOOL_SETTINGS = ("cshigh", "lsbfirst", "loop", "no_cs", "threewire", "read0")


def _warn(what: str) -> None:
    warn_of_refusal("spidev", what)


class SpiDev:
    """spidev.SpiDev on a VirtualBoard, with the real one's methods, limits and errors."""

    _wires: Wires

    def __init__(self, bus: int = -1, client: int = -1) -> None:
        self._is_initialised = False
        self._select: int | None = None
        self.mode = 0
        self.bits_per_word = 8
        self.max_speed_hz = 500_000
        self.cshigh = self.lsbfirst = self.loop = self.no_cs = self.threewire = self.read0 = False
        self._is_initialised = True
        if bus >= 0:
            self.open(bus, client)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and vars(self).get("_is_initialised"):
            self._check_setting(name, value)
        super().__setattr__(name, value)

    def _check_setting(self, name: str, value: Any) -> None:
        """Give a HardwareWarning if the real spidev would refuse this assignment."""
        if name not in NUMBER_SETTINGS and name not in BOOL_SETTINGS:
            if "_wires" in vars(type(self)):  # a driver's own subclass may have any
                _warn(f"the attribute {name!r}, which it does not have")
        elif not isinstance(value, int if name in NUMBER_SETTINGS else bool):
            _warn(f"a {type(value).__name__} as {name}")
        elif name in NUMBER_SETTINGS and value not in NUMBER_SETTINGS[name]:
            _warn(f"{name} = {value}")
        elif self._select is None and name != "read0":
            _warn(f"to set {name} before open()")

    def __enter__(self) -> SpiDev:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def open(self, bus: int, device: int) -> None:
        self._select = device + 1

    def open_path(self, path: str) -> None:
        self.open(0, int(path.rpartition(".")[2]))

    def close(self) -> None:
        self._select = None

    def fileno(self) -> int:
        return -1  # there is no file

    def xfer2(
        self,
        values: Iterable[int],
        speed_hz: int = 0,
        delay_usecs: int = 0,
        bits_per_word: int = 0,
        /,
    ) -> Any:
        """Make one transfer and return the reply. A list is overwritten; a tuple gives a tuple."""
        own = values if type(values) is list else list(values)
        own[:] = self._transfer(own, speed_hz, bits_per_word)
        return tuple(own) if isinstance(values, tuple) else own

    xfer = xfer2

    def xfer3(
        self,
        values: Iterable[int],
        speed_hz: int = 0,
        delay_usecs: int = 0,
        bits_per_word: int = 0,
        /,
    ) -> tuple[int, ...]:
        """Like xfer2 for any length: each buffer's worth is a transfer of its own."""
        own = list(values)
        reply = b""
        for start in range(0, len(own) or 1, MAX_TRANSFER_BYTES):
            part = own[start : start + MAX_TRANSFER_BYTES]
            reply += self._transfer(part, speed_hz, bits_per_word)
        return tuple(reply)

    def writebytes(self, values: Iterable[int], /) -> None:
        self._transfer(list(values))

    def writebytes2(self, values: Any, /) -> None:
        """Write any length. A buffer goes out as it lies in memory, however wide its items are."""
        try:
            data = memoryview(values).cast("B") if memoryview(values).nbytes else None
        except TypeError:
            data = values
        if data is not None:
            self.xfer3(data)

    def readbytes(self, length: int, /) -> list[int]:
        return list(self._transfer([0] * min(max(length, 1), MAX_TRANSFER_BYTES)))

    def _transfer(self, values: list[int], speed_hz: int = 0, bits_per_word: int = 0) -> bytes:
        """Check one transfer as spidev and the chip would, make it, and return the reply."""
        if not values:
            raise TypeError("Empty argument list.")
        if len(values) > MAX_TRANSFER_BYTES:
            raise OverflowError(f"Argument list size exceeds {MAX_TRANSFER_BYTES} bytes.")
        data = bytes(index(value) & 0xFF for value in values)
        if odd := [type(value).__name__ for value in values if not isinstance(value, int)]:
            _warn(f"a {odd[0]} among the values")
        if isinstance(speed_hz, float):
            _warn("a float as the speed")
        if self._select is None:
            raise os_error(errno.EBADF)
        quirks = self.cshigh or self.lsbfirst or self.loop or self.no_cs or self.threewire
        if self.mode not in (0, 3) or (bits_per_word or self.bits_per_word) != 8 or quirks:
            raise LedscopeError(
                "The chip needs SPI mode 0 or 3, 8 bits a word, the highest bit first and a low CS."
            )
        return self._wires.spi_transfer(self._select, data, speed_hz or self.max_speed_hz)
