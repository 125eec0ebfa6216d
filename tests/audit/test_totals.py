"""The totals and the frame count of a matrix driver's summary, worked out by hand."""

import pytest

import ledscope
from tests.support.matrix import ON_3731, ON_3733, burst, page

# One step of PWM on a 3733 at GCC = FFh, as a share of I_MAX.
STEP = 1 / 256 * 255 / 256 / 12.75


def summary(path, part):
    (only,) = ledscope.replay(path, chip=part, from_power_on=True).summaries
    return only


def test_the_total_follows_each_led_up_and_down(log):
    path = log(
        f"0.0 {ON_3733}|{page(0x50, 1)}|W 50 00 40 40",  # 64 + 64
        "1.0 W 50 00 C0",  # 192 + 64
        "2.0 W 50 01 20",  # 192 + 32
        "3.0 W 50 00 10",  # 16 + 32
        "4.0 W 50 00 10",
    )
    used = summary(path, "3733")
    assert used.peak_total == pytest.approx(256 * STEP)
    assert used.mean_total == pytest.approx((128 + 256 + 224 + 48) / 4 * STEP)
    assert not used.presumed and not used.at_least


def test_the_total_of_a_long_fade_does_not_drift(log):
    levels = range(255, 55, -1)
    fade = [f"{second}.0 W 50 05 {level:02X}" for second, level in enumerate(levels)]
    used = summary(log(f"0.0 {ON_3733}|{page(0x50, 1)}", *fade, "200.0 W 50 05 00"), "3733")
    assert used.peak_total == pytest.approx(255 * STEP)
    assert used.mean_total == pytest.approx((255 + 56) / 2 * STEP)


@pytest.mark.parametrize(("drawn_into", "frames"), [((0, 0, 0), 1), ((0, 1, 0), 3), ((1, 1, 2), 2)])
def test_drawing_into_another_frame_of_a_3731_is_another_picture(log, drawn_into, frames):
    """No address is written twice, so only the switch of frame can end a picture."""
    rows = [
        f"W 74 FD {frame:02X}|{burst(0x74, 0x24 + 16 * row, [0x80] * 16)}"
        for row, frame in enumerate(drawn_into)
    ]
    assert summary(log(*rows), "3731").frames == frames


@pytest.mark.parametrize(("second_start", "frames"), [(0x33, 2), (0x34, 1)])
def test_a_picture_ends_when_one_of_its_registers_is_written_again(log, second_start, frames):
    row = [0x80] * 16
    path = log("W 74 FD 01", burst(0x74, 0x24, row), burst(0x74, second_start, row))
    assert summary(path, "3731").frames == frames


def test_showing_a_frame_draws_no_picture(log):
    assert summary(log(ON_3731, "W 74 01 01|W 74 01 00|W 74 01 01"), "3731").frames == 1
