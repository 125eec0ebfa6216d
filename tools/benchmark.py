"""Times whole processes side by side with sigrok-cli, on generated captures.

Run it from the repository's root: python -m tools.benchmark [--keep FOLDER] [--runs N]
"""

from __future__ import annotations

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ledscope.core.transfer import FRAME, WRITE, Transfer
from tools.waveform import I2C_CHANNELS, SPI_CHANNELS, draw, write_sr

RATE = 24_000_000
UNSET = ("VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE")  # as a user runs it
LEDSCOPE = [sys.executable, "-m", "ledscope"]
STOCK = {"i2c": "i2c:scl=SCL:sda=SDA", "spi": "spi:clk=SCK:mosi=MOSI:miso=MISO:cs=CS"}
STACKED = {"i2c": ",lumissil_i2c:chip=IS32FL3236A:riset=3.3k", "spi": ",lumissil_spi:riset=20k"}


class Load(NamedTuple):
    bus: str
    frames: int
    samples: int
    one_member: bool = False


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak


LOADS = {
    "busy": Load("i2c", 4_000, 94_000_000),
    "idle": Load("i2c", 600, 240_000_000),
    "spi": Load("spi", 21_000, 94_000_000),
    "long": Load("i2c", 40_000, 940_000_000),
    "billion": Load("i2c", 4_000, 1_000_000_000, one_member=True),
}


def traffic(load: Load) -> Iterator[Transfer]:
    """A start-up, then frames of random values, each with its update."""
    if load.bus == "i2c":
        kind, target, first, outputs, update = WRITE, 0x3C, 0x01, 36, b"\x25\x00"
        start_up = [b"\x4f\x00", b"\x00\x01", b"\x4b\x01", b"\x26" + b"\x01" * 36]
    else:
        kind, target, first, outputs, update = FRAME, 1, 0x1F, 18, b"\x37\x00"
        start_up = [b"\x3f\xae", b"\x00\x01"]
    yield from (Transfer(kind, target, data) for data in start_up)
    values = random.Random(1)
    for frame in range(load.frames):
        due = frame * load.samples / load.frames / RATE
        yield Transfer(kind, target, bytes([first]) + values.randbytes(outputs), due)
        yield Transfer(kind, target, update)


def generate(load: Load, path: Path) -> Path:
    if not path.exists():
        clock, channels = (
            (400_000, I2C_CHANNELS) if load.bus == "i2c" else (1_000_000, SPI_CHANNELS)
        )
        write_sr(path, draw(traffic(load), RATE, clock), RATE, channels, load.one_member)
    return path


def run(command: list[str], decoders: Path) -> Cost:
    """With the output discarded."""
    environment = {k: v for k, v in os.environ.items() if k not in UNSET} | {
        "SIGROKDECODE_DIR": str(decoders)
    }
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}")
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024)


def measure(commands: dict[str, list[str]], decoders: Path, runs: int) -> dict[str, list[Cost]]:
    """The commands take turns, so noise hits them all."""
    rounds = [
        {name: run(command, decoders) for name, command in commands.items()} for _ in range(runs)
    ]
    return {name: [each[name] for each in rounds] for name in commands}


def overhead(stock: list[Cost], stacked: list[Cost]) -> float:
    """By neighbouring runs: it is no larger than the noise between two best times."""
    return median(b.seconds / a.seconds for a, b in zip(stock, stacked, strict=True)) - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--keep", type=Path, help="keep the captures in this folder, for the next run"
    )
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, decoders = arguments.keep or Path(scratch), Path(scratch, "decoders")
        folder.mkdir(parents=True, exist_ok=True)
        run([*LEDSCOPE, "install", "sigrok", "--dest", str(decoders)], decoders)
        ours = {}
        for name, load in LOADS.items():
            capture = str(generate(load, folder / f"{name}.sr"))
            commands = {"ledscope": [*LEDSCOPE, "check", capture, "--riset", "20k", "--no-project"]}
            if load.samples < 500_000_000:
                commands["sigrok"] = ["sigrok-cli", "-i", capture, "-P", STOCK[load.bus]]
            if name in ("busy", "spi"):
                commands["plugin"] = [*commands["sigrok"][:-1], STOCK[load.bus] + STACKED[load.bus]]
            results = measure(commands, decoders, arguments.runs)
            seconds = ours[name] = min(cost.seconds for cost in results["ledscope"])
            megabytes = max(cost.megabytes for cost in results["ledscope"])
            line = f"{name:8} check {seconds:5.2f} s, {megabytes:3.0f} MB"
            if "sigrok" in results:
                theirs = min(cost.seconds for cost in results["sigrok"])
                line += f"; sigrok-cli {theirs:5.2f} s, {theirs / seconds:.1f} × as long"
            if "plugin" in results:
                added = overhead(results["sigrok"], results["plugin"])
                line += f"; our decoder adds {added:.0%} to it"
            if name == "long":
                line += f"; {seconds / ours['busy']:.1f} × the time of busy"
            print(line, flush=True)


if __name__ == "__main__":
    main()
