"""Reads DSView captures (.dsl)."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ledscope.bus.edges import Edges, Toggles, merge
from ledscope.bus.sources import Channel, Waveform, check_channel_count
from ledscope.bus.wiring import I2cWiring, SpiWiring, mode_number
from ledscope.core.errors import LedscopeError
from ledscope.readers.common.archive import Archive, damaged, expecting_shape
from ledscope.units import parse_rate

BLOCK_BYTES = 1 << 16  # of one channel, which may hold eight edges each


class DsviewCapture(Waveform):
    """A zip with an INI header, and for each channel members with a bit a sample."""

    format = "DSView capture"

    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self._archive = archive
        header = archive.ini("header", "header")
        if not any(name.startswith("L-") for name in archive.members):
            raise LedscopeError(
                "It holds no logic channels that can be read. Open it in a current DSView, "
                "in logic mode, and save it again."
            )
        with expecting_shape("header"):
            self._samples, self._blocks = int(header["total samples"]), int(header["total blocks"])
            self.rate = self.sample_rate = parse_rate(header["samplerate"])
        for key, name in header.items():
            if match := re.fullmatch(r"probe([0-9]{1,9})", key):
                self.channels.append(Channel(name, int(match[1])))
        check_channel_count(len(self.channels))
        self._take_saved_range()
        if "decoders" in archive.members and archive.size("decoders"):
            with expecting_shape("decoders"):
                self.saved = [w for d in archive.json("decoders") if (w := self._wiring(d))]

    def _take_saved_range(self) -> None:
        """Correct the number of samples of a file that was saved between cursors.

        Its header still counts the samples of the whole capture.
        """
        sizes: Counter[str] = Counter()
        for name, info in self._archive.members.items():
            if name.startswith("L-"):
                sizes[name.partition("/")[0]] += 8 * info.file_size
        held, *others = set(sizes.values())
        if not others and 0 < held < self._samples - 63:
            self.notice(
                f"It holds {held:,} of the capture's {self._samples:,} samples, as when saved "
                "between cursors. Times count from the first of them."
            )
            self._samples = held

    def _wiring(self, decoder: dict[str, Any]) -> I2cWiring | SpiWiring | None:
        """Return the wiring of a saved decoder, or None if it is no usable I2C or SPI one."""
        lines = {
            k: self.index_of(v) for pair in decoder.get("channel", []) for k, v in pair.items()
        }
        kind, options = decoder["id"].rpartition(":")[2], decoder.get("options", {})
        scl, sda, sck, select = map(lines.get, ("scl", "sda", "clk", "cs"))
        if kind == "i2c" and scl is not None and sda is not None:
            return I2cWiring(scl, sda)
        if kind != "spi" or sck is None:
            return None
        return SpiWiring(
            sck,
            lines.get("mosi"),
            lines.get("miso"),
            {} if select is None else {1: select},
            mode_number(int(options.get("cpol", 0)), int(options.get("cpha", 0))),
            select is not None and options.get("cs_polarity") == "active-high",
            options.get("bitorder") == "lsb-first",
        )

    def edges(self, channels: Sequence[int]) -> Iterator[Edges]:
        return merge([self._toggles(self.channels[index].number) for index in channels])

    def _toggles(self, number: int) -> Iterator[Toggles]:
        """Yield one channel's edges. Only bytes that hold an edge are unpacked into bits."""
        start, last = 0, None
        for member in range(self._blocks):
            for block in self._archive.blocks(f"L-{number}/{member}", BLOCK_BYTES):
                data = np.frombuffer(block, np.uint8)
                earlier = data << 1
                earlier[1:] |= data[:-1] >> 7
                earlier[0] |= ~data[0] & 1 if last is None else last
                last = data[-1] >> 7
                busy = np.flatnonzero(data != earlier)
                moved = np.flatnonzero(
                    np.unpackbits((data ^ earlier)[busy].view(np.uint8), bitorder="little")
                )
                ticks = start + 8 * busy[moved >> 3].astype(np.int64) + (moved & 7)
                levels = np.unpackbits(data[busy], bitorder="little")[moved]
                start = min(start + 8 * len(data), self._samples)
                self.done = start / max(self._samples, 1)
                if len(ticks) and ticks[0] == 0 >= start:
                    raise damaged("its header counts no samples")
                yield Toggles(ticks[ticks < start], levels[ticks < start], start)
        if start < self._samples - 63:  # DSView saves whole 64-bit words
            raise damaged(f"channel {number} ends after {start} of {self._samples} samples")
