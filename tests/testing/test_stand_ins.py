"""The stand-ins against the real libraries."""

import importlib.util
import os
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest

from ledscope import LedscopeError
from ledscope.testing import VirtualBoard
from ledscope.testing.wires import HardwareWarning

# Lets the real spidev run on an ordinary file, as a bus that answers zeros.
FAKE_IOCTL = """
#include <linux/spi/spidev.h>
#include <string.h>
static unsigned char mode;
int ioctl(int fd, unsigned long request, void *argument) {
    struct spi_ioc_transfer *transfer = argument;
    if (_IOC_TYPE(request) != SPI_IOC_MAGIC || fd < 0) return -1;
    if (request == SPI_IOC_MESSAGE(1)) memset((void *)transfer->rx_buf, 0, transfer->len);
    else if (request == SPI_IOC_WR_MODE) mode = *(unsigned char *)argument;
    else if (request == SPI_IOC_RD_MODE) *(unsigned char *)argument = mode;
    else if (_IOC_DIR(request) == _IOC_READ) memset(argument, 0, _IOC_SIZE(request));
    return 0;
}
"""
SPI_CALLS = [
    "(data := [0x1F, 0x80], spi.xfer2(data) is data, data)",
    "(data := [0x1F, 0x80], spi.xfer(data) is data, data)",
    "(data := [0x1F, 0x80], spi.xfer3(data), data)",
    "(data := [0x1F, 0x80], spi.writebytes(data), spi.writebytes2(data), data)",
    "(data := bytearray([0x1F, 0x80]), spi.xfer2(data), data)",
    "spi.xfer2((0x1F, 0x80))",
    "spi.xfer2(n for n in (0x1F, 0x80))",
    "spi.writebytes(n for n in (0x1F, 0x80))",
    "spi.writebytes2(b'')",
    "spi.writebytes2([])",
    "spi.writebytes2(np.array([0x1F, 0x80], np.uint8))",
    "spi.xfer2([0x1F, np.uint8(0x80)])",
    "spi.xfer2([0x1F, 1.5])",
    "spi.xfer2([0x1F, 0x80], 1e6)",
    "setattr(spi, 'max_speed_hz', 1000000)",
    "setattr(spi, 'max_speed_hz', 1e6)",
    "setattr(SpiDev(), 'max_speed_hz', 1000000)",
    "setattr(SpiDev(), 'mode', 3)",
    "setattr(spi, 'mode', 3)",
    "setattr(spi, 'mode', 4)",
    "setattr(spi, 'lsbfirst', 0)",
    "setattr(spi, 'speed', 1)",
    "setattr(type('Own', (SpiDev,), {})(), 'speed', 1)",
]
TRY_EACH = """
for call in calls:
    spi = SpiDev()
    spi.open_path(path)
    try:
        print(call, repr(eval(call)))
    except Exception:
        print(call, "is refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="spidev is for Linux")
def test_spidev_does_what_the_real_one_does(tmp_path, needs, capsys):
    needs(importlib.util.find_spec("spidev"), "spidev")
    shim, device = tmp_path / "ioctl.so", tmp_path / "spidev0.0"
    compiler = [needs(shutil.which("cc"), "cc"), "-shared", "-fPIC", "-xc", "-", "-o", shim]
    subprocess.run(compiler, input=FAKE_IOCTL, text=True, check=True)
    device.touch()
    given = f"import numpy as np\ncalls, path = {SPI_CALLS!r}, {str(device)!r}\n{TRY_EACH}"
    theirs = subprocess.check_output(
        [sys.executable, "-c", "from spidev import SpiDev\n" + given],
        env={**os.environ, "LD_PRELOAD": str(shim)},
        text=True,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error", HardwareWarning)
        exec(given, {"SpiDev": VirtualBoard("3265b").stand_ins["spidev"]})
    assert capsys.readouterr().out == theirs


def test_what_only_the_stand_ins_accept_warns_at_the_drivers_line_and_works():
    board = VirtualBoard("3265b", "3236a")
    spi, i2c = board.spidev(), board.busio_i2c()
    i2c.try_lock()
    with pytest.warns(HardwareWarning) as caught:
        spi.max_speed_hz = 1e6
        spi.xfer2([0, np.uint8(1)])
        i2c.writeto(0x3C, [0, 1])
    assert [each.filename for each in caught] == [__file__] * 3
    assert [item.data for item in board.items] == [b"\0\1"] * 2


def test_smbus_has_the_real_attributes(needs):
    needs(importlib.util.find_spec("smbus2"), "smbus2")
    import smbus2

    def public(bus):
        return {name: value for name, value in vars(bus).items() if name[0] != "_"}

    bus = VirtualBoard("3240").stand_ins["smbus2"](force=True)
    assert public(bus) == public(smbus2.SMBus(force=True))
    bus.open(1)
    bus.write_byte(0x34, 0)
    assert bus.address == 0x34 and bus.fd is not None
    assert bus.funcs & smbus2.I2cFunc.SMBUS_I2C_BLOCK and not bus.funcs & smbus2.I2cFunc.SMBUS_PEC


def test_circuitpythons_own_keywords(led_board):
    led_board("3240")
    busio, answer = sys.modules["busio"], bytearray(1)
    i2c = busio.I2C("SCL", "SDA", frequency=400_000, timeout=1000)
    i2c.try_lock()
    i2c.writeto(0x34, b"\x6e\x42")
    i2c.writeto_then_readfrom(0x34, out_buffer=b"\x6e", in_buffer=answer)
    assert answer == b"\x42"
    with pytest.raises(LedscopeError, match="spidev"):
        busio.SPI("SCK")


def test_a_driver_made_with_adafruit_register(led_board, needs):
    needs(importlib.util.find_spec("adafruit_register"), "adafruit-circuitpython-register")
    board = led_board("3240")
    from adafruit_bus_device.i2c_device import I2CDevice
    from adafruit_register.i2c_bit import RWBit
    from adafruit_register.i2c_struct import UnaryStruct
    from adafruit_register.register_accessor import I2CRegisterAccessor

    class Driver:
        i2c_device = I2CDevice(board.busio_i2c(), 0x34)
        awake, current = RWBit(0x00, 0), UnaryStruct(0x6E, "B")

    driver = Driver()
    driver.awake, driver.current = True, 0x80
    assert (driver.awake, driver.current, board.device().live[0x6E]) == (True, 0x80, 0x80)
    assert I2CRegisterAccessor(driver.i2c_device).i2c_device is driver.i2c_device
