"""Reads Saleae Logic 2 captures (.sal), whose undocumented layout is in docs/formats.md."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ledscope.bus.edges import Edges, Lost, Ticks, Toggles, changes_only, merge
from ledscope.bus.sources import Channel, Waveform, check_channel_count
from ledscope.bus.wiring import I2cWiring, SpiWiring, mode_number
from ledscope.core.errors import LedscopeError
from ledscope.readers.common.archive import Archive, damaged, expecting_shape

VERSIONS = (1, 2, 3)
BATCH_BYTES = 1 << 16
MAX_CHUNK_BYTES = 16 << 20  # a chunk is read whole
MAX_SAMPLE = 1 << 60  # leaves room for sums in an int64
USE_EXPORT = "In Logic 2 use File > Export Raw Data, as binary or CSV, and open that."


class _MemberReader:
    """Reads a zip member a few bytes at a time."""

    def __init__(self, archive: Archive, name: str) -> None:
        self.name = name
        self._blocks = archive.blocks(name, BATCH_BYTES)
        self._data, self._at = b"", 0

    def take(self, size: int) -> bytes:
        """Return exactly `size` more bytes."""
        if size > MAX_CHUNK_BYTES:
            raise damaged(f"{self.name} claims a chunk of {size} bytes")
        while self._at + size > len(self._data):
            block = next(self._blocks, None)
            if block is None:
                raise damaged(f"{self.name} ends early")
            self._data, self._at = self._data[self._at :] + block, 0
        self._at += size
        return self._data[self._at - size : self._at]

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def drain(self) -> None:
        """Read to the end, where the checksum is tested."""
        for _ in self._blocks:
            pass


class _Header(NamedTuple):
    """The start of one channel's member."""

    version: int
    rate: float
    begin: int  # the trim, in samples
    end: int
    chunks: int


class _Chunk(NamedTuple):
    """A stretch of samples: its first level, and the encoded lengths of its runs."""

    begin: int
    end: int
    level: int
    runs: bytes


def _read_header(stream: _MemberReader) -> _Header:
    """Read and check the header of a channel's member."""
    magic, version, kind = stream.unpack("<8sii")
    if magic != b"<SALEAE>" or kind != 100 or version not in VERSIONS:
        raise LedscopeError(
            f"Its data is of version {version}, type {kind}, which is unknown. {USE_EXPORT}"
        )
    _, rate, _, _ = stream.unpack("<BdQd")
    begin, end = (
        stream.unpack("<q")[0] if stream.take(1)[0] else default for default in (0, MAX_SAMPLE)
    )
    if not (
        math.isfinite(rate)
        and rate >= 1
        and abs(begin) <= MAX_SAMPLE
        and begin <= end <= MAX_SAMPLE
    ):
        raise damaged(f"{stream.name} has an impossible sample rate or trim")
    return _Header(version, rate, begin, end, stream.unpack("<Q")[0])


def _read_chunk(stream: _MemberReader, version: int) -> _Chunk:
    """Read and check the next chunk."""
    if version == 1:
        begin, end, _, _, _, size = stream.unpack("<6Q")
        runs = stream.take(size)
        index = stream.take(20 * stream.unpack("<Q")[0])
        level = int.from_bytes(index[16:20], "little")
    else:
        begin, end, level, size = stream.unpack("<QQHQ")
        runs = stream.take(size)
    if not begin <= end <= MAX_SAMPLE or level > 1:
        raise damaged(f"{stream.name} has an impossible chunk. {USE_EXPORT.rstrip('.')}")
    return _Chunk(begin, end, level, runs)


def _run_lengths(data: bytes) -> tuple[Ticks, Ticks]:
    """Return the length of each run, and the offset of its last byte.

    A byte of 40h-7Fh either opens a longer number or closes one, so in a row of them, leaving aside
    the bytes with the top bit set, they do each in turn.
    """
    raw = np.frombuffer(data, np.uint8)
    low = np.flatnonzero(raw < 0x80)
    either = raw[low] >= 0x40
    order = np.arange(1, len(low) + 1)
    opens = either & ((order - np.maximum.accumulate(order * ~either)) % 2 == 1)
    ends = low[~opens]
    starts = np.concatenate([[0], ends + 1])[:-1]
    lengths = (raw[starts] & 0x3F).astype(np.int64)
    for offset in range(1, 9):
        longer = np.flatnonzero(starts + offset <= ends)
        lengths[longer] = lengths[longer] << 7 | raw[starts[longer] + offset] & 0x7F
    return lengths + 1, ends.astype(np.int64)


def _toggles(chunks: list[_Chunk], name: str) -> Toggles:
    """Return the first tick and the level of every run in some chunks."""
    lengths, ends = _run_lengths(b"".join(chunk.runs for chunk in chunks))
    bounds = np.searchsorted(ends, np.cumsum([0] + [len(chunk.runs) for chunk in chunks]))
    counts = np.diff(bounds)
    elapsed = np.concatenate([[0], np.cumsum(lengths)])
    spans = [chunk.end - chunk.begin for chunk in chunks]
    if np.diff(elapsed[bounds]).tolist() != spans or (lengths <= 0).any():
        raise damaged(f"the runs in {name} do not add up. {USE_EXPORT.rstrip('.')}")
    begins = np.array([chunk.begin for chunk in chunks], np.int64)
    ticks = elapsed[:-1] + np.repeat(begins - elapsed[bounds[:-1]], counts)
    first_levels = np.array([chunk.level for chunk in chunks])
    levels = (np.arange(len(lengths)) + np.repeat(first_levels - bounds[:-1], counts)) & 1
    return Toggles(ticks, levels.astype(np.uint8), chunks[-1].end)


class SaleaeCapture(Waveform):
    """A zip with meta.json, and a member of run lengths for each digital channel."""

    format = "Saleae capture"

    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self._archive = archive
        self._members: list[str] = []
        meta = archive.json("meta.json")
        with expecting_shape("meta.json"):
            self._read_channels(meta)
            self.saved = [w for a in meta["data"].get("analyzers", []) if (w := self._wiring(a))]
        if not self.channels:
            raise LedscopeError("It holds no digital channels. Capture the bus as digital.")
        check_channel_count(len(self.channels))
        header = _read_header(_MemberReader(archive, self._members[0]))
        self.rate = self.sample_rate = header.rate

    def _read_channels(self, meta: dict[str, Any]) -> None:
        """Note each digital channel's name, number and member."""
        names = {
            row["channel"].get("deviceChannel"): str(row["name"])
            for row in meta["data"].get("rowsSettings", [])
            if (row.get("channel") or {}).get("type") == "Digital" and "name" in row
        }
        for entry in meta["binData"]:
            if entry["type"] == "Digital":
                number = int(entry.get("deviceChannel", entry.get("index")))
                self.channels.append(Channel(names.get(number, f"Channel {number}"), number))
                self._members.append(entry.get("file", f"digital-{number}.bin").removeprefix("./"))

    def _wiring(self, analyzer: dict[str, Any]) -> I2cWiring | SpiWiring | None:
        """Return the wiring of a saved analyzer, or None if it is no usable I2C or SPI one."""
        values = {s["title"]: s["setting"].get("value") for s in analyzer.get("settings", [])}
        scl, sda, sck, mosi, miso, select = (
            self.index_of(values.get(title))
            for title in ("SCL", "SDA", "Clock", "MOSI", "MISO", "Enable")
        )
        if analyzer.get("type") == "I2C" and scl is not None and sda is not None:
            return I2cWiring(scl, sda)
        if analyzer.get("type") != "SPI" or sck is None:
            return None
        return SpiWiring(
            sck,
            mosi,
            miso,
            {} if select is None else {1: select},
            mode_number(values.get("Clock State"), values.get("Clock Phase")),
            select is not None and bool(values.get("Enable Line")),
            bool(values.get("Significant Bit")),
        )

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return merge([self._trimmed(self._members[index]) for index in channels])

    def _trimmed(self, name: str) -> Iterator[Toggles]:
        """Yield the edges that Logic 2 shows; the file also holds samples outside the trim."""
        stream = _MemberReader(self._archive, name)
        header = _read_header(stream)
        last = None
        for ticks, levels, until, lost in self._batches(stream, header):
            if until <= header.begin or not len(ticks):
                continue
            first = max(int(np.searchsorted(ticks, header.begin, side="right")) - 1, 0)
            stop = max(int(np.searchsorted(ticks, header.end)), first + (last is None))
            ticks, levels = np.maximum(ticks[first:stop], header.begin), levels[first:stop]
            shown = tuple(gap for gap in lost if header.begin < gap.begin < header.end)
            yield Toggles(*changes_only(ticks, levels, last), min(until, header.end), shown)
            last = int(levels[-1]) if len(levels) else last
        stream.drain()

    def _batches(self, stream: _MemberReader, header: _Header) -> Iterator[Toggles]:
        """Yield a channel's runs, many chunks at a time, with the gaps between chunks."""
        batch: list[_Chunk] = []
        lost: list[Lost] = []
        size = reached = 0
        for number in range(1, header.chunks + 1):
            chunk = _read_chunk(stream, header.version)
            if chunk.begin < reached:
                raise damaged(f"the chunks of {stream.name} are out of order")
            if number > 1 and chunk.begin > reached:
                lost.append(Lost(reached, chunk.begin, "the file has no samples for a while"))
            batch.append(chunk)
            size, reached = size + len(chunk.runs) + 16, chunk.end
            if size >= BATCH_BYTES or number == header.chunks:
                self.done = number / header.chunks
                yield _toggles(batch, stream.name)._replace(lost=tuple(lost))
                batch, lost, size = [], [], 0
