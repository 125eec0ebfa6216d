"""Bare samples, as `sigrok-cli -O binary` writes them while it captures."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence

import numpy as np

from ledscope.bus.edges import Edges, changes_only, pick
from ledscope.bus.sources import Channel, Waveform
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers.common.live import ctrl_c
from ledscope.readers.sigrok.samples import find_edges
from ledscope.units import parse_rate

BLOCK = 1 << 21
MOST_KEPT = 1 << 23  # edges
META = b"META samplerate:"  # sigrok-cli writes this line first for some inputs


class RawSamples(Waveform):
    """`size` is None for a stream, of which the edges are kept until the channels are chosen."""

    format = "raw samples"

    def __init__(self, stream: io.BufferedReader, size: int | None, options: ReadOptions) -> None:
        super().__init__()
        self._stream, self._size, self._offset = stream, size, 0
        while stream.peek(len(META)).startswith(META):
            line = stream.readline(80)
            self._offset += len(line)
            self.rate = self.sample_rate = parse_rate(line[len(META) :].decode("latin-1"))
        self._idle, self._idle_bytes = stream.peek(1)[:1], 0
        opening = self._pass_idle()
        self._unit = options.sample_bytes or _likely_unit(opening)
        if not options.sample_bytes and self._unit > 1:
            self.notice(f"A sample is taken as {self._unit} bytes. --sample-bytes says otherwise.")
        self.channels = [Channel(f"D{n}", n) for n in range(8 * self._unit)]

        self._all = find_edges(
            self._blocks(self._from(opening)), self._unit, range(len(self.channels))
        )
        self._kept: list[Edges] = []
        self._kept_count = 0

    def _pass_idle(self) -> bytes:
        """The first block with two different bytes. Only then can a sample's size show."""
        for block in self._rest():
            if block.count(self._idle) < len(block):
                return block
            self._idle_bytes += len(block)
        return b""

    def _rest(self) -> Iterator[bytes]:
        return iter(lambda: self._stream.read1(BLOCK), b"")

    def _from(self, opening: bytes) -> Iterator[bytes]:
        for start in range(0, self._idle_bytes, BLOCK):
            yield self._idle * min(BLOCK, self._idle_bytes - start)
        yield opening
        yield from self._rest()

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        if self._size is None:
            return _only(self._keeping(), channels)
        self._stream.seek(self._offset)
        return find_edges(self._blocks(self._rest()), self._unit, channels)

    def final_edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        if self._size is None:
            return _only(self._releasing(), channels)
        return self.edges(channels)

    def _keeping(self) -> Iterator[Edges]:
        yield from list(self._kept)
        while piece := next(self._all, None):
            if self._kept and not len(self._kept[-1].ticks):
                self._kept.pop()  # an idle bus takes no memory
            self._kept.append(piece)
            self._kept_count += len(piece.ticks)
            if self._kept_count > MOST_KEPT:
                raise LedscopeError(
                    "The stream's start shows no bus. Name the channels with flags."
                )
            yield piece

    def _releasing(self) -> Iterator[Edges]:
        kept, self._kept = self._kept, []
        yield from kept
        del kept
        yield from self._all

    def _blocks(self, parts: Iterator[bytes]) -> Iterator[bytes]:
        held = b""
        for block in parts:
            if self._size:
                self.done = self._stream.tell() / self._size
            held += block
            whole = len(held) - len(held) % self._unit
            if whole:
                yield held[:whole]
            held = held[whole:]
        if held and not ctrl_c.pressed:
            raise LedscopeError("It ends in the middle of a sample. Check --sample-bytes.")


def _only(pieces: Iterator[Edges], channels: Sequence[int]) -> Iterator[Edges]:
    last = None
    for piece in pieces:
        ticks, levels = changes_only(piece.ticks, pick(piece.levels, channels), last)
        last = int(levels[-1]) if len(levels) else last
        yield Edges(ticks, levels, piece.until)


def _likely_unit(start: bytes) -> int:
    """Most samples repeat the one before. Read in halves or quarters, they would not."""
    data = np.frombuffer(start, np.uint8)
    return min((1, 2, 4), key=lambda unit: np.count_nonzero(data[unit:] != data[:-unit]))
