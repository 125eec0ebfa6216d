"""Pages and frames, late captures, and the commands on a matrix."""

import json
import random

import pytest

import ledscope
from ledscope.testing import VirtualBoard
from tests.support.matrix import ON_3731, ON_3733, ON_3741, burst, frame_3741, page, ramp
from tests.support.run import cli
from tests.verdicts.test_properties import hold_late_to_whole


def only(path, **options):
    (device,) = ledscope.state(path, **options)
    return device


@pytest.mark.parametrize(
    ("traffic", "expected"),
    [
        ("W 50 FD 01", 0),
        (f"{page(0x50, 1)}|W 50 FD 02", 1),
        ("W 50 FE C5|W 50 00 01|W 50 FD 02", 2),
        ("W 50 FE C5|W 50 FE 00|W 50 FD 02", 0),
        (page(0x50, 7), None),
        (f"{page(0x50, 3)}|W 50 11|R 50 00", 3),
    ],
)
def test_the_lock(log, traffic, expected):
    assert only(log(traffic), chip="3733", from_power_on=True).page == expected


def test_a_read_resets_only_on_its_page(log):
    lit = f"{ON_3733}|{page(0x50, 1)}|W 50 00 80"
    assert only(log(lit, "W 50 11|R 50 00")).output(1).duty == 0.5
    assert only(log(lit, page(0x50, 3), "W 50 11|R 50 00")).output(1).duty == 0


@pytest.mark.parametrize(
    ("part", "traffic", "options", "duty", "presumes"),
    [
        ("3733", burst(0x50, 0, [128] * 192, 16), {}, 0.5, True),
        ("3733", burst(0x50, 0, [128] * 16), {}, None, False),
        ("3733", burst(0x50, 0, [128] * 16), {"page": 1}, 0.5, False),
        ("3733", "W 50 FD 01|W 50 00 80", {}, 0.5, True),
        ("3741", burst(0x30, 0, [128] * 180), {}, None, False),
        ("3743A", burst(0x20, 1, [128] * 198), {}, None, False),
        ("3731", burst(0x74, 0x24, [128] * 144), {}, None, False),
        ("3731", burst(0x74, 0x24, [128] * 144), {"page": "0x74=0"}, 0.5, False),
    ],
)
def test_a_late_capture(log, part, traffic, options, duty, presumes):
    result = ledscope.replay(log(traffic), chip=part, **options)
    output = result.devices[0].output(1)
    assert (output.duty, "page" in output.presumed, result.findings) == (duty, presumes, [])


@pytest.mark.parametrize(
    ("address", "start", "count", "part"), [(0x50, 0, 192, "3733"), (0x74, 0x24, 144, "3731")]
)
def test_frames_with_no_page_select_are_detected(log, address, start, count, part):
    result = ledscope.replay(log(*(burst(address, start, ramp(count, n), 16) for n in range(3))))
    assert result.devices[0].chip.short == part
    assert "--page" in " ".join(result.notices)


def test_kin_that_would_renumber_the_leds_are_named(log):
    result = ledscope.replay(log(ON_3733, page(0x50, 1), "W 50 02 80")).run()
    assert result.devices[0].chip.short == "3733"
    assert "as a 3736" in result.notices[0] and "other numbers" in result.notices[0]
    assert only(log(ON_3733, page(0x50, 3), "W 50 00 11")).chip.short == "3733B"


def test_a_hidden_frame_goes_live_at_its_commit(log):
    path = log(ON_3731, "W 74 FD 02|W 74 00 01|W 74 24 80|W 74 FD 0B|W 74 01 02")
    changes = [e for e in ledscope.replay(path) if e.kind in ("change", "commit")]
    assert (changes[-1].kind, changes[-1].before.duties[0], changes[-1].after.duties[0]) == (
        "commit",
        0,
        0.5,
    )
    assert only(log(path.read_text(), "W 74 05 20")).output(1).duty == 0
    assert (
        "frame 3, which is not shown"
        in ledscope.why(log(ON_3731, "W 74 FD 02|W 74 24 80"), "c1-1")[0].answer
    )


def test_records(log):
    path = log(ON_3741, page(0x30, 1), "W 30 5A 80")
    (device,) = json.loads(cli("state", path, "--riset", "10k", "--format", "json").stdout)[
        "devices"
    ]
    output = device["outputs"][30]
    assert (device["page"], output["label"], output["duty"]) == (1, "SW1-CS31", 0.5)
    assert output["average_ma"] == pytest.approx(output["peak"] * 0.5 * device["scan_duty"] * 38.3)
    write = [
        json.loads(line) for line in cli("replay", path, "--format", "jsonl").stdout.splitlines()
    ][-2]
    assert {key: write["registers"][0][key] for key in ("page", "address")} == {
        "page": 1,
        "address": 0x5A,
    }
    flat = json.loads(cli("state", log("W 3C 4F 00"), "--format", "json").stdout)["devices"][0]
    assert (flat["page"], flat["scan_duty"], flat["outputs"][6]["label"]) == (None, 1, "OUT7")


@pytest.mark.parametrize(
    ("name", "count"), [("SW3-CS7", 1), ("sw3", 39), ("CS7", 9), ("SW1,CS1", 48), (351, 1)]
)
def test_labels_and_whole_lines(log, name, count):
    assert len(ledscope.why(log(ON_3741), name)) == count


@pytest.mark.parametrize("size", [1, 30, 256])
def test_a_frame_is_one_pass_however_it_is_cut(log, size):
    frames = [f"0.{n + 1} {frame_3741(n, size=size)}" for n in range(3)]
    path = log(f"0.0 {ON_3741}", *frames)
    assert ledscope.replay(path).summaries[0].frames == 3
    whole = log(ON_3741, *(frame_3741(n) for n in range(3)))
    assert ledscope.diff(path, whole).same
    assert not ledscope.diff(path, log(ON_3741, frame_3741(0), frame_3741(2))).same
    trace = [line for line in cli("replay", path).stdout.splitlines() if "3741A@30" in line]
    assert sum("write   PWM" in line for line in trace) == 3
    assert sum("unlocked first" in line for line in trace) == sum("Page" in line for line in trace)
    assert max(map(len, trace)) < 220
    assert cli("replay", path, "--verbose").stdout.count("Write Lock") == 10


def test_state_draws_a_grid(log):
    lines = cli(
        "state", log(ON_3733, page(0x50, 1), "W 50 26 B5"), "--riset", "20k"
    ).stdout.splitlines()
    assert "  SW3  " + " ".join(["··"] * 6 + ["B5"] + ["··"] * 9) in lines
    assert len(lines) < 30


def test_the_project_file(log):
    project = log(
        "[[chip]]|part = '3733'|page = 1|riset = '20k'|outputs = { SW12-CS16 = 'corner' }",
        "rgb_pattern = { across = 'rows', order = 'BGR' }",
        "[[expect]]|output = 'rgb2.red'|duty = 0.5",
    )
    result = ledscope.replay(log("W 50 21 80"), expect=project)
    assert (result.findings, result.devices[0].output_names[192]) == ([], "corner")
    with pytest.raises(ledscope.LedscopeError, match="no page 9"):
        ledscope.check(log("W 50 21 80"), chip="3733", page=9)


@pytest.mark.parametrize(
    ("limit", "words"), [("max = 4", None), ("min = 1", "not known: it is breathing")]
)
def test_an_animated_led_has_only_a_bound(log, limit, words):
    breathing = log(ON_3733, page(0x50, 2), "W 50 00 01", page(0x50, 3), "W 50 00 03")
    found = ledscope.check(
        breathing, riset="20k", expect=log(f"[[expect]]|output = 1|average_ma = {{ {limit} }}")
    )
    assert [words in each.message for each in found] == [True] * bool(words)


def test_a_part_without_a_datasheet_has_no_milliamps(log):
    output = only(
        log("W 34 A1 40|W 34 A0 01|W 34 90 FF|W 34 01 80"), chip="3729", riset="10k"
    ).output(1)
    assert (output.duty, output.peak_ma, output.average_ma) == (0.5, None, None)
    assert "no datasheet" in cli("chips", "3729").stdout


def random_traffic(part, generator):
    """A clumsy driver, which often forgets to select the page."""
    board = VirtualBoard(part)
    chip = board.device().chip
    address = chip.addresses[0] if chip.addresses else None
    blocks = [b for b in chip.blocks if b.first > 255 and b.access != "r" and (b.frame or 0) < 2]
    for _ in range(30):
        block = generator.choice(blocks + [b for b in blocks if b.is_picture] * 2)
        register = generator.choice([block.registers[0], *block.registers[:2], block.registers[-1]])
        number, start = register.key // 256 - 1, register.address
        value = (
            generator.choice([0, 1, 1, 0xFF, generator.randrange(256)])
            if block.key is None
            else block.key
        )
        if address is None:
            board.spidev().xfer2([0x50 + number, start, value])
            continue
        if generator.random() < 0.8 and board.device().page != number:
            board.smbus().write_byte_data(address, 0xFE, 0xC5)
            board.smbus().write_byte_data(address, 0xFD, number)
        board.smbus().write_byte_data(address, start, value)
    return board.log.splitlines()


@pytest.mark.parametrize("part", ["3731", "3733", "3737B", "3741", "3743A", "3743B", "3746A"])
def test_a_late_capture_claims_nothing_that_the_whole_denies(log, part):
    for seed in range(25):
        generator = random.Random(seed)
        lines = random_traffic(part, generator)
        whole = ledscope.replay(log(*lines), chip=part, from_power_on=True)
        late = ledscope.replay(log(*lines[generator.randrange(1, 25) :]), chip=part)
        hold_late_to_whole(late, whole)


def picture_of_a_3743(lines):
    pages, selected, unlocked = [[0] * 256 for _ in range(256)], 0, False
    for line in lines:
        register, value = (int(word, 16) for word in line.split()[-2:])
        if register == 0xFE:
            unlocked = value == 0xC5
        elif register == 0xFD:
            selected, unlocked = value if unlocked else selected, False
        elif (selected, register, value) == (2, 0x2F, 0xAE):
            pages = [[0] * 256 for _ in range(256)]
        else:
            pages[selected][register] = value
    rows = 11 - (pages[2][0] >> 4)
    gain = (pages[2][0] & 1) * pages[2][1] / max(rows, 1)
    return [gain * pages[0][n] * pages[1][n] * (n <= 18 * rows) for n in range(1, 199)]


@pytest.mark.parametrize("powered_on", [True, False])
def test_diff_never_calls_other_light_the_same(log, powered_on):
    differing = 0
    for seed in range(150):
        generator = random.Random(seed)
        steps = [
            (2, 0, 1),
            (2, 1, 99),
            *(
                (generator.randrange(2), generator.randint(1, 3), generator.randrange(256))
                for _ in range(8)
            ),
        ]
        one = "|".join(
            f"{page(0x20, p)}|W 20 {at:02X} {value:02X}" for p, at, value in steps
        ).split("|")
        at = generator.randrange(len(one))
        other = [
            *one[:at],
            f"{one[at][:-2]}{int(one[at][-2:], 16) ^ 1 << generator.randrange(2):02X}",
            *one[at + 1 :],
        ]
        if picture_of_a_3743(one) != picture_of_a_3743(other):
            differing += 1
            result = ledscope.diff(log(*one), log(*other), chip="3743A", from_power_on=powered_on)
            assert not result.same or (result.presumed and not powered_on), seed
    assert differing > 20
