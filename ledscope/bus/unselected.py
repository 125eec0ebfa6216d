"""Decodes SPI that has no chip select: the clock's pauses mark its bytes and frames."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from ledscope.bus.clocked import Carry, Clock, Stamped, clock_edges, median
from ledscope.bus.edges import Levels, Ticks
from ledscope.bus.pauses import LOOKAHEAD_BYTES, Pauses, find_pauses
from ledscope.bus.spi import MISO, MOSI, SCK
from ledscope.bus.wiring import SpiWiring
from ledscope.core.transfer import HEADLESS, SPI, UNFINISHED, Transfer

STREAM_LOOKAHEAD_BYTES = 128  # a stream must not lag
PERIOD_SAMPLE_BITS = 32  # the first, which the clock's period is taken from
MIN_REST_PERIODS = 2.5  # a longer wait of the clock is taken to be between bytes
MAX_HELD_BITS = 1 << 19  # bounds the memory for a clock that never rests
LINE_BREAK_BYTE_TIMES = 5  # where frames are unknown, such a spacing ends a line of the bus log
JITTER_MARGIN = 1.1  # by which a rest must exceed those inside frames, to be surely outside one
# The rows of an array of bits
TICK, LEVELS, STILL = range(3)


class _Byte(NamedTuple):
    """One byte, with what is needed to tell whether a frame ends before it."""

    first: int  # the ticks of its first and last bits
    last: int
    still: int  # for how long the clock stood before it
    mosi: int
    miso: int
    aligned: bool  # False if the pauses around it hold no whole number of bytes


class _ByteGrouper:
    """Groups bits by the rests of the clock, so that a cut or stray bit shifts nothing after it."""

    def __init__(self, lsb_first: bool) -> None:
        self._lsb_first = lsb_first
        self.bits: Ticks = np.zeros((3, 0), np.int64)
        self._rest: float | None = None
        self._is_first = True

    def feed(self, bits: Ticks, final: bool) -> list[_Byte]:
        """Take more bits, and return the bytes that are settled, or if `final` all of them."""
        bits = self.bits = np.concatenate([self.bits, bits], axis=1)
        count = bits.shape[1]
        if count < 2 or (self._rest is None and count < PERIOD_SAMPLE_BITS and not final):
            return []
        if self._rest is None:
            self._rest = MIN_REST_PERIODS * float(median(np.diff(bits[TICK, :PERIOD_SAMPLE_BITS])))
        rests: list[int] = (np.flatnonzero(np.diff(bits[TICK]) > self._rest) + 1).tolist()
        starts: list[int] = []
        aligned: list[bool] = []
        origin = 0
        later = [*rests[1:], count] if final and rests else rests[1:]
        for rest, following in zip_longest(rests, later):
            spare = (rest - origin) % 8
            if spare and following is None:
                break
            if spare and following is not None and (following - origin) % 8 == 0:
                continue  # software paused inside a byte
            # The capture may have begun inside a byte, so its first spare bits are at the start.
            found = range(origin + spare if self._is_first else origin, rest - 7, 8)
            starts += found
            aligned += [not spare] * len(found)
            origin, self._is_first = rest, False
        if final or count - origin > MAX_HELD_BITS:
            found = range(origin, count - 7, 8)
            starts += found
            aligned += [True] * len(found)
            origin += 8 * len(found)
        self.bits = bits[:, origin:].copy()
        return self._gather(bits, np.array(starts, np.intp), aligned)

    def _gather(self, bits: Ticks, at: Ticks, aligned: list[bool]) -> list[_Byte]:
        """Return the bytes that begin at the bits `at`."""
        levels = bits[LEVELS][at[:, None] + np.arange(8)]
        mosi, miso = (
            np.packbits(levels & line != 0, bitorder="little" if self._lsb_first else "big")
            for line in (MOSI, MISO)
        )
        columns = (bits[TICK][at], bits[TICK][at + 7], bits[STILL][at], mosi, miso)
        return list(map(_Byte, *(column.tolist() for column in columns), aligned))


class UnselectedDecoder:
    """Takes the edges piece by piece. A frame whose start is in doubt is marked HEADLESS."""

    def __init__(self, clock: Clock, wiring: SpiWiring, live: bool) -> None:
        self.clock, self.wiring = clock, wiring
        self.doubted = 0  # frames whose start is in doubt
        self._lookahead = STREAM_LOOKAHEAD_BYTES if live else LOOKAHEAD_BYTES
        self._pauses: Pauses | None = None
        self._longest_still = 0  # inside a frame
        self._restart()

    def _restart(self) -> None:
        """Forget all but the pauses that were learnt, as at the start or after a gap."""
        self._carry = Carry()
        self._bytes = _ByteGrouper(self.wiring.lsb_first)
        self._edges: Ticks = np.zeros(0, np.int64)  # the clock's last two, at first the start
        self._unframed: list[_Byte] = []
        self._learning = self._pauses is None
        self._frame: list[_Byte] = []
        self._is_sure = True

    def horizon(self, until: int) -> int:
        """Return a tick before which no frame that is yet to come starts."""
        held = [each[0].first for each in (self._frame, self._unframed) if each]
        return min([until, *held, *self._bytes.bits[TICK, :1].tolist()])

    def feed(self, ticks: Ticks, levels: Levels) -> list[Stamped]:
        """Decode more edges, and return the frames that they complete."""
        if not len(ticks):
            return []
        if not len(self._edges):
            self._edges = ticks[[0, 0]]
        ticks, levels = self._carry.extend(ticks, levels)
        self._carry.keep_from(len(ticks) - 1)
        edges = clock_edges(levels)
        phase = int(bool(levels[0] & SCK) == (self.wiring.mode in (0, 3)))
        times = np.concatenate([self._edges, ticks[edges]])
        halves, self._edges = np.diff(times), times[-2:]
        bits = np.array([times[2:], levels[edges], np.maximum(halves[1:], halves[:-1])], np.int64)
        return list(self._frames(self._bytes.feed(bits[:, phase::2], False), False))

    def finish(self, until: int) -> list[Stamped]:
        """Return the frames that are left at the end or at a gap."""
        done = list(self._frames(self._bytes.feed(np.zeros((3, 0), np.int64), True), True))
        if self._frame:
            rested = until - int(self._edges[-1]) > JITTER_MARGIN * self._longest_still
            done.append(self._close("" if rested and not self._bytes.bits.size else UNFINISHED))
        self._restart()
        return done

    def _frames(self, more: list[_Byte], final: bool) -> Iterator[Stamped]:
        """Yield the frames that more bytes complete, once there are enough to learn from."""
        self._unframed += more
        if self._learning and len(self._unframed) < self._lookahead and not final:
            return
        found, self._unframed = self._unframed, []
        if self._learning and found:
            self._learn(found[: self._lookahead])
        for byte in found:
            if not self._frame:  # the capture may have started inside this frame
                self._is_sure = byte.still > JITTER_MARGIN * self._longest_still
            elif (ends := self._ends_before(byte)) is not False:
                self._is_sure &= bool(ends)
                yield self._close("")
                self._is_sure = bool(ends)
            self._frame.append(byte)

    def _learn(self, head: list[_Byte]) -> None:
        """Find from the first bytes which pauses end a frame."""
        self._learning = False
        spacings = [b.first - a.first for a, b in pairwise(head)]
        pauses = self._pauses = find_pauses(spacings, [byte.mosi for byte in head])
        inner = zip(head[1:], spacings, strict=True)
        self._longest_still = max(
            (byte.still for byte, spacing in inner if pauses and spacing <= pauses.inside),
            default=0,
        )
        if not self._longest_still:
            self._pauses = None

    def _ends_before(self, byte: _Byte) -> bool | None:
        """Return whether the open frame ends before this byte, or None if that is in doubt."""
        spacing = byte.first - self._frame[-1].first
        if len(self._frame) >= LOOKAHEAD_BYTES:
            return None
        if self._pauses is None:
            return spacing > LINE_BREAK_BYTE_TIMES * (byte.last - byte.first)
        return self._pauses.ends_transfer(spacing)

    def _close(self, partial: str) -> Stamped:
        """End the open frame and return it."""
        frame, self._frame = self._frame, []
        is_sure = self._is_sure and self._pauses is not None and all(b.aligned for b in frame)
        self.doubted += not is_sure
        return frame[0].first, Transfer(
            SPI,
            1,
            bytes(byte.mosi for byte in frame),
            self.clock.time(frame[0].first),
            self.clock.time(frame[-1].last),
            None if self.wiring.miso is None else bytes(byte.miso for byte in frame),
            partial=partial if is_sure else HEADLESS,
        )
