"""How much odd traffic detection tolerates, and what it does not take for a multiplexer."""

import pytest

import ledscope

# Each is one kind of sign of a 3236A.
WAKE = ["W 3C 00 01"]
RESET = ["W 3C 4F 00"]
FRAME = ["W 3C 24 80", "W 3C 25 00"]

FITTING = "W 3C 4A 00"  # fits the map, and is a sign of nothing
ODD = "W 3C 60 55"  # past the last register


def traffic(signs, odd, total):
    return [*signs, *[FITTING] * (total - odd - len(signs)), *[ODD] * odd]


@pytest.mark.parametrize(
    ("signs", "odd", "total"),
    [(FRAME, 0, 50), (WAKE + FRAME, 17, 50), (RESET + WAKE + FRAME, 30, 50)],
    ids=["one sign, none", "two signs, 34 %", "three signs, 60 %"],
)
def test_the_more_signs_of_a_driver_the_more_odd_writes_are_tolerated(log, signs, odd, total):
    (device,) = ledscope.state(log(*traffic(signs, odd, total)))
    assert (device.label, device.output(36).duty) == ("IS32FL3236A@0x3C", 0.5)
    with pytest.raises(ledscope.LedscopeError, match="--chip"):
        ledscope.state(log(*traffic(signs, odd + 1, total)))


def duties(path):
    return {d.label.partition("@")[2]: d.output(1).duty for d in ledscope.state(path)}


# To an HT16K33 display, 20h stops the oscillator and 80h blanks it. To a TCA9548A they are
# channels 5 and 7.
ALIKE = "W 70 20|W 3C 01 80|W 3C 25 00|W 70 80|W 3C 01 40|W 3C 25 00"


@pytest.mark.parametrize("command", ["21", "81", "A1", "EF"])
def test_a_display_at_70h_is_no_multiplexer(log, command):
    assert duties(log(f"W 70 {command}", ALIKE)) == {"0x3C": 0.25}


@pytest.mark.parametrize("lead", ["", "W 70 03"], ids=["one channel at a time", "no command"])
def test_a_multiplexer_on_channels_5_and_7_is_no_display(log, lead):
    assert duties(log(lead, ALIKE)) == {"0x3C/ch5": 0.5, "0x3C/ch7": 0.25}
