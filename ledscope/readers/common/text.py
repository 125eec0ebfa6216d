"""Text as people save it, from a file or a stream: the one place that decodes it."""

from __future__ import annotations

import codecs
import io
import re
from bisect import bisect
from collections.abc import Iterator
from typing import NamedTuple

from ledscope.core.errors import LedscopeError
from ledscope.readers.common.live import ctrl_c

LONGEST_LINE = 8 << 20
MOST_KEPT = 256 << 20
BLOCK = 1 << 19
# A paste may spell out a colour code's escape, or lose it.
COLOUR = re.compile(r"(?:\x1b|␛|\^\[|\\033|\\x1b)\[[0-9;?]*[A-Za-z]|\[(?:0|[01];[39][0-9])m")
QUOTE_MARKS = re.compile(r"^(?: {0,3}> ?)+", re.M)
FENCE = re.compile(r"[ \t]*(?:```|~~~)[`~]* ?[\w-]*[ \t]*")

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Block(NamedTuple):
    first: int  # the number of its first line
    text: str  # whole lines, each with its end

    @property
    def lines(self) -> list[str]:
        return self.text.split("\n")[:-1]

    def after(self, line: int) -> Block:
        skipped = line + 1 - self.first
        if skipped <= 0:
            return self
        return Block(line + 1, "".join(self.text.split("\n", skipped)[skipped:]))


def bad_line(number: int, cause: str) -> LedscopeError:
    return LedscopeError(f"Line {number}: {cause}")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")


def encoding_of(start: bytes) -> str:
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    odd, even = start[1:64:2], start[:64:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return "utf-8-sig"


def decode(data: bytes) -> str:
    """A whole small file. What is not Unicode was most likely saved by Windows."""
    try:
        return data.decode(encoding_of(data))
    except UnicodeError:
        return data.decode("cp1252", "replace")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ledscope-windows", _as_windows)


class Text:
    """Lines as they arrive. They can be read again from the start until `keep` is False.

    What pasting adds is taken out: colour codes, quote marks and Markdown fences.
    """

    def __init__(self, stream: io.BufferedIOBase, size: int | None = None) -> None:
        self._stream = stream
        self._size = size
        self._kept: list[Block] | None = []
        self._read = 0
        self._fresh = self._decode()
        self._failure: LedscopeError | None = None  # a stream is read once, but fails each time
        self._fences: list[int] = []
        self.unterminated = 0  # the number of the last line, if no line end follows it

    @property
    def done(self) -> float:
        return self._read / self._size if self._size else 0.0

    @property
    def live(self) -> bool:
        return self._size is None

    @property
    def is_fenced(self) -> bool:
        return len(self._fences) > 1

    def is_prose(self, line: int) -> bool:
        """Whether the text has Markdown fences, and this line is outside them."""
        return self.is_fenced and bisect(self._fences, line) % 2 == 0

    def blocks(self, keep: bool = True) -> Iterator[Block]:
        if not self.live and self._read > BLOCK:  # a file is cheaper to read again than to keep
            self._stream.seek(0)
            self._kept, self._read, self._fresh, self._failure = [], 0, self._decode(), None
        kept = self._kept
        assert kept is not None, "the stream was already read for the last time"
        if not keep:
            self._kept = None if self.live else kept
        yield from list(kept)
        while block := next(self._fresh, None):
            if self._kept is not None and (self.live or self._read <= BLOCK):
                if self._read > MOST_KEPT:
                    raise LedscopeError(
                        "The stream's start shows no bus. Name the channels with flags."
                    )
                kept.append(block)
            yield block
        if self._failure:
            raise self._failure

    def lines(self, keep: bool = True) -> Iterator[tuple[int, str]]:
        for block in self.blocks(keep):
            yield from enumerate(block.lines, block.first)

    def _decode(self) -> Iterator[Block]:
        data = self._stream.read1(BLOCK)
        while 0 < len(data) < 4 and (more := self._stream.read1(BLOCK)):
            data += more
        encoding = encoding_of(data)
        errors = "ledscope-windows" if encoding == "utf-8-sig" else "replace"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
        number, rest, self._fences = 1, "", []
        while True:
            self._read += len(data)
            text = rest + decoder.decode(data, not data)
            end = text.rfind("\n") + 1
            text, rest = text[:end], text[end:]
            count = text.count("\n")
            if len(rest) > LONGEST_LINE:
                cause = (
                    f"it is longer than the limit of {LONGEST_LINE >> 20} MB. Is this a capture?"
                )
                self._failure = bad_line(number + count, cause)
                return
            if not data and rest and not ctrl_c.pressed:  # which cuts a line anywhere
                text += rest + "\n"
                self.unterminated = number + count
            if text:
                yield Block(number, self._unwrapped(text, number))
                number += count
            if not data:
                return
            data = self._stream.read1(BLOCK)

    def _unwrapped(self, text: str, first: int) -> str:
        """Each step is guarded by a search for one character, which costs next to nothing."""
        if "[" in text:
            text = COLOUR.sub("", text)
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
