"""Reads sigrok session files (.sr)."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ledscope.bus.edges import Edges
from ledscope.bus.sources import MAX_CHANNELS, Channel, Waveform
from ledscope.core.errors import LedscopeError
from ledscope.readers.common.archive import Archive, cut_short, damaged, expecting_shape, prefetch
from ledscope.readers.sigrok.samples import find_edges
from ledscope.units import parse_rate


class SigrokSession(Waveform):
    """A zip with INI metadata, and the samples in one member or in numbered ones."""

    format = "sigrok session"

    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self._archive = archive
        device = archive.ini("metadata", "device 1")
        if "capturefile" not in device:
            raise LedscopeError("It holds only analog channels. Capture the bus as logic channels.")
        with expecting_shape("metadata"):
            self._unit = int(device["unitsize"])
        if not 0 < self._unit <= MAX_CHANNELS // 8:
            raise LedscopeError(
                f"Its samples are {self._unit} bytes; the limit is {MAX_CHANNELS} channels."
            )
        self.rate = self.sample_rate = parse_rate(device.get("samplerate", "0"))
        for key, name in device.items():
            match = re.fullmatch(r"probe([0-9]{1,9})", key)
            if match and 0 < int(match[1]) <= 8 * self._unit:
                self.channels.append(Channel(name, int(match[1]) - 1))
        self.channels.sort(key=lambda channel: channel.number)
        self._members = _sample_members(archive, device["capturefile"])

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        bits = [self.channels[index].number for index in channels]
        return prefetch(find_edges(prefetch(self._blocks()), self._unit, bits))

    def _blocks(self) -> Iterator[bytes]:
        """Yield the bytes of all members, in blocks of whole samples."""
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
    """Return the names of the members that hold the logic samples, in order."""
    if stem in archive.members:
        return [stem]
    count = sum(bool(re.fullmatch(re.escape(stem) + "-[0-9]+", name)) for name in archive.members)
    if not count and archive.is_cut:
        raise cut_short()
    if not count:
        raise LedscopeError("It holds no logic samples. Capture again.")
    return [f"{stem}-{number}" for number in range(1, count + 1)]
