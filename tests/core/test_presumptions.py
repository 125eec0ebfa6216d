"""What makes a value known, presumed or unknown. See "What is known" in docs/chips.md."""

import pytest

import ledscope
from tests.support.matrix import ON_3733, page

# OUT1 and OUT2 at a peak of 128/256 × 128/256 and a duty of 128/256.
LIT_3240 = "W 34 7F 00|W 34 00 01|W 34 6E 80|W 34 4B 80 80|W 34 03 80 00 80 00|W 34 49 00"


def device(path, part, **options):
    (only,) = ledscope.state(path, chip=part, **options)
    return only


def test_bytes_that_the_file_lacks_make_known_values_unknown(log):
    cut = device(log(LIT_3240, "W 34 4B 40  # partial: 1 more bytes"), "3240")
    assert cut.live[0x4B:0x4E] == [0x40, None, 0]
    assert [output.peak for output in cut.outputs[:3]] == [1 / 8, None, 0]
    whole = device(log(LIT_3240, "W 34 4B 40"), "3240")
    assert [output.peak for output in whole.outputs[:3]] == [1 / 8, 1 / 4, 0]


def test_a_picture_that_the_file_holds_in_part_is_unknown_in_the_rest(log):
    path = log(ON_3733, page(0x50, 1), "W 50 00 10 20 30 40|W 50 00 80  # partial: 2 more bytes")
    duties = [output.duty for output in device(path, "3733").outputs[:4]]
    assert duties == [0.5, None, None, 0.25]


def test_a_default_read_back_against_a_write_makes_the_rest_presumed(log):
    """OUT2's scaling is back at 00h, so the chip may have been reset."""
    chip = device(log(LIT_3240, "W 34 4C|R 34 00"), "3240")
    assert chip.output(1).average == 1 / 8
    assert {"SSD", "GCC", "SL", "PWM_L"} <= set(chip.output(1).presumed)
    assert chip.output(2).peak == 0


@pytest.mark.parametrize(("reply", "peak"), [("80", 1 / 4), ("40", 1 / 8)])
def test_any_other_value_read_back_leaves_the_rest_known(log, reply, peak):
    chip = device(log(LIT_3240, f"W 34 4C|R 34 {reply}"), "3240")
    assert (chip.output(1).average, chip.output(1).presumed) == (1 / 8, ())
    assert (chip.output(2).peak, chip.output(2).presumed) == (peak, ())


def test_after_a_reset_that_was_only_inferred_one_cause_is_one_error(log):
    path = log(LIT_3240, "W 34 4C|R 34 00|W 34 6E|R 34 00|W 34 00|R 34 00")
    found = [(f.rule, f.repeats) for f in ledscope.check(path, chip="3240") if f.severity != "note"]
    assert found == [("readback-mismatch", 1)]


@pytest.mark.parametrize(
    ("part", "address", "reset"),
    [("3741a", "30", "FD 04|W 30 3F AE"), ("3733", "50", "FD 03|W 50 11|R 50 00")],
)
def test_a_reset_on_a_presumed_page_gives_presumed_defaults(log, part, address, reset):
    """With no unlock in the capture, the select may have been ignored."""
    late = device(log(f"W {address} {reset}"), part).output(1)
    assert (late.duty, late.peak, late.presumed) == (0, 0, ("page",))
    whole = device(log(f"W {address} FE C5|W {address} {reset}"), part).output(1)
    assert (whole.duty, whole.peak, whole.presumed) == (0, 0, ())
