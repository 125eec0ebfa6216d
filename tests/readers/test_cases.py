"""Generated files in `cases/`, each of a kind that is easy to misread, and more of each kind."""

import struct
from pathlib import Path

import numpy as np
import pytest

import ledscope
from ledscope import LedscopeError
from ledscope.core.transfer import UNFINISHED, Gap
from tests.support import formats
from tests.support.formats import story
from tests.support.run import cli, lines_of, rules
from tests.support.traffic import RATE, samples
from tools.waveform import write_sr

CASES = Path(__file__).parent / "cases"
FIVE_WRITES = ["W 3C 00 01", "W 3C 4B 01", "W 3C 26 01", "W 3C 01 80", "W 3C 25 00"]
FRAME = ["S 1F 80 40 20 10", "S 37 00"]


def trace(log, *events):
    return log(*(f"sh-1 [000] .... 1.{n:06}: {event}" for n, event in enumerate(events)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("tracecmd_nak.txt", ["W 3C! 00 01"]),
        ("nostart.trace", ["W 3C 00 01", "W 3C 26 01 01 01", "W 3C 01 80 40 20", "W 3C 25 00"]),
        ("cs_change.trace", ["S 1F 80", "S 37 00"]),
        ("overrun.trace", ["gap", "W 3C 01 80", "gap", "W 3C 25 00"]),
        ("saleae_v1_gap", [*FIVE_WRITES[:3], "gap", "W 3C 25 00"]),
        ("dsview_cursor_range.dsl", FIVE_WRITES),
        ("sigrok_dedup.csv", FIVE_WRITES),
        ("sigrok_noheader_time.csv", FIVE_WRITES),
        ("vector.vcd", [*FIVE_WRITES, "W 3C 4A 00"]),
        ("spi_export_pause.csv", ["S 3F AE", "S 00 01", *FRAME * 3]),
        ("spi_no_cs.sr", ["S 3F AE", "S 00 01", "S 1F 80 40", "S 37 00"] * 3),
    ],
)
def test_what_each_holds(name, expected):
    assert [line.partition(" /")[0] for line in story(CASES / name)] == expected


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("tracecmd_smbus.txt", "trace-cmd drops the bytes.*tracefs has"),
        ("undersampled_spi.sr", "one sample wide.*Sample faster"),
        ("undersampled_i2c.sr", "one sample wide.*Sample faster"),
    ],
)
def test_refusals(name, reason):
    with pytest.raises(LedscopeError, match=reason):
        ledscope.check(CASES / name)


def test_a_refused_write_in_trace_cmds_print_is_a_finding():
    assert rules(CASES / "tracecmd_nak.txt") == ["nack"]


def test_flags_do_not_make_an_undersampled_capture_good():
    with pytest.raises(LedscopeError, match="undersampled"):
        ledscope.check(CASES / "undersampled_spi.sr", sck="0", mosi="1", cs="3", chip="3265b")


def test_two_samples_a_bit_are_enough(tmp_path):
    path = write_sr(tmp_path / "a.sr", [samples(formats.SPI, 10**6)], 10**6, "abcd")
    assert len(lines_of(path)) == 5


def test_a_uart_is_no_spi(tmp_path):
    """Eight characters while a pin is low, and their echo."""
    chance = np.random.default_rng(1)
    levels = []
    for _ in range(200):
        bits = np.concatenate([[0, *chance.integers(0, 2, 8), 1] for _ in range(4)])
        if np.count_nonzero(np.diff(bits, prepend=1)) % 16 == 0:
            levels += [7] * 20 + [3] + (bits + 2 * np.roll(bits, 3)).tolist() + [3]
    path = write_sr(tmp_path / "a.sr", [np.repeat(levels, 26).astype(np.uint8)], RATE, "abc")
    with pytest.raises(LedscopeError, match="No I2C or SPI bus"):
        lines_of(path)


@pytest.mark.parametrize("backwards", [False, True])
def test_refusals_on_another_bus_are_not_the_chips(log, backwards):
    lines = (CASES / "other_bus_nack.trace").read_text().splitlines()
    path = log(*(lines[12:] + lines[:12] if backwards else lines))
    assert "nack" not in rules(path, chip="3236a")
    assert lines_of(path, analyzer="i2c-6") == ["W 3C! 00"] * 2


@pytest.mark.parametrize("result", [-121, 65415, 65530, 4294967175])
def test_a_failure_however_it_is_printed(log, result):
    write = "i2c_write: i2c-1 #0 a=03c f=0000 l=2 [00-01]"
    assert story(trace(log, write, f"i2c_result: i2c-1 n=1 ret={result}")) == ["W 3C! 00 01"]


def test_trace_cmd_smbus_events_yield_to_the_i2c_ones(log):
    path = trace(
        log,
        "smbus_write: i2c-1 a=03c f=0000 c=0 BYTE_DATA l=1 [ARG TYPE NOT FIELD BUT 2]",
        "i2c_write: i2c-1 #0 a=03c f=0000 l=2 [00-01]",
        "i2c_result: i2c-1 n=1 ret=1",
        "smbus_result: i2c-1 a=03c f=0000 c=0 BYTE_DATA wr res=0",
    )
    assert story(path) == ["W 3C 00 01"]


def test_chip_select_can_outlast_a_message(log):
    def message(data, *before):
        stop = f"spi_transfer_stop: spi0.0 0 len=1 tx=[{data}] rx=[]"
        return ["spi_message_start: spi0.0 0", *before, stop, "spi_message_done: spi0.0 0 len=1/1"]

    events = [*message("1f", "spi_set_cs: spi0.0 activate"), *message("80")]
    assert story(trace(log, *events, "spi_set_cs: spi0.0 deactivate")) == ["S 1F 80"]


@pytest.mark.parametrize("loss", ["CPU:0 [LOST 12 EVENTS]", "CPU:1 [7 EVENTS DROPPED]"])
def test_lost_events_are_a_gap(log, loss):
    lines = (CASES / "nostart.trace").read_text().splitlines()
    assert story(log(*lines[:3], loss, *lines[9:])) == ["W 3C 00 01", "gap", "W 3C 25 00"]


def test_sigroks_rows_of_changes_keep_their_times():
    first = next(ledscope.transfers(CASES / "sigrok_dedup.csv"))
    assert 1 / first.timing[0] == pytest.approx(83_333, abs=1)


def test_a_time_with_no_unit_is_not_guessed():
    path = CASES / "sigrok_noheader_time.csv"
    assert "unit is not stated" in cli("bus", path).stdout
    assert next(ledscope.transfers(path)).time is None
    assert next(ledscope.transfers(path, sample_rate=1e6)).time == pytest.approx(200e-6)


def test_a_dsview_file_with_one_short_channel_is_damaged(tmp_path):
    scenario = formats.Scenario(formats.I2C)
    scenario.bits[1] = scenario.bits[1][:-4000]
    formats.dsl(scenario, tmp_path / "a.dsl")
    with pytest.raises(LedscopeError, match="damaged"):
        lines_of(tmp_path / "a.dsl")


CUT = "0.001 W 3C 00 01|0.002 W 3C 01 80 40 20|0.003 W 3C 26 01|0.004 W 3C 25 00"
LOST = range(int(0.00229 * RATE), int(0.00315 * RATE))  # from inside one write to inside the next


def with_dumpoff(scenario, path):
    lines = ["$timescale 250 ns $end $var wire 2 ! bus $end $enddefinitions $end"]
    for n in sorted({*scenario.changes, LOST.start, LOST.stop} - set(LOST[1:])):
        value = f"b{scenario.samples[n]:b} !"
        words = {LOST.start: "$dumpoff bx ! $end", LOST.stop: f"$dumpon {value} $end"}
        lines.append(f"#{n} {words.get(n, value)}")
    path.write_text("\n".join(lines))


def with_x(scenario, path):
    rows = sorted({*scenario.changes, LOST.start, LOST.stop} - set(LOST[1:]))
    lines = [f"{n / RATE:.9f},{'X,X' if n in LOST else scenario.row(n)}" for n in rows]
    path.write_text("\n".join(["Time [s],SCL,SDA", *lines]))


def with_chunks(scenario, path):
    path.mkdir()
    for n, bits in enumerate(scenario.bits):
        data = b"<SALEAE>" + struct.pack("<iiQ", 1, 0, 2)
        for begin, end in ((0, LOST.start), (LOST.stop, len(bits))):
            times = (np.flatnonzero(np.diff(bits[begin:end])) + 1 + begin) / RATE
            data += struct.pack("<IdddQ", bits[begin], RATE, begin / RATE, end / RATE, len(times))
            data += times.tobytes()
        (path / f"digital_{n}.bin").write_bytes(data)


@pytest.mark.parametrize("writer", [with_dumpoff, with_x, with_chunks])
def test_nothing_is_joined_across_a_gap(tmp_path, writer):
    items = formats.items_of(formats.write(writer, CUT, tmp_path))
    assert [getattr(item, "data", "gap") for item in items] == [b"\0\1", b"\1\x80", "gap", b"%\0"]
    assert items[1].partial == UNFINISHED
    assert isinstance(items[2], Gap) and items[2].time == pytest.approx(0.00229, abs=1e-6)


@pytest.mark.parametrize("names", [("SCL", "SDA"), "ab"])
@pytest.mark.parametrize("every", [7, 8, 9, 11])
def test_a_clock_that_aliases_is_undersampled(tmp_path, names, every):
    """I2C at 400 kHz, sampled at 571 to 364 kHz."""
    levels = samples("|".join(FIVE_WRITES * 8), clock=400_000)[::every]
    path = write_sr(tmp_path / "a.sr", [levels], RATE // every, names)
    with pytest.raises(LedscopeError, match="undersampled"):
        lines_of(path)
