"""Generated traffic of common devices that are no LED drivers, after their usual drivers."""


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
    digit_driver, radio,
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
