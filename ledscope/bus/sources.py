"""The two things that a reader can give: a waveform, or transfers that are already decoded."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ledscope.bus.wiring import I2cWiring, SpiWiring
from ledscope.core.errors import LedscopeError

if TYPE_CHECKING:  # it loads numpy, which formats that are already decoded do not need
    from ledscope.bus.edges import Edges
    from ledscope.core.transfer import Item

MAX_CHANNELS = 1024  # far more than any analyzer has; bounds the memory


class Channel(NamedTuple):
    """One signal of a waveform. `number` is what the user calls it by, not its index."""

    name: str
    number: int
    aliases: tuple[str, ...] = ()
    vector: str = ""  # the simulated vector that it is one bit of


class Source:
    """What every reader has. `format` is the name that the user is shown."""

    format = ""

    def __init__(self) -> None:
        self.notices: list[str] = []  # what was lost, inferred or left out
        self.done = 0.0  # the share of the file that has been read

    def notice(self, text: str) -> None:
        """Add a notice, unless it was given before."""
        if text not in self.notices:
            self.notices.append(text)


class Waveform(Source, ABC):
    """A capture of logic levels, which can be read several times to find its buses."""

    def __init__(self) -> None:
        super().__init__()
        self.channels: list[Channel] = []
        self.rate: float | None = None  # ticks a second
        self.sample_rate: float | None = None  # if the file states it
        self.saved: list[I2cWiring | SpiWiring] = []  # the user's own analyzers

    @abstractmethod
    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        """Yield the edges of some channels, from the start. Bit n is `channels[n]`."""

    def final_edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        """Do as `edges` for the last time, so that a stream need not be kept."""
        return self.edges(channels)

    def index_of(self, number: object) -> int | None:
        """Return the index of the channel with this number, or None."""
        return next((n for n, each in enumerate(self.channels) if each.number == number), None)


class Decoded(Source, ABC):
    """A capture that already holds transfers, such as a log or an analyzer's export."""

    miso_may_be_unwired = False

    @abstractmethod
    def items(self) -> Iterator[Item]:
        """Yield the traffic in order. It can be read only once."""


def check_channel_count(count: int) -> None:
    """Raise if a file has too many channels."""
    if count > MAX_CHANNELS:
        raise LedscopeError(
            f"It has {count} channels; the limit is {MAX_CHANNELS}. Export only the bus."
        )
