import pytest

import ledscope
from tests.support.corpus import CAPTURES
from tests.support.run import cli

START = "0.001 W 3C 4F 00|0.002 W 3C 00 01|0.003 W 3C 26 03|0.004 W 3C 01 80|0.005 W 3C 25 00"


def test_it_leads_with_the_answer():
    lines = cli("why", CAPTURES / "fault_no_global_current.sr", "OUT1").stdout.splitlines()
    assert (
        lines[0]
        == "OUT1 of IS32FL3240@0x34 is dark: GCC is 0, never written since the reset at 0.100 ms"
    )


def test_the_chain_gives_each_value_its_write_and_its_update(log):
    (why,) = ledscope.why(log(START, "0.006 W 3C 01 FF"), 1, riset="3.3k")
    assert [(link.name, link.value, link.origin) for link in why.chain] == [
        ("I_MAX", "23 mA", "R_ISET = 3300 Ω"),
        ("SDB pin", "?", "not in the capture"),
        ("SSD (00h)", "normal", "written at 2.000 ms"),
        ("G_EN (4Ah)", "normal", "never written since the reset at 1.000 ms"),
        ("OUT (26h)", "on", "written at 3.000 ms, latched by 25h at 5.000 ms"),
        ("SL (26h)", "×1/2", "written at 3.000 ms, latched by 25h at 5.000 ms"),
        ("= peak", "11.5 mA", ""),
        ("PWM (01h)", "128", "written at 4.000 ms, latched by 25h at 5.000 ms"),
        ("= average", "5.76 mA", ""),
    ]
    assert (why.waiting, why.presumed) == (
        ["PWM OUT1 (01h) = 255, written at 6.000 ms, waits for 25h"],
        ["SDB"],
    )


@pytest.mark.parametrize(
    ("text", "options", "answer"),
    [
        (
            START,
            {"at": "4.5ms"},
            "dark: OUT is off, not latched since the reset at 1.000 ms; PWM is 0",
        ),
        (f"{START}|0.006 SDB 0", {}, "dark: SDB is low, since 6.000 ms"),
        (f"{START}|0.006 W 3C 4A 01", {}, "dark: G_EN is all LEDs off, written at 6.000 ms"),
        (
            "0.1 W 34 03 80|W 34 49 00",
            {"chip": "3240"},
            "unknown: GCC is not in the capture; SL is not in the capture",
        ),
        ("0.1 W 3C 01 80|W 3C 25 00", {}, "lit: ~50 %"),
        ("W 3C 01 00|W 3C 25 00", {}, "dark: PWM is 0, written at #1, latched by 25h at #2"),
        (
            "0.1 S 3F AE|S 00 01|S 1A 01|S 31 01 00 00 17 80|S 37 00",
            {},
            "lit: 99.6 % blinking at 1 Hz, on 50 %",
        ),
    ],
)
def test_answers(log, text, options, answer):
    assert ledscope.why(log(text), "out1", **options)[0].answer.startswith(answer)


def test_an_output_that_the_chip_lacks(log):
    with pytest.raises(ledscope.LedscopeError, match="OUT1 to OUT36"):
        ledscope.why(log(START), "OUT37")


def test_the_pin_is_as_it_was_before_the_chip_first_spoke(log):
    (why,) = ledscope.why(log("0.0 SDB 0|0.5 SDB 1|W 3C 4F 00"), 1, chip="3236a", at=0.1)
    assert why.answer == "dark: SDB is low, since 0.000 ms"
