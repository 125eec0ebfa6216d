"""Opens a capture, and finds its format by trying the signatures of `formats` on its content."""

from __future__ import annotations

import io
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ledscope.bus.sources import Source
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers.common.file import InputFile
from ledscope.readers.common.live import LiveStream
from ledscope.readers.common.text import Text, encoding_of
from ledscope.readers.formats import FORMATS, RAW_SAMPLES, SALEAE_BINARY, supported_formats
from ledscope.readers.sigrok.analog_text import refuse_analog_text

PEEK_BYTES = 4096  # enough to tell text from samples
MIN_SAMPLE_BYTES = 256  # in fewer, a repeating pattern may be chance
MAX_SAMPLE_VALUES = 10  # of bytes; a text has more, but a fast clock has no long runs

UNSUPPORTED_MAGIC = {
    b"\x1f\x8b": "It is compressed with gzip. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "It is a spreadsheet. Save it as CSV.",
}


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
    if binary := _open_binary(file, start, options):
        return binary
    from ledscope.readers.recognise_text import open_text

    return open_text(Text(stream, file.size), options)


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
        import shutil
        import tempfile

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
