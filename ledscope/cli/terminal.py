"""Writes text, tables and a progress bar. Colour and the bar appear only on a terminal."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache

from ledscope.words.naming import printable

STYLES = {
    "error": "bold red",
    "warning": "bold yellow",
    "note": "blue",
    "commit": "green",
    "change": "green",
    "reset": "magenta",
    "pin": "magenta",
    "read": "cyan",
    "good": "bold green",
    "heading": "bold",
    "quiet": "dim",
}
PROGRESS_DELAY_S = 0.7  # so that a short run shows no bar


def _takes_colour() -> bool:
    is_refused = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return sys.stdout.isatty() and not is_refused


def paint(text: str, role: str) -> str:
    """The text in the style of its role, if the output is a terminal that takes colour."""
    if role not in STYLES or not _takes_colour():
        return text
    from rich.style import Style

    return Style.parse(STYLES[role]).render(text)


@cache
def colour_count() -> int:
    """How many colours the output can show; 0 if it takes none."""
    if not _takes_colour():
        return 0
    from rich.console import Console

    return {None: 0, "256": 256, "truecolor": 1 << 24}.get(Console().color_system, 16)


@lru_cache(maxsize=4096)
def tint(text: str, colour: tuple[int, int, int]) -> str:
    """The text in the nearest colour to this red, green and blue that the terminal has."""
    from rich.color import Color, ColorSystem

    systems = {16: ColorSystem.STANDARD, 256: ColorSystem.EIGHT_BIT}
    nearest = Color.from_rgb(*colour).downgrade(systems.get(colour_count(), ColorSystem.TRUECOLOR))
    return f"\x1b[{';'.join(nearest.get_ansi_codes())}m{text}\x1b[0m"


def complain(text: str) -> None:
    print(f"ledscope: {printable(text)}", file=sys.stderr)


def table(rows: Sequence[Sequence[str]], indent: str = "  ") -> Iterator[str]:
    """Aligned columns under the first row. Columns with nothing in them are left out."""
    cells = [[printable(cell) for cell in row] for row in rows]
    used = [n for n in range(len(cells[0])) if any(row[n] for row in cells[1:])]
    widths = {n: max(len(row[n]) for row in cells) for n in used}
    for number, row in enumerate(cells):
        line = indent + "  ".join(row[n].ljust(widths[n]) for n in used).rstrip()
        yield line if number else paint(line, "quiet")


class Notices:
    """Shows each notice of a growing list once.

    They are comments in the output, or go to standard error if the output is data for programs.
    """

    def __init__(self, notices: list[str], as_comments: bool = True) -> None:
        self._notices, self._as_comments = notices, as_comments
        self._shown: set[str] = set()

    def show(self) -> None:
        """Show the notices that are new since the last call."""
        if len(self._notices) == len(self._shown):
            return
        for notice in [each for each in self._notices if each not in self._shown]:
            self._shown.add(notice)
            if self._as_comments:
                print(paint(f"# {printable(notice)}", "quiet"))
            else:
                complain(notice)


def emit_all(lines: Iterable[str]) -> None:
    for line in lines:
        print(line)


@contextmanager
def progress_bar(streams_output: bool) -> Iterator[Callable[[float], None] | None]:
    """Yield a callback for the share done, which shows a bar if the work is slow.

    Yields None without a terminal, or where the bar would mix with streamed output.
    """
    if not sys.stderr.isatty() or (streams_output and sys.stdout.isatty()):
        yield None
        return
    started = time.monotonic()
    with ExitStack() as stack:
        bars: list[Callable[[float], None]] = []

        def advance(done: float) -> None:
            if done >= 1:
                stack.close()
                bars.clear()
            elif bars:
                bars[0](done)
            elif done > 0 and time.monotonic() - started > PROGRESS_DELAY_S:
                bars.append(_start_bar(stack))

        yield advance


def _start_bar(stack: ExitStack) -> Callable[[float], None]:
    """Show a bar until `stack` closes, and return the callback that moves it."""
    from rich.console import Console
    from rich.progress import Progress

    bar = stack.enter_context(
        Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    )
    task = bar.add_task("Reading", total=1.0)
    return lambda done: bar.update(task, completed=done)
