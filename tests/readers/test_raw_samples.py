"""Samples on standard input, as the real sigrok-cli pipes them."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support import formats
from tests.support.corpus import CAPTURES
from tests.support.formats import story
from tests.support.run import cli
from tests.support.streams import running
from tests.support.traffic import RATE, samples

CASES = Path(__file__).parent / "cases"
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.mark.parametrize(
    ("name", "flags"),
    [("is32fl3236a.sr", ""), ("is32fl3265b.sr", "--sck 0 --mosi 1 --miso 2 --cs 3")],
)
def test_piped_from_sigrok_cli(sigrok_cli, name, flags):
    command = [sigrok_cli, "-i", CAPTURES / name, "-O", "binary"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as source:
        piped = cli(
            "replay",
            "-",
            "--sample-rate",
            "8MHz",
            *flags.split(),
            "--format",
            "jsonl",
            stdin=source.stdout,
        )
    assert piped.stdout == cli("replay", CAPTURES / name, "--format", "jsonl").stdout != ""


def test_sigrok_cli_may_state_the_rate(tmp_path, sigrok_cli):
    source = formats.write(formats.vcd, "0.00001 S 00 01|S 1F 80|S 37 00", tmp_path)
    source.write_text(source.read_text().replace("$var reg 8 v count [7:0] $end", ""))
    source.write_text("".join(n for n in source.read_text().splitlines(True) if n[0] != "b"))
    done = subprocess.run([sigrok_cli, "-I", "vcd", "-i", source, "-O", "binary"], **PIPES)
    (tmp_path / "raw").write_bytes(done.stdout)
    assert "0.000010 S 00 01" in cli("bus", tmp_path / "raw").stdout


@pytest.mark.parametrize("others", [0x00, 0x08, 0x20, 0x30, 0xFC, 0xFF00, 0x0300])
def test_samples_are_told_from_text_whatever_the_other_pins_do(tmp_path, others):
    kind = np.uint8 if others < 256 else np.uint16
    (tmp_path / "raw").write_bytes((samples(formats.I2C).astype(kind) | others).tobytes())
    expected = [line.partition(" ")[2] for line in formats.I2C.split("|")]
    assert story(tmp_path / "raw", sample_rate=RATE) == expected
    assert "--sample-rate" in cli("bus", tmp_path / "raw").stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it needs signals")
@pytest.mark.parametrize("flags", [[], ["--scl", "0", "--sda", "1"]])
def test_the_trace_comes_as_it_happens_and_ctrl_c_ends_it(flags):
    traffic = samples("W 3C 4F 00|W 3C 00 01|W 3C 4C 00").tobytes()
    with running(
        *("replay", "-", "--sample-rate", RATE, "--chip", "3236a", *flags),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **PIPES,
    ) as process:
        process.stdin.write(traffic + b"\3" * RATE)
        process.stdin.flush()
        assert any(b"undefined-register" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        rest = process.stdout.read()
        assert (b"OUT1" in rest, b"1 error" in rest) == (True, True)
        assert (process.stderr.read(), process.wait()) == (b"", 130)


def test_four_samples_a_clock_are_not_one_wide_sample():
    frames = story(CASES / "raw_spi_4_a_clock.bin", sample_rate=24e6)
    assert [frame[:10] for frame in frames] == [
        "S 52 00 09",
        "S 52 01 80",
        "S 51 01 FF",
        "S 50 01 00",
    ]


@pytest.mark.parametrize("size", [1, 2, 4])
@pytest.mark.parametrize("samples_a_clock", [2, 4, 8])
@pytest.mark.parametrize("others", [0, 0xFFFFFFF0])
def test_the_size_of_a_sample_under_a_long_frame(tmp_path, size, samples_a_clock, others):
    frames = ["S 00 01", "S 01" + " 00" * 200, "S 1F 80 40", "S 37 00"]
    levels = samples("|".join(frames), clock=RATE // samples_a_clock).astype(np.uint32) | others
    (tmp_path / "raw").write_bytes(levels.astype(f"<u{size}").tobytes())
    found = story(tmp_path / "raw", sample_rate=RATE, sck="0", mosi="1", cs=["3"])
    assert found == frames


def test_analog_channels_put_text_in_the_stream(tmp_path, sigrok_cli):
    command = [sigrok_cli, "-i", CASES / "with_analog.sr", "-O", "binary"]
    stream = subprocess.run(command, **PIPES).stdout
    for data in (stream, b"CH1: -12.5 mV\n" * 500 + stream):
        (tmp_path / "raw").write_bytes(data)
        error = cli("bus", tmp_path / "raw", "--sample-rate", "1MHz").stderr
        assert re.search(r"text such as '\w+: .* m?V.*Turn the analog channels off", error)
