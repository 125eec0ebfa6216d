"""What `replay`, `why` and `check` print for a person."""

import random
import re

import pytest

import ledscope
from tests.support.corpus import CAPTURES
from tests.support.matrix import ON_3733, ON_3743, burst, page, ramp
from tests.support.run import cli

ON = "0.0 W 3C 4F 00|W 3C 00 01|W 3C 26" + " 01" * 36


def timed(lines, start, step=0.0003):
    return [f"{start + n * step:.6f} {line}" for n, line in enumerate(lines)]


def fade(updates_each):
    lines = []
    for level in range(1, 11):
        writes = [f"W 3C {n:02X} {level:02X}" for n in range(1, 37)]
        frame = [x for each in writes for x in (each, "W 3C 25 00")] if updates_each else writes
        lines += timed(frame if updates_each else [*frame, "W 3C 25 00"], level * 0.03)
    return lines


def trace(*arguments):
    return [line for line in cli("replay", *arguments).stdout.splitlines() if "3236A@3C  " in line]


@pytest.mark.parametrize(("updates_each", "tail"), [(False, "staged"), (True, "36 updates")])
def test_single_writes_fold_into_frames(log, updates_each, tail):
    path = log(ON, *fade(updates_each))
    lines = trace(path)[4:]
    assert len(lines) == 20 and lines[2].endswith(f"PWM OUT1-36 = 2 ×36 (36 writes, {tail})")
    assert lines[3].endswith("commit  36 outputs change: OUT1-36 0.391 % → 0.781 %")
    assert len(trace(path, "--verbose")) > 360


def test_steps_that_the_eye_would_see_do_not_fold(log):
    wipe = [x for n in range(1, 9) for x in timed([f"W 3C {n:02X} 80", "W 3C 25 00"], n * 0.02)]
    assert sum("1 output changes" in line for line in trace(log(ON, *wipe))) == 8


def test_a_write_with_no_update_is_not_folded_into_a_commit(log):
    lines = timed(["W 3C 01 80", "W 3C 25 00", "W 3C 02 80", "W 3C 25 00", "W 3C 03 80"], 0.1)
    assert re.search(r"PWM OUT3 = 128 +staged$", trace(log(ON, *lines))[-1])


def test_to_closes_with_the_state_at_that_time(log):
    path = log(ON, *fade(False))
    shown = cli("replay", path, "--to", "0.0912").stdout
    assert "PWM OUT1-5 = 3 ×5 (5 writes, staged)\n\nThe state at 91.200 ms" in shown
    assert cli("state", path, "--at", "0.0912").stdout.split("\n", 1)[1] in shown
    assert (
        cli("replay", log("W 3C 4F 00|W 3C 00 01"), "--to", "1", "--chip", "3236a").returncode == 0
    )


def frames(count):
    return "|".join(f"{n / 10} {burst(0x3C, 1, ramp(count, n))}|W 3C 25 00" for n in range(1, 6))


SHIFTED = "|".join(f"{n / 10} {burst(0x20, 0, ramp(198, n))}" for n in range(1, 5))
LOCKED = "|".join(f"{n / 10} W 50 FD 01|{burst(0x50, 0x20, ramp(16, n))}" for n in range(1, 5))


@pytest.mark.parametrize(
    ("traffic", "output", "rule"),
    [
        (f"{ON}|{frames(31)}", 33, "truncated-burst"),
        (f"{ON}|{frames(31)}", 3, None),  # the burst reaches it
        (f"{ON}|{frames(31)}|1.0 W 3C 21 00|W 3C 25 00", 33, None),  # later written, as 0
        (f"{ON}|{frames(35)}", 36, "short-frame"),
        (f"{ON}|0.1 W 3C 01 80|1.0 W 3C 01 81", 1, "never-latched"),
        (f"{ON}|W 3C 4C 00|{frames(8)}", 20, None),  # a fault, but not this one's
        (f"{ON_3743}|{page(0x20, 0)}|{SHIFTED}", 198, "shifted-frame"),
        (f"{ON_3743}|{page(0x20, 0)}|{SHIFTED}", 5, "shifted-frame"),
        (f"{ON_3733}|{page(0x50, 3)}|{LOCKED}", 33, "page-locked"),
    ],
    ids=lambda each: str(each)[-16:],
)
def test_why_leads_with_the_cause_that_check_knows(log, traffic, output, rule):
    (why,) = ledscope.why(log(traffic), output)
    assert (why.cause and why.cause.rule) == rule
    assert re.findall(r"^[^;]*(?:; [^;]*)?\[([a-z-]+)\]", why.answer) == [rule] * bool(rule)


def test_a_fault_that_comes_later_is_not_the_cause(log):
    (why,) = ledscope.why(log(f"{ON}|{frames(31)}"), 33, at=0.05)
    assert why.cause is None and "PWM is 0" in why.answer


def test_settings_that_leave_the_current_alone_need_verbose():
    command = ("why", CAPTURES / "is32fl3240.sr", 1)
    assert "Phase" not in cli(*command).stdout and "Phase" in cli(*command, "-v").stdout


@pytest.mark.parametrize("seed", range(30))
def test_why_names_the_same_presumptions_throughout_and_no_flag_that_was_given(log, seed):
    chance = random.Random(seed)
    capture = chance.choice(sorted(CAPTURES.glob("is3*.sr")))
    (device,) = ledscope.state(capture)
    lines = cli("bus", capture).stdout.splitlines()
    late = lines[chance.randrange(len(lines) * 3 // 4) :]
    late.insert(chance.randrange(len(late)), "# gap" if chance.random() < 0.3 else "")
    options = {"from_power_on": chance.random() < 0.3, "page": chance.choice([(), 0])}
    for why in ledscope.why(log(*late), "1-8", chip=device.chip.name, **options):
        headline = re.search(r"presuming ([\w, ]+?)(?:, which| is high|[:;]|$)", why.answer)
        marked = [link.name.split()[0] for link in why.chain if "presumed" in link.effect]
        assert (headline[1].split(", ") if headline else []) == why.presumed
        assert {name for each in marked for name in each.split("+")} >= set(why.presumed)
        assert all(set(each.split("+")) & set(why.presumed) for each in marked)
        assert "--page" not in why.answer
        assert not (options["from_power_on"] and "--from-power-on" in why.answer)


def test_the_summary_leaves_out_what_is_unknown(log):
    shown = cli("check", log("W 3C 01 80|W 3C 25 00"), "--chip", "3236a").stdout
    assert shown.splitlines()[1:-1] == [
        "  traffic       2 transfers",
        "  frames        1",
        "  peak current  at least 0.5 × I_MAX in all",
        "  For part or all of the capture, some outputs are unknown and some settings are "
        "presumed.",
    ]
