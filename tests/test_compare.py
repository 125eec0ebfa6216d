import pytest

import ledscope
from tests.support.corpus import ROOT
from tests.support.matrix import ON_3733, burst, page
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


def cases(name):
    return [ROOT / f"tests/verdicts/cases/{name}_{side}.log" for side in "ab"]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("changed_bytes", {"tolerance": "1ms"}, None),
        ("wipe", {}, "SW1-CS3 is 0 in A"),
        ("autoplay", {"from_power_on": True}, "Frame 2 PWM C1-1, which the chip plays by itself"),
        ("two_chips", {}, None),
        ("two_chips", {"tolerance": "1ms"}, "1000.600 ms after"),
    ],
)
def test_as_the_eye_sees_it(name, options, words):
    a, b = cases(name)
    texts = [each.text for each in ledscope.diff(a, b, **options).differences]
    assert words in texts[0] if words else texts == []
    assert ledscope.diff(b, a, **options).same == (words is None)
    assert ledscope.diff(a, a, **options).same


def wipe(step_s, size):
    starts = range(0, 192, size)
    writes = [burst(0x50, start, [255] * size) for start in starts]
    return [
        f"0.0 {ON_3733}|{page(0x50, 1)}",
        *(f"{1 + n * step_s:.6f} {w}" for n, w in enumerate(writes)),
    ]


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ((0.015, 1), (0.00008, 1), False),  # the same bytes, as a wipe and as a flash
        ((0.003, 1), (0, 192), False),
        ((0.015, 16), (0, 192), False),  # line by line
        ((0.003, 16), (0, 192), True),  # a task that sleeps between chunks
        ((0.0003, 1), (0, 192), True),  # single writes at 100 kHz
        ((0.015, 1), (0.1, 1), True),  # time is ignored, while each step can be seen
    ],
)
def test_a_slow_wipe_is_not_a_flash(log, one, other, same):
    a, b = log(*wipe(*one)), log(*wipe(*other))
    assert [ledscope.diff(*each, chip="3733").same for each in ((a, b), (b, a))] == [same] * 2


@pytest.mark.parametrize(("blank_s", "same"), [(0.0044, True), (0.5, False)])
def test_a_clear_is_seen_only_if_it_lasts(log, blank_s, same):
    start = f"0.0 {ON_3733}|{page(0x50, 1)}|W 50 00 80"
    cleared = f"1.0 {burst(0x50, 0, [0] * 192)}|{1 + blank_s} W 50 01 80"
    direct = "1.0 W 50 00 00 80"
    assert ledscope.diff(log(start, cleared), log(start, direct), chip="3733").same == same


def test_a_frame_page_that_the_movie_does_not_play(log):
    text = cases("autoplay")[0].read_text(encoding="utf-8")
    unplayed, played = (log(text, f"W 74 FD 0{n}|W 74 24 01") for n in (2, 1))
    assert ledscope.diff(log(text), unplayed).same
    assert not ledscope.diff(log(text), played).same


def test_writes_on_an_unknown_page_are_compared_and_named(log):
    later = f"{page(0x20, 0)}|W 20 01 80"
    one, other = (log(f"0.0 W 20 05 {value}|1.0 {later}") for value in (10, 20))
    (difference,) = ledscope.diff(one, other, chip="3743a").differences
    assert "?:05h, on a page that is not known" in difference.text
    assert "unknown page" in " ".join(ledscope.diff(one, one, chip="3743a").presumed)


def test_an_address_with_no_verdict_is_named(log):
    result = ledscope.diff(*[log(GOLDEN, "W 34 00 01|W 34 03 80 00|W 34 49 00")] * 2)
    assert result.same and "at 0x34, where no chip" in " ".join(result.presumed)
