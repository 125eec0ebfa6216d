import csv
import io
import json
import os
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import ledscope
from ledscope.cli.main import expand_wildcards
from tests.support.corpus import CAPTURES
from tests.support.run import LEDSCOPE, cli
from tests.support.traffic import FIVE
from tools import make_captures

SAMPLE = CAPTURES / "is32fl3236a.sr"
BROKEN = CAPTURES / "fault_wrong_reset.sr"
DARK = CAPTURES / "fault_no_global_current.sr"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs a pty or signals")


def test_the_samples_are_what_their_generator_writes(tmp_path):
    make_captures.main(tmp_path)
    made = sorted(path.name for path in tmp_path.iterdir())
    assert made == sorted(path.name for path in CAPTURES.glob("*.sr"))
    for name in made:
        assert list(ledscope.transfers(tmp_path / name)) == list(
            ledscope.transfers(CAPTURES / name)
        )
        assert name in (CAPTURES / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("part", FIVE)
def test_each_sample_is_recognised_and_healthy(part):
    done = cli("check", CAPTURES / f"{part.lower()}.sr", "--strict", "--format", "json")
    assert done.returncode == 0
    assert json.loads(done.stdout)["captures"][0]["devices"][0]["device"].startswith(part + "@")


def test_the_trace():
    done = cli("replay", SAMPLE, "--riset", "3,3 kΩ")
    assert "PWM OUT1-36 = 128, 64, 0 ×34" in done.stdout
    assert "commit  2 outputs change: OUT1 2.88 mA → 5.76 mA, OUT2 1.44 mA → 2.88 mA" in done.stdout
    assert ("\x1b" in done.stdout, done.stderr, done.returncode) == (False, "", 0)


@posix_only
def test_colour_on_a_terminal():
    ours, theirs = os.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": ""}
    subprocess.run([*LEDSCOPE, "check", BROKEN], stdout=theirs, stderr=theirs, env=environment)
    assert b"\x1b[1;31mFAIL" in os.read(ours, 4096)


def test_filters(log):
    path = log(
        "0.1 W 3C 4F 00|0.2 W 3D 01 10|0.3 W 3C 01 20|0.4 W 3C 02 30|0.5 W 3C 01 40|W 3C 25 00"
    )
    done = cli(
        "replay",
        path,
        "--chip",
        "3236a",
        "--device",
        "0x3c",
        "--output",
        "OUT1",
        "--ignore",
        "dark-output",
        "--from",
        "200ms",
        "--to",
        "0.4",
        "--format",
        "jsonl",
    )
    assert [json.loads(line)["time"] for line in done.stdout.splitlines()] == [0.3]


def test_state_json_is_the_contract(log):
    path = log("W 3C 00 01|W 3C 4B 01|W 3C 26 03|W 3C 01 80|W 3C 25 00")
    (device,) = json.loads(cli("state", path, "--riset", "3300", "--format", "json").stdout)[
        "devices"
    ]
    assert (device["chip"], device["address"], device["pwm_hz"]) == ("IS32FL3236A", 60, 22000)
    first = {
        "output": 1,
        "duty": 0.5,
        "peak": 0.5,
        "peak_ma": pytest.approx(11.523, abs=5e-4),
        "average_ma": pytest.approx(5.761, abs=5e-4),
        "presumed": ["G_EN"],
    }
    assert {key: device["outputs"][0][key] for key in first} == first
    assert device["outputs"][1]["average_ma"] is None


def test_state_at_a_time_and_a_resistor_per_chip(log):
    path = log("0.1 W 3C 01 80|0.2 W 3C 25 00|0.3 W 3C 01 FF|W 3C 25 00|0.4 S2 00 01")
    done = cli(
        "state",
        path,
        "--chip",
        "3236A",
        "--chip",
        "3265b@cs2",
        "--riset",
        "3k3",
        "--riset",
        "cs2=20k",
        "--at",
        "200ms",
        "--format",
        "json",
    )
    first, second = json.loads(done.stdout)["devices"]
    assert (first["outputs"][0]["duty"], round(first["imax_ma"])) == (0.5, 23)
    assert (second["address"], second["imax_ma"], second["pwm_hz"]) == (None, 20.4, None)


def test_check_status_and_json():
    assert [
        cli("check", *arguments).returncode
        for arguments in ([DARK], [DARK, "--strict"], [SAMPLE, BROKEN], [BROKEN, "nothing"])
    ] == [0, 1, 1, 2]
    assert cli("replay", BROKEN).returncode == 0
    assert cli("check", BROKEN, "--level", "undefined-register=note").returncode == 0
    found = json.loads(cli("check", BROKEN, "--format", "json").stdout)["findings"][0]
    assert (found["rule"], found["severity"], found["device"], found["count"]) == (
        "undefined-register",
        "error",
        "IS32FL3236A@0x3C",
        1,
    )


def test_junit(log):
    name = "a&'.log" if sys.platform == "win32" else 'a<b>&"\x01.log'
    odd = log("W 3C 4F 00", name=name)
    root = ElementTree.fromstring(cli("check", odd, BROKEN, "nothing", "--format", "junit").stdout)
    assert [(suite.get("failures"), suite.get("errors")) for suite in root] == [
        ("0", "0"),
        ("1", "0"),
        ("0", "1"),
    ]
    assert root[0].get("name").endswith(name.replace("\x01", "\\x01"))


def test_csv_keeps_names_as_text(log):
    project = log("[[chip]]|part = '3236a'|outputs = { 1 = '=1+1' }")
    rows = list(
        csv.DictReader(
            io.StringIO(
                cli(
                    "replay", SAMPLE, "--expect", project, "--riset", "3k3", "--format", "csv"
                ).stdout
            )
        )
    )
    last = [row for row in rows if row["event"] == "commit" and row["output"] == "1"][-1]
    assert (last["name"], round(float(last["average_ma"]), 2)) == ("'=1+1", 5.76)


def test_bus_prints_a_log_that_replays_alike(tmp_path):
    for sample in (SAMPLE, CAPTURES / "is32fl3265b.sr"):
        (tmp_path / "a.log").write_text(cli("bus", sample).stdout, encoding="utf-8")
        assert (
            cli("replay", tmp_path / "a.log", "--format", "jsonl").stdout
            == cli("replay", sample, "--format", "jsonl").stdout
        )


def test_chips():
    assert all(part in cli("chips").stdout for part in FIVE)
    assert "03h-0Ch, 0Fh-22h, 27h-3Ah, 3Dh-46h  PWM" in cli("chips", "3240").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.sr"], "No such file"),
        (["empty"], "empty"),
        (["cut.sr"], "cut short"),
        (["picture"], "not a capture"),
        (["."], "digital_0.bin"),
        (["display.log"], "no traffic for any supported chip"),
        (["either.log"], "--chip 3238@0x34 or --chip 3240@0x34"),
        ([SAMPLE, "--chip", "9999"], "Unknown chip '9999'"),
        ([SAMPLE, "--chip", "3240"], "no traffic for IS32FL3240"),
        ([SAMPLE, "--chip", "3238", "--chip", "3240"], "share an address"),
        ([SAMPLE, "--scl", "\x1b[2J"], "no channel"),
        ([SAMPLE, "--riset", "lots"], "resistor"),
        ([SAMPLE, "--spi-mode", "4"], "0, 1, 2, 3"),
        ([SAMPLE, "--format", "yaml"], "--format"),
        ([SAMPLE, "--expect", "missing.toml"], "No such file"),
    ],
)
@pytest.mark.parametrize("command", ["replay", "check"])
def test_bad_input_gets_one_message(tmp_path, log, command, arguments, words):
    (tmp_path / "empty").touch()
    (tmp_path / "cut.sr").write_bytes(SAMPLE.read_bytes()[:150])
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    log("W 3C 00 AE|W 3C 00 D5 80|W 3C 00 01|W 3C 40" + " 00" * 16, name="display.log")
    log("W 34 00 01|W 34 6E FF|W 34 05 80|W 34 49 00", name="either.log")
    done = cli(command, *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr and "\x1b" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status"), [(["--help"], 0), (["--version"], 0), (["bus", "-h"], 0), ([], 2)]
)
def test_help_is_no_failure(arguments, status):
    done = cli(*arguments)
    assert (done.returncode, "ledscope" in done.stdout, done.stderr) == (status, True, "")


def test_wildcards_as_windows_leaves_them(tmp_path):
    for name in ("b[1].sr", "a[1].sr", "a1.sr"):
        (tmp_path / name).touch()
    names = [str(tmp_path / name) for name in ("?[1].sr", "a[1].sr", "b[1].sr", "*.sal")]
    assert expand_wildcards(["check", "-", names[0], names[3]]) == ["check", "-", *names[1:]]


def test_a_closed_pipe_is_quiet(log):
    long = log(*["W 3C 01 80|W 3C 25 00"] * 5000)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*LEDSCOPE, "replay", long], **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@posix_only
@pytest.mark.parametrize(
    ("command", "last"), [("bus", "W 3C 4C 00"), ("replay", "1 error"), ("check", "FAIL")]
)
def test_ctrl_c_ends_a_stream_with_what_it_had(command, last):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [*LEDSCOPE, command, "-"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    ) as process:
        # More than a pipe holds, so the write returns only once the traffic has been read
        filler = b"# " + b"x" * 1000 + b"\n"
        process.stdin.write(b"W 3C 4F 00\nW 3C 00 01\nW 3C 4C 00\n" + filler * 4000 + b"W 3")
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert last in process.stdout.read().decode().splitlines()[-1]
        assert (process.stderr.read(), process.wait()) == (b"", 130)
