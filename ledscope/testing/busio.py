"""A stand-in for CircuitPython's busio.I2C."""

from __future__ import annotations

from typing import Any

from ledscope.testing.wires import Wires

Buffer = Any  # anything with the buffer protocol
SCANNED = range(0x08, 0x78)


class I2C:
    """As on a microcontroller, a transfer needs the lock."""

    _wires: Wires

    def __init__(self, scl: object, sda: object, frequency: int = 100000) -> None:
        self.init(scl, sda, frequency)

    def init(self, scl: object, sda: object, frequency: int) -> None:
        self._clock = frequency
        self._locked = self._released = False

    def __enter__(self) -> I2C:
        return self

    def __exit__(self, *exception: object) -> None:
        self.deinit()

    def deinit(self) -> None:
        self._released = True

    def try_lock(self) -> bool:
        was_locked, self._locked = self._locked, True
        return not was_locked

    def unlock(self) -> None:
        self._locked = False

    def _check(self) -> None:
        if self._released:
            raise ValueError("Object has been deinitialized and can no longer be used.")
        if not self._locked:
            raise RuntimeError("Function requires lock")

    def probe(self, address: int) -> bool:
        try:
            self.writeto(address, b"")
        except OSError:
            return False
        return True

    def scan(self) -> list[int]:
        return [address for address in SCANNED if self.probe(address)]

    def readfrom_into(
        self, address: int, buffer: Buffer, *, start: int = 0, end: int | None = None
    ) -> None:
        self._check()
        target = memoryview(buffer).cast("B")[start:end]
        target[:] = self._wires.i2c_read(address, len(target), self._clock)

    def writeto(
        self, address: int, buffer: Buffer, *, start: int = 0, end: int | None = None
    ) -> None:
        self._check()
        data = buffer.encode("latin-1") if isinstance(buffer, str) else bytes(buffer)
        self._wires.i2c_write(address, data[start:end], self._clock)

    def writeto_then_readfrom(
        self,
        address: int,
        buffer_out: Buffer,
        buffer_in: Buffer,
        *,
        out_start: int = 0,
        out_end: int | None = None,
        in_start: int = 0,
        in_end: int | None = None,
        stop: bool = False,
    ) -> None:
        self.writeto(address, buffer_out, start=out_start, end=out_end)
        self.readfrom_into(address, buffer_in, start=in_start, end=in_end)
