"""Loads a compiled chip table, and saves tables as text.

The classes of chipdefs are the only schema. A plugin host cannot import them, so at run time
each is a Record with the same attributes, and only the type checker sees the real ones.
"""

from __future__ import annotations

import json
from collections import OrderedDict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any


class Record:
    """A dataclass of chipdefs, as it is loaded from a table."""

    def __init__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)


if TYPE_CHECKING:
    from chipdefs.behaviour import Animation, Fault, Forbidden
    from chipdefs.table import Entry, Field, Scan, Table, Term
else:
    Animation = Entry = Fault = Field = Forbidden = Scan = Table = Term = Record

__all__ = ["Animation", "Entry", "Fault", "Field", "Forbidden", "Scan", "Table", "Term"]

# Enough to list a part and to know where it can be, without loading its table.
HEADER = ("name", "aliases", "bus", "straps")
CONTAINERS = (list, dict)


def load(data: list[Any] | dict[str, Any]) -> Any:
    """The inverse of chipdefs.table.as_plain_data, with Records for its dataclasses."""
    if isinstance(data, list):
        return [load(item) if type(item) in CONTAINERS else item for item in data]
    if "pairs" in data:
        return OrderedDict(load(data["pairs"]))
    return Record({k: load(item) if type(item) in CONTAINERS else item for k, item in data.items()})


def adopt(instance: object, record: object, **changes: object) -> None:
    """Give an instance all the attributes of a record, with any `changes`."""
    vars(instance).update(vars(record), **changes)


def as_text(tables: Iterable[dict[str, Any]]) -> str:
    """Two lines of JSON a part: its header, and its whole table."""
    records = []
    for table in tables:
        records += [OrderedDict((name, table[name]) for name in HEADER), table]
    return "\n".join(json.dumps(record, separators=(",", ":")) for record in records)


def look_up(numbers: Any, codes: Iterable[int | None]) -> float | None:
    """The number in nested lists that are indexed by each code in turn. None if one is unknown."""
    for code in codes:
        if code is None:
            return None
        numbers = numbers[code]
    return numbers  # type: ignore[no-any-return]


def fault_meanings(fault: Fault) -> dict[int, str]:
    """What a fault's flags stand for, by the code of its mode. With no mode the code is 1."""
    return {1: fault.means} if isinstance(fault.means, str) else dict(fault.means)


def animation_times(animation: Animation) -> list[tuple[str, list[str]]]:
    """The title of each time, and the signals that hold it, from the highest byte down."""
    return [
        (title, [signals] if isinstance(signals, str) else list(signals))
        for title, signals in animation.times.items()
    ]
