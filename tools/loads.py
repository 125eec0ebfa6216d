"""The benchmark's captures. `python -m tools.loads ROW FOLDER` generates one."""

from __future__ import annotations

import random
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ledscope.core.transfer import SPI, WRITE, Transfer
from ledscope.readers.buslog import log_line

RATE = 24_000_000


class Driver(NamedTuple):
    """What firmware sends to one chip."""

    part: str
    bus: str
    target: int
    clock_hz: int
    start_up: list[bytes]
    frame: Callable[[random.Random], list[bytes]]  # the writes of one frame of random values


class Load(NamedTuple):
    """One row of the benchmark."""

    driver: Driver
    frames: int
    samples: int
    form: str = "sr"  # or one-member, csv, vcd, table, or raw, which is piped in
    sigrok: bool = False  # also time sigrok-cli
    plugin: bool = False  # and our decoder stacked in it
    diff: bool = False  # also compare it with itself
    against: str = ""  # a row that takes turns with this one, and is compared to it
    live: tuple[str, ...] = ()  # other commands, which are compared with the traffic's own time


def on_a_matrix(burst: int, clock_hz: int) -> Driver:
    def select(page: int) -> list[bytes]:
        return [b"\xfe\xc5", bytes([0xFD, page])]

    def fill(first_page: int, values: bytes) -> list[bytes]:
        writes = []
        for page, part in enumerate((values[:180], values[180:]), first_page):
            starts = range(0, len(part), burst)
            writes += select(page) + [bytes([at]) + part[at : at + burst] for at in starts]
        return writes

    start_up = [
        *select(4),
        b"\x3f\xae",
        *fill(2, b"\xff" * 351),
        *select(4),
        b"\x01\xff",
        b"\x00\x01",
    ]
    return Driver(
        "IS31FL3741A",
        "i2c",
        0x30,
        clock_hz,
        start_up,
        lambda values: fill(0, values.randbytes(351)),
    )


ON_I2C = Driver(
    "IS32FL3236A",
    "i2c",
    0x3C,
    400_000,
    [b"\x4f\x00", b"\x00\x01", b"\x4b\x01", b"\x26" + b"\x01" * 36],
    lambda values: [b"\x01" + values.randbytes(36), b"\x25\x00"],
)
ON_SPI = Driver(
    "IS32FL3265B",
    "spi",
    1,
    1_000_000,
    [b"\x3f\xae", b"\x00\x01"],
    lambda values: [b"\x1f" + values.randbytes(18), b"\x37\x00"],
)
BUSY = Load(ON_I2C, 4_000, 94_000_000)
MATRIX = Load(on_a_matrix(30, 400_000), 450, 100_000_000)
SINGLES = Load(on_a_matrix(1, 1_000_000), 160, 41_000_000)  # the bus is full
LOADS = {
    "busy": BUSY._replace(sigrok=True, plugin=True),
    "idle": Load(ON_I2C, 600, 240_000_000, sigrok=True),
    "spi": Load(ON_SPI, 21_000, 94_000_000, sigrok=True, plugin=True),
    "long": Load(ON_I2C, 40_000, 940_000_000, against="busy"),
    "billion": Load(ON_I2C, 4_000, 1_000_000_000, form="one-member"),
    "matrix": MATRIX._replace(sigrok=True, plugin=True),
    "singles": SINGLES._replace(sigrok=True),
    "singles-long": SINGLES._replace(frames=1_600, samples=410_000_000, against="singles"),
    "live": SINGLES._replace(frames=480, samples=123_000_000, form="raw", live=("replay", "watch")),
    "matrix-long": MATRIX._replace(
        frames=4_500, samples=1_000_000_000, against="matrix", diff=True
    ),
    **{form: BUSY._replace(form=form, against="busy") for form in ("csv", "vcd", "table", "raw")},
}


def traffic(load: Load) -> Iterator[Transfer]:
    """The start-up, then frames spread over the capture."""
    driver, values = load.driver, random.Random(1)
    kind = WRITE if driver.bus == "i2c" else SPI
    yield from (Transfer(kind, driver.target, data) for data in driver.start_up)
    for frame in range(load.frames):
        due = frame * load.samples / load.frames / RATE
        yield from (Transfer(kind, driver.target, data, due) for data in driver.frame(values))


def capture_path(name: str, folder: Path) -> Path:
    form = LOADS[name].form
    return folder / f"{name}.{'sr' if form == 'one-member' else form}"


def generate(name: str, folder: Path) -> None:
    from tools import exports  # these load numpy, which the benchmark's own process must not
    from tools.waveform import I2C_CHANNELS, SPI_CHANNELS, draw, write_sr

    load, unfinished = LOADS[name], folder / f"{name}.unfinished"
    clock, channels = (
        load.driver.clock_hz,
        I2C_CHANNELS if load.driver.bus == "i2c" else SPI_CHANNELS,
    )
    pieces = draw(traffic(load), RATE, clock)
    if load.form == "table":
        exports.write_table(unfinished, traffic(load), clock)
    elif load.form == "raw":
        exports.write_raw(unfinished, pieces)
    elif load.form in ("csv", "vcd"):
        write = exports.write_csv if load.form == "csv" else exports.write_vcd
        write(unfinished, pieces, RATE, channels)
    else:
        write_sr(unfinished, pieces, RATE, channels, load.form == "one-member")
    unfinished.rename(capture_path(name, folder))


def serve_lines() -> list[bytes]:
    """The traffic of `singles` with no times, as the lines of a bus log."""
    untimed = (transfer._replace(time=None) for transfer in traffic(LOADS["singles"]))
    return [f"{log_line(each)}\n".encode() for each in untimed]


if __name__ == "__main__":
    generate(sys.argv[1], Path(sys.argv[2]))
