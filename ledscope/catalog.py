"""The chips that ledscope knows: its own, and those in users' definition files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ledscope.core import table
from ledscope.core.chip import Chip, chips_from_text
from ledscope.core.errors import LedscopeError


@cache
def _builtin() -> tuple[Chip, ...]:
    """The built-in parts, from a cache of their tables unless a source file has changed.

    Compiling every part would take as long as most commands do.
    """
    spec = find_spec("chipdefs")
    assert spec and spec.origin
    folder = Path(spec.origin).parent
    sources = [*sorted(folder.rglob("*.py")), Path(table.__file__)]
    stats = [(path.name, path.stat()) for path in sources]
    stamp = repr([(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats]) + "\n"
    cache_file = folder / "__pycache__" / "tables.txt"
    with suppress(OSError, ValueError):
        text = cache_file.read_text(encoding="utf-8")
        if text.startswith(stamp):
            return tuple(chips_from_text(text[len(stamp) :]))
    import chipdefs

    text = table.as_text(map(chipdefs.compile_chip, chipdefs.builtin()))
    with suppress(OSError):
        cache_file.parent.mkdir(exist_ok=True)
        unfinished = cache_file.with_suffix(f".{os.getpid()}")
        unfinished.write_text(stamp + text, encoding="utf-8")
        unfinished.replace(cache_file)
    return tuple(chips_from_text(text))


def chips(definitions: Iterable[str | Path] = ()) -> list[Chip]:
    """Every built-in part, then the part of each definition file. A file is run as Python.

    A user's definition may be older than ours of the same name, so it takes that name over.
    """
    builtin: list[Chip] = list(_builtin())
    own: list[Chip] = []
    for path in definitions:
        chip = _load(Path(path))
        if any(each.is_called(chip.name) for each in own):
            raise LedscopeError(f"{path}: there is already a part named {chip.name}. Rename yours.")
        builtin = [_without_names_of(chip, b) for b in builtin if not chip.is_called(b.name)]
        own.append(chip)
    return builtin + own


def _without_names_of(owner: Chip, chip: Chip) -> Chip:
    """The same part, less any alias that is a name of `owner`."""
    aliases = [alias for alias in chip.aliases if not owner.is_called(alias)]
    return chip if aliases == chip.aliases else Chip({**chip.table, "aliases": aliases})


def _load(path: Path) -> Chip:
    """Run a definition file and compile its CHIP. Any failure is a LedscopeError."""
    import traceback

    import chipdefs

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
        return Chip({**chipdefs.compile_chip(definition), "is_users_own": True})
    except chipdefs.DefinitionError as error:
        raise LedscopeError(f"{path}: {error}.") from None
    except Exception as error:  # the user's own code may raise anything
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        where = f", line {frames[-1].lineno} ({frames[-1].line})" if frames else ""
        raise LedscopeError(f"{path}{where}: {type(error).__name__}: {error}") from None
