"""Generated oscilloscope exports: slow edges, noise, and the headers that scopes write."""

from pathlib import Path

import numpy as np
import pytest

import ledscope
from ledscope import LedscopeError
from tests.support.formats import story
from tests.support.run import cli
from tests.support.traffic import RATE, samples

CASES = Path(__file__).parent / "cases"
I2C = "W 3C 00 01|W 3C 01 80 A5|W 3C 25 00"
SPI = "S 3F AE|S 00 01|S 1F 80 40|S 37 00"


def volts(text, bits, high=3.3, noise=0.04):
    """A column a line, each edge taking a quarter of a bit."""
    levels = np.pad(samples(text, clock=100_000), (60, 0), "edge")
    lines = [np.convolve(levels >> bit & 1, np.ones(10) / 10, "valid") for bit in bits]
    clean = high * np.array(lines).T
    return clean + high * np.random.default_rng(1).normal(0, noise, clean.shape)


def save(path, head, table, time=lambda n: f"{n / RATE - 1e-4:.8e}", end=""):
    rows = [",".join([time(n), *(f"{v:.3f}" for v in row)]) + end for n, row in enumerate(table)]
    path.write_text("\n".join([head, *rows]) + "\n")
    return path


@pytest.mark.parametrize("high", [1.2, 1.8, 3.3, 5])
def test_noise_on_slow_edges_makes_no_clock_pulses(tmp_path, high):
    table = volts(I2C, [0, 1], high)
    table[20, 0] = 30  # one spike must not move the threshold
    assert story(save(tmp_path / "a.csv", "Time,CH1,CH2", table)) == I2C.split("|")


@pytest.mark.parametrize(
    ("head", "time", "end"),
    [
        (
            "Model,MSO\nHorizontal Units,s\nSource,CH1\n\nTIME,CH1,CH2",
            lambda n: f"{n / RATE:e}",
            "",
        ),
        ("x-axis,1,2\nsecond,Volt,Volt", lambda n: f"{n / RATE:+E}", ""),
        ("Time,Channel A,Channel B\n(us),(V),(V)\n", lambda n: f"{n / 4}", ""),
        ("Time (ms),SCL (V),SDA (V)", lambda n: f"{n / 4000}", ""),
        ("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0,2.5e-07,", str, ","),
    ],
)
def test_headers(tmp_path, head, time, end):
    transfers = list(ledscope.transfers(save(tmp_path / "a", head, volts(I2C, [0, 1]), time, end)))
    assert [each.data for each in transfers] == [b"\0\1", b"\1\x80\xa5", b"%\0"]
    assert transfers[0].timing[0] == pytest.approx(10e-6, abs=0.6e-6)


def test_a_line_that_never_moves_is_not_made_of_its_noise(tmp_path):
    path = save(tmp_path / "a.csv", "Time,SCK,MOSI,MISO,CS", volts(SPI, range(4)))
    assert [line.partition(" / ")[::2] for line in story(path)][-1] == ("S 37 00", "00 00")
    assert "MISO never moves" in cli("bus", path).stdout


def test_a_threshold_for_acknowledges_that_do_not_reach_ground(tmp_path):
    table = volts("W 3C 00 01", [0, 1], noise=0.005)
    first_ack = slice(60 + 56 + 8 * 40 + 4, 60 + 56 + 9 * 40 + 4)
    table[first_ack, 1] = 2.2
    path = save(tmp_path / "a.csv", "Time,SCL,SDA", table)
    assert "W 3C! 00 01" in cli("bus", path).stdout
    assert "W 3C 00 01" in cli("bus", path, "--threshold", "2,8 V").stdout


def test_damage_has_its_line(tmp_path):
    path = save(tmp_path / "a.csv", "Time,SCL,SDA", volts(I2C, [0, 1]))
    lines = path.read_text().splitlines()
    for row, reason in (("1,3.3,high", "not in volts"), ("0,3.3,3.3", "not after the row before")):
        path.write_text("\n".join([*lines[:3000], row, *lines[3000:]]))
        with pytest.raises(LedscopeError, match=f"Line 3001: .*{reason}"):
            story(path)


@pytest.mark.parametrize("name", ["rigol_memory", "rigol_three_digits", "keysight_blank"])
def test_scope_files(name):
    transfers = list(ledscope.transfers(CASES / f"scope_{name}.csv"))
    assert [each.data for each in transfers] == [b"\0\1", b"\x26\1\1\1"]
    assert transfers[1].time - transfers[0].time == pytest.approx(294e-6, rel=1e-3)


LAYOUTS = [
    ("#,Time(ms),CH1(mV),CH2(mV)", "{row},{ms},{a_mv},{b_mv}"),
    ("Index,Time(s),CH1,CH2", "{row},{s},{a},{b}"),
    ("in s,C1 in V,C2 in V", "{s},{a},{b}"),
    ("Kanal 1;Kanal 2;Zeit/ms", "{a};{b};{ms}"),
    ('"n","t/ms","a","b"', '"{row}","{ms}","{a}","{b}"'),
    ("n,t/ms,a,b,note", "{row},{ms},{a},{b},ok"),
    ("t1,a,t2,b", "{s},{a},{s},{b}"),
    ("", "{s}\t{a}\t{b}"),
    ("Model,X\nProbe,10,10", "{s},{a},{b}"),
    ("Time interval :,0.25000uS\n\nindex,CH1_Voltage(mV),CH2_Voltage(mV)", "{row},{a_mv},{b_mv}"),
    ("#Sample rate: 4MSa/s\n#Start: 12:00:01\nCH1,CH2", "{a},{b}"),
    ("Sampling Period (ns),250\nVertical Units,mV\nCH1,CH2", "{a_mv},{b_mv},"),
    ("CH1V,CH2V,t0 =-1e-3, tInc = 2.5e-07,", "{a},{b},,"),
    ("Time,CH1,CH2", "{s:.5f},{a},{b}"),
    ("Time,CH1,CH2", "{s:.2e},{a},{b}"),
]


def scope_file(path, head, row, table):
    rows = [
        row.format(
            row=n + 70, s=n / RATE, ms=n / 4000, a=a, b=b, a_mv=round(a * 1e3), b_mv=round(b * 1e3)
        )
        for n, (a, b) in enumerate(table.round(2).tolist())
    ]
    text = "\n".join([head, *rows]) + "\n"
    path.write_text(text.replace(".", ",") if ";" in row else text)
    return path


@pytest.mark.parametrize(("head", "row"), LAYOUTS)
def test_time_and_channels_are_found_by_content(tmp_path, head, row):
    transfers = list(ledscope.transfers(scope_file(tmp_path / "a", head, row, volts(I2C, [0, 1]))))
    assert [each.data for each in transfers] == [b"\0\1", b"\1\x80\xa5", b"%\0"]
    assert transfers[0].timing[0] == pytest.approx(10e-6, abs=0.6e-6)


def test_millivolts_of_noise_are_no_signal(tmp_path):
    table = volts(I2C, [0, 1], noise=0.01)
    table[:, 1] = table[:, 1] / 100
    path = scope_file(tmp_path / "a", "n,t/ms,SCL in mV,SDA in mV", LAYOUTS[0][1], table)
    assert "SDA in mV never moves" in cli("bus", path).stderr


def test_a_damaged_first_row_does_not_hide_the_unit(tmp_path):
    head, row = LAYOUTS[0]
    path = scope_file(tmp_path / "a", f"{head}\n69,n/a,3300,3300", row, volts(I2C, [0, 1]))
    with pytest.raises(LedscopeError, match=r"Line 2: .*not a time"):
        story(path)


def test_an_interval_is_never_guessed(tmp_path):
    path = scope_file(tmp_path / "a", "Time/div,1e-4\nCH1,CH2", "{a},{b}", volts(I2C, [0, 1]))
    with pytest.raises(LedscopeError, match="--sample-rate"):
        story(path)
    assert story(path, sample_rate=RATE) == I2C.split("|")


def test_rounded_times_must_be_evenly_spaced(tmp_path):
    path = scope_file(tmp_path / "a", "Time,CH1,CH2", "{s:.5f},{a},{b}", volts(I2C, [0, 1]))
    lines = path.read_text().splitlines()
    path.write_text("\n".join(lines[:1000] + lines[1400:]))
    with pytest.raises(LedscopeError, match="not evenly spaced"):
        story(path)


def test_a_blank_row_amid_the_samples_is_an_error(tmp_path):
    path = save(tmp_path / "a.csv", "Time,SCL,SDA", volts(I2C, [0, 1]))
    lines = path.read_text().splitlines()
    lines[1:40] = [line.partition(",")[0] + ",," for line in lines[1:40]]
    path.write_text("\n".join(lines))
    assert story(path) == I2C.split("|")
    lines[2000] = lines[2000].partition(",")[0] + ",,"
    path.write_text("\n".join(lines))
    with pytest.raises(LedscopeError, match=r"Line 2001: .*empty"):
        story(path)
