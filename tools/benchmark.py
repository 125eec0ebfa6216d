"""Times whole processes in pairs, on generated captures.

Run it from the repository's root: python -m tools.benchmark [ROW ...]. See docs/performance.md.
"""

from __future__ import annotations

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

from tools.loads import LOADS, RATE, capture_path, serve_lines

UNSET = ("VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE")  # as a user runs it
LEDSCOPE = [sys.executable, "-m", "ledscope"]
FLAGS = ["--riset", "20k", "--no-project"]
STOCK = {"i2c": "i2c:scl=SCL:sda=SDA", "spi": "spi:clk=SCK:mosi=MOSI:miso=MISO:cs=CS"}
ROWS = [*LOADS, "serve"]


class Command(NamedTuple):
    words: list[str]
    folder: Path | None = None  # to run it in, which decides whose ledscope it is
    on_a_terminal: bool = False


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak


def spread(values: Iterable[float], form: str) -> str:
    """The median, then the lowest and the highest."""
    ordered = sorted(values)
    return f"{median(ordered):{form}} ({ordered[0]:{form}} to {ordered[-1]:{form}})"


def ratios(ones: list[Cost], others: list[Cost]) -> list[float]:
    """Each run against its neighbour in the same round, which met much the same noise."""
    return [one.seconds / other.seconds for one, other in zip(ones, others, strict=True)]


class Benchmark:
    """Captures are generated into `folder`. `release` is another checkout to compare with."""

    def __init__(self, folder: Path, decoders: Path, runs: int, release: Path | None) -> None:
        self._folder, self._runs, self._release = folder, runs, release
        inherited = {name: value for name, value in os.environ.items() if name not in UNSET}
        self._environment = inherited | {"SIGROKDECODE_DIR": str(decoders), "TERM": "xterm"}
        self._run(Command([*LEDSCOPE, "install", "sigrok", "--dest", str(decoders)]))

    def _capture(self, name: str) -> str:
        """It is made by another process, or the memory that this takes would count in each run."""
        path = capture_path(name, self._folder)
        if not path.exists():
            subprocess.run([sys.executable, "-m", "tools.loads", name, self._folder], check=True)
        return str(path)

    def _ours(self, name: str, command: str = "check") -> Command:
        capture = self._capture(name)
        if LOADS[name].form != "raw":
            return Command([*LEDSCOPE, command, capture, *FLAGS])
        piped = shlex.join([*LEDSCOPE, command, "-", "--sample-rate", str(RATE), *FLAGS])
        return Command(
            ["sh", "-c", f"cat {shlex.quote(capture)} | {piped}"], None, command == "watch"
        )

    def _run(self, command: Command) -> Cost:
        """With the output discarded."""
        words, folder, on_a_terminal = command
        ours, theirs = os.openpty() if on_a_terminal else (None, os.open(os.devnull, os.O_WRONLY))
        started = time.perf_counter()
        process = subprocess.Popen(words, stdout=theirs, cwd=folder, env=self._environment)
        os.close(theirs)
        if ours is not None:
            _drain(ours)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"{' '.join(words)} ended with status {process.returncode}")
        return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024)

    def _commands(self, name: str, with_plugin: bool) -> dict[str, Command]:
        """In the order of a round, in which each is next to the one that it is compared with."""
        load, ours, commands = LOADS[name], self._ours(name), {}
        if load.against:
            commands["other"] = self._ours(load.against)
        if self._release:
            commands["release"] = ours._replace(folder=self._release)
        commands["check"] = ours
        stock = ["sigrok-cli", "-i", self._capture(name), "-P", STOCK[load.driver.bus]]
        if load.sigrok:
            commands["sigrok"] = Command(stock)
        if load.plugin and with_plugin:
            stack = f"{stock[-1]},lumissil_{load.driver.bus}:riset=20k:chip="
            commands["auto"] = Command([*stock[:-1], stack + "auto"])
            commands["named"] = Command([*stock[:-1], stack + load.driver.part])
            commands["sigrok again"] = Command(stock)
        if load.diff:
            commands["diff"] = Command([*LEDSCOPE, "diff", *[self._capture(name)] * 2, *FLAGS])
        return commands | {each: self._ours(name, each) for each in load.live}

    def row(self, name: str, with_plugin: bool) -> list[str]:
        load, commands = LOADS[name], self._commands(name, with_plugin)
        for key in {"check", "release"} & set(commands):
            self._run(commands[key])  # so that no timed run compiles the source
        rounds = [[self._run(each) for each in commands.values()] for _ in range(self._runs)]
        costs = dict(zip(commands, map(list, zip(*rounds, strict=True)), strict=True))
        lines = [f"{key} {_cost_text(costs[key])}" for key in ("check", "diff") if key in costs]
        for key, title in (("other", load.against), ("release", "the release")):
            if key in costs:
                lines.append(
                    f"{spread(ratios(costs['check'], costs[key]), '.2f')} × the time of {title}"
                )
        if load.sigrok:
            times = spread(ratios(costs["sigrok"], costs["check"]), ".1f")
            lines.append(f"sigrok-cli {_cost_text(costs['sigrok'])}: {times} × as long")
        for key, stock in (("auto", "sigrok"), ("named", "sigrok again")):
            if key in costs:
                added = [ratio - 1 for ratio in ratios(costs[key], costs[stock])]
                lines.append(f"our decoder, with the chip {key}, adds {spread(added, '.0%')}")
        for key in load.live:
            shares = [cost.seconds * RATE / load.samples for cost in costs[key]]
            lines.append(f"{key} {_cost_text(costs[key])}: {spread(shares, '.2f')} × real time")
        return lines

    def _round_trips(self, lines: list[bytes]) -> tuple[float, float]:
        """The seconds until `serve` first answers, and then to its end with one line at a time."""
        command = [*LEDSCOPE, "serve", "--chip", "3741a", *FLAGS]
        pipe, started = subprocess.PIPE, time.perf_counter()
        with subprocess.Popen(
            command, 0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=self._environment
        ) as server:
            answered = [_ask(server, b"\n")]
            ready = time.perf_counter()
            answered += [_ask(server, line) for line in lines]
        if set(answered) != {b"ok\n"} or server.returncode:
            raise SystemExit(f"serve answered {set(answered)}, with status {server.returncode}")
        return ready - started, time.perf_counter() - ready

    def serve_row(self) -> list[str]:
        """`serve` on the traffic of `singles`, in turn with `check` on the same as a bus log."""
        lines, log = serve_lines(), self._folder / "serve.log"
        log.write_bytes(b"".join(lines))
        checking = Command([*LEDSCOPE, "check", str(log), "--chip", "3741a", *FLAGS])
        rounds = [(*self._round_trips(lines), self._run(checking)[0]) for _ in range(self._runs)]
        return [
            f"starts in {spread((start for start, _, _ in rounds), '.2f')} s",
            f"answers {spread((len(lines) / s for _, s, _ in rounds), ',.0f')} transfers a second",
            f"{spread(((a + b) / c for a, b, c in rounds), '.1f')} × the time of check on its log",
        ]


def _cost_text(costs: list[Cost]) -> str:
    megabytes = max(cost.megabytes for cost in costs)
    return f"{spread((cost.seconds for cost in costs), '.2f')} s, {megabytes:.0f} MB"


def _drain(terminal: int) -> None:
    """Read a pseudo-terminal until its other end closes, which Linux tells by an error."""
    with suppress(OSError):
        while os.read(terminal, 1 << 16):
            pass
    os.close(terminal)


def _ask(server: subprocess.Popen[bytes], line: bytes) -> bytes:
    assert server.stdin and server.stdout
    server.stdin.write(line)
    return server.stdout.read(64)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}")
    parser.add_argument("--keep", type=Path, help="keep the captures here, for the next run")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--no-plugin", action="store_true", help="do not time the sigrok plugin")
    parser.add_argument("--release", type=Path, help="also time `check` of the checkout here")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"no row is called {', '.join(sorted(unknown))}")
    print("Each figure is the median of the rounds, then the lowest and the highest.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        benchmark = Benchmark(folder, Path(scratch, "decoders"), arguments.runs, arguments.release)
        for name in arguments.rows or ROWS:
            with_plugin = not arguments.no_plugin
            lines = benchmark.row(name, with_plugin) if name in LOADS else benchmark.serve_row()
            print(name, *lines, sep="\n  ", flush=True)


if __name__ == "__main__":
    main()
