"""Register keys: one number for a page and an address.

A register on page p has the key (p + 1) × 256 + its address. One that answers on every page, or
belongs to a chip with no pages, has its address for its key.
"""

from __future__ import annotations

PAGE_SIZE = 256
UNKNOWN_PAGE = 17 * PAGE_SIZE  # the first key of traffic whose page is not known
PAST_THE_END = 18 * PAGE_SIZE  # the first key of bytes that run on after FFh


def page_start(page: int | None) -> int:
    """The key of address 00h on a page."""
    return UNKNOWN_PAGE if page is None else (page + 1) * PAGE_SIZE


def page_of(key: int) -> int | None:
    return key // PAGE_SIZE - 1 if PAGE_SIZE <= key < UNKNOWN_PAGE else None


def address_of(key: int) -> int:
    return key % PAGE_SIZE if key < PAST_THE_END else key - PAST_THE_END + PAGE_SIZE
