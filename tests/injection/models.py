"""A simple model of each part that has a driver's log. It shares nothing with ledscope.

A register is a (page, address) pair, with page 0 on a part that has no pages. Everything that
powers up at random is taken to be 0.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

LOCK, SELECT, KEY = 0xFE, 0xFD, 0xC5


def run(page, first, count, step=1):
    return [(page, first + step * n) for n in range(count)]


@dataclass
class Part:
    """`pwm` and `own` have a register for each output. `own` holds its gate or scaling."""

    pwm: list
    own: list
    masks: list | None = None  # the bits of `own` that count, if not all do
    runs: tuple = (0, 0x00)  # the register whose bit 0 ends shutdown
    current: tuple | None = None  # the global current
    blank: tuple | None = None  # the register whose bit 0 turns everything off
    reset: tuple | None = None
    reset_key: int | None = 0x00  # None for any value
    reset_by_reading: bool = False
    latches: dict = field(default_factory=dict)  # the registers that wait, by their update register
    updates_only_awake: bool = False
    width: int = 1  # bytes of PWM an output
    defaults: dict = field(default_factory=dict)
    pages: tuple = ()
    is_locked: bool = False
    command: int | None = None  # on SPI, what the page is added to
    shown: tuple | None = None  # the register that chooses the frame page shown
    needs_sdb: bool = False  # to take any write
    # The lines and the outputs on each, where D7:D4 of `runs` cut them
    scanned: tuple | None = None
    lit: Callable | None = None  # gives the picture from the live registers, if they work otherwise

    def __post_init__(self):
        self.masks = self.masks or [0xFF] * len(self.own)
        self.spans = {}  # the name of the block that each address lies in, holes included
        for name, registers, width in (("own", self.own, 1), ("pwm", self.pwm, self.width)):
            for page in {page for page, _ in registers}:
                there = [address for each, address in registers if each == page]
                self.spans.update(
                    {(page, at): name for at in range(min(there), max(there) + width)}
                )

        for register in [*self.latches, self.current]:  # they may lie between a block's halves
            self.spans.pop(register, None)

    def block_of(self, page, address):
        """pwm, own, or None for any other register."""
        return self.spans.get((0 if self.shown and page < 8 else page, address))


def narrow(count, pwm, update, own, mask, blank, reset):
    pwms, owns = run(0, pwm, count), run(0, own, count)
    return Part(
        pwms, owns, [mask] * count, blank=(0, blank), reset=(0, reset),
        latches={(0, update): pwms + owns},
    )  # fmt: skip


def wide(channels, width=2):
    return Part(
        [(0, 1 + 2 * n) for n in channels], [(0, 0x4A + n) for n in channels], current=(0, 0x6E),
        reset=(0, 0x7F), latches={(0, 0x49): run(0, 1, 72)}, updates_only_awake=True, width=width,
    )  # fmt: skip


def on_off(slots):
    return {"own": [(0, n // 8) for n in slots], "masks": [1 << n % 8 for n in slots]}


def breathing(columns):
    slots = [16 * row + column for row in range(12) for column in columns]
    return Part(
        [(1, n) for n in slots], **on_off(slots), runs=(3, 0), current=(3, 1), reset=(3, 0x11),
        reset_by_reading=True, pages=(0, 1, 2, 3), is_locked=True,
    )  # fmt: skip


def scaled(pwm, own, function, reset, pages, first=0, **more):
    more = {"is_locked": "command" not in more, **more}
    return Part(
        pwm, own, runs=(function, first), current=(function, first + 1), reset=(function, reset),
        reset_key=0xAE, pages=pages, **more,
    )  # fmt: skip


def like_a_3743(count, **more):
    return scaled(run(0, 1, count), run(1, 1, count), 2, 0x2F, (0, 1, 2), scanned=(11, 18), **more)


def dots(live):
    """A 3730's picture. 00h has the shutdown bit, the matrices and their shape."""
    mode, duty = live[0, 0x00], min(live[0, 0x19], 128)
    firsts = {0: [0x01], 1: [0x0E], 2: [], 3: [0x01, 0x0E]}[mode >> 3 & 3]
    return [
        ((first + column, row), duty, mode, live[0, 0x0D] & 15)
        for first in (firsts if duty and mode < 0x80 else [])
        for column in range(8 + mode % 4)
        for row in range(8 - mode % 4)
        if live[0, first + column] >> row & 1
    ]


def tuned(live):
    """An SNLED27351's picture. Each line has its own current, and 3:14h leaves lines out."""
    return [
        (n, live[1, n], 1, live[4, n // 16])
        for n in range(16 * (12 - live[3, 0x14] % 16) * (live[3, 0x00] & 1))
        if live[1, n] and live[0, n // 8] >> n % 8 & 1 and live[4, n // 16]
    ]


def breathing_groups(live):
    """A 3199's picture. 03h and 04h set the mode and the current."""
    enabled = [live[0, 1 + n // 6] >> (n % 6 + n % 6 // 3) & 1 for n in range(9)]
    return [
        (n, live[0, 7 + n], live[0, 3] & (0x10 << n // 3 | 4), live[0, 4] & 0x70)
        for n in range(9)
        if live[0, 7 + n] and enabled[n] and live[0, 0] & 1
    ]


COLUMNS = run(0, 0x01, 11) + run(0, 0x0E, 11)

PARTS = {
    "3199": Part(
        run(0, 7, 9), run(0, 1, 2), reset=(0, 0xFF), defaults={(0, 1): 0x77, (0, 2): 0x07},
        latches={(0, 0x10): run(0, 1, 2) + run(0, 7, 9)}, lit=breathing_groups,
    ),
    "3730": Part(
        COLUMNS, [], reset=(0, 0xFF), reset_key=None, latches={(0, 0x0C): COLUMNS},
        current=(0, 0x0D), defaults={(0, 0x19): 0x80}, lit=dots,
    ),
    "SNLED27351": Part(
        run(1, 0, 192), run(0, 0, 24) + run(4, 0, 12), pages=(0, 1, 3, 4),
        defaults=dict.fromkeys(run(4, 0, 12), 0xFF), lit=tuned,
    ),
    "3208A": narrow(18, 0x01, 0x13, 0x14, 0x30, 0x26, 0x2F),
    "3209": narrow(18, 0x01, 0x13, 0x14, 0x30, 0x26, 0x2F),
    "3235A": narrow(28, 0x05, 0x25, 0x2A, 0x01, 0x4A, 0x4F),
    "3236A": narrow(36, 0x01, 0x25, 0x26, 0x01, 0x4A, 0x4F),
    "SN3218": Part(
        run(0, 1, 18), [(0, 0x13 + n // 6) for n in range(18)], [1 << n % 6 for n in range(18)],
        reset=(0, 0x17), reset_key=None, latches={(0, 0x16): run(0, 1, 21)},
    ),
    "3237": wide(range(36)),
    "3238": wide(range(36)),  # each sink is taken for an output
    "3239": wide([first + n for first in (2, 8, 14, 18, 24, 30) for n in range(4)]),
    "3240": wide([*range(1, 6), *range(7, 17), *range(19, 29), *range(30, 35)]),
    "3265B": Part(
        run(0, 0x1F, 18), run(0, 2, 18), current=(0, 1), reset=(0, 0x3F), reset_key=0xAE,
        latches={(0, 0x36): run(0, 2, 18), (0, 0x37): run(0, 0x1F, 18)},
        defaults={(0, 1): 0x3F, **dict.fromkeys(run(0, 2, 18), 0xFF)},
    ),
    "3729": scaled(
        run(0, 1, 143), [(0, 0x90 + n % 16) for n in range(143)], 0, 0xCF, (), first=0xA0,
        is_locked=False,
    ),
    "3731": Part(
        run(0, 0x24, 144), **on_off(range(144)), runs=(11, 0x0A), pages=(*range(8), 11),
        shown=(11, 1), needs_sdb=True,
    ),
    "3733": breathing(range(16)),
    "3736": breathing(range(0, 16, 2)),
    "3737": breathing([*range(6), *range(8, 14)]),
    "3741A": scaled(
        run(0, 0, 180) + run(1, 0, 171), run(2, 0, 180) + run(3, 0, 171), 4, 0x3F, (0, 1, 2, 3, 4),
        defaults={(4, 0xFC): 0x60},
    ),
    "3742A": scaled(run(0, 0, 180), run(2, 0, 180), 4, 0x3F, (0, 2, 4), scanned=(9, 30)),
    "3743A": like_a_3743(198),
    "3743B": like_a_3743(198, command=0x50),
    "3745": like_a_3743(144),
    "3746A": scaled(run(0, 1, 72), run(1, 1, 72), 1, 0x8F, (0, 1), first=0x50),
}  # fmt: skip


class Model:
    """One chip, from power-on."""

    def __init__(self, part):
        self.part, self.page, self.unlocked, self.pointer, self.sdb = part, 0, False, 0, 1
        self.staged = {register for each in part.latches.values() for register in each}
        self.reset()

    def reset(self):
        self.held = defaultdict(int, self.part.defaults)
        self.live = self.held.copy()

    def write(self, data):
        """Take the bytes of an I2C write or an SPI transfer."""
        part = self.part
        if part.command is not None:
            if not data or data[0] & 0xF0 != part.command:
                return
            self.page, data = data[0] & 0x0F, data[1:]
        if not data or (part.needs_sdb and not self.sdb):
            return
        self.pointer = data[0]
        for value in data[1:]:
            self.store(self.pointer, value)
            self.pointer += 1

    def store(self, address, value):
        part, register = self.part, (self.page, address)
        if part.is_locked and address == LOCK:
            self.unlocked = value == KEY
        elif part.pages and part.command is None and address == SELECT:
            self.page = value if self.unlocked or not part.is_locked else self.page
            self.unlocked = False
        elif register == part.reset:
            if not part.reset_by_reading and part.reset_key in (None, value):
                self.reset()
        elif register in part.latches:
            if not part.updates_only_awake or (self.live[part.runs] & 1 and self.sdb):
                self.live.update((each, self.held[each]) for each in part.latches[register])
        else:
            self.held[register] = value
            if register not in self.staged:
                self.live[register] = value

    def read(self, count):
        registers = run(self.page, self.pointer, count)
        self.pointer += count
        if self.part.reset_by_reading and self.part.reset in registers:
            self.reset()
        return bytes(self.held[(4, at) if at == 0xFC else (page, at)] for page, at in registers)

    def picture(self):
        """For each output that is lit, its number and all that its brightness depends on."""
        part, live = self.part, self.live
        if part.lit:
            return part.lit(live) if self.sdb else []
        current = live[part.current] if part.current else 1
        if not (self.sdb and live[part.runs] & 1 and current) or live[part.blank] & 1:
            return []
        frame = live[part.shown] & 7 if part.shown else 0
        lines, each = part.scanned or (0, 0)
        scanned = (lines - (live[part.runs] >> 4)) * each if each else len(part.pwm)
        lit = []
        for n, (page, address) in enumerate(part.pwm[: max(scanned, 0)]):
            if duty := live[page + frame, address]:
                own = live[part.own[n][0] + frame, part.own[n][1]]
                if own & part.masks[n]:
                    is_packed = part.masks[0] != part.masks[1]  # its other bits are other outputs'
                    lit.append((n, duty, 1 if is_packed else own, current))
        return lit
