"""A register's key: its address, above its page plus one. Without pages, it is the address."""

from __future__ import annotations

PAGE = 256
UNKNOWN_PAGE = 17 * PAGE  # the keys of traffic whose page is not known; no register has one
BEYOND = 18 * PAGE  # and of bytes after FFh


def base_of(page: int | None) -> int:
    return UNKNOWN_PAGE if page is None else (page + 1) * PAGE


def page_of(key: int) -> int | None:
    return key // PAGE - 1 if PAGE <= key < UNKNOWN_PAGE else None


def address_of(key: int) -> int:
    return key % PAGE if key < BEYOND else key - BEYOND + PAGE
