"""The datasheets' worked examples and tables. Where an example rounds, so does its tolerance."""

import pytest
from pytest import approx

import ledscope
from tests.support.matrix import ON_3731, ON_3733, ON_3741, ON_3743, ON_3743B, burst, page

FAMILY = ["3733", "3733B", "3736", "3737", "3737B"]


@pytest.fixture
def device(log):
    def play(part, *traffic, **options):
        (found,) = ledscope.state(log(*traffic), chip=part, from_power_on=True, **options)
        return found

    return play


@pytest.mark.parametrize(
    ("part", "traffic", "riset", "peak", "average"),
    [
        ("3731", f"{ON_3731}|W 74 FD 00|W 74 24 FF", "20k", 34, 3.2),
        ("3731", f"{ON_3731}|W 74 FD 00|W 74 24 B5", "20k", 34, 64.7 / 20 * 181 / 256),
        *((part, f"{ON_3733}|{page(0x50, 1)}|W 50 00 B5", "20k", 42, 2.34) for part in FAMILY),
        *(
            (
                part,
                f"{ON_3733}|{page(0x50, 1)}|W 50 00 FF",
                "20k",
                42,
                3.27 if "B" in part else 3.29,
            )
            for part in FAMILY
        ),
        ("3741", f"{ON_3741}|{page(0x30, 0)}|W 30 00 FF", "10k", 38, 3.75),
        ("3741", f"{ON_3741}|{page(0x30, 0)}|W 30 00 B5", "10k", 38, 2.654),  # misprinted as 2.54
        ("3741", f"{ON_3741}|{page(0x30, 2)}|W 30 00 7F", "10k", 18.93, 0),
        ("3743A", f"{ON_3743}|{page(0x20, 0)}|W 20 01 FF", "10k", 34, 34 / 11.377),
        ("3743A", f"{ON_3743}|{page(0x20, 0)}|W 20 01 B5", "10k", 34, 34 * 181 / 256 / 11.377),
        ("3743A", f"{ON_3743}|W 20 01 7F", "10k", 16.8, 0),
        ("3743B", f"{ON_3743B}|S 50 01 B5", "10k", 34, 34 * 181 / 256 / 11.377),
        ("3743B", f"{ON_3743B}|S 51 01 7F", "10k", 16.8, 0),
    ],
)
def test_currents(device, part, traffic, riset, peak, average):
    output = device(part, traffic, riset=riset).output(1)
    assert (output.peak_ma, output.average_ma) == approx((peak, average), rel=0.01)
    assert output.presumed == ()


def test_a_full_3733(device):
    full = device("3733", ON_3733, page(0x50, 1), burst(0x50, 0, [255] * 192), riset="20k")
    assert full.light.total * full.imax_ma == approx(632.5, rel=0.01)


@pytest.mark.parametrize(
    ("part", "select", "address", "label", "number"),
    [
        ("3731", "W 74 FD 00", "74 B3", "C9-16", 144),
        ("3731", "W 74 FD 00", "74 38", "C2-5", 21),
        ("3733", page(0x50, 1), "50 BF", "SW12-CS16", 192),
        ("3736", page(0x50, 1), "50 BE", "SW12-CS8", 96),
        ("3737", page(0x50, 1), "50 08", "SW1-CS7", 7),
        ("3737B", page(0x50, 1), "50 BD", "SW12-CS12", 144),
        ("3741", page(0x30, 0), "30 B3", "SW6-CS30", 225),
        ("3741", page(0x30, 1), "30 00", "SW7-CS1", 235),
        ("3741", page(0x30, 1), "30 5A", "SW1-CS31", 31),
        ("3741", page(0x30, 1), "30 AA", "SW9-CS39", 351),
        ("3743A", page(0x20, 0), "20 C6", "SW11-CS18", 198),
    ],
)
def test_which_led_a_register_is(device, part, select, address, label, number):
    outputs = device(part, select, f"W {address} 80").outputs
    assert [(each.label, each.output) for each in outputs if each.duty] == [(label, number)]


@pytest.mark.parametrize(("register", "label"), [("00", "SW1-CS1"), ("01", "SW1-CS5")])
def test_the_3736s_on_off_bits(device, register, label):
    outputs = device(
        "3736", page(0x50, 3), "W 50 00 01 FF", page(0x50, 0), f"W 50 {register} 01"
    ).outputs
    assert [each.label for each in outputs if each.peak] == [label]


def test_the_command_register(device):
    assert device("3731", "W 74 FD 03", "W 74 24 80|W 74 FD 0B|W 74 01 03").output(1).duty == 0.5
    assert device("3741", page(0x30, 2)).page == 2


@pytest.mark.parametrize(
    ("configuration", "lines", "lit"),
    [("01", 9, 351), ("11", 8, 312), ("71", 2, 78), ("91", 9, 351)],
)
def test_scan_lines(device, configuration, lines, lit):
    found = device("3741", ON_3741, page(0x30, 4), f"W 30 00 {configuration}")
    assert found.scan_duty == approx(1 / 1.125 / lines)
    assert sum(bool(each.peak) for each in found.outputs) == lit


@pytest.mark.parametrize(
    ("traffic", "name", "timing"),
    [
        (
            "W 74 00 0B 00 13 17",
            "auto-play",
            {"from": "frame 4", "frames": "3", "each": 0.253, "loops": "1"},
        ),
        ("W 74 05 0D|W 74 FD 00|W 74 12 01", "blinking", {"period": 1.35}),
        ("W 74 08 44 14", "breathing", {"in": 0.416, "out": 0.416, "dark": 0.056}),
        ("W 74 06 01|W 74 0C 0E", "following audio", {"sample": 644e-6}),
    ],
)
def test_the_3731_animates(device, traffic, name, timing):
    found = device("3731", ON_3731, "W 74 FD 00|W 74 24 80|W 74 FD 0B", traffic, riset="20k")
    ((named, times),) = found.output(1).motions
    assert (named, dict(times)) == (name, approx(timing))
    assert found.output(1).average_ma is None
    assert found.light.at_most(0) == approx((1 if name == "auto-play" else 0.5) / 10.5)


@pytest.mark.parametrize(
    ("part", "configuration", "stretch"), [("3733", "03", 1), ("3737B", "1B", 4)]
)
def test_auto_breath(device, part, configuration, stretch):
    timer = (
        f"{page(0x50, 2)}|W 50 00 02|{page(0x50, 3)}|W 50 06 E2 20 02 64|W 50 00 {configuration}"
    )
    found = device(part, ON_3733, timer, "W 50 0E 00")
    times = {
        "rise": 26.88 * stretch,
        "hold": 0.21 * stretch,
        "fall": 0.42 * stretch,
        "off": 0,
        "loops": 612,
    }
    assert dict(found.output(1).motions[0].times) == approx(times)
    assert (found.output(1).average, found.output(2).average) == (None, 0)
    assert dict(device(part, ON_3733, timer).output(1).motions[0].times)["loops"] == "endless"


@pytest.mark.parametrize(
    ("part", "traffic", "hz"),
    [
        ("3737B", f"{page(0x50, 3)}|W 50 00 11", 26700),
        ("3741", f"{page(0x30, 4)}|W 30 36 0B", 900),
        ("3743B", "S 52 E0 01|S 52 E2 C0", 488),
        ("3743B", "S 52 E2 C0", 31250),
    ],
)
def test_frequencies(device, part, traffic, hz):
    assert device(part, traffic).light.setup.pwm_hz == approx(hz, rel=0.001)


@pytest.mark.parametrize(
    ("part", "traffic", "words"),
    [
        ("3736", f"{page(0x50, 0)}|W 50 19|R 50 01", "SW1-CS5 open"),
        ("3733", f"{page(0x50, 0)}|W 50 47|R 50 80", "SW12-CS16 short"),
        ("3741", f"{page(0x30, 4)}|W 30 00 05|W 30 0C|R 30 40", "SW2-CS39 short"),
        ("3743B", "S 52 00 0B|S D2 07 00 / 00 00 02", "SW2-CS8 open"),
    ],
)
def test_flags_by_led(log, part, traffic, words):
    assert [
        words in f.message for f in ledscope.check(log(traffic), chip=part) if f.rule == "led-fault"
    ] == [True]
