"""The evidence, for and against, that the traffic at one address is for one chip."""

from __future__ import annotations

from ledscope.core.chip import Block, Chip, Register
from ledscope.core.keys import PAGE, UNKNOWN_PAGE, base_of
from ledscope.core.paging import Paging, fits
from ledscope.core.transfer import READ, Transfer

ALLOWED_MISFITS = (0, 0, 0.34, 0.6)  # as a share of the transfers, by the strength of the signs
USUAL_KEYS = (0x00, 0x01, 0xFF)  # what drivers write where the datasheet wants 00h, or anything
ESTABLISHED = 3  # frames
MOST_ODD_VALUES = 2  # in one register; a third makes it some other part's command port
MOST_PICTURES = 8


class Fit:
    """Buggy drivers are what we are here for, so more kinds of sign excuse more misfits."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.transfers = 0
        self.misfits = 0  # transfers that no driver would send, and replies that it could not give
        self.signs: set[str] = set()
        self.frames = 0  # of PWM: each followed by an update, or each a whole page
        self.unlocks = 0  # each followed by the choice of a page that exists
        self.pages: set[int] = set()  # chosen
        self.held: dict[int, int] = {}  # the last value written, by key
        self.given: set[int] = set()  # keys given something other than zero
        self.pictures: list[dict[int, int]] = []  # `held` after the first few frames
        self.odd: dict[int, set[int]] = {}  # values that their registers do not take
        self._staged: set[int | None] = set()  # the update registers that values wait for
        self._replies = self._bad_replies = 0
        self._drawn = False
        self._updates: list[int] = []  # the distinct values written to update registers
        self._pointer: int | None = None
        self._paging = Paging(chip, False, None)
        self._run = (0, -1)  # the first key and the next of writes that follow on each other

    @property
    def strength(self) -> int:
        signs = len(self.signs - {"bare update"}) + min(self.unlocks, 2)
        return min(signs + (self.frames >= ESTABLISHED), 3)

    @property
    def established(self) -> bool:
        """Beyond what another device's habits could cast doubt on."""
        draws = self.frames >= ESTABLISHED or "whole block" in self.signs
        return self.unlocks > 1 or (
            draws and self.strength == 3 and 10 * self.misfits <= self.transfers
        )

    @property
    def has_a_case(self) -> bool:
        """A matrix driver's addresses are everyone's, so it takes a sign of one."""
        return bool(self.signs or self.unlocks) if self.chip.matrix else self.transfers > 0

    @property
    def only_stages(self) -> bool:
        return self._drawn and not self._replies

    @property
    def is_unlocked(self) -> bool:
        return self._paging.has_lock and self._paging.locked is False

    @property
    def convincing(self) -> bool:
        if self.unlocks > 1:
            return True
        if not self.strength:
            return bool(self.signs) and not (self.misfits or self._staged or self._replies)
        is_port = any(len(values) > MOST_ODD_VALUES for values in self.odd.values())
        if is_port and self.frames < ESTABLISHED:
            return False
        if self.strength < 2 and 3 * self._replies > self.transfers:  # as with a sensor
            return False
        if self.strength < 3 and 2 * self._bad_replies > self.frames:
            return False
        return self.misfits <= ALLOWED_MISFITS[self.strength] * self.transfers

    def add(self, transfer: Transfer) -> None:
        data, miso, flag = transfer.data, transfer.miso or b"", self.chip.read_flag
        if not data:
            return
        if transfer.kind == READ:
            self._count_reply(self.chip.readable and self._reply(data))
            return
        reading, start = bool(data[0] & flag), data[0] & ~flag
        if self.chip.pages and self.chip.pages.command is not None:
            if len(data) < 3 or start - self.chip.pages.command not in self.chip.pages.names:
                self._count(False)
                return
            self._paging.choose(start - self.chip.pages.command)
            start, data, miso = data[1], data[1:], miso[1:]
        if reading:
            self._pointer = start
            self._count_reply(len(data) > 1 and self._reply(miso[1:]))
        elif len(data) > 1:
            self._count(self._write(start, data[1:]))
        elif self.chip.readable and not flag:
            self._pointer = start
        elif not transfer.partial:
            self._count(False)

    def _count(self, does_fit: bool) -> None:
        self.transfers += 1
        self.misfits += not does_fit

    def _count_reply(self, does_fit: bool) -> None:
        self._count(does_fit)
        self._replies += 1
        self._bad_replies += not does_fit

    def _reply(self, values: bytes) -> bool:
        pointer, self._pointer = self._pointer, None
        start = UNKNOWN_PAGE if pointer is None else self.chip.key_of(self._paging.page, pointer)
        if start >= UNKNOWN_PAGE:
            return True
        first = self.chip.registers.get(start)
        if first is None or first.block.access == "w":
            return False
        if set(values) == {0xFF} or first.block.frame is not None:  # undriven, or of no meaning
            return True
        stored = [(self.chip.writable.get(key), value) for key, value in enumerate(values, start)]
        return all(self._could_read(register, value) for register, value in stored if register)

    def _could_read(self, register: Register, value: int) -> bool:
        held = self.held.get(register.address)
        if held is None or register.block.latch is not None:
            return value in register.layout.clean or value == held
        return not all(
            (value ^ each) & register.layout.stored for each in (held, register.block.default or 0)
        )

    def _write(self, address: int, values: bytes) -> bool:
        chip = self.chip
        self._pointer = address + len(values)
        start = chip.key_of(self._paging.page, address)
        if chip.role_of(start) in ("lock", "select"):
            return self._page(chip.registers[start].block, values)
        if start >= UNKNOWN_PAGE:
            return self._write_unplaced(address, values)
        block = chip.block_around(start) or chip.block_around(start + 1)
        pads = bool(chip.pages) and (
            start == self._run[1] or (block is not None and block.is_picture)
        )
        end = start + len(values)
        if not chip.pages and end > chip.last + 1:
            return False
        does_fit = pads or (
            start in chip.registers and (not values[-1] or bool(chip.block_around(end - 1)))
        )
        for key, value in enumerate(values[: PAGE - address], start):
            self.held[key] = value
            if value:
                self.given.add(key)
            if key in chip.registers and not self._takes(chip.registers[key], value):
                self.odd.setdefault(key, set()).add(value)
                does_fit = False
        if does_fit or start not in chip.registers:  # one from a gap may be a relative's
            self._note_signs(start, values)
        return does_fit

    def _page(self, block: Block, values: bytes) -> bool:
        paging = self._paging
        if block.role == "lock":
            paging.locked = values[0] != block.key
            return values[0] in (0, block.key) and len(values) == 1
        unlocked = self.is_unlocked
        paging.select(values[0], None)
        exists = self.chip.pages is not None and values[0] in self.chip.pages.names
        self.unlocks += exists and unlocked
        self.pages.add(values[0])
        return exists and len(values) == 1

    def _write_unplaced(self, address: int, values: bytes) -> bool:
        """Many drivers choose their page once, long before a capture starts."""
        chip, written = self.chip, list(enumerate(values[: PAGE - address], address))
        pages = [
            p
            for p in (chip.pages.names if chip.pages else ())
            if all(fits(chip, p, *w) for w in written)
        ]
        for block in chip.blocks:
            if block.first in chip.pwm_addresses and block.first // PAGE - 1 in pages:
                start = block.first - block.first % PAGE + address
                self.held.update(enumerate(values, start))
                self.given.update(key for key, value in enumerate(values, start) if value)
                self._note_pass(start, start + len(values), [block])
                break
        return any(chip.block_around(base_of(page) + address) for page in pages)

    def _takes(self, register: Register, value: int) -> bool:
        block, layout = register.block, register.layout
        if block.role != "store":
            return block.role != "reset" or block.key in (None, value)
        if block.access == "r" and self.chip.matrix:
            return not value
        all_flags = value == 0xFF and all(field.bits == 1 for field in layout.fields)
        return value in layout.clean or all_flags or not value

    def _note_signs(self, start: int, values: bytes) -> None:
        chip, end = self.chip, start + len(values)
        blocks = [block for block in chip.blocks if block.first < end and start <= block.last]
        for block in blocks:
            if block.role == "update":
                if end - 1 == block.first or end - 1 in chip.registers:
                    self._update(block, values[block.first - start], alone=len(values) == 1)
            elif block.role == "reset":
                if len(values) == 1 and (block.key is not None or values[0] in USUAL_KEYS):
                    self.signs.add("reset")
                    self.held.clear()
            elif block.latch is not None:
                self._staged.add(block.latch)
                self._drawn |= block.first in chip.pwm_addresses
            if block.per_output and start == block.first and end - 1 == block.last:
                self.signs.add("whole block")
        if chip.matrix:
            self._note_pass(start, end, blocks)
        if len(values) == 1 and self._wakes(start, values[0]):
            self.signs.add("wake")
        if chip.pages and blocks and not self._paging.has_lock and start >= PAGE:
            self.signs.add("page")

    def _note_pass(self, start: int, end: int, blocks: list[Block]) -> None:
        """A matrix's page is mostly written in pieces."""
        first = self._run[0] if start == self._run[1] else start
        self._run = (first, end)
        for block in blocks:
            starts = block.first - bool(self.chip.pages) <= first <= block.first
            ends = start <= block.last < end <= (block.last | 0x0F) + 1
            if block.is_numbers and starts and ends:
                self.signs.add("whole block")
                self.frames += 1
                self._keep_picture()

    def _wakes(self, key: int, value: int) -> bool:
        for term in self.chip.peak[:1]:
            place = self.chip.places[term.signals[0]][0]
            if place.address == key and term.factors[place.field.code(value)]:
                return True
        return False

    def _update(self, block: Block, value: int, alone: bool) -> None:
        """A driver always writes the same value, whichever it is."""
        repeats = self._updates == [value]
        if value not in self._updates:
            self._updates.append(value)
        usual = value == block.key or value in USUAL_KEYS
        if not (usual or repeats) or len(self._updates) > 2:
            self._staged.discard(block.first)
            return
        if block.first in self._staged:
            self._staged.discard(block.first)
            self.signs.add("update")
            self.frames += self._drawn
            self._drawn = False
            self._keep_picture()
        elif alone:
            self.signs.add("bare update")

    def _keep_picture(self) -> None:
        if len(self.pictures) < MOST_PICTURES and self.held not in self.pictures:
            self.pictures.append(dict(self.held))
