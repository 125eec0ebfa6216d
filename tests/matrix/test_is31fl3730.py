"""The IS31FL3730: its datasheet's figures, and the mistakes that its shape invites."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledscope
from ledscope.testing import VirtualBoard
from tests.injection.models import PARTS, Model
from tests.support.matrix import burst
from tests.support.public_drivers import micro_dot_frame, scroll_phat_frame, timed
from tests.support.run import cli

RESET = "W 60 FF 00"
CORNERS = "W 60 01 01|W 60 0E 01|W 60 0C 00"  # C1-R1 of each matrix
TEXT = [0x1F, 0x04, 0x1F, 0x00, 0x1D, 0x00, 0x17, 0x00, 0x0E, 0x11, 0x0E]
SCROLL = [step for n in range(9) for step in scroll_phat_frame(TEXT[n:] + TEXT[:n])]


def device(log, *traffic, **options):
    return ledscope.state(log(*traffic), chip="3730", **options)[0]


def findings(log, *steps, **options):
    found = ledscope.check(log(*timed([*steps, 0.5, "W 48 00"])), **options)
    return [(each.severity, each.rule) for each in found if not each.follows]


@pytest.mark.parametrize(
    ("mode", "label", "scan_us"),
    [
        ("18", "M1-C1-R1", 528),  # Example 1: two of 8×8
        ("18", "M2-C1-R1", 528),
        ("01", "M1-C1-R1", 297),  # Example 2: one of 7×9
        ("00", "M1-C1-R1", 8 * 33),  # Note 1
        ("1B", "M2-C1-R1", (11 + 5) * 33),  # matrix 2 is scanned by its rows
        ("0B", "M2-C1-R1", 5 * 33),
    ],
)
def test_a_line_is_lit_for_32_us_of_each_scan(log, mode, label, scan_us):
    output = device(log, RESET, f"W 60 00 {mode}", CORNERS).output(label)
    assert (output.peak_ma, output.average_ma) == pytest.approx((40, 40 * 32 / scan_us))


@pytest.mark.parametrize("riset", [(), "3.3k"])
@pytest.mark.parametrize(("code", "ma"), [(0, 40), (1, 45), (7, 75), (8, 5), (9, 10), (14, 35)])
def test_table_6_sets_the_current_whatever_the_resistor(log, code, ma, riset):
    lit = device(log, RESET, f"W 60 0D {code:02X}", CORNERS, riset=riset)
    assert lit.output("M1-C1-R1").peak_ma == pytest.approx(ma)


@pytest.mark.parametrize(("value", "step"), [(4, 4), (0x7F, 127), (0x80, 128), (0xC4, 128), (0, 0)])
def test_table_7_gives_the_duty_in_128ths(log, value, step):
    lit = device(log, RESET, CORNERS, f"W 60 19 {value:02X}")
    assert [lit.output(label).duty for label in ("M1-C1-R1", "M1-C1-R2")] == [step / 128, 0]


def test_the_audio_input_takes_the_place_of_the_current_setting(log):
    output = device(log, RESET, "W 60 0D 08|W 60 00 04", CORNERS).output("M1-C1-R1")
    assert (output.peak_ma, output.motions[0].name) == (None, "following audio")


WRITES = st.tuples(
    st.sampled_from([0x00, 0x01, 0x08, 0x0C, 0x0C, 0x0E, 0x15, 0x19, 0xFF]),
    st.lists(st.integers(0, 255), min_size=1, max_size=12),
)


@given(st.lists(WRITES, max_size=10))
def test_any_writes_light_what_the_simple_model_does(writes):
    board, model = VirtualBoard("3730"), Model(PARTS["3730"])
    for start, values in [*writes, (0x0C, [0])]:
        board.smbus().write_i2c_block_data(0x60, start, values)
        model.write(bytes([start, *values]))
    if model.live[0, 0x00] >> 3 & 3 == 2:  # a forbidden code, which the model takes for dark
        model.write(b"\x00\x18")
        board.smbus().write_byte_data(0x60, 0x00, 0x18)
    expected = {
        f"M{1 + (at > 0x0C)}-C{at % 0x0D}-R{row + 1}": duty / 128
        for (at, row), duty, _, _ in model.picture()
    }
    assert {o.label: o.duty for o in board.device().outputs if o.duty and o.peak != 0} == expected


def test_a_late_capture_presumes_no_shape(log):
    late = device(log, *timed(SCROLL[:2]))
    lit, dark = late.output("M1-C11-R2"), late.output("M1-C11-R1")
    assert (lit.peak_ma, lit.average_ma) == (pytest.approx(40), None)
    assert {"ADM", "CS", "PWM"} <= set(lit.presumed)
    assert (dark.average_ma, late.light.presumed(dark.output - 1)) == (0, ())


TWO_MATRICES = micro_dot_frame(0x60, TEXT[:8], TEXT[3:])
EIGHT_COLUMNS = [burst(0x60, 1, TEXT[:8]), "W 60 0C 00"]
NINE_COLUMNS = [0.02, burst(0x60, 1, [1, *TEXT[:8]]), "W 60 0C 00"]


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([RESET, *SCROLL], "scan-lines"),  # the shape is never set
        ([RESET, *TWO_MATRICES], "scan-lines"),  # nor the second matrix
        (["W 60 00 03", *SCROLL, "W 60 00 80", "W 60 00 00"], "scan-lines"),
        (["W 60 00 03|W 60 19 00", *SCROLL], "never-lit"),
        (["W 60 00 83", *SCROLL], "dark-output"),
        (["W 60 00 03", *[burst(0x60, 1, TEXT)] * 3], "never-latched"),
        (["W 60 00 03", *[burst(0x60, 1, TEXT[:10]), "W 60 0C 00"] * 3], "short-frame"),
        (["W 60 00 03", burst(0x60, 2, TEXT)], "shifted-frame"),
        (["W 60 00 03", RESET, *SCROLL], "lost-to-reset"),
    ],
)
def test_a_mistake_is_one_warning(log, steps, rule):
    found = findings(log, *steps, chip="3730")
    assert [each for each in found if each[0] != "note"] == [("warning", rule)]


@pytest.mark.parametrize("setting", ["00 10", "0D 0F"])
def test_the_codes_that_the_tables_leave_out(log, setting):
    assert findings(log, RESET, f"W 60 {setting}", *EIGHT_COLUMNS) == [("error", "illegal-value")]


@pytest.mark.parametrize(
    "steps",
    [
        ["W 60 00 03", *scroll_phat_frame([0xE0 | each for each in TEXT])],  # "are ignored"
        [RESET, *scroll_phat_frame([0xFF] * 11), *scroll_phat_frame([*TEXT[:8], 0, 0, 0])],
        ["W 60 00 18", *TWO_MATRICES, "W 60 00 00"],  # the second matrix is switched off
        ["W 60 00 03", *SCROLL, *["W 60 00 83", 0.1, "W 60 00 03", 0.1] * 3, "W 60 00 83"],
        ["W 60 00 03", *SCROLL, "W 60 19 00", *SCROLL],  # faded out
        ["W 60 00 80", RESET, *EIGHT_COLUMNS],
        ["W 60 00 01", *NINE_COLUMNS * 4],
        NINE_COLUMNS * 4,
    ],
)
def test_what_only_looks_like_a_mistake(log, steps):
    assert {severity for severity, _ in findings(log, *steps)} <= {"note"}


def test_what_a_user_is_told(log):
    path = log("W 60 00 83|W 60 0D 09|W 60 19 40", *timed(SCROLL[:2]))
    assert "Clear SSD." in ledscope.check(path)[0].message
    assert "peak current 10 mA (set by CS)" in cli("state", path).stdout
    assert [each.output for each in ledscope.why(path, "M2-C1")] == [*range(89, 97)]
    dimmed = log(RESET, "W 60 19 00", CORNERS)
    answers = [ledscope.why(dimmed, f"M1-C1-R{n}")[0].answer for n in (1, 2)]
    assert [("PWM is 0" in each, "ON is off" in each) for each in answers] == [
        (True, False),
        (True, True),
    ]
