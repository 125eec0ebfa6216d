"""The public captures, which are not in the repository."""

import csv
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CAPTURES = ROOT / "captures"
CORPUS = Path(os.environ.get("LEDSCOPE_CORPUS") or "/nonexistent")
needs_corpus = pytest.mark.skipif(
    not os.environ.get("LEDSCOPE_CORPUS"), reason="LEDSCOPE_CORPUS is not set"
)


def sigrok_captures(bus=""):
    """Each .sr with the `sigrok-cli -P` argument that decodes it."""
    if not os.environ.get("LEDSCOPE_CORPUS"):
        return [pytest.param(None, None, marks=needs_corpus)]
    with (CORPUS / "SOURCES.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return [
        pytest.param(CORPUS / row["file"], row["sigrok_decoder"], id=Path(row["file"]).stem)
        for row in rows
        if row["file"].endswith(".sr") and row["sigrok_decoder"].startswith(bus)
    ]


def as_options(decoder):
    """The same settings, as ledscope takes them."""
    bus, *pairs = decoder.split(":")
    given = dict(pair.split("=") for pair in pairs)
    if bus == "i2c":
        return given
    return {
        "sck": given["clk"],
        "mosi": given["mosi"],
        "miso": given.get("miso"),
        "cs": given.get("cs", ()),
        "spi_mode": 2 * int(given.get("cpol", 0)) + int(given.get("cpha", 0)),
        "cs_active_high": "cs_polarity" in given,
        "lsb_first": "bitorder" in given,
    }
