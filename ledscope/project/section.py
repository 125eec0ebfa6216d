"""Takes typed values from a TOML table, and refuses keys that it does not know."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from ledscope.core.errors import LedscopeError, suggestion

TYPE_NAMES: dict[type, str] = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


class Section:
    """One table. `where` names it in errors, and `keys` are those it may have, by default any."""

    def __init__(self, where: str, table: object, keys: Iterable[str] | None = None) -> None:
        self.where = where
        if not isinstance(table, dict):
            raise self.error("it must be a table.")
        self.table: dict[str, Any] = table
        known = list(table if keys is None else keys)
        for key in table:
            if key not in known:
                raise self.error(f"unknown key {key!r}. {suggestion(key, known)}")

    def error(self, cause: str) -> LedscopeError:
        """Return an error that says which table is at fault."""
        return LedscopeError(f"{self.where}: {cause}")

    def get(self, key: str, *kinds: type) -> Any:
        """Return a value of one of these types, or None if absent. An int passes for a float."""
        value = self.table.get(key)
        kind = float if type(value) is int and int not in kinds else type(value)
        if value is not None and (
            kind not in kinds or (kind is float and not math.isfinite(value))
        ):
            wanted = " or ".join(TYPE_NAMES[each] for each in kinds)
            raise self.error(f"{key} must be {wanted}, not {value!r}.")
        return value

    def get_list(self, key: str, *kinds: type) -> list[Any] | None:
        """Return a list, or None if the key is absent. One value of `kinds` is a list of one."""
        value = self.get(key, *kinds, list)
        return value if value is None or isinstance(value, list) else [value]

    def tables(self, key: str, keys: Iterable[str]) -> list[Section]:
        """Return the tables of [[key]]. One [key] is taken as a list of one."""
        tables = self.get(key, list, dict) or []
        listed = tables if isinstance(tables, list) else [tables]
        known = list(keys)
        return [Section(f"[[{key}]] {n}", table, known) for n, table in enumerate(listed, 1)]
