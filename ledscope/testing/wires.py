"""What the stand-ins need of a board."""

import os
import sys
import warnings
from typing import Protocol


class HardwareWarning(UserWarning):
    """The stand-in lets something pass that the real library refuses."""


def warn_of_refusal(library: str, what: str) -> None:
    """Give a HardwareWarning that points at the driver's own line, not at the stand-in's."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(f"The real {library} refuses {what}.", HardwareWarning, stacklevel=level)


def os_error(code: int) -> OSError:
    return OSError(code, os.strerror(code))


class Wires(Protocol):
    """The board's end of a bus.

    `clock` is in hertz. An I2C address that is not acknowledged raises OSError.
    """

    def i2c_write(self, address: int, data: bytes, clock: float) -> None: ...

    def i2c_read(self, address: int, count: int, clock: float) -> bytes: ...

    def spi_transfer(self, select: int, data: bytes, clock: float) -> bytes: ...
