"""Generated terminal text of the Bus Pirate, i2c-tools and ESPHome. A | ends a line."""

import random
from pathlib import Path

import pytest

import ledscope
from ledscope import LedscopeError
from tests.support import formats
from tests.support.formats import SAVED, mutate, story
from tests.support.run import cli, rules

CASES = Path(__file__).parent / "cases"
UNFINISHED = "  # partial: the capture ends inside it"
SET = "$ i2cset -y 1 0x3c 0 1"
TWO = "i2cset -y 0 0x3c 0 1 && i2cset -y 0 0x3c 0x25 0"
BOTH = "W 3C 00 01|W 3C 25 00"
IDF = "[V][i2c.idf:1]: "
FILES = {
    "bus_pirate.txt": "W 54 00 01",
    "sh_x_command_in_variable.txt": "W 74 FD 0B|W 74 0A 01",
    "adb_shell.txt": BOTH,
    "i2ctransfer_busy.txt": "",
    "i2cset_aborted.txt": "",
    "i2ctransfer_failed.txt": "W 3C! 00 01|W 3C! 26 01|W 3C! 01 80|W 3C! 25 00|W 3C! 4B 01|gap",
    "esphome_idf_scan.txt": "W 3B!|W 3C|W 3D!|W 3C 4F 00|W 3C 00 01|W 3C 26 01 01 01|"
    "W 3C 01 80 40 20|W 3C 25 00",
    "kernel_cs_high.trace": "S 52 00 09",
    "trace_annotated.txt": "W 3C 0A FF|W 3C 25 00",
    "dsview_spi_binary.csv": "S 52 00 09|S 52 01 80|S 51 01 40",
    "logic1_ascii_semicolon.csv": "W 3C 01 3B",
    "pulseview_table.csv": "W 3C 00 01",
}


def lacking(count):
    return f"  # partial: {count} more bytes are not in the file"


def read(paste, text):
    return "|".join(story(paste(text.replace("|", "\n") + "\n")))


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", FILES)
def test_files(paste, name, way):
    text = (CASES / name).read_text(encoding="utf-8")
    if way == "title":
        text = text.replace("μ", "µ")
    assert "|".join(story(paste(SAVED[way](text)))) == FILES[name]


@pytest.mark.parametrize("name", [*FILES, "serial_monitor.txt", "scope_rigol_three_digits.csv"])
@pytest.mark.filterwarnings("error")
def test_mutations_give_a_result_or_our_own_error(paste, name):
    refused = 0
    for seed in range(formats.FUZZ_RUNS):
        try:
            ledscope.check(paste(mutate((CASES / name).read_bytes(), random.Random(seed))))
        except LedscopeError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I2C>[0x78 0b1 010 0:3 %:5]|I2C>[120,37,0]", "W 3C 01 0A 00 00 00|W 3C 25 00"),
        ("I2C>[0x68 0x6e[0x69 r:3]", f"W 34 6E|R 34{lacking(3)}"),
        ('I2C> [0x78 1 "AB" D:10]', "W 3C 01 41 42"),
        ("I2C>[|I2C>0x78|I2C>W|I2C>0 1|I2C>]", "W 3C 00 01"),
        ("[12:00:01.5] I2C>[0x78 1]|[12:00:02.5] I2C>[0x78 2]", "W 3C 01|W 3C 02"),
        ("I2C>[0x78 1", f"W 3C 01{UNFINISHED}"),
        ("I2C>[0x78 0 r]", "W 3C 00 FF"),
        ("I2C>[0x78 0 x]|Syntax error at char 9|I2C>[0x78 1]", "W 3C 01"),
        ("I2C>[0x78 1]|UART>[0x55]|WRITE: 0x55", "W 3C 01"),
        ("I2C START BIT|WRITE: 0x7A NACK|WRITE: 0x00 NACK|I2C STOP BIT", "W 3D! 00!"),
        ("I2C START BIT|WRITE: 120 ACK|WRITE: 0b00000101 ACK 5 ACK|I2C STOP BIT", "W 3C 05 05"),
        (
            "I2C>[0x68 0x6e[0x69 r r:2]|I2C START BIT|WRITE: 0x68 ACK|WRITE: 0x6E ACK|"
            "I2C START BIT|WRITE: 0x69 ACK|READ: 0x80|READ:  ACK 0x01  ACK|  0x02|NACK|"
            "I2C STOP BIT|I2C>",
            "W 34 6E|R 34 80 01 02",
        ),
        (
            "I2C>[0x78 1]|Warning: *Short or no pull-up|I2C START BIT|WRITE: 0x78 ACK|"
            "WRITE: 0x01 ACK|I2C STOP BIT",
            "W 3C! 01",
        ),
        (
            "I2C> [0x68 1 [0x69 r:2]||I2C START|TX: 0x68 ACK|TX: 1 ACK|    2 ACK|"
            "I2C REPEATED START|TX: 0x69 ACK|RX: 0x80 ACK 0x01 NACK|I2C STOP",
            "W 34 01 02|R 34 80 01",
        ),
        ("I2C START|TX: 0x78 ACK 'A' 0x41 NACK (I2C timeout)|I2C STOP", "W 3C! 41"),
        ("SPI>[0x1F 0x80:2][0x37 0]", "S 1F 80 80|S 37 00"),
        ("SPI>[0x95 r]|/CS ENABLED|WRITE: 0x95|READ: 0x04|/CS DISABLED", "S 95 FF / 00 04"),
        ("CS ENABLED|WRITE: 0x95 READ: 0x01|WRITE: 0x00 READ: 0x04|CS DISABLED", "S 95 00 / 01 04"),
        ("SPI> {0x95 0]|CS Enabled|TX: 0x95(0x01) 0x00(0x04)|CS Disabled", "S 95 00 / 01 04"),
        ("CS Enabled|TX: 0x1F 0x80|Delay: 1ms|TX: 64|CS Disabled", "S 1F 80 40"),
    ],
)
def test_bus_pirate(paste, text, expected):
    assert read(paste, text) == expected


@pytest.mark.parametrize(
    "runner",
    [
        'ssh -p 22 pi@host "{}"',
        "sudo sh -c '{} 2>/dev/null'",
        "adb -s X shell \"su -c '{}'\"",
        "+ bash -ec '{}'",
        "board:/ # {}",
    ],
)
def test_commands_for_another_shell(paste, runner):
    assert read(paste, runner.format(TWO)) == BOTH


@pytest.mark.parametrize(
    "text",
    ["SET=i2cset -y 0", "SET=sudo i2cset -y 0", "local c='i2cset -y 0'", f"eval '{TWO}'"],
)
def test_a_traced_line_that_runs_nothing_itself(paste, text):
    assert read(paste, f"+ {text}|++ i2cset -y 0 0x3c 0 1") == "W 3C 00 01"


@pytest.mark.parametrize(
    "output",
    [
        "Error: Could not open file `/dev/i2c-1': Permission denied",
        "Error: Adapter does not have SMBus write byte capability",
        "Continue? [Y/n] Aborting on user request.",
        "Continue? [Y/n] ^C",
        "Continue? [y/N] i2cset: aborting",
        "i2cset: can't set address to 0x3c: Device or resource busy",
        "bash: i2cset: command not found",
        "sh: 1: i2cset: not found",
        "/system/bin/sh: i2cset: inaccessible or not found",
        "ssh: connect to host pi port 22: No route to host",
    ],
)
def test_nothing_was_sent(paste, output):
    assert read(paste, f"{SET}|{output}|$ i2cset -y 1 0x3c 0x25 0") == "W 3C 25 00"
    assert read(paste, f"{TWO}|{output}") == ""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{SET}|i2cset: WARNING! This program can confuse|Continue? [y/N] y", "W 3C 00 01"),
        (f"{SET}|Warning - readback failed", "W 3C 00 01"),
        (f"{SET}|$ python app.py|Error: no such file", "W 3C 00 01"),
        (f"{SET}|$ i2cdump -y 1 0x3c|Error: Read failed", "W 3C 00 01"),
        (f"{SET}|i2cset: write failed: Remote I/O error", "W 3C! 00 01"),
        (f"{SET}|$ ./other.sh|Error: Write failed", "W 3C 00 01|gap"),
        (f"{TWO}|Error: Write failed", "W 3C! 00 01|W 3C! 25 00|gap"),
        (f"{SET} && i2cget -y 1 0x3c 0|Error: Write failed", "W 3C! 00 01"),
        ("i2cget -y 1 0x34 0x6e|Error: Read failed", "W 34! 6E|R 34!"),
        ("i2cget -y 1 0x34 0x6e c|Warning - write failed|0x05", "W 34! 6E|R 34 05"),
        ("i2cget -y 1 0x34 1; i2cget -y 1 0x34 2|0x05|0x06", "W 34 01|R 34 05|W 34 02|R 34 06"),
        ("i2ctransfer -y 1 r1@0x34 r2|0x05|0x06 0x07", "R 34 05|R 34 06 07"),
        (
            "i2ctransfer -y 1 w2@0x3c 0 1 w2 0x25 0|Warning: only 1/2 messages were sent",
            "W 3C 00 01|W 3C! 25 00",
        ),
        (
            "i2ctransfer -y 1 w2@0x3c 0 1 w2 0x25 0|i2ctransfer: I2C_RDWR: I/O error",
            "W 3C! 00 01|W 3C! 25 00|gap",
        ),
    ],
)
def test_what_became_of_a_command(paste, text, expected):
    assert read(paste, text) == expected


def test_a_failed_call_is_a_finding():
    assert "nack" in rules(CASES / "i2ctransfer_failed.txt", chip="3236a")


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            "Writing 1 bytes, reading 2 bytes|0x34 TX 6E|0x34 RX bytes 2",
            f"W 34 6E|R 34{lacking(2)}",
        ),
        ("0x34 TX 6E|0x34 RX bytes 2|TX to 34 failed: timeout", "W 34! 6E"),
        (
            "0x34 TX 6E|Writing 0 bytes, reading 1 bytes|0x34 RX bytes 1|TX to 34 failed: x",
            "W 34 6E|R 34!",
        ),
        ("0x3C BUS PROBE|TX to 3D failed: not acked", "W 3C|W 3D!"),
        ("0x3C TX 0001|TX to 3C data write failed: ESP_FAIL", "W 3C! 00 01"),
        (f"Writing 32 bytes, reading 0 bytes|0x3C TX 01{':01' * 31}", f"W 3C{' 01' * 32}"),
        (
            f"Writing 37 bytes, reading 0 bytes|0x3C TX 01{':01' * 31}",
            f"W 3C{' 01' * 32}{lacking(5)}",
        ),
        (
            f"Writing 193 bytes, reading 0 bytes|0x50 TX {'01.' * 159}",
            f"W 50{' 01' * 159}{lacking(34)}",
        ),
        (f"0x50 TX 01{'.01' * 157} (15", f"W 50{' 01' * 158}"),
        (f"0x50 TX {'01' * 238}0", f"W 50{' 01' * 238}{UNFINISHED}|gap"),
        ("0x50 TX 01.02.03.04.05 (5)", "W 50 01 02 03 04 05"),
        (
            "Writing 2 bytes, reading 0 bytes|Writing 1 bytes, reading 0 bytes|0x50 TX 11",
            "gap|W 50 11",
        ),
    ],
    ids=lambda value: str(value)[:40],
)
def test_esphome(paste, lines, expected):
    assert read(paste, IDF + lines.replace("|", "|" + IDF)) == expected


def test_a_line_that_esphomes_logger_cut():
    *_, write, gap = story(CASES / "esphome_2025_10_cut.txt")
    assert (write, gap) == (f"W 50 00{' 40' * 158}{UNFINISHED}", "gap")


@pytest.mark.parametrize(
    ("ending", "duty"),
    [("", None), ("[12:00:00.100][V][i2c.idf:186]: 0x50 RX bytes 1", 0)],
)
def test_no_led_is_lit_after_a_reset_whose_read_shows_no_value(tmp_path, ending, duty):
    text = (CASES / "esphome_arduino_reset_read.txt").read_text()
    (tmp_path / "a.log").write_text(text + ending)
    (device,) = ledscope.state(tmp_path / "a.log", chip="3733")
    assert device.output(1).duty == duty


def test_a_read_that_esphome_does_not_log(paste):
    shown = cli("bus", CASES / "esphome_arduino_reset_read.txt").stdout
    assert "W 50 11\n# The capture has a gap: a read of register 11h at 50h probably" in shown
    for text in ("[VV][i2c.arduino:1]: 0x50 TX 11", "[V][i2c:1]: 0x0C TX 11"):
        assert "gap" not in cli("bus", paste(text)).stdout


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("I2C>[0x78 0x1G]|I2C>", "Line 1: .*no whole byte"),
        ("I2C>[0x78 256]", "Line 1: .*up to 255"),
        ("I2C>[0x78 0x5.4]", "Line 1: .*no whole byte"),
        ("I2C>[0x79 1]", "Line 1: .*after a read address"),
        ("I2C START BIT|WRITE: 0x7? ACK", "Line 2: "),
        ("I2C START BIT|WRITE: 0x78 ACK|RITE: 0x01 ACK", "Line 3: "),
        ("SPI>[1 2] 3", "Line 1: .*outside"),
        ("I2C>[0x78 1]|I2C>(2)|[0x78+0x01+]", "Line 3: "),
        ("ssh pi 'for n in 1 2; do i2cset -y 1 0x3c 0 0; done'", "Line 1: .*loop"),
        (f"{SET}; i2cset -y 1 0x3d 0 1|Error: Write failed", "Line 2: .*which command"),
        (f"{IDF}0x3C TX 00.0", "Line 1: .*whole bytes"),
        (f"{IDF}Writing 3 bytes, reading 0 bytes|{IDF}0x3C TX 00.01", "Line 2: .*2 of its 3"),
    ],
)
def test_refusals(paste, text, reason):
    with pytest.raises(LedscopeError, match=reason):
        read(paste, text)
