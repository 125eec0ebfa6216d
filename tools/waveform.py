"""Draws transfers as the signals that a logic analyzer would sample, and saves them as .sr."""

from __future__ import annotations

import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ledscope.core.transfer import READ, Transfer

Samples = NDArray[np.uint8]

I2C_CHANNELS = ("SCL", "SDA")
SPI_CHANNELS = ("SCK", "MOSI", "MISO", "CS")
CHUNK = 4 << 20  # as sigrok writes them


def _runs(levels: Sequence[int] | Samples, lengths: Sequence[int] | NDArray[np.int64]) -> Samples:
    return np.repeat(np.array(levels, np.uint8), lengths)


def i2c_samples(transfer: Transfer, per_bit: int) -> Samples:
    """From the START to one bit time after the STOP. SCL is low for 60 % of a bit."""
    reading = transfer.kind == READ
    data = np.frombuffer(bytes([transfer.target << 1 | reading]) + transfer.data, np.uint8)
    nacks = np.zeros(len(data), np.uint8)
    nacks[list(transfer.refused)] = 1
    nacks[-1] |= reading and len(data) > 1
    sda = 2 * np.concatenate(
        [np.column_stack([np.unpackbits(data).reshape(-1, 8), nacks]).ravel(), [0]]
    )
    high = max(2 * per_bit // 5, 1)
    hold = (per_bit - high) // 3
    before = np.concatenate([[0], sda[:-1]])
    bits = _runs(
        np.column_stack([before, sda, sda + 1]).ravel(),
        np.tile([hold, per_bit - high - hold, high], len(sda)),
    )
    return np.concatenate([_runs([1], [high]), bits, _runs([3], [per_bit])])


def spi_samples(transfer: Transfer, per_bit: int, mode: int = 0) -> Samples:
    """From the fall of CS to one bit time after its rise. A second chip select is bit 4."""
    mosi = np.unpackbits(np.frombuffer(transfer.data, np.uint8))
    miso = np.unpackbits(np.frombuffer(transfer.miso or bytes(len(transfer.data)), np.uint8))
    idle, others = mode >> 1, 0xF8 ^ 4 << transfer.target
    first = idle ^ mode & 1
    data = 2 * mosi + 4 * miso + others
    halves = np.tile([per_bit // 2, per_bit - per_bit // 2], len(data))
    bits = _runs(np.column_stack([data + first, data + (1 - first)]).ravel(), halves)
    last = int(data[-1]) if len(data) else others
    return np.concatenate(
        [_runs([others + idle], [per_bit]), bits, _runs([last + idle, 0xF8 + idle], [per_bit] * 2)]
    )


def draw(
    transfers: Iterable[Transfer], rate: int, clock: int, mode: int = 0, tail: int = 0
) -> Iterator[Samples]:
    """Each transfer at its time, or else straight after the one before."""
    per_bit, position, idle = rate // clock, 0, 3
    for transfer in transfers:
        on_spi = transfer.bus == "spi"
        idle = 0xF8 + (mode >> 1) if on_spi else 3
        start = max(round((transfer.time or 0) * rate), position or per_bit)
        yield from _still(idle, start - position)
        samples = spi_samples(transfer, per_bit, mode) if on_spi else i2c_samples(transfer, per_bit)
        position = start + len(samples)
        yield samples
    yield from _still(idle, tail)


def _still(level: int, count: int) -> Iterator[Samples]:
    for start in range(0, count, CHUNK):
        yield np.full(min(CHUNK, count - start), level, np.uint8)


def _chunks(pieces: Iterable[Samples]) -> Iterator[bytes]:
    held = bytearray()
    for piece in pieces:
        held += piece.tobytes()
        while len(held) >= CHUNK:
            yield bytes(held[:CHUNK])
            del held[:CHUNK]
    if held:
        yield bytes(held)


def write_sr(
    path: Path,
    pieces: Iterable[Samples],
    rate: int,
    channels: Sequence[str],
    one_member: bool = False,
) -> Path:
    def member(name: str) -> zipfile.ZipInfo:
        info = zipfile.ZipInfo(name)  # with a fixed date, so that a file is the same each time
        info.compress_type = zipfile.ZIP_DEFLATED
        return info

    probes = "".join(f"probe{n}={name}\n" for n, name in enumerate(channels, 1))
    device = (
        f"capturefile=logic-1\ntotal probes={len(channels)}\nsamplerate={rate} "
        f"Hz\n{probes}unitsize=1\n"
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(member("version"), "1" if one_member else "2")
        archive.writestr(
            member("metadata"), f"[global]\nsigrok version=0.5.2\n\n[device 1]\n{device}"
        )
        if one_member:
            with archive.open(member("logic-1"), "w", force_zip64=True) as file:
                for chunk in _chunks(pieces):
                    file.write(chunk)
        else:
            for number, chunk in enumerate(_chunks(pieces), 1):
                archive.writestr(member(f"logic-1-{number}"), chunk)
    return path
