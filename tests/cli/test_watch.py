"""`ledscope watch`, and a live `replay`, in a pseudo-terminal."""

import re
import signal

import pytest

from tests.support.corpus import CAPTURES
from tests.support.matrix import ON_3733, burst, page
from tests.support.run import cli

pytest.importorskip("termios", reason="There is no pseudo-terminal on this system")
from tests.support.terminal import Terminal

TEXT = (CAPTURES / "adafruit_text.log", "--board", "adafruit-13x9")
ON = "0.0 W 3C 4F 00|W 3C 00 01|W 3C 4B 01|W 3C 26 01 01 01"


def is_clean(terminal):
    cursor = terminal.screen.cursor
    return not cursor.hidden and cursor.x == 0 and cursor.attrs.fg == "default"


def test_a_file_plays_in_place_and_in_colour_and_ends():
    with Terminal("watch", *TEXT, "--riset", "10k", "--speed", "0.5") as terminal:
        screens = [lines for lines in terminal.screens() if len(lines) > 1]
        assert terminal.finish() == 0 and is_clean(terminal)
    times = [float(lines[10].split()[0]) for lines in screens]
    assert times == sorted(times) and len({tuple(lines[1:10]) for lines in screens}) > 3
    assert re.fullmatch(r"1\.034 s   19\.3 frames/s   total \d+ mA", terminal.lines[10])
    assert terminal.lines[-1] == "1 note." and not terminal.screen.history.top
    red, green, blue = bytes.fromhex(terminal.screen.buffer[2][24].fg)  # the F, at PWM 00 FF 00
    assert (red, blue) == (0, 0) and green > 250


def test_each_picture_is_a_whole_one():
    """The sketch clears the board before it draws each step of its word."""
    with Terminal("watch", *TEXT) as terminal:
        screens = [lines for lines in terminal.screens() if len(lines) > 10]
    late = [lines for lines in screens if float(lines[10].split()[0]) > 0.3]
    assert late and all("█" in lines[3] and "█" in lines[7] for lines in late)


def test_it_drops_frames(log):
    frames = [f"{n / 1000} W 3C 01 {n % 256:02X}|W 3C 25 00" for n in range(1, 3001)]
    with Terminal("watch", log(ON, *frames), "--speed", "1000x") as terminal:
        assert len(list(terminal.screens())) < 1000 and terminal.finish() == 0
    assert terminal.lines[4].startswith("3.000 s")


@pytest.mark.parametrize("size", [(40, 12), (20, 6), (9, 3), (2, 2)])
@pytest.mark.parametrize("flags", [TEXT[1:], ()])
def test_it_fits_the_window(size, flags):
    with Terminal("watch", TEXT[0], *flags, "--speed", "3", size=size) as terminal:
        lit = False
        for lines in terminal.screens():
            assert not terminal.screen.history.top and len(lines) < size[1]
            lit |= "█" in "".join(lines)
        assert terminal.finish() == 0 and lit == (size[1] > 2)


def test_no_color():
    with Terminal("watch", *TEXT, "--speed", "5", NO_COLOR="1") as terminal:
        assert terminal.finish() == 0
    assert not re.search(rb"\x1b\[[0-9;]*m", terminal.raw) and "████████··" in terminal.lines[2]


def test_ctrl_c_leaves_the_terminal_clean():
    with Terminal("watch", *TEXT, "--speed", "0.001") as terminal:
        terminal.wait_for("IS31FL3741A")
        assert terminal.screen.cursor.hidden
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.finish() == 130 and is_clean(terminal) and terminal.lines == []


def test_a_stream_shows_its_last_picture_and_its_findings_with_no_more_traffic():
    with Terminal("watch", "-", "--chip", "3236a") as terminal:
        terminal.send(f"{ON}|0.1 W 3C 02 FF|W 3C 25 00")
        assert terminal.wait_for("██")[1].startswith("·· ██ ··")
        terminal.send("0.2 W 3C 4C 00")
        assert terminal.wait_for("error undefined-register")[4].startswith("0.200 s")
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.finish() == 130 and is_clean(terminal) and terminal.lines[-1] == "1 error."


def test_a_dark_board_is_explained_before_the_stream_ends():
    with Terminal("watch", "-", "--chip", "3236a") as terminal:
        terminal.send("|".join([ON, *(f"0.{n} W 3C 09 8{n}|W 3C 25 00" for n in range(1, 8))]))
        assert "OUT9 got PWM but never lit" in terminal.wait_for("dark-output")[-1]


def test_a_live_replay_is_not_a_picture_behind():
    with Terminal("replay", "-", "--chip", "3733", size=(200, 24)) as terminal:
        terminal.send(f"{ON_3733}|{page(0x50, 1)}|{burst(0x50, 0, [7] * 8, size=1)}")
        assert "8 writes" in terminal.wait_for("8 outputs change", after=b"\n")[-2]


def test_with_no_terminal_it_prints_the_last_picture():
    done = cli("watch", *TEXT, "--speed", "0.0001")
    assert (done.returncode, done.stdout.count("0x30\n")) == (0, 1) and "\x1b" not in done.stdout


@pytest.mark.parametrize("speed", ["0", "-1", "fast", "nan"])
def test_a_bad_speed(speed):
    done = cli("watch", TEXT[0], "--speed", speed)
    assert done.returncode == 2 and "speed" in done.stderr
