import pytest

from ledscope import LedscopeError
from ledscope.units import parse_ohms, parse_target
from tests.support.traffic import chip


@pytest.mark.parametrize(
    "text", ["3.3k", "3k3", "3300", "3,3 kΩ", "3.3 K", "3300R", "3.3 kOhm", "3.3k\u2126", "3.3e3"]
)
def test_resistors(text):
    assert parse_ohms(text) == 3300


@pytest.mark.parametrize(
    "text", ["", "k", "-3k", "0", "3.3", "3,300", "nan", "inf", "3.3 kF", "1e9"]
)
def test_bad_resistors(text):
    with pytest.raises(LedscopeError, match="resistor"):
        parse_ohms(text)


def test_names_and_addresses():
    assert {chip(name).name for name in ("3240", "is31fl3240", "IS32FL3240")} == {"IS32FL3240"}
    assert {chip(name).name for name in ("sn3218", "IS31FL3218", "3218")} == {"SN3218"}
    assert {parse_target(chip("3236a"), text) for text in ("0x3C", "3c", "3Ch", "60")} == {0x3C}
    with pytest.raises(LedscopeError, match=r"8-bit form.*0x3C"):
        parse_target(chip("3236a"), "0x78")
