"""A stand-in for CircuitPython's busio.I2C."""

from __future__ import annotations

from typing import Any

from ledscope.core.errors import LedscopeError
from ledscope.testing.wires import Wires, warn_of_refusal

Buffer = Any  # anything with the buffer protocol
SCANNED_ADDRESSES = range(0x08, 0x78)  # I2C reserves the rest


class SPI:
    """A placeholder that cannot be used. Libraries import the name though they use only I2C."""

    def __init__(self, *pins: object, **named_pins: object) -> None:
        raise LedscopeError("There is no stand-in for busio.SPI. Use the one for spidev.")


def _as_bytes(buffer: Buffer) -> bytes:
    """A buffer's bytes. A list or the like is accepted too, with a HardwareWarning."""
    if isinstance(buffer, str):
        return buffer.encode("latin-1")
    try:
        return memoryview(buffer).tobytes()
    except TypeError:
        data = bytes(buffer)
    warn_of_refusal("busio", f"a {type(buffer).__name__} as a buffer; give bytes or a bytearray")
    return data


class I2C:
    """busio.I2C on a VirtualBoard. As on a microcontroller, a transfer needs the lock."""

    _wires: Wires

    def __init__(
        self, scl: object, sda: object, frequency: int = 100000, *, timeout: int = 255
    ) -> None:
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

    def _check_usable(self) -> None:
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
        return [address for address in SCANNED_ADDRESSES if self.probe(address)]

    def readfrom_into(
        self, address: int, buffer: Buffer, *, start: int = 0, end: int | None = None
    ) -> None:
        self._check_usable()
        target = memoryview(buffer).cast("B")[start:end]
        target[:] = self._wires.i2c_read(address, len(target), self._clock)

    def writeto(
        self, address: int, buffer: Buffer, *, start: int = 0, end: int | None = None
    ) -> None:
        self._check_usable()
        self._wires.i2c_write(address, _as_bytes(buffer)[start:end], self._clock)

    def writeto_then_readfrom(
        self,
        address: int,
        buffer_out: Buffer = None,
        buffer_in: Buffer = None,
        *,
        out_start: int = 0,
        out_end: int | None = None,
        in_start: int = 0,
        in_end: int | None = None,
        stop: bool = False,
        out_buffer: Buffer = None,
        in_buffer: Buffer = None,
    ) -> None:
        """Write, then read. Blinka's buffer_out and CircuitPython's out_buffer both work."""
        buffer_out = out_buffer if buffer_out is None else buffer_out
        buffer_in = in_buffer if buffer_in is None else buffer_in
        if buffer_out is None or buffer_in is None:
            raise TypeError("writeto_then_readfrom() needs a buffer to write and one to read into")
        self.writeto(address, buffer_out, start=out_start, end=out_end)
        self.readfrom_into(address, buffer_in, start=in_start, end=in_end)
