"""The installed extension, under a strict stand-in. Logic 2 itself is not run."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import logic2
from tests.support.corpus import CORPUS, ROOT, needs_corpus
from tests.support.logic2 import frame, frames_of
from tests.support.matrix import ON_3741, frame_3741
from tests.support.traffic import parse

DETAILS = [
    "every register",
    "one bubble a transaction",
    "commits only",
    "findings only",
    "one bubble a frame",
]
ON_SPI = "S 3F AE|S 00 01|S 02 80|S 36 00|S 1F 80|S 37 00"
TRAFFIC = "W 3C 4F 00|W 50 00 01|W 3C 00 01|W 3C 26 03|W 3C 01 80 40|W 3C 25 00|W 3C 4C 00"


@pytest.fixture(scope="module")
def run(installed):
    classes = logic2.load(installed["saleae"] / "lumissil_hla")

    def by_bus(bus, frames, **settings):
        (found,) = [each for label, each in classes.items() if bus in label]
        return logic2.run(found, frames, **settings)

    return by_bus


def test_the_levels_of_detail(run):
    shown = [
        run("I2C", frames_of(parse(TRAFFIC)), chip="IS32FL3236A", riset="3.3k", detail=detail)
        for detail in DETAILS
    ]
    assert [len(frames) for frames in shown] == [19, 6, 2, 2, 6]
    assert shown[1][3].data == {
        "text": "3236A@3C write PWM OUT1-2 = 128, 64 (staged)",
        "device": "IS32FL3236A@0x3C",
        "register": "PWM",
        "output": "OUT1-2",
        "value": "80h 40h",
        "current": "",
        "finding": "",
    }
    assert shown[2][1].data["current"] == "OUT1 0 → 5.76 mA"
    assert shown[3][1].data["finding"].startswith("Error undefined-register: 4Ch")


@pytest.mark.parametrize("detail", DETAILS)
@pytest.mark.parametrize(
    ("bus", "frames", "settings", "words"),
    [
        ("SPI", [frame("result", 0, mosi=b"\0", miso=b"\0")], {}, "Enable"),
        (
            "SPI",
            [
                frame("enable", 0),
                frame("result", 1, mosi=b"\0\1", miso=b"\0\0"),
                frame("disable", 2),
            ],
            {},
            "word size",
        ),
        ("SPI", [frame("error", 0)], {}, "clock polarity"),
        ("SPI", frames_of(parse("W 3C 00 01")), {}, "Choose an SPI analyzer"),
        ("SPI", frames_of(parse("S 00 01")), {"riset": "red"}, "resistor"),
        ("I2C", frames_of(parse("W 34 00 01")), {"chip": "IS32FL3236A"}, "IS32FL3240"),
    ],
)
def test_it_says_what_to_change(run, bus, frames, settings, words, detail):
    assert any(
        words in result.data["text"] for result in run(bus, frames, detail=detail, **settings)
    )


def test_an_unassigned_miso_is_no_mismatch(run):
    settings = {"chip": "IS32FL3265B", "detail": "findings only"}
    assert run("SPI", frames_of(parse("S 01 20|S 81 00 / 00 00")), **settings) == []
    assert len(run("SPI", frames_of(parse("S 01 20|S 81 00 / 00 21")), **settings)) == 1


@pytest.mark.parametrize("chip", ["auto", "IS32FL3265B"])
def test_an_unassigned_mosi_shuts_nothing_down(run, chip):
    zeros = [t._replace(data=bytes(len(t.data))) for t in parse(ON_SPI)]
    (shown,) = run("SPI", frames_of(zeros), chip=chip)
    assert shown.data["text"].startswith("No MOSI")
    shown = run("SPI", frames_of(parse(f"S 00 00|{ON_SPI}")), chip=chip)
    assert "SSD shutdown" in shown[1].data["text"]


def test_a_start_inside_a_frame_is_no_missing_chip_select(run):
    frames = frames_of(parse(f"S 1F{' 40' * 18}|{ON_SPI}"))
    late = " ".join(result.data["text"] for result in run("SPI", frames[3:]))
    unframed = run("SPI", [each for each in frames if each.type == "result"])
    assert ("No chip select" in late, "Commit: 1 output changes" in late) == (False, True)
    assert "No chip select" in unframed[-1].data["text"]


@pytest.mark.parametrize("size", [1, 30, 256])
def test_one_bubble_a_frame(run, size):
    traffic = "|".join([ON_3741, *(frame_3741(n, size=size) for n in range(3))])
    shown = run("I2C", frames_of(parse(traffic)), detail="one bubble a frame")
    assert ["PWM SW1-CS1…SW9-CS39" in each.data["text"] for each in shown[-4:]] == [
        False,
        True,
        True,
        True,
    ]
    assert "351 outputs change" in shown[-1].data["text"]
    assert max(len(each.data["text"]) for each in shown) < 400


def test_a_cut_byte_that_arrives_late_has_no_effect(run):
    frames = frames_of(parse("W 3C 25"))
    frames.append(frame("data", 2.5e-5, data=b"\0", error="missing ack/nak"))
    assert run("I2C", frames, chip="IS32FL3236A", detail="commits only") == []


byte = st.sampled_from([0, 1, 0x25, 0x34, 0x37, 0x3C, 0x80, 0x95]).map(lambda value: bytes([value]))
kinds = st.one_of(
    st.tuples(st.sampled_from(["start", "stop", "enable", "disable", "error"]), st.just({})),
    st.tuples(
        st.just("address"),
        st.fixed_dictionaries(
            {
                "address": st.sampled_from([b"\x3c", b"\x34"]),
                "read": st.booleans(),
                "ack": st.booleans(),
            }
        ),
    ),
    st.tuples(
        st.just("data"), st.fixed_dictionaries({"data": byte}, optional={"ack": st.booleans()})
    ),
    st.tuples(st.just("result"), st.fixed_dictionaries({"mosi": byte, "miso": byte})),
)


@given(
    st.lists(st.tuples(kinds, st.integers(-2, 2), st.integers(0, 3)), min_size=10, max_size=60),
    st.sampled_from(DETAILS),
)
def test_frames_in_any_order_never_overlap_or_raise(run, parts, detail):
    frames = [
        frame(kind, n + jitter, length, **data)
        for n, ((kind, data), jitter, length) in enumerate(parts)
    ]
    for bus, part in (
        ("I2C", "IS32FL3236A"),
        ("I2C", "auto"),
        ("SPI", "auto"),
        ("SPI", "IS32FL3265B"),
    ):
        assert all(result.data["text"] for result in run(bus, frames, chip=part, detail=detail))


def table_frames(name):
    def cell(key, text):
        if key in ("ack", "read"):
            return text == "true"
        return (
            bytes([int(text, 16)]) if text.startswith("0x") else text.replace("\\0", "\0").encode()
        )

    with (CORPUS / "saleae" / name).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            data = {
                k: cell(k, v)
                for k, v in row.items()
                if v and k in ("ack", "read", "address", "data", "mosi", "miso")
            }
            yield frame(row["type"], float(row["start_time"]), float(row["duration"]), **data)


@needs_corpus
@pytest.mark.parametrize("detail", DETAILS[:2])
def test_frames_of_real_tables(run, detail):
    shown = run("I2C", table_frames("table_i2c_arduino.csv"), chip="IS32FL3236A", detail=detail)
    assert {result.data["device"] for result in shown} == {"IS32FL3236A@0x3F"}
    for name in ("table_spi_ascii.csv", "table_spi_with_hla.csv", "table_spi_three_analyzers.csv"):
        assert run("SPI", table_frames(name), detail=detail)


def test_a_checkout_loads_where_ledscope_is_installed():
    assert sorted(label[-3:] for label in logic2.load(ROOT / "hla")) == ["I2C", "SPI"]
