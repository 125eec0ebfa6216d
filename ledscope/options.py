"""Everything that the user can say about a board and its capture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ledscope.readers.options import ReadOptions


@dataclass(frozen=True)
class Options(ReadOptions):
    """The command line's flags, under the same names. A single text may stand for a list."""

    chip: Sequence[str] = ()
    riset: Sequence[str] | float = ()
    from_power_on: bool = False
    chipdef: Sequence[str | Path] | Path = ()
    expect: str | Path | None = None  # a project file
    ignore: Sequence[str] = ()
    level: Mapping[str, str] = field(default_factory=dict)


def as_list(value: object) -> list[str]:
    items = value if isinstance(value, (list, tuple)) else [] if value is None else [value]
    return [str(item) for item in items]
