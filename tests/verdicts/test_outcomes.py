"""The light is judged first and its cause second. Each case stands beside a near miss."""

import json
import re
from pathlib import Path

import pytest

import ledscope
from ledscope.testing import VirtualBoard
from tests.support.corpus import CORPUS, needs_corpus
from tests.support.matrix import ON_3731, ON_3733, ON_3741, ON_3743, burst, frame_3741, page, ramp
from tests.support.run import cli

CASES = Path(__file__).parent / "cases"
POWER_ON = {"from_power_on": True}
ON = "W 3C 4F 00|W 3C 00 01|W 3C 4B 01|W 3C 26" + " 01" * 36


def problems(path, **options):
    return [f.rule for f in ledscope.check(path, **options) if f.severity != "note"]


def text_of(name):
    return (CASES / f"{name}.log").read_text(encoding="utf-8").replace("|", "")


@pytest.mark.parametrize(
    ("name", "options", "expected", "old", "new", "then"),
    [
        ("3731_set_up_with_sdb_low", POWER_ON, ["sdb-low"], "SDB 0", "SDB 1", []),
        ("3733_reset_by_write", {}, ["write-to-read-only"], "W 50 11 00", "W 50 11|R 50 00", []),
        ("draws_1_shows_2", POWER_ON, ["hidden-frame"], "W 74 01 01", "W 74 01 00", []),
        (
            "frame_from_00h",
            {},
            ["shifted-frame", "short-frame"],
            r"W 20 00 (?=.. )",
            "W 20 01 ",
            [],
        ),
        ("frames_on_scaling_page", {}, ["never-lit"], "0.021257", f"{page(0x20, 0)}|", []),
        (
            "on_off_never_written",
            POWER_ON,
            ["uninitialised-frame"],
            "74 24",
            "74 00 FF|W 74 24",
            [],
        ),
        ("one_byte_short", {}, ["short-frame"], r"( 01){36}\n", " 01" * 35 + " 00\n", []),
        ("second_chip_never_unlocked", {}, ["page-locked"], "W 53 FD", "W 53 FE C5|W 53 FD", []),
        ("two_dead_chips", {"chip": "3236a"}, ["nack", "nack"], "W 3([DE])!", r"W 4\1!", []),
        ("two_dead_chips", {}, ["nack", "nack"], "W 3([DE])!", r"W 4\1!", []),
        ("wrong_id", {"chip": "3741a"}, ["readback-mismatch"], "R 30 00", "R 30 60", []),
        ("zero_before_every_write", {"chip": "3731"}, ["stray-byte"], "W 74 00 ", "W 74 ", []),
        ("healthy_3743a_frequency", {}, [], "20 E2", "20 E1", ["trim-write"]),
        ("healthy_lamp_test", {}, [], "78 E0", "78 F0", ["lost-to-reset"]),
        ("healthy_read_f0", {"chip": "3741a"}, [], "R 30 03", "R 30 01", ["readback-mismatch"]),
        (
            "detect_pulls",
            {"chip": "3743a", **POWER_ON},
            ["detect-setup", "led-fault"],
            "W 20 01 01",
            "W 20 01 01 30",
            ["led-fault"],
        ),
        (
            "detect_pulls",
            {"chip": "3743a", **POWER_ON},
            ["detect-setup", "led-fault"],
            "W 20 01 01",
            "W 20 01 0F 00",
            ["led-fault"],
        ),
        ("detect_too_early", {"chip": "3733"}, ["detect-setup"], "0.0012", "0.0042", []),
        (
            "slow_pwm_many_lines",
            {"chip": "3743b", **POWER_ON},
            ["illegal-value"],
            "00 09",
            "00 79",
            [],
        ),
        ("t4_zero", {"chip": "3733b", **POWER_ON}, ["illegal-value"], "22 20", "22 22", []),
    ],
)
def test_findings(log, name, options, expected, old, new, then):
    assert problems(log(text_of(name)), **options) == expected
    changed, count = re.subn(old, new, text_of(name))
    assert count and problems(log(changed), **options) == then


@needs_corpus
def test_a_driver_that_never_updates(log):
    lines = (CORPUS / "drivers/3236a_qmk.log").read_text(encoding="utf-8").replace("|", "")
    (found,) = ledscope.check(log(*(each for each in lines.split("\n") if "3C 25" not in each)))
    assert (found.rule, found.severity) == ("never-latched", "warning")
    assert "no LED ever lit" in found.message


@pytest.mark.parametrize("used", [3 * 61, 3 * 65, 100, 18 * 10])
def test_a_board_that_uses_only_some_outputs(log, used):
    frames = [burst(0x20, 1, ramp(used, n)) for n in range(4)]
    assert problems(log(ON_3743, page(0x20, 0), *frames)) == []


def test_nothing_lights_under_sdb():
    (device,) = ledscope.state(CASES / "3731_set_up_with_sdb_low.log", **POWER_ON)
    assert {output.average for output in device.outputs} == {0}


def test_a_random_on_off_bit_is_unknown_from_power_on_and_else_presumed():
    path = CASES / "on_off_never_written.log"
    assert ledscope.why(path, "C1-1", **POWER_ON)[0].answer.startswith("unknown: ON is never")
    assert ledscope.why(path, "C1-1")[0].answer.startswith("lit: ~")


def test_a_chip_that_comes_back_with_no_start_up(log):
    (found,) = ledscope.check(CASES / "back_without_start_up.log")
    assert "74h came back and got 15 frames with no start-up" in found.message
    woken = log(text_of("back_without_start_up"), "W 74 FD 0B|W 74 0A 01")
    assert "came back" not in ledscope.check(woken)[0].message


def test_a_fix_is_named_only_if_the_evidence_points_to_it():
    messages = {
        name: next(f.message for f in ledscope.check(CASES / name) if f.rule == "short-frame")
        for name in ("zero_padding.log", "one_byte_short.log")
    }
    assert ["Check the length" in each for each in messages.values()] == [False, True]
    assert "all start at 1:00h" in messages["zero_padding.log"]


@pytest.mark.parametrize("level", [0xFF, 0x40])
@pytest.mark.parametrize("sends_fill_again", [False, True])
def test_a_picture_drawn_with_the_on_off_bits(log, level, sends_fill_again):
    fill = f"{page(0x50, 1)}|{burst(0x50, 0, [level] * 192)}"
    start = ON_3733.partition("|W 50 00 FF")[0]
    frames = [
        f"0.{n + 1} {page(0x50, 0)}|{burst(0x50, 0, [1 << n] * 24)}" + f"|{fill}" * sends_fill_again
        for n in range(4)
    ]
    for count in range(1, 5):
        assert problems(log(f"0.0 {start}", fill, *frames[:count]), chip="3733") == []
    varied = fill.replace(f" {level:02X}" * 8, " 01" * 8, 1)
    assert problems(log(start, varied, frames[0]), chip="3733") == ["dark-output"]


def test_a_start_up_that_fills_the_pwm_is_a_note(log):
    fill, wake = frame_3741(values=[255] * 351), f"{page(0x30, 4)}|W 30 01 FF|W 30 00 01"
    levels = [
        [f.severity for f in ledscope.check(log(*steps), **POWER_ON) if f.rule == "dark-output"]
        for steps in ((fill, wake), (wake, fill))
    ]
    assert levels == [["note"], ["warning"]]


def test_a_fill_sent_to_the_scaling_is_a_picture_but_a_refresh_is_not(log):
    scaling, setting = (
        f"{page(0x20, 1)}|{burst(0x20, 1, [255] * 198)}",
        f"{page(0x20, 2)}|W 20 00 01",
    )
    assert problems(log(ON_3743, *[scaling] * 3)) == ["never-lit"]
    assert problems(log(ON_3743, *[scaling, setting] * 9)) == []


def test_a_blanking_at_the_end_is_a_fault_only_if_the_capture_goes_on(log):
    traffic = f"0.0 {ON}|W 3C 01 80|W 3C 25 00|W 3C 4A 01|W 3C 02 80|W 3C 25 00"
    assert problems(log(traffic)) == []
    assert problems(log(traffic, "1.0 W 48 00")) == ["dark-output"]


def test_one_chip_may_be_a_step_behind_another(log):
    both = f"{ON}|{ON.replace('3C', '3D')}|W 3C 01 80|W 3D 01 80|W 3C 25 00"
    assert problems(log(both)) == []
    assert problems(log(both, "W 3C 01 40|W 3D 01 40|W 3C 25 00")) == ["never-latched"]


def test_a_chip_that_goes_dark_after_a_reset(log):
    lit = f"{ON_3743}|{page(0x20, 0)}|{burst(0x20, 1, ramp(198))}"
    assert problems(log(lit, text_of("frames_on_scaling_page"))) == ["never-lit"]


@pytest.mark.parametrize(("first", "second"), [(0, 0), (1, 1), (0, 3), (2, 1)])
def test_half_of_a_3741_on_the_wrong_page(log, first, second):
    frames = [
        frame_3741(n).replace("FD 00", f"FD 0{first} ").replace("FD 01|", f"FD 0{second}|")
        for n in range(3)
    ]
    assert "shifted-frame" in problems(log(ON_3741, *frames))


def test_a_3741_that_uses_only_its_first_page_and_fades_by_scaling(log):
    fades = [frame_3741(first=2, values=[level] * 351) for level in (200, 150, 100)]
    assert problems(log(ON_3741, page(0x30, 0), burst(0x30, 0, ramp(180)), *fades)) == []


def test_a_3731_shows_another_frame_page_than_it_drew(log):
    blank = f"W 74 FD 02|{burst(0x74, 0, [255] * 18 + [0] * 162)}"
    start = f"{ON_3731}|{blank}|W 74 FD 00|W 74 24 80|W 74 FD 01|W 74 24 80|W 74 FD 0B"
    assert problems(log(start, "W 74 01 02")) == ["hidden-frame"]
    assert problems(log(start)) == []


def test_what_follows_from_a_cause_is_folded_into_it(log):
    path = log(ON_3733, "W 50 FD 01", burst(0x50, 0, ramp(192), 16))
    shown = cli("check", path).stdout
    assert re.findall(r"^error (\S+):", shown, re.M) == ["page-locked"]
    assert "[wrong-page]" in shown and shown.endswith(": 1 error\n")
    found = json.loads(cli("check", path, "--format", "json").stdout)["findings"]
    assert {(f["rule"], f["follows"]) for f in found} == {
        ("page-locked", None),
        ("wrong-page", "page-locked"),
    }
    assert found[0]["message"].endswith("No LED of this chip lit.")


def test_ignoring_one_rule_does_not_hide_a_dark_chip(log):
    path = log(f"{ON_3743}|{page(0x20, 0)}", burst(0x20, 0xD0, ramp(16)))
    assert problems(path) == ["undefined-register"]
    assert problems(path, ignore="undefined-register") == ["never-lit"]
    asleep = log("W 3C 4F 00|W 3C 26 01|W 3C 01 80|W 3C 25 00")
    assert problems(asleep, ignore="dark-output") == []


def test_the_virtual_clock_misses_a_driver_s_sleep():
    board = VirtualBoard("3733")
    bus = board.smbus()
    for line in f"{page(0x50, 3)}|W 50 01 01|W 50 00 05|{page(0x50, 0)}".split("|"):
        bus.write_byte_data(*(int(word, 16) for word in line.split()[1:]))
    bus.read_byte_data(0x50, 0x18)
    assert board.problems == []


@pytest.mark.parametrize(
    ("part", "traffic", "hz"),
    [
        ("3209", "W 6C 27 01", 3450),
        ("3743a", f"{page(0x20, 2)}|W 20 00 01", 24000),
        ("3743a", f"{page(0x20, 2)}|W 20 E0 01|W 20 E2 60", 31250 / 8),
    ],
)
def test_frequencies(log, part, traffic, hz):
    assert ledscope.state(log(traffic), chip=part, **POWER_ON)[0].light.setup.pwm_hz == hz


def test_a_gap_before_a_chip_s_first_transfer(log):
    path = log("W 48 00|# gap: lost|W 50 FD 01|W 50 00 80")
    assert problems(path, chip="3733", **POWER_ON) == []
