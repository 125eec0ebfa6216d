"""Each rule fires on its fault, and not on the nearest thing that is fine."""

import re

import pytest

import ledscope
from ledscope.rules.catalog import BY_NAME, RULES
from tests.support.corpus import ROOT
from tests.support.run import cli, rules

ON = "W 3C 4F 00|W 3C 00 01|W 3C 26 01"
LIT = f"{ON}|W 3C 01 10|W 3C 25 00"
AWAKE = "W 34 7F 00|W 34 00 01"
SCAN = "|".join(f"W {address:02X}!" for address in range(0x38, 0x44))
THIRTY_ONE = "W 3C 01" + " 10" * 31

CASES = [  # rule, level, chip, the fault, a near miss, part of the message
    (
        "undefined-register",
        "error",
        "3236a",
        "W 3C 4C 00",
        "W 3C 4B 00",
        "4Ch is no register; Reset is 4Fh",
    ),
    (
        "undefined-register",
        "error",
        "3236a",
        "W 3C 4F 00 00",
        "W 3C 4A 00 00 00 00 00 00",
        "into 50h",
    ),
    ("undefined-register", "error", "3236a", "W 3C 4B 01 01", "W 3C 4A 00 01", "into 4Ch"),
    ("undefined-register", "error", "3240", "W 34 4A 80", "W 34 4B 80", "Scaling OUT1 is 4Bh"),
    ("undefined-register", "error", "3236", "W 3C 4B 01", "W 3C 4A 01", "4Bh is no register"),
    ("undefined-register", "warning", "3240", "W 34 4F 80 55 80", "W 34 4F 80 00 80", "55h in 50h"),
    ("illegal-value", "error", "3208a", "W 6C 14 14", "W 6C 14 13", "00h-13h"),
    ("illegal-value", "error", "3240", "W 34 00 45", "W 34 00 35", "NA"),
    ("read-from-write-only", "error", "3236a", "W 3C 4B|R 3C 00", "W 3C 4B|R 3C", "write-only"),
    (
        "read-from-write-only",
        "error",
        "3236a",
        "W 3C 4B|R 3C!",
        "W 3C 4B 00|R 3A!|R 3B!|R 3C!",
        "write-only",
    ),
    ("read-from-write-only", "error", "3240", "W 34 49|R 34 00", "W 34 48|R 34 00 00", "49h"),
    ("write-to-read-only", "error", "3265b", "S 15 00", "S 14 03 00 00 00 00", "15h"),
    ("nack", "error", "3236a", "W 3C 00 01|W 3C!", f"W 3C 00 01|{SCAN}", "3Ch"),
    ("nack", "error", "3236a", "W 3C!", "W 3C!|W 3D|W 3D 00 01", "3Ch"),
    ("nack", "error", "3236a", "W 3C 00 01!", "W 3C 00 01|W 50 00!", "01h for 00h"),
    ("reset-key", "error", "3265b", "S 3F 00", "S 3F AE", "Write AEh"),
    (
        "readback-mismatch",
        "error",
        "3240",
        "W 34 6E 80|W 34 6E|R 34 81",
        "W 34 6E|R 34 81",
        "must hold 80h",
    ),
    (
        "readback-mismatch",
        "error",
        "3240",
        f"{AWAKE}|W 34 03 80|W 34 03|R 34 40",
        f"{AWAKE}|W 34 03 80|W 34 03|R 34 00",
        "00h or 80h",
    ),
    (
        "readback-mismatch",
        "error",
        "3265b",
        "S 18 C0|S 98 00 / 00 C1",
        "S 18 C0|S 98 00 / 00 D0",
        "C0h",
    ),
    ("wrong-address", "error", "3236a@0x3F", "W 3E 00 01", "W 3E 00 01|W 3F 00 01", "3Eh"),
    ("wrong-address", "error", "3236a@0x3C", "W 78!", f"{SCAN}|W 78!|W 3C 00 01", "8-bit"),
    ("wrong-address", "error", "3236a@0x3C", "W 1E!", "W 1E!|W 3C 00 01", "shifted"),
    (
        "update-ignored",
        "warning",
        "3240",
        "W 34 7F 00|W 34 03 80|W 34 49 00",
        "W 34 7F 00|W 34 03 00|W 34 49 00",
        "SSD",
    ),
    (
        "never-latched",
        "warning",
        "3236a",
        f"{LIT}|0.0 W 3C 01 80|1.0 W 50 00",
        f"{LIT}|0.0 W 3C 01 80|0.001 W 50 00",
        "25h",
    ),
    ("never-latched", "warning", "3236a", f"{ON}|W 3C 01 80", f"0.0 {ON}|1.0 W 50 00", "ever lit"),
    (
        "never-lit",
        "warning",
        "3236a",
        f"{ON}|W 3C 80|W 3C 40|W 3C 25 00",
        f"{ON}|W 3C 08|W 3C 08|W 3C 25 00",
        "only set the register pointer",
    ),
    ("never-lit", "warning", "3265b", "S 3F AE|S 9F 80|S 37 00", "S 3F AE|S 9F 00", "read bit"),
    (
        "shifted-frame",
        "warning",
        "3236a",
        "W 3C 02" + " 10" * 36,
        "W 3C 01" + " 10" * 36,
        "PWM OUT1 gets none. Start at 01h",
    ),
    ("sdb-low", "error", "3731", "SDB 0|W 74 FD 0B", "SDB 0|W 74|SDB 1|W 74 FD 0B", "Raise SDB"),
    (
        "stray-byte",
        "error",
        "3236a",
        "W 3C 00 4F 00|W 3C 00 00 01|W 3C 00 01 80|W 3C 00 25 00",
        "W 3C 00 01 80|W 3C 00 01 40|W 3C 00 00 00|W 3C 00 01 10",
        "16-bit",
    ),
    (
        "never-latched",
        "warning",
        "3236a",
        "W 3C 01 10|W 3C 01 20",
        "W 3C 01 10|W 3C 25 00|W 3C 01 00|W 3C 01 30",
        "again",
    ),
    ("never-latched", "warning", "3265b", "S 02 80|S 37 00", "S 02 FF|S 37 00", "36h"),
    ("no-traffic", "warning", ["3236a", "3240"], "W 3C 00 01", "W 3C 00 01|W 35 00 01", "no byte"),
    ("update-value", "note", "3236a", "W 3C 25 01", "W 3C 25 00", "00h"),
    ("update-value", "warning", "3265b", "S 37 01", "S 37 00", "00h"),
    (
        "dark-output",
        "warning",
        "3236a",
        f"{ON}|W 3C 01 80 80|W 3C 25 00",
        f"{ON}|W 3C 01 80|W 3C 25 00|W 3C 00 00",
        "OUT2 got PWM but never lit: OUT",
    ),
    (
        "dark-output",
        "warning",
        "3240",
        f"{AWAKE}|W 34 4B FF|W 34 03 80|W 34 49 00",
        "W 34 4B FF|W 34 03 80|W 34 49 00",
        "GCC",
    ),
    (
        "dark-output",
        "warning",
        "3236a",
        "W 3C 4F 00|W 3C 26 01|W 3C 01 80|W 3C 25 00",
        "W 3C 4F 00|W 3C 26 01|W 3C 01 80|W 3C 25 00|W 3C 00 01",
        "SSD",
    ),
    (
        "dark-output",
        "warning",
        "3265b",
        "S 3F AE|S 00 01|S 1F 80|S 31 01|S 37 00",
        "S 3F AE|S 00 01|S 1F 80|S 31 01 00 00 00 80|S 37 00",
        "BLD",
    ),
    (
        "truncated-burst",
        "warning",
        "3236a",
        f"{THIRTY_ONE}|W 3C 25 00",
        f"{THIRTY_ONE}|W 3C 20 10 10 10 10 10",
        "OUT32-36",
    ),
    (
        "truncated-burst",
        "warning",
        "3236a",
        f"0.0 {THIRTY_ONE}|1.0 W 50 00",
        THIRTY_ONE,
        "32 bytes",
    ),
    (
        "truncated-burst",
        "warning",
        "3236a",
        f"{THIRTY_ONE}|W 3C 25 00",
        f"W 3C 4F 00|W 3C 26{' 01' * 30}|W 3C 25 00|{THIRTY_ONE}|W 3C 25 00",
        "32 bytes",
    ),
    (
        "lost-to-reset",
        "warning",
        "3236a",
        f"W 3C 4B 01|{ON}|W 3C 01 80|W 3C 25 00",
        f"W 3C 4B 01|{ON}|W 3C 4B 01|W 3C 01 80|W 3C 25 00",
        "Output Frequency",
    ),
    (
        "lost-to-reset",
        "warning",
        "3236a",
        "W 3C 4B 01|W 3C 4F 00|W 3C 00 01",
        f"{ON}|W 3C 01 80|W 3C 25 00|W 3C 4F 00",
        "Reset first",
    ),
    ("reserved-bits", "warning", "3236a", "W 3C 00 81", "W 3C 00 01", "80h"),
    (
        "pwm-overflow",
        "warning",
        "3240",
        "W 34 00 03|W 34 03 00 04|W 34 49 00",
        "W 34 00 05|W 34 03 00 04|W 34 49 00",
        "1023",
    ),
    (
        "led-fault",
        "warning",
        "3240",
        "W 34 71 02|W 34 72|R 34 80",
        "W 34 71 02|W 34 72|R 34 41",
        "OUT6 short",
    ),
    ("led-fault", "warning", "3238", "W 34 76|R 34 08", "W 34 76|R 34 00", "OUT18 open or short"),
    ("led-fault", "warning", "3265b", "S 96 00 / 00 10", "S 96 00", "OUT10 open"),
    ("led-fault", "warning", "3265b", "S 98 00 / 00 E0", "S 98 00 / 00 C0", "thermal shutdown"),
    (
        "detect-setup",
        "warning",
        "3240",
        "W 34 6E FF|W 34 71 03",
        "W 34 71 03|W 34 6E FF",
        "GCC to 01h",
    ),
    ("detect-setup", "warning", "3238", f"{AWAKE}|W 34 72|R 34 00", "W 34 72|R 34 00", "OSDE"),
    (
        "detect-setup",
        "warning",
        "3240",
        "W 34 77 00|W 34 77|R 34 00|W 34 77|R 34 00",
        "W 34 77 00|W 34 77|R 34 00|W 34 77 00|W 34 77|R 34 00",
        "each read",
    ),
    (
        "detect-setup",
        "warning",
        "3265b",
        "S 3F AE|S 01 0F|S 95 00",
        "S 3F AE|S 01 10|S 95 00",
        "10h-3Fh",
    ),
    (
        "sync-order",
        "warning",
        "3265b",
        "S 00 05|S2 00 07",
        "S2 00 07|S 00 05|S2 00 07",
        "slaves first",
    ),
    (
        "sync-order",
        "warning",
        "3265b",
        "S 00 05|S2 00 05",
        "S 00 05|S 00 01|S2 00 05",
        "master while",
    ),
    (
        "audible-pwm",
        "note",
        "3236a",
        f"{ON}|W 3C 01 80|W 3C 25 00",
        f"{ON}|W 3C 4B 01|W 3C 01 80|W 3C 25 00",
        "3 kHz",
    ),
    (
        "redundant-writes",
        "note",
        "3236a",
        "|".join(["W 3C 01 80|W 3C 25 00"] * 9),
        "|".join(f"W 3C 01 8{n}|W 3C 25 00" for n in range(9)),
        "changed nothing",
    ),
]
ELSEWHERE = {
    "unfitted-output",
    "over-current",
    "bus-timing",
    "bus-fault",
    "expectation",
    "page-locked",
    "wrong-page",
    "short-frame",
    "scan-lines",
    "hidden-frame",
    "uninitialised-frame",
    "trim-write",
}  # below, in test_wires.py, in project/ and in matrix/


@pytest.mark.parametrize(("rule", "level", "part", "fault", "near_miss", "words"), CASES)
def test_rule(log, rule, level, part, fault, near_miss, words):
    (found,) = [
        finding for finding in ledscope.check(log(fault), chip=part) if finding.rule == rule
    ]
    assert found.severity == level
    assert words in found.message
    assert rule not in rules(log(near_miss), chip=part)


def test_over_current(log):
    assert rules(log("W 3C 00 01"), chip="3236a", riset="1.9k") == ["over-current"]
    assert rules(log("W 3C 00 01"), chip="3236a", riset="2k") == []


def test_every_rule_is_tested():
    assert {case[0] for case in CASES} | ELSEWHERE == set(BY_NAME)


def test_the_manual_says_what_each_rule_says():
    streaming, _, whole = (ROOT / "docs/rules.md").read_text(encoding="utf-8").partition("## On")
    for needs_end, text in enumerate([streaming, whole]):
        assert sorted(
            re.findall(r"^\| `([a-z-]+)` \| (\w+) \| (.*) \| (.*) \|$", text, re.M)
        ) == sorted((r.name, r.level, r.cause(), r.fix) for r in RULES if r.needs_end == needs_end)


def test_the_rules_command():
    listed = dict(line.split()[:2] for line in cli("rules").stdout.splitlines()[1:])
    assert listed == {rule.name: rule.level for rule in RULES}
    assert cli("rules", "Reset-Key").stdout.splitlines() == [
        "reset-key  error",
        "Cause: The wrong value in the reset register, so the chip does not reset.",
        "Fix: Write the value that the message names.",
    ]
    assert "Did you mean nack?" in cli("rules", "nak").stderr


def test_repeats_fold_into_the_first(log):
    (found,) = ledscope.check(log("0.1 W 3C 4C 00|0.2 W 3C 4C 00"), chip="3236a")
    assert (found.time, found.repeats) == (0.1, 2)


def test_rules_can_be_ignored_and_relevelled(log):
    path = log("W 3C 4C 00|W 3C 00 81")
    found = ledscope.check(
        path, chip="3236a", ignore="undefined-register", level={"reserved-bits": "error"}
    )
    assert [(each.rule, each.severity) for each in found] == [("reserved-bits", "error")]
    with pytest.raises(ledscope.LedscopeError, match="Did you mean dark-output"):
        ledscope.check(path, ignore="dark-outputs")
