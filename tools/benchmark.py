"""Times whole processes side by side, on generated captures.

Run it from the repository's root: python -m tools.benchmark [ROW ...] [--keep FOLDER] [--runs N]
"""

from __future__ import annotations

import argparse
import os
import random
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ledscope.core.transfer import SPI, WRITE, Transfer
from ledscope.readers.buslog import log_line
from tools import exports
from tools.waveform import I2C_CHANNELS, SPI_CHANNELS, draw, write_sr

RATE = 24_000_000
UNSET = ("VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE")  # as a user runs it
LEDSCOPE = [sys.executable, "-m", "ledscope"]
STOCK = {"i2c": "i2c:scl=SCL:sda=SDA", "spi": "spi:clk=SCK:mosi=MOSI:miso=MISO:cs=CS"}
WIRES = {"i2c": (400_000, I2C_CHANNELS), "spi": (1_000_000, SPI_CHANNELS)}  # with the clock


class Driver(NamedTuple):
    """What firmware sends to one chip."""

    bus: str
    target: int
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


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak


def on_a_matrix(burst: int) -> Driver:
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
    return Driver("i2c", 0x30, start_up, lambda values: fill(0, values.randbytes(351)))


ON_I2C = Driver(
    "i2c",
    0x3C,
    [b"\x4f\x00", b"\x00\x01", b"\x4b\x01", b"\x26" + b"\x01" * 36],
    lambda values: [b"\x01" + values.randbytes(36), b"\x25\x00"],
)
ON_SPI = Driver(
    "spi",
    1,
    [b"\x3f\xae", b"\x00\x01"],
    lambda values: [b"\x1f" + values.randbytes(18), b"\x37\x00"],
)
BUSY = Load(ON_I2C, 4_000, 94_000_000)
MATRIX = Load(on_a_matrix(30), 450, 100_000_000)
LOADS = {
    "busy": BUSY._replace(sigrok=True, plugin=True),
    "idle": Load(ON_I2C, 600, 240_000_000, sigrok=True),
    "spi": Load(ON_SPI, 21_000, 94_000_000, sigrok=True, plugin=True),
    "long": Load(ON_I2C, 40_000, 940_000_000, against="busy"),
    "billion": Load(ON_I2C, 4_000, 1_000_000_000, form="one-member"),
    "matrix": MATRIX._replace(sigrok=True, plugin=True),
    "singles": Load(on_a_matrix(1), 160, 100_000_000, sigrok=True),
    "matrix-long": MATRIX._replace(
        frames=4_500, samples=1_000_000_000, against="matrix", diff=True
    ),
    **{form: BUSY._replace(form=form, against="busy") for form in ("csv", "vcd", "table", "raw")},
}
ROWS = [*LOADS, "serve"]


def traffic(load: Load) -> Iterator[Transfer]:
    """The start-up, then frames spread over the capture."""
    driver, values = load.driver, random.Random(1)
    kind = WRITE if driver.bus == "i2c" else SPI
    yield from (Transfer(kind, driver.target, data) for data in driver.start_up)
    for frame in range(load.frames):
        due = frame * load.samples / load.frames / RATE
        yield from (Transfer(kind, driver.target, data, due) for data in driver.frame(values))


def generate(name: str, folder: Path) -> Path:
    load = LOADS[name]
    path = folder / f"{name}.{'sr' if load.form == 'one-member' else load.form}"
    if path.exists():
        return path
    (clock, channels), unfinished = WIRES[load.driver.bus], folder / "unfinished"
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
    return unfinished.rename(path)


def check(name: str, folder: Path) -> list[str]:
    capture, flags = str(generate(name, folder)), ["--riset", "20k", "--no-project"]
    if LOADS[name].form != "raw":
        return [*LEDSCOPE, "check", capture, *flags]
    piped = [*LEDSCOPE, "check", "-", "--sample-rate", str(RATE), *flags]
    return ["sh", "-c", f"cat {shlex.quote(capture)} | {shlex.join(piped)}"]


def users_environment() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name not in UNSET}


def run(command: list[str], decoders: Path) -> Cost:
    """With the output discarded."""
    environment = users_environment() | {"SIGROKDECODE_DIR": str(decoders)}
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


def row(name: str, folder: Path, decoders: Path, runs: int, with_plugin: bool) -> str:
    load, commands = LOADS[name], {"ours": check(name, folder)}
    bus = load.driver.bus
    if load.against:
        commands["other"] = check(load.against, folder)
    if load.diff:
        commands["diff"] = [*LEDSCOPE, "diff", *[str(generate(name, folder))] * 2, "--no-project"]
    if load.sigrok:
        commands["sigrok"] = ["sigrok-cli", "-i", str(generate(name, folder)), "-P", STOCK[bus]]
    if load.plugin and with_plugin:
        stack = f"{STOCK[bus]},lumissil_{bus}:riset=20k"
        commands["plugin"] = [*commands["sigrok"][:-1], stack]
    results = measure(commands, decoders, runs)
    best = {key: min(cost.seconds for cost in costs) for key, costs in results.items()}
    megabytes = max(cost.megabytes for cost in results["ours"])
    line = f"{name:11} check {best['ours']:5.2f} s, {megabytes:3.0f} MB"
    if "other" in best:
        line += f"; {best['ours'] / best['other']:.1f} × the time of {load.against}"
    if "diff" in best:
        line += f"; diff {best['diff']:.1f} s, {max(c.megabytes for c in results['diff']):.0f} MB"
    if "sigrok" in best:
        line += (
            f"; sigrok-cli {best['sigrok']:5.2f} s, {best['sigrok'] / best['ours']:.1f} × as long"
        )
    if "plugin" in best:
        line += f"; our decoder adds {overhead(results['sigrok'], results['plugin']):.0%} to it"
    return line


def ask(server: subprocess.Popen[bytes], line: bytes) -> bytes:
    assert server.stdin and server.stdout
    server.stdin.write(line)
    return server.stdout.read(64)


def round_trips(lines: list[bytes]) -> tuple[float, float]:
    """The seconds until `serve` first answers, and then to its end with one line at a time."""
    command = [*LEDSCOPE, "serve", "--chip", "3741a", "--riset", "20k", "--no-project"]
    pipe, started = subprocess.PIPE, time.perf_counter()
    with subprocess.Popen(
        command, 0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=users_environment()
    ) as server:
        answered = [ask(server, b"\n")]
        ready = time.perf_counter()
        answered += [ask(server, line) for line in lines]
    if set(answered) != {b"ok\n"} or server.returncode:
        raise SystemExit(f"serve answered {set(answered)}, with status {server.returncode}")
    return ready - started, time.perf_counter() - ready


def serve_row(folder: Path, runs: int) -> str:
    """`serve` on the traffic of `singles`, in turn with `check` on the same as a bus log."""
    untimed = [transfer._replace(time=None) for transfer in traffic(LOADS["singles"])]
    lines, log = [f"{log_line(each)}\n".encode() for each in untimed], folder / "serve.log"
    log.write_bytes(b"".join(lines))
    checking = [*LEDSCOPE, "check", str(log), "--chip", "3741a", "--riset", "20k", "--no-project"]
    rounds = [(*round_trips(lines), run(checking, folder).seconds) for _ in range(runs)]
    start, served, checked = map(min, zip(*rounds, strict=True))
    return (
        f"{'serve':11} starts in {start:.2f} s, answers {len(lines) / served:,.0f} transfers a "
        f"second; {(start + served) / checked:.1f} × the time of check on its log"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}")
    parser.add_argument(
        "--keep", type=Path, help="keep the captures in this folder, for the next run"
    )
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--no-plugin", action="store_true", help="do not time the sigrok plugin")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"no row is called {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as scratch:
        folder, decoders = arguments.keep or Path(scratch), Path(scratch, "decoders")
        folder.mkdir(parents=True, exist_ok=True)
        run([*LEDSCOPE, "install", "sigrok", "--dest", str(decoders)], decoders)
        for name in arguments.rows or ROWS:
            if name in LOADS:
                line = row(name, folder, decoders, arguments.runs, not arguments.no_plugin)
            else:
                line = serve_row(folder, arguments.runs)
            print(line, flush=True)


if __name__ == "__main__":
    main()
