"""Decoded text. The files in `cases/` are generated; sigrok-cli's text also comes from the tool."""

import random
import subprocess
from pathlib import Path

import pytest

import ledscope
from ledscope import LedscopeError
from tests.support import formats
from tests.support.formats import SAVED, mutate, story
from tests.support.run import LEDSCOPE, lines_of, sigrok

CASES = Path(__file__).parent / "cases"
SIX = ["4F 00", "00 01", "26 01 01 01", "4B 01", "01 80 40 20", "25 00"]
SIX = [f"W 3C {data}" for data in SIX]
LOGS = ["sigrok_cli.txt", "pulseview_export.txt", "logic1_decoded.csv", "dsview_decode.csv"]
LOGS += ["i2cset.txt", "zephyr.txt", "esphome.txt", "kingst_rows.csv"]
FORMS = pytest.mark.parametrize("name", [*LOGS, "kingst_bytes.csv", "scope_volts.csv"])
SPI = "spi:clk=SCK:mosi=MOSI:miso=MISO:cs=CS"
CUT = "  # partial: "


def text_of(name):
    return (CASES / name).read_text(encoding="utf-8")


@FORMS
@pytest.mark.parametrize("way", SAVED)
def test_as_people_save_it(paste, name, way):
    assert story(paste(SAVED[way](text_of(name)))) == SIX


@FORMS
def test_standard_input(name):
    data = (CASES / name).read_bytes()
    done = subprocess.run([*LEDSCOPE, "bus", "-"], input=data, capture_output=True)
    lines = done.stdout.decode().splitlines()
    assert [line[line.index("W") :] for line in lines if line[0] != "#"] == SIX


@pytest.mark.parametrize("name", LOGS)
def test_other_lines_make_no_difference(paste, name):
    noise = [
        "[I][wifi:300]: Stop",
        "It's dark; the data write (see below) does nothing",
        "D: tick 12",
    ]
    lines = [f"{line}\n{noise[n % 3]}\n" for n, line in enumerate(text_of(name).splitlines())]
    assert story(paste("boot\n" * 100 + "".join(lines) + "W" + " " * 30_000 + "z")) == SIX


@pytest.mark.parametrize("name", LOGS)
@pytest.mark.parametrize("wrapping", ["`{}`", '"{}"', "    {}", "[0;37m{}[0m"])
def test_each_line_wrapped(paste, name, wrapping):
    assert story(paste("\n".join(map(wrapping.format, text_of(name).splitlines())))) == SIX


def test_a_command_in_prose_does_not_hide_the_log_below_it(paste):
    assert (
        story(paste("I tried i2cget -y 1 0x3c 0 first.\nW 12 times\n" + text_of("zephyr.txt")))
        == SIX
    )


@pytest.mark.parametrize("name", [*LOGS, "kingst_bytes.csv"])
def test_a_damaged_byte_is_an_error_with_its_line(paste, name):
    lines = text_of(name).splitlines()
    number = next(n for n, line in enumerate(lines, 1) if "4B" in line.upper())
    lines[number - 1] = lines[number - 1].replace("4B", "4?").replace("4b", "4?")
    with pytest.raises(LedscopeError, match=f"Line {number}: "):
        story(paste("\n".join(lines)))


@FORMS
@pytest.mark.filterwarnings("error")
def test_mutations_give_a_result_or_our_own_error(paste, name):
    outcomes = set()
    for seed in range(formats.FUZZ_RUNS):
        try:
            ledscope.check(paste(mutate((CASES / name).read_bytes(), random.Random(seed))))
        except LedscopeError:
            outcomes.add("refused")
    assert "refused" in outcomes


@pytest.mark.parametrize(
    ("stack", "flags"),
    [
        ("i2c", []),
        ("i2c", ["--protocol-decoder-samplenum"]),
        ("i2c:address_format=unshifted", []),
        ("i2c,eeprom24xx", []),
        ("i2c", ["-A", "i2c=address-read:address-write:data-read:data-write:nack"]),
    ],
)
def test_i2c_from_the_real_sigrok_cli(tmp_path, paste, sigrok_cli, stack, flags):
    source = formats.write(formats.sr, formats.I2C, tmp_path)
    assert story(paste(sigrok(source, stack, *flags))) == story(source)


@pytest.mark.parametrize("numbers", [[], ["--protocol-decoder-samplenum"]])
@pytest.mark.parametrize(
    "classes",
    ["spi", "spi=mosi-transfer", "spi=mosi-transfer:miso-transfer", "spi=mosi-data:mosi-transfer"],
)
def test_spi_from_the_real_sigrok_cli(tmp_path, paste, sigrok_cli, classes, numbers):
    traffic = formats.SPI.replace("|0.004", "|0.0035 S 06 / 00|0.004")
    source = formats.write(formats.sr, traffic, tmp_path)
    expected = [
        line if classes == "spi" or "miso" in classes else line.partition(" /")[0]
        for line in story(source)
    ]
    assert story(paste(sigrok(source, SPI, "-A", classes, *numbers))) == expected


def test_spi_bytes_need_their_sample_numbers(tmp_path, paste, sigrok_cli):
    source, only_bytes = formats.write(formats.sr, formats.SPI, tmp_path), "spi=mosi-data:miso-data"
    with pytest.raises(LedscopeError, match="mosi-transfer"):
        story(paste(sigrok(source, SPI, "-A", only_bytes)))
    numbered = sigrok(source, SPI, "-A", only_bytes, "--protocol-decoder-samplenum")
    assert story(paste(numbered)) == story(source)


def test_pulseview_in_any_order(paste):
    lines = text_of("pulseview_export.txt").splitlines()
    random.Random(1).shuffle(lines)
    path = paste("\n".join(lines))
    assert story(path) == SIX
    assert next(ledscope.transfers(path, sample_rate=1e6)).time == 100e-6


EXAMPLES = {
    "only addresses and data": (
        "Data write: 07|Address write: 3C|Data write: 25|Data write: 00|"
        "Address read: 34|Data read: 80",
        "W 3C 25 00|R 34 80",
    ),
    "lines left out": (
        "...|Address write: 3C|Data write: 01|Data write: 80|"
        "[...]|Data write: 07|Address write: 3C|…",
        f"W 3C 01 80{CUT}the capture ends inside it|gap|W 3C{CUT}the capture ends inside it",
    ),
    "an address shifted twice": ("Start|Address write: 78|NACK|Stop", "W 78!"),
    "a refused byte": ("Address write: 3C|ACK|Data write: 01|NACK|Stop", "W 3C 01!"),
    "PulseView's SPI": (
        "1-9 SPI: MISO transfers: 00 04|1-9 SPI: MOSI transfers: 95 00|1-5 SPI: MOSI data: 95",
        "S 95 00 / 00 04",
    ),
    "DSView's SPI": (
        "Id,Time[ns],1:SPI: MOSI transfer|0,21.00,1F 80|1,900.00,37 00",
        "S 1F 80|S 37 00",
    ),
    "DSView's addresses": (
        "Id,Time[ns],1:I²C: Address/Data|1,0,Address write: 68|2,9,Data write: 49",
        "W 34 49",
    ),
    "Logic 1 in ASCII and hex": (
        "Setup Write to [x (0x78)] + ACK|'1' (0x01) + ACK|COMMA (0x2C) + ACK|' ' (0x20) + NAK",
        "W 3C 01 2C 20!",
    ),
    "Logic 1 in decimal": (
        "I2C,Setup Write to [104] + ACK|I2C,3 + ACK|I2C,Setup Read to [105] + ACK|I2C,200 + NAK",
        "W 34 03|R 34 C8",
    ),
    "Logic 1 at 7 bits, where 8 would be a chip too": (
        "Setup Write to [0x6C] + ACK|0x2F + ACK|0x00 + ACK",
        "W 6C 2F 00",
    ),
    "Logic 1 at 8 bits, where 7 would be a chip too": (
        "Setup Write to [0x6C] + ACK|0x7F + ACK|0x00 + ACK",
        "W 36 7F 00",
    ),
    "Logic 1 in ASCII": (
        "0.1,I2C,Setup Write to [<] + ACK|0.2,I2C,4 + ACK|0.3,I2C,'200' + ACK",
        "W 3C 34 C8",
    ),
    "Logic 1 with both buses": (
        "0.10,SPI,MOSI: 0x00;  MISO: 0x07|0.11,SPI,MOSI: 0x01;  MISO: 0x00|"
        "0.2,I2C,Setup Write to [0x78] + NAK|"
        "0.50,SPI,MOSI: 0x37;  MISO: 0x00|0.51,SPI,MOSI: 0x00;  MISO: 0x00",
        "S 00 01 / 07 00|W 3C!|S 37 00 / 00 00",
    ),
    "i2cset's modes": (
        "i2cset -f -y 1 60 010 0x1234 w|/usr/sbin/i2cset -y 1 0x3c 1 2 3 s|i2cset -y 1 0x3c 0x25",
        "W 3C 08 34 12|W 3C 01 02 02 03|W 3C 25",
    ),
    "a script": (
        "#!/bin/sh|A=0x3c # the chip|# i2cset -y 1 0x3c 0x4f 0|echo i2cset -y 1 0x3c 9 9|"
        'sudo i2cset -y 1 "$A" 0 1 && i2cset -y 1 ${A} \\|  0x25 0 >/dev/null 2>&1; sleep 1',
        "W 3C 00 01|W 3C 25 00",
    ),
    "a terminal": (
        "pi@pi:~ $ i2cget -y 1 0x34 0x6e|0x80|"
        "root@pi:/home# i2cset -y 1 0x3d 0 1|Error: Write failed",
        "W 34 6E|R 34 80|W 3D! 00 01",
    ),
    "root's prompt": ("# i2cset -y 1 0x3c 0 1", "W 3C 00 01"),
    "a masked write": (
        "i2cset -y -m 0x0f 1 0x34 0 1",
        f"W 34 00{CUT}1 more bytes are not in the file",
    ),
    "i2ctransfer": (
        "i2ctransfer -y 1 w4@0x3c 0x01 0xfe+ w3 0x26 1=|i2ctransfer -y 1 w1@0x34 3 r2|0x01 0x02",
        "W 3C 01 FE FF 00|W 3C 26 01 01|W 34 03|R 34 01 02",
    ),
    "Zephyr's burst": (
        "[00:00:01.000,122] <dbg> i2c: i2c_dump_msgs_rw: I2C msg: i2c@40003000, addr=3c|"
        "[00:00:01.000,152] <dbg> i2c: i2c_dump_msgs_rw:    W      len=01: 01|"
        "[00:00:01.000,183] <dbg> i2c: i2c_dump_msgs_rw:    W    P len=11: |"
        "[00:00:01.000,213] <dbg> i2c: contents:|"
        f"            {'80 ' * 8} {'40 ' * 8}¦........ @@@@@@@@|            20       ¦ ",
        f"W 3C 01 {'80 ' * 8}{'40 ' * 8}20",
    ),
    "Zephyr's read and loss": (
        "D: I2C msg: i2c0, addr=34|D:    W      len=01: 6e|D:    R Sr P len=01: 80|"
        "--- 9 messages dropped ---|D:    W    P len=01: 25",
        "W 34 6E|R 34 80|gap",
    ),
    "ESPHome's failures": (
        "[20:00:12][VV][i2c.idf:205]: 0x3D TX 00.01 (2)|"
        "[VV][i2c.idf:9]: TX to 3D failed: not acked|"
        "[V][i2c:1]: 0x34 TX 6E|[V][i2c:1]: 0x34 RX 80|"
        "[VV][i2c:2]: RX 1 from 3C failed with error 0",
        "W 3D! 00 01|W 34 6E|R 34 80|R 3C!",
    ),
    "ESPHome's limit": (f"[V][i2c:1]: 0x3C TX {':'.join(['01'] * 32)}", f"W 3C{' 01' * 32}|gap"),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_quirks(paste, name):
    text, expected = EXAMPLES[name]
    assert story(paste(text.replace("|", "\n").replace("¦", "|"))) == expected.split("|")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("for n in 1 2; do\ni2cset -y 1 0x3c $n 0\ndone", "Line 2: .*sh -x"),
        ("if true; then i2cset -y 1 0x3c 0 0; fi", "Line 1: .*sh -x"),
        ("off() {\ni2cset -y 1 0x3c 0 0\n}", "Line 2: .*sh -x"),
        ('[ -n "$X" ] && i2cset -y 1 0x3c 0 0', "Line 1: .*sh -x"),
        ('os.system("i2cset -y 1 0x3c 0 1")', "Line 1: .*inside another"),
        ("1-9 I²C: Data: Address write: 3C\n" * 2, "Line 2: .*overlaps"),
        ("i2cset -y 1 0x3c 0 $1", "Line 1: .*sh -x"),
        ("i2cset -y 1 0x3c 1 2 3", "Line 1: .*mode"),
        ("i2cset -y 1 0x3c 1 256", "Line 1: .*up to 0xFF"),
        ("i2ctransfer -y 1 w3@0x3c 1 2", "Line 1: .*2 of its 3 bytes"),
        ("i2cset -y 1 0x3c 0 1\ni2cset -y 2 0x3c 0 1", "i2c-1 and i2c-2 .*--analyzer"),
        ("Address write: 3C\nStop\nData write: 01", "Line 3: .*no address"),
        (
            "0.1,SPI,MOSI: 0x01\n0.2,SPI,MOSI: 0x01\n0.3,SPI,MOSI: 0x1F\n0.4,SPI,MOSI: 0x00",
            "do not tell",
        ),
    ],
)
def test_what_cannot_be_known_is_refused(paste, text, reason):
    with pytest.raises(LedscopeError, match=reason):
        lines_of(paste(text))


def test_a_script_is_not_run(tmp_path, paste):
    witness = tmp_path / "ran"
    assert story(paste(f"i2cset -y 1 0x3c 0 1\nX=$(touch {witness.as_posix()})")) == ["W 3C 00 01"]
    assert not witness.exists()
