"""Which channel carries which line. Channels are indices into a capture's list of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple


class I2cWiring(NamedTuple):
    """The channels of an I2C bus."""

    scl: int
    sda: int

    @property
    def lines(self) -> dict[str, int]:
        """The channel of each line, by the line's name."""
        return {"SCL": self.scl, "SDA": self.sda}

    def among(self, channels: Sequence[int]) -> I2cWiring:
        """Return the wiring with each line's n replaced by `channels[n]`."""
        return I2cWiring(channels[self.scl], channels[self.sda])


class SpiWiring(NamedTuple):
    """The channels and the settings of an SPI bus."""

    sck: int
    mosi: int | None
    miso: int | None = None
    selects: Mapping[int, int] = MappingProxyType({})  # by their number, as in cs2
    mode: int | None = None  # None until it is given or found
    select_high: bool | None = None
    lsb_first: bool = False

    @property
    def lines(self) -> dict[str, int]:
        """The channel of each line that is wired, by the line's name."""
        named = {"SCK": self.sck, "MOSI": self.mosi, "MISO": self.miso}
        selects = {f"CS{number}": channel for number, channel in self.selects.items()}
        return {name: channel for name, channel in (named | selects).items() if channel is not None}

    def among(self, channels: Sequence[int]) -> SpiWiring:
        """Return the wiring with each line's n replaced by `channels[n]`."""
        mosi, miso = (None if line is None else channels[line] for line in (self.mosi, self.miso))
        selects = {number: channels[line] for number, line in self.selects.items()}
        return self._replace(sck=channels[self.sck], mosi=mosi, miso=miso, selects=selects)


def mode_number(cpol: object, cpha: object) -> int:
    """Return the SPI mode for a clock polarity and phase, each taken as true or false."""
    return (2 if cpol else 0) + (1 if cpha else 0)


class Wiring(NamedTuple):
    """All that is decoded from one capture: at most one bus of each kind, and the SDB pin."""

    i2c: I2cWiring | None = None
    spi: SpiWiring | None = None
    sdb: int | None = None

    @property
    def channels(self) -> list[int]:
        """Each channel that is used, once."""
        used = [c for bus in (self.i2c, self.spi) if bus for c in bus.lines.values()]
        return list(dict.fromkeys(used + ([] if self.sdb is None else [self.sdb])))
