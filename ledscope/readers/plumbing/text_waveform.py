"""What the waveforms that are stored as text share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ledscope.bus.edges import Edges, level_type
from ledscope.bus.sources import Waveform
from ledscope.core.errors import LedscopeError
from ledscope.readers.plumbing.text import Block, Text


class Parser(ABC):
    """Turns blocks of lines into the `ticks` and `levels` that it appends to."""

    def __init__(self) -> None:
        self.ticks: list[int] = []
        self.levels: list[int] = []
        self.until = 0

    @abstractmethod
    def parse(self, block: Block) -> None:
        """An empty block marks the end."""


class TextWaveform(Waveform):
    def __init__(self, text: Text, last_header_line: int) -> None:
        super().__init__()
        self.text = text
        self._skip = last_header_line

    @abstractmethod
    def parser(self, channels: Sequence[int]) -> Parser: ...

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return self._edges(channels, keep=True)

    def final_edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return self._edges(channels, keep=False)

    def _edges(self, channels: Sequence[int], keep: bool) -> Iterator[Edges]:
        parser = self.parser(channels)

        def piece() -> Edges:
            ticks, levels = parser.ticks[:], parser.levels[:]
            del parser.ticks[:], parser.levels[:]
            return Edges(
                np.array(ticks, np.int64), np.array(levels, level_type(len(channels))), parser.until
            )

        try:
            for first, lines in self.text.blocks(keep):
                skipped = max(self._skip + 1 - first, 0)
                if skipped < len(lines):
                    parser.parse(Block(first + skipped, lines[skipped:]))
                self.done = self.text.done
                yield piece()
            parser.parse(Block(0, []))
        except LedscopeError:
            yield piece()  # what came before the damage
            raise
        yield piece()
