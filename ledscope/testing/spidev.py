"""A stand-in for spidev.SpiDev."""

from __future__ import annotations

import errno
from collections.abc import Sequence

from ledscope.core.errors import LedscopeError
from ledscope.testing.wires import Wires, os_error

BUFFER = 4096


class SpiDev:
    _wires: Wires

    def __init__(self, bus: int = -1, client: int = -1) -> None:
        self.mode = 0
        self.bits_per_word = 8
        self.max_speed_hz = 500_000
        self.cshigh = self.lsbfirst = self.loop = self.no_cs = self.threewire = self.read0 = False
        self._select: int | None = None
        if bus >= 0:
            self.open(bus, client)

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
        values: Sequence[int],
        speed_hz: int = 0,
        delay_usecs: int = 0,
        bits_per_word: int = 0,
        /,
    ) -> list[int]:
        if not len(values):
            raise TypeError("Empty argument list.")
        if len(values) > BUFFER:
            raise OverflowError(f"Argument list size exceeds {BUFFER} bytes.")
        if self._select is None:
            raise os_error(errno.EBADF)
        quirks = self.cshigh or self.lsbfirst or self.loop or self.no_cs or self.threewire
        if self.mode not in (0, 3) or (bits_per_word or self.bits_per_word) != 8 or quirks:
            raise LedscopeError(
                "The chip needs SPI mode 0 or 3, 8 bits a word, the highest bit first and a low CS."
            )
        data = bytes(value & 0xFF for value in values)
        return list(self._wires.spi_transfer(self._select, data, speed_hz or self.max_speed_hz))

    xfer = xfer2

    def xfer3(
        self,
        values: Sequence[int],
        speed_hz: int = 0,
        delay_usecs: int = 0,
        bits_per_word: int = 0,
        /,
    ) -> tuple[int, ...]:
        """Each buffer's worth is a frame of its own."""
        parts = [values[start : start + BUFFER] for start in range(0, len(values) or 1, BUFFER)]
        return tuple(
            byte
            for part in parts
            for byte in self.xfer2(part, speed_hz, delay_usecs, bits_per_word)
        )

    def writebytes(self, values: Sequence[int], /) -> None:
        self.xfer2(values)

    def writebytes2(self, values: Sequence[int], /) -> None:
        self.xfer3(values)

    def readbytes(self, length: int, /) -> list[int]:
        return self.xfer2(bytes(min(max(length, 1), BUFFER)))
