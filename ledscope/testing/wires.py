"""What the stand-ins need of a board."""

import os
from typing import Protocol


def os_error(code: int) -> OSError:
    return OSError(code, os.strerror(code))


class Wires(Protocol):
    """`clock` is in hertz. An I2C address that is not acknowledged raises OSError."""

    def i2c_write(self, address: int, data: bytes, clock: float) -> None: ...

    def i2c_read(self, address: int, count: int, clock: float) -> bytes: ...

    def spi_transfer(self, select: int, data: bytes, clock: float) -> bytes: ...
