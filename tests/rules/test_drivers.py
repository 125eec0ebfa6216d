"""Traffic of real public drivers, with their real bugs."""

import json

import pytest

import ledscope
from tests.support.corpus import CORPUS, as_options, needs_corpus, sigrok_captures

pytestmark = needs_corpus
DRIVERS = CORPUS / "drivers"
EXPECTED = json.loads((DRIVERS / "expected.json").read_text()) if DRIVERS.is_dir() else {}
FAULTS = {
    "3236a_circuitpython.log": {"undefined-register", "read-from-write-only"},
    "3236a_melektron_avr.log": {"truncated-burst", "dark-output"},
    "3238_zephyr_gap.log": {"dark-output"},
    "3236a_rust.log": {"wrong-address"},
}


@pytest.mark.parametrize("name", EXPECTED)
def test_final_state_and_findings(name):
    truth = EXPECTED[name]
    spec = truth["chip"] + (f"@{truth['address']:#x}" if truth["address"] else "")
    result = ledscope.replay(DRIVERS / name, chip=spec, from_power_on=True)
    (device,) = result.devices
    for quantity in {"duty", "peak"} & set(truth):
        assert [getattr(output, quantity) for output in device.outputs] == pytest.approx(
            truth[quantity], abs=1e-6
        )
    assert {f.rule for f in result.findings if f.severity != "note"} == FAULTS.get(name, set())


@pytest.mark.parametrize("name", EXPECTED)
def test_detection(name):
    result = ledscope.replay(DRIVERS / name)
    (device,) = result.devices
    assert device.chip.name == EXPECTED[name]["chip"].replace("IS31FL3235A", "IS32FL3236A")
    assert EXPECTED[name]["chip"] in " ".join(result.notices)
    assert {f.rule for f in result.findings if f.severity != "note"} <= FAULTS.get(name, set())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("3236a_coldfire", "is 3000"),
        ("3236a_kriswiner", "is not known"),
        ("3236a_melektron_avr", None),
    ],
)
def test_an_expected_frequency(log, name, words):
    project = log("[[expect]]|pwm_hz = 22000")
    failed = [
        f.message
        for f in ledscope.check(DRIVERS / f"{name}.log", expect=project)
        if f.rule == "expectation"
    ]
    assert [words in message for message in failed] == [True] * bool(words)


@pytest.mark.parametrize(("path", "decoder"), sigrok_captures())
def test_no_foreign_device_is_taken_for_a_chip(path, decoder):
    with pytest.raises(ledscope.LedscopeError, match="no traffic for any supported chip"):
        ledscope.check(path, **as_options(decoder))
