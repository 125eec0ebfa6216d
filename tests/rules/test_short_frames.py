"""How many bytes a picture may lack, and how often, before it is called short."""

import pytest

import ledscope
from tests.support.matrix import ON_3733, burst, page, ramp


def short_frames(path, part):
    return [f.severity for f in ledscope.check(path, chip=part) if f.rule == "short-frame"]


@pytest.mark.parametrize(
    ("missing", "times", "expected"),
    [
        (0, 3, []),
        (1, 1, ["warning"]),
        (2, 1, ["warning"]),
        (3, 1, []),
        (3, 2, []),
        (3, 3, []),  # 63 RGB LEDs
        (4, 2, []),
        (4, 3, ["note"]),
        (16, 3, []),  # a whole line
    ],
)
def test_once_is_enough_if_one_or_two_bytes_are_missing(log, missing, times, expected):
    pictures = [burst(0x50, 0, ramp(192 - missing, seed)) for seed in range(times)]
    assert short_frames(log(ON_3733, page(0x50, 1), *pictures), "3733") == expected


@pytest.mark.parametrize(("missing", "expected"), [(0, []), (1, ["warning"])])
def test_a_picture_that_skips_the_gaps_of_a_3737_is_one_picture(log, missing, expected):
    """Its PWM registers come in sixes, two addresses apart."""
    sixes = [burst(0x50, start, ramp(6)) for start in range(0, 0xB8, 8)]
    picture = [*sixes, burst(0x50, 0xB8, ramp(6 - missing))]
    assert short_frames(log(page(0x50, 1), *picture, *picture), "3737") == expected
