import ast
import importlib.util
import inspect
import sys
from pathlib import Path

import pytest

import chipdefs
import ledscope
from ledscope.testing import VirtualBoard
from tests.support.traffic import chip


def test_the_unmodified_sn3218_driver(led_board):
    from sn3218 import SN3218

    board = led_board("sn3218", riset="3.3k")
    driver = SN3218()
    driver.enable()
    driver.enable_leds(0b101)
    driver.output_raw([128, 128, 64] + [0] * 15)
    assert [board.output(n).average_ma for n in (1, 2, 3)] == pytest.approx(
        [11.5, 0, 5.76], abs=0.03
    )
    assert [finding.rule for finding in board.problems] == ["dark-output"]


def test_the_unmodified_is31fl32xx_driver(led_board, real):
    board = led_board("IS31FL3218", riset="3.3k")
    real("is31fl32xx")
    from is31fl32xx.is31fl32xx import IS31FL3218

    driver = IS31FL3218(bus=1)
    driver.shutdown(False)
    driver.enable_leds([True] * 18)
    driver.set_led(17, 100)
    driver.set_led(0, 50)  # step 31 of the datasheet's gamma table is 73
    assert [board.output(n).average_ma for n in (1, 18)] == pytest.approx(
        [23.05 * 73 / 256, 23.05 * 255 / 256], abs=0.01
    )
    assert [finding.rule for finding in board.problems] == [
        "reserved-bits"
    ]  # it wakes the chip with FFh


@pytest.mark.parametrize("part", [each.name for each in ledscope.chips()])
def test_every_chip_can_be_virtual(part, tmp_path):
    board = VirtualBoard(part)
    definition = next(each for each in chipdefs.builtin() if each.name == part)
    name = chip(part).registers[chip(part).locations["SSD"][0].key].block.name
    for write in definition.build(name, SSD="normal"):
        if chip(part).bus == "spi":
            board.spidev().writebytes(list(write))
        else:
            board.smbus().write_byte_data(chip(part).addresses[0], *write)
    board.save_log(tmp_path / "a.log")
    for device in (board.device(), *ledscope.state(tmp_path / "a.log", chip=part)):
        assert device.registers.known_code("SSD") == (part != "IS31FL3730")  # its SSD is inverted


def test_refusals():
    board = VirtualBoard("3236a@0x3D")
    with pytest.raises(OSError):
        board.smbus().write_byte_data(0x3C, 0, 1)
    assert [finding.rule for finding in board.errors] == ["wrong-address"]
    board.smbus().write_byte_data(0x3D, 0, 1)
    with pytest.raises(OSError):
        board.smbus().read_byte_data(0x3D, 0)
    assert [finding.rule for finding in board.errors] == ["read-from-write-only"]


def test_smbus_limits_and_messages(real):
    smbus2, board = real("smbus2"), VirtualBoard("3240")
    for bus in (board.smbus(), smbus2.SMBus()):
        bus.__dict__.update(address=0x34, _force_last=False)  # spares the real one its ioctl
        with pytest.raises(ValueError, match="cannot exceed 32 bytes"):
            bus.write_i2c_block_data(0x34, 3, [0] * 33)
    answer = smbus2.i2c_msg.read(0x34, 2)
    board.smbus().i2c_rdwr(
        smbus2.i2c_msg.write(0x34, [0x03, *range(1, 41)]),
        smbus2.i2c_msg.write(0x34, [0x27]),
        answer,
    )
    assert list(answer) == [37, 38]
    board.smbus().write_block_data(0x34, 0x4B, [9])
    assert board.smbus().read_word_data(0x34, 0x4B) == 0x0901


def test_open_and_short_detection_needs_its_setup():
    board = VirtualBoard("3240")
    board.open_led(6)
    board.short_led(7)
    bus, seen = board.smbus(), []
    for gcc, mode in ((0xFF, 3), (1, 3), (1, 2)):
        bus.write_byte_data(0x34, 0x6E, gcc)
        bus.write_byte_data(0x34, 0x71, mode)
        seen.append(bus.read_i2c_block_data(0x34, 0x72, 2))
    assert seen == [[0, 0], [0x80, 0], [0, 0x01]]
    assert [finding.rule for finding in board.problems] == [
        "detect-setup",
        "led-fault",
        "led-fault",
    ]
    with pytest.raises(ledscope.LedscopeError, match="cannot detect"):
        VirtualBoard("3236a").open_led(1)


def test_spidev(led_board):
    board = led_board("3265b@cs2")
    board.open_led(10)
    board.overheat()
    spi = sys.modules["spidev"].SpiDev()
    spi.open(0, 1)
    assert spi.xfer2([0x81, 0, 0]) == [0, 0x3F, 0xFF]
    assert spi.xfer([0x95, 0, 0, 0, 0]) == [0, 0, 0x10, 0, 0]
    spi.writebytes([0x18, 0xC0])
    assert spi.xfer3([0x98, 0]) == (0, 0xD0)
    with pytest.raises(OverflowError):
        spi.writebytes([0] * 4097)
    spi.mode = 1
    with pytest.raises(ledscope.LedscopeError, match="mode 0 or 3"):
        spi.xfer2([0, 1])


def test_busio(led_board):
    board = led_board("3208a", "3238@0x35")
    i2c = sys.modules["busio"].I2C("SCL", "SDA", frequency=1_000_000)
    with pytest.raises(RuntimeError, match="lock"):
        i2c.scan()
    assert (i2c.try_lock(), i2c.try_lock(), i2c.scan()) == (True, False, [0x35, 0x6C])
    i2c.writeto(0x35, b"..\x6e\x42", start=2)
    answer = bytearray(2)
    i2c.writeto_then_readfrom(0x35, b"\x6e", answer, in_start=1)
    i2c.writeto(0x6C, b"\0\1")
    assert answer == b"\0\x42"
    assert [(f.device.short, f.rule) for f in board.problems] == [("3208A@6C", "bus-timing")]


def parameters(function):
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


def test_smbus_has_the_real_signatures(real):
    theirs, ours = real("smbus2").SMBus, VirtualBoard("3240").stand_ins["smbus2"]
    for name, member in vars(theirs).items():
        if inspect.isfunction(member) and (name == "__init__" or name[0] != "_"):
            assert parameters(getattr(ours, name)) == parameters(member), name


def test_busio_has_the_real_signatures(needs):
    """Blinka's busio looks for hardware when imported, so its source is read instead."""
    spec = needs(importlib.util.find_spec("busio"), "adafruit-blinka")
    (theirs,) = [
        node
        for node in ast.parse(Path(spec.origin).read_text()).body
        if getattr(node, "name", "") == "I2C"
    ]
    ours = VirtualBoard("3240").stand_ins["busio"]
    for method in theirs.body:
        if isinstance(method, ast.FunctionDef) and (
            method.name == "__init__" or method.name[0] != "_"
        ):
            blinkas = parameters(eval(f"lambda {ast.unparse(method.args)}: 0"))
            own = parameters(getattr(ours, method.name))  # CircuitPython's keywords follow
            assert [each[:2] for each in own[: len(blinkas)]] == [each[:2] for each in blinkas]
            assert {each for each in blinkas if each[2] is not inspect.Parameter.empty} <= set(own)


def test_spidev_has_the_real_attributes(real):
    ours = VirtualBoard("3265b").spidev()
    assert [
        name for name in dir(real("spidev").SpiDev) if name[0] != "_" and not hasattr(ours, name)
    ] == []


def test_each_call_puts_the_right_bytes_on_the_bus():
    board = VirtualBoard("3240", "3265b")
    bus, spi, i2c = board.smbus(), board.spidev(), board.busio_i2c()
    bus.write_quick(0x34)
    bus.write_word_data(0x34, 0x4B, 0x0701)
    assert bus.process_call(0x34, 0x03, 0x0201) == 0
    assert bus.read_block_data(0x34, 0x4B) == [7]
    bus.write_byte(0x34, 0x4C)
    assert bus.read_byte(0x34) == 7
    spi.writebytes2(b"\x00\x01")
    board.sleep(1)
    i2c.try_lock()
    i2c.writeto(0x34, b"\x49\x00")
    assert [line.partition(" ")[2] for line in board.log.splitlines()] == [
        "W 34",
        "W 34 4B 01 07",
        "W 34 03 01 02",
        "R 34 00 00",
        "W 34 4B",
        "R 34 01",
        "R 34 07",
        "W 34 4C",
        "R 34 07",
        "S 00 01",
        "W 34 49 00",
    ]
    assert board.items[-1].time == pytest.approx(1, abs=0.01)
