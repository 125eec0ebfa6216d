"""Tells a text's format from the first line that is like any. Readers are imported when needed."""

from __future__ import annotations

import re
from importlib import import_module
from itertools import islice

from ledscope.bus.sources import Source
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers import buslog
from ledscope.readers.common.pasted import bare
from ledscope.readers.common.tables import BY_SIGROK, Header, as_header, column_key, time_unit
from ledscope.readers.common.text import Text, bad_line, quoted

MOST_TITLE_LINES = 200  # above a table
MOST_BINARY_LINES = 50
MOST_LEADING_LINES = 100_000
LONGEST_HEADER = 1 << 16
LONGEST_SIGNATURE = 1000
FORMATS = (
    "ledscope reads sigrok, Saleae, DSView and Kingst files and exports, VCD, CSV, Linux kernel "
    "traces, Zephyr and ESPHome logs, i2cset scripts and bus logs; and raw samples, with "
    "--sample-rate."
)
LOG_BYTES = re.compile(r"(?:0x)?[0-9a-f]{1,2}\b[0-9a-fx!/\s]*", re.I)
I2C_TOOLS = r"\bi2c(?:set|get|transfer) +(?:-\w+ +){0,5}(?:[$\d\"]|i2c-)"
HINTS = {  # prose has such lines too, so they count only if no other form follows
    "bus log": re.compile(
        rf"^(?:(?:{buslog.TIME})\s+)?(?:W|R|SDB|S\d*)\s+(?:0x)?[0-9a-f]{{1,2}}\b", re.I
    ),
    "command": re.compile(rf"^(?!#).*{I2C_TOOLS}"),
    "prompt": re.compile(rf"^# (?:sudo )?{I2C_TOOLS}"),
}
PASTED = [  # a line of the form; the module and the class that read it
    (r"^\d+-\d+\s+(?:I\S{1,3}C|SPI): ", "sigrok.annotations", "PulseViewExport"),
    (
        r"(?:Address|Data) (?:write|read): *\w\w\b|\bspi-\d+: [0-9A-F]{2}\b"
        r"|SPI: MOSI (?:data|transfers?):",
        "sigrok.annotations",
        "SigrokText",
    ),
    (
        r"Setup (?:Write|Read) to ?\[|Decoded Protocol Result"
        r"|^\"?-?\d[\d.,]*\"?[,;\t].{1,40}[,;\t] ?\"?MOSI: |^MOSI: (?:0x|')",
        "saleae.decoded",
        "DecodedProtocols",
    ),
    (r"I2C msg: .*addr=", "logs.zephyr", "ZephyrLog"),
    (r"(?:\[i2c[^\]]*\]:? *|^)0x[0-9a-f]{2} [TR]X\b", "logs.esphome", "EsphomeLog"),
]


def open_text(text: Text, options: ReadOptions) -> Source:
    remarks: list[str] = []
    titles: list[tuple[int, str]] = []
    binary = 0
    hints: set[str] = set()
    for number, whole in islice(text.lines(), MOST_LEADING_LINES):
        line = whole[:LONGEST_HEADER]
        plain = line.strip().lstrip('"')
        binary += "\0" in line
        if binary > MOST_BINARY_LINES:
            break
        hints |= {name for name, hint in HINTS.items() if hint.search(plain[:LONGEST_SIGNATURE])}
        if not plain.strip(',;\t"') or plain.startswith("#"):
            continue
        if plain.startswith(";") and not re.search(
            r";\s*(?:time ?[\[(]s|packet id|type;)", plain, re.I
        ):
            remarks.append(plain)
        elif source := _log(text, number, line[:LONGEST_SIGNATURE], options) or (
            len(titles) < MOST_TITLE_LINES
            and _table(text, as_header(number, line), titles, "\n".join(remarks), options)
        ):
            return source
        elif len(titles) < MOST_TITLE_LINES and not re.search(
            r"\[\d{3}\].* \d+\.\d+: ",
            plain[:200],  # another kind of trace event
        ):
            titles.append((number, line))
    if hints == {"bus log"}:
        return buslog.BusLog(text)
    if hints:
        from ledscope.readers.logs.i2c_tools import I2cTools

        return I2cTools(text, options, prompted="command" not in hints)
    raise _unknown(titles)


def _unknown(titles: list[tuple[int, str]]) -> LedscopeError:
    if not titles:
        return LedscopeError(f"It holds only comments or blank lines. {FORMATS}")
    number, first = titles[0][0], titles[0][1].strip()
    if re.match(r"(?:[\d.,]+\s+)?(?:[WRS]|SDB)\b", first):
        return bad_line(
            number, f"{quoted(first)} is not a bus log line. A time needs a decimal point."
        )
    return LedscopeError(f"It is not a capture in a known format. {FORMATS}")


def _log(text: Text, number: int, line: str, options: ReadOptions) -> Source | None:
    statement = buslog.LINE.fullmatch(buslog.statement(line))
    if statement and LOG_BYTES.fullmatch(statement[3] or ""):
        return buslog.BusLog(text)
    if re.match(r"\s*\$(?:date|version|timescale|comment|scope|var)\b", line, re.I):
        from ledscope.readers.vcd.dump import Vcd

        return Vcd(text)
    if re.search(
        r"\b(?:(?:i2c|smbus)_(?:write|read|reply|result)|spi_\w{1,20}): +(?:i2c-|spi)\d", line
    ):
        from ledscope.readers.logs.kernel_trace import KernelTrace

        return KernelTrace(text, number, options)
    for signature, module, name in PASTED:
        if re.search(signature, bare(line), re.I):
            source: Source = getattr(import_module(f"ledscope.readers.{module}"), name)(
                text, options
            )
            return source
    return None


def _table(
    text: Text, header: Header, titles: list[tuple[int, str]], remarks: str, options: ReadOptions
) -> Source | None:
    keys = {column_key(title) for title in header.titles}
    if keys >= {"packetid", "address", "read/write"} and not keys & {"ack", "ack/nak"}:
        from ledscope.readers.kingst import KingstExport

        return KingstExport(text, header, options)
    if "packetid" in keys and keys & {"address", "mosi", "miso"}:
        from ledscope.readers.saleae.analyzer import SaleaeAnalyzerExport

        return SaleaeAnalyzerExport(text, header, options)
    if "type" in keys and keys & {"name", "starttime", "address", "mosi"}:
        from ledscope.readers.saleae.table import SaleaeTable

        return SaleaeTable(text, header, options)
    if keys >= {"id", "time[ns]"}:
        from ledscope.readers.sigrok.annotations import DsviewExport

        return DsviewExport(text, header, options)
    if len(header.titles) < 2 or any(
        re.match(r"\d+[-:/.]\d", key) for key in keys if "time" in keys
    ):
        return None  # a title, such as Time,14:05
    return _channels(text, header, titles, remarks, options)


def _channels(
    text: Text, header: Header, titles: list[tuple[int, str]], remarks: str, options: ReadOptions
) -> Source | None:
    """A table with a column a channel."""
    keys = [column_key(title) for title in header.titles]
    # sigrok's header may be absent, or hold the channel names that its comments list.
    by_sigrok = "logic" in keys or (
        BY_SIGROK.search(remarks)
        and all(
            re.fullmatch(r"[-+.0-9e]+|[a-z]*seconds|samples|time", key)
            or (key and key in column_key(remarks))
            for key in keys
        )
    )
    timed = {"time[s]", "time(s)", "time"} & {*keys} or time_unit(keys[0]) is not None
    if not (by_sigrok or timed or keys[0] in ("s", "sequence")):
        return None
    from ledscope.readers.csv import volts
    from ledscope.readers.csv.levels import LevelCsv

    if volts.is_units_row(header.titles):  # the names are in the line above, if anywhere
        above = as_header(*titles[-1]) if titles else header
        return volts.VoltsCsv(text, above if len(above.titles) >= len(keys) else header, options)
    if not by_sigrok and not timed:
        return None
    if not by_sigrok and (options.threshold is not None or volts.holds_volts(text, header)):
        return volts.VoltsCsv(text, header, options)
    return LevelCsv(text, header, remarks, options)
