"""What a definition may say that no built-in part does."""

import pytest

import ledscope
from tests.support.public_drivers import htr3212, timed
from tests.support.run import cli, rules

PRELUDE = """
from dataclasses import replace
from construct import BitStruct, Flag, Padding
from chipdefs import *
from chipdefs.parts.{part} import CHIP as BASE
CHIP = replace(BASE, name="MINE", aliases=(), {changes})
"""
START = "W 3C 4F 00|W 3C 00 01|W 3C 4B 01|W 3C 26 01"


@pytest.fixture
def variant(tmp_path):
    """The options for a built-in part with some facts changed."""

    def define(part, changes):
        path = tmp_path / "mine.py"
        path.write_text(PRELUDE.format(part=part, changes=changes), encoding="utf-8")
        return {"chipdef": path, "chip": "mine"}

    return define


@pytest.mark.parametrize(
    ("value", "duty", "findings"),
    [(0x40, 0.5, []), (0x7F, 127 / 128, []), (0xC0, 0.5, ["pwm-overflow"])],
)
def test_seven_bit_pwm_counts_in_128ths(log, variant, value, duty, findings):
    options = variant("is32fl3236a", 'duty=Duty([["PWM"]], bits=[7])')
    path = log(f"{START}|W 3C 01 {value:02X}|W 3C 25 00")
    assert ledscope.state(path, **options)[0].output(1).duty == duty
    assert rules(path, **options) == findings
    assert ("overflows 7 bits" in ledscope.why(path, 1, **options)[0].answer) == bool(findings)


def test_seven_bit_pwm_on_a_matrix(log, variant):
    options = variant("is31fl3743b", 'duty=Duty([["PWM"]], bits=[7])')
    path = log("S 52 00 09 FF|S 51 01 FF FF|S 50 01 40 7F")
    (device,) = ledscope.state(path, from_power_on=True, **options)
    assert [device.output(n).duty for n in (1, 2, 3)] == [0.5, 127 / 128, 0]
    flags = ["--chipdef", options["chipdef"], "--chip", "mine", "--from-power-on"]
    assert "SW1  40 7F ··" in cli("state", path, *flags).stdout


@pytest.mark.parametrize("powered_on", [True, False])
@pytest.mark.parametrize(
    ("traffic", "fires"),
    [
        ("S1 00 01|S2 00 01", True),  # two masters
        ("S1 00 01|S2 00 07", True),  # the master, then a slave
        ("S2 00 07|S1 00 01", False),
    ],
)
def test_a_clock_master_may_have_the_code_zero(log, variant, traffic, fires, powered_on):
    options = variant("is32fl3265b", 'sync=Sync("SYNC", master=0, slave=3)')
    found = rules(log(traffic), from_power_on=powered_on, **options)
    assert found == (["sync-order"] if fires else [])


def test_a_role_by_default_is_not_the_firmwares_choice(log, variant):
    options = variant("is32fl3265b", 'sync=Sync("SYNC", master=0, slave=3)')
    path = log("S1 3F AE|S2 3F AE|S1 01 20|S2 01 20")
    assert rules(path, **options) == []


@pytest.mark.parametrize(
    ("peak", "shutdown", "fires"),
    [
        ("BASE.peak", None, True),
        ("BASE.peak[::-1]", None, False),
        ("BASE.peak[::-1]", "SSD", True),
    ],
)
def test_the_shutdown_gate_is_the_one_named_or_else_the_first(log, variant, peak, shutdown, fires):
    """The scan setting is lost across a shutdown, which only the right gate shows."""
    options = variant("is31fl3743b", f"peak={peak}, shutdown={shutdown!r}")
    path = log("S 51 01 FF|S 52 00 39 FF|S 52 00 08|S 52 00 09")
    assert ("scan-lines" in rules(path, **options)) == fires


def test_the_shutdown_gate_that_is_named_shows_a_driver(log, variant):
    changes = 'peak=BASE.peak[::-1], bus=I2C({0x11: "fixed"}, FAST_MODE)'
    path = log("W 11 00 01|W 11 01 80")
    with pytest.raises(ledscope.LedscopeError, match="no traffic"):
        ledscope.state(path, chipdef=variant("is32fl3236a", changes)["chipdef"])
    named = variant("is32fl3236a", f'{changes}, shutdown="SSD"')["chipdef"]
    assert ledscope.state(path, chipdef=named)[0].label == "MINE@0x11"


def test_why_names_what_starts_an_animation_on_a_direct_drive_part(log, variant):
    options = variant(
        "is32fl3236a",
        'registers=[*BASE.registers, Register(0x4C, "Breath", BitStruct(Padding(6), '
        '"T" / Seconds(1, [1, 2]), "B_EN" / Flag))], '
        'animations=[Animation("breathing", when={"B_EN": [1]}, times={"period": "T"})]',
    )
    lit = f"{START}|W 3C 01 80|W 3C 25 00"

    def links(traffic):
        (explanation,) = ledscope.why(log(traffic), 1, **options)
        return [link for link in explanation.chain if "B_EN" in link.name]

    assert links(f"{lit}|W 3C 4C 03") == [("B_EN (4Ch)", "on", "breathing", "written at #7")]
    assert links(lit) == []


def test_a_dimmer_scales_whole_pwm_values_too(log, variant):
    registers = '[*BASE.registers, Register(0x50, "Dimmer", whole_byte("DIM", ""))]'
    options = variant("is32fl3236a", f'registers={registers}, dimmer=Share("DIM", of=256)')
    path = log(f"{START}|W 3C 01 80|W 3C 25 00|W 3C 50 40")
    assert ledscope.state(path, **options)[0].output(1).duty == 0.5 * 0.25


@pytest.mark.parametrize("name", ["IS31FL3199", "SN3199", "MY3199"])
def test_a_stored_definition_outlives_a_new_built_in_part(log, tmp_path, name):
    path = tmp_path / "mine.py"
    source = PRELUDE.format(part="is31fl3199", changes="source='Mine'")
    path.write_text(source.replace("MINE", name), encoding="utf-8")
    traffic = log("W 64 FF 00|W 64 00 01|W 64 07 80|W 64 10 00")
    for chip in ((), name):
        assert ledscope.state(traffic, chipdef=path, chip=chip)[0].chip.source == "Mine"


def test_the_htr3212_has_the_middle_twelve_of_a_3236a_s_outputs(log):
    path = log(*timed(htr3212(0x3C, [(1, 128), (12, 64)])))
    for chip, numbers in [("htr3212", (1, 12)), ("3236a", (13, 24))]:
        (device,) = ledscope.state(path, chip=chip)
        assert [device.output(number).duty for number in numbers] == [0.5, 0.25]
    assert rules(path, chip="htr3212") == []
    assert "HTR3212" in ledscope.replay(path).run().notices[0]
