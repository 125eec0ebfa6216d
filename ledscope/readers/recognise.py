"""Opens a capture, and finds its format by trying the signatures of `formats` on its content."""

from __future__ import annotations

import io
import re
import shutil
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from ledscope.bus.sources import Source
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers.common.file import InputFile
from ledscope.readers.common.live import LiveStream
from ledscope.readers.common.tables import Header, as_header
from ledscope.readers.common.text import OtherFormatError, Text, bad_line, encoding_of, quoted
from ledscope.readers.formats import FORMATS, RAW_SAMPLES, SALEAE_BINARY, supported_formats
from ledscope.readers.sigrok.analog_text import refuse_analog_text

PEEK_BYTES = 4096  # enough to tell text from samples
MIN_SAMPLE_BYTES = 256  # in fewer, a repeating pattern may be chance
MAX_SAMPLE_VALUES = 10  # of bytes; a text has more, but a fast clock has no long runs
# These bound the work on a file that is no capture.
MAX_LEADING_LINES = 100_000
MAX_TITLE_LINES = 200  # above a table
MAX_BINARY_LINES = 50
MAX_HINTS = 1000  # so many lines of one format are as good as its signature
MAX_HEADER_CHARS = 1 << 16
MAX_SIGNATURE_CHARS = 1000

UNSUPPORTED_MAGIC = {
    b"\x1f\x8b": "It is compressed with gzip. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "It is a spreadsheet. Save it as CSV.",
}
SEMICOLON_HEADER = re.compile(r";\s*(?:time ?[\[(]s|packet id|type;)", re.I)  # not a comment
OTHER_TRACE_EVENT = re.compile(r"\[\d{3}\].* \d+\.\d+: ")


def open_source(name: str, options: ReadOptions, resources: ExitStack) -> Source:
    """Return the reader for a path, or for standard input if `name` is "-".

    Whatever must be closed afterwards goes into `resources`.
    """
    path = Path(name)
    empty: Any = io.BytesIO()
    if name != "-" and path.is_dir():
        return SALEAE_BINARY.open(InputFile(path, empty, None), options)
    is_file = name != "-" and path.is_file()
    stream: Any = sys.stdin.buffer if name == "-" else resources.enter_context(path.open("rb"))
    if not is_file:
        stream = resources.enter_context(io.BufferedReader(LiveStream(stream)))
    file = InputFile(path, stream, path.stat().st_size if is_file else None)
    start = stream.peek(PEEK_BYTES)[:PEEK_BYTES]
    if not start:
        raise LedscopeError("It is empty. Capture or export it again.")
    if options.sample_bytes:
        return RAW_SAMPLES.open(file, options)
    if start.startswith(b"PK"):
        return _open_zip(file, resources)
    return _open_binary(file, start, options) or open_text(Text(stream, file.size), options)


def _open_binary(file: InputFile, start: bytes, options: ReadOptions) -> Source | None:
    """Return the reader for a binary file that begins with `start`, or None if it may be text."""
    for each in FORMATS:
        if each.magic and start.startswith(each.magic):
            return each.open(file, options)
    for magic, cure in UNSUPPORTED_MAGIC.items():
        if start.startswith(magic):
            raise LedscopeError(cure)
    if file.path.suffix.lower() == ".logicdata":
        raise LedscopeError("It is a Logic 1 capture. Export its raw data as CSV or VCD.")
    if options.sample_rate and _are_samples(start):
        return RAW_SAMPLES.open(file, options)
    if options.sample_rate:  # the text may come before any sample
        refuse_analog_text(start)
    has_few_values = len(start) >= MIN_SAMPLE_BYTES and len(set(start)) <= 4
    if has_few_values and not start.isspace() and _are_samples(start):
        raise LedscopeError("It is no text. If it is raw samples, pass --sample-rate.")
    return None


def _are_samples(start: bytes) -> bool:
    """Return whether the bytes come in long runs or few values, or hold many that no text has."""
    repeats = sum(a == b for a, b in zip(start, start[2:], strict=False))
    is_monotonous = repeats > 0.8 * len(start) or len(set(start)) <= MAX_SAMPLE_VALUES
    if (
        len(start) >= MIN_SAMPLE_BYTES
        and is_monotonous
        and b"\n" not in start.strip(b"\n")[:MIN_SAMPLE_BYTES]
    ):
        return True
    text = start.decode(encoding_of(start), "replace")
    odd = sum(each == "\ufffd" or (each < " " and each not in "\t\n\r\x1b") for each in text)
    return odd > len(text) / 8


def _open_zip(file: InputFile, resources: ExitStack) -> Source:
    """Return the reader for a zip, by the members that it has."""
    from ledscope.readers.common.archive import Archive, cut_short

    path = file.path
    if file.size is None:  # a zip's index is at its end, so a stream is saved first
        path = Path(resources.enter_context(tempfile.TemporaryDirectory())) / "capture"
        with path.open("wb") as copy:
            shutil.copyfileobj(file.stream, copy)
    archive = Archive(path)
    for each in FORMATS:
        if each.zip_member in archive.members and (each.reads_cut_zip or not archive.is_cut):
            return each.open(archive)
    if archive.is_cut:
        raise cut_short()
    cure = "Save it as CSV." if "xl/workbook.xml" in archive.members else "Unpack it first."
    raise LedscopeError(f"It is a zip, but not a capture. {cure} {supported_formats()}")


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
