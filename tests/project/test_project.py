import pytest

import ledscope
from tests.support.run import cli

TRAFFIC = (
    "0.001 W 3C 4F 00|W 3C 00 01|W 3C 4B 01|W 3C 26 01 01|W 3C 01 FF 40|0.010 W 3C 25 00|W 3C "
    "01 80|0.020 W 3C 25 00|0.030 W 3C 25 00"
)
BOARD = (
    "[[chip]]|part = '3236a'|address = 0x3C|name = 'ring'|riset = '3.3k'|outputs = { 1 = "
    "'power' }|rgb = { status = [2, 3, 4] }"
)


@pytest.mark.parametrize(
    ("expectation", "failure"),
    [
        ("output = 1|average_ma = 11.5", None),
        ("output = 1|average_ma = 11.2", "OUT1 (power) is 11.523"),
        ("output = 'power'|average_ma = 11.2|tolerance = '5%'", None),
        ("output = 1|average_ma = 11.2|tolerance = 0.1", "11.523"),
        ("output = 'status'|average_ma = [0, 6]", None),
        ("output = [1, 2]|peak = 1|duty = { min = 0.25 }", None),
        ("output = 1|at = '15ms'|average_ma = 23", None),
        ("output = 1|at = '10ms'|average_ma = 23", None),
        ("output = 1|at = 0.0005|average_ma = 0", "not known"),
        ("output = 1|at = '1s'|average_ma = 11.5", "not known: the capture ends at 30.000 ms"),
        ("always = true|average_ma = { max = 23 }", None),
        ("always = true|average_ma = { max = 20 }", "OUT1 (power) is 22.955"),
        ("from = '20ms'|average_ma = { max = 20 }", None),
        ("from = '15ms'|to = '16ms'|average_ma = { max = 20 }", "22.955"),
        ("always = true|total_ma = { max = 25 }", "the total is 28.717"),
        ("chip = 'ring'|total_ma = { max = 25 }", None),
        ("pwm_hz = 22000", None),
        ("field = 'OFS'|value = '22kHz'", None),
        ("field = 'G_EN'|value = 1", "it is normal"),
        ("field = 'OUT'|value = true|output = 3", "OUT3 (status.green) is off"),
        ("frame_rate = { min = 100 }", None),
        ("frame_rate = { min = 120 }", "frame rate is 100"),
    ],
)
def test_expectations(log, expectation, failure):
    found = [
        f.message
        for f in ledscope.check(log(TRAFFIC), expect=log(BOARD, "[[expect]]", expectation))
        if f.rule == "expectation"
    ]
    assert [failure in message for message in found] == [True] * bool(failure)


@pytest.mark.parametrize(
    "expectation",
    [
        "output = 2|average_ma = { max = 22 }",
        "total_ma = { max = 800 }",
        "field = 'SSD'|value = 1",
        "frame_rate = { min = 0 }",
    ],
)
def test_the_unknown_never_passes(log, expectation):
    (found,) = ledscope.check(
        log("W 3C 01 80|W 3C 25 00"), expect=log(BOARD, "[[expect]]", expectation)
    )
    assert "not known" in found.message


def test_milliamps_need_a_resistor(log):
    (found,) = ledscope.check(log(TRAFFIC), expect=log("[[expect]]|output = 9|average_ma = 0"))
    assert "--riset" in found.message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[[expect]]|output = 1|avarage_ma = 1",
            "unknown key 'avarage_ma'. Did you mean average_ma",
        ),
        ("[[expects]]", "Did you mean expect"),
        ("[[expect]]|output = 1", "expects nothing"),
        ("[[expect]]|output = 37|duty = 1", "no output '37'"),
        ("[[expect]]|duty = nan", "must be a number"),
        ("[[expect]]|duty = true", "must be a number"),
        ("[[expect]]|field = 'OSF'|value = 1", "no setting 'OSF'"),
        ("[[expect]]|chip = '3240'|duty = 1", "no traffic for 3240"),
        ("[[chip]]|part = '3236a'|outputs = { 40 = 'x' }", "no OUT40"),
        ('[[chip]]|part = "3236a"|outputs = { 1 = "\\u001b[2J" }', "control character"),
        ("[rules]|nack = 'off'", "no level"),
        ("version = 2", "Upgrade"),
        ("= 1", "not valid TOML.*line 1"),
    ],
)
def test_mistakes(log, text, message):
    with pytest.raises(ledscope.LedscopeError, match=message):
        ledscope.check(log(TRAFFIC), expect=log(text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_it_is_found_by_itself_and_its_names_appear(tmp_path, log, encoding):
    text = (
        BOARD.replace("power", "grün").replace("|", "\r\n")
        + "\r\n[rules]\r\nreserved-bits = 'error'"
    )
    (tmp_path / "ledscope.toml").write_bytes(text.encode(encoding))
    capture = log(TRAFFIC, "W 3C 4A 80")
    assert "OUT1 (grün) 23 mA → 11.5 mA" in cli("replay", capture).stdout
    assert [
        cli("check", capture, *more).returncode
        for more in ([], ["--no-project"], ["--ignore", "reserved-bits"])
    ] == [1, 0, 0]


def test_flags_win(log):
    (device,) = ledscope.state(log(TRAFFIC), expect=log(BOARD), riset="2k")
    assert (device.riset, device.output_names[1]) == (2000, "power")
