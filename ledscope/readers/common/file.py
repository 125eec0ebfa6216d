"""An opened capture, before its format is known."""

from __future__ import annotations

import io
from pathlib import Path
from typing import NamedTuple


class InputFile(NamedTuple):
    """A file, a stream or a folder. A folder's `stream` is empty."""

    path: Path
    stream: io.BufferedReader
    size: int | None  # in bytes; None unless it is a regular file
