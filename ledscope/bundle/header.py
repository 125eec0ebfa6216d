"""Installs and removes ledscope.h, the C side of `ledscope serve`."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

from ledscope.bundle.placing import write_file
from ledscope.core.errors import LedscopeError

NAME = "ledscope.h"
MARK = b"/* ledscope.h: virtual Lumissil"  # how every version begins


def _is_ours(path: Path) -> bool:
    return path.is_file() and path.read_bytes().removeprefix(b"\xef\xbb\xbf").startswith(MARK)


def place(folder: Path) -> Path:
    """Write the header into a folder, in place of an earlier one, and return its path."""
    path = folder / NAME
    if path.exists() and not _is_ours(path):
        raise LedscopeError(
            f"{path} was not written by ledscope. Move it, or choose another --dest."
        )
    write_file(path, files("ledscope.bundle").joinpath(NAME).read_bytes())
    return path


def remove(folder: Path) -> list[Path]:
    """Delete the header from a folder, and return its path if it was there."""
    paths = list(filter(_is_ours, [folder / NAME]))
    for path in paths:
        path.unlink()
    return paths
