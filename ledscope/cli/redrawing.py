"""Redraws some lines of a terminal in place."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from shutil import get_terminal_size

from rich.console import Console

UP, ERASE_REST_OF_LINE, ERASE_BELOW = "\x1b[A", "\x1b[K", "\x1b[J"
HIDE_CURSOR, SHOW_CURSOR = "\x1b[?25l", "\x1b[?25h"


def window_size() -> tuple[int, int]:
    """The characters and lines that can be filled with no wrapping or scrolling."""
    columns, lines = get_terminal_size()
    return max(1, columns - 1), max(1, lines - 1)


@contextmanager
def redrawing() -> Iterator[Callable[[list[str]], None] | None]:
    """Yield a function that draws lines in place of its last, which are erased at the end.

    Yields None if the output is no terminal that can move its cursor.
    """
    console = Console()
    if not sys.stdout.isatty() or console.is_dumb_terminal or console.legacy_windows:
        yield None
        return
    shown: list[str] = []

    def show(lines: list[str], before: str = HIDE_CURSOR, after: str = "") -> None:
        # Writing over the old lines, rather than erasing them first, does not flicker.
        text = "".join(f"{line}{ERASE_REST_OF_LINE}\n" for line in lines)
        if lines != shown or after:
            sys.stdout.write(f"{before}\r{UP * len(shown)}{text}{ERASE_BELOW}{after}")
            sys.stdout.flush()
            shown[:] = lines

    try:
        yield show
    finally:
        show([], "", SHOW_CURSOR)
