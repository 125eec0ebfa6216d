"""The chips that ledscope knows: its own, and those in users' definition files."""

from __future__ import annotations

import traceback
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import chipdefs
from ledscope.core.chip import Chip
from ledscope.core.errors import LedscopeError


@cache
def _builtin() -> tuple[Chip, ...]:
    return tuple(Chip(chipdefs.compile_chip(chip)) for chip in chipdefs.builtin())


def chips(definitions: Iterable[str | Path] = ()) -> list[Chip]:
    """Every built-in part, then the part of each definition file. A file is run as Python."""
    known = list(_builtin())
    for path in definitions:
        chip = _load(Path(path))
        if any(other.is_called(name) for other in known for name in chip.names):
            raise LedscopeError(f"{path}: there is already a part named {chip.name}. Rename yours.")
        known.append(chip)
    return known


def _load(path: Path) -> Chip:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise LedscopeError(f"{path}: {error.strerror}. Check the path.") from None
    names: dict[str, object] = {"__name__": path.stem, "__file__": str(path)}
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), names)
        definition = names.get("CHIP")
        if not isinstance(definition, chipdefs.Chip):
            raise chipdefs.DefinitionError("it must define CHIP = Chip(...)")
        return Chip(chipdefs.compile_chip(definition))
    except chipdefs.DefinitionError as error:
        raise LedscopeError(f"{path}: {error}.") from None
    except Exception as error:  # the user's own code may raise anything
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        where = f", line {frames[-1].lineno} ({frames[-1].line})" if frames else ""
        raise LedscopeError(f"{path}{where}: {type(error).__name__}: {error}") from None
