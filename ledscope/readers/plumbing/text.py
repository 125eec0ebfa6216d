"""Text as people save it, from a file or a stream: the one place that decodes it."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator
from typing import NamedTuple

from ledscope.core.errors import LedscopeError

LONGEST_LINE = 8 << 20
MOST_KEPT = 256 << 20
BLOCK = 1 << 18

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Block(NamedTuple):
    first: int  # the number of its first line
    lines: list[str]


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
    """Lines as they arrive. They can be read again from the start until `keep` is False."""

    def __init__(self, stream: io.BufferedIOBase, size: int | None = None) -> None:
        self._stream = stream
        self._size = size
        self._kept: list[Block] | None = []
        self._read = 0
        self._fresh = self._decode()
        self._failure: LedscopeError | None = None  # a stream is read once, but fails each time
        self.unterminated = 0  # the number of the last line, if no line end follows it

    @property
    def done(self) -> float:
        return self._read / self._size if self._size else 0.0

    @property
    def live(self) -> bool:
        return self._size is None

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
        for first, lines in self.blocks(keep):
            yield from enumerate(lines, first)

    def _decode(self) -> Iterator[Block]:
        data = self._stream.read1(BLOCK)
        while 0 < len(data) < 4 and (more := self._stream.read1(BLOCK)):
            data += more
        encoding = encoding_of(data)
        errors = "ledscope-windows" if encoding == "utf-8-sig" else "replace"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
        number, rest = 1, ""
        while True:
            self._read += len(data)
            *lines, rest = (rest + decoder.decode(data, not data)).split("\n")
            if len(rest) > LONGEST_LINE:
                cause = (
                    f"it is longer than the limit of {LONGEST_LINE >> 20} MB. Is this a capture?"
                )
                self._failure = bad_line(number + len(lines), cause)
                return
            if not data and rest:
                lines.append(rest)
                self.unterminated = number + len(lines) - 1
            if lines:
                yield Block(number, lines)
                number += len(lines)
            if not data:
                return
            data = self._stream.read1(BLOCK)
