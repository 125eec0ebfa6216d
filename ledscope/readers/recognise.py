"""Tells a capture's format from its content. Readers are imported only when needed."""

from __future__ import annotations

import io
import re
import shutil
import sys
import tempfile
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from ledscope.bus.sources import Source
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers import buslog
from ledscope.readers.plumbing.tables import BY_SIGROK, as_header, column_key
from ledscope.readers.plumbing.text import Text, bad_line, quoted

MOST_TITLE_LINES = 50
MOST_LEADING_LINES = 100_000
FORMATS = (
    "ledscope reads sigrok .sr, Saleae .sal and exports, DSView .dsl, VCD, CSV, Linux kernel "
    "traces and bus logs."
)
OTHER_FILES = {
    b"\x1f\x8b": "It is compressed with gzip. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "It is a spreadsheet. Save it as CSV.",
}


def open_source(name: str, options: ReadOptions, resources: ExitStack) -> Source:
    """`name` is a path, or - for standard input."""
    path = Path(name)
    if name != "-" and path.is_dir():
        return _binary_export(path)
    stream = sys.stdin.buffer if name == "-" else resources.enter_context(path.open("rb"))
    if not isinstance(stream, io.BufferedReader):
        stream = io.BufferedReader(stream)
    is_file = name != "-" and path.is_file()
    start = stream.peek(8)[:8]
    if not start:
        raise LedscopeError("It is empty. Capture or export it again.")
    if start.startswith(b"<SALEAE>"):
        return _binary_export(path)
    if start.startswith(b"PK"):
        if not is_file:  # a zip's index is at its end
            path = Path(resources.enter_context(tempfile.TemporaryDirectory())) / "capture"
            with path.open("wb") as copy:
                shutil.copyfileobj(stream, copy)
        return _from_zip(path)
    for magic, cure in OTHER_FILES.items():
        if start.startswith(magic):
            raise LedscopeError(cure)
    if path.suffix.lower() == ".logicdata":
        raise LedscopeError("It is a Logic 1 capture. Export its raw data as CSV or VCD.")
    return _from_text(Text(stream, path.stat().st_size if is_file else None), options)


def _binary_export(path: Path) -> Source:
    from ledscope.readers.saleae.binary import SaleaeBinary

    return SaleaeBinary(path)


def _from_zip(path: Path) -> Source:
    from ledscope.readers.plumbing.archive import Archive, cut_short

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


def _from_text(text: Text, options: ReadOptions) -> Source:
    remarks: list[str] = []
    titles: list[tuple[int, str]] = []
    for number, line in islice(text.lines(), MOST_LEADING_LINES):
        bare = line.strip().lstrip('"')
        if "\0" in line or len(titles) > MOST_TITLE_LINES:
            break
        if not bare.strip(',;\t"') or bare.startswith("#"):
            continue
        if bare.startswith(";") and not re.search(
            r";\s*(?:time ?[\[(]s|packet id|type;)", bare, re.I
        ):
            remarks.append(bare)
        elif source := _begun_by(text, number, line, "\n".join(remarks), options):
            return source
        elif not re.search(r"\[\d{3}\].* \d+\.\d+: ", bare[:200]):  # another kind of trace event
            titles.append((number, bare))
    else:
        if not titles:
            raise LedscopeError(f"It holds only comments or blank lines. {FORMATS}")
    if titles and re.match(r"(?:[\d.,]+\s+)?(?:[WRS]|SDB)\b", titles[0][1]):
        raise bad_line(
            titles[0][0],
            f"{quoted(titles[0][1])} is not a bus log line. A time needs a decimal point.",
        )
    raise LedscopeError(f"It is not a capture in a known format. {FORMATS}")


def _begun_by(
    text: Text, number: int, line: str, remarks: str, options: ReadOptions
) -> Source | None:
    statement = buslog.LINE.fullmatch(buslog.statement(line))
    if statement and re.match(r"(?:0x)?[0-9a-f]{1,2}\b", statement[3] or "", re.I):
        return buslog.BusLog(text)
    if re.match(r"\s*\$(?:date|version|timescale|comment|scope|var)\b", line, re.I):
        from ledscope.readers.vcd import Vcd

        return Vcd(text)
    if re.search(r"\b(?:(?:i2c|smbus)_(?:write|read|reply|result)|spi_\w{1,20}): ", line):
        from ledscope.readers.kernel_trace import KernelTrace

        return KernelTrace(text, number, options)
    header = as_header(number, line)
    keys = {column_key(title) for title in header.titles}
    if "packetid" in keys and keys & {"address", "mosi", "miso"}:
        from ledscope.readers.saleae.analyzer import SaleaeAnalyzerExport

        return SaleaeAnalyzerExport(text, header, options)
    if "type" in keys and keys & {"name", "starttime", "address", "mosi"}:
        from ledscope.readers.saleae.table import SaleaeTable

        return SaleaeTable(text, header, options)
    # sigrok's header may be absent, or hold the channel names that its comments list.
    by_sigrok = BY_SIGROK.search(remarks) and all(
        re.fullmatch(r"[-+.0-9e]+|[a-z]*seconds|samples", key)
        or (key and key in column_key(remarks))
        for key in keys
    )
    is_title = any(re.match(r"\d+[-:/.]\d", key) for key in keys)  # such as Time,14:05
    timed = keys & {"time[s]", "time(s)", "time"} and not is_title
    if len(header.titles) > 1 and (timed or "logic" in keys or by_sigrok):
        from ledscope.readers.level_csv import LevelCsv

        return LevelCsv(text, header, remarks)
    return None
