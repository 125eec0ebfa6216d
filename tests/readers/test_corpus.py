"""Real files of Saleae, DSView and simulators, against what their sources say they hold."""

import numpy as np
import pytest

import ledscope
from ledscope.readers.capture import Capture
from tests.support.corpus import CORPUS, needs_corpus
from tests.support.run import lines_of

pytestmark = needs_corpus
FLASH_READ = "S 03 00 00 00" + " FF" * 16
HELLO = b"Hello Saleae BIG SPI Transfer Packet YUUUGE"


@pytest.mark.parametrize(
    ("name", "start", "count"),
    [
        ("other/amaranth_i2c.vcd", "W 28 68", 1),
        ("other/chronovu_la8_spiflash_read16.vcd", FLASH_READ, 4),
        ("other/chronovu_la16_spiflash_read16.vcd", FLASH_READ, None),
        ("other/wellen_aldec_spi_write.vcd", "S 80 CC", None),
        ("other/dsview_demo_eeprom.dsl", "W 1A 11 00", None),
        ("other/dsview_demo_spi.dsl", "S 81 01 00", None),
        ("other/dsview_protocol_demo.dsl", "S 00 11 00 00 79", None),
        ("other/wuxx_spi.dsl", "S 02 00 00 02 00", None),
        ("saleae/sal_v1_i2c_mdfu.sal", "W 55", 50),
        ("saleae/sal_v1_i2c_small.sal", "R 08", 9),
        ("saleae/sal_v1_spi_nrf24.sal", "S FF", None),
        ("saleae/sal_v2_spi.sal", "S ", None),
        ("wild/izh20_touch.sal", "R 5D 2F 00 04 03 C8 08 12", 106),
        ("wild/kostia_6.sal", "S ", 731),
        ("wild/spibug_1.sal", "S ", 37),
        ("wild/pioneer_logic1_decoded.csv", "S 05 11 14 01 2B 00", 4),
        ("saleae/table_i2c_arduino.csv", "W 08 4F 00", None),
        ("saleae/legacy_i2c_logic1_8bit.csv", "W 24 00 00 FF 02 FE D4 02 2A 00", None),
        ("saleae/legacy_i2c_logic1_spreadsheet.csv", "W 24 00 00 FF 02 FE D4 02 2A 00", None),
        ("saleae/legacy_spi_logic1_nrf24.txt", "S 07 00 / 0E 0E", None),
    ],
)
def test_it_opens_with_no_flags(name, start, count):
    lines = lines_of(CORPUS / name)
    assert lines[0].startswith(start)
    assert count in (None, len(lines))


def test_one_file_with_two_buses():
    assert {"W 62 04", "R 62 4F"} <= set(lines_of(CORPUS / "other/dsview_protocol_demo.dsl"))


@pytest.mark.parametrize(
    "name", ["table_spi_ascii.csv", "table_spi_ascii_iso.csv", "table_spi_with_hla.csv"]
)
def test_a_table_agrees_with_its_capture(name):
    table = list(ledscope.transfers(CORPUS / "saleae" / name))
    capture = list(ledscope.transfers(CORPUS / "saleae/sal_v1_spi_hello.sal", sck=3, miso=4, cs=5))
    assert [t.miso for t in table] == [t.miso for t in capture[1:]] == [HELLO] * 3


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("table_other_columns_subset.csv", "no I2C or SPI rows"),
        ("../wild/denier_lcd.sal", "undersampled"),
        ("../wild/dyachenko_ws4.sal", "No I2C or SPI bus"),
        ("table_spi_three_analyzers.csv", "--analyzer"),
        *(
            (name, "No I2C or SPI bus")
            for name in (
                "raw_74hc595_iso.csv",
                "raw_cap1_digital.csv",
                "sal_v1_cap1.sal",
                "bin_v0_cap1_digital_0.bin",
            )
        ),
    ],
)
def test_refusals(name, reason):
    with pytest.raises(ledscope.LedscopeError, match=reason):
        lines_of(CORPUS / "saleae" / name)


@pytest.mark.parametrize(
    "name", ["sal_v1_cap1.sal", "bin_v0_cap1_digital_0.bin", "raw_cap1_digital_iso.csv"]
)
def test_one_capture_has_the_same_edges_in_four_formats(name):
    truth = np.loadtxt(CORPUS / "saleae/raw_cap1_digital.csv", delimiter=",", skiprows=1)[:-1]
    waveform = Capture(CORPUS / "saleae" / name)._source
    pieces = list(waveform.edges([0, 1]))
    ticks, levels = (
        np.concatenate(column)[: len(truth)] for column in list(zip(*pieces, strict=True))[:2]
    )
    assert levels.tolist() == (truth[:, 1] + 2 * truth[:, 2]).tolist()
    assert ticks[1:] / waveform.rate == pytest.approx(truth[1:, 0], abs=1e-9)
