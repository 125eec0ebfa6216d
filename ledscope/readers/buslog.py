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
from ledscope.readers import serial_lines
from ledscope.readers.common.lines import ELLIPSIS, BadLineError, LineReader
from ledscope.readers.common.text import Text, bad_line, quoted
from ledscope.readers.serial_lines import KEYWORD, TIME, find_traffic
from ledscope.words.naming import counted

if TYPE_CHECKING:
    from ledscope.core.transfer import Item
    from ledscope.readers.common.buses import BusItem

LINE = re.compile(rf"(?:({TIME})\s+)?({KEYWORD})(?:\s+(.*))?", re.I)
BYTE = re.compile(r"(?:0x)?([0-9a-f]{1,2})(!?)", re.I)
PADDED_BYTE = re.compile(r"\s0[0-9A-Fa-f](?!\S)")
LONE_DIGIT = re.compile(r"\s[0-9A-Fa-f]$")
DROPPED = re.compile(r"--- \d+ messages dropped ---|\*\* \d+ printk messages dropped")
PLAIN_BYTES = re.compile(r"(?:[0-9A-Fa-f]{2} )*[0-9A-Fa-f]{2}")
PARTIAL = "partial: "
GAP = re.compile(r"(?:^|[:\]>] )# gap(?: at (-?[0-9]{1,11}\.[0-9]+))?: (.+)")
MISSING = re.compile(PARTIAL + r"([0-9]{1,9}) more bytes")
LIKE_BYTES = re.compile(r"(?:0x)?[0-9a-f]{1,2}\b[0-9a-fx!/\s]*", re.I)
MAX_PREFIX_CHARS, MAX_LEAD_CHARS = 80, 16  # after more, a keyword is no sign of a bus log
MAX_TIME_S = 1e12  # far beyond a Unix time


def _statement(line: str) -> str:
    """Return a line without its comment and the blanks around it."""
    return line.partition("#")[0].strip().strip("\ufeff\x1a")


def is_statement(line: str) -> bool:
    """Return whether a line is laid out as a bus log's, which is how the format is recognised."""
    match = LINE.fullmatch(_statement(line))
    if match and LIKE_BYTES.fullmatch(match[3] or ""):
        return True
    found = find_traffic(line)
    if not (found and found.lead and found.is_readable) or re.match(r"[A-Z][a-z]+:", found.lead):
        return False  # "Sent: W 3C 00" may be prose above another format
    match = LINE.fullmatch(_statement(found.statement))
    return bool(match and serial_lines.BYTES.fullmatch(match[3] or ""))


def looks_like_statement(line: str) -> bool:
    """Return whether a line may be a bus log's, even a damaged one."""
    found = None if line.startswith("#") else find_traffic(line)
    if found is None or len(found.statement.split()) < 2:
        return False
    return len(found.lead) <= (MAX_PREFIX_CHARS if found.is_readable else MAX_LEAD_CHARS)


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
    """Reads a bus log, which may be amid a firmware's other prints and behind a logger's prefix."""

    format = "bus log"

    def __init__(self, text: Text, options: ReadOptions | None = None) -> None:
        super().__init__(text)
        self._time: float | None = None  # the last that a line stated
        self._last_statement = 0  # its line's number
        self._pads_bytes = False
        self._skipped = 0
        self._first_skipped = ""

    def items(self) -> Iterator[Item]:
        return map(itemgetter(1), self.traffic())

    def read_line(self, line: str) -> tuple[BusItem, ...]:
        """Return the line's item, if it has one. A line with no time keeps the last one."""
        try:
            item = parse_line(line, self._time)
        except ValueError:
            item = None  # it may be prose that starts with a keyword
        if item is None and (item := self._read_prefixed(line)) is None:
            return self._read_other(line.strip())
        if not self._pads_bytes:
            self._pads_bytes = bool(PADDED_BYTE.search(line))
        elif self.line_number == self.text.unterminated and _ends_in_half_a_byte(line, item):
            cause = "is not a byte like those before it. Was the file cut short?"
            raise bad_line(self.line_number, f"{quoted(line[-1])} {cause}")
        self._time, self._last_statement = item.time, self.line_number
        return (("", item),)

    def _read_prefixed(self, line: str) -> Item | None:
        """Return the item behind a logger's prefix. Raise for traffic that cannot be read."""
        found = None if line.lstrip().startswith("#") else find_traffic(line)
        if found is None or (found.lead and self.text.is_prose(self.line_number)):
            return None
        if not found.is_readable:
            raise BadLineError(
                "has a transfer after text that is no logger's prefix. Put it on a line of its "
                "own, or start a remark with #. A time needs a decimal point."
            )
        try:
            item = parse_line(found.statement, self._time)
        except ValueError as error:
            raise bad_line(self.line_number, str(error)) from None
        if item and item.time is None and re.search(r"\d[:.]\d|\(\d+\)", found.lead):
            self.notice("The time in a line's prefix is not the bus's, and is not used.")
        return item

    def _read_other(self, line: str) -> tuple[BusItem, ...]:
        """Return the gap that a line marks, if any. Count a line that is no comment as skipped."""
        if gap := GAP.search(line):
            return (("", Gap(gap[2], float(gap[1]) if gap[1] else self._time)),)
        statement = _statement(line)
        if not statement or self.text.is_prose(self.line_number):
            return ()
        if self._last_statement and (ELLIPSIS.fullmatch(line) or DROPPED.search(line)):
            return (("", Gap(f"lines are left out at line {self.line_number}", self._time)),)
        follows = self._last_statement and self._last_statement == self.line_number - 1
        if serial_lines.is_misspelt(statement) or (follows and serial_lines.is_only_bytes(line)):
            raise BadLineError(
                "is not a bus log line, such as '0.001 W 3C 25 00'. Start a remark with #."
            )
        self._skipped += 1
        self._first_skipped = self._first_skipped or f"line {self.line_number}, {quoted(line)}"
        return ()

    def at_end(self) -> tuple[BusItem, ...]:
        if self._skipped:
            which = "the first is " if self._skipped > 1 else ""
            count = counted(self._skipped, "line")
            self.notice(f"Skipped {count} with no bus traffic: {which}{self._first_skipped}.")
        return ()


def _ends_in_half_a_byte(line: str, item: Item) -> bool:
    return isinstance(item, Transfer) and "#" not in line and bool(LONE_DIGIT.search(line))


def _bytes(text: str) -> tuple[bytes, tuple[int, ...]]:
    """Return the bytes, and the positions of those that are marked with !."""
    if PLAIN_BYTES.fullmatch(text):
        return bytes.fromhex(text), ()
    matches = []
    for word in text.split():
        match = BYTE.fullmatch(word)
        if not match:
            raise ValueError(f"{quoted(word)} is not a byte. Write it in hex, such as 0A.")
        matches.append(match)
    refused = tuple(position for position, match in enumerate(matches) if match[2])
    return bytes(int(match[1], 16) for match in matches), refused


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
