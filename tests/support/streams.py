"""Runs the command while its input is still open."""

import subprocess
import threading
from contextlib import contextmanager

from tests.support.run import LEDSCOPE


@contextmanager
def running(*arguments, **keywords):
    """It is killed after a minute, so that a test that waits for its output fails, not hangs."""
    with subprocess.Popen([*LEDSCOPE, *map(str, arguments)], **keywords) as process:
        timer = threading.Timer(60, process.kill)
        timer.start()
        try:
            yield process
        finally:
            timer.cancel()
