"""The IS31FL3199: its datasheet's figures, and what is said of a chip with no R_ISET."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledscope
from ledscope.testing import VirtualBoard
from tests.injection.models import PARTS, Model
from tests.support.public_drivers import linux_319x, timed
from tests.support.run import cli, rules

ON = "W 64 FF 00|W 64 00 01|W 64 07 B5 B5 B5 B5|W 64 10 00"


def output(log, traffic, number=1, **options):
    return ledscope.state(log(ON, traffic), **options)[0].output(number)


@pytest.mark.parametrize("riset", [(), "100k"])
@pytest.mark.parametrize(("code", "imax"), list(enumerate([20, 15, 10, 5, 40, 35, 30, 25])))
def test_formula_1_with_table_7(log, code, imax, riset):
    lit = output(log, f"W 64 04 {code}0", riset=riset)
    average = imax * (2**0 + 2**2 + 2**4 + 2**5 + 2**7) / 256
    assert (lit.peak_ma, lit.average_ma) == pytest.approx((imax, average))


@pytest.mark.parametrize(
    ("timers", "times"),
    [
        ("11 3F|1D 3F", {"delay": 31.2, "off": 31.2}),  # Tables 11 and 13
        ("1A 04", {"rise": 4.16, "fall": 4.16, "hold": 0}),  # Table 12
        ("1A 70", {"rise": 0.26, "hold": 16.64}),
        ("1A 81", {"rise": 0.52, "fall": 1.04}),
        ("1A 07", {"rise": 0.0001, "fall": 0.0001}),
    ],
)
def test_the_times_of_a_breath(log, timers, times):
    traffic = "|".join(f"W 64 {each}" for each in f"{timers}|26 00|03 10".split("|"))
    (motion,) = output(log, traffic).motions
    assert {title: dict(motion.times)[title] for title in times} == pytest.approx(times)
    assert (output(log, traffic).average_ma, output(log, traffic, 4).motions) == (None, ())


@pytest.mark.parametrize(
    ("traffic", "name"),
    [
        ("W 64 03 10|W 64 05 10", "rising to stay lit"),
        ("W 64 03 10|W 64 05 11", "breathing once"),
        ("W 64 03 10|W 64 1A 05|W 64 26 00", "one-shot with breathing disabled"),
        ("W 64 03 10|W 64 1A 05", "breathing"),  # the times wait for 26h
        ("W 64 03 04", "following audio"),
    ],
)
def test_the_other_modes(log, traffic, name):
    assert [motion.name for motion in output(log, traffic).motions] == [name]


WRITES = st.tuples(
    st.sampled_from([0x00, 0x01, 0x02, 0x07, 0x0C, 0x10, 0x10, 0x26, 0xFF]),
    st.lists(st.sampled_from([0, 1, 0x25, 0x77, 0xFF]), min_size=1, max_size=10),
)


@given(st.lists(WRITES, max_size=10))
def test_any_writes_light_what_the_simple_model_does(writes):
    board, model = VirtualBoard("sn3199"), Model(PARTS["3199"])
    for start, values in [(0x00, [1]), *writes]:
        board.smbus().write_i2c_block_data(0x64, start, values)
        model.write(bytes([start, *values]))
    lit = {o.output - 1: o.duty * 256 for o in board.device().outputs if o.duty and o.peak}
    assert lit == {index: duty for index, duty, _, _ in model.picture()}


def test_a_last_zero_needs_no_update_only_in_shutdown(log):
    lines = timed([*linux_319x(0x64, [(1, 255), (1, 0)]), 1.0, "W 48 00"])
    assert rules(log(*lines)) == []
    assert rules(log(*(line for line in lines if "64 00 00" not in line))) == ["never-latched"]


@pytest.mark.parametrize("command", [["state"], ["check"], ["replay"], ["why", "1"]])
def test_no_command_asks_for_a_resistor(log, command):
    done = cli(command[0], log(ON), *command[1:])
    assert "14.1 mA" in done.stdout or "56.6 mA" in done.stdout  # one output, or all four
    assert "riset" not in (done.stdout + done.stderr).lower().replace("_", "")


def test_a_resistor_that_no_chip_uses_gets_a_notice(log):
    def notices(*traffic):
        return " ".join(ledscope.replay(log(*traffic), riset="3.3k").run().notices)

    assert "IS31FL3199 has no R_ISET" in notices(ON)
    assert "R_ISET" not in notices(ON, "W 3C 00 01|W 3C 01 80|W 3C 25 00")


def test_the_json_says_what_the_shares_are_of(log):
    (device,) = json.loads(cli("state", log(ON), "--format", "json").stdout)["devices"]
    assert (device["imax_ma"], device["current_set_by"]) == (40, "CS")
    assert (device["outputs"][0]["peak"], device["outputs"][0]["peak_ma"]) == (0.5, 20)
