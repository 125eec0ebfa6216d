"""Twenty faults that people hit, in the order of their list, and what working firmware does."""

import pytest

import ledscope
from tests.support.matrix import (
    ON_3731,
    ON_3733,
    ON_3741,
    ON_3743,
    ON_3743B,
    RESET_3741,
    burst,
    frame_3741,
    page,
    ramp,
)

ON_3742 = f"{page(0x30, 4)}|W 30 01 FF|W 30 00 31"
ON_3729 = f"W 34 A1 40|W 34 A0 01|{burst(0x34, 0x90, [255] * 16)}"


def thrice(make):
    return "|".join(f"0.{n + 1} {make(n)}" for n in range(3))


def shown(frame):
    return f"W 74 FD 0B|W 74 01 {frame:02X}"


def drawn(frame, seed=0):
    return f"W 74 FD {frame:02X}|{burst(0x74, 0x24, ramp(144, seed), 24)}"


BUGS = [
    (
        1,
        "3741",
        f"{ON_3741}|{page(0x30, 1)}|{burst(0x30, 0xFD, ramp(18))}",
        {"page-locked", "undefined-register"},
    ),
    (
        2,
        "3733",
        f"{page(0x50, 0)}|W 50 11|R 50 00|{page(0x50, 0)}|{burst(0x50, 0, [128] * 192)}",
        {"wrong-page"},
    ),
    (
        3,
        "3733",
        f"{ON_3733}|W 50!|W 50 FD 01|{burst(0x50, 0, ramp(192), 16)}",
        {"nack", "page-locked", "wrong-page"},
    ),
    (
        4,
        "3742A",
        f"{ON_3742}|{page(0x30, 0)}|{burst(0x30, 0, [255] * 180)}|"
        + thrice(lambda n: f"{page(0x30, 2)}|{burst(0x30, 0, [n + 1] + [0] * 179)}"),
        {"note wrong-page"},
    ),
    (
        5,
        "3729",
        f"{ON_3729}|" + thrice(lambda n: burst(0x34, 1, [n + 1] * 15 + [0] * 141, 13)),
        {"dark-output"},
    ),
    (
        6,
        "3729",
        f"W 34 A1 40|W 34 A0 01|{burst(0x34, 0x90, [255] * 14)}|W 34 0F 80",
        {"dark-output"},
    ),
    (
        7,
        "3741",
        f"{RESET_3741}|{frame_3741(first=2, lengths=(179, 170), values=[255] * 351)}|"
        f"{frame_3741()}",
        {"short-frame", "dark-output"},
    ),
    (
        8,
        "3741",
        f"{ON_3741}|" + thrice(lambda n: frame_3741(n, lengths=(180, 170))),
        {"short-frame"},
    ),
    (
        9,
        "3742A",
        f"{ON_3742}|{page(0x30, 2)}|{burst(0x30, 0, [255] * 180)}|"
        + thrice(lambda n: f"{page(0x30, 0)}|{burst(0x30, 0, ramp(31, n))}"),
        {"truncated-burst", "note short-frame"},
    ),
    (10, "3741", f"{RESET_3741}|{frame_3741()}", {"dark-output"}),
    (
        11,
        "3741",
        f"{ON_3741}|{frame_3741()}|{frame_3741().replace('W 30', 'W 31')}",
        {"dark-output"},
    ),
    (12, "3741", f"{ON_3741}|{page(0x30, 4)}|W 30 00 11|W 30 00 00|W 30 00 01", {"scan-lines"}),
    (13, "3737", f"{ON_3733}|{page(0x50, 1)}|{burst(0x50, 0, ramp(12))}", {"undefined-register"}),
    (14, "3733@0x51", "W 55!|W 55!|W 55!", {"wrong-address"}),
    (14, "3733", "W 55!|W 55!|W 55!", {"nack"}),
    (14, "3742A@0x30", "W 60!|W 60!", {"wrong-address"}),
    (15, "3733", f"{ON_3733}|{page(0x50, 1)}|W 50 D0 12 34", {"undefined-register"}),
    (18, "3737B", f"{ON_3733}|{page(0x50, 1)}|W 50 00 80", {"note audible-pwm"}),
    (
        19,
        "3733",
        f"{ON_3733}|"
        + "|".join(
            f"{page(0x50, 0)}|{burst(0x50, 0, [255] * 24, 1)}|{page(0x50, 1)}|W 50 00 1{n}"
            for n in range(9)
        ),
        {"note redundant-writes"},
    ),
    (20, "3743B", f"{ON_3743B}|S 52 52 E0 01|S 52 52 E2 20", {"undefined-register"}),
]
OTHERS = [
    (0, "3743B", f"{ON_3743B}|S 52 E0 01 20", {"trim-write"}),
    (0, "3743B", f"{ON_3743B}|S 01 80 80", {"undefined-register"}),
    (0, "3741", f"{ON_3741}|{page(0x30, 4)}|W 30 00 11|{frame_3741()}", {"scan-lines"}),
    (
        0,
        "3741",
        f"{RESET_3741}|{burst(0x30, 0, ramp(180))}",
        {"wrong-page"},
    ),
    (
        0,
        "3733",
        f"{ON_3733}|{page(0x50, 2)}|{burst(0x50, 0, ramp(192))}",
        {"wrong-page"},
    ),
    (
        0,
        "3733",
        f"{ON_3733}|W 50 FE C5|W 50!|{burst(0x50, 0, ramp(192), 16)}",
        {"nack", "wrong-page"},
    ),
    # Pixels that the timing registers would take, but the update register at 0Eh does not.
    (
        0,
        "3733",
        f"{ON_3733}|{page(0x50, 3)}|W 50 0A 02 00 00 10 FE",
        {"wrong-page"},
    ),
    (0, "3733", f"{ON_3733}|W 50 FE C5|W 50!|W 50 FD 01", {"note nack"}),
    (0, "3733", f"{ON_3733}|{page(0x50, 7)}|W 50 00 80", {"illegal-value"}),
    (0, "3731", f"{ON_3731}|{burst(0x74, 0x24, ramp(144))}", {"wrong-page"}),
    (0, "3731", f"{ON_3731}|" + thrice(lambda n: drawn(1, n)), {"hidden-frame"}),
    (0, "3731", f"{ON_3731}|{drawn(0)}|{drawn(1)}", {"note hidden-frame"}),
    (0, "3731", "0.0 W 74 FD 0B|W 74 0A 01|1.0 W 48 00", {"uninitialised-frame"}),
    (
        0,
        "3731",
        f"0.0 W 74 FD 0B|W 74 0A 01|0.01 {ON_3731}|1.0 W 48 00",
        {"note uninitialised-frame"},
    ),
    (0, "3733", f"{page(0x50, 3)}|W 50 00 41|{page(0x53, 3)}|W 53 00 41", {"sync-order"}),
]
FINE = [
    (
        "3737",
        f"{ON_3733}|{page(0x50, 1)}|{burst(0x50, 0, [0] * 192, 1)}|{burst(0x50, 0, [9] * 192)}",
    ),
    ("3736", f"{ON_3733}|{page(0x50, 1)}|{burst(0x50, 0, [9, 0] * 96, 16)}"),
    ("3741", f"{ON_3741}|{page(0x30, 1)}|{burst(0x30, 0, ramp(171) + [0] * 85, 32)}"),
    ("3741", f"{RESET_3741}|{page(0x30, 3)}|{burst(0x30, 0, [255] * 180, 1)}"),
    ("3743B", f"{ON_3743B}|S 51 00{' FF' * 255}|S 50 00{' 40 20 10' * 85}"),
    ("3743A", f"{ON_3743}|" + thrice(lambda n: f"{page(0x20, 0)}|{burst(0x20, 1, ramp(180, n))}")),
    ("3743A", f"{ON_3743}|" + "|".join(f"{page(0x20, 0)}|W 20 {n:02X} 80" for n in range(1, 199))),
    ("3741", f"{ON_3741}|{page(0x30, 0)}|W 30 00" + " 01" * 31 + f"|{page(0x30, 0)}|W 30 1F 01"),
    ("3741", f"{ON_3741}|{page(0x30, 4)}|W 30 00 11|W 30 00 10|W 30 00 11"),
    (
        "3731",
        f"{ON_3731}|W 74 FD 01|{burst(0x74, 0, [255] * 18 + [0] * 162)}|"
        + thrice(lambda n: f"{drawn(1 - n % 2, n)}|{shown(1 - n % 2)}"),
    ),
    ("3731", f"{ON_3731}|{drawn(0)}|W 74 24|R 74 00"),
    ("3746A", f"{page(0x60, 1)}|W 60 55 12|W 60 50 09"),
]


def told(path, part):
    found = ledscope.check(path, chip=part, from_power_on=True)
    return {f.rule if f.severity != "note" else f"note {f.rule}" for f in found}


@pytest.mark.parametrize(
    ("number", "part", "traffic", "rules"),
    BUGS + OTHERS,
    ids=lambda v: v[:5] if isinstance(v, str) else None,
)
def test_a_fault_is_named(log, number, part, traffic, rules):
    assert told(log(traffic), part) == rules


@pytest.mark.parametrize(("part", "traffic"), FINE, ids=lambda v: v[:5])
def test_working_firmware_gets_no_finding(log, part, traffic):
    assert told(log(traffic), part) == set()


def test_1_the_pointer_wraps_so_only_the_last_led_is_dead(log):
    (device,) = ledscope.state(log(BUGS[0][2]), chip="3741")
    assert [each.duty > 0 for each in device.outputs[234:252]] == [True] * 15 + [False] * 3


def test_2_names_the_page_that_the_write_would_fit(log):
    messages = [f.message for f in ledscope.check(log(BUGS[1][2]), chip="3733")]
    assert ["page 3 (Function)" in messages[0], "page 1 (PWM)" in messages[1]] == [True, True]


def test_16_why_shows_the_resistors(log):
    settings = {link.name: link.value for link in ledscope.why(log(ON_3733), "SW1-CS1")[0].settings}
    assert (settings["PUR (3:0Fh)"], settings["PDR (3:10h)"]) == ("none", "none")


@pytest.mark.parametrize(("scaling", "failure"), [(255, "1144"), (94, None)])
def test_17_the_usb_limit(log, scaling, failure):
    traffic = (
        RESET_3741,
        frame_3741(first=2, values=[scaling] * 351),
        frame_3741(values=[255] * 306 + [0] * 45),
    )
    found = ledscope.check(
        log(*traffic), expect=log("riset = '10k'|[[expect]]|board_ma = { max = 500 }")
    )
    assert [failure in each.message for each in found] == [True] * bool(failure)
