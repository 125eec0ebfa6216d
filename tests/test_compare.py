import pytest

import ledscope
from tests.support.run import cli
from tests.support.traffic import save_sr

ON = "W 3C 4F 00|W 3C 00 01|W 3C 26 01 01"
GOLDEN = f"{ON}|W 3C 01 80 40|W 3C 25 00|W 3C 01 10 20|W 3C 25 00"
LIT = "W 34 7F 00|W 34 00 01|W 34 6E FF|W 34 03 80 00 80 00|W 34 49 00"


@pytest.mark.parametrize(
    ("part", "first", "second"),
    [
        (
            "3236a",
            GOLDEN,
            f"{ON}|W 3C 02 40|W 3C 01 80|W 3C 25 00|W 3C 25 00|W 3C 01 10|W 3C 02 20|W 3C 25 01",
        ),
        (
            "3236a",
            GOLDEN,
            "W 3C 4F 00|W 3C 01 80 40|W 3C 26 01 01|W 3C 25 00|W 3C 00 01|W 50 00|W "
            "3C 01 10 20 30|W 3C 25 00",
        ),
        ("3240", f"{LIT}|W 34 4B 80 40", f"{LIT}|0.1 W 34 4B 80|0.2 W 34 4C 40"),
        ("3240", f"{LIT}|W 34 4B 80 40", f"{LIT}|W 34 4C 40|W 34 4B 80"),
    ],
)
def test_other_bytes_for_the_same_light(log, part, first, second):
    assert ledscope.diff(log(first), log(second), chip=part).differences == []


def test_another_clock_rate(tmp_path):
    slow, fast = (
        save_sr(tmp_path / f"{clock}.sr", GOLDEN, clock=clock) for clock in (100_000, 400_000)
    )
    assert ledscope.diff(slow, fast).same
    assert [ledscope.diff(slow, fast, tolerance=t).same for t in ("0.1ms", "1ms")] == [False, True]


@pytest.mark.parametrize(
    ("part", "first", "second", "words"),
    [
        ("3236a", GOLDEN, GOLDEN.replace("10 20", "10 21"), "state 2"),
        ("3236a", GOLDEN, f"{ON}|W 3C 01 80 40|W 3C 25 00", "state 2 is only in A"),
        (
            "3236a",
            GOLDEN,
            GOLDEN.replace("W 3C 01 80 40", "W 3C 01 80|W 3C 25 00|W 3C 02 40"),
            "OUT2 is 25 %",
        ),
        (
            "3236a",
            GOLDEN,
            f"{GOLDEN}|W 3C 4B 01",
            "OFS in Output Frequency (4Bh) ends as 3 kHz in A, 22 kHz in B",
        ),
        ("3236a", GOLDEN, GOLDEN.replace("3C", "3D"), "only A"),
        (
            "3240",
            f"{LIT}|W 34 4B 10|W 34 4B 20|W 34 4B 30",
            f"{LIT}|W 34 4B 10|W 34 4B 30",
            "state 2",
        ),
        (
            "3240",
            f"{LIT}|0.1 W 34 4B 80|0.2 W 34 4C 40",
            f"{LIT}|0.1 W 34 4C 40|0.2 W 34 4B 80",
            "state 1",
        ),
    ],
)
def test_the_first_divergence(log, part, first, second, words):
    assert words in ledscope.diff(log(first), log(second), chip=part).differences[0].text


def test_status(log):
    golden = log(GOLDEN)
    assert [cli("diff", golden, other).returncode for other in (golden, log(ON), "missing")] == [
        0,
        1,
        2,
    ]
