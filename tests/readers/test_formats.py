import io
import random
import re
import subprocess
import zipfile

import pytest

import ledscope
from ledscope import LedscopeError
from ledscope.readers.capture import Capture
from tests.support import formats
from tests.support.formats import SAVED, mutate
from tests.support.run import LEDSCOPE, cli, lines_of
from tests.support.streams import running
from tests.support.traffic import save_sr

SCENARIOS = pytest.mark.parametrize("text", [formats.I2C, formats.SPI], ids=["i2c", "spi"])
TABLES = [
    formats.raw_csv,
    formats.table,
    formats.table_decimal,
    formats.analyzer,
    formats.analyzer_logic1,
]


def every(writers):
    return pytest.mark.parametrize("writer", writers, ids=lambda writer: writer.__name__)


def trace(path):
    return [ledscope.event_record(event) for event in ledscope.replay(path, riset="20k")]


@SCENARIOS
@every(formats.EVERY)
def test_one_scenario_gives_the_same_trace_in_every_format(tmp_path, writer, text):
    path = formats.write(writer, text, tmp_path)
    assert lines_of(path) == [line.partition(" ")[2] for line in text.split("|")]

    def without_split_reads(events):  # a table's zeros on MISO are set apart until the line moves
        return [event for event in events if event["event"] != "read"]

    assert without_split_reads(trace(path)) == without_split_reads(
        trace(formats.write(formats.bus_log, text, tmp_path))
    )


@pytest.mark.parametrize(
    "output",
    [
        "vcd",
        "csv",
        "csv:label=channel",
        "csv:time=true",
        "csv:time=true:dedup=true",
        "csv:time=true:dedup=true:label=channel",
        "csv:time=true:label=off",
    ],
)
@pytest.mark.parametrize("rate", [4_000_000, 1_600_000, 24_000_000])
def test_sigroks_own_exports(tmp_path, sigrok_cli, output, rate):
    source = save_sr(tmp_path / "a.sr", formats.I2C, rate)
    subprocess.run([sigrok_cli, "-i", source, "-O", output, "-o", tmp_path / "export"], check=True)
    assert trace(tmp_path / "export") == trace(source)


def by_cells(change):
    return lambda text: "\n".join(
        ",".join(change(line.split(","), n)) for n, line in enumerate(text.splitlines())
    ).encode()


SPREADSHEET = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "upper case": lambda text: text.upper().encode(),
    "whole numbers with a point": by_cells(
        lambda cells, n: [c + ".0" if c.isdigit() else c for c in cells]
    ),
    "a title with a time": lambda text: ("Time,14:05\n" + text).encode(),
    "no quotes": lambda text: text.replace('"', "").encode(),
    "empty rows": lambda text: (text + ",,,,\n,,,,\n").encode(),
    "reordered": by_cells(lambda cells, _: cells[::-1]),
    "extra column": by_cells(lambda cells, n: [*cells, "ok" if n else "Remarks"]),
}


@pytest.mark.parametrize(
    ("writer", "way"),
    [(w, way) for w in formats.TEXT for way in SAVED if (w, way) != (formats.bus_log, "title")]
    + [(w, way) for w in TABLES for way in SPREADSHEET],
    ids=lambda each: getattr(each, "__name__", each),
)
def test_files_as_people_save_them(tmp_path, writer, way):
    path = formats.write(writer, formats.I2C, tmp_path)
    clean = trace(path)
    path.write_bytes({**SAVED, **SPREADSHEET}[way](path.read_text()))
    assert trace(path) == clean


def mutate_member(data, chance):
    """Past the checksum, to reach the parser behind it."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
        victim = chance.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, mutate(old.read(name), chance) if name == victim else old.read(name))
    return result.getvalue()


@SCENARIOS
@every(formats.EVERY)
@pytest.mark.filterwarnings("error")
def test_mutations_give_a_result_or_our_own_error(tmp_path, writer, text):
    path = formats.write(writer, text, tmp_path)
    file = path / "digital_1.bin" if path.is_dir() else path
    original, outcomes = file.read_bytes(), set()
    for seed in range(formats.FUZZ_RUNS):
        chance = random.Random(seed)
        file.write_bytes(
            (mutate_member if writer in formats.ZIPPED and seed % 3 else mutate)(original, chance)
        )
        try:
            trace(path)
        except LedscopeError:
            outcomes.add("refused")
    assert "refused" in outcomes


@every(
    [
        formats.bus_log,
        formats.raw_csv,
        formats.sigrok_csv,
        formats.vcd,
        formats.table,
        formats.analyzer_logic1,
        formats.kernel,
    ]
)
def test_damage_is_status_2_after_what_came_before(tmp_path, writer):
    path = formats.write(writer, formats.I2C, tmp_path)
    lines = path.read_text().splitlines()
    damage = "W 3C ??" if writer is formats.bus_log else "?? garbage"
    lines.insert(len(lines) * 9 // 10, damage)
    path.write_text("\n".join(lines) + "\n")
    shown = cli("replay", path)
    assert (shown.returncode, "SSD normal" in shown.stdout) == (2, True)
    assert f"Line {lines.index(damage) + 1}:" in shown.stderr
    assert cli("check", path).returncode == 2


@every(formats.ZIPPED)
def test_a_cut_or_corrupt_zip_is_refused(tmp_path, writer):
    path = formats.write(writer, formats.I2C, tmp_path)
    data = path.read_bytes()
    last = zipfile.ZipFile(path).infolist()[-1]
    flipped = bytearray(data)
    flipped[last.header_offset + 30 + len(last.filename) + last.compress_size // 2] ^= 0x55
    for broken in (data[:-40], flipped):
        path.write_bytes(broken)
        with pytest.raises(LedscopeError, match="damaged"):
            ledscope.check(path)


@every([*formats.TEXT, formats.sr])
def test_standard_input(tmp_path, writer):
    path = formats.write(writer, formats.I2C, tmp_path)
    piped = subprocess.run([*LEDSCOPE, "bus", "-"], input=path.read_bytes(), capture_output=True)
    assert piped.stdout.decode().replace("\r\n", "\n") == cli("bus", path).stdout != ""


@pytest.mark.parametrize("flags", [[], ["--chip", "3236a"]])
def test_a_stream_is_printed_as_it_arrives(flags):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with running("replay", "-", *flags, **pipes) as process:
        process.stdin.write("W 3C 4F 00\nW 3C 00 01\n")
        process.stdin.flush()
        assert any("SSD normal" in line for line in process.stdout)  # the input is still open
        process.communicate()
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("W 3C 00 01\nW 3C 0G", "Line 2: '0G' is not a byte"),
        ("W 3C 00 01\nW 3C 2", "Line 2: '2' is not a byte"),
        ("W F0 00", "8-bit address"),
        ("S 95 00 / 00", "must match"),
        ("12 W 3C 00 01", "decimal point"),
        ("W 3C 00 01\n" + "W" * (9 << 20), "Line 2: it is longer than the limit"),
        ("Time [s],SCL,SDA\n0.1,1,1\n0.1,1,0\n", "Line 3: .*spreadsheet"),
        ("Time [s]," + ",".join(["a"] * 2000) + "\n0," + ",".join(["1"] * 2000), "limit is 1024"),
        (
            'name,type,start_time,mosi\nS,enable,0,\nS,result,1,"A"\nS,result,2,"."\n',
            "Line 4: .*ASCII.*hexadecimal",
        ),
        ("name,type,start_time,mosi\nS,enable,0,\nS,result,1,0x1F80\n", "8 bits a word"),
        ("name,type,start_time,mosi\nS,enable,0,\nS,result,1,4\n", "--radix"),
        ("name,type,start_time,mosi\nS,error,0,\n", "Clock State"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_cause(tmp_path, content, message):
    (tmp_path / "file").write_text(content)
    with pytest.raises(LedscopeError, match=message):
        lines_of(tmp_path / "file")


def test_inferred_boundaries_are_owned_up_to(tmp_path):
    for writer, inferred in ((formats.analyzer, True), (formats.analyzer_logic1, False)):
        capture = Capture(formats.write(writer, formats.I2C, tmp_path))
        list(capture)
        assert (
            any(re.search("inferred.*data table", notice) for notice in capture.notices) == inferred
        )


def test_an_unknown_sal_version_names_the_export(tmp_path):
    formats.sal(formats.Scenario(formats.I2C), tmp_path / "a.sal", version=9)
    with pytest.raises(LedscopeError, match=r"version 9.*Export Raw Data"):
        lines_of(tmp_path / "a.sal")


def kernel_trace(log, *events):
    return log(*(f"sh-1 [000] .... 1.{n:06}: {event}" for n, event in enumerate(events)))


def test_smbus_events_count_once_when_they_are_emulated(log):
    call = [
        "smbus_write: i2c-1 a=03c f=0000 c=1 I2C_BLOCK_DATA l=3 [02-80-40]",
        "smbus_result: i2c-1 a=03c f=0000 c=1 I2C_BLOCK_DATA wr res=0",
    ]
    inner = ["i2c_write: i2c-1 #0 a=03c f=0000 l=3 [01-80-40]", "i2c_result: i2c-1 n=1 ret=1"]
    read = [
        f"smbus_{kind}: i2c-1 a=034 f=0000 c=6e BYTE_DATA{rest}"
        for kind, rest in [("read", ""), ("reply", " l=1 [80]"), ("result", " rd res=0")]
    ]
    path = kernel_trace(log, *call, call[0], *inner, call[1], *read)
    assert lines_of(path) == ["W 3C 01 80 40", "W 3C 01 80 40", "W 34 6E", "R 34 80"]


def test_the_kernel_prints_only_64_bytes(log):
    path = kernel_trace(
        log,
        f"i2c_write: i2c-1 #0 a=034 f=0000 l=73 [{'-'.join(['01'] * 64)}]",
        "i2c_result: i2c-1 n=1 ret=1",
    )
    (device,) = ledscope.state(path, chip="3238", from_power_on=True)
    assert device.written[0x3F:0x49] == [1] + [None] * 9


def test_two_kernel_buses_with_one_address_need_a_choice(log):
    path = kernel_trace(log, *(f"i2c_write: i2c-{n} #0 a=03c f=0000 l=2 [00-0{n}]" for n in (1, 2)))
    with pytest.raises(LedscopeError, match="--analyzer"):
        lines_of(path)
    assert lines_of(path, analyzer="i2c-2") == ["W 3C 00 02"]


def test_a_cut_session_is_replayed_as_far_as_it_goes(tmp_path):
    frames = "|".join(f"W 3C 01 {n:02X}|W 3C 25 00" for n in range(200))
    path = save_sr(tmp_path / "a.sr", frames)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    shown = cli("replay", path)
    assert (shown.returncode, "PWM OUT1 = 50 " in shown.stdout) == (2, True)
    assert "cut short" in shown.stderr
