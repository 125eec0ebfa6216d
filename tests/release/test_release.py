"""Holds this version to each release: what it offered, and the files that users stored with it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import ledscope
from chipdefs import on
from tests.support.corpus import CAPTURES, ROOT
from tests.support.run import cli

HERE = Path(__file__).parent
FIRST, SECOND = HERE / "72c0404", HERE / "d7c24ec"
MATRIX = SECOND / "matrixchip.py.txt"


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


def test_a_stored_bus_log_with_a_gap_opens_whole():
    stored = (SECOND / "bus.log").read_text(encoding="utf-8").splitlines()
    printed = cli("bus", SECOND / "bus.log").stdout.splitlines()
    assert [line for line in printed if not line.startswith("# The capture")] == stored
    options = {"chipdef": MATRIX, "expect": SECOND / "board.toml"}
    for at, is_presumed in (("1.45ms", False), (None, True)):
        devices = ledscope.state(SECOND / "bus.log", at=at, **options)
        assert [bool(device.output(1).presumed) for device in devices] == [is_presumed] * 2


def test_a_stored_project_file_of_matrices_behind_multiplexers_opens_whole():
    flags = [SECOND / "bus.log", "--chipdef", MATRIX, "--expect", SECOND / "board.toml"]
    assert "no findings; 6 of 6 expectations met" in cli("check", *flags).stdout
    right, left = json.loads(cli("state", *flags, "--format", "json").stdout)["devices"]
    assert [(d["device"], d["imax_ma"], d["page"], d["scan_duty"]) for d in (left, right)] == [
        ("MY3700@0x60/ch0", 40, 3, pytest.approx(1 / 5)),
        ("MY3700@0x60/0x71.ch1", 40, 3, pytest.approx(2 / 5)),
    ]
    assert [(each["name"], each["average_ma"]) for each in left["outputs"][:3]] == [
        ("rgb1.blue", 0.5),
        ("rgb1.green", 1),
        ("rgb1.red", 1.5),
    ]
    assert left["outputs"][23]["name"] == "corner"
    assert [each["name"] for each in right["outputs"][0:18:6] + right["outputs"][5:18:6]] == [
        f"{group}.{colour}"
        for group, colours in (("rgb1", "green red blue"), ("logo", "red green blue"))
        for colour in colours.split()
    ]


def test_a_stored_definition_on_spi_and_a_log_in_markdown_open_whole():
    (device,) = ledscope.state(
        SECOND / "pasted.log", chipdef=SECOND / "spimatrix.py.txt", chip="MY3701", riset="10k"
    )
    assert [output.duty for output in device.outputs] == [0.5, 0.25, None, None, None, 0.125]
    assert (device.page, device.scan_duty, device.output("SW1-CS1").peak_ma) == (0, None, None)
    assert ["PWM" in device.output(n).presumed for n in (1, 6)] == [True, False]


def my3700(log, traffic):
    """Its first frame has every LED on at PWM 80h, its second at 40h. A `Pn` selects page n."""
    frames = [f"P{n}|00 FF FF FF|10{f' {pwm}' * 24}" for n, pwm in enumerate(["80", "40"])]
    lines = []
    for step in "|".join([*frames, "P3|00 01 80", traffic]).split("|"):
        if step.startswith("P"):
            lines += ["W 60 FE 5A", f"W 60 FD 0{step[1]}"]
        else:
            lines.append(f"R 60 {step[2:]}" if step.startswith("R") else f"W 60 {step}")
    options = {"chipdef": MATRIX, "chip": "MY3700", "riset": "10k", "from_power_on": True}
    return ledscope.replay(log(*lines), **options)


# 40 mA × GCC 1/2 × SL 1/2 × PWM 1/2 × scan duty 1/5 is 1 mA.
@pytest.mark.parametrize(
    ("traffic", "label", "milliamps"),
    [
        ("00 01", "ROW4-COL6", 1),
        ("00 03", "ROW4-COL6", 0.5),  # the second frame
        ("00 07", "ROW4-COL6", 1),  # with the first's PWM
        ("00 11", "ROW2-COL6", 2),  # two rows
        ("00 11", "ROW3-COL1", 0),
        ("00 21", "ROW2-COL3", 2),  # of three columns
        ("00 21", "ROW2-COL4", 0),
        ("00 31", "ROW1-COL1", None),  # no scanning
        ("P2|2E 40", "ROW4-COL6", 0.5),
        ("P2|FF 00 40", "ROW1-COL1", 0.5),  # the pointer wraps
        ("FD 02|01 40", "ROW1-COL1", 0.5),  # locked, so this is GCC
        ("11|R 00", "ROW1-COL1", 0),  # a reset by reading
        ("P0|10|R 20", "ROW1-COL1", 1),  # a frame cannot be read while the chip runs
        ("00 00|P0|10|R 20|P3|00 01", "ROW1-COL1", 0.25),
    ],
)
def test_a_stored_matrix_definition_gives_its_currents(log, traffic, label, milliamps):
    (device,) = my3700(log, traffic).devices
    assert device.output(label).average_ma == pytest.approx(milliamps)


@pytest.mark.parametrize(("traffic", "code", "rise"), [("04 01", 0, 0.5), ("03 01|04 01", 1, 1)])
def test_a_stored_matrix_definition_gives_its_animation(log, traffic, code, rise):
    """The frequency can be set only in test mode, and the slow one doubles every time."""
    (device,) = my3700(log, f"{traffic}|02 03").devices
    assert device.live[on(3, 0x04)] == code
    assert device.output(1).motions == (("breathing", (("rise", rise),)),)
    assert device.output(1).duty is None


@pytest.mark.parametrize(
    ("traffic", "rule", "words"),
    [
        ("05 01", "trim-write", "may blow a fuse"),
        ("00 09|08|R 02", "led-fault", "An empty socket reads as open."),
        ("FD 00", "page-locked", "5Ah"),
    ],
)
def test_a_stored_matrix_definition_gives_its_findings(log, traffic, rule, words):
    (finding,) = [f for f in my3700(log, traffic).findings if f.severity != "note"]
    assert finding.rule == rule and words in finding.message


def test_a_stored_matrix_definition_runs_on_a_virtual_board(led_board):
    board = led_board("MY3700", chipdef=MATRIX)
    bus = board.smbus()
    assert (board.device().page, bus.read_byte_data(0x60, 0xFC)) == (3, 0xC0)
    for register, value in [(0xFE, 0x5A), (0xFD, 0), (0x00, 0xFF), (0xFE, 0x5A), (0xFD, 3)]:
        bus.write_byte_data(0x60, register, value)
    board.open_led("ROW1-COL2")
    bus.write_byte_data(0x60, 0xF0, 0x01)
    bus.write_byte_data(0x60, 0x00, 0x09)
    assert [bus.read_byte_data(0x60, register) for register in (0x08, 0xF1, 0xF1)] == [2, 1, 0]
