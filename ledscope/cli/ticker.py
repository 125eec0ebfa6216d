"""Keeps a display current while the main thread waits for input."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def ticking(action: Callable[[], None], interval_s: float) -> Iterator[None]:
    """Call `action` on another thread, with this long between calls, until the block ends.

    An error in it ends the calls, and is raised at the end of the block.
    """
    stopped, errors = threading.Event(), list[Exception]()

    def run() -> None:
        try:
            while not stopped.wait(interval_s):
                action()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()
    if errors:
        raise errors[0]
