"""Reads bare samples, as `sigrok-cli -O binary` writes them while it captures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ledscope.bus.edges import Edges, changes_only, pick
from ledscope.bus.sources import Channel, Waveform
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers.common.file import InputFile
from ledscope.readers.common.live import ctrl_c
from ledscope.readers.sigrok.analog_text import refuse_analog_text
from ledscope.readers.sigrok.samples import find_edges
from ledscope.units import parse_rate

BLOCK_BYTES = 1 << 21
MAX_KEPT_EDGES = 1 << 23  # bounds the memory that a stream takes before its bus is found
META = b"META samplerate:"  # sigrok-cli writes this line first for some inputs


class RawSamples(Waveform):
    """Reads a file again for each pass. A stream's edges are kept until its channels are chosen."""

    format = "raw samples"

    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        super().__init__()
        stream = file.stream
        self._stream, self._size, self._offset = stream, file.size, 0
        while stream.peek(len(META)).startswith(META):
            line = stream.readline(80)
            self._offset += len(line)
            self.rate = self.sample_rate = parse_rate(line[len(META) :].decode("latin-1"))
        self._idle, self._idle_bytes = stream.peek(1)[:1], 0
        opening = self._skip_idle()
        self._sample_bytes = options.sample_bytes or _likely_sample_bytes(opening)
        if not options.sample_bytes and self._sample_bytes > 1:
            self.notice(
                f"A sample is taken as {self._sample_bytes} bytes. --sample-bytes says otherwise."
            )
        self.channels = [Channel(f"D{n}", n) for n in range(8 * self._sample_bytes)]

        self._all = find_edges(
            self._blocks(self._from_start(opening)), self._sample_bytes, range(len(self.channels))
        )
        self._kept: list[Edges] = []
        self._kept_count = 0

    def _skip_idle(self) -> bytes:
        """Return the first block with two different bytes; only then can a sample's size show."""
        for block in self._rest():
            if block.count(self._idle) < len(block):
                return block
            self._idle_bytes += len(block)
        return b""

    def _rest(self) -> Iterator[bytes]:
        return iter(lambda: self._stream.read1(BLOCK_BYTES), b"")

    def _from_start(self, opening: bytes) -> Iterator[bytes]:
        """Yield all the bytes: those that were skipped as idle, `opening`, and the rest."""
        for start in range(0, self._idle_bytes, BLOCK_BYTES):
            yield self._idle * min(BLOCK_BYTES, self._idle_bytes - start)
        yield opening
        yield from self._rest()

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        """Yield the edges from the start: a stream's as they were kept, a file's read again."""
        if self._size is None:
            return _select(self._keeping(), channels)
        self._stream.seek(self._offset)
        return find_edges(self._blocks(self._rest()), self._sample_bytes, channels)

    def final_edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        if self._size is None:
            return _select(self._releasing(), channels)
        return self.edges(channels)

    def _keeping(self) -> Iterator[Edges]:
        """Yield a stream's edges from its start, and keep them for another pass."""
        yield from list(self._kept)
        while piece := next(self._all, None):
            if self._kept and not len(self._kept[-1].ticks):
                self._kept.pop()  # an idle bus takes no memory
            self._kept.append(piece)
            self._kept_count += len(piece.ticks)
            if self._kept_count > MAX_KEPT_EDGES:
                raise LedscopeError(
                    "The stream's start shows no bus. Name the channels with flags."
                )
            yield piece

    def _releasing(self) -> Iterator[Edges]:
        """Yield a stream's edges from its start, for the last time."""
        kept, self._kept = self._kept, []
        yield from kept
        del kept
        yield from self._all

    def _blocks(self, parts: Iterator[bytes]) -> Iterator[bytes]:
        """Yield the bytes again, in blocks of whole samples."""
        held = b""
        for block in parts:
            if self._size:
                self.done = self._stream.tell() / self._size
            refuse_analog_text(block)
            held += block
            whole = len(held) - len(held) % self._sample_bytes
            if whole:
                yield held[:whole]
            held = held[whole:]
        if held and not ctrl_c.pressed:
            raise LedscopeError("It ends in the middle of a sample. Check --sample-bytes.")


def _select(pieces: Iterator[Edges], channels: Sequence[int]) -> Iterator[Edges]:
    """Yield the edges of only some channels."""
    last = None
    for piece in pieces:
        ticks, levels = changes_only(piece.ticks, pick(piece.levels, channels), last)
        last = int(levels[-1]) if len(levels) else last
        yield Edges(ticks, levels, piece.until)


def _likely_sample_bytes(start: bytes) -> int:
    """Return the size at which most samples repeat the one before, as real samples do.

    A fast clock repeats too, once a period. But then the slower lines hold from one byte to the
    next, which no bit does across the bytes of a wider sample.
    """
    data = np.frombuffer(start, np.uint8)
    changes = {unit: data[unit:] ^ data[:-unit] for unit in (1, 2, 4)}
    widest = min(changes, key=lambda unit: np.count_nonzero(changes[unit]))

    def is_steadier(unit: int, bit: int) -> bool:
        own, wide = (np.count_nonzero(changes[each] & 1 << bit) for each in (unit, widest))
        return bool(wide > 1.5 * own + 1)

    narrower = (unit for unit in changes if unit < widest)
    return next((n for n in narrower if any(is_steadier(n, bit) for bit in range(8))), widest)
