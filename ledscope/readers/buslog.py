"""Reads and writes the bus log, ledscope's own text format. See docs/formats.md."""

from __future__ import annotations

import re
from collections.abc import Iterator
from operator import itemgetter
from typing import TYPE_CHECKING

from ledscope.core.transfer import (
    HEADLESS,
    READ,
    SPI,
    UNANSWERED,
    UNFINISHED,
    Gap,
    Shutdown,
    Transfer,
)
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import LineReader
from ledscope.readers.common.text import Text, bad_line, quoted

if TYPE_CHECKING:
    from ledscope.core.transfer import Item
    from ledscope.readers.common.buses import BusItem

TIME = r"[-+]?[0-9]*[.,][0-9]+(?:e[-+]?[0-9]{1,2})?|[-+]?[0-9]+\."
LINE = re.compile(rf"(?:({TIME})\s+)?(W|R|SDB|S[0-9]{{0,2}})(?:\s+(.*))?", re.I)
BYTE = re.compile(r"(?:0x([0-9a-f]{1,2})|([0-9a-f]{2}))(!?)", re.I)
PLAIN_BYTES = re.compile(r"(?:[0-9A-Fa-f]{2} )*[0-9A-Fa-f]{2}")
PARTIAL = "partial: "
GAP = re.compile(r"# gap(?: at (-?[0-9]{1,11}\.[0-9]+))?: (.+)")
MISSING = re.compile(PARTIAL + r"([0-9]{1,9}) more bytes")
LIKE_BYTES = re.compile(r"(?:0x)?[0-9a-f]{1,2}\b[0-9a-fx!/\s]*", re.I)
MAX_TIME_S = 1e12  # far beyond a Unix time


def _statement(line: str) -> str:
    """Return a line without its comment and the blanks around it."""
    return line.partition("#")[0].strip().strip("\ufeff\x1a")


def is_statement(line: str) -> bool:
    """Return whether a line is laid out as a bus log's, which is how the format is recognised."""
    match = LINE.fullmatch(_statement(line))
    return bool(match and LIKE_BYTES.fullmatch(match[3] or ""))


def parse_line(line: str, time: float | None) -> Item | None:
    """Return the item of one plain statement, or None if the line is not laid out as one.

    `time` is for a line that states none. Raise ValueError, with the cause, for a bad statement.
    """
    match = LINE.fullmatch(_statement(line))
    if not match:
        return None
    stamp, kind, rest = match.groups("")
    if stamp:
        time = float(stamp.replace(",", "."))
        if not abs(time) < MAX_TIME_S:
            raise ValueError(f"{quoted(stamp)} is no time in seconds.")
    item = _item(kind.upper(), rest, time)
    return _with_remark(item, line.partition("#")[2].strip()) if "#" in line else item


class BusLog(LineReader):
    """Reads a bus log. Every line outside prose must be a statement, a comment or blank."""

    format = "bus log"

    def __init__(self, text: Text, options: ReadOptions | None = None) -> None:
        super().__init__(text)
        self._time: float | None = None  # the last that a line stated

    def items(self) -> Iterator[Item]:
        return map(itemgetter(1), self.traffic())

    def read_line(self, line: str) -> tuple[BusItem, ...]:
        """Return the line's item, if it has one. A line with no time keeps the last one."""
        try:
            item = parse_line(line, self._time)
        except ValueError as error:
            raise bad_line(self.line_number, str(error)) from None
        if item is None:
            return self._read_other(line, _statement(line))
        self._time = item.time
        return (("", item),)

    def _read_other(self, line: str, statement: str) -> tuple[BusItem, ...]:
        """Return the gap that a comment marks, if any. Raise for a line that is no comment."""
        if gap := GAP.fullmatch(line.strip()):
            return (("", Gap(gap[2], float(gap[1]) if gap[1] else self._time)),)
        if statement and not self.text.is_prose(self.line_number):
            cause = "is not a bus log line, such as '0.001 W 3C 25 00'. Start a remark with #."
            raise bad_line(self.line_number, f"{quoted(statement)} {cause}")
        return ()


def _bytes(text: str) -> tuple[bytes, tuple[int, ...]]:
    """Return the bytes, and the positions of those that are marked with !."""
    if PLAIN_BYTES.fullmatch(text):
        return bytes.fromhex(text), ()
    matches = []
    for word in text.split():
        match = BYTE.fullmatch(word)
        if not match:
            raise ValueError(f"{quoted(word)} is not a byte. Write two hex digits, such as 0A.")
        matches.append(match)
    refused = tuple(position for position, match in enumerate(matches) if match[3])
    return bytes(int(match[1] or match[2], 16) for match in matches), refused


def _item(kind: str, rest: str, time: float | None) -> Item:
    """Return the item for a statement's keyword and the words after it, or raise ValueError."""
    if kind == "SDB":
        if rest not in ("0", "1"):
            raise ValueError(f"SDB is 0 or 1, not {quoted(rest)}.")
        return Shutdown(int(rest), time)
    if kind[0] == SPI:
        return _spi_transfer(int(kind[1:] or 1), rest, time)
    data, refused = _bytes(rest)
    if not data:
        raise ValueError(f"{kind} needs an address, as in '{kind} 3C'.")
    if data[0] > 0x7F:
        raise ValueError(
            f"{data[0]:02X} is an 8-bit address. Log the 7-bit one, {data[0] >> 1:02X}."
        )
    if kind == READ:  # the controller refuses the last byte of every read
        refused = (0,) if 0 in refused else ()
    return Transfer(kind, data[0], data[1:], time, None, None, refused)


def _spi_transfer(select: int, rest: str, time: float | None) -> Transfer:
    """Return the transfer for "MOSI bytes" or "MOSI bytes / MISO bytes", or raise ValueError."""
    sent, slash, returned = rest.partition("/")
    (mosi, refused), (miso, also_refused) = _bytes(sent.strip()), _bytes(returned.strip())
    if refused or also_refused:
        raise ValueError("SPI has no acknowledge, so ! has no meaning here.")
    if slash and len(miso) != len(mosi):
        raise ValueError(f"MOSI has {len(mosi)} bytes and MISO {len(miso)}; they must match.")
    if select == 0:
        raise ValueError("chip selects count from 1: S (or S1), S2 and so on.")
    return Transfer(SPI, select, mosi, time, None, miso if slash else None)


def _with_remark(item: Item, remark: str) -> Item:
    """Return the item marked as partial or as missing bytes, if its comment says so."""
    if not isinstance(item, Transfer) or not remark.startswith(PARTIAL):
        return item
    if match := MISSING.match(remark):
        return item._replace(missing=int(match[1]))
    cause = remark.removeprefix(PARTIAL)
    return item._replace(partial=cause) if cause in (HEADLESS, UNFINISHED, UNANSWERED) else item


def _seconds(time: float) -> str:
    return f"{time:.9f}".removesuffix("000")


def log_line(item: Item) -> str:
    """Return an item as one line of a bus log, without the line's end."""
    if isinstance(item, Gap):
        when = "" if item.time is None else f" at {_seconds(item.time)}"
        return f"# gap{when}: {item.cause}"
    stamp = "" if item.time is None else _seconds(item.time) + " "
    if isinstance(item, Shutdown):
        return f"{stamp}SDB {item.level}"
    return stamp + _statement_for(item).upper() + _remark_for(item)


def _statement_for(transfer: Transfer) -> str:
    """Return a transfer's keyword and bytes."""
    if transfer.kind == SPI:
        select = "" if transfer.target == 1 else transfer.target
        returned = f" / {transfer.miso.hex(' ')}" if transfer.miso else ""
        return f"S{select} {transfer.data.hex(' ')}{returned}".rstrip()
    words = (bytes([transfer.target]) + transfer.data).hex(" ").split()
    for position in transfer.refused:
        words[position] += "!"
    return " ".join([transfer.kind, *words])


def _remark_for(transfer: Transfer) -> str:
    """Return the comment that says how a transfer is incomplete, or nothing."""
    if transfer.missing:
        return f"  # {PARTIAL}{transfer.missing} more bytes are not in the file"
    if transfer.partial:
        return f"  # {PARTIAL}{transfer.partial}"
    if transfer.stray_bits:
        return f"  # then a byte cut after {transfer.stray_bits} of its bits"
    return ""
