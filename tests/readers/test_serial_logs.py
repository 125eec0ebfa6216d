"""Bus logs as a serial port gives them: amid other prints, behind prefixes, with unpadded hex."""

import subprocess
from pathlib import Path

import pytest

import ledscope
from ledscope import LedscopeError
from ledscope.readers.buslog import parse_line
from tests.support.formats import SAVED, story
from tests.support.run import cli
from tests.support.streams import running

MONITOR = Path(__file__).parent / "cases" / "serial_monitor.txt"
FOUR = ["W 3C 4F 00", "W 3C 00 01", "W 3C 01 80 0A", "W 3C 25 00"]
PREFIXES = [
    "",
    "12:00:01.204 -> ",
    "12:00:01.204 > ",
    "12:00:01.204 ",
    "[2026-01-05 12:00:01.204] ",
    "[12:00:01:204]",
    "2026-01-05T12:00:01.204Z ",
    "Jan 05 12:00:01 ",
    "Jan  5 12:00:01 pi kernel: ",
    "I (123) leds: ",
    "W (123) leds: ",
    "[00:00:01.000,122] <inf> leds: ",
    "I: ",
    "[   12.345678] is31fl32xx 1-003c: ",
    "[  1234][I][main.cpp:12] loop(): ",
    "00> ",
    "INFO:root:",
    "2026-01-05 12:00:01,204 - leds - DEBUG - ",
    "INFO  ",
    "Bus: ",
    "I2C ",
]
PRINTS = [
    "Waiting…",
    "S is for start",
    "W (123) wifi: no AP",
    "R = 10",
    "R 255 G 0 B 0",
    "R 12 G 34 B 56",
    "R FF G 00 B 00",
    "W 640 H 480",
    "R 50%",
    "X 10 20 30",
    "S 10 seconds left",
    "SDB pin is high",
    "ADDRESS 3C 00",
    "Pressed key: W",
    "12,34,56",
]


@pytest.mark.parametrize("way", SAVED)
def test_the_serial_monitor(paste, way):
    assert story(paste(SAVED[way](MONITOR.read_text()))) == FOUR


def test_a_notice_counts_the_skipped_lines(paste):
    assert "# Skipped 3 lines" in cli("bus", MONITOR).stdout
    assert "Skipped" not in cli("bus", paste("# remark\n\nW 3C 00 01\n")).stdout


@pytest.mark.parametrize("prefix", PREFIXES)
def test_prints_and_prefixes(paste, prefix):
    lines = [*PRINTS, "W 3C 0 1", *PRINTS, "W 3D!", "R 3C A", "S 95 0 / 0 4", "SDB 1"]
    path = paste("".join(f"{prefix}{line}\n" for line in lines))
    assert story(path) == ["W 3C 00 01", "W 3D!", "R 3C 0A", "S 95 00 / 00 04", "SDB 1"]
    assert {item.time for item in ledscope.transfers(path)} == {None}


@pytest.mark.parametrize("prefix", PREFIXES)
def test_only_a_statements_own_time_counts(paste, prefix):
    assert next(ledscope.transfers(paste(f"{prefix}0.25 W 3C 00 01\n"))).time == 0.25


@pytest.mark.parametrize("prefix", ["", "12:00:01.204 -> ", "W (5) leds: "])
@pytest.mark.parametrize(
    "line",
    [
        "W 3C 4G",
        "W 3G 00 01",
        "W 3C 00 01Button pressed",
        "W 3C 00 01W 3C 25 00",
        "LED demoW 3C 00 01",
        "W 3C0001",
        "W 3C,00,01",
        "W 60 255",
        "W 30 failed",
        "W: 3C 00 01",
        "1234 W 3C 00 01",
        "Expected: W 3C 00 01",
        "The next one is: W 3C 00 01",
        "sent W 3C 4G",
        "X 3C 00 01",
        "SDB 2",
    ],
)
def test_damaged_traffic_is_an_error(paste, prefix, line):
    with pytest.raises(LedscopeError, match="Line 3: "):
        story(paste(f"{prefix}W 3C 4F 00\n{prefix}hello\n{prefix}{line}\n"))


def test_a_wrapped_line_is_an_error_and_a_dump_is_not(paste):
    with pytest.raises(LedscopeError, match="Line 2: "):
        story(paste("W 3C 01 80\n40 20\n"))
    assert story(paste("W 3C 01 80\nbuffer\n40 20\n")) == ["W 3C 01 80"]


@pytest.mark.parametrize("start", [b"", b"\xff\xfe"])
@pytest.mark.parametrize("end", [b"\r\n", b""])
def test_a_boot_roms_noise(paste, start, end):
    noise = start + b"rl\0l\x9c\x9e|\rr\r\x8cl\xe0|\x02\x0c\x8c\x0cb\xfc\xf2on\x9elN"
    assert story(paste(noise + end + b"W 3C 4F 0\r\nW 3C 0 1\r\n")) == FOUR[:2]


@pytest.mark.parametrize("loss", ["...", "--- 3 messages dropped ---", "[1] # gap: overrun"])
def test_lost_lines_are_a_gap(paste, loss):
    assert story(paste(f"W 3C 4F 00\n{loss}\nW 3C 00 01\n")) == [FOUR[0], "gap", FOUR[1]]


def test_prose_that_mentions_a_transfer_is_no_bus_log(paste):
    with pytest.raises(LedscopeError, match="not a capture in a known format"):
        story(paste("The driver should then send W 3C 00 01\n"))


def test_a_plain_statement_has_no_prefix():
    assert parse_line("I (1) leds: W 3C 00", None) is None


def test_a_prefixed_stream_is_printed_as_it_arrives():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with running("bus", "-", **pipes) as process:
        process.stdin.write("boot\nI (5) leds: W 3C 0 1\n")
        process.stdin.flush()
        assert "W 3C 00 01\n" in process.stdout  # the input is still open
        process.communicate()
