"""Finds the radix of DSView's decode CSV, which is the one that was on screen and is not stated."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

from ledscope.core.errors import LedscopeError

BYTES = {
    "hex": re.compile(r"(?:0x)?(?:[0-9a-f]{2}){1,2}", re.I),  # an SPI word may have 16 bits
    "binary": re.compile(r"[01]{8}"),
    "decimal": re.compile(r"25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9]"),
    "octal": re.compile(r"[0-3][0-7]{2}"),
    "ascii": re.compile(r"[!-~]|\[[0-9a-f]{2}\]", re.I),
}
BASES = {"binary": 2, "decimal": 10, "octal": 8}


def find_radix(words: Collection[str], notice: Callable[[str], None]) -> str:
    """Return the radix that most of the words fit. Of several, hex is taken, else none."""
    fits = {
        radix: sum(bool(pattern.fullmatch(word)) for word in words)
        for radix, pattern in BYTES.items()
    }
    best = [radix for radix, count in fits.items() if count == max(fits.values())]
    if best == ["hex", "decimal"]:
        notice("Its bytes are taken as hex. Pass --radix decimal if they are not.")
    elif len(best) > 1 and best[0] != "hex":
        raise LedscopeError(
            f"Its bytes may be {' or '.join(best)}. Pass --radix, or export it in hexadecimal."
        )
    return best[0]


def as_hex(word: str, radix: str) -> str | None:
    """Return a word in hex, or None if it is no byte in this radix."""
    if radix == "hex":
        return word
    if not BYTES[radix].fullmatch(word):
        return None
    if radix == "ascii":
        return word[1:3] or f"{ord(word):02X}"
    return f"{int(word, BASES[radix]):02X}"
