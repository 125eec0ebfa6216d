"""Numbers as runs."""

from __future__ import annotations

from collections.abc import Iterable


def runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each run of consecutive numbers."""
    members = set(numbers)
    if members and max(members) - min(members) + 1 == len(members):
        return [(min(members), max(members))]
    firsts = sorted(n for n in members if n - 1 not in members)
    return list(zip(firsts, sorted(n for n in members if n + 1 not in members)))
