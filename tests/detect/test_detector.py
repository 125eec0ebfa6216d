import os
import random

import pytest

import ledscope
from tests.support import foreign

SPI = "W 3C 01 80|W 3C 25 00"


def found(path):
    return [device.label for device in ledscope.state(path)]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("W 34 01 80 00 80 00|W 34 49 00", ["IS31FL3238@0x34"]),
        (
            "W 35 00 01|W 35 4B"
            + " FF" * 5
            + " 00"
            + " FF" * 10
            + " 00 00"
            + " FF" * 10
            + " 00"
            + " FF" * 5,
            ["IS32FL3240@0x35"],
        ),
        (
            "W 6D 00 01|W 6D 01 80|W 6D 13 00|W 54 01 80|W 54 16 FF",
            ["SN3218@0x54", "IS31FL3208A@0x6D"],
        ),
        ("W 3C 00 AE|W 3C 00 A8 3F|W 3C 40 01 02|W 3D 01 80|W 3D 25 00", ["IS32FL3236A@0x3D"]),
        ("S 9F 00 00|S 03 00 00 00 00|S2 1F 80|S2 37 00", ["IS32FL3265B@cs2"]),
    ],
)
def test_chips_among_other_devices(log, text, labels):
    assert found(log(text)) == labels


def test_a_chip_that_first_speaks_late_loses_nothing(log):
    first, second = ledscope.state(log(*[SPI] * 600, "W 3D 01 40|W 50 00|W 3D 25 00"))
    assert (first.output(1).duty, second.output(1).duty) == (0.5, 0.25)


def test_evidence_that_points_both_ways_is_not_settled_by_a_guess(log):
    with pytest.raises(ledscope.LedscopeError, match="fits both"):
        found(log("W 34 00 01|W 34 4B" + " FF" * 34 + "|W 34 03 80|W 34 49 00"))


def test_relatives_are_named_only_while_they_fit(log):
    notices = [
        " ".join(ledscope.replay(log(f"W 3C {pwm} 80|W 3C 25 00", more)).run().notices)
        for pwm, more in [("05", ""), ("01", "W 3C 4B 01")]
    ]
    assert "IS31FL3235A or IS31FL3236 would fit too" in notices[0]
    assert "would fit" not in notices[1]


@pytest.mark.parametrize("device", foreign.DEVICES, ids=lambda device: device.__name__)
def test_other_devices_are_never_taken_for_a_driver(log, device):
    for seed in range(int(os.environ.get("LEDSCOPE_FUZZ_RUNS", 60))):
        lines = list(foreign.lines(device, random.Random(seed)))
        path = log(*lines, name="other.log")
        with pytest.raises(ledscope.LedscopeError, match="no traffic for any"):
            pytest.fail(f"seed {seed}: {found(path)}: {[line[9:] for line in lines]}")
