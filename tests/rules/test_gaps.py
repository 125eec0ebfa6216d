"""Whatever a rule waits for may have been in a gap, so a gap ends the wait."""

import pytest

import ledscope
from tests.support.matrix import ON_3733, burst, page, ramp

GAP = "# gap: the analyzer overran"


def problems(path, part):
    return [f.rule for f in ledscope.check(path, chip=part) if f.severity != "note"]


@pytest.mark.parametrize(
    ("rule", "part", "before", "after"),
    [
        ("page-locked", "3733", ON_3733, "W 50 FD 01|W 50 00 80"),
        ("dark-output", "3236a", "W 3C 4F 00|W 3C 26 01|W 3C 01 80|W 3C 25 00", "W 3C 4B 01"),
        ("never-latched", "3236a", "0.0 W 3C 4F 00|W 3C 00 01|W 3C 01 80", "1.0 W 3C 4B 01"),
        (
            "short-frame",
            "3733",
            f"{ON_3733}|{page(0x50, 1)}|{burst(0x50, 0, ramp(190), 95)}",
            f"{page(0x50, 1)}|W 50 20 01",
        ),
    ],
    ids=["the unlock", "the wake-up", "the update", "the end of a picture"],
)
def test_what_is_missing_may_have_been_in_the_gap(log, rule, part, before, after):
    assert problems(log(before, GAP, after), part) == []
    assert problems(log(before, after), part) == [rule]


@pytest.mark.parametrize(
    ("rule", "part", "after"),
    [
        ("page-locked", "3733", f"{page(0x50, 3)}|W 50 FD 01"),
        ("dark-output", "3236a", "W 3C 00 00|W 3C 26 01|W 3C 01 80|W 3C 25 00"),
        ("never-latched", "3236a", "W 3C 01 80|1.0 W 3C 4B 01"),
    ],
)
def test_a_fault_that_is_whole_after_a_gap_is_found(log, rule, part, after):
    start = {"3733": ON_3733, "3236a": "W 3C 4F 00|W 3C 00 01"}[part]
    assert problems(log(f"0.0 {start}", GAP, after), part) == [rule]


@pytest.mark.parametrize("before", ["", "W 50 FE C5"], ids=["locked", "unlocked"])
def test_a_select_straight_after_a_gap_is_presumed_to_work(log, before):
    path = log(ON_3733, before, GAP, "W 50 FD 01|W 50 00 80")
    (device,) = ledscope.state(path, chip="3733")
    assert (device.page, device.output(1).duty) == (1, 0.5)
    assert "page" in device.output(1).presumed
