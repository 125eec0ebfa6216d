"""Reads Logic 2's binary export: a folder with a digital_N.bin for each channel."""

from __future__ import annotations

import re
import struct
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ledscope.bus.edges import Edges, Lost, Toggles, merge
from ledscope.bus.sources import Channel, Waveform, check_channel_count
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers.common.archive import damaged
from ledscope.readers.common.file import InputFile

MAGIC = b"<SALEAE>"
NAME = re.compile(r"(.*)digital_([0-9]{1,9})\.bin", re.I)
TICK_RATE_HZ = 1e9
MAX_TIME_S = 1e9  # as ticks it fits an int64
BATCH_EDGES = 1 << 16  # bounds the memory
NO_DATA = "the export has no data for a while"


class _Chunk(NamedTuple):
    """The header of a stretch of one channel's data. The times of its edges follow it."""

    level: int  # at its beginning
    begin: float
    end: float
    edges: int


def _unpack(file: BinaryIO, layout: str) -> tuple[Any, ...]:
    """Read and return the values of a struct layout."""
    data = file.read(struct.calcsize(layout))
    if len(data) < struct.calcsize(layout):
        raise damaged(f"{Path(file.name).name} ends early")
    return struct.unpack(layout, data)


class SaleaeBinary(Waveform):
    """Is given the folder, or one file, which stands for all that are named like it."""

    format = "Saleae binary export"

    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        super().__init__()
        self.rate, path = TICK_RATE_HZ, file.path
        folder = path if path.is_dir() else path.parent
        matches = [m for each in folder.iterdir() if (m := NAME.fullmatch(each.name))]
        if not path.is_dir():
            own = NAME.fullmatch(path.name)
            matches = [match for match in matches if own and match[1] == own[1]]
        if not matches:
            raise LedscopeError(
                "A binary export is a folder of digital_0.bin, digital_1.bin and so on; there are "
                "none. Give a capture file, or that folder."
            )
        if len({match[1] for match in matches}) > 1:
            raise LedscopeError(
                "The folder holds several binary exports. Give one file of the one to read."
            )
        check_channel_count(len(matches))
        matches.sort(key=lambda match: int(match[2]))
        self._files = [folder / match[0] for match in matches]
        self.channels = [Channel(f"Channel {int(match[2])}", int(match[2])) for match in matches]

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return merge([self._toggles(self._files[index]) for index in channels])

    def _toggles(self, path: Path) -> Iterator[Toggles]:
        """Yield the edges in one channel's file. Version 1 may have gaps between its chunks."""
        with path.open("rb") as file:
            magic, version, kind = _unpack(file, "<8sii")
            if magic != MAGIC or kind != 0 or version not in (0, 1):
                raise LedscopeError(
                    f"{path.name} is not a digital export of version 0 or 1. Export as CSV instead."
                )
            last_edge = last_end = -MAX_TIME_S
            for _ in range(_unpack(file, "<Q")[0] if version else 1):
                level, *rate, begin, end, count = _unpack(file, "<IdddQ" if version else "<IddQ")
                if not last_edge <= begin <= end < MAX_TIME_S or level > 1:
                    raise damaged(f"{path.name} has an impossible header")
                if rate and 1 <= rate[0] <= 1e12:
                    self.sample_rate = rate[0]
                chunk, lost = _Chunk(level, begin, end, count), self._gap(last_end, begin)
                last_edge = yield from self._chunk_toggles(file, chunk, last_edge, lost)
                last_end = end
            if file.read(1):
                raise damaged(f"{path.name} holds more than its header counts")

    def _gap(self, end: float, begin: float) -> tuple[Lost, ...]:
        """Return the gap between two chunks, if they are more than a sample apart."""
        if end > -MAX_TIME_S and (begin - end) * (self.sample_rate or TICK_RATE_HZ) > 1.5:
            return (Lost(round(end * TICK_RATE_HZ), round(begin * TICK_RATE_HZ), NO_DATA),)
        return ()

    def _chunk_toggles(
        self, file: BinaryIO, chunk: _Chunk, last_edge: float, lost: tuple[Lost, ...]
    ) -> Generator[Toggles, None, float]:
        """Yield a chunk's starting level and its edges in batches; return the time of the last."""
        path, level, left = Path(file.name), chunk.level, chunk.edges
        times = np.array([chunk.begin])
        while True:
            size = min(left, BATCH_EDGES)
            data = file.read(8 * size)
            times = np.concatenate([times, np.frombuffer(data[: len(data) // 8 * 8], "<f8")])
            left -= size
            in_range = (np.abs(times) < MAX_TIME_S).all()
            if not in_range or (np.diff(times, prepend=last_edge) < 0).any():
                raise damaged(f"the times in {path.name} are out of order")
            last_edge = times[-1] if len(times) else last_edge
            whole = len(data) == 8 * size
            until = max(chunk.end, last_edge) if whole and not left else last_edge
            ticks = np.rint(times * TICK_RATE_HZ).astype(np.int64)
            levels = ((level + np.arange(len(times))) & 1).astype(np.uint8)
            self.done = file.tell() / path.stat().st_size
            yield Toggles(ticks, levels, round(until * TICK_RATE_HZ), lost)
            if not whole:
                raise damaged(f"{path.name} ends early")
            if not left:
                return last_edge
            level, times, lost = level + len(times), times[:0], ()
