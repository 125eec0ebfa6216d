"""The SNLED27351, as QMK drives it. It shares the 3731's addresses."""

import pytest

import ledscope
from ledscope.testing import VirtualBoard
from tests.support.matrix import ON_3731, burst, ramp
from tests.support.public_drivers import (
    qmk_3733_frame,
    qmk_3733_start,
    qmk_snled_frame,
    qmk_snled_start,
    timed,
)

FRAME = qmk_snled_frame(0x74, ramp(192))


def replay(log, *steps, **options):
    return ledscope.replay(log(*timed(steps)), **options)


def test_each_line_has_its_own_current_and_none_is_in_milliamps(log):
    start = qmk_snled_start(0x74, tune=[0xC0, 0xC0, 0x60] * 4)
    (device,) = replay(log, *start, *FRAME, riset="10k").devices
    # QMK's header has CB3_CA2 at 21h.
    output = device.output("CB3-CA2")
    assert (output.duty, output.peak, output.average_ma) == (ramp(192)[0x21] / 256, 0.375, None)
    assert device.output("CB4-CA2").peak == 0.75


def test_with_the_3733_s_driver_the_current_is_unknown_and_not_0(log):
    steps = [*qmk_3733_start(0x74), *qmk_3733_frame(0x74, ramp(192))]
    result = replay(log, *steps, from_power_on=True)
    assert (result.devices[0].label, result.findings) == ("SNLED27351@0x74", [])
    assert (result.devices[0].output(1).duty, result.devices[0].output(1).peak) == (1 / 256, None)


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([*qmk_snled_start(0x74, lines=9), *FRAME], "scan-lines"),
        ([*qmk_snled_start(0x74, tune=[0xFF] * 9 + [0] * 3), *FRAME], "dark-output"),
        ([*qmk_snled_start(0x74), "W 74 FD 03|W 74 00 00", *FRAME], "dark-output"),
        ([*qmk_snled_start(0x74), FRAME[-1]], "wrong-page"),
    ],
)
def test_a_mistake(log, steps, rule):
    assert {f.rule for f in replay(log, *steps).findings if not f.follows} == {rule}


def lines(numbers):
    return ["W 74 FD 01", *(burst(0x74, 16 * n, ramp(16, n)) for n in numbers), 0.016]


@pytest.mark.parametrize(
    ("steps", "parts"),
    [
        ([*lines([3, 4, 5]), *lines([0, 1, 2]), *lines([6, 7])], ["SNLED27351"]),
        (["W 74 FD 01", burst(0x74, 0x24, ramp(144), 24)] * 3, ["3731"]),
        (["W 74 FD 01", *(f"W 74 {at:02X} 10" for at in range(0x24, 0x80, 7))], ["3731"]),
        ([*(f"W 74 FD 0{n}|{burst(0x74, 0, [0] * 192, 1)}" for n in range(8)), ON_3731], ["3731"]),
        ([ON_3731, *qmk_snled_start(0x77)], ["3731", "SNLED27351"]),
    ],
    ids=[
        "the lines that changed",
        "a 3731's frames",
        "its pixels",
        "its long clear",
        "one of each",
    ],
)
def test_which_part_is_on_page_1(log, steps, parts):
    assert [device.chip.short for device in replay(log, *steps).devices] == parts


def test_a_virtual_one_gives_its_id():
    bus = VirtualBoard("ckled2001").smbus()
    bus.write_byte_data(0x74, 0xFD, 3)
    assert bus.read_byte_data(0x74, 0x11) == 0x8A
