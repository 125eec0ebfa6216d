"""No error or warning rests on a page that is only presumed."""

import pytest

import ledscope
from tests.support.matrix import page

# What is wrong on the function page of a 3741A, and harmless on a page of PWM values.
FAULTS = [
    ("reset-key", "W 30 3F 55"),
    ("wrong-page", "W 30 80 55"),
    ("wrong-page", "W 30 03 55"),
    ("reserved-bits", "W 30 02 FF"),
    ("illegal-value", "W 30 36 05"),
]


def problems(path, **options):
    return [f.rule for f in ledscope.check(path, chip="3741a", **options) if f.severity != "note"]


@pytest.mark.parametrize(("rule", "write"), FAULTS)
def test_on_a_known_page_it_is_a_fault(log, rule, write):
    assert problems(log(page(0x30, 4), write)) == [rule]
    assert problems(log(write), page=4) == [rule]


@pytest.mark.parametrize("write", [write for _, write in FAULTS])
@pytest.mark.parametrize(
    "lead",
    [
        "W 30 FD 04",
        f"{page(0x30, 4)}|# gap: the analyzer overran",
        f"{page(0x30, 4)}|W 30 3F AE",
        f"{page(0x30, 4)}|W 30!|W 30!|W 30!|W 30!",
    ],
    ids=["no unlock seen", "after a gap", "after a reset", "after a silence"],
)
def test_on_a_presumed_page_it_is_none(log, lead, write):
    assert problems(log(lead, write), ignore="nack") == []
