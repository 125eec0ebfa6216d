"""Saves drawn signals and transfers as the text that analyzers export."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ledscope.core.transfer import READ, Transfer
from tools.waveform import Samples


def _changes(pieces: Iterable[Samples], channels: int) -> Iterator[tuple[int, int]]:
    """Each sample that differs from the one before, with its levels; and then the end."""
    start, last = 0, -1
    for piece in pieces:
        levels = (piece & (1 << channels) - 1).astype(np.int16)
        moved = np.flatnonzero(np.diff(levels, prepend=last))
        yield from zip((moved + start).tolist(), levels[moved].tolist(), strict=True)
        start, last = start + len(levels), int(levels[-1])
    yield start, last


def write_csv(path: Path, pieces: Iterable[Samples], rate: int, channels: Sequence[str]) -> None:
    """As Logic 2 exports raw data."""
    count = len(channels)
    cells = [",".join(str(level >> n & 1) for n in range(count)) for level in range(1 << count)]
    with path.open("w", encoding="ascii") as file:
        file.write(f"Time [s],{','.join(channels)}\n")
        file.writelines(f"{n / rate:.9f},{cells[level]}\n" for n, level in _changes(pieces, count))


def write_vcd(path: Path, pieces: Iterable[Samples], rate: int, channels: Sequence[str]) -> None:
    """As sigrok writes it, with the changes on their time's line."""
    names = {chr(ord("!") + n): name for n, name in enumerate(channels)}
    with path.open("w", encoding="ascii") as file:
        file.write(f"$comment Acquisition at {rate} Hz $end\n$timescale 100 ps $end\n")
        file.writelines(f"$var wire 1 {key} {name} $end\n" for key, name in names.items())
        file.write("$enddefinitions $end\n")
        last = None
        for sample, level in _changes(pieces, len(channels)):
            moved = -1 if last is None else level ^ last
            values = [f" {level >> n & 1}{key}" for n, key in enumerate(names) if moved >> n & 1]
            file.write(f"#{sample * 10**10 // rate}{''.join(values)}\n")
            last = level


def write_table(path: Path, transfers: Iterable[Transfer], clock: int) -> None:
    """As Logic 2 exports its data table."""
    time = 0.0
    with path.open("w", encoding="ascii") as file:
        file.write('name,type,start_time,duration,"ack","address","read","data","mosi","miso"\n')
        for transfer in transfers:
            time = max(time, transfer.time or 0.0)
            for kind, bits, cells in _table_rows(transfer):
                name = transfer.bus.upper()
                file.write(f'"{name}","{kind}",{time:.9f},{bits / clock:g},{cells}\n')
                time += bits / clock


def _table_rows(transfer: Transfer) -> list[tuple[str, int, str]]:
    """The type, the bit times and the last six cells of each."""
    empty = ",,,,,"
    if transfer.bus == "spi":
        results = [("result", 8, f",,,,0x{byte:02X},0x00") for byte in transfer.data]
        return [("enable", 1, empty), *results, ("disable", 2, empty)]
    address = f"true,0x{transfer.target:02X},{str(transfer.kind == READ).lower()},,,"
    data = [("data", 9, f"true,,,0x{byte:02X},,") for byte in transfer.data]
    return [("start", 1, empty), ("address", 9, address), *data, ("stop", 2, empty)]


def write_raw(path: Path, pieces: Iterable[Samples]) -> None:
    """As `sigrok-cli -O binary` does."""
    with path.open("wb") as file:
        file.writelines(piece.tobytes() for piece in pieces)
