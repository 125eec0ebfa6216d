import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledscope
from ledscope.core.board import Board, ChipInstance, DeviceOptions
from ledscope.rules.catalog import RULES
from ledscope.rules.rule import CaptureEnd
from ledscope.rules.runner import RuleRunner
from ledscope.words import wording
from tests.support.plain_model import averages_of_a_3236a
from tests.support.traffic import bursts, chip, parse


def play(part, transfers, powered_on=False):
    board = Board([ChipInstance(chip(part))], lambda *_: DeviceOptions(3300), powered_on)
    runner = RuleRunner(board, [rule for rule in RULES if not rule.needs_end])
    items = parse(transfers) if isinstance(transfers, str) else transfers
    steps = [runner.feed(each) for each in items]
    board.finish()
    return board.devices, [*steps, runner.finish(CaptureEnd())]


def out1(part, text, **keywords):
    return play(part, text, **keywords)[0][0].output(1)


def test_staged_values_wait_for_the_update():
    assert out1("3236a", "W 3C 00 01|W 3C 26 01|W 3C 01 80", powered_on=True).average == 0
    assert (
        out1("3236a", "W 3C 00 01|W 3C 26 01|W 3C 01 80|W 3C 25 00", powered_on=True).average == 0.5
    )


def test_a_burst_latches_on_its_way_and_stages_again_after():
    output = out1("3236a", "W 3C 00 01 80" + " 00" * 35 + " 00 01", powered_on=True)
    assert (output.duty, output.peak) == (0.5, 0)


def test_the_pointer_does_not_wrap():
    assert play("3236a", "W 3C FF 00 01", powered_on=True)[0][0].live[0] == 0


def test_a_refused_byte_has_no_effect():
    assert play("3236a", "W 3C 01 10! 20")[0][0].written[1:3] == [0x20, None]
    assert play("3236a", "W 3C 00 00|W 3C! 01 10")[0][0].written[1] is None


def test_the_pointer_survives_a_stop_and_a_read_teaches():
    assert play("3240", "W 34 6E|R 34 80")[0][0].live[0x6E] == 0x80


def test_what_is_unknown_presumed_and_certain():
    late = out1("3236a", "W 3C 01 80|W 3C 25 00")
    assert (late.average, set(late.presumed)) == (0.5, {"SSD", "G_EN", "OUT", "SL"})
    assert out1("3240", "W 34 03 80|W 34 49 00")[1:4] == (0.5, None, None)
    assert out1("3208a", "W 6C 01 80|W 6C 13 00").peak is None
    assert out1("3240", "W 34 6E 00")[1:4] == (None, 0, 0)
    assert out1("3265b", "S 1F 80|S 37 00").peak == 255 / 256
    assert out1("3236a", "W 3C 4F 00").presumed == ()


@pytest.mark.parametrize(
    ("text", "duty"),
    [
        ("W 34 03 80|W 34 49 00|W 34 00 01", 0),
        ("W 34 00 01|SDB 0|W 34 03 80|W 34 49 00|SDB 1", 0),
        ("W 34 00 01|W 34 03 80|W 34 49 00", 0.5),
    ],
)
def test_an_update_in_shutdown_does_not_latch(text, duty):
    assert out1("3240", text, powered_on=True).duty == duty


def test_bits_above_the_resolution_are_dropped():
    assert out1("3240", "W 34 00 03|W 34 03 00 06|W 34 49 00").duty == 0x200 / 1024


def test_3265b_scaling_waits_unless_the_output_is_in_dc_mode():
    assert out1("3265b", "S 00 01|S 02 80|S 37 00", powered_on=True).peak == 255 / 256
    assert out1("3265b", "S 00 01|S 1A 01|S 02 80", powered_on=True).peak == 0.5


def test_chips_on_one_bus_keep_their_own_state():
    devices, _ = play("3236a", "W 3C 01 10|W 50 01 30|W 3D 01 20|W 3E")
    assert [(device.target, device.written[1]) for device in devices] == [
        (0x3C, 0x10),
        (0x3D, 0x20),
    ]
    devices, _ = play("3265b", "S 1F 10|S2 1F 20")
    assert [(device.label[-3:], device.written[0x1F]) for device in devices] == [
        ("cs1", 0x10),
        ("cs2", 0x20),
    ]


def test_bytes_that_the_file_lacks_become_unknown():
    device = play("3238", "W 34 01 11  # partial: 2 more bytes", powered_on=True)[0][0]
    assert device.written[1:5] == [0x11, None, None, 0]


def test_the_words_of_a_frame_and_its_commit():
    _, steps = play(
        "3236a",
        "W 3C 00 01|W 3C 26 03 03|W 3C 01 80 40" + " 00" * 34 + "|W 3C 25 00",
        powered_on=True,
    )
    assert [wording.describe(wording.condense(step)[0]) for step in steps[2:4]] == [
        "PWM OUT1-36 = 128, 64, 0 ×34",
        "2 outputs change: OUT1 0 → 5.76 mA, OUT2 0 → 2.88 mA",
    ]


@pytest.mark.parametrize("part", [chip.name for chip in ledscope.chips() if not chip.pages])
@given(st.data(), st.booleans())
def test_a_burst_equals_its_single_writes(part, data, powered_on):
    whole = data.draw(bursts(chip(part)))
    singles = [
        each._replace(data=bytes([address, value]))
        for each in whole
        for address, value in enumerate(each.data[1:], each.data[0])
        if address < (chip(part).read_flag or 0x100)
    ]
    (a,), (b,) = (play(part, transfers, powered_on)[0] for transfers in (whole, singles))
    assert (a.written, a.live, a.outputs) == (b.written, b.live, b.outputs)


@given(bursts(chip("3236a")))
def test_the_3236a_agrees_with_a_plain_model(transfers):
    expected = averages_of_a_3236a(transfers)[-1]
    assert play("3236a", transfers, powered_on=True)[0][0].light.averages == pytest.approx(expected)
