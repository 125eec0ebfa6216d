"""Lumissil (ISSI) LED drivers on I2C: named registers, commits, currents and findings.

Stack it on the i2c decoder; it finds the chips by their traffic. Give riset, such as 3.3k, for
milliamps on a chip that has R_ISET. Set start to power-on if the capture begins with the registers
at their defaults. A current with ~ rests on a register that the capture does not show, and ? is
unknown.
"""

try:
    from .pd import Decoder
except ImportError as error:
    raise ImportError(
        f"{error}. To use this decoder outside ledscope's environment, run: ledscope install sigrok"
    ) from None

__all__ = ["Decoder"]
