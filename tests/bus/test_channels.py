import re
import zipfile

import numpy as np
import pytest

import ledscope
from ledscope import LedscopeError
from tests.support import formats
from tests.support.corpus import as_options, needs_corpus, sigrok_captures
from tests.support.run import lines_of
from tests.support.traffic import RATE, samples
from tools.waveform import write_sr

UNNAMED = [f"D{n}" for n in range(8)]


def expected(text):
    return [line.partition(" ")[2] for line in text.split("|")]


def rewired(levels, positions):
    """With a free-running clock on D0."""
    moved = sum((levels >> n & 1) << position for n, position in enumerate(positions))
    return (moved | np.arange(len(levels)) // 61 & 1).astype(np.uint8)


@pytest.mark.parametrize(
    "names",
    [("scl", "sda"), ("I2C1_SCL", "I2C1_SDA"), ("PB6/SCL", "PB7/SDA"), ("SDA", "SCL"), ("a", "a")],
)
def test_i2c_by_name_or_despite_it(tmp_path, names):
    assert lines_of(write_sr(tmp_path / "a.sr", [samples(formats.I2C)], RATE, names)) == expected(
        formats.I2C
    )


def test_i2c_from_the_signals(tmp_path):
    path = write_sr(tmp_path / "a.sr", [rewired(samples(formats.I2C), [6, 3])], RATE, UNNAMED)
    assert "SCL = D6, SDA = D3 (from the signals)" in ledscope.replay(path).run().notices[0]


@pytest.mark.parametrize("mode", range(4))
@pytest.mark.parametrize("active_high", [False, True])
def test_spi_from_the_signals(tmp_path, mode, active_high):
    levels = samples(formats.SPI, mode=mode) ^ 8 * active_high
    assert lines_of(
        write_sr(tmp_path / "a.sr", [rewired(levels, [5, 2, 7, 1])], RATE, UNNAMED)
    ) == expected(formats.SPI)


def test_chip_selects_keep_the_numbers_in_their_names(tmp_path):
    path = write_sr(
        tmp_path / "a.sr", [samples("S 00 01|S2 00 03")], RATE, ["SCK", "MOSI", "x", "CS3", "CS1"]
    )
    assert lines_of(path) == ["S3 00 01", "S 00 03"]


def test_two_buses_ask_and_flags_answer(tmp_path):
    levels = np.pad(samples(formats.I2C), (0, 2100), "edge")
    path = write_sr(tmp_path / "a.sr", [levels | np.roll(levels, 2100) << 4], RATE, UNNAMED)
    with pytest.raises(
        LedscopeError, match=r"D7 \(7\)\. Pass --scl D0 --sda D1; or --scl D4 --sda D5"
    ):
        lines_of(path)
    assert lines_of(path, scl="d4", sda="5") == expected(formats.I2C)
    with pytest.raises(LedscopeError, match=r"no channel 'CLK'. Its channels are D0"):
        lines_of(path, scl="CLK", sda="5")


def test_spi_that_passes_for_i2c_asks(tmp_path):
    idle, levels = [5] * 8, []
    for frame in ([0x00, 0x01], [0x1F, 0xC4, 0xE9, 0x88, 0x06], [0x00, 0x01]):
        bits = np.unpackbits(np.array(frame, np.uint8))
        # Mode 3, with MOSI low between frames: its last fall comes while the clock is high.
        levels += [*idle, 1, *(2 * bit + clock for bit in bits for clock in (0, 1)), 1]
    path = write_sr(
        tmp_path / "a.sr", [np.repeat(levels + idle, 6).astype(np.uint8)], RATE, UNNAMED
    )
    with pytest.raises(LedscopeError, match="--sck D0 --mosi D1 --cs D2; or --scl D0 --sda D1"):
        lines_of(path)


def test_a_shutdown_pin_is_read(tmp_path):
    levels = samples(formats.I2C)
    levels[: int(0.0065 * RATE)] |= 4
    path = write_sr(tmp_path / "a.sr", [levels], RATE, ["SCL", "SDA", "LED_SDB"])
    assert [ledscope.state(path, at=at)[0].output(1).average for at in ("6.4ms", "6.6ms")] == [
        0.5,
        0,
    ]


@needs_corpus
def test_real_i2c_captures_decode_alike_without_their_names(tmp_path):
    cases, alike = [case.values for case in sigrok_captures("i2c")], 0
    for path, decoder in cases:
        with (
            zipfile.ZipFile(path) as old,
            zipfile.ZipFile(tmp_path / "a.sr", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
        ):
            for name in old.namelist():
                data = old.read(name)
                if name == "metadata":
                    data = re.sub(
                        r"(?m)^probe(\d+) ?=.*",
                        lambda m: f"probe{m[1]}=D{int(m[1]) - 1}",
                        data.decode(),
                    )
                new.writestr(name, data)
        try:
            found = lines_of(tmp_path / "a.sr")
        except LedscopeError as error:
            assert "--scl" in str(error)
        else:
            assert found == lines_of(path, **as_options(decoder))
            alike += 1
    assert alike >= 0.9 * len(cases)


def test_the_same_wires_in_two_scopes_are_one_bus(tmp_path):
    path = formats.write(formats.vcd, formats.I2C, tmp_path)
    twins = "$scope module dut $end $var wire 1 a0 scl $end $var wire 1 a1 sda $end $upscope $end"
    text = re.sub(r"(?m)^([0z])([01])$", r"\1\2 \1a\2", path.read_text())
    path.write_text(text.replace("$upscope", twins + " $upscope", 1))
    assert lines_of(path) == expected(formats.I2C)
