"""Tells a capture's format from its content. Readers are imported only when needed."""

from __future__ import annotations

import io
import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ledscope.bus.sources import Source
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers.common.live import LiveStream
from ledscope.readers.common.text import Text, encoding_of
from ledscope.readers.recognise_text import FORMATS, open_text

GLANCE = 4096  # bytes
OTHER_FILES = {
    b"\x1f\x8b": "It is compressed with gzip. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "It is a spreadsheet. Save it as CSV.",
}


def open_source(name: str, options: ReadOptions, resources: ExitStack) -> Source:
    """`name` is a path, or - for standard input."""
    path = Path(name)
    if name != "-" and path.is_dir():
        return _binary_export(path)
    is_file = name != "-" and path.is_file()
    stream: io.BufferedReader | Any = (
        sys.stdin.buffer if name == "-" else resources.enter_context(path.open("rb"))
    )
    if not is_file:
        stream = resources.enter_context(io.BufferedReader(LiveStream(stream)))
    size = path.stat().st_size if is_file else None
    start = stream.peek(GLANCE)[:GLANCE]
    if not start:
        raise LedscopeError("It is empty. Capture or export it again.")
    return _by_start(start, stream, path, size, options, resources)


def _by_start(
    start: bytes,
    stream: io.BufferedReader,
    path: Path,
    size: int | None,
    options: ReadOptions,
    resources: ExitStack,
) -> Source:
    if options.sample_bytes or start.startswith(b"META samplerate:"):
        return _raw_samples(stream, size, options)
    if start.startswith(b"<SALEAE>"):
        return _binary_export(path)
    if start.startswith(b"PK"):
        if size is None:  # a zip's index is at its end
            path = Path(resources.enter_context(tempfile.TemporaryDirectory())) / "capture"
            with path.open("wb") as copy:
                shutil.copyfileobj(stream, copy)
        return _from_zip(path)
    for magic, cure in OTHER_FILES.items():
        if start.startswith(magic):
            raise LedscopeError(cure)
    if path.suffix.lower() == ".logicdata":
        raise LedscopeError("It is a Logic 1 capture. Export its raw data as CSV or VCD.")
    if options.sample_rate and _are_samples(start):
        return _raw_samples(stream, size, options)
    if len(start) >= 256 and len(set(start)) <= 4 and not start.isspace() and _are_samples(start):
        raise LedscopeError("It is no text. If it is raw samples, pass --sample-rate.")
    return open_text(Text(stream, size), options)


def _are_samples(start: bytes) -> bool:
    """Samples may be any bytes, but few different ones, in long runs, or no text has them."""
    repeats = sum(a == b for a, b in zip(start, start[2:], strict=False))
    if len(start) >= 256 and repeats > 0.8 * len(start) and b"\n" not in start.strip(b"\n")[:256]:
        return True
    text = start.decode(encoding_of(start), "replace")
    odd = sum(each == "\ufffd" or (each < " " and each not in "\t\n\r\x1b") for each in text)
    return odd > len(text) / 8


def _raw_samples(stream: io.BufferedReader, size: int | None, options: ReadOptions) -> Source:
    from ledscope.readers.sigrok.raw import RawSamples

    return RawSamples(stream, size, options)


def _binary_export(path: Path) -> Source:
    from ledscope.readers.saleae.binary import SaleaeBinary

    return SaleaeBinary(path)


def _from_zip(path: Path) -> Source:
    from ledscope.readers.common.archive import Archive, cut_short

    archive = Archive(path)
    if "metadata" in archive.members:
        from ledscope.readers.sigrok.session import SigrokSession

        return SigrokSession(archive)
    if archive.is_cut:
        raise cut_short()
    if "meta.json" in archive.members:
        from ledscope.readers.saleae.capture import SaleaeCapture

        return SaleaeCapture(archive)
    if "header" in archive.members:
        from ledscope.readers.dsview import DsviewCapture

        return DsviewCapture(archive)
    cure = "Save it as CSV." if "xl/workbook.xml" in archive.members else "Unpack it first."
    raise LedscopeError(f"It is a zip, but not a capture. {cure} {FORMATS}")
