"""What is, and is not, taken for a driver beside another or at a driver's address."""

from pathlib import Path

import pytest

import ledscope
from tests.support.matrix import burst, ramp

CASES = Path(__file__).parents[1] / "verdicts/cases"
ON = "W 3F 4F 00|W 3F 00 01|W 3F 4B 01|W 3F 26 01"
SNLED = (CASES / "snled27351.log").read_text(encoding="utf-8")


def animation(between):
    return [f"W 3F 01 {n + 1:02X}|W 3F 25 00|{between(n)}".strip("|") for n in range(150)]


@pytest.mark.parametrize(
    "traffic",
    [
        SNLED,
        SNLED.replace("W 74 FD", "W 74 FE C5|W 74 FD"),  # driven as a 3733
        SNLED.partition("0.017837")[0],  # only its start-up
        "|".join(f"W 74 FD 01|{burst(0x74, 0, ramp(60, n) + [0] * 132, 16)}" for n in range(4)),
    ],
    ids=["whole", "unlocks", "start-up", "late"],
)
def test_a_snled27351_is_no_3731(log, traffic):
    result = ledscope.replay(log(traffic))
    assert ([device.label for device in result.devices], result.findings) == (
        ["SNLED27351@0x74"],
        [],
    )


def test_a_3731_whose_frames_are_too_long_is_still_one(log):
    frames = [f"W 74 FD 00|{burst(0x74, 0x24, ramp(160, n), 16)}" for n in range(4)]
    (device,) = ledscope.state(log("W 74 FD 0B|W 74 0A 01", *frames))
    assert device.chip.short == "3731"


@pytest.mark.parametrize(
    ("boot", "between", "is_dead"),
    [
        (["W 3C!"] * 25, lambda n: "", False),  # its start-up, and no more
        (["W 3C!"] * 25, lambda n: "|".join(["W 3C!"] * 33), False),  # a screen for each frame
        (["W 3C!"] * 25, lambda n: "W 3C!" * (n % 30 == 0), False),  # a look now and then
        (["W 3C! 00 AE", "W 3C! 00 D5 80"], lambda n: "W 3C! 40 FF FF", False),
        (["W 3C!"] * 4, lambda n: "W 3C!|W 3C!", True),
        ([], lambda n: "W 3C!", True),
    ],
)
def test_an_absent_display_is_no_dead_driver(log, boot, between, is_dead):
    result = ledscope.replay(log(*boot, ON, *animation(between)))
    assert [f.rule for f in result.findings if f.severity != "note"] == ["nack"] * is_dead
    assert any("0x3C" in notice for notice in result.notices)


def test_a_scan_that_is_repeated_is_still_a_scan(log):
    scan = "|".join(f"W {address:02X}{'!' * (address != 0x3F)}" for address in range(8, 0x78))
    path = log(ON, *animation(lambda n: scan * (n < 5)))
    assert [f for f in ledscope.check(path, chip="3236a") if f.rule == "nack"] == []


def test_a_chip_s_own_address_is_no_eight_bit_form(log):
    with pytest.raises(ledscope.LedscopeError, match="where a 3733 or") as error:
        ledscope.check(CASES / "three_absent.log")
    assert "8-bit" not in str(error.value)
    with pytest.raises(ledscope.LedscopeError, match="60h is the 8-bit form of 30h"):
        ledscope.check(log("W 60!|W 60!|W 60!"))


def test_a_stray_zero_does_not_hide_which_chip_it_could_be():
    with pytest.raises(ledscope.LedscopeError, match="0x74 could be for an IS31FL3731"):
        ledscope.check(CASES / "zero_before_every_write.log")


@pytest.mark.parametrize(("address", "warns"), [("6C", True), ("3C", False)])
def test_a_rival_that_would_change_the_currents_is_named(log, address, warns):
    update, control = {"6C": ("13", "14 13"), "3C": ("25", "26 01")}[address]
    steps = ["00 01", control, "01 80", f"{update} 00"]
    (notice,) = ledscope.replay(log(*(f"W {address} {step}" for step in steps))).run().notices
    assert "would fit too" in notice
    assert ("as a 3209 the currents would be different" in notice) == warns


@pytest.mark.parametrize(
    "samples",
    ["00 00|04 00|08 00|0C 00", "04 00|0C 00", "|".join(f"{n:02X} 00" for n in range(1, 13))],
    ids=["staircase", "square", "ramp"],
)
def test_a_dac_whose_samples_look_like_data_and_an_update(log, samples):
    with pytest.raises(ledscope.LedscopeError, match="like that of a DAC"):
        ledscope.check(log(*[f"W 62 {each}" for each in samples.split("|")] * 20))


def test_a_picture_in_single_writes_is_no_waveform(log):
    face = burst(0x60, 1, [0x3C, 0x42, 0xA5, 0x81, 0xA5, 0x99, 0x42, 0x3C], 1)
    assert [device.chip.short for device in ledscope.state(log(face, "W 60 0C 00"))] == ["3730"]


def test_an_update_counts_unless_a_sweep_goes_on_past_it(log):
    sweep = burst(0x3C, 0x22, [1, 2, 3, 0], 1)  # the last RGB LED, and the update
    assert [device.chip.short for device in ledscope.state(log(sweep))] == ["3236A"]
    with pytest.raises(ledscope.LedscopeError, match="--chip"):
        ledscope.state(log(sweep, "W 3C 26 01"))
