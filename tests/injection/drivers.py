"""Generates healthy drivers' traffic in many styles, from the simple models alone."""

from itertools import groupby
from random import Random

from ledscope.core.transfer import Transfer
from tests.injection.models import KEY, LOCK, PARTS, SELECT

ADDRESSES = {
    "3208A": 0x6C, "3236A": 0x3C, "3240": 0x34, "3265B": None, "SN3218": 0x54, "3731": 0x74,
    "3733": 0x50, "3737": 0x50, "3741A": 0x30, "3743A": 0x20, "3743B": None,
}  # fmt: skip
ENABLED = {"3208A": 0x10, "3236A": 0x01}  # else all of an output's bits
AWAKE = {"3743B": 0x09}  # else 01h
SENDING = ("burst", "chunks", "singles", "any order", "changed", "changed runs", "clear and draw")
PICTURES = ("ramp", "random", "sparse", "fill", "bar")
MIN_UNUSED = 3  # outputs at the end; one or two cannot be told from a slip in the length


class Driver:
    """One driver in a seeded style. Any choice can be fixed by a keyword."""

    def __init__(self, name, seed, **fixed):
        self.name, self.part, self.random = name, PARTS[name], Random(f"{name} {seed}")
        choose, count = self.random.choice, len(self.part.pwm)
        self.used = choose([count, count, self.random.randint(8, count - MIN_UNUSED)])
        # These cannot be told from a cut at Wire's 32-byte buffer, or a slip on a first page.
        self.used -= 2 * (self.used in (31, 178, 179, 211))
        self.sending, self.drawing = choose(SENDING), choose(PICTURES)
        self.chunk = choose([16, 18, 24, 31, 32])
        self.enables_all, self.clears, self.wakes_first, self.caches_page = (
            choose([True, False]) for _ in range(4)
        )
        self.byte_s = choose([9e-6, 22.5e-6, 90e-6])
        self.gap_s = choose([15e-6, 100e-6, 1e-3])
        self.frame_pause_s = choose([0, 0.005, 0.016, 0.1])
        self.is_timed = choose([True, True, True, False])
        self.is_double_buffered = bool(self.part.shown) and choose([True, False])
        vars(self).update(fixed)
        self.items, self.time, self.page, self.held = [], 0.0, None, {}
        self.pictures = Random(f"pictures {seed}")

    def __repr__(self):
        hidden = ("part", "random", "pictures", "items", "held", "time", "page")
        return str({key: value for key, value in vars(self).items() if key not in hidden})

    def send(self, *data):
        address, time = ADDRESSES[self.name], round(self.time, 6) if self.is_timed else None
        self.items.append(Transfer("W" if address else "S", address or 1, bytes(data), time))
        self.time += (len(data) + 1) * self.byte_s + self.gap_s

    def write(self, register, *values):
        (page, address), part = register, self.part
        self.held.update({(page, at): value for at, value in enumerate(values, address)})
        if part.command:
            self.send(part.command | page, address, *values)
            return
        if part.pages and (page != self.page or not self.caches_page):
            if part.is_locked:
                self.send(LOCK, KEY)
            self.send(SELECT, page)
            self.page = page
        self.send(address, *values)

    def write_block(self, values, size):
        """Write values by register, with zeros in the holes, in bursts of up to `size`."""
        for page, group in groupby(sorted(values), lambda register: register[0]):
            addresses = [address for _, address in group]
            data = [values.get((page, at), 0) for at in range(addresses[0], addresses[-1] + 1)]
            for at in range(0, len(data), size):
                self.write((page, addresses[0] + at), *data[at : at + size])

    def update(self):
        for register in self.part.latches:
            self.write(register, 0)

    def start_up(self):
        part = self.part
        if part.reset and not part.reset_by_reading:
            self.write(part.reset, part.reset_key or 0)
            self.page = None
        if self.wakes_first:
            self.write(part.runs, AWAKE.get(self.name, 1))
        if part.current:
            self.write(part.current, 0x20)
        own = dict.fromkeys(part.own, 0)
        for register, mask in list(zip(part.own, part.masks, strict=True))[: self.enabled]:
            own[register] |= ENABLED.get(self.name, mask)
        for frame in range(1 + self.is_double_buffered):
            if self.clears or part.shown:
                self.write_block({(page + frame, at): 0 for page, at in part.pwm}, self.chunk)
            self.write_block({(page + frame, at): v for (page, at), v in own.items()}, self.chunk)
        if not self.wakes_first:
            self.write(part.runs, AWAKE.get(self.name, 1))
        return self

    @property
    def enabled(self):
        return len(self.part.pwm) if self.enables_all else self.used

    def picture(self, number):
        random, used = self.pictures, range(self.used)
        return {
            "ramp": lambda: [(n * (number + 1)) % 256 for n in used],
            "random": lambda: [random.randrange(256) for _ in used],
            "sparse": lambda: [200 * (n == number or random.random() < 0.1) for n in used],
            "fill": lambda: [17 * (number + 1) % 256] * self.used,
            "bar": lambda: [255 * (n < 3 * (number + 1)) for n in used],
        }[self.drawing]()

    def draw(self, number):
        frame = (number + 1) % 2 * self.is_double_buffered
        registers = [(page + frame, address) for page, address in self.part.pwm]
        values = dict(zip(registers, self.picture(number), strict=False))
        changed = {r: value for r, value in values.items() if value != self.held.get(r, 0)}
        if self.sending in ("burst", "chunks"):
            self.write_block(values, 256 if self.sending == "burst" else self.chunk)
        elif self.sending == "changed runs":
            for _, run in groupby(enumerate(sorted(changed)), lambda p: (p[1][0], p[1][1] - p[0])):
                self.write_block({register: changed[register] for _, register in run}, 256)
        else:
            if self.sending == "clear and draw":
                self.write_block(dict.fromkeys(values, 0), self.chunk)
                values = {register: value for register, value in values.items() if value}
            pixels = sorted((changed if self.sending == "changed" else values).items())
            if self.sending == "any order":
                Random(0).shuffle(pixels)
            for register, value in pixels:
                self.write(register, value)
        self.update()
        if self.is_double_buffered:
            self.write(self.part.shown, frame)

    def animate(self, frames):
        for number in range(frames):
            self.time += self.frame_pause_s
            self.draw(number)
        return self
