"""What makes a value known, presumed or unknown. See "What is known" in docs/chips.md."""

import json

import pytest

import ledscope
from chipdefs import on
from tests.support.matrix import ON_3731, ON_3733, ON_3741, ON_3743B, page
from tests.support.run import cli

GAP = "# gap: the analyzer overran"
SILENCE = "W 34!|W 34!|W 34!|W 34!"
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


@pytest.mark.parametrize(
    ("refusals", "is_presumed"),
    [
        ("W 34!|W 34!|W 34!", False),
        (SILENCE, True),
        ("R 34!|R 34!|R 34!|R 34!", True),
        ("W 34!|W 34!|W 34 6E 80|W 34!|W 34!", False),
        ("1.0 W 34!|1.009 W 34!", False),
        ("1.0 W 34!|1.011 W 34!", True),
        ("1.0 W 34!|1.001 W 34!|1.002 W 34!|1.003 W 34!|1.004 W 34!", False),
        ("1.0 W 34!|1.006 W 34!|1.012 W 34!", True),
    ],
)
def test_a_chip_that_refuses_for_10_ms_or_four_times_is_presumed(log, refusals, is_presumed):
    output = device(log(LIT_3240, refusals), "3240").output(1)
    assert (output.average, bool(output.presumed)) == (1 / 8, is_presumed)


def test_refused_reads_of_a_write_only_chip_are_no_silence(log):
    assert device(log("W 3C 4F 00", *["R 3C!"] * 4), "3236a").output(1).presumed == ()
    assert device(log("W 3C 4F 00", *["W 3C!"] * 4), "3236a").output(1).presumed != ()


@pytest.mark.parametrize(
    ("loss", "read", "presumed"),
    [
        (SILENCE, "W 34 6E|R 34 80", set()),
        (SILENCE, "W 34 4D|R 34 00", {"SSD", "GCC", "SL"}),  # as after a power-on too
        (GAP, "W 34 6E|R 34 80", {"SSD", "SL"}),  # anything may have been written meanwhile
    ],
)
def test_only_a_silence_is_cleared_by_a_value_that_power_on_would_wipe(log, loss, read, presumed):
    names = set(device(log(LIT_3240, loss, read), "3240").output(1).presumed)
    assert names & {"SSD", "GCC", "SL"} == presumed
    assert bool(names) == bool(presumed)


def test_a_read_teaches_a_direct_register_but_only_suggests_a_staged_one(log):
    reads = "W 34 00|R 34 01|W 34 6E|R 34 80|W 34 4B|R 34 80|W 34 78|R 34 00|W 34 03|R 34 80"
    output = device(log(reads), "3240").output(1)
    assert (output.average, output.presumed) == (1 / 8, ("PWM_L",))
    assert device(log(reads, "W 34 03 80|W 34 49 00"), "3240").output(1).presumed == ()


AGAIN = "W 34 6E 80|W 34 4B 80|W 34 78 00"  # all that OUT1 needs but 00h and its PWM


@pytest.mark.parametrize(
    ("after", "presumed"),
    [
        ("W 34 00 01", {"PWM_L"}),
        ("W 34 00 01|W 34 03 80", {"PWM_L"}),
        ("W 34 00 01|W 34 49 00", {"PWM_L"}),
        ("W 34 00 01|W 34 03 80|W 34 49 00", set()),
        ("W 34 00 03|W 34 03 80|W 34 49 00", {"PWM_H"}),  # at 10 bits
        ("W 34 00 07|W 34 03 80|W 34 49 00", {"PWM_H"}),  # at 16
        ("W 34 00 07|W 34 03 80 00|W 34 49 00", set()),
        ("W 34 03 40|W 34 49 00|W 34 00 01", {"SSD"}),  # the update needed it
    ],
)
def test_after_a_gap_a_duty_is_known_once_all_of_it_is_written_and_latched(log, after, presumed):
    assert set(device(log(LIT_3240, GAP, AGAIN, after), "3240").output(1).presumed) == presumed


@pytest.mark.parametrize(("between", "presumed"), [("", ()), (GAP, ("SSD",))])
def test_an_ignored_update_is_as_sure_as_the_shutdown(log, between, presumed):
    path = log(LIT_3240, "W 34 00 00", between, AGAIN, "W 34 03 40|W 34 49 00|W 34 00 01")
    output = device(path, "3240").output(1)
    assert (output.duty, output.presumed) == (0.5, presumed)


def test_a_gap_leaves_the_page_presumed_until_it_is_selected_again(log):
    def presumed(*after):
        chip = device(log(ON_3733, page(0x50, 1), GAP, *after), "3733")
        assert [output.duty for output in chip.outputs[:2]] == [0.5, 0.25]
        return ["page" in output.presumed for output in chip.outputs[:2]]

    assert presumed("W 50 00 80 40") == [True, True]
    assert presumed("W 50 00 80 40", page(0x50, 1), "W 50 01 40") == [True, False]
    assert presumed(page(0x50, 1), "W 50 00 80 40") == [False, False]


def test_a_gap_makes_the_pointer_unknown(log):
    assert device(log(LIT_3240, "W 34 6E", GAP, "R 34 40"), "3240").live[0x6E] == 0x80
    assert device(log(LIT_3240, "W 34 6E", "R 34 40"), "3240").live[0x6E] == 0x40


def test_a_register_that_is_on_every_page_is_known_on_a_presumed_one(log):
    text = cli("state", log("W 30 FD 04|W 30 F0 10|W 30 02 55"), "--chip", "3741a").stdout
    assert "IAC enabled" in text and "SWPDR ~8 kΩ" in text


def test_writes_are_placed_once_they_fit_only_one_page(log):
    """On a 3733, 05h is on every page, but only PWM takes FFh at 80h."""
    unplaced = device(log("W 50 05 02"), "3733")
    assert (unplaced.page, unplaced.output(6).duty) == (None, None)
    placed = device(log("W 50 05 02|W 50 80 FF"), "3733")
    assert (placed.page, placed.output(6).duty, placed.output(129).duty) == (1, 2 / 256, 255 / 256)
    assert "page" in placed.output(6).presumed and "page" in placed.output(129).presumed


def test_a_presumed_page_that_stops_fitting_is_taken_back(log):
    """No page of a 3733 has C8h."""
    chip = device(log("W 50 80 FF|W 50 C8 01"), "3733")
    assert (chip.page, chip.output(129).duty) == (None, None)


def test_presuming_a_page_keeps_what_was_known(log):
    lost = "W 50 FE C5|W 50 FD  # partial: 1 more bytes"
    chip = device(log(ON_3733, lost, "W 50 80 FF"), "3733")
    assert (chip.page, chip.live[on(3, 0x01)], chip.output(129).peak) == (1, 0xFF, 255 / 256)
    assert chip.output(129).presumed == ("page",)


def test_a_write_to_an_unknown_page_may_have_reached_any(log):
    lit = f"{ON_3741}|{page(0x30, 0)}|W 30 10 80 80"
    chip = device(log(lit, page(0x30, 9), "W 30 10 40"), "3741a")
    assert (chip.page, chip.output(17).duty) == (None, 0.5)
    assert [set(chip.output(n).presumed) for n in (17, 18)] == [{"PWM", "SL"}, set()]


@pytest.mark.parametrize(("value", "is_presumed"), [("AE", True), ("55", False)])
def test_the_reset_key_on_an_unknown_page_may_have_been_a_reset(log, value, is_presumed):
    chip = device(log(ON_3741, page(0x30, 9), f"W 30 3F {value}"), "3741a")
    assert bool(chip.output(1).presumed) == is_presumed


def test_a_select_whose_value_the_file_lacks_loses_the_page_unless_it_was_locked(log):
    select = "W 50 FD  # partial: 1 more bytes"
    assert device(log(ON_3733, "W 50 FE C5", select), "3733").page is None
    assert device(log(ON_3733, select), "3733").page == 0


def test_a_reset_whose_key_the_file_lacks_makes_everything_unknown(log):
    output = device(log(LIT_3240, "W 34 7F  # partial: 1 more bytes"), "3240").output(1)
    assert (output.duty, output.peak) == (None, None)


@pytest.mark.parametrize(
    ("part", "traffic", "hz", "presumed"),
    [
        ("3236a", "W 3C 01 80", None, []),
        ("3236a", "W 3C 4B 01", 22000, []),
        ("3236a", f"W 3C 4B 01|{GAP}", 22000, ["OFS"]),
        # PFS takes a write only in test mode.
        ("3743b", f"{ON_3743B}|S 52 E2 20", 31250, []),
        ("3743b", f"{ON_3743B}|S 52 E0 01|S 52 E2 20", 15625, []),
        ("3743b", "S 52 E2 20", 15625, ["TM"]),
    ],
)
def test_the_pwm_frequency_names_what_it_presumes(log, part, traffic, hz, presumed):
    done = cli("state", log(traffic), "--chip", part, "--format", "json")
    (record,) = json.loads(done.stdout)["devices"]
    assert (record["pwm_hz"], record["pwm_hz_presumed"]) == (hz, presumed)


@pytest.mark.parametrize(("picture", "duty"), [("80 00", 0.5), ("80 01", None), ("80 80", None)])
def test_a_high_byte_at_a_presumed_resolution_makes_the_duty_unknown(log, picture, duty):
    assert device(log(f"W 34 03 {picture}|W 34 49 00"), "3240").output(1).duty == duty


def test_a_total_with_an_unknown_term_is_at_least_the_rest(log):
    def total(*traffic):
        (summary,) = ledscope.replay(log(*traffic), chip="3731", from_power_on=True).summaries
        return summary.peak_total * 10.5, summary.at_least

    lit = f"{ON_3731}|W 74 FD 00|W 74 24 80 80"
    assert total(lit, "W 74 24 C0") == (pytest.approx(1.25), False)
    lost = "W 74 25  # partial: 1 more bytes"
    assert total(lit, lost, "W 74 24 C0", "W 74 26 C0") == (pytest.approx(1.5), True)


@pytest.mark.parametrize(("between", "is_presumed"), [("", False), (GAP, True)])
def test_every_verdict_says_that_it_rests_on_a_presumption(log, between, is_presumed):
    path, options = log(LIT_3240, between, "W 34 70 00"), {"chip": "3240"}
    replay = ledscope.replay(path, expect=log("[[expect]]|output = 1|duty = 0.5"), **options)
    assert replay.passed(strict=True)
    assert any("presuming" in notice for notice in replay.notices) == is_presumed
    assert replay.summaries[0].presumed == is_presumed
    (why,) = ledscope.why(path, 1, **options)
    assert why.answer.startswith("lit")
    assert ("gap" in why.answer, "GCC" in why.presumed) == (is_presumed, is_presumed)
    comparison = ledscope.diff(path, path, **options)
    assert (comparison.same, bool(comparison.presumed)) == (True, is_presumed)


@pytest.mark.parametrize(("written", "is_confirmed"), [("01", False), ("FF", True)])
def test_all_ones_in_reserved_bits_are_believed_only_if_so_written(log, written, is_confirmed):
    """Otherwise they are a line that nothing drives."""
    chip = device(log(LIT_3240, f"W 34 00 {written}", GAP, "W 34 00|R 34 FF"), "3240")
    assert chip.live[0x00] == int(written, 16)
    assert ("SSD" not in chip.output(1).presumed) == is_confirmed


@pytest.mark.parametrize(
    ("traffic", "presumed_page"),
    [("W 50 80 03", None), ("W 50 00 80", None), ("W 50 80 03|W 50 00 80", 1)],
)
def test_the_page_is_inferred_from_all_writes_together(log, traffic, presumed_page):
    """Only pages 1 and 2 reach 80h, and page 2 has no bit 7."""
    assert device(log(traffic), "3733").page == presumed_page


@pytest.mark.parametrize(("beyond", "is_presumed"), [("", False), ("80", False), ("22", True)])
def test_a_byte_past_ffh_on_an_unknown_page_may_have_wrapped(log, beyond, is_presumed):
    """A value that the register already has leaves it known either way."""
    path = log(ON_3733, page(0x50, 1), "W 50 00 80", page(0x50, 7), f"W 50 FF 00 {beyond}")
    assert ("PWM" in device(path, "3733").output(1).presumed) == is_presumed


@pytest.mark.parametrize(("again", "is_presumed"), [("", False), ("S 02 40", True)])
def test_scaling_that_may_have_gone_live_at_once_is_presumed(log, again, is_presumed):
    """On a 3265B it does while DP is set, and this capture shows DP only afterwards."""
    path = log("S 00 01|S 01 20|S 02 80|S 36 00", again, "S 1A 00")
    output = device(path, "3265b").output(1)
    assert (output.peak, "DP" in output.presumed) == (0.5, is_presumed)
