"""An expectation that is a picture, and a limit that a bound meets."""

import random

import pytest

import ledscope
from tests.support.corpus import CAPTURES
from tests.support.matrix import ON_3733, burst, page
from tests.support.run import cli

TEXT, RIPPLE = CAPTURES / "adafruit_text.log", CAPTURES / "is31fl3731.sr"
PAIR = """[[chip]]|part = "3236a"|address = 0x3C|pixels = [{ x = 0, y = 0, rgb = [1, 2, 3] }]
[[chip]]|part = "3236a"|address = 0x3D|pixels = [{ x = 1, y = 0, output = 1 }]"""


def grid(*arguments):
    """The PWM grid as a user would select it, from its caption on."""
    lines = cli("state", *arguments).stdout.splitlines()
    first = next(n for n, line in enumerate(lines) if "PWM in hex" in line)
    end = next(n for n, line in enumerate(lines) if n > first and (not line or "LEDs" in line))
    return lines[first:end]


def failures(tmp_path, capture, lines, more="", **options):
    path, text = tmp_path / "picture.toml", "\n".join(lines)
    path.write_text(f'[[expect]]\n{more}\npicture = """\n{text}\n"""\n', encoding="utf-8")
    found = ledscope.check(capture, expect=path, **options)
    return [each.message for each in found if each.rule == "expectation"]


@pytest.mark.parametrize(
    ("capture", "flags"), [(RIPPLE, []), (TEXT, []), (TEXT, ["--board", "adafruit-13x9"])]
)
def test_a_pasted_grid_is_met_at_its_time_only(tmp_path, capture, flags):
    at, other = ("50ms", "30ms") if capture == RIPPLE else ("0.5", "0.9")
    lines, options = grid(capture, "--at", at, *flags), {"board": flags[1]} if flags else {}
    bare = [line.split(None, 1)[1].replace("·", ".").lower() for line in lines[2:]]
    for pasted in (lines, lines[1:], lines[2:], bare):
        assert failures(tmp_path, capture, pasted, f'at = "{at}"', **options) == []
        assert failures(tmp_path, capture, pasted, f'at = "{other}"', **options)


def test_any_one_wrong_cell_is_named(tmp_path, log):
    chance = random.Random(19)
    codes = [chance.choice([0, chance.randrange(256)]) for _ in range(192)]
    traffic = log(f"{ON_3733}|{page(0x50, 1)}|{burst(0x50, 0, codes)}")

    def rows(values):
        return [" ".join(f"{v:02X}" for v in values[n : n + 16]) for n in range(0, 192, 16)]

    assert failures(tmp_path, traffic, rows(codes)) == []
    for index in chance.sample(range(192), 12):
        wrong = [code ^ (n == index) for n, code in enumerate(codes)]
        (message,) = failures(tmp_path, traffic, rows(wrong))
        assert f"but SW{index // 16 + 1}-CS{index % 16 + 1} is " in message


def test_pwm_that_is_held_dark_or_unknown_is_no_picture(tmp_path, log):
    lines = ["80" + " ??" * 15] + ["?? " * 16] * 11
    drawn = f"{page(0x50, 1)}|W 50 00 80"
    assert failures(tmp_path, log(f"{ON_3733}|{drawn}"), lines) == []
    shut_down = log(f"{ON_3733}|{drawn}|{page(0x50, 3)}|W 50 00 00")
    assert "is held dark, not PWM 80h" in failures(tmp_path, shut_down, lines)[0]
    late = log(f"{page(0x50, 1)}|W 50 01 80")
    assert "is unknown" in failures(tmp_path, late, lines, chip="3733")[0]
    path = tmp_path / "picture.toml"
    assert "GCC" in cli("check", log(drawn), "--chip", "3733", "--expect", path).stdout


def test_a_picture_spans_the_chips_of_a_layout(log):
    on = "W {0} 4F 00|W {0} 00 01|W {0} 4B 01|W {0} 26 01 01 01|W {0} 01 {1}|W {0} 25 00"
    traffic = log(on.format("3C", "FF 00 10"), on.format("3D", "80"))

    def check(picture):
        return ledscope.check(traffic, expect=log(PAIR, f'[[expect]]|picture = "{picture}"'))

    assert check("FF..10 80") == []
    assert "OUT1 at 1,0 is PWM 80h, not PWM 81h" in check("FF..10 81")[0].message


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda lines: lines[:-1], "8 rows, but the grid has 9"),
        (lambda lines: [*lines[:-1], lines[-1] + " 00 00"], "row 9 of the picture has 18 cells"),
        (lambda lines: [*lines[:-1], lines[-1][:-2] + "GG"], "'GG'"),
        (lambda lines: ["?? " * 16] * 9, "expects nothing"),
    ],
)
def test_a_picture_that_does_not_fit_the_grid(tmp_path, change, cause):
    with pytest.raises(ledscope.LedscopeError, match=cause):
        failures(tmp_path, RIPPLE, change(grid(RIPPLE)))


def test_a_chip_with_no_grid(tmp_path):
    with pytest.raises(ledscope.LedscopeError, match="no grid"):
        failures(tmp_path, CAPTURES / "is32fl3236a.sr", ["00"])


@pytest.mark.parametrize(
    ("traffic", "wanted", "bound"),
    [  # A 3240 with 3.3 kΩ has an I_MAX of 23.3 mA.
        ("W 34 03 40 00|W 34 00 01|W 34 49 00", "output = 1|average_ma", 23.3 / 4),  # GCC unseen
        ("W 34 6E 80", "output = 1|average_ma", 23.3 / 2),  # PWM unseen
        ("W 34 6E 80", "output = 1|peak_ma", 23.3 / 2),
        ("W 34 6E 80", "total_ma", 30 * 23.3 / 2),
        ("W 34 6E 80", "board_ma", 30 * 23.3 / 2),
    ],
)
def test_a_limit_that_a_bound_meets(log, traffic, wanted, bound):
    def check(limit):
        project = log(f"[[expect]]|{wanted} = {limit}")
        return ledscope.check(log(traffic), chip="3240", riset="3.3k", expect=project)

    assert check(f"{{ max = {bound * 1.02} }}") == []
    assert "not known" in check(f"{{ max = {bound * 0.98} }}")[0].message
    assert "not known" in check(f"[0.001, {bound * 1.02}]")[0].message


@pytest.mark.parametrize("seed", range(25))
def test_a_late_capture_never_meets_a_limit_that_the_whole_one_breaks(log, seed):
    chance = random.Random(seed)
    lines = [
        f"W 34 6E {chance.randrange(1, 256):02X}",
        f"W 34 4B {chance.randrange(1, 256):02X}",
        f"W 34 03 {chance.randrange(1, 256):02X} 00",
    ]
    chance.shuffle(lines)
    lines = ["W 34 7F 00", "W 34 00 01", *lines, "W 34 49 00"]
    options = {"chip": "3240", "riset": "3.3k"}
    true_ma = ledscope.state(log(*lines), **options)[0].output(1).average_ma
    project = log(f"[[expect]]|output = 1|average_ma = {{ max = {true_ma * 0.999} }}")
    late = ledscope.check(log(*lines[chance.randrange(5) :]), expect=project, **options)
    assert "expectation" in [each.rule for each in late]
