"""The plugins with nothing set, against `ledscope replay`."""

import random
import re

import pytest

import ledscope
from ledscope.core.transfer import Transfer
from ledscope.detect.detector import Detector
from tests.injection.drivers import Driver
from tests.support import foreign, logic2, old_host
from tests.support.corpus import CORPUS, ROOT
from tests.support.matrix import ON_3731, ON_3741, RESET_3741, burst, frame_3741, page, ramp
from tests.support.traffic import parse

START = "W 3C 4F 00|W 3C 00 01|W 3C 4B 01|W 3C 26 01 01"
FRAMES = "|".join(f"W 3C 01 {n}0 40|W 3C 25 00" for n in range(1, 5))
ON_3208A = "W 6C 2F 00|W 6C 00 01|W 6C 14 10|W 6C 01 80|W 6C 13 00"
LOGS = sorted([*CORPUS.glob("drivers/*.log"), *CORPUS.glob("matrix/*.log")])
# The traffic tells these from their commoner kin only part of the way through.
NAMED_LATE = ("3209_", "3237_", "3239_", "3736_", "3737_", "3742a_", "3745_")
NEEDS_THE_END = {
    "3238_zephyr_gap": {"dark-output"},
    "3731_adafruit_arduino": {"hidden-frame"},
    "3741_kaleidoscope_imago": {"wrong-page"},
}


class Shown:
    """What both plugins show of some transfers."""

    def __init__(self, installed, transfers, **settings):
        bus = transfers[0].bus
        decoder_class = old_host.load(installed["sigrok"], bus)
        self.decoder = old_host.run(decoder_class, old_host.packets_of(transfers), **settings)
        analyzers = logic2.load(installed["saleae"] / "lumissil_hla")
        (analyzer,) = [each for label, each in analyzers.items() if bus.upper() in label]
        self.bubbles = [
            f.data for f in logic2.run(analyzer, logic2.frames_of(transfers), **settings)
        ]

    def texts(self, *classes):
        return [forms[0] for name, forms in old_host.drawn(self.decoder) if name in classes]

    def findings(self):
        """As severity and rule. The two hosts must agree."""
        in_sigrok, in_logic = (
            set(re.findall(r"(?:^|; |\n)((?:Error|Warning|Note) [a-z-]+):", "\n".join(texts)))
            for texts in (
                self.texts("error", "warning", "note"),
                [b["finding"] for b in self.bubbles],
            )
        )
        assert in_sigrok == in_logic
        return {each.lower() for each in in_sigrok}


@pytest.fixture
def shown(installed):
    def show(traffic, **settings):
        return Shown(installed, parse(traffic) if isinstance(traffic, str) else traffic, **settings)

    return show


@pytest.mark.parametrize("path", LOGS, ids=[path.stem for path in LOGS])
def test_a_driver_log_reads_as_in_replay(installed, tmp_path, path):
    untimed = [re.sub(r"^[\d.]+ ", "", line) for line in path.read_text("utf-8").splitlines()]
    copy = tmp_path / "a.log"
    copy.write_text("\n".join(line for line in untimed if not line.startswith("SDB")), "utf-8")
    found = Shown(installed, [t for t in ledscope.transfers(copy) if isinstance(t, Transfer)])
    replay = ledscope.replay(copy)
    events = list(replay)
    values = b"".join(event.values for event in events if event.kind == "write")
    assert len(found.texts("write", "staged")) == len(values)
    last = {
        sent[1].device.label: sent[1].device
        for *_, sent in found.decoder.sent
        if sent[0] == "write"
    }
    assert [last[each.label].outputs for each in replay.devices] == [
        each.outputs for each in replay.devices
    ]
    commits = [f"Commit: {ledscope.event_record(e)['text']}" for e in events if e.kind == "commit"]
    if path.stem.startswith(NAMED_LATE):
        assert f"but is for {replay.devices[0].chip.name}." in found.texts("advice")[-1]
    else:
        assert found.texts("commit") == commits
        in_logic = "; ".join(bubble["text"] for bubble in found.bubbles)
        assert [text for text in commits if text not in in_logic] == []
    late = NEEDS_THE_END.get(path.stem, set()) | {"redundant-writes"}
    assert found.findings() == {
        f"{f.severity} {f.rule}" for f in replay.findings if f.rule not in late
    }


@pytest.mark.parametrize("device", foreign.DEVICES, ids=lambda device: device.__name__)
def test_other_devices_are_never_named(device):
    for seed in range(40):
        detector = Detector(ledscope.chips(), looks_ahead=False)
        transfers = parse("|".join(foreign.lines(device, random.Random(seed))))
        assert not any(detector.weigh(transfer).chip for transfer in transfers), seed


# These stand-ins have no real times, and an EEPROM is known by its pauses.
@pytest.mark.parametrize("device", foreign.DEVICES[1:], ids=lambda device: device.__name__)
def test_other_devices_get_no_register(shown, device):
    for seed in range(3):
        found = shown("|".join(foreign.lines(device, random.Random(seed))))
        assert found.texts("address", "pointer", "write", "staged", "read") == [], seed
        assert [bubble for bubble in found.bubbles if bubble["device"]] == [], seed


@pytest.mark.parametrize(
    ("traffic", "settings", "findings"),
    [
        (f"{START}|{FRAMES}", {}, set()),
        (f"W 3C 4F 00|W 3C 4B 01|W 3C 26 01 01|{FRAMES}", {}, {"warning dark-output"}),
        (f"W 3C 4F 00|W 3C 00 00|W 3C 4B 01|W 3C 26 01 01|{FRAMES}", {}, {"warning dark-output"}),
        (
            f"W 3C 4F 00|W 3C 4B 01|W 3C 26 01 01|W 3C 01 80|W 3C 25 00|W 3C 00 01|{FRAMES}",
            {},
            set(),
        ),
        (f"{START}|W 3C 01 10|W 3C 01 20|W 3C 01 30", {}, {"warning never-latched"}),
        (f"{START}|W 3C 01 10|W 3C 01 20|W 3C 25 00", {}, set()),
        (
            f"W 3C 4B 01|{START.replace('|W 3C 4B 01', '')}|{FRAMES}",
            {},
            {"warning lost-to-reset", "note audible-pwm"},
        ),
        ("W 3C 4B 01|W 3C 4F 00|W 3C 01 80|W 3C 25 00|W 3C 4B 01", {}, set()),
        ("W 78!|W 78!|W 78!", {"chip": "IS32FL3236A"}, {"error wrong-address"}),
        (f"{START.replace('3C', '3D')}|{START}", {"chip": "IS32FL3236A", "address": "0x3C"}, set()),
        (f"W 3C!|W 3C!|W 3C!|{START}", {"chip": "IS32FL3236A"}, {"note nack"}),
        ("W 3C! 4F! 00!|W 3C! 00! 01!", {"chip": "IS32FL3236A"}, {"note nack", "error nack"}),
        (
            f"{RESET_3741}|{frame_3741()}|{frame_3741(1)}|{frame_3741(2)}",
            {},
            {"warning dark-output"},
        ),
        (f"{ON_3741}|{frame_3741(lengths=(179, 171))}", {}, {"warning short-frame"}),
        (f"{ON_3741}|W 30 FD 00", {}, {"error page-locked"}),
        (
            f"{ON_3731}|W 74 FD 01|" + "|".join(burst(0x74, 0x24, ramp(144, n)) for n in range(3)),
            {},
            {"warning hidden-frame"},
        ),
    ],
)
def test_a_rule_fires_as_soon_as_it_is_sure(shown, traffic, settings, findings):
    assert shown(traffic, **settings).findings() == findings


def test_the_rest_fire_where_the_end_is_signalled(shown):
    found = shown("W 3C 4F 00|W 3C 26 01|" + "|".join(["W 3C 01 80 00 00|W 3C 25 00"] * 12))
    found.decoder.end()
    rules = [text.split()[1] for text in found.texts("warning", "note")]
    assert rules == ["dark-output:", "redundant-writes:"]


def test_chips_share_a_bus_and_none_waits_for_a_stranger(shown):
    found = shown(f"W 54 00 00|{START}|{ON_3208A}|W 50 00 01|{FRAMES}")
    assert {text.split()[0] for text in found.texts("transaction")} == {"3236A@3C", "3208A@6C"}
    assert found.texts("picture")[-1] == (
        "3236A@3C 2 lit, 50 %: OUT1-2 25 %; 3208A@6C 1 lit, 50 %: OUT1 50 %"
    )
    assert found.bubbles[-1]["current"] == "OUT1 18.8 % → 25 %"


@pytest.mark.parametrize("chip", ["auto", "IS32FL3236A"])
def test_chips_behind_a_multiplexer(shown, chip):
    traffic = f"W 70 01|{START}|W 70 02|{START}|W 70 03|W 3C 01 40|W 70 01|W 3C 25 00"
    assert shown(traffic, chip=chip).texts("picture")[-1] == (
        "3236A@3C/ch0 1 lit, 25 %: OUT1 25 %; 3236A@3C/ch1 dark: OUT is off"
    )
    assert shown(traffic, chip=chip, mux="none").texts("picture")[-1] == "1 lit, 25 %: OUT1 25 %"


def test_parts_that_remain_are_named_once(shown):
    found = shown("|".join(["W 34 00 01", *["W 34 03 80 00|W 34 49 00"] * 9]))
    assert found.texts("address") == []
    (text,) = found.texts("advice")
    assert "IS31FL3238 or IS32FL3240" in text and "Set chip" in text


@pytest.mark.parametrize(
    ("traffic", "settings", "words"),
    [
        ("W 3C!|W 3C!|W 3C!", {}, "Nothing answers at 0x3C"),
        (START, {"address": "0x3D"}, "The traffic is at 0x3C"),
        ("W 3C 01 10|W 3C 01 20|W 3C 01 30", {}, "shows no update"),
    ],
)
def test_one_hint_where_nothing_is_decoded(shown, traffic, settings, words):
    assert [words in text for text in shown(traffic, **settings).texts("advice")] == [True]


def test_the_page_can_be_stated(shown):
    settings = {"chip": "IS31FL3733"}
    assert shown("W 50 05 80", **settings).texts("write") == ["?:05h (page unknown) = 80h"]
    assert shown("W 50 05 80", page="1", **settings).texts("write") == ["PWM SW1-CS6 = 128"]
    assert "no page 9" in shown(page(0x50, 1), page="9", **settings).texts("advice")[0]


def test_the_manual_lists_what_the_plugins_cannot_do():
    manual = (ROOT / "docs/sigrok.md").read_text(encoding="utf-8")
    parts = [name[:-1].upper() for name in NAMED_LATE]
    assert [each for each in {*parts}.union(*NEEDS_THE_END.values()) if each not in manual] == []


@pytest.mark.parametrize("sending", ["chunks", "singles", "any order", "clear and draw"])
def test_the_picture_row_changes_once_a_frame(shown, sending):
    style = {"sending": sending, "drawing": "fill", "used": 144, "is_double_buffered": False}
    items = Driver("3731", 0, **style).start_up().animate(6).items
    pictures = dict.fromkeys(shown(items, chip="IS31FL3731").texts("picture"))
    counts = [int(text.split()[0]) for text in pictures if " lit" in text]
    assert counts[-6:] == [144] * 6
    assert len(counts) <= 6 + 4  # the first few pixels of all might have been the whole capture


def test_chips_at_a_multiplexer_s_address_behind_one(shown):
    path = ROOT / "tests/verdicts/cases/healthy_3731s_behind_mux.log"
    found = shown(list(ledscope.transfers(path)))
    assert found.findings() == set()
    assert found.texts("picture")[-1].count("144 lit") == 2


@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("frames_on_scaling_page", "warning never-lit"),
        ("frame_from_00h", "warning shifted-frame"),
        ("one_byte_short", "warning short-frame"),
        ("draws_1_shows_2", "warning hidden-frame"),
        ("second_chip_never_unlocked", "error page-locked"),
    ],
)
def test_a_dark_or_shifted_board_shows_in_a_stream(shown, name, finding):
    path = ROOT / f"tests/verdicts/cases/{name}.log"
    assert finding in shown(list(ledscope.transfers(path))).findings()
