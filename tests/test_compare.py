import json
import random

import pytest

import ledscope
from tests.support.corpus import CORPUS, ROOT, needs_corpus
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


def march(count, step_s=0.1, start_s=0.0, address="3C"):
    """A 3236A that lights OUT1 a little more at each step."""
    lines = [f"{start_s:.4f} {ON}"]
    for n in range(1, count + 1):
        lines += [f"{start_s + n * step_s:.4f} W 3C 01 {n:02X}|W 3C 25 00"]
    return "|".join(lines).replace("3C", address)


def both_orders(a, b, **options):
    return [ledscope.diff(*each, common=True, **options) for each in ((a, b), (b, a))]


def test_common_says_how_far_it_compared(log):
    long, short = log(march(9)), log(march(4, start_s=1))
    done = cli("diff", long, short, "--common", "--chip", "3236a", "--format", "json")
    assert done.returncode == 0
    assert json.loads(done.stdout)["common"] == [
        {"device": "IS32FL3236A@0x3C", "states": 4, "time_a": 0.4, "time_b": 1.4, "shorter": "B"}
    ]
    text = cli("diff", short, long, "--common", "--chip", "3236a").stdout
    assert "the first 4 agree, up to 1400.000 ms in A and 400.000 ms in B, and then A ends" in text


@pytest.mark.parametrize(("last", "is_start"), [("04", True), ("44", False)])
def test_the_flag_is_advised_only_where_it_helps(log, last, is_start):
    done = cli("diff", log(march(9)), log(march(4).replace("01 04", f"01 {last}")), "--chip=3236a")
    assert done.returncode == 1
    assert ("B is only the start of A. --common" in done.stdout) == is_start


@pytest.mark.parametrize(
    ("short", "words"),
    [
        (f"{march(4)}|0.45 W 3C 01 77", None),  # it waits for its update
        (f"{march(4)}|0.49 W 50 00", None),
        (f"{march(4, step_s=1)}|4.9 W 50 00", None),  # slower throughout
        (f"{march(4)}|3.4 W 50 00", "shows nothing new for its last 3 s; "),
        (f"{march(4)}|3.4 W 3C 01 04|W 3C 25 00", "shows nothing new for its last 3 s; "),
        (f"{march(0)}|3.0 W 3C 25 00", "shows nothing new for its last 3 s; "),
        (f"{march(4)}|0.41 W 3C 00 00", "state 5"),
        (f"{march(4)}|0.5 W 3C 01 06|W 3C 25 00", "state 5"),
        (march(4).replace("01 02", "01 22"), "state 2"),
        (f"{march(4)}|W 3C 4B 01", "OFS"),
        (march(0), "no lit state in common"),
    ],
)
def test_a_run_that_ends_against_one_that_differs(log, short, words):
    for result in both_orders(log(march(9)), log(short), chip="3236a"):
        assert words in result.differences[0].text if words else result.same


def test_a_setting_counts_only_within_the_common_part(log):
    short = log(march(4))
    for step, same in (("03", False), ("05", True), ("08", True)):
        long = log(march(9).replace(f"01 {step}", f"01 {step}|W 3C 4B 01"))
        assert [each.same for each in both_orders(long, short, chip="3236a")] == [same] * 2


def test_a_hang_in_a_log_with_no_times(log):
    def frames(values):
        return log(ON, *(f"W 3C 01 {value:02X}|W 3C 25 00" for value in values))

    long = frames(range(1, 10))
    for values, same in (([1, 2, 3], True), ([1, 2] + [3] * 30, False)):
        assert [each.same for each in both_orders(long, frames(values), chip="3236a")] == [same] * 2


def test_common_keeps_the_tolerance(log):
    long = log(march(9))
    for short, same in ((march(4, start_s=1), True), (march(4, step_s=0.11), False)):
        results = both_orders(long, log(short), chip="3236a", tolerance="1ms")
        assert [each.same for each in results] == [same] * 2


def test_one_of_two_chips_stops(log):
    def run(first, second):
        lines = [f"0.0 {ON}|{ON.replace('3C', '3D')}"]
        for n in range(1, first + 1):
            lines += [f"{n / 500} W 3C 01 {n:02X}|W 3C 25 00"]
            lines += [f"W 3D 01 {n:02X}|W 3D 25 00"] if n <= second else []
        return log(*lines)

    for second, same in ((19, True), (3, False), (0, False)):
        results = both_orders(run(40, 40), run(20, second), chip="3236a")
        assert [each.same for each in results] == [same] * 2


def test_a_chip_that_starts_after_the_shorter_run_ends(log):
    long = log(march(4), march(2, start_s=0.5, address="3D"))
    for short, same in ((march(4), True), (f"{march(4)}|5.0 W 3C 25 00", False)):
        result = ledscope.diff(long, log(short), common=True, chip="3236a")
        assert result.same == same
        assert ("0x3D: not compared" in " ".join(result.summary)) == same


@pytest.mark.parametrize(
    ("tail", "same"),
    [
        (f"1.0 {burst(0x50, 0, [0] * 192)}", True),  # cleared, and about to draw
        (f"1.0 {burst(0x50, 0, [0] * 192)}|5.0 W 51 00", False),  # and left dark
        ("1.0 W 50 02 30", True),  # drawn from the other end
        ("1.0 W 50 02 31", False),
        ("1.0 W 50 00 10 80 30", False),  # drawn as it was before
        ("1.0 W 50 02 30|1.08 W 51 00", False),  # and left for long enough to be seen
    ],
)
def test_a_run_that_ends_inside_a_frame_that_it_draws_another_way(log, tail, same):
    start = f"0.0 {ON_3733}|{page(0x50, 1)}|W 50 00 80 80 80"
    long = log(start, "1.0 W 50 00 10 20 30|2.0 W 50 00 40 50 60")
    results = both_orders(long, log(start, tail), chip="3733@0x50")
    assert [each.same for each in results] == [same] * 2


@pytest.mark.parametrize(("other", "same"), [("W 50 00 10", True), ("W 50 00 10 20 00", False)])
def test_both_runs_end_inside_one_frame(log, other, same):
    start = f"0.0 {ON_3733}|{page(0x50, 1)}|W 50 00 80 80 80"
    results = both_orders(log(start, "1.0 W 50 02 30"), log(start, f"1.0 {other}"), chip="3733")
    assert [each.same for each in results] == [same] * 2


@needs_corpus
def test_a_run_too_short_to_name_its_part_is_not_called_different(log):
    whole = CORPUS / "matrix/3737_qmk_rgb.log"
    lines = whole.read_text(encoding="utf-8").splitlines()
    for result in both_orders(whole, log(*[line for line in lines if line[0] != "#"][:61])):
        assert {each.kind for each in result.differences} == {"unknown"}


@needs_corpus
@pytest.mark.parametrize(
    ("name", "part", "lit_from"),
    [
        ("3209_march", "3209", 10),
        ("3731_gfx", "3731", 366),
        ("3731_swirl", "3731", 450),
        ("3741_swirl_buffered", "3741a", 80),
        ("3741_text", "3741a", 436),
    ],
)
def test_every_cut_of_real_firmware_is_the_start_of_the_whole(log, name, part, lit_from):
    lines = (CORPUS / f"firmware/{name}.log").read_text(encoding="utf-8").splitlines()[:1000]
    whole, chance = log(*lines), random.Random(name)
    for _ in range(8):
        *before, last = lines[: chance.randrange(lit_from + 1, len(lines))]
        words = last.split()
        cut = log(*before, " ".join(words[: chance.randint(3, len(words))]))
        for result in both_orders(whole, cut, chip=part, tolerance="1us"):
            assert result.differences == [], len(before)
