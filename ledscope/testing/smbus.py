"""A stand-in for smbus2.SMBus, and for smbus.SMBus, whose interface it extends."""

from __future__ import annotations

import ctypes
import errno
from collections.abc import Sequence
from typing import Any

from ledscope.testing.wires import Wires, os_error

MAX_BLOCK_BYTES = 32  # SMBus's limit
MAX_MESSAGES = 42  # Linux's limit for one I2C_RDWR
CLOCK_HZ = 100_000  # standard mode, as smbus2 cannot set the clock
NO_FILE = -1
FUNCTIONS = 0x0FFF8001  # plain I2C and every SMBus call, without PEC
Force = bool | None


def _checked_block(data: Sequence[int]) -> list[int]:
    if len(data) > MAX_BLOCK_BYTES:
        raise ValueError(f"Data length cannot exceed {MAX_BLOCK_BYTES} bytes")
    return list(data)


class SMBus:
    """smbus2.SMBus on a VirtualBoard, with the real one's methods, limits and errors."""

    _wires: Wires

    def __init__(self, bus: int | str | None = None, force: bool = False) -> None:
        self.fd: int | None = None
        self.funcs = 0
        self.address: int | None = None  # of the last SMBus call
        self.force = force
        if bus is not None:
            self.open(bus)

    def __enter__(self) -> SMBus:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def open(self, bus: int | str) -> None:
        self.fd, self.funcs = NO_FILE, FUNCTIONS

    def close(self) -> None:
        self.fd = self.address = None

    def enable_pec(self, enable: bool = True) -> None:
        if enable:
            raise OSError("SMBUS_PEC is not a feature")

    pec = property(lambda self: 0, enable_pec)

    def _select(self, address: int) -> None:
        if self.fd is None:
            raise os_error(errno.EBADF)
        self.address = address

    def _write(self, address: int, *values: int) -> None:
        self._select(address)
        data = bytes(value & 0xFF for value in values)  # as ctypes does
        self._wires.i2c_write(address, data, CLOCK_HZ)

    def _read(self, address: int, count: int) -> bytes:
        self._select(address)
        return self._wires.i2c_read(address, count, CLOCK_HZ)

    def _read_counted(self, address: int) -> list[int]:
        """Read an SMBus block: a byte of length, then that many bytes."""
        count = self._read(address, 1)[0]
        if not 0 < count <= MAX_BLOCK_BYTES:
            raise os_error(errno.EPROTO)
        return list(self._read(address, count))

    def write_quick(self, i2c_addr: int, force: Force = None) -> None:
        self._write(i2c_addr)

    def read_byte(self, i2c_addr: int, force: Force = None) -> int:
        return self._read(i2c_addr, 1)[0]

    def write_byte(self, i2c_addr: int, value: int, force: Force = None) -> None:
        self._write(i2c_addr, value)

    def read_byte_data(self, i2c_addr: int, register: int, force: Force = None) -> int:
        return self.read_i2c_block_data(i2c_addr, register, 1)[0]

    def write_byte_data(
        self, i2c_addr: int, register: int, value: int, force: Force = None
    ) -> None:
        self._write(i2c_addr, register, value)

    def read_word_data(self, i2c_addr: int, register: int, force: Force = None) -> int:
        return int.from_bytes(self.read_i2c_block_data(i2c_addr, register, 2), "little")

    def write_word_data(
        self, i2c_addr: int, register: int, value: int, force: Force = None
    ) -> None:
        self._write(i2c_addr, register, value, value >> 8)

    def process_call(self, i2c_addr: int, register: int, value: int, force: Force = None) -> int:
        self.write_word_data(i2c_addr, register, value)
        return int.from_bytes(self._read(i2c_addr, 2), "little")

    def read_block_data(self, i2c_addr: int, register: int, force: Force = None) -> list[int]:
        self._write(i2c_addr, register)
        return self._read_counted(i2c_addr)

    def write_block_data(
        self, i2c_addr: int, register: int, data: Sequence[int], force: Force = None
    ) -> None:
        """Write a block after its length, which these chips take as a register's value."""
        self._write(i2c_addr, register, len(data), *_checked_block(data))

    def block_process_call(
        self, i2c_addr: int, register: int, data: Sequence[int], force: Force = None
    ) -> list[int]:
        self.write_block_data(i2c_addr, register, data)
        return self._read_counted(i2c_addr)

    def read_i2c_block_data(
        self, i2c_addr: int, register: int, length: int, force: Force = None
    ) -> list[int]:
        if length > MAX_BLOCK_BYTES:
            raise ValueError(f"Desired block length over {MAX_BLOCK_BYTES} bytes")
        self._write(i2c_addr, register)
        return list(self._read(i2c_addr, length))

    def write_i2c_block_data(
        self, i2c_addr: int, register: int, data: Sequence[int], force: Force = None
    ) -> None:
        self._write(i2c_addr, register, *_checked_block(data))

    def i2c_rdwr(self, *i2c_msgs: Any) -> None:
        """Carry out each message, which is a real smbus2.i2c_msg."""
        if not 0 < len(i2c_msgs) <= MAX_MESSAGES:
            raise os_error(errno.EINVAL)
        for message in i2c_msgs:
            if message.flags & 1:
                ctypes.memmove(message.buf, self._read(message.addr, message.len), message.len)
            else:
                self._write(message.addr, *ctypes.string_at(message.buf, message.len))
