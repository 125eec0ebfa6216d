"""Second, simple models of four parts, and drivers for them. They share nothing with ledscope.

A model is the real chip: it knows every register. A driver yields steps, each a list of bytes to
write, or `Read(count)`. A healthy one is `start_up` and then `animation`.
"""

from collections import defaultdict, namedtuple

Read = namedtuple("Read", "count")


class PlainChip:
    """Registers by page and address. `leds` are the indices of the outputs that drivers use."""

    has_lock = True

    def __init__(self):
        self.page, self.unlocked, self.pointer = 0, False, 0
        self.reset()

    def reset(self):
        self.held = defaultdict(int)

    def select(self, page):
        return [[0xFE, 0xC5]] * self.has_lock + [[0xFD, page]]

    def store(self, address, value):
        if address == 0xFE:
            self.unlocked = value == 0xC5
        elif address == 0xFD:
            self.page = value if self.unlocked or not self.has_lock else self.page
            self.unlocked = False
        else:
            self.held[self.page, address] = value

    def fetch(self, address):
        return self.held[self.page, address]

    def take(self, step):
        """Act on a step, and return its line of a bus log."""
        if isinstance(step, Read):
            kind, data = "R", [self.fetch(self.pointer + n) for n in range(step.count)]
            self.pointer += step.count
        else:
            kind, data = "W", step
            for address, value in enumerate(step[1:], step[0]):
                self.store(address, value)
            self.pointer = step[0] + len(step) - 1
        return f"{kind} {bytes([self.address, *data]).hex(' ')}"

    def clumsy_driver(self, random, count):
        """Sets registers in any order, reads some back, and at times forgets the unlock."""
        for _ in range(count):
            page, address, values = random.choice(self.targets)
            if page != self.page or random.random() < 0.3:
                yield from self.select(page)[-1 if random.random() < 0.1 else 0 :]
            if page != self.page:  # the select was ignored
                continue
            if values is None or (self.is_readable and random.random() < 0.2):
                yield from ([address], Read(1))
            elif values is LEVELS:
                yield [address, *random.choices(values, k=random.randint(1, 2))]
            else:
                yield [address, random.choice(values)]


LEVELS = (0x00, 0x01, 0x40, 0x80, 0xFF)  # for two neighbouring registers


def picture(random, count):
    return [random.randrange(1, 256) for _ in range(count)]


def pieces(start, values, size):
    return [[start + at, *values[at : at + size]] for at in range(0, len(values), size)]


class Plain3733(PlainChip):
    name, address, leds, is_readable = "3733", 0x50, (0, 1, 191), False
    targets = (
        *[(1, 0x00, LEVELS), (1, 0xBE, LEVELS), (0, 0x00, LEVELS), (0, 0x16, LEVELS)] * 2,
        *[(3, 0x00, (0, 1, 1)), (3, 0x01, (0x00, 0x80, 0xFF))] * 2,
        (3, 0x11, None),
    )

    def fetch(self, address):
        if (self.page, address) == (3, 0x11):
            self.reset()
        return 0

    def output(self, n):
        """Duty, peak and average."""
        held = self.held
        peak = (held[3, 0] & 1) * (held[0, n // 8] >> n % 8 & 1) * held[3, 1] / 256
        return held[1, n] / 256, peak, held[1, n] / 256 * peak / 12.75

    def start_up(self):
        yield from (*self.select(3), [0x11], Read(1), [0x01, 0x80], [0x00, 0x01])
        yield from (*self.select(0), [0x00, *[0xFF] * 24])

    def animation(self, random):
        for _ in range(3):
            yield from (*self.select(1), *pieces(0, picture(random, 192), 64))


class Plain3741(PlainChip):
    name, address, leds, is_readable = "3741a", 0x30, (0, 1, 350), True
    targets = (
        *[(page, address, LEVELS) for page, address in [(0, 0), (1, 0xA9), (2, 0), (3, 0xA9)]] * 2,
        *[(4, 0x00, (0x00, 0x01, 0x01, 0x31)), (4, 0x01, (0x00, 0x80, 0xFF))] * 2,
        (4, 0x3F, (0xAE, 0xAE, 0x55)),
    )

    def store(self, address, value):
        if (self.page, address) != (4, 0x3F):
            super().store(address, value)
        elif value == 0xAE:
            self.reset()

    def output(self, n):
        held, (page, address) = self.held, (1, 0xAA) if n == 350 else (0, n)
        lines = 9 - (held[4, 0] >> 4)
        peak = (held[4, 0] & 1) * (n // 39 < lines) * held[4, 1] * held[page + 2, address] / 65536
        duty = held[page, address] / 256
        return duty, peak, duty * peak / 10.125 * 9 / lines

    def start_up(self):
        yield from (*self.select(4), [0x3F, 0xAE], *self.select(4), [0x01, 0x80], [0x00, 0x01])
        yield from ([0x01], Read(1))
        for page, count in ((2, 180), (3, 171)):
            yield from (*self.select(page), [0x00, *[0xFF] * count])

    def animation(self, random):
        for page in (0, 1, 0, 1):
            yield from (*self.select(page), *pieces(0, picture(random, (180, 171)[page % 2]), 90))


class Plain3731(PlainChip):
    name, address, leds, is_readable, has_lock = "3731", 0x74, (0, 1, 143), True, False
    targets = (
        *[(frame, address, LEVELS) for frame in (0, 1) for address in (0x00, 0x10, 0x24, 0xB2)],
        *[(0x0B, 0x0A, (0, 1, 1)), (0x0B, 0x01, (0, 1)), (0x0B, 0x05, (0x00, 0x00, 0x20))] * 2,
        *[(0x0B, mode, (0,)) for mode in (0x00, 0x06, 0x09)] * 2,  # no animation
    )

    def reset(self):
        """Frame memory powers up at random."""
        super().reset()
        self.held.update({(f, at): (37 * at + 91 * f) % 251 for f in (0, 1) for at in range(0xB4)})

    def fetch(self, address):
        is_readable = self.page == 0x0B or not self.held[0x0B, 0x0A]
        return super().fetch(address) if is_readable else 0x5A

    def output(self, n):
        held, frame = self.held, self.held[0x0B, 0x01]
        duty = held[0 if held[0x0B, 0x05] & 0x20 else frame, 0x24 + n] / 256
        peak = held[0x0B, 0x0A] * (held[frame, n // 8] >> n % 8 & 1)
        return duty, peak, duty * peak / 10.5

    def start_up(self):
        yield from (*self.select(0x0B), [0x0A, 0x00], [0x00, 0x00, 0x00])
        for frame in (0, 1):
            yield from (*self.select(frame), [0x00, *[0xFF] * 18, *[0x00] * 162])
        yield from (*self.select(0x0B), [0x0A, 0x01])

    def animation(self, random):
        for frame in (1, 0, 1):
            yield from (*self.select(frame), *pieces(0x24, picture(random, 144), 72))
            yield from (*self.select(0x0B), [0x01, frame])


class Plain3240(PlainChip):
    """No pages. PWM waits for 49h, which works only out of shutdown."""

    name, address, leds, is_readable = "3240", 0x34, (0, 1), True
    targets = (
        *[(0, 0x03, LEVELS), (0, 0x05, LEVELS), (0, 0x4B, LEVELS), (0, 0x49, (0,))] * 3,
        *[(0, 0x00, (0x00, 0x01, 0x01, 0x07)), (0, 0x6E, (0x00, 0x80, 0xFF))] * 2,
        (0, 0x78, (0x00, 0x00, 0x20)),
        (0, 0x7F, (0,)),
    )

    def reset(self):
        super().reset()
        self.live = defaultdict(int)

    def select(self, page):
        return []

    def store(self, address, value):
        super().store(address, value)
        if address == 0x7F:
            self.reset()
        elif address == 0x49 and self.held[0, 0] & 1:
            self.live = self.held.copy()

    def output(self, n):
        held, steps = self.held, 65536 if self.held[0, 0] & 6 else 256
        duty = (self.live[0, 3 + 2 * n] + 256 * self.live[0, 4 + 2 * n]) % steps / steps
        duty = 1 if held[0, 0x78] & 0x20 else duty
        peak = (held[0, 0] & 1) * held[0, 0x6E] * held[0, 0x4B + n] / 65536
        return duty, peak, duty * peak

    def start_up(self):
        yield from ([0x7F, 0x00], [0x00, 0x07], [0x6E, 0x80], [0x4B, 0xFF, 0xFF], [0x6E], Read(1))

    def animation(self, random):
        for _ in range(4):
            yield from ([0x03, *picture(random, 4)], [0x49, 0x00], [0x03], Read(2))


PLAIN_CHIPS = [Plain3733, Plain3741, Plain3731, Plain3240]
