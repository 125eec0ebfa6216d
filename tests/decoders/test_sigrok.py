"""The installed bundles, in the real sigrok-cli."""

import os
import subprocess

import pytest

import ledscope
from tests.support.corpus import CAPTURES, ROOT, sigrok_captures
from tests.support.run import annotations, sigrok
from tests.support.traffic import FIVE, samples, save_sr
from tools.waveform import I2C_CHANNELS, write_sr

pytestmark = pytest.mark.usefixtures("sigrok_cli")
SPI = "spi:clk=SCK:mosi=MOSI:miso=MISO:cs=CS"
ON_3236A = "i2c,lumissil_i2c:chip=IS32FL3236A"
MHZ = 1_000_000  # a sample is then a microsecond, the unit of sigrok-cli's JSON


@pytest.fixture
def drawn(installed):
    def run(capture, stack, row=None):
        return [
            each
            for each in annotations(capture, stack, installed["sigrok"])
            if row in (None, each.row)
        ]

    return run


def texts(found):
    return [each.text for each in found]


@pytest.mark.parametrize(
    ("part", "riset", "milliamps"),  # I_MAX × peak × 1/2
    list(
        zip(
            FIVE,
            ["3.3k", "3k3", "6800", "3.3k", "20k"],
            ["11.5", "5.76", "5.6", "5.77", "5.1"],
            strict=True,
        )
    ),
)
def test_each_chip(drawn, part, riset, milliamps):
    stack = f"{SPI},lumissil_spi" if part.endswith("3265B") else "i2c,lumissil_i2c"
    found = drawn(CAPTURES / f"{part.lower()}.sr", f"{stack}:chip={part}:riset={riset}")
    assert {each.row for each in found} == {
        "Fields",
        "Registers",
        "Transactions",
        "Commits",
        "Output currents",
        "Picture",
    }
    assert f"→ {milliamps} mA, OUT2" in [each.text for each in found if each.row == "Commits"][-1]


def test_spans(drawn, tmp_path):
    """A bit is 10 samples; the START is at 10 and the first bit is sampled at 20."""
    capture = save_sr(tmp_path / "a.sr", "W 3C 26 05|W 3C 25 00", MHZ)
    assert {(a.start, a.end, a.text) for a in drawn(capture, ON_3236A)} >= {
        (20, 100, "3236A@3C write"),
        (110, 190, "From LED Control OUT1 (26h)"),
        (250, 270, "SL ×1/3: Share of I_MAX"),
        (270, 280, "OUT on: Output on"),
        (200, 280, "LED Control OUT1 = SL ×1/3, OUT on (staged)"),
        (10, 294, "3236A@3C write LED Control OUT1 = SL ×1/3, OUT on (staged)"),
        (494, 574, "PWM Update = 00h"),
    }
    assert [(a.start, a.end) for a in drawn(capture, ON_3236A, "Commits")] == [(304, 574)]


def test_the_address_format_below_makes_no_difference(drawn):
    capture = CAPTURES / "fault_wrong_reset.sr"
    assert drawn(capture, ON_3236A) == drawn(
        capture, ON_3236A.replace("i2c,", "i2c:address_format=unshifted,")
    )


def test_addresses_and_the_start_option(drawn, tmp_path):
    capture = save_sr(tmp_path / "a.sr", "W 3C 01 80|W 3D 25 00|W 50 00 01|W 3C 25 00")
    assert texts(drawn(capture, ON_3236A, "Output currents")) == [
        "OUT1 ? → ~50 % (presumes G_EN, OUT, SL, SSD)"
    ]
    assert drawn(capture, ON_3236A + ":start=power-on", "Output currents") == []
    assert texts(drawn(capture, ON_3236A + ":address=0x3D", "Transactions")) == [
        "3236A@3D PWM Update"
    ]


def test_a_capture_that_ends_inside_a_transfer(drawn, tmp_path):
    whole = samples("W 3C 23 80 40 00 01", MHZ)
    for bits, last in (
        (36, "PWM OUT36 = 64 (staged)"),
        (27, "PWM OUT35 = 128 (staged)"),
        (45, "OUT35 ? →"),
    ):
        capture = write_sr(tmp_path / "a.sr", [whole[: 14 + 10 * bits]], MHZ, I2C_CHANNELS)
        assert last in drawn(capture, ON_3236A)[-1].text


@pytest.mark.parametrize(
    ("sample", "stack", "words"),
    [
        ("is32fl3265b", "spi:clk=SCK:mosi=MOSI,lumissil_spi", "No chip select"),
        ("is32fl3265b", "spi:clk=SCK:miso=MISO:cs=CS,lumissil_spi", "No MOSI"),
        ("is32fl3265b", f"{SPI}:wordsize=16,lumissil_spi", "word size to 8"),
        ("is32fl3265b", f"{SPI}:cpol=1,lumissil_spi", "clock polarity"),
        ("is32fl3265b", f"{SPI}:bitorder=lsb-first,lumissil_spi", "most significant"),
        ("is32fl3265b", f"{SPI}:cs_polarity=active-high,lumissil_spi", "chip select polarity"),
        ("is32fl3236a", f'{ON_3236A}:riset=3"k', "resistor"),
        ("is32fl3236a", f"{ON_3236A}:address=0x3D", "at 0x3C. Set address"),
        ("is32fl3236a", "i2c,lumissil_i2c:chip=3999", "Unknown chip"),
        ("is32fl3240", ON_3236A, "IS31FL3238 or IS32FL3240"),
    ],
)
def test_it_says_what_to_change(drawn, sample, stack, words):
    found = texts(drawn(CAPTURES / f"{sample}.sr", stack, "Findings"))
    assert sum(words in text for text in found) == 1


@pytest.mark.parametrize(
    ("case", "words"),
    [("shifted_address", "78h is the 8-bit form of 3Ch"), ("ringing", "replay filters spikes")],
)
def test_one_hint_where_nothing_reaches_a_chip(drawn, case, words):
    found = texts(drawn(ROOT / f"tests/verdicts/cases/{case}.sr", "i2c,lumissil_i2c"))
    assert [words in text for text in found] == [True]


@pytest.mark.parametrize("sample", sorted(CAPTURES.glob("*.sr")), ids=lambda path: path.stem)
def test_auto_draws_what_the_named_chip_does(drawn, sample):
    (device,) = ledscope.state(sample)
    stack = f"{SPI},lumissil_spi" if device.chip.bus == "spi" else "i2c,lumissil_i2c"
    found = drawn(sample, stack)
    assert found == drawn(sample, f"{stack}:chip={device.chip.name}")
    told = {text.split()[1][:-1] for _, _, row, text in found if row == "Findings"}
    assert told == {each.rule for each in ledscope.check(sample)} - {"redundant-writes"}


def test_the_picture_row_has_no_hole_and_shows_the_last(drawn):
    found = drawn(CAPTURES / "is32fl3236a.sr", "i2c,lumissil_i2c:riset=3.3k", "Picture")
    assert [a.end for a in found[:-1]] == [a.start for a in found[1:]]
    assert list(dict.fromkeys(texts(found))) == [
        "dark: shutdown",
        "dark: OUT is off",
        "2 lit, 2.16 mA: OUT1 1.44, OUT2 0.72",
        "2 lit, 4.32 mA: OUT1 2.88, OUT2 1.44",
        "2 lit, 8.64 mA: OUT1 5.76, OUT2 2.88",
    ]


def test_a_commit_says_what_holds_it_dark(drawn):
    found = drawn(CAPTURES / "fault_no_global_current.sr", "i2c,lumissil_i2c", "Commits")
    assert texts(found)[1:] == ["Commit: OUT1-2 stay dark, GCC is 0"] * 3


def test_foreign_devices_are_left_alone(drawn, tmp_path):
    assert drawn(save_sr(tmp_path / "a.sr", "W 50 00 01|R 50 FF|W 68!"), ON_3236A) == []


def test_the_decoder_list_has_every_part_number(installed):
    environment = {"PATH": "/usr/bin:/bin", "SIGROKDECODE_DIR": str(installed["sigrok"])}
    listed = subprocess.run(["sigrok-cli", "-L"], capture_output=True, text=True, env=environment)
    assert [
        part for part in [*FIVE, "IS31FL3236A", "SN3218", "IS31FL3218"] if part not in listed.stdout
    ] == []
    assert listed.stderr == ""


def test_events_reach_a_stacked_decoder(installed, tmp_path):
    (tmp_path / "lumissil_i2c").symlink_to(installed["sigrok"] / "lumissil_i2c")
    (tmp_path / "top").mkdir()
    (tmp_path / "top/__init__.py").write_text(
        "import sigrokdecode as srd\n"
        "class Decoder(srd.Decoder):\n"
        "    api_version, inputs, outputs, tags = 3, ['lumissil'], [], ['IC']\n"
        "    id = name = longname = desc = license = 'top'\n"
        "    annotations = (('duty', 'Duty'),)\n"
        "    def reset(self): pass\n"
        "    def start(self): self.out = self.register(srd.OUTPUT_ANN)\n"
        "    def decode(self, start, end, data):\n"
        "        if data[0] == 'commit':\n"
        "            self.put(start, end, self.out, [0, [str(data[1].after.duties[0])]])\n"
    )
    assert texts(annotations(CAPTURES / "is32fl3236a.sr", ON_3236A + ",top", tmp_path)) == [
        "0.125",
        "0.25",
        "0.5",
    ]


def test_a_checkout_says_what_to_run():
    environment = {
        "PATH": "/usr/bin:/bin",
        "SIGROKDECODE_DIR": str(ROOT / "decoders"),
        "HOME": os.devnull,
    }
    done = subprocess.run(["sigrok-cli", "-L"], capture_output=True, text=True, env=environment)
    assert "ledscope install sigrok" in done.stderr or "lumissil_i2c" in done.stdout


@pytest.mark.parametrize(("path", "decoder"), sigrok_captures())
def test_nothing_is_raised_on_real_captures(installed, path, decoder):
    top = (
        "lumissil_spi"
        if decoder.startswith("spi")
        else "lumissil_i2c:chip=" + ("IS32FL3240" if "trekstor" in path.name else "IS32FL3236A")
    )
    assert "Traceback" not in sigrok(
        path,
        f"{decoder},{top}",
        "-A",
        top.partition(":")[0] + "=findings",
        decoders=installed["sigrok"],
    )
