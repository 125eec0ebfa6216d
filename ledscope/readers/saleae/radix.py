"""Parses the bytes in Saleae's exports, in whichever radix the user had on screen."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import chain

from ledscope.core.errors import LedscopeError
from ledscope.readers.common.text import bad_line, quoted

Row = tuple[int, list[str]]

USE_HEX = "Set the analyzer's radix to hexadecimal and export again, or open the .sal file."
ESCAPES = {r"\0": 0, r"\t": 9, r"\n": 10, r"\r": 13, "COMMA": 44, "' '": 32}
NUMBERS = {
    "hex": (re.compile(r"0x([0-9a-f]{2,16})", re.I), 16),
    "binary": (re.compile(r"0b((?: ?[01]){1,64})", re.I), 2),
    "decimal": (re.compile(r"([0-9]{1,18})(?:[.,]0+)?"), 10),
}
MAX_UNDECIDED_ROWS = 10_000  # bounds the memory, since they are held until the radix shows


def _radix_of(cell: str) -> str | None:
    """Return the radix that a cell is in, or None if the cell does not show it."""
    bare = cell.strip()
    for radix, (pattern, _) in NUMBERS.items():
        if pattern.fullmatch(bare):  # a lone digit is the same text in decimal and in ASCII
            return None if len(bare) == 1 else radix
    return "ascii" if cell else None


def find_radix(
    rows: Iterator[Row], columns: Sequence[int], given: str | None
) -> tuple[str, Iterator[Row]]:
    """Return the radix of the first cell that shows it, and the rows again from their start."""
    held: list[Row] = []
    radix, digits = given, False
    while radix is None and len(held) < MAX_UNDECIDED_ROWS and (row := next(rows, None)):
        held.append(row)
        cells = [row[1][column] for column in columns]
        radix = next(filter(None, map(_radix_of, cells)), None)
        digits = digits or any(cells)
    if radix is None and digits:
        raise LedscopeError(
            "Its bytes are all single digits, which may be decimal or ASCII. "
            f"Pass --radix. {USE_HEX}"
        )
    return radix or "hex", chain(held, rows)


def parse_byte(cell: str, radix: str, line: int, lossy: bool) -> int:
    """Return a cell's byte. In a `lossy` ASCII export a dot stands for many, and is an error."""
    if radix == "ascii":
        return _character(cell, line, lossy)
    pattern, base = NUMBERS[radix]
    match = pattern.fullmatch(cell.strip())
    if not match:
        raise bad_line(line, f"{quoted(cell)} is not a byte in {radix}, as the rows before it are.")
    digits = match[1].replace(" ", "")
    value = int(digits, base)
    if value > 0xFF or len(digits) > {16: 2, 2: 8, 10: 3}[base]:
        raise bad_line(
            line, f"{quoted(cell)} is wider than a byte. Set the analyzer to 8 bits a word."
        )
    return value


def _character(cell: str, line: int, lossy: bool) -> int:
    """Return the byte that a cell of an ASCII export stands for."""
    if cell in ESCAPES:
        return ESCAPES[cell]
    if not lossy and (match := re.fullmatch(r"'([0-9]{1,3})'", cell)) and int(match[1]) < 256:
        return int(match[1])
    if len(cell) == 1 and " " <= cell <= "~" and not (lossy and cell == "."):
        return ord(cell)
    raise bad_line(
        line,
        f"the export is in ASCII, and {quoted(cell)} does not tell which byte it was. {USE_HEX}",
    )
