"""The QMK import, on keyboards that were written for these tests."""

import json
import random

import pytest

import ledscope
from ledscope.qmk import project_from_qmk
from tests.support.corpus import CORPUS, needs_corpus
from tests.support.run import cli

CONFIG = """#pragma once
#define IS31FL3733_I2C_ADDRESS_1 IS31FL3733_I2C_ADDRESS_GND_VCC
#define IS31FL3733_I2C_ADDRESS_2 0x5C // ADDR2 to VCC
"""
ROWS = """
    {0, SW2_CS1, SW1_CS1, SW3_CS1}, // Esc
    {1, SW12_CS16, SW11_CS16, SW10_CS16},
    /* {0, SW4_CS1, SW5_CS1, SW6_CS1}, */
    {0, SW1_CS2, SW2_CS2, SW3_CS2},
"""
TABLE = f"const is31fl3733_led_t PROGMEM g_is31fl3733_leds[IS31FL3733_LED_COUNT] = {{{ROWS}}};\n"
SOURCE = f'#include "quantum.h"\n#ifdef RGB_MATRIX_ENABLE\n{TABLE}#endif\n'
JSON = """{
  "url": "https://example.com/pad",
  "rgb_matrix": {"driver": "is31fl3733", "layout": [
    {"matrix": [0, 0], "x": 0, "y": 0, "flags": 4},
    {"matrix": [0, 1], "x": 224, "y": 10.5, "flags": 4},
    {"x": 112, "y": 64, "flags": 2}
  ]},
  "layouts": {"LAYOUT": {"layout": [
    {"matrix": [0, 0], "label": "Esc", "x": 0, "y": 0},
    {"matrix": [0, 1], "label": "1", "x": 1, "y": 0}
  ]}}
}"""
LED_CONFIG = """
led_config_t g_led_config = {
    { { 1, 0, NO_LED } }, { {1, 2}, {0x10, 010}, {5, 6} }, { 4, 4, 2 }
};"""
# ADDR2 and ADDR1 give bits 3-2 and 1-0 of the address, and VCC is 3 (datasheet, Table 1).
PIXELS = {
    0x53: [
        (0, 0, "Esc", "SW2-CS1", "SW1-CS1", "SW3-CS1"),
        (112, 64, "led2", "SW1-CS2", "SW2-CS2", "SW3-CS2"),
    ],
    0x5C: [(224, 10.5, "led1", "SW12-CS16", "SW11-CS16", "SW10-CS16")],
}


@pytest.fixture
def keyboard(tmp_path):
    """Saves keyboards/acme/pad, with some of its files replaced. None leaves one out."""

    def save(changes=(), encoding="utf-8", newline="\n"):
        folder = tmp_path / "keyboards/acme/pad"
        files = {"config.h": CONFIG, "pad.c": SOURCE, "keyboard.json": JSON, **dict(changes)}
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if text is not None:
                (folder / name).write_bytes(text.replace("\n", newline).encode(encoding))
        return folder

    return save


def convert(folder):
    return project_from_qmk(folder, ledscope.chips())


@pytest.fixture
def pixels(log):
    """The pixels of each chip, once the project file has been read back."""

    def read(folder):
        devices = ledscope.state(log("W 53 FE C5|W 5C FE C5"), expect=log(convert(folder)))
        return {
            d.target: [
                (p.x, p.y, p.name, *(d.chip.output_labels[n - 1] for n in p.outputs))
                for p in d.pixels
            ]
            for d in devices
        }

    return read


def test_the_command(keyboard):
    done = cli("boards", "--from-qmk", keyboard())
    assert (done.returncode, done.stderr) == (0, "")
    assert '{ x = 0, y = 0, rgb = ["SW2-CS1", "SW1-CS1", "SW3-CS1"], name = "Esc" },' in done.stdout


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"keyboard.json": JSON.replace("4},", "4} // key").replace("2}", "2}, /* under */")},
        {"keyboard.json": "{}", "../info.json": JSON},
        {"../info.json": JSON.replace("224", "7")},
        {"config.h": None, "../config.h": CONFIG, "pad.c": None, "../acme.c": SOURCE},
        {"../other.c": SOURCE, "keymaps/mine/keymap.c": SOURCE},
        {"pad.c": None, "../leds.c": SOURCE, "rules.mk": "SRC += leds.c"},
        {"config.h": '#include "../leds.h"', "../leds.h": f"#ifndef H\n#define H\n{CONFIG}#endif"},
        {
            "../config.h": "#define IS31FL3733_I2C_ADDRESS_2 0x50",
            "config.h": f"#undef IS31FL3733_I2C_ADDRESS_2\n{CONFIG}",
        },
        {"config.h": f"#if defined(RGB_MATRIX_ENABLE)\n{CONFIG}#endif"},
        {"config.h": CONFIG.replace("0x5C", "\\\n (RIGHT)") + "#define RIGHT 0b1011100"},
        {"config.h": f"{CONFIG}#define RGB_MATRIX_LED_COUNT (2 + 1)"},
        {"pad.c": f"#if 0\n{TABLE.replace('CS1', 'CS9')}#else\n{TABLE}#endif"},
        {"pad.c": f"/*\n{TABLE}*/ {TABLE} int f(void) {{ return g_is31fl3733_leds[0].r; }}"},
        {"pad.c": f'const char *s = "/*";\n{SOURCE}'},
    ],
)
def test_other_ways_to_write_one_keyboard(keyboard, pixels, changes):
    assert pixels(keyboard(changes)) == PIXELS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_by_windows(keyboard, pixels, encoding):
    assert pixels(keyboard({"pad.c": f"// © Acme\n{SOURCE}"}, encoding, "\r\n")) == PIXELS


@pytest.mark.parametrize("with_json", [False, True])
def test_positions_in_c(keyboard, pixels, with_json):
    text = JSON if with_json else JSON.replace('"rgb_matrix"', '"other"')
    folder = keyboard({"pad.c": SOURCE + LED_CONFIG, "keyboard.json": text})
    assert {at: [each[:3] for each in own] for at, own in pixels(folder).items()} == {
        0x53: [(1, 2, "led0"), (5, 6, "led2")],
        0x5C: [(16, 8, "Esc")],
    }
    assert ("was left out" in convert(folder)) == with_json


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pad.c": f"#ifdef ISO\n{TABLE}#else\n{TABLE}#endif"}, "2 LED tables, in acme/pad/pad.c"),
        ({"../acme.c": SOURCE}, "2 LED tables"),
        (
            {"pad.c": SOURCE.replace("/* {0", "#ifdef ISO\n{0").replace("*/", "\n#endif")},
            "line 7: part of g_is31fl3733_leds depends on `#ifdef ISO`",
        ),
        ({"pad.c": SOURCE.replace("// Esc", '\n#include "more.inc"')}, "depends on `#include`"),
        ({"pad.c": SOURCE.replace("/*", "").replace("*/", "")}, "4 in g_is31fl3733_leds, and 3"),
        ({"config.h": f"{CONFIG}#define RGB_MATRIX_LED_COUNT 4"}, "4 in RGB_MATRIX_LED_COUNT"),
        ({"pad.c": SOURCE.replace("IS31FL3733_LED_COUNT", "5")}, "5 in its declared size"),
        ({"pad.c": SOURCE.replace("SW12_CS16", "SW13_CS16")}, "line 5: `SW13_CS16` is no known"),
        ({"pad.c": SOURCE.replace("SW12_CS16", "SW12_CS15 + 1")}, "is no known channel"),
        ({"pad.c": SOURCE.replace("SW12_CS16", "L_16")}, "`L_16` is an old spelling"),
        ({"pad.c": SOURCE.replace("g_is31fl3733", "g_is31")}, "old spelling"),
        ({"config.h": "#define DRIVER_ADDR_1 0x50"}, "old spelling"),
        ({"pad.c": SOURCE.replace("{1, SW12_CS16, SW11_CS16, SW10_CS16}", "KEY(1)")}, "`KEY(1)`"),
        ({"pad.c": SOURCE.replace("{1,", "[2] = {1,")}, "not a plain list"),
        ({"pad.c": SOURCE.replace(", SW10_CS16", "")}, "not of the same form"),
        ({"pad.c": SOURCE.replace("{1,", "{2,")}, "driver `2`"),
        ({"pad.c": SOURCE.replace("SW1_CS2", "SW1_CS1")}, "SW1_CS1 of driver 0 is used twice"),
        ({"pad.c": SOURCE.replace("};", "")}, "never closed"),
        ({"pad.c": SOURCE.replace("#endif", "")}, "has no #endif"),
        ({"pad.c": None}, "None of its C files"),
        (
            {"pad.c": f"#define SW1_CS2 SW9_CS9\n{SOURCE}#undef SW1_CS2\n#define SW1_CS2 SW8_CS8"},
            "several values",
        ),
        ({"config.h": CONFIG.replace("0x5C", "RIGHT")}, "`RIGHT`, which is no number"),
        ({"config.h": CONFIG.replace("0x5C", "0xB8")}, "0xb8, where no IS31FL3733 can be"),
        ({"config.h": CONFIG.replace("0x5C", "0x53")}, "not on one bus"),
        (
            {"config.h": CONFIG.replace("ADDRESS_2", "ADDRESS_3")},
            "defines IS31FL3733_I2C_ADDRESS_2",
        ),
        ({"config.h": f"#ifdef V2\n{CONFIG}#endif"}, "depends on `#ifdef V2`"),
        ({"config.h": f"{CONFIG}#if V2\n#undef IS31FL3733_I2C_ADDRESS_2\n#endif"}, "`#if V2`"),
        ({"../config.h": "#define IS31FL3733_I2C_ADDRESS_2 0x50"}, "no #undef between"),
        ({"keyboard.json": "{}"}, "no positions"),
        ({"keyboard.json": JSON[:200]}, "keyboard.json is not valid JSON"),
        ({"keyboard.json": JSON.replace("224", '"right"')}, "LED 1 needs numbers"),
        ({"keyboard.json": JSON.replace('"is31fl3733"', '"ws2812"')}, "the driver is 'ws2812'"),
        ({"keyboard.json": JSON.replace('"driver"', '"split_count": [2, 1], "driver"')}, "split"),
        ({"pad.c": SOURCE + LED_CONFIG.replace("010", "64 / 4")}, "position of LED 1"),
        ({"pad.c": f"{SOURCE}#ifdef V2{LED_CONFIG}\n#endif"}, "only a build can tell"),
        ({"keyboard.json": None, "v1/keyboard.json": JSON}, "Give one of its folders: v1."),
    ],
)
def test_what_is_in_doubt_is_refused(keyboard, changes, words):
    with pytest.raises(ledscope.LedscopeError) as caught:
        convert(keyboard(changes))
    assert words in str(caught.value)


@pytest.mark.parametrize(
    "label", ['a" }]\n[rules]\nx = "', "\\", "3,4", "SW1-CS1", "all", "led2", "a.red", "A\x7f"]
)
def test_a_label_that_could_mean_something_else_is_no_name(keyboard, pixels, label):
    folder = keyboard({"keyboard.json": JSON.replace('"Esc"', json.dumps(label))})
    assert pixels(folder)[0x53][0][2] == "led0"


def test_a_folders_name_stays_a_comment(keyboard, pixels):
    folder = keyboard()
    assert pixels(folder.rename(folder.with_name("x\nversion = 9\n"))) == PIXELS


def test_damaged_files_give_a_project_or_an_error(keyboard, log):
    chance, converted = random.Random(19), 0
    files = {"config.h": CONFIG, "pad.c": SOURCE + LED_CONFIG, "keyboard.json": JSON}
    for _ in range(400):
        name = chance.choice(list(files))
        first = chance.randrange(len(files[name]))
        end = first + chance.choice([0, 1, 1, 9, 999])
        noise = chance.choice(["", "/*", "'''", "\n#else\n", "\\", *'{}[],"#0\n'])
        folder = keyboard({**files, name: files[name][:first] + noise + files[name][end:]})
        try:
            text = convert(folder)
        except ledscope.LedscopeError:
            continue
        converted += ledscope.state(log("W 53 FE C5"), expect=log(text))[0].pixels != ()
    assert 0 < converted < 400


@needs_corpus
@pytest.mark.parametrize(
    ("name", "driver", "pins"),
    [
        ("3729_qmk_rgb", "is31fl3729", "GND"),
        ("3731_qmk_rgb", "is31fl3731", "GND"),
        ("3736_qmk_mono", "is31fl3736", "GND_GND"),
        ("3737_qmk_rgb", "is31fl3737", "VCC"),
        ("3741_qmk_rgb", "is31fl3741", "GND"),
        ("3742a_qmk_mono", "is31fl3742a", "GND"),
        ("3745_qmk_mono", "is31fl3745", "VCC_VCC"),
        ("3746a_qmk_rgb", "is31fl3746a", "GND_GND"),
    ],
)
def test_channels_are_those_that_qmks_own_drivers_light(keyboard, log, name, driver, pins):
    expected = json.loads((CORPUS / "matrix/expected.json").read_text(encoding="utf-8"))
    lit, macro = expected[f"{name}.log"]["lit"], f"{driver.upper()}_I2C_ADDRESS"
    rows = ", ".join(f"{{0, {label.replace('-', '_')}}}" for label in lit)
    layout = [{"x": n, "y": 0} for n in range(len(lit))]
    files = {
        "config.h": f"#define {macro}_1 {macro}_{pins}",
        "pad.c": f"const {driver}_led_t g_{driver}_leds[] = {{{rows}}};",
        "keyboard.json": json.dumps({"led_matrix": {"layout": layout}}),
    }
    (device,) = ledscope.state(CORPUS / f"matrix/{name}.log", expect=log(convert(keyboard(files))))
    codes = [256 * device.output(pixel.outputs[0]).duty for pixel in device.pixels]
    assert codes == list(lit.values())
