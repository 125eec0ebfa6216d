import numpy as np
import pytest

import ledscope
from tests.support.run import rules
from tests.support.traffic import RATE, samples, save_sr
from tools.waveform import I2C_CHANNELS, write_sr

FAST = 100_000_000


def test_each_chip_is_held_to_its_own_limits(tmp_path):
    path = save_sr(tmp_path / "a.sr", "W 3C 00 01|W 3C 00 01|W 34 00 01", FAST, clock=1_000_000)
    found = [f for f in ledscope.check(path, chip=["3236a", "3240"]) if f.rule == "bus-timing"]
    assert {finding.device.chip.short for finding in found} == {"3236A"}
    messages = {finding.subject: finding.message for finding in found}
    assert set(messages) == {"period", "low", "high", "start_hold", "stop_setup", "bus_free"}
    assert "1 MHz; the limit is 400 kHz" in messages["period"]
    assert "600 ns; the chip needs 1.3 µs" in messages["low"]


def test_a_limit_missed_by_less_than_a_sample_is_no_finding(tmp_path):
    path = save_sr(
        tmp_path / "a.sr", "W 3C 00 01|W 3C 00 01", 3_800_000, clock=400_000
    )  # 9 samples for 9.5
    assert rules(path, chip="3236a") == []


def test_late_data(tmp_path):
    drawn = samples("W 3C 00 01", FAST, 400_000)
    late = drawn & 1 | np.roll(drawn & 2, 95)  # of the 100 samples from its change to the clock
    late[:400], late[-440:] = drawn[:400], drawn[-440:]
    (found,) = ledscope.check(write_sr(tmp_path / "a.sr", [late], FAST, I2C_CHANNELS), chip="3236a")
    assert "data setup time is as short as 50 ns" in found.message


@pytest.mark.parametrize(("clock", "expected"), [(20_000_000, True), (5_000_000, False)])
def test_spi_clock(tmp_path, clock, expected):
    path = save_sr(tmp_path / "a.sr", "S 00 01|S 01 20", 200_000_000, clock=clock)
    assert ("bus-timing" in rules(path, chip="3265b")) == expected


@pytest.mark.parametrize("mode", range(4))
def test_spi_modes(tmp_path, mode):
    found = ledscope.check(save_sr(tmp_path / "a.sr", "S 3F AE|S 00 01", mode=mode))
    assert [f.subject for f in found] == ["mode"] * (mode in (1, 2))


@pytest.mark.parametrize(("rate", "expected"), [(300_000, ["undersampled"]), (500_000, [])])
def test_undersampling(tmp_path, rate, expected):
    found = ledscope.check(save_sr(tmp_path / "a.sr", "W 3C 00 01", rate), chip="3236a")
    assert [finding.subject for finding in found] == expected


def test_a_cut_byte_is_a_fault_unless_the_capture_cut_it(tmp_path):
    drawn = samples("W 3C 00 01 00")
    cut = drawn[: 40 + 16 + 40 * 31]  # four bits into the last byte
    stop = np.repeat(np.array([0, 1, 3], np.uint8), 40)
    assert rules(write_sr(tmp_path / "a.sr", [cut, stop], RATE, I2C_CHANNELS), chip="3236a") == [
        "bus-fault"
    ]
    assert rules(write_sr(tmp_path / "b.sr", [cut], RATE, I2C_CHANNELS), chip="3236a") == []


def test_glitches_are_filtered_counted_and_reported(tmp_path):
    drawn = samples("W 3C 4F 00|W 3C 00 01", FAST)
    rise = np.flatnonzero(np.diff(drawn & 1) == 1)[3]
    drawn[rise + 100 : rise + 103] ^= 1
    path = write_sr(tmp_path / "a.sr", [drawn], FAST, I2C_CHANNELS)
    result = ledscope.replay(path).run()
    assert [(f.rule, f.subject, f.repeats) for f in result.findings] == [("bus-fault", "glitch", 1)]
    assert any("Filtered 1 spike" in notice for notice in result.notices)
    assert next(ledscope.transfers(path, spike_filter=20e-9)).target != 0x3C
