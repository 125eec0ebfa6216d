"""Lumissil (ISSI) LED drivers on SPI: named registers, commits, currents and findings.

Stack it on the spi decoder; it finds the chips by their traffic. Give riset, such as 3.3k, for
milliamps. Set start to power-on if the capture begins with the registers at their defaults. A
current with ~ rests on a register that the capture does not show, and ? is unknown.
"""

from pathlib import Path

# A checkout keeps the annotator in the other decoder's folder. sigrok would take a folder of its
# own for a broken decoder, and never registers a decoder that another has imported.
__path__.append(str(Path(__file__).resolve().parent.with_name("lumissil_i2c")))

try:
    from .pd import Decoder
except ImportError as error:
    raise ImportError(
        f"{error}. To use this decoder outside ledscope's environment, run: ledscope install sigrok"
    ) from None

__all__ = ["Decoder"]
