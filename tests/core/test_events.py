"""The events of a replay, and what is only a scan of the bus."""

import pytest

import ledscope
from tests.support.matrix import page

LIT = "W 3C 4F 00|W 3C 00 01|W 3C 26 01|W 3C 01 80|W 3C 25 00"


def test_an_address_alone_is_a_probe_and_a_register_alone_sets_the_pointer(log):
    events = ledscope.replay(log("W 34 70 00|W 34|W 34 6E"), chip="3240")
    assert [event.kind for event in events] == ["write", "probe", "pointer"]


@pytest.mark.parametrize(("lead", "expected"), [("", None), (page(0x30, 0), 0), (page(0x30, 3), 3)])
def test_a_write_has_its_page_if_that_is_known(log, lead, expected):
    events = ledscope.replay(log(lead, "W 30 00 01"), chip="3741a")
    last = [event for event in events if event.kind == "write"][-1]
    assert (last.page, last.address, last.values) == (expected, 0, b"\x01")


def test_an_update_lists_only_the_outputs_that_change_while_others_are_unknown(log):
    """OUT3 is switched off, so its new value changes nothing."""
    path = log("W 3C 28 00|W 3C 01 10 20 30|W 3C 25 00|W 3C 01 10 40 50|W 3C 25 00")
    commit = [event for event in ledscope.replay(path, chip="3236a") if event.kind == "commit"][-1]
    assert [each["output"] for each in ledscope.event_record(commit)["outputs"]] == [2]


def problems(path, part):
    return [f.rule for f in ledscope.check(path, chip=part) if f.severity != "note"]


@pytest.mark.parametrize(
    "addresses", [range(0x38, 0x44), range(0x43, 0x37, -1), range(0x3F, 0x37, -1)]
)
def test_a_scan_may_go_up_or_down_and_start_at_a_chips_address(log, addresses):
    scan = [f"W {address:02X}{'' if address == 0x3C else '!'}" for address in addresses]
    assert problems(log(*scan, LIT, *scan), "3236a") == []


@pytest.mark.parametrize(("tries", "expected"), [(1, []), (2, ["nack"])])
def test_one_refusal_beside_a_working_chip_is_a_probe_and_two_are_not(log, tries, expected):
    assert problems(log(*[f"W 3F!|{LIT}"] * tries), "3236a") == expected


@pytest.mark.parametrize(("word", "expected"), [("FF FF", []), ("FF 7F", ["pwm-overflow"])])
def test_the_same_byte_twice_is_no_overflow_at_8_bits(log, word, expected):
    start = "W 34 7F 00|W 34 00 01|W 34 6E 80|W 34 4B 80"
    assert problems(log(start, f"W 34 03 {word}|W 34 49 00"), "3240") == expected
