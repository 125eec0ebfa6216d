"""Numbers as runs."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import repeat
from operator import add


def runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each run of consecutive numbers."""
    members = set(numbers)
    if members and max(members) - min(members) + 1 == len(members):
        return [(min(members), max(members))]
    firsts, lasts = (members.difference(map(add, members, repeat(step))) for step in (1, -1))
    return list(zip(sorted(firsts), sorted(lasts)))
