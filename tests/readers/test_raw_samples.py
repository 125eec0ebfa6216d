"""Samples on standard input, as the real sigrok-cli pipes them."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.support import formats
from tests.support.corpus import CAPTURES
from tests.support.formats import story
from tests.support.run import cli
from tests.support.streams import running
from tests.support.traffic import RATE, samples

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
