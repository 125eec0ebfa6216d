"""Holds this version to each release: what it offered, and the files that users stored with it."""

import subprocess
import sys
from pathlib import Path

import pytest

import ledscope
from tests.support.corpus import CAPTURES, ROOT
from tests.support.run import cli

HERE = Path(__file__).parent
FIRST = HERE / "72c0404"


def test_all_that_a_release_offered_is_still_offered():
    done = subprocess.run(
        [sys.executable, HERE / "surface.py"], cwd=ROOT, capture_output=True, encoding="utf-8"
    )
    assert done.stderr == ""
    for path in HERE.glob("*/surface.txt"):
        promised = set(path.read_text(encoding="utf-8").splitlines())
        assert len(promised) > 500
        assert sorted(promised - set(done.stdout.splitlines())) == []


def test_a_stored_bus_log_opens_whole():
    assert cli("bus", FIRST / "bus.log").stdout == (FIRST / "bus.log").read_text(encoding="utf-8")
    devices = ledscope.state(FIRST / "bus.log", chip=["3240", "3265b"])
    assert [device.output(1).average for device in devices] == [255 / 1024, 255 / 512]


def test_a_stored_project_file_opens_whole():
    done = cli("check", CAPTURES / "is32fl3236a.sr", "--expect", FIRST / "board.toml")
    assert done.stdout.endswith("no findings; 7 of 7 expectations met\n")
    (device,) = ledscope.state(CAPTURES / "is32fl3236a.sr", expect=FIRST / "board.toml")
    assert (device.riset, device.output_names[3]) == (3300, "status.green")


@pytest.mark.parametrize(
    ("name", "part", "traffic", "milliamps"),
    [
        ("mychip", "MY3235", "W 3C 00 01|W 3C 2A 03|W 3C 05 B5|W 3C 25 00", 8.15),
        ("widechip", "MY3240", "W 34 00 01|W 34 6E 80|W 34 4B FF|W 34 03 80|W 34 49 00", 5.77),
        ("spichip", "MY3265", "S 00 01|S 1F 80|S 37 00", 61.58),
    ],
)
def test_a_stored_chip_definition_opens_whole(log, name, part, traffic, milliamps):
    (device,) = ledscope.state(
        log(traffic), chipdef=FIRST / f"{name}.py.txt", chip=part, riset="3k3", from_power_on=True
    )
    assert device.output(1).average_ma == pytest.approx(milliamps, abs=0.01)
