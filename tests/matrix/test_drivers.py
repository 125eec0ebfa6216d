"""Public drivers: their recorded traffic, and three of them run on virtual chips."""

import json

import pytest

import ledscope
from ledscope.testing import VirtualBoard
from tests.support.corpus import CORPUS, needs_corpus
from tests.support.matrix import page

MATRIX = CORPUS / "matrix"
EXPECTED = json.loads((MATRIX / "expected.json").read_text()) if MATRIX.is_dir() else {}
FAULTS = {
    "3729_qmk_rgb.log": {"dark-output"},
    "3741_combs_python.log": {"detect-setup"},
    "3743b_gaupen_spi.log": {"reserved-bits"},
}


def lit(device):
    steps = 128 if device.chip.short == "3730" else 256
    return {o.label: round(o.duty * steps) for o in device.outputs if o.duty and o.peak != 0}


@needs_corpus
@pytest.mark.parametrize("powered_on", [True, False])
@pytest.mark.parametrize("name", EXPECTED)
def test_a_log_is_detected_and_ends_in_its_picture(name, powered_on):
    truths = EXPECTED[name].get("devices", [EXPECTED[name]])
    result = ledscope.replay(MATRIX / name, from_power_on=powered_on)
    assert [(d.chip.name, lit(d)) for d in result.devices] == [
        (t["chip"], t["lit"]) for t in truths
    ]
    assert {f.rule for f in result.findings if f.severity != "note"} == FAULTS.get(name, set())
    flashes = any("Leaves shutdown" in fault for fault in EXPECTED[name]["faults"])
    assert ("uninitialised-frame" in {f.rule for f in result.findings}) == flashes


@needs_corpus
def test_the_real_populele():
    (device,) = ledscope.state(MATRIX / "3731_populele.log")
    assert (device.label, lit(device)) == (
        "IS31FL3731@0x74",
        {f"C7-{n}": 0x55 for n in range(13, 17)},
    )


def test_a_3265a_is_not_taken_for_one_of_ours(log):
    with pytest.raises(ledscope.LedscopeError, match="no traffic for any"):
        ledscope.state(log("W 40 3F 00|W 40 00 01|W 40 01 20|W 40 02 FF FF|W 40 36 00"))


def test_adafruits_3731_driver(led_board, real):
    board = led_board("3731")
    real("adafruit_is31fl3731")
    from adafruit_is31fl3731.matrix import Matrix

    display = Matrix(board.busio_i2c())
    display.pixel(4, 1, 99)
    assert lit(board.device()) == {"C2-5": 99}
    display.pixel(0, 0, 7, frame=1)
    display.frame(1)
    assert (lit(board.device()), board.problems) == ({"C1-1": 7}, [])


def test_adafruits_3741_driver(led_board, real):
    board = led_board("3741", riset="10k")
    display = real("adafruit_is31fl3741").IS31FL3741(board.busio_i2c())
    display.set_led_scaling(0xFF)
    display.global_current = 0xFF
    display.enable = True
    display[0], display[180], display[350] = 255, 1, 2
    assert (lit(board.device()), display[350]) == ({"SW1-CS1": 255, "SW7-CS1": 1, "SW9-CS39": 2}, 2)
    assert board.output("SW1-CS1").average_ma == pytest.approx(3.75, rel=0.01)
    assert board.problems == []


def test_the_scroll_phat_hd_driver(led_board, real):
    board = led_board("3731")
    driver = real("scrollphathd")
    driver.setup(i2c_dev=board.smbus())
    driver.set_brightness(1.0)
    driver.set_pixel(8, 6, 1.0)
    driver.set_pixel(9, 0, 1.0)
    driver.show()
    # Its source sends column 8's bottom LED to offset 0, and column 9's top one to offset 8.
    assert (lit(board.device()), board.problems) == ({"C1-1": 255, "C1-9": 255}, [])


def test_a_virtual_matrix_finds_an_open_led():
    board = VirtualBoard("3733")
    board.open_led("SW2-CS3")
    bus = board.smbus()
    for (
        line
    ) in f"W 50 02 04|W 50 F0 01|{page(0x50, 3)}|W 50 01 01|W 50 00 05|{page(0x50, 0)}".split("|"):
        bus.write_byte_data(*(int(word, 16) for word in line.split()[1:]))
    assert [bus.read_byte_data(0x50, register) for register in (0x1A, 0xF1, 0xF1)] == [4, 1, 0]
    assert "SW2-CS3 open" in board.problems[0].message
