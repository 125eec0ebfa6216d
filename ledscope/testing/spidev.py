"""A stand-in for spidev.SpiDev."""

from __future__ import annotations

import errno
from collections.abc import Iterable
from operator import index
from typing import Any

from ledscope.core.errors import LedscopeError
from ledscope.testing.wires import Wires, os_error, warn_of_refusal

BUFFER = 4096
NUMBERS = {"mode": range(4), "bits_per_word": range(8, 33), "max_speed_hz": range(1 << 32)}
SWITCHES = ("cshigh", "lsbfirst", "loop", "no_cs", "threewire", "read0")


def _refuses(what: str) -> None:
    warn_of_refusal("spidev", what)


class SpiDev:
    _wires: Wires

    def __init__(self, bus: int = -1, client: int = -1) -> None:
        self._is_made = False
        self._select: int | None = None
        self.mode = 0
        self.bits_per_word = 8
        self.max_speed_hz = 500_000
        self.cshigh = self.lsbfirst = self.loop = self.no_cs = self.threewire = self.read0 = False
        self._is_made = True
        if bus >= 0:
            self.open(bus, client)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and vars(self).get("_is_made"):
            self._check_setting(name, value)
        super().__setattr__(name, value)

    def _check_setting(self, name: str, value: Any) -> None:
        if name not in NUMBERS and name not in SWITCHES:
            if "_wires" in vars(type(self)):  # a driver's own subclass may have any
                _refuses(f"the attribute {name!r}, which it does not have")
        elif not isinstance(value, int if name in NUMBERS else bool):
            _refuses(f"a {type(value).__name__} as {name}")
        elif name in NUMBERS and value not in NUMBERS[name]:
            _refuses(f"{name} = {value}")
        elif self._select is None and name != "read0":
            _refuses(f"to set {name} before open()")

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
        """A list is overwritten with the reply, and returned. A tuple gives a tuple."""
        own = values if type(values) is list else list(values)
        own[:] = self._frame(own, speed_hz, bits_per_word)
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
        """Each buffer's worth is a frame of its own."""
        own = list(values)
        parts = [own[start : start + BUFFER] for start in range(0, len(own) or 1, BUFFER)]
        return tuple(byte for part in parts for byte in self._frame(part, speed_hz, bits_per_word))

    def writebytes(self, values: Iterable[int], /) -> None:
        self._frame(list(values))

    def writebytes2(self, values: Any, /) -> None:
        """A buffer goes out as it lies in memory, however wide its items are."""
        try:
            data = memoryview(values).cast("B") if memoryview(values).nbytes else None
        except TypeError:
            data = values
        if data is not None:
            self.xfer3(data)

    def readbytes(self, length: int, /) -> list[int]:
        return list(self._frame([0] * min(max(length, 1), BUFFER)))

    def _frame(self, values: list[int], speed_hz: int = 0, bits_per_word: int = 0) -> bytes:
        if not values:
            raise TypeError("Empty argument list.")
        if len(values) > BUFFER:
            raise OverflowError(f"Argument list size exceeds {BUFFER} bytes.")
        data = bytes(index(value) & 0xFF for value in values)
        if odd := [type(value).__name__ for value in values if not isinstance(value, int)]:
            _refuses(f"a {odd[0]} among the values")
        if isinstance(speed_hz, float):
            _refuses("a float as the speed")
        if self._select is None:
            raise os_error(errno.EBADF)
        quirks = self.cshigh or self.lsbfirst or self.loop or self.no_cs or self.threewire
        if self.mode not in (0, 3) or (bits_per_word or self.bits_per_word) != 8 or quirks:
            raise LedscopeError(
                "The chip needs SPI mode 0 or 3, 8 bits a word, the highest bit first and a low CS."
            )
        return self._wires.spi_transfer(self._select, data, speed_hz or self.max_speed_hz)
