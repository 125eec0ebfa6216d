"""Finds a text's format, by trying the signatures of `formats` on its lines."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from itertools import islice

from ledscope.bus.sources import Source
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers.common.tables import Header, as_header
from ledscope.readers.common.text import OtherFormatError, Text, bad_line, quoted
from ledscope.readers.formats import FORMATS, supported_formats

# These bound the work on a file that is no capture.
MAX_LEADING_LINES = 100_000
MAX_TITLE_LINES = 200  # above a table
MAX_BINARY_LINES = 50
MAX_HINTS = 1000  # so many lines of one format are as good as its signature
MAX_HEADER_CHARS = 1 << 16
MAX_SIGNATURE_CHARS = 1000

SEMICOLON_HEADER = re.compile(r";\s*(?:time ?[\[(]s|packet id|type;)", re.I)  # not a comment
OTHER_TRACE_EVENT = re.compile(r"\[\d{3}\].* \d+\.\d+: ")


class _Preamble:
    """The lines that come before the one that shows a text's format."""

    def __init__(self) -> None:
        self._comments: list[str] = []
        self._titles: list[tuple[int, str]] = []

    def skips(self, stripped: str) -> bool:
        """Return whether a line is blank or a comment. sigrok's comments are kept for its CSV."""
        if not stripped.strip(',;\t"') or stripped.startswith("#"):
            return True
        if stripped.startswith(";") and not SEMICOLON_HEADER.search(stripped):
            self._comments.append(stripped)
            return True
        return False

    def header(self, number: int, line: str) -> Header | None:
        """Return a line as a table's header, or None if it is too far down to be one."""
        if len(self._titles) >= MAX_TITLE_LINES:
            return None
        above = self._titles[-1] if self._titles else None
        return as_header(number, line)._replace(comments="\n".join(self._comments), above=above)

    def add_title(self, number: int, line: str) -> None:
        """Keep a line that fits no format, and so may be a title above a table."""
        if len(self._titles) < MAX_TITLE_LINES:
            self._titles.append((number, line))

    def error(self) -> LedscopeError:
        """Return the error for a text in which no line shows a format."""
        if not self._titles:
            return LedscopeError(f"It holds only comments or blank lines. {supported_formats()}")
        number, first = self._titles[0][0], self._titles[0][1].strip()
        if re.match(r"(?:[\d.,]+\s+)?(?:[WRS]|SDB)\b(?! \()", first):
            cause = "is not a bus log line. A time needs a decimal point."
            return bad_line(number, f"{quoted(first)} {cause}")
        return LedscopeError(f"It is not a capture in a known format. {supported_formats()}")


def open_text(text: Text, options: ReadOptions) -> Source:
    """Return the reader for a text, by the first line that fits a signature, else by a hint."""
    preamble, binary_lines = _Preamble(), 0
    hints = [(index, each.hint) for index, each in enumerate(FORMATS) if each.hint]
    hinted: Counter[int] = Counter()
    for number, whole in islice(text.lines(), MAX_LEADING_LINES):
        line = whole[:MAX_HEADER_CHARS]
        stripped = line.strip().lstrip('"')
        binary_lines += "\0" in line
        if binary_lines > MAX_BINARY_LINES:
            break
        hinted.update(index for index, hint in hints if hint(stripped[:MAX_SIGNATURE_CHARS]))
        if hinted and max(hinted.values()) >= MAX_HINTS:
            break
        if preamble.skips(stripped):
            continue
        if source := _open_at_line(text, number, line, preamble, options):
            return source
        if not OTHER_TRACE_EVENT.search(stripped[:200]):
            preamble.add_title(number, line)
    for index in sorted(hinted):
        with suppress(OtherFormatError):
            return FORMATS[index].open(text, options)
    raise preamble.error()


def _open_at_line(
    text: Text, number: int, line: str, preamble: _Preamble, options: ReadOptions
) -> Source | None:
    """Return the reader for the format that has this line as traffic or as its header, if any."""
    start = line[:MAX_SIGNATURE_CHARS]
    for each in FORMATS:
        if each.line and each.line(start):
            text.recognised_at = number
            return each.open(text, options)
    if header := preamble.header(number, line):
        for each in FORMATS:
            if each.header and each.header(header):
                return each.open(text, header, options)
    return None
