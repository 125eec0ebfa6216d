"""What the waveforms that are stored as text share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ledscope.bus.edges import Edges, Levels, Lost, Ticks, changes_only, level_type
from ledscope.bus.sources import Waveform
from ledscope.core.errors import LedscopeError
from ledscope.readers.common.text import Block, Text


class EdgeParser(ABC):
    """Turns blocks of lines into edges."""

    def __init__(self, channels: int) -> None:
        self.dtype = level_type(channels)
        self.until = 0
        self.level: int | None = None  # the last that was recorded
        self._new_ticks: list[int] = []
        self._new_levels: list[int] = []
        self._arrays: list[tuple[Ticks, Levels]] = []
        self._lost: list[Lost] = []

    @abstractmethod
    def parse(self, block: Block) -> None:
        """Record the block's edges line by line, or raise an error that names the line at fault."""

    def parse_fast(self, block: Block) -> bool:
        """Do just as `parse` would and return True, or else change nothing and return False."""
        return False

    def end(self) -> None:  # noqa: B027
        """Record what is still pending when the text ends."""

    def record(self, tick: int, level: int) -> None:
        """Record the levels at one tick, if they changed."""
        if level != self.level:
            self.level = level
            self._new_ticks.append(tick)
            self._new_levels.append(level)

    def record_all(self, ticks: Ticks, levels: Levels) -> None:
        """Do as `record` for whole arrays."""
        self._arrays += [self._take_singles(), changes_only(ticks, levels, self.level)]
        self.level = int(levels[-1]) if len(levels) else self.level

    def lose(self, begin: int, end: int, cause: str) -> None:
        """Record that the file has no data between two ticks."""
        if begin < end:
            self._lost.append(Lost(begin, end, cause))

    def take(self) -> Edges:
        """Remove and return what was recorded since the last call."""
        ticks, levels = map(np.concatenate, zip(*self._arrays, self._take_singles(), strict=True))
        lost, self._arrays, self._lost = tuple(self._lost), [], []
        return Edges(ticks, levels, self.until, lost)

    def _take_singles(self) -> tuple[Ticks, Levels]:
        """Remove and return, as arrays, what was recorded one tick at a time."""
        ticks, levels, self._new_ticks, self._new_levels = self._new_ticks, self._new_levels, [], []
        return np.array(ticks, np.int64), np.array(levels, self.dtype)


class TextWaveform(Waveform):
    """A waveform whose lines below a header are fed to an EdgeParser."""

    def __init__(self, text: Text, last_header_line: int) -> None:
        super().__init__()
        self.text = text
        self._last_header_line = last_header_line

    @abstractmethod
    def parser(self, channels: Sequence[int]) -> EdgeParser:
        """Return a new parser whose bit n is `channels[n]`."""

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return self._edges(channels, keep=True)

    def final_edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return self._edges(channels, keep=False)

    def _edges(self, channels: Sequence[int], keep: bool) -> Iterator[Edges]:
        """Yield the edges of each block, by the fast path where that takes it."""
        parser = self.parser(channels)
        try:
            for whole in self.text.blocks(keep):
                block = whole.after(self._last_header_line)
                if block.text and not parser.parse_fast(block):
                    parser.parse(block)
                self.done = self.text.done
                yield parser.take()
            parser.end()
        except LedscopeError:
            yield parser.take()  # what came before the damage
            raise
        yield parser.take()
