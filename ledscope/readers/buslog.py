"""The bus log, ledscope's own text format: read and written. See docs/formats.md."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ledscope.bus.sources import Decoded
from ledscope.core.transfer import (
    FRAME,
    HEADLESS,
    READ,
    UNANSWERED,
    UNFINISHED,
    Gap,
    Shutdown,
    Transfer,
)
from ledscope.readers.common.text import Text, bad_line, quoted

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

TIME = r"[-+]?[0-9]*[.,][0-9]+(?:e[-+]?[0-9]{1,2})?|[-+]?[0-9]+\."
LINE = re.compile(rf"(?:({TIME})\s+)?(W|R|SDB|S[0-9]{{0,2}})(?:\s+(.*))?", re.I)
BYTE = re.compile(r"(?:0x([0-9a-f]{1,2})|([0-9a-f]{2}))(!?)", re.I)
PLAIN_BYTES = re.compile(r"(?:[0-9A-Fa-f]{2} )*[0-9A-Fa-f]{2}")
PARTIAL = "partial: "
GAP = re.compile(r"# gap(?: at (-?[0-9]{1,11}\.[0-9]+))?: (.+)")
MISSING = re.compile(PARTIAL + r"([0-9]{1,9}) more bytes")


def statement(line: str) -> str:
    return line.partition("#")[0].strip().strip("\ufeff\x1a")


class BusLog(Decoded):
    format = "bus log"

    def __init__(self, text: Text) -> None:
        super().__init__()
        self._text = text

    def items(self) -> Iterator[Item]:
        time = None
        for number, line in self._text.lines(keep=False):
            self.done = self._text.done
            body = statement(line)
            if not body:
                if gap := GAP.fullmatch(line.strip()):
                    yield Gap(gap[2], float(gap[1]) if gap[1] else time)
                continue
            match = LINE.fullmatch(body)
            if not match and self._text.is_prose(number):
                continue
            if not match:
                cause = "is not a bus log line, such as '0.001 W 3C 25 00'. Start a remark with #."
                raise bad_line(number, f"{quoted(body)} {cause}")
            if match[1]:
                time = float(match[1].replace(",", "."))
                if not abs(time) < 1e12:
                    raise bad_line(number, f"{quoted(match[1])} is no time in seconds.")
            try:
                item = _item(match[2].upper(), match[3] or "", time)
            except ValueError as error:
                raise bad_line(number, str(error)) from None
            yield _with_remark(item, line.partition("#")[2].strip()) if "#" in line else item


def _bytes(text: str) -> tuple[bytes, tuple[int, ...]]:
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
    if kind == "SDB":
        if rest not in ("0", "1"):
            raise ValueError(f"SDB is 0 or 1, not {quoted(rest)}.")
        return Shutdown(int(rest), time)
    if kind.startswith(FRAME):
        sent, slash, returned = rest.partition("/")
        (mosi, refused), (miso, also_refused) = _bytes(sent.strip()), _bytes(returned.strip())
        if refused or also_refused:
            raise ValueError("SPI has no acknowledge, so ! has no meaning here.")
        if slash and len(miso) != len(mosi):
            raise ValueError(f"MOSI has {len(mosi)} bytes and MISO {len(miso)}; they must match.")
        if int(kind[1:] or 1) == 0:
            raise ValueError("chip selects count from 1: S (or S1), S2 and so on.")
        return Transfer(FRAME, int(kind[1:] or 1), mosi, time, miso=miso if slash else None)
    data, refused = _bytes(rest)
    if not data:
        raise ValueError(f"{kind} needs an address, as in '{kind} 3C'.")
    if data[0] > 0x7F:
        raise ValueError(
            f"{data[0]:02X} is an 8-bit address. Log the 7-bit one, {data[0] >> 1:02X}."
        )
    if kind == READ:  # the controller refuses the last byte of every read
        refused = refused[:1] if 0 in refused else ()
    return Transfer(kind, data[0], data[1:], time, refused=refused)


def _with_remark(item: Item, remark: str) -> Item:
    if not isinstance(item, Transfer) or not remark.startswith(PARTIAL):
        return item
    if match := MISSING.match(remark):
        return item._replace(missing=int(match[1]))
    cause = remark.removeprefix(PARTIAL)
    return item._replace(partial=cause) if cause in (HEADLESS, UNFINISHED, UNANSWERED) else item


def _seconds(time: float) -> str:
    return f"{time:.9f}".removesuffix("000")


def log_line(item: Item) -> str:
    """One line of a bus log, without its end."""
    if isinstance(item, Gap):
        return (
            "# gap"
            + ("" if item.time is None else f" at {_seconds(item.time)}")
            + f": {item.cause}"
        )
    stamp = "" if item.time is None else _seconds(item.time) + " "
    if isinstance(item, Shutdown):
        return f"{stamp}SDB {item.level}"
    if item.kind == FRAME:
        select = "" if item.target == 1 else item.target
        returned = f" / {item.miso.hex(' ')}" if item.miso else ""
        body = f"S{select} {item.data.hex(' ')}{returned}".rstrip()
    else:
        words = (bytes([item.target]) + item.data).hex(" ").split()
        for position in item.refused:
            words[position] += "!"
        body = " ".join([item.kind, *words])
    remark = ""
    if item.missing:
        remark = f"  # {PARTIAL}{item.missing} more bytes are not in the file"
    elif item.partial:
        remark = f"  # {PARTIAL}{item.partial}"
    elif item.stray_bits:
        remark = f"  # then a byte cut after {item.stray_bits} of its bits"
    return stamp + body.upper() + remark
