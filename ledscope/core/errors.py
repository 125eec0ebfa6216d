"""The one exception that ledscope raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    T = TypeVar("T")


class LedscopeError(Exception):
    """Unusable input or usage. The message names the cause and the cure."""


def until_damage(items: Iterable[T], damage: list[LedscopeError]) -> Iterator[T]:
    """An error ends the items and goes into `damage`, so what came before it can still be shown."""
    try:
        yield from items
    except LedscopeError as error:
        damage.append(error)


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence with the closest of `known`, or with all of them."""
    import difflib  # only when something is wrong, to spare every start

    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(wrong.lower(), sorted(by_lower), n=1)
    if close:
        return f"Did you mean {by_lower[close[0]]}?"
    return "Choose from " + ", ".join(sorted(by_lower.values())) + "."
