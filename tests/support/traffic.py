"""Traffic for tests: parsed from text, drawn as waveforms, or made up by Hypothesis."""

import io

import numpy as np
from hypothesis import strategies as st

import ledscope
from ledscope.core.chip import find_chip
from ledscope.core.transfer import Transfer
from ledscope.readers.buslog import BusLog
from ledscope.readers.common.text import Text
from tools.waveform import I2C_CHANNELS, SPI_CHANNELS, draw, write_sr

RATE = 4_000_000
FIVE = ["IS31FL3208A", "IS32FL3236A", "IS31FL3238", "IS32FL3240", "IS32FL3265B"]


def chip(name):
    return find_chip(ledscope.chips(), name)


def parse(text):
    data = text.replace("|", "\n").encode()
    return list(BusLog(Text(io.BytesIO(data), len(data))).items())


def samples(text, rate=RATE, clock=None, mode=0):
    transfers = parse(text) if isinstance(text, str) else text
    clock = clock or (500_000 if transfers[0].bus == "spi" else 100_000)
    return np.concatenate(list(draw(transfers, rate, clock, mode, tail=100)))


def save_sr(path, text, rate=RATE, channels=None, **drawing):
    on_spi = parse(text)[0].bus == "spi"
    channels = channels or (SPI_CHANNELS if on_spi else I2C_CHANNELS)
    return write_sr(path, [samples(text, rate, **drawing)], rate, channels)


def bursts(part):
    """Lists of writes to one chip, weighted towards what makes it do something."""
    special = [block.first for block in part.blocks]
    starts = st.one_of(st.sampled_from(special), st.integers(0, 0x7F))
    values = st.lists(
        st.one_of(st.sampled_from([0, 1, 0x10, 0xAE]), st.integers(0, 255)), min_size=1, max_size=40
    )
    kind, target = ("S", 1) if part.bus == "spi" else ("W", part.addresses[0])
    write = st.builds(
        lambda start, data: Transfer(kind, target, bytes([start, *data])), starts, values
    )
    return st.lists(write, min_size=1, max_size=12)
