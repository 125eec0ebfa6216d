"""Pixels in a project file, the boards that ship, and what "not fitted" does to a verdict."""

import json
import random
from itertools import pairwise

import pytest

import ledscope
from ledscope.picture import layout_panels
from tests.support.corpus import CAPTURES, CORPUS, needs_corpus
from tests.support.matrix import ON_3733, ON_3743, burst, page, ramp
from tests.support.run import cli, rules

TEXT = CAPTURES / "adafruit_text.log"
ON = "W 3C 4F 00|W 3C 00 01|W 3C 4B 01|W 3C 26" + " 01" * 36
LAMP = """[[chip]]|part = "3236a"|address = 0x3C|riset = "3.3k"|pixels = [
{ x = 0, y = 0, rgb = [3, 2, 1], name = "status" },
{ x = 2, y = 1, output = 4, colour = "green" },
]"""


def layout(part, outputs, columns=12):
    pixels = [
        f"{{ x = {n % columns}, y = {n // columns}, output = {output} }},"
        for n, output in enumerate(outputs)
    ]
    return f'[[chip]]|part = "{part}"|pixels = [|{"|".join(pixels)}|]'


def state(*arguments):
    return json.loads(cli("state", *arguments, "--format", "json").stdout)


def test_json_has_each_pixel(log):
    traffic, device = log(ON), "IS32FL3236A@0x3C"
    assert state(traffic, "--expect", log(LAMP))["pixels"] == [
        {"x": 0, "y": 0, "name": "status", "device": device, "outputs": ["OUT3", "OUT2", "OUT1"]},
        {"x": 2, "y": 1, "name": None, "device": device, "outputs": ["OUT4"]},
    ]
    assert state(traffic)["pixels"] == []


def test_state_draws_the_board(log):
    shown = cli("state", log(f"{ON}|W 3C 01 10 00 FF 08|W 3C 25 00"), "--expect", log(LAMP)).stdout
    assert "\n  ██\n      ░░\n" in shown
    assert "\n  y0   FF··10\n  y1                     08\n" in shown


def test_the_word_is_legible():
    shown = cli("state", TEXT, "--board", "adafruit-13x9").stdout.splitlines()
    assert [line[2::2].replace("·", " ").rstrip() for line in shown[2:9]] == [
        "████    █   █",
        "█   █  █ █  █",
        "█   █ █   █ █",
        "█   █ █   █ █",
        "█   █ █████ █",
        "█   █ █   █ █",
        "████  █   █ █",
    ]


@pytest.mark.parametrize(
    ("board", "module", "name"),
    [
        ("adafruit-charliewing", "charlie_wing", "CharlieWing"),
        ("pimoroni-scroll-phat-hd", "scroll_phat_hd", "ScrollPhatHD"),
    ],
)
def test_a_shipped_board_agrees_with_a_second_library(log, led_board, real, board, module, name):
    led_board("3731")  # the library imports busio
    wing = getattr(getattr(real(f"adafruit_is31fl3731.{module}"), module), name)
    (device,) = ledscope.state(log("W 74 FD 00"), board=board)
    assert {(pixel.x, pixel.y): pixel.outputs for pixel in device.pixels} == {
        (x, y): (wing.pixel_addr(x, y) + 1,) for x in range(wing.width) for y in range(wing.height)
    }


@needs_corpus
def test_a_rainbow_has_no_step_in_colour():
    """The sketch gives neighbours neighbouring hues, so a swapped red, green or blue would jump."""
    capture = CORPUS / "firmware/3741_swirl_buffered.log"
    (device,) = ledscope.state(capture, board="adafruit-13x9", at=0.5)
    colours = [[device.output(n).duty for n in pixel.outputs] for pixel in device.pixels]
    steps = [abs(a - b) for pair in pairwise(colours) for a, b in zip(*pair, strict=True)]
    assert len(colours) == 117 and 0 < max(steps) < 0.15


def test_boards_lists_them_and_each_opens_as_a_project_file(log, tmp_path):
    names = [line.split()[0] for line in cli("boards").stdout.splitlines()[1:] if "@" in line]
    assert len(names) == 4
    for name in names:
        text = cli("boards", name).stdout
        (path := tmp_path / "own.toml").write_text(text, encoding="utf-8")
        traffic = log("W 30 FE C5|W 74 FD 00|W 54 00 01")
        own, shipped = (ledscope.state(traffic, **o) for o in ({"expect": path}, {"board": name}))
        assert "# Source: " in text and own[0].pixels == shipped[0].pixels != ()


def test_a_board_at_another_address_and_with_a_project_file(log):
    project = log('[[chip]]|part = "3731"|riset = "20k"|outputs = { C1-8 = "corner" }')
    (device,) = ledscope.state(log("W 77 FD 00"), board="adafruit-charliewing@0x77", expect=project)
    assert (device.target, device.riset, len(device.pixels)) == (0x77, 20e3, 105)
    assert device.output_names == {8: "corner"}
    assert ledscope.state(TEXT, expect=log('board = "adafruit-13x9"'))[0].pixels


def test_a_layout_that_goes_unused_is_told(log):
    result = ledscope.replay(log("W 77 FD 00"), board="adafruit-charliewing", chip="3731@0x77")
    assert "layout is not used" in " ".join(result.run().notices)


@pytest.mark.parametrize(
    ("pixels", "cause"),
    [
        ("", "pixels is empty"),
        ("{ x = 0, output = 1 }", "pixel 1: it needs x and y"),
        ("{ x = 0, y = 0 }", "either output, or rgb"),
        ("{ x = 0, y = 0, rgb = [1, 2] }", "three outputs"),
        ("{ x = 0, y = 0, output = 37 }", "no OUT37"),
        ("{ x = 0, y = 0, output = 1 }, { x = 1, y = 0, rgb = [3, 2, 1] }", "OUT1 is already in"),
        ("{ x = 0, y = 0, output = 1, color = 'red' }", "colour"),
        ("{ x = 0, y = 0, output = 1, colour = 'grean' }", "green"),
        ("{ x = nan, y = 0, output = 1 }", "x must be a number"),
        ('{ x = 0, y = 0, output = 1, name = "a\\u001b" }', "control character"),
        ("5", "must be a table"),
    ],
)
def test_a_bad_pixel(log, pixels, cause):
    with pytest.raises(ledscope.LedscopeError, match=cause):
        ledscope.check(log(ON), expect=log(f'[[chip]]|part = "3236a"|pixels = [{pixels}]'))


@pytest.mark.parametrize(
    ("board", "cause"),
    [("adafruit-13x8", "adafruit-13x9"), ("mine.toml", "--expect"), ("adafruit-13x9@0x50", "0x30")],
)
def test_a_bad_board(board, cause):
    with pytest.raises(ledscope.LedscopeError, match=cause):
        ledscope.check(TEXT, board=board)


def test_why_takes_a_pixel(log):
    traffic, project = log(f"{ON}|W 3C 01 10 00 FF 08|W 3C 25 00"), log(LAMP)

    def outputs(text, **options):
        return [each.output for each in ledscope.why(traffic, text, **options)]

    assert outputs("0,0", expect=project) == [3, 2, 1]
    assert outputs("status", expect=project) == [1, 2, 3]
    assert (outputs("2, 1", expect=project), outputs("2,1")) == ([4], [2, 1])
    with pytest.raises(ledscope.LedscopeError, match="no pixel at 3,1; its nearest is at 2,1"):
        outputs("3,1", expect=project)
    assert "not fitted" in ledscope.why(traffic, 5, expect=project)[0].answer


def test_light_that_has_no_led_is_a_note_and_carries_no_current(log):
    result = ledscope.replay(log(f"{ON}|W 3C 04 80 80|W 3C 25 00"), expect=log(LAMP))
    ((rule, severity, message),) = [(f.rule, f.severity, f.message) for f in result.findings]
    assert (rule, severity) == ("unfitted-output", "note") and message.startswith("OUT5 got PWM")
    assert (result.devices[0].output(5).average_ma, result.summaries[0].peak_total) == (0, 0.5)


def frames(count):
    return "|".join(f"{n / 10} {burst(0x3C, 1, ramp(count, n))}|W 3C 25 00" for n in range(1, 6))


TEN_LINES = ON_3743.replace("W 20 00 01", "W 20 00 19")
FAULTS = {  # the part, its traffic, and the first output that the fault reaches
    "short-frame": ("3236a", f"{ON}|{frames(35)}", 36),
    "truncated-burst": ("3236a", f"{ON}|{frames(31)}", 32),
    "dark-output": ("3236a", f"{ON}|W 3C 49 00|{frames(36)}", 36),
    "never-latched": ("3236a", f"{ON}|{frames(8)}|W 3C 09 01|W 3C 09 02|9.0 W 3C 09 03", 9),
    "scan-lines": ("3743a", f"{TEN_LINES}|{page(0x20, 0)}|{burst(0x20, 1, ramp(198))}", 181),
}


@pytest.mark.parametrize("rule", FAULTS)
def test_no_rule_asks_for_an_output_that_is_not_fitted(log, rule):
    part, traffic, first = FAULTS[rule]

    def found(fitted):
        project = log(layout(part, range(1, fitted + 1)))
        return {
            f.rule for f in ledscope.check(log(traffic), expect=project) if f.severity != "note"
        }

    assert (found(first - 1), found(first)) == (set(), {rule})


def test_an_open_where_no_led_is_fitted_is_no_fault(log):
    capture, others = CAPTURES / "fault_open_led.sr", [1, 2, 3]
    assert "led-fault" not in rules(capture, expect=log(layout("3238", others)))
    assert "led-fault" in rules(capture, expect=log(layout("3238", [*others, 7])))


def test_a_picture_that_misses_every_led_says_so(log):
    traffic = log(f"{ON_3733}|{page(0x50, 1)}|W 50 20 FF")
    (found,) = ledscope.check(traffic, expect=log(layout("3733", [1, 2])))
    assert found.severity == "note" and "no LED that it does have ever lit" in found.message


def test_an_expectation_of_all_outputs_is_of_the_fitted_ones(log):
    traffic = log(f"{ON}|W 3C 01 80 80 80 80|W 3C 25 00")
    assert rules(traffic, expect=log(LAMP, "[[expect]]|duty = 0.5")) == []


@pytest.mark.parametrize("seed", range(40))
def test_any_positions_give_each_pixel_a_place_of_its_own_in_order(log, seed):
    chance = random.Random(seed)
    scale, is_whole = chance.choice([3, 15, 224, 1e6]), chance.random() < 0.5
    points = [
        [round(chance.uniform(-scale, scale), None if is_whole else 2) for _ in "xy"]
        for _ in range(chance.randint(1, 36))
    ]
    pixels = "".join(f"{{x={x},y={y},output={n}}}," for n, (x, y) in enumerate(points, 1))
    project = log(f'[[chip]]|part = "3236a"|pixels = [{pixels}]')
    (panel,) = layout_panels(ledscope.state(log(ON), expect=project))
    assert sorted([spot.pixel.x, spot.pixel.y] for spot in panel.spots) == sorted(points)
    rows = list(filter(None, panel.rows))
    for upper, lower in pairwise(rows):
        assert max(each.pixel.y for each in upper) < min(each.pixel.y for each in lower)
    for row in rows:
        for left, right in pairwise(row):
            assert left.pixel.x <= right.pixel.x and right.column - left.column > 0.999
    assert len(panel.rows) <= 129 and panel.columns <= 129 + len(points)
