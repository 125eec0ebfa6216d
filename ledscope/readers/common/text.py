"""Decodes text as people save and paste it, from a file or a stream."""

from __future__ import annotations

import codecs
import io
import re
from bisect import bisect
from collections.abc import Iterator
from typing import NamedTuple

from ledscope.core.errors import LedscopeError
from ledscope.readers.common.live import ctrl_c

MAX_LINE_BYTES = 8 << 20  # bounds the memory that a file with no line ends takes
MAX_KEPT_BYTES = 256 << 20  # of a stream, which is kept until its channels are chosen
BLOCK_BYTES = 1 << 19  # large enough for numpy to pay off
# A paste may spell out a colour code's escape, or lose it.
COLOUR_CODE = re.compile(r"(?:\x1b|␛|\^\[|\\033|\\x1b)\[[0-9;?]*[A-Za-z]|\[(?:0|[01];[39][0-9])m")
QUOTE_MARKS = re.compile(r"^(?: {0,3}> ?)+", re.M)
FENCE = re.compile(r"[ \t]*(?:```|~~~)[`~]* ?[\w-]*[ \t]*")

BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class OtherFormatError(Exception):
    """A reader that was chosen by a hint finds that the text is not in its format."""


class Block(NamedTuple):
    """A run of whole lines."""

    first: int  # the number of its first line
    text: str  # whole lines, each with its end

    @property
    def lines(self) -> list[str]:
        return self.text.split("\n")[:-1]

    def after(self, line: int) -> Block:
        """Return the part of the block that follows the line with this number."""
        skipped = line + 1 - self.first
        if skipped <= 0:
            return self
        return Block(line + 1, "".join(self.text.split("\n", skipped)[skipped:]))


def bad_line(number: int, cause: str) -> LedscopeError:
    """Return the error for a line, with its number."""
    return LedscopeError(f"Line {number}: {cause}")


def quoted(text: str) -> str:
    """Return text from the file as a message shows it: in quotes, and cut if it is long."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def unquoted(line: str) -> str:
    """Return a line without the quotation marks and odd blanks that chat and mail put in."""
    line = re.sub("[ \xa0]+", " ", line).strip(" \t\0\x1a\ufeff\u200b`“”")
    inner = line.strip('"')
    if line[:1] == line[-1:] == "'" and line.count("'") == 2:
        return line[1:-1].strip()
    return inner.strip() if '"' not in inner else line


def encoding_of(start: bytes) -> str:
    """Return the codec for a text that starts so: by its byte-order mark, or its zero bytes."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if start.startswith(mark) and start.count(0) >= len(start) // 8:  # else it is line noise
            return encoding
    odd, even = start[1:64:2], start[:64:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return "utf-8-sig"


def decode(data: bytes) -> str:
    """Decode a whole small file. What is not Unicode is taken as saved by Windows."""
    try:
        return data.decode(encoding_of(data))
    except UnicodeError:
        return data.decode("cp1252", "replace")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Decode bytes that are not UTF-8 as Windows-1252; a codec's error handler."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ledscope-windows", _as_windows)


class Text:
    """The lines of a file or stream, without colour codes, quote marks and Markdown fences.

    `size` is None for a stream. The lines can be read again from the start until a pass is made
    with `keep` False, after which a stream is no longer stored.
    """

    def __init__(self, stream: io.BufferedIOBase, size: int | None = None) -> None:
        self._stream = stream
        self._size = size
        self._kept: list[Block] | None = []
        self._bytes_read = 0
        self._unread = self._decode()
        self._failure: LedscopeError | None = None  # a stream is read once, but fails each time
        self._fences: list[int] = []
        self.unterminated = 0  # the number of the last line, if no line end follows it
        self.recognised_at = 0  # the number of the line that showed the format

    @property
    def done(self) -> float:
        """The share of the file that has been read, or 0 for a stream."""
        return self._bytes_read / self._size if self._size else 0.0

    @property
    def live(self) -> bool:
        return self._size is None

    @property
    def is_fenced(self) -> bool:
        """Whether a pair of Markdown fences has been read."""
        return len(self._fences) > 1

    def is_prose(self, line: int) -> bool:
        """Whether the text has Markdown fences, and this line is outside them."""
        return self.is_fenced and bisect(self._fences, line) % 2 == 0

    def blocks(self, keep: bool = True) -> Iterator[Block]:
        """Yield the text from its start, in blocks as they arrive."""
        # A file is cheaper to read again than to keep.
        if not self.live and self._bytes_read > BLOCK_BYTES:
            self._stream.seek(0)
            self._kept, self._bytes_read, self._unread, self._failure = [], 0, self._decode(), None
        kept = self._kept
        assert kept is not None, "the stream was already read for the last time"
        if not keep:
            self._kept = None if self.live else kept
        yield from list(kept)
        while block := next(self._unread, None):
            if self._kept is not None and (self.live or self._bytes_read <= BLOCK_BYTES):
                if self._bytes_read > MAX_KEPT_BYTES:
                    raise LedscopeError(
                        "The stream's start shows no bus. Name the channels with flags."
                    )
                kept.append(block)
            yield block
        if self._failure:
            raise self._failure

    def lines(self, keep: bool = True) -> Iterator[tuple[int, str]]:
        """Yield each line from the start, with its number."""
        for block in self.blocks(keep):
            yield from enumerate(block.lines, block.first)

    def _decode(self) -> Iterator[Block]:
        """Read the stream from where it stands, and yield its whole lines in blocks."""
        data = self._stream.read1(BLOCK_BYTES)
        while 0 < len(data) < 4 and (more := self._stream.read1(BLOCK_BYTES)):
            data += more
        encoding = encoding_of(data)
        errors = "ledscope-windows" if encoding == "utf-8-sig" else "replace"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
        number, rest, self._fences = 1, "", []
        while True:
            self._bytes_read += len(data)
            text = rest + decoder.decode(data, not data)
            end = text.rfind("\n") + 1
            text, rest = text[:end], text[end:]
            count = text.count("\n")
            if len(rest) > MAX_LINE_BYTES:
                cause = (
                    f"it is longer than the limit of {MAX_LINE_BYTES >> 20} MB. Is this a capture?"
                )
                self._failure = bad_line(number + count, cause)
                return
            if not data and rest and not ctrl_c.pressed:  # which cuts a line anywhere
                text += rest + "\n"
                self.unterminated = number + count
            if text:
                yield Block(number, self._strip_markup(text, number))
                number += count
            if not data:
                return
            data = self._stream.read1(BLOCK_BYTES)

    def _strip_markup(self, text: str, first: int) -> str:
        """Remove colour codes and quote marks, and blank the fences, noting where they were.

        Each step is guarded by a search for one character, which costs next to nothing.
        """
        if "[" in text:
            text = COLOUR_CODE.sub("", text)
        if ">" in text and (text[0] == ">" or "\n>" in text or " > " in text):
            text = QUOTE_MARKS.sub("", text)
        if not any(mark in text and 3 * mark in text for mark in "`~"):
            return text
        lines = text.split("\n")
        for number, line in enumerate(lines, first):
            if FENCE.fullmatch(line):
                self._fences.append(number)
                lines[number - first] = ""
        return "\n".join(lines)
