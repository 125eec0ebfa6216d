"""Our bytes against those of the real sigrok-cli."""

from itertools import pairwise

import numpy as np
import pytest

import ledscope
from tests.support.corpus import CORPUS, as_options, needs_corpus, sigrok_captures
from tests.support.run import lines_of, sigrok
from tests.support.traffic import RATE, samples
from tools.waveform import I2C_CHANNELS, write_sr

pytestmark = pytest.mark.usefixtures("sigrok_cli")
I2C_BYTES = "i2c=address-read:address-write:data-read:data-write"
SIGROK_DROPS_WORDS = ("spi_atmega32__spi_atmega32_01", "spi_atmega32__spi_atmega32_11")


def theirs(path, decoder, classes):
    words = [line.split()[-1] for line in sigrok(path, decoder, "-A", classes).splitlines()]
    return b"".join(
        bytes.fromhex(word.zfill(4) if "wordsize=16" in decoder else word)
        for word in words
        if word not in ("Read", "Write")
    )


@pytest.mark.parametrize(("path", "decoder"), sigrok_captures())
def test_the_same_bytes(path, decoder):
    transfers = [t for t in ledscope.transfers(path, **as_options(decoder)) if hasattr(t, "data")]
    if decoder.startswith("i2c"):
        assert b"".join(bytes([t.target]) + t.data for t in transfers) == theirs(
            path, decoder, I2C_BYTES
        )
    elif path.stem not in SIGROK_DROPS_WORDS:
        assert b"".join(t.data for t in transfers) == theirs(path, decoder, "spi=mosi-data")
        assert b"".join(t.miso for t in transfers if "miso" in decoder) == theirs(
            path, decoder, "spi=miso-data"
        )


@needs_corpus
@pytest.mark.parametrize(("name", "mode"), [*zip(SIGROK_DROPS_WORDS, (1, 3), strict=True)])
def test_sigrok_drops_a_word_whose_last_clock_shares_a_sample_with_cs(name, mode):
    """The firmware sends a counter, so a decoder that loses nothing sees every step."""

    def gaps(data):
        return sum((b - a) % 256 != 1 for a, b in pairwise(data))

    path, decoder = (
        CORPUS / "sigrok" / f"{name}.sr",
        f"spi:clk=2:mosi=1:cs=0:cpol={mode >> 1}:cpha=1",
    )
    assert gaps(b"".join(t.data for t in ledscope.transfers(path, **as_options(decoder)))) == 0
    assert gaps(theirs(path, decoder, "spi=mosi-data")) > 1000


def test_sigrok_misses_a_stop_and_start_inside_an_address(tmp_path):
    """By the I2C specification a START resets every target, wherever it comes."""
    abandoned = samples("W 50 00")[: 56 + 40 * 3]
    stop = np.repeat(np.array([0, 1], np.uint8), 20)
    path = write_sr(tmp_path / "a.sr", [abandoned, stop, samples("W 3C 25 00")], RATE, I2C_CHANNELS)
    assert lines_of(path) == ["W 3C 25 00"]
    assert theirs(path, "i2c", I2C_BYTES)[0] == 0b1010011  # three bits, the STOP's clock, and on
