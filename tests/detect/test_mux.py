from pathlib import Path

import pytest

import ledscope
from tests.support.run import cli

TWO = Path(__file__).parents[1] / "verdicts/cases/mux_two_chips_merged.log"
ON = "W 3C 4F 00|W 3C 00 01|W 3C 26 01"
SENSOR = "W 44 24 00"


def frame(value):
    return f"W 3C 01 {value:02X}|W 3C 25 00"


def duties(path, **options):
    return {d.label.partition("@")[2]: d.output(1).duty for d in ledscope.state(path, **options)}


@pytest.mark.parametrize("chip", [(), "3236a", "3236a@0x3C"])
@pytest.mark.parametrize(
    ("traffic", "expected"),
    [
        (f"W 70 01|{frame(128)}|W 70 04|{frame(64)}", {"0x3C/ch0": 0.5, "0x3C/ch2": 0.25}),
        (
            f"W 73 01|{frame(128)}|W 73 80|{frame(64)}",
            {"0x3C/0x73.ch0": 0.5, "0x3C/0x73.ch7": 0.25},
        ),
        (
            f"W 70 04|{frame(128)}|W 70 05|{frame(64)}",
            {"0x3C/ch0": 0.5, "0x3C/ch1": 0.25},
        ),  # a PCA9544
        (
            f"W 70 01|{frame(1)}|W 70 02|{frame(2)}|W 70 03|{frame(64)}",
            {"0x3C/ch0": 0.25, "0x3C/ch1": 0.25},
        ),
        (
            f"W 71 00|W 70 01|{frame(128)}|W 70 00|W 71 01|{frame(64)}",
            {"0x3C/0x71.ch0": 0.25, "0x3C/ch0": 0.5},
        ),
        (
            f"W 70 01|{SENSOR}|{ON}|{frame(128)}|W 70 02|{SENSOR}|{ON}|{frame(64)}",
            {"0x3C/ch0": 0.5, "0x3C/ch1": 0.25},
        ),
        # One chip: behind it, beside it, and beside parts that are no multiplexer.
        (f"W 70 02|{frame(128)}|W 70 01|{SENSOR}|W 70 02|{frame(64)}", {"0x3C": 0.25}),
        (f"W 70 01|{frame(128)}|W 70 02|{frame(1)}|W 70 00|{frame(64)}", {"0x3C": 0.25}),
        (f"W 70 E1|{frame(128)}|W 70 E2|{frame(1)}|W 70 81|{frame(64)}", {"0x3C": 0.25}),
        (f"W 74 08|{frame(128)}|W 74 01|{frame(64)}|W 74 24 00 00", {"0x3C": 0.25}),
        (f"W 77 40|{frame(128)}|W 77 10|{frame(64)}|W 77 00|R 77 01 02 03", {"0x3C": 0.25}),
    ],
)
def test_how_many_chips(log, traffic, expected, chip):
    assert duties(log(traffic), chip=chip) == expected


def test_where_it_cannot_be_told_it_asks(log):
    path = log(f"W 70 01|{SENSOR}|{frame(128)}|W 70 02|{SENSOR}|{frame(64)}")
    with pytest.raises(ledscope.LedscopeError, match="--mux 0x70 or --mux none"):
        ledscope.state(path)
    assert duties(path, mux=0x70) == {"0x3C/ch0": 0.5, "0x3C/ch1": 0.25}
    assert duties(path, mux="none") == duties(path, expect=log("mux = 'none'")) == {"0x3C": 0.25}


def test_a_display_on_another_channel_is_left_alone(log):
    display = "W 3C 00 AE|W 3C 00 A8|W 3C 40 01 02"
    assert duties(log(f"W 70 01|{display}|W 70 02|{frame(64)}")) == {"0x3C": 0.25}


def test_traffic_before_the_first_select_is_kept_apart(log):
    path = log(f"{frame(32)}|W 70 01|{frame(128)}|W 70 02|{frame(64)}")
    assert duties(path) == {"0x3C/ch?": 0.125, "0x3C/ch0": 0.5, "0x3C/ch1": 0.25}


def test_channels_in_flags_and_the_project_file(log):
    assert duties(TWO, chip="3236a@0x3C/ch1") == {"0x3C/ch1": 0}
    assert [d.riset for d in ledscope.state(TWO, riset=["2k", "0x3C/ch1=3k"])] == [2000, 3000]
    project = log(
        "[[chip]]|part = '3236a'|address = 0x3C|channel = 0",
        "[[chip]]|part = '3236a'|address = 0x3C|channel = 1|name = 'rear'",
        "[[expect]]|chip = 'rear'|output = 2|duty = 0.99",
    )
    assert "1 of 1 expectations met" in cli("check", TWO, "--expect", project).stdout
    assert ledscope.why(TWO, 2, device="0x3C/ch1")[0].answer.startswith("lit: 99.6 %")


def test_a_live_stream_ends_in_the_same_chips():
    piped = cli("state", "-", input=TWO.read_text(encoding="utf-8")).stdout
    assert piped[piped.index("IS32FL3236A@") :] in cli("state", TWO).stdout
