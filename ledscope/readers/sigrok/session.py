"""sigrok session files (.sr)."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ledscope.bus.edges import Edges, Levels, level_type, pick
from ledscope.bus.sources import MOST_CHANNELS, Channel, Waveform
from ledscope.core.errors import LedscopeError
from ledscope.readers.plumbing.archive import Archive, ahead, cut_short, damaged, expecting_shape
from ledscope.units import parse_rate

MOST_EDGES = 1 << 18  # a block with more is searched in parts, to bound memory


class SigrokSession(Waveform):
    format = "sigrok session"

    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self._archive = archive
        device = archive.ini("metadata", "device 1")
        if "capturefile" not in device:
            raise LedscopeError("It holds only analog channels. Capture the bus as logic channels.")
        with expecting_shape("metadata"):
            self._unit = int(device["unitsize"])
        if not 0 < self._unit <= MOST_CHANNELS // 8:
            raise LedscopeError(
                f"Its samples are {self._unit} bytes; the limit is {MOST_CHANNELS} channels."
            )
        self.rate = self.sample_rate = parse_rate(device.get("samplerate", "0"))
        for key, name in device.items():
            if (match := re.fullmatch(r"probe([0-9]{1,9})", key)) and 0 < int(
                match[1]
            ) <= 8 * self._unit:
                self.channels.append(Channel(name, int(match[1]) - 1))
        self.channels.sort(key=lambda channel: channel.number)
        self._members = _sample_members(archive, device["capturefile"])

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return ahead(self._edges([self.channels[index].number for index in channels]))

    def _edges(self, bits: list[int]) -> Iterator[Edges]:
        start, last = 0, None
        for block in ahead(self._blocks()):
            samples, positions = self._relevant(block, bits)
            moved = np.empty(len(samples), bool)
            moved[0] = last is None or samples[0] != last
            np.not_equal(samples[1:], samples[:-1], out=moved[1:])
            last = samples[-1]
            step = len(samples) if np.count_nonzero(moved) <= MOST_EDGES else MOST_EDGES
            for offset in range(0, len(samples), step):
                at = np.flatnonzero(moved[offset : offset + step])
                levels = pick(samples[offset:][at], positions)
                until = start + min(offset + step, len(samples))
                yield Edges(at.astype(np.int64, copy=False) + (start + offset), levels, until)
            start += len(samples)

    def _relevant(self, block: bytes, bits: list[int]) -> tuple[Levels, list[int]]:
        """The samples with every other channel cleared, and where the wanted bits are in them."""
        if self._unit in (1, 2, 4, 8):
            samples = np.frombuffer(block, f"<u{self._unit}")
            return samples & samples.dtype.type(sum(1 << bit for bit in set(bits))), bits
        rows = np.frombuffer(block, np.uint8).reshape(-1, self._unit)
        packed = np.zeros(len(rows), level_type(len(bits)))
        for position, bit in enumerate(bits):
            packed |= (rows[:, bit // 8] >> bit % 8 & 1).astype(packed.dtype) << packed.dtype.type(
                position
            )
        return packed, list(range(len(bits)))

    def _blocks(self) -> Iterator[bytes]:
        """Whole samples."""
        sizes = self._archive.members
        total = sum(sizes[name].file_size for name in self._members if name in sizes)
        read, held = 0, b""
        for name in self._members:
            for block in self._archive.blocks(name):
                read += len(block)
                self.done = read / max(total, read)
                held += block
                whole = len(held) - len(held) % self._unit
                if whole:
                    yield held[:whole]
                held = held[whole:]
        if self._archive.is_cut:
            raise cut_short()
        if held:
            raise damaged("it ends in the middle of a sample")


def _sample_members(archive: Archive, stem: str) -> list[str]:
    if stem in archive.members:
        return [stem]
    count = sum(bool(re.fullmatch(re.escape(stem) + "-[0-9]+", name)) for name in archive.members)
    if not count and archive.is_cut:
        raise cut_short()
    if not count:
        raise LedscopeError("It holds no logic samples. Capture again.")
    return [f"{stem}-{number}" for number in range(1, count + 1)]
