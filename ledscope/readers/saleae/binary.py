"""Logic 2's binary export: a folder with a digital_N.bin for each channel."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ledscope.bus.edges import Edges, Lost, Toggles, merge
from ledscope.bus.sources import Channel, Waveform, check_channel_count
from ledscope.core.errors import LedscopeError
from ledscope.readers.common.archive import damaged

MAGIC = b"<SALEAE>"
NAME = re.compile(r"(.*)digital_([0-9]{1,9})\.bin", re.I)
RATE = 1e9
LONGEST = 1e9  # seconds
BATCH = 1 << 16
NO_DATA = "the export has no data for a while"


def _unpack(file: BinaryIO, layout: str) -> tuple[Any, ...]:
    data = file.read(struct.calcsize(layout))
    if len(data) < struct.calcsize(layout):
        raise damaged(f"{Path(file.name).name} ends early")
    return struct.unpack(layout, data)


class SaleaeBinary(Waveform):
    format = "Saleae binary export"

    def __init__(self, path: Path) -> None:
        """`path` is the folder, or one file, which stands for those named like it."""
        super().__init__()
        self.rate = RATE
        folder = path if path.is_dir() else path.parent
        matches = [m for file in folder.iterdir() if (m := NAME.fullmatch(file.name))]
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
        with path.open("rb") as file:
            magic, version, kind = _unpack(file, "<8sii")
            if magic != MAGIC or kind != 0 or version not in (0, 1):
                raise LedscopeError(
                    f"{path.name} is not a digital export of version 0 or 1. Export as CSV instead."
                )
            reached = covered = -LONGEST
            for _ in range(_unpack(file, "<Q")[0] if version else 1):
                level, *rate, begin, end, count = _unpack(file, "<IdddQ" if version else "<IddQ")
                if not reached <= begin <= end < LONGEST or level > 1:
                    raise damaged(f"{path.name} has an impossible header")
                if rate and 1 <= rate[0] <= 1e12:
                    self.sample_rate = rate[0]
                lost: tuple[Lost, ...] = ()
                if covered > -LONGEST and (begin - covered) * (self.sample_rate or RATE) > 1.5:
                    lost = (Lost(round(covered * RATE), round(begin * RATE), NO_DATA),)
                times, covered = np.array([begin]), end
                while True:
                    size = min(count, BATCH)
                    data = file.read(8 * size)
                    times = np.concatenate(
                        [times, np.frombuffer(data[: len(data) // 8 * 8], "<f8")]
                    )
                    count -= size
                    if (
                        not (np.abs(times) < LONGEST).all()
                        or (np.diff(times, prepend=reached) < 0).any()
                    ):
                        raise damaged(f"the times in {path.name} are out of order")
                    reached = times[-1] if len(times) else reached
                    whole = len(data) == 8 * size
                    until = max(end, reached) if whole and not count else reached
                    levels = ((level + np.arange(len(times))) & 1).astype(np.uint8)
                    self.done = file.tell() / path.stat().st_size
                    yield Toggles(
                        np.rint(times * RATE).astype(np.int64), levels, round(until * RATE), lost
                    )
                    if not whole:
                        raise damaged(f"{path.name} ends early")
                    if not count:
                        break
                    level, times, lost = level + len(times), times[:0], ()
            if file.read(1):
                raise damaged(f"{path.name} holds more than its header counts")
