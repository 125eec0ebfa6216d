"""`ledscope serve`, through its pipes. Expected values are from the datasheets."""

import io
import json
import random
import subprocess
from xml.etree import ElementTree

import pytest

import ledscope
from ledscope.cli.serve import _lines_at_hand
from ledscope.config import Config, options_from
from ledscope.testing import VirtualBoard
from ledscope.testing.server import Server
from tests.support.corpus import CAPTURES
from tests.support.run import LEDSCOPE, cli, lines_of

LIT = "W 3C 00 01|W 3C 4B 01|W 3C 26 01|W 3C 01 80|W 3C 25 00"  # a 3236A's OUT1 at half duty
DETECT = "W 34 00 01|W 34 6E 01|W 34 71 03|sleep 0.01|W 34 72|R 34 ?1"  # a 3240's open LEDs


def serve(lines, *flags, **keywords):
    done = cli("serve", *flags, input=lines.replace("|", "\n") + "\n", **keywords)
    return done.stdout.splitlines(), done.stderr, done.returncode


def answers(lines, *chips, **options):
    server = Server(Config(options_from({"chip": chips, **options})))
    return [server.answer(line) for line in lines.split("|")]


def test_each_answer_comes_before_the_next_line():
    command = [*LEDSCOPE, "serve", "--chip", "3741a", "--chip", "3265b", "--no-project"]
    talk = [
        (b"W 30 FC\n", b"ok\n"),
        (b"R 30 ?1\r\n", b"60\n"),
        (b"0.5 W 31 FC\r", b"nack\n"),
        (b"\nR 31 ?1\n", b"nack\n"),
        (b"S 1F A5\n", b"00 00\n"),
        (b"S 9F 00\n", b"00 A5\n"),
        (b"SDB 1  # awake\n", b"ok\n"),
        (b"\n", b"ok\n"),
    ]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=pipe) as server:
        for line, answer in talk:
            server.stdin.write(line)
            assert server.stdout.readline() == answer
        assert server.communicate(timeout=60)[0] == b""


@pytest.mark.parametrize("seed", range(20))
def test_lines_are_the_same_however_the_pipe_cuts_them(seed):
    draw = random.Random(seed)
    data = bytes(draw.choices(b"ab\r\n", k=60))

    class Trickle(io.BytesIO):
        def readinto(self, buffer):
            return super().readinto(memoryview(buffer)[: draw.randint(1, 4)])

    assert [line for lines in _lines_at_hand(Trickle(data)) for line in lines] == data.splitlines()


def test_get_gives_every_key_of_state(tmp_path):
    flags, log = ["--chip", "3236a", "--riset", "3.3k", "--no-project"], tmp_path / "run.log"
    assert serve(LIT, *flags, "--log", log, "--strict")[::2] == (["ok"] * 5, 0)
    state = json.loads(cli("state", log, *flags, "--from-power-on", "--format", "json").stdout)
    output = state["devices"][0]["outputs"][0]
    got = serve("|".join([LIT, *(f"get OUT1 {key}" for key in output)]), *flags)[0][5:]
    for (key, value), text in zip(output.items(), got, strict=True):
        assert value == (
            None if text == "unknown" else text if key == "label" else json.loads(text)
        )
    assert output["average_ma"] == pytest.approx(23.05 / 2, abs=0.01)
    assert answers(f"{LIT}|get 1 average_ma", "3236a")[-1] == "unknown"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("hello", "is none of"),
        ("W 3C GG", "not a byte"),
        ("W 3C! 00", "acknowledges"),
        ("S 95 00 / 00 01", "MISO"),
        ("W 3C ?2", "Only R"),
        ("R 3C", "number of bytes"),
        ("R 3C 00 ?1", "number of bytes"),
        ("sleep -1", "Cannot sleep"),
        ("sleep 1e99", "Cannot sleep"),
        ("sleep soon", "Cannot read the time"),
        ("get OUT1", "an output and a key"),
        ("get OUT37 duty", "OUT1 to OUT36"),
        ("get 1-3 duty", "one output"),
        ("get OUT1 averge_ma", "average_ma"),
        ("get 0x3D:OUT1 duty", "on no chip"),
        ("open", "takes an output"),
        ("open OUT1", "cannot detect"),
        ("\x1b[2J\u2028", "\\x1b[2J"),
    ],
)
def test_a_bad_line_gets_its_cause_and_changes_nothing(line, cause):
    refusal, *rest = answers(f"{line}|{LIT}|get 1 duty", "3236a")
    assert refusal.startswith("error ") and cause in refusal and refusal.isprintable()
    assert rest == ["ok"] * 5 + ["0.5"]


def test_a_refused_line_is_no_pass(tmp_path):
    flags = ["--chip", "3236a", "--no-project", "--junit", tmp_path / "j.xml"]
    out, verdict, status = serve(f"{LIT}|oops|get 1 duty", *flags)
    assert (out[-1], status) == ("0.5", 2) and "line 6" in verdict and "PASS" not in verdict
    assert ElementTree.parse(tmp_path / "j.xml").getroot().get("errors") == "1"


@pytest.mark.parametrize(
    ("lines", "flags", "status", "text"),
    [
        (LIT, [], 0, "PASS"),
        (LIT + "|W 3C 01 10", [], 0, "never-latched"),
        (LIT + "|W 3C 01 10", ["--strict"], 1, "never-latched"),
        (LIT + "|W 3C 4C 00", [], 1, "undefined-register"),
        (LIT + "|W 3C 4C 00", ["--ignore", "undefined-register"], 0, "PASS"),
        (LIT.replace("3C", "3F"), [], 1, "wrong-address"),
        (LIT + "|R 3C ?1", [], 1, "read-from-write-only"),
        (LIT, ["--chip", "3731", "--strict"], 1, "no-traffic"),
        ("get 1 duty", [], 2, "no traffic"),
    ],
)
def test_the_verdict(lines, flags, status, text):
    _, verdict, got = serve(lines, "--chip", "3236a", "--no-project", *flags)
    assert got == status and text in verdict


@pytest.mark.parametrize("name", ["fault_wrong_reset", "is32fl3236a", "rgb_ring"])
def test_timed_traffic_gets_checks_findings(name):
    path = CAPTURES / f"{name}.sr"
    chips = [device.label for device in ledscope.state(path)]
    server = Server(Config(options_from({"chip": chips})))
    for line in cli("bus", path).stdout.splitlines():
        assert server.answer(line) == "ok"
    server.finish()
    found = ledscope.check(path, chip=chips, from_power_on=True)
    assert [f.rule for f in server.findings] == [f.rule for f in found]


def test_a_time_on_some_lines_only(tmp_path):
    log = tmp_path / "run.log"
    flags = ["--chip", "3236a", "--no-project", "--log", log]
    assert "backwards" not in serve(f"0.5 {LIT}|0.5001 W 3C 25 00", *flags)[1]
    assert [item.time for item in ledscope.transfers(log)] == [0.5] * 5 + [0.5001]
    assert "backwards" in serve(f"0.5 {LIT}|0.4 W 3C 25 00", *flags)[1]


def test_the_project_file_names_chips_outputs_and_expectations(tmp_path):
    (tmp_path / "ledscope.toml").write_text(
        '[[chip]]\npart = "3236a"\naddress = 0x3C\nname = "left"\noutputs = { 1 = "power on" }\n'
        '[[chip]]\npart = "3236a"\naddress = 0x3D\n[[expect]]\nchip = "left"\noutput = 1\n'
        "duty = 0.25\n"
    )
    asks = "get power on duty|get left:1 duty|get 0x3D:OUT1 duty|get OUT1 duty"
    out, verdict, status = serve(f"{LIT}|{asks}", cwd=tmp_path)
    assert out[5:8] == ["0.5", "0.5", "0.0"] and "several chips" in out[8]
    assert "0 of 1 expectations met" in verdict
    assert serve(LIT, cwd=tmp_path)[2] == 1 and status == 2


def test_it_needs_a_chip(tmp_path):
    log = tmp_path / "kept.log"
    log.write_text("W 3C\n")
    out, complaint, status = serve("W 3C", "--no-project", "--log", log)
    assert (out, status, log.read_text()) == ([], 2, "W 3C\n") and "--chip" in complaint


def test_an_injected_fault_is_read_and_does_not_fail():
    flags = ["--chip", "3240", "--no-project", "--strict", "--level", "led-fault=error"]
    out, verdict, status = serve(f"open OUT6|{DETECT}", *flags)
    assert (out[-1], status) == ("80", 0) and "note led-fault" in verdict
    assert answers(f"short OUT6|{DETECT}", "3240")[-1] == "00"


def test_the_log_has_what_the_chips_answered(tmp_path):
    log = tmp_path / "run.log"
    lines = "W 30 FC|R 30 ?1|W 31 00|open 3|sleep 2|SDB 0|# gap: no|nonsense"
    serve(lines, "--chip", "3741a", "--no-project", "--log", log)
    assert lines_of(log) == ["W 30 FC", "R 30 60", "W 31!", "SDB 0"]
    assert list(ledscope.transfers(log))[-1].time == pytest.approx(2, abs=0.001)


@pytest.mark.parametrize("part", [chip for chip in ledscope.chips() if chip.bus == "i2c"])
def test_reading_a_byte_at_a_time_is_one_burst(part):
    def read(start, counts):
        board = VirtualBoard(part.name)
        address = board.device().target
        board.i2c_write(address, [start])
        try:
            data = b"".join(board.i2c_read(address, count) for count in counts)
        except OSError:
            data = None
        return data, [finding.rule for finding in board.findings]

    for start in range(0, 256, 7):
        assert read(start, [1] * 8) == read(start, [8])


def test_chips_behind_a_multiplexer(tmp_path):
    chips, log = ["3236a@0x3C/ch0", "3236a@0x3C/ch1"], tmp_path / "run.log"
    both = f"W 3C 00 01|W 70 03|R 70 ?1|{LIT}|W 70 02|W 3C 01 40|W 3C 25 00"
    flags = [f"--chip={chip}" for chip in chips] + ["--no-project", "--log", log]
    out, _, status = serve(f"{both}|get 0x3C/ch0:1 duty|get 0x3C/ch1:1 duty", *flags)
    assert (out[:3], out[-2:], status) == (["nack", "ok", "03"], ["0.5", "0.25"], 0)
    assert [d.output(1).duty for d in ledscope.state(log, chip=chips)] == [0.5, 0.25]
    assert "not with ch0 open" in serve(LIT, *flags)[1]
    with pytest.raises(ledscope.LedscopeError, match="both at 0x74"):
        VirtualBoard("3731", mux=0x74)


def movie(loops):
    """The 3731 datasheet's example: frames 4 to 6, here for 22 ms each."""
    board = VirtualBoard("3731")
    for data in ([0xFD, 0x0B], [0x0A, 1], [0x02, loops << 4 | 3, 2], [0x00, 0x08 | 3]):
        board.i2c_write(0x74, data)
    return board


def frame_state(board, after=0.0):
    board.sleep(after)
    board.i2c_write(0x74, [0x07], clock=1e9)
    return board.i2c_read(0x74, 1, clock=1e9)[0]


def test_a_movie_ends_on_the_frame_after_its_last():
    board = movie(loops=3)
    seen = [frame_state(board, 0.011), *(frame_state(board, 0.022) for _ in range(10))]
    assert seen == [3, 4, 5] * 3 + [0x10 | 6, 6]  # reading clears INT
    board.i2c_write(0x74, [0x00, 0x08 | 7])
    assert [frame_state(board), frame_state(board, 0.03), frame_state(board, 1)] == [7, 0, 0x12]
    assert "readback-mismatch" not in [finding.rule for finding in board.findings]


def test_an_end_stays_until_it_is_read_and_an_endless_movie_has_none():
    board = movie(loops=1)
    board.sleep(1)
    board.i2c_write(0x74, [0x00, 0x00, 0x05])  # picture mode, frame 6
    assert [frame_state(board), frame_state(board)] == [0x15, 0x05]
    assert not frame_state(movie(loops=0), 1000) & 0x10


def test_polling_alone_reaches_a_movies_end():
    start = "W 74 FD 0B|W 74 0A 01|W 74 02 12 01|W 74 00 08"  # two frames of 11 ms, once
    states = answers(start + "|W 74 07|R 74 ?1" * 60, "3731")[5::2]
    assert states.count("12") == 1 and states.index("12") == pytest.approx(22 / 0.4, abs=2)
