"""Generated traffic in the order in which public drivers send it, as lines of a bus log."""

from random import Random

from tests.support.foreign import write
from tests.support.matrix import burst

FRAME_PAUSE = 0.016


def singles(address, first, values):
    return [write(address, register, value) for register, value in enumerate(values, first)]


def timed(steps):
    """The lines with the times of a 400 kHz bus. A number among them is a pause."""
    time, lines = 0.0, []
    for step in steps:
        if isinstance(step, float):
            time += step
            continue
        for line in step.split("|"):
            lines.append(f"{time:.6f} {line}")
            time += 22.5e-6 * len(line.split())
    return lines


def qmk_snled_start(address, enabled=(0xFF,) * 24, lines=12, tune=(0xFF,) * 12):
    """QMK's snled27351 and ckled2001 drivers, mono or RGB. They clear only twelve PWM values."""
    settings = [(0x00, 0), (0x13, 0xAA), (0x14, 12 - lines), (0x15, 4), (0x16, 0xC0), (0x1A, 0)]
    yield from (write(address, *pair) for pair in [(0xFD, 3), *settings])
    for page, values in [(0, [0] * 24), (1, [0] * 12), (4, tune), (0, [0xFF] * 24), (3, [1])]:
        yield from [write(address, 0xFD, page), *singles(address, 0, values)]
    yield from [write(address, 0xFD, 0), *singles(address, 0, enabled)]


def qmk_snled_frame(address, pwm, size=16):
    """Versions of the driver send 16, 64 or all 192 values in a write."""
    return [FRAME_PAUSE, write(address, 0xFD, 1), burst(address, 0, pwm, size)]


def qmk_3733_start(address, enabled=(0xFF,) * 24):
    def select(page):
        return [write(address, 0xFE, 0xC5), write(address, 0xFD, page)]

    yield from [*select(0), *singles(address, 0, [0] * 24)]
    yield from [*select(1), *singles(address, 0, [0] * 192)]
    settings = [(0x0F, 0), (0x10, 0), (0x01, 0xFF), (0x00, 1)]
    yield from [*select(3), *(write(address, *pair) for pair in settings), 0.01]
    yield from [*select(0), *singles(address, 0, enabled)]


def qmk_3733_frame(address, pwm):
    return [FRAME_PAUSE, write(address, 0xFE, 0xC5), *qmk_snled_frame(address, pwm)[1:]]


def scroll_phat_start(brightness=None):
    return [write(0x60, 0x00, 0x03), *([write(0x60, 0x19, brightness)] if brightness else [])]


def scroll_phat_frame(columns):
    """The update is a twelfth byte."""
    return [FRAME_PAUSE, write(0x60, 0x01, *columns, 0xFF)]


def micro_dot_start(address):
    return [write(address, *pair) for pair in [(0x00, 0x18), (0x0D, 0x0E), (0x19, 127)]]


def micro_dot_frame(address, first, second):
    return [write(address, 0x01, *first), write(address, 0x0E, *second), write(address, 0x0C, 1)]


def linux_319x(address, changes, milliamps=20):
    """Linux's leds-is31fl319x: its probe, then each (output, brightness) of `changes`.

    When the last LED goes off, it shuts the chip down and sends no update.
    """
    yield from [write(address, 0xFF, 0), write(address, 0x04, (12 - milliamps // 5) % 8 << 4)]
    brightness = dict.fromkeys(range(1, 10), 0)
    for output, value in changes:
        brightness[output] = value
        yield from [0.25, write(address, 0x06 + output, value)]
        first, second, third = (
            sum(bool(brightness[group + n]) << n for n in range(3)) for group in (1, 4, 7)
        )
        if any(brightness.values()):
            pairs = [(0x01, second << 4 | first), (0x02, third), (0x10, 0), (0x00, 1)]
            yield from (write(address, *pair) for pair in pairs)
        else:
            yield write(address, 0x00, 0)


def uhk_3199(address, frames):
    """The Ultimate Hacking Keyboard's key cluster module."""
    yield from [write(address, 0x00, 1), write(address, 0x07, *[0] * 9), write(address, 0x04, 0x30)]
    for pwm in frames:
        yield from [FRAME_PAUSE, write(address, 0x07, *pwm), write(address, 0x10, 0)]


def htr3212(address, changes):
    """Teguh Sobirin's Linux driver: its probe, then each (output, brightness) of `changes`."""
    yield from [write(address, 0x4F, 0), *singles(address, 0x32, [3] * 12)]
    yield from (write(address, *pair) for pair in [(0x00, 1), (0x4B, 1), (0x4A, 0)])
    for output, value in changes:
        yield from [FRAME_PAUSE, write(address, 0x0C + output, value), write(address, 0x25, 0)]


# Whole runs, each with seeded pictures


def _keyboard(r, driver):
    lines = r.choice([12, 12, 9, 6]) if driver == "snled27351" else 12
    fitted = [n < 16 * lines and r.random() < 0.85 for n in range(192)]
    enabled = [sum(fitted[at + bit] << bit for bit in range(8)) for at in range(0, 192, 8)]
    addresses, size = r.choice([[0x74], [0x77], [0x77, 0x74]]), r.choice([16, 64, 192])
    for address in addresses:
        if driver == "snled27351":
            yield from qmk_snled_start(address, enabled, lines, [0xCA, 0xCA, 0x60] * 4)
        else:
            yield from qmk_3733_start(address, enabled)
    is_solid = r.random() < 0.3
    for _ in range(4):
        level = r.randint(1, 255)
        pwm = [(level if is_solid else r.randrange(256)) * each for each in fitted]
        for address in addresses:
            if driver == "snled27351":
                yield from qmk_snled_frame(address, pwm, size)
            else:
                yield from qmk_3733_frame(address, pwm)


def _scroll_phat(r):
    yield from scroll_phat_start(r.choice([None, 2, 20, 128, 255]))
    text = [r.choice([0, r.randrange(32), r.randrange(32)]) for _ in range(15)]
    for offset in range(5):
        yield from scroll_phat_frame(text[offset : offset + 11])
    yield from scroll_phat_frame([0] * 11) * r.randrange(2)


def _micro_dot(r):
    addresses = (0x63, 0x62, 0x61)
    yield from (line for address in addresses for line in micro_dot_start(address))
    for _ in range(4):
        yield FRAME_PAUSE
        for address in addresses:
            first = [*(r.randrange(32) for _ in range(7)), 0]
            second = [*(r.randrange(128) for _ in range(5)), 0, 0, r.choice([0, 0x40])]
            yield from micro_dot_frame(address, first, second)


def _linux_leds(r):
    outputs = r.sample(range(1, 10), r.randint(1, 4))
    changes = [(output, r.choice([255, r.randint(1, 255)])) for output in outputs]
    changes += [(r.choice(outputs), r.choice([0, 255])) for _ in range(6)]
    changes += [(output, 0) for output in outputs] * r.randrange(2)
    return linux_319x(r.randrange(0x64, 0x68), changes, r.choice([5, 20, 40]))


RUNS = {  # by name: the part, and what makes its traffic from a random generator
    "qmk snled27351": ("SNLED27351", lambda r: _keyboard(r, "snled27351")),
    "qmk is31fl3733": ("SNLED27351", lambda r: _keyboard(r, "is31fl3733")),
    "scrollphat": ("3730", _scroll_phat),
    "microdotphat": ("3730", _micro_dot),
    "linux is31fl319x": ("3199", _linux_leds),
    "uhk": ("3199", lambda r: uhk_3199(0x64, [r.randbytes(9) for _ in range(4)])),
}


def run_of(name, seed):
    """The lines of one driver's run."""
    return timed(RUNS[name][1](Random(f"{name} {seed}")))
