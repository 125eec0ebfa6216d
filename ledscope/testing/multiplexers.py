"""The I2C multiplexers of a virtual board."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.config import Config
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import WRITE, Transfer
from ledscope.units import parse_channel

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

DIRECT = [""]  # the channel of a chip that is behind no multiplexer


class Multiplexers:
    """Those that are named, or that a chip is behind. As on a TCA9548A, a channel has a bit."""

    def __init__(self, config: Config) -> None:
        self._routes: dict[int, dict[str, list[tuple[int, int]]]] = {}  # by address and channel
        self.controls = dict.fromkeys(config.muxes or (), 0)  # by address
        on_i2c = [each for each in config.instances if each.chip.bus == "i2c"]
        for _, address, channel in on_i2c:
            if address and channel:
                steps = self._routes.setdefault(address, {})[channel] = parse_channel(channel)
                self.controls.update((mux, 0) for mux, _ in steps)
        for chip, address, _ in on_i2c:
            if address in self.controls:
                raise LedscopeError(f"{chip.name} and a multiplexer are both at 0x{address:02X}.")

    def channels_to(self, address: int) -> list[str]:
        """The open channels on which an I2C address may have a chip."""
        if address not in self._routes:
            return DIRECT
        return [
            channel
            for channel, steps in self._routes[address].items()
            if all(self.controls[mux] >> number & 1 for mux, number in steps)
        ]

    def route(self, item: Item) -> list[Item]:
        """The item for each chip that it reaches. A write to a multiplexer switches it."""
        if not self.controls or not isinstance(item, Transfer) or item.bus != "i2c":
            return [item]
        if item.kind == WRITE and item.target in self.controls and item.data:
            self.controls[item.target] = item.data[-1]
        return [item._replace(channel=each) for each in self.channels_to(item.target) or DIRECT]
