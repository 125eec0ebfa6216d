"""Generated traffic of common devices that are no LED drivers, after their usual drivers."""

import math


def hexes(values):
    return " ".join(f"{value:02X}" for value in values)


def write(address, *values):
    return f"W {address:02X} {hexes(values)}"


def read(address, pointer, values):
    return f"{write(address, *pointer)}|R {address:02X} {hexes(values)}"


def spi(*values, miso=None):
    return f"S {hexes(values)}" + (f" / {hexes(miso)}" if miso else "")


def bcd(number):
    return number // 10 << 4 | number % 10


def small(r, count):
    """Stored settings are mostly small numbers."""
    return [r.choice([0, 0, 1, 1, 2, 0xFF, r.randrange(256)]) for _ in range(count)]


def eeprom(r):
    address, wide, start = (
        r.choice([0x50, 0x53, 0x54, 0x54, 0x57]),
        r.random() < 0.3,
        r.randrange(24),
    )
    in_order, polls = r.random() < 0.5, r.random() < 0.3
    for step in range(r.randint(4, 30)):
        pointer = [0] * wide + [start + step if in_order else r.randrange(32)]
        if not in_order and r.random() < 0.4:
            yield read(address, pointer, small(r, r.randint(1, 8)))
        else:
            yield write(address, *pointer, *small(r, 1 if in_order else r.choice([1, 1, 2, 8])))
            yield from [f"W {address:02X}!"] * 3 * polls
            yield 0.005


def ssd1306(r):
    address = r.choice([0x3C, 0x3D])
    setup = [
        0xAE,
        0xD5,
        0x80,
        0xA8,
        0x3F,
        0x8D,
        0x14,
        0x20,
        r.randrange(2),
        0x81,
        r.choice([1, 0xCF]),
        0xAF,
    ]
    yield from (write(address, 0, each) for each in setup * (r.random() < 0.6))
    for _ in range(r.randint(1, 4)):
        yield from (write(address, 0, each) for each in (0xB0, r.randrange(2), 0x10))
        yield from (write(address, 0x40, *small(r, r.choice([5, 8, 16]))) for _ in range(8))


def character_lcd(r):
    yield from (write(0x3E, 0, each) for each in (0x38, 0x39, 0x14, 0x0C, 0x01))
    for _ in range(r.randint(1, 5)):
        yield write(0x3E, 0, r.choice([0x01, 0x80, 0xC0]))
        yield from (write(0x3E, 0x40, r.randrange(0x20, 0x7F)) for _ in range(r.randint(1, 9)))


def lcd_backpack(r):
    address = r.choice([0x27, 0x3F])
    for _ in range(r.randint(3, 30)):
        nibble = r.randrange(16) << 4 | 8 | r.randrange(2)
        yield from (write(address, value) for value in (nibble, nibble | 4, nibble))


def clock(r):
    address = r.choice([0x68, 0x6F, 0x6F, 0x51, 0x32])
    fields = [bcd(r.randrange(top)) for top in (3, 60, 24, 7, 28, 12, 99)]
    yield from (write(address, n, value) for n, value in enumerate(fields))
    yield write(address, 0, 0x80 | fields[0])
    for second in range(r.randint(0, 9)):
        yield read(address, [0], [0x80 | bcd(second), *fields[1:]])


def power_chip(r):
    yield read(0x34, [0x03], [0x4A])
    for _ in range(r.randint(3, 20)):
        register = r.choice(
            [0x00, 0x10, 0x12, 0x27, 0x30, 0x40, 0x48, 0x49, 0x49, 0x4A, 0x62, 0x90]
        )
        yield read(0x34, [register], small(r, 1))
        yield write(0x34, register, r.choice([0, 0xFF, r.randrange(256)]))


def fuel_gauge(r):
    yield write(0x36, 0x06, 0x40, 0x00)
    for _ in range(r.randint(2, 20)):
        yield read(0x36, [r.choice([0x02, 0x04, 0x0C])], r.randbytes(2))


def converter(r):
    address = r.choice([0x6C, 0x6E, 0x68])
    for _ in range(r.randint(2, 20)):
        yield read(address, [0x80 | r.randrange(128)], r.randbytes(3))


def port_expander(r):
    address = r.randrange(0x20, 0x28)
    yield from (write(address, n, r.choice([0, 1, 0xFF])) for n in (0, 1, 0x0C, 0x0D))
    for _ in range(r.randint(2, 30)):
        yield r.choice(
            [write(address, 0x14, r.randrange(256)), read(address, [0x12], r.randbytes(2))]
        )


def motion_sensor(r):
    address = r.choice([0x53, 0x68, 0x6A])
    yield from (write(address, register, r.randrange(9)) for register in (0x2D, 0x31, 0x10, 0x6B))
    for _ in range(r.randint(2, 20)):
        yield read(address, [0x32], r.randbytes(6))


def weather_sensor(r):
    address = r.choice([0x76, 0x77])
    yield read(address, [0xD0], [0x60])
    yield read(address, [0x88], r.randbytes(24))
    for _ in range(r.randint(2, 20)):
        yield write(address, 0xF4, 0x25)
        yield read(address, [r.choice([0xF7, 0xFA, 0xFD])], r.randbytes(2))


def segment_display(r):
    address = r.choice([0x70, 0x74, 0x77])
    yield from (write(address, command) for command in (0x21, 0x81, 0xE0 | r.randrange(16)))
    yield from (write(address, 0, *small(r, 16)) for _ in range(r.randint(1, 9)))


def waveform(r):
    """The 12-bit samples of a sine, ramp, triangle, square, staircase, level or noise."""
    points = r.choice([4, 8, 16, 17, 20, 32, 40, 50, 64, 256, 4096])
    top = r.choice([4095, 4096, 3300])
    levels = [r.choice([0, 1024, 2048, 3072, 4095, r.randrange(4096)]) for _ in range(4)]
    shape = r.choice(
        [
            lambda x: top * (1 + math.sin(2 * math.pi * x)) / 2,
            lambda x: top * x,
            lambda x: top * abs(2 * x - 1),
            lambda x: levels[x < 0.5],
            lambda x: levels[int(4 * x)],
            lambda x: levels[0],
            lambda x: r.randrange(4096),
        ]
    )
    return [min(int(shape(n % points / points)), 4095) for n in range(r.randint(2, 300))]


def dac(r):
    """An MCP4725, by its two-byte fast writes or by its command, and perhaps powered down."""
    address, style = r.choice([0x60, 0x60, 0x62, 0x62, r.randrange(0x60, 0x68)]), r.randrange(6)
    samples = waveform(r)
    yield from [f"R {address:02X} C0 80 00 08 00"] * (r.random() < 0.2)
    if style == 0:
        yield from (write(address, 0x40, each >> 4, each << 4 & 0xF0) for each in samples)
    else:  # a write may hold many samples
        data, size = [b for each in samples for b in divmod(each, 256)], 2 if style > 1 else 16
        yield from (write(address, *data[at : at + size]) for at in range(0, len(data), size))
    if r.random() < 0.3:
        yield write(address, *divmod(r.randint(1, 3) << 12 | r.choice([0, samples[-1]]), 256))


def clock_generator(r):
    """An Si5351: a library's start-up and tuning, or a table of all its registers."""
    address = r.choice([0x60, 0x60, 0x61, 0x62])
    if r.random() < 0.3:
        first = r.choice([0, 2, 15])
        table = [0, 0, r.choice([0x18, 0x53]), *[0] * 13, 0x4F, 0x4F, 0x6F, *[0x80] * 5, 0, 0]
        table += small(r, r.choice([67, 207, 230]))
        yield from (write(address, n, value) for n, value in enumerate(table) if n >= first)
        return
    yield from [read(address, [0], [0x11])] * r.randrange(2)
    yield write(address, 3, 0xFF)
    yield from (
        write(address, n, v) for v in (0x80, 0x0C)[: r.randint(1, 2)] for n in range(16, 24)
    )
    yield write(address, 183, 0xD2)
    for _ in range(r.randint(0, 9)):
        for first in (26, 42):
            values, size = [0xFF, 0xFF, 0, *r.randbytes(5)], r.choice([1, 8])
            yield from (write(address, first + n, *values[n : n + size]) for n in range(0, 8, size))
        yield from (write(address, *pair) for pair in [(177, 0xA0), (16, 0x4F), (3, 0)])


def pwm_controller(r):
    """A PCA9685 on a motor shield, perhaps long after its start-up."""
    address, size = r.choice([0x60, 0x60, 0x61, 0x64]), r.choice([1, 4])
    channels = r.sample(range(16), r.randint(1, 6))
    if r.random() < 0.6:
        yield write(address, 0x00, r.choice([0, 0x80]))
        yield read(address, [0], [0])
        pairs = [(0x00, 0x10), (0xFE, 3), (0x00, 0), (0x00, 0xA1)]
        yield from (write(address, *pair) for pair in pairs)
    for _ in range(r.randint(2, 20)):
        for channel in channels:
            off = r.choice([0, 4096, 16 * r.randrange(256), r.randint(150, 600)])
            values = [0, 0, off & 0xFF, off >> 8]
            for n in range(0, 4, size):
                yield write(address, 6 + 4 * channel + n, *values[n : n + size])


def other_led_driver(r):
    """A PCA9633, as behind an LCD's colour backlight, or a TLC59116."""
    address, outputs = r.choice([(0x62, 4), (0x60, 4), (0x60, 16), (0x61, 16), (0x64, 16)])
    yield from (write(address, 0, r.randrange(2)), write(address, 1, r.choice([0, 0x20])))
    yield from (
        write(address, 4 + outputs + n, r.choice([0xAA, 0xFF])) for n in range(outputs // 4)
    )
    for _ in range(r.randint(1, 9)):
        yield from (write(address, 2 + n, *small(r, 1)) for n in range(outputs))


def rgb_driver(r):
    """An IS31FL3194 or IS31FL3193, whose maps are not the IS31FL3199's."""
    address, start_up, pwm, update = r.choice(
        [
            (0x53, [(0x4F, 0xC5), (0x01, 0x01), (0x03, 0x15), (0x02, 0x07)], 0x10, (0x40, 0xC5)),
            (0x68, [(0x2F, 0x00), (0x03, 0x08), (0x1D, 0x07), (0x00, 0x20)], 0x04, (0x07, 0x00)),
        ]
    )
    yield from (write(address, *pair) for pair in start_up)
    for _ in range(r.randint(1, 9)):
        yield from (write(address, pwm, r.randrange(256)), write(address, *update))


def light_sensor(r):
    """A VCNL4040, whose registers are two bytes wide."""
    yield read(0x60, [0x0C], [0x86, 0x01])
    yield from (write(0x60, register, *small(r, 2)) for register in (0x00, 0x03, 0x04))
    yield from (read(0x60, [r.randint(8, 11)], r.randbytes(2)) for _ in range(r.randint(1, 9)))


def multiplexer(r):
    address = r.randrange(0x70, 0x78)
    for _ in range(r.randint(2, 40)):
        yield write(address, r.choice([0, 1 << r.randrange(8), 0xFD, 0xFF]))
        yield from [f"R {address:02X} 00"] * (r.random() < 0.1)


def flash(r):
    for _ in range(r.randint(2, 9)):
        place = [0, r.choice([0, 1, 0x10]), 0]
        yield spi(0x06)
        yield r.choice(
            [spi(0x02, *place, *small(r, 15)), spi(0x20, *place), spi(0x01, 0), spi(0x52, *place)]
        )
        yield spi(0x05, 0, miso=[0, r.choice([0, 3])])


def colour_display(r):
    yield from (spi(0x11), spi(0x36, 0), spi(0x3A, 0x55), spi(0x29))
    for _ in range(r.randint(1, 9)):
        yield from (spi(0x2A, 0, 0, 0, r.randrange(99)), spi(0x2B, 0, 0, 0, r.randrange(99)))
        yield from (spi(0x2C, *small(r, 8)), spi(0x37, 0, r.randrange(2)))


def digit_driver(r):
    yield from (spi(0x0F, 0), spi(0x0B, 7), spi(0x09, 0), spi(0x0C, 1), spi(0x0A, r.randrange(16)))
    yield from (spi(1 + n % 8, r.randrange(256)) for n in range(r.randint(8, 40)))


def radio(r):
    for _ in range(r.randint(3, 20)):
        frame = r.choice(
            [(0x20, 0x0E), (0x25, 76), (0x27, 0x70), (0x37, 0), (0x17, 0xFF), (0xA0, *small(r, 8))]
        )
        yield spi(*frame, miso=[0x0E] + [0] * (len(frame) - 1))


DEVICES = [
    eeprom, ssd1306, character_lcd, lcd_backpack, clock, power_chip, fuel_gauge, converter,
    port_expander, motion_sensor, weather_sensor, segment_display, flash, colour_display,
    digit_driver, radio, dac, clock_generator, pwm_controller, other_led_driver, rgb_driver,
    light_sensor, multiplexer,
]  # fmt: skip


def lines(device, generator):
    """With times. A number from a device is a pause."""
    time = 0.0
    for step in device(generator):
        if isinstance(step, float):
            time += step
            continue
        for line in step.split("|"):
            time += 0.0003
            yield f"{time:.6f} {line}"
