"""The one list of capture formats: how each is recognised, what reads it, and what it is called.

A reader is imported only when it is needed, since start-up is a large part of a short run.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from ledscope.bus.sources import Source
from ledscope.readers.common.text import unquoted

if TYPE_CHECKING:
    from ledscope.readers.common.tables import Header

I2C_COMMAND = r"\bi2c(?:set|get|transfer) +(?:-\w+ +){0,5}(?:[$\d\"]|i2c-)"
EXPORTS = "files and exports"


class Format(NamedTuple):
    """A reader and one signature. The kind of signature decides what the reader is called with."""

    reader: str  # the module under ledscope.readers, and the class or function in it
    listed_as: tuple[str, str] | None = None  # maker and noun in messages; once is enough
    magic: bytes | None = None  # the file's first bytes; reader(file, options)
    zip_member: str | None = None  # reader(archive)
    line: Callable[[str], object] | None = None  # true of some line; reader(text, options)
    header: Callable[[Header], object] | None = None  # reader(text, header, options)
    # As `line`, but prose has such lines too, so it counts only if the text shows no other format.
    hint: Callable[[str], object] | None = None
    reads_cut_zip: bool = False

    def open(self, *arguments: object) -> Source:
        """Import the reader and return what it makes of the arguments."""
        source: Source = _imported(self.reader)(*arguments)
        return source


@cache
def _imported(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"ledscope.readers.{module}"), name)


def _asks(path: str) -> Callable[[object], object]:
    """Return a test that a reader's module has."""
    return lambda given: _imported(path)(given)


def _has(pattern: str) -> Callable[[str], object]:
    """Return a test of whether a line has the pattern."""
    return lambda line: re.search(pattern, line)


def _pasted(pattern: str) -> Callable[[str], object]:
    """Return a test of whether a line has the pattern, in any case and inside any quotes."""
    return lambda line: re.search(pattern, unquoted(line), re.I)


def _columns(*groups: str, without: str = "") -> Callable[[Header], bool]:
    """Return a test of whether a header has a key of each group, and none of `without`."""

    def test(header: Header) -> bool:
        keys = set(header.keys)
        has_all = all(keys.intersection(group.split("|")) for group in groups)
        return has_all and keys.isdisjoint(without.split("|") if without else ())

    return test


# These two are also chosen by a flag or a folder, which is no signature.
RAW_SAMPLES = Format("sigrok.raw.RawSamples", magic=b"META samplerate:")
SALEAE_BINARY = Format("saleae.binary.SaleaeBinary", magic=b"<SALEAE>")

# Among signatures of one kind, the first that fits wins.
FORMATS = [
    RAW_SAMPLES,
    SALEAE_BINARY,
    Format(
        "sigrok.session.SigrokSession",
        ("sigrok", EXPORTS),
        zip_member="metadata",
        reads_cut_zip=True,
    ),
    Format("saleae.capture.SaleaeCapture", ("Saleae", EXPORTS), zip_member="meta.json"),
    Format("dsview.DsviewCapture", ("DSView", EXPORTS), zip_member="header"),
    Format(
        "kingst.KingstExport",
        ("Kingst", EXPORTS),
        header=_columns("packetid", "address", "read/write", without="ack|ack/nak"),
    ),
    Format(
        "saleae.analyzer.SaleaeAnalyzerExport", header=_columns("packetid", "address|mosi|miso")
    ),
    Format("saleae.table.SaleaeTable", header=_columns("type", "name|starttime|address|mosi")),
    Format("sigrok.annotations.DsviewExport", header=_columns("id", "time[ns]")),
    Format("sigrok.pulseview_table.PulseViewTable", header=_columns("value", "annrow|annclass")),
    Format("buslog.BusLog", line=_asks("buslog.is_statement")),
    Format(
        "vcd.dump.Vcd",
        ("", "VCD"),
        line=_has(r"(?i)^\s*\$(?:date|version|timescale|comment|scope|var)\b"),
    ),
    Format("csv.channels.open_csv", ("", "CSV"), header=_asks("csv.channels.has_channel_columns")),
    Format(
        "logs.kernel_trace.KernelTrace",
        ("Linux kernel", "traces"),
        line=_has(r"\b(?:(?:i2c|smbus)_(?:write|read|reply|result)|spi_\w{1,20}): +(?:i2c-|spi)\d"),
    ),
    Format("sigrok.annotations.PulseViewExport", line=_pasted(r"^\d+-\d+\s+(?:I\S{1,3}C|SPI): ")),
    Format(
        "sigrok.annotations.SigrokText",
        line=_pasted(
            r"(?:Address|Data) (?:write|read): *\w\w\b|\bspi-\d+: [0-9A-F]{2}\b"
            r"|SPI: MOSI (?:data|transfers?):"
        ),
    ),
    Format(
        "saleae.decoded.DecodedProtocols",
        line=_pasted(
            r"Setup (?:Write|Read) to ?\[|Decoded Protocol Result"
            r"|^\"?-?\d[\d.,]*\"?[,;\t].{1,40}[,;\t] ?\"?MOSI: |^MOSI: (?:0x|')"
        ),
    ),
    Format("logs.zephyr.ZephyrLog", ("Zephyr", "logs"), line=_pasted(r"I2C msg: .*addr=")),
    Format(
        "logs.esphome.EsphomeLog",
        ("ESPHome", "logs"),
        line=_pasted(r"(?:\[i2c[^\]]*\]:? *|^)0x[0-9a-f]{2} (?:[TR]X|BUS PROBE)\b"),
    ),
    Format(
        "logs.bus_pirate.BusPirate",
        ("Bus Pirate", "transcripts"),
        line=_pasted(
            r"\b(?:I2C|SPI)>[ >]*[\[{](?:$| ?\d)|I2C START BIT$|^(?:WRITE|TX): \w+ N?ACK\b"
        ),
    ),
    Format("logs.bus_pirate.BusPirate", hint=_has(r"^/?CS E(?:NABLED|nabled)$|^(?:I2C|SPI)>.*\[")),
    Format("logs.i2c_tools.I2cTools", ("i2cset", "scripts"), hint=_has(rf"^(?!#).*{I2C_COMMAND}")),
    Format("logs.i2c_tools.I2cToolsAsRoot", hint=_has(rf"^# (?:sudo )?{I2C_COMMAND}")),
    Format("buslog.BusLog", ("bus", "logs"), hint=_asks("buslog.looks_like_statement")),
    Format("csv.channels.open_numbers", hint=_asks("csv.scope_header.is_sample_row")),
]


def supported_formats() -> str:
    """Return the sentence that lists the formats. Neighbours with the same noun share it."""
    names = [each.listed_as for each in FORMATS if each.listed_as]
    phrases = [
        f"{_enumerated([maker for maker, _ in same])} {noun}".strip()
        for noun, same in groupby(names, key=itemgetter(1))
    ]
    return f"ledscope reads {_enumerated(phrases)}; and raw samples, with --sample-rate."


def _enumerated(words: list[str]) -> str:
    """Return "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
