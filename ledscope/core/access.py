"""Decodes the bytes of transfers into register accesses.

This is the one place that follows a chip's SPI command, register pointer, page and lock. The
emulator has a decoder for each chip, and detection one for each part that it weighs.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from ledscope.core.chip import Block, Chip
from ledscope.core.keys import PAGE_SIZE
from ledscope.core.placement import fits_page
from ledscope.core.registers import PAGE_INFERRED, PAGE_UNCONFIRMED, Assumption

# What the next byte of a transfer is
COMMAND, ADDRESS, DATA, IGNORED = "command", "address", "data", "ignored"

# What becomes of written bytes. IGNORED is a reset without its key.
STORED, UPDATE, RESET, PAGING, LOCKED_OUT = "stored", "update", "reset", "paging", "locked out"

MIN_READS_IN_DUMP = 3  # up the map in a row; fewer may be a look at two status registers


if TYPE_CHECKING:
    # Bytes written to consecutive registers, all with the same effect. It is a plain tuple for
    # speed: the effect, address, key and values; whether the next byte would begin another access;
    # and whether these bytes narrowed the pages that a late capture can be on.
    Access = tuple[str, int, int, bytes, bool, bool]
    # What an access from one address reaches: its key, the most bytes that it can have, and the
    # register's block if that acts rather than holds a value.
    Target = tuple[int, int, Block | None]


class PageState:
    """Which page is selected, how surely, and whether the page register is locked."""

    def __init__(self, chip: Chip, powered_on: bool = False, stated: int | None = None) -> None:
        self.chip = chip
        is_at_default = stated is None and powered_on
        self._turn_to(chip.pages.at_power_on if is_at_default and chip.pages else stated)
        self.assumption: Assumption | None = None  # why `page` is only presumed
        self.has_lock = any(block.role == "lock" for block in chip.blocks)
        self.locked: bool | None = self.has_lock if powered_on or not self.has_lock else None
        self.selects = 0  # that took effect
        self.is_inferred = False  # the page is unknown, or presumed only from what is written
        self.unplaced: dict[int, int] = {}  # the values written while it was unknown, by address
        self._possible_pages: set[int] = set()
        if chip.pages and self.page is None:
            self.forget()

    def _turn_to(self, page: int | None) -> None:
        self.page, self.targets = page, _targets(self.chip, page)

    def forget(self) -> None:
        """Any page may now be selected."""
        self._turn_to(None)
        self.assumption, self.is_inferred = None, True
        self._possible_pages, self.unplaced = set(self.chip.page_numbers), {}

    def choose(self, page: int, assumption: Assumption | None = None) -> None:
        self.selects += 1
        if self.chip.pages and page in self.chip.pages.names:
            self._turn_to(page)
            self.assumption, self.is_inferred = assumption, False
        else:  # no datasheet says where writes go now, so no page is presumed either
            self.forget()
            self._possible_pages = set()

    def select(self, page: int) -> bool:
        """Take a write to the page register. Returns whether the lock let it through."""
        locked, self.locked = self.locked, self.has_lock
        if not locked:  # if that is not known, the unlock may have come just before the capture
            self.choose(page, None if locked is False else PAGE_UNCONFIRMED)
        return not locked

    def reset(self) -> None:
        """The chip was reset. Unless its datasheet says that the page stays, that is presumed."""
        self.locked = self.has_lock
        if self.chip.pages and not self.chip.pages.kept_by_reset and self.page is not None:
            self.assumption = self.assumption or PAGE_UNCONFIRMED

    def presume(self, assumption: Assumption) -> None:
        """Traffic may have been missed, so the page is now presumed and the lock unknown."""
        self.locked = None if self.has_lock else False
        if self.page is not None and not self.is_inferred:
            self.assumption = assumption._replace(signal=PAGE_INFERRED.signal)

    def infer(self, address: int, values: bytes) -> bool:
        """Presume the page if it is the only one that all writes since it became unknown fit.

        Returns whether that changed `page`.
        """
        before = self.page
        possible = {p for p in self._possible_pages if fits_page(self.chip, p, address, values)}
        self._possible_pages = possible
        if len(possible) == 1:
            self._turn_to(min(possible))
            self.assumption = PAGE_INFERRED
        else:
            self._turn_to(None)
            self.assumption = None
            self.unplaced.update(enumerate(values, address))
        return self.page != before


class AccessDecoder:
    """For each transfer call `begin`, `take_header` until `phase` is DATA, then `write` or `read`.

    The bytes may come in pieces of any size.
    """

    def __init__(self, chip: Chip, paging: PageState, infers_page: bool = True) -> None:
        self.chip, self.paging = chip, paging
        self.pointer: int | None = None  # the address of the next data byte
        self.start_key: int | None = None  # where the data of the latest transfer began
        self.phase = IGNORED
        self.reading = False
        self.is_dump = False  # the latest read is one of a sweep over the registers
        self._infers_page = infers_page
        self._command = chip.pages.command if chip.pages else None
        self._first_phase = ADDRESS if self._command is None else COMMAND
        self._read_bit = chip.read_flag if self._command is None else 0  # of the register address
        self._reads_in_sweep = 0
        self._last_read = -1

    def begin(self, reading: bool) -> None:
        """Start a transfer. `reading` is an I2C read; on SPI the header will say."""
        if not reading:
            self.reading, self.phase = False, self._first_phase
        elif self.reading and self.pointer is not None:
            self.phase = DATA  # with no new register address, reads of a byte each are one burst
        else:
            self.reading, self.phase, pointer = True, DATA, self.pointer
            self.start_key = (
                None if pointer is None else self.chip.key_of(self.paging.page, pointer)
            )
            self._follow_sweep()

    def take_header(self, data: bytes) -> int:
        """Take the SPI command and the register address from `data`. Returns how many bytes.

        After a command that is not this chip's, `phase` is IGNORED.
        """
        taken = 0
        if self.phase == COMMAND:
            flag = self.chip.read_flag
            if data and data[0] & ~flag & 0xF0 != self._command:
                self.phase = IGNORED
            if not data or self.phase == IGNORED:
                return 0
            self.paging.choose(data[0] & 0x0F)
            self.reading, self.phase, taken = bool(data[0] & flag), ADDRESS, 1
        if self.phase != ADDRESS or taken == len(data):
            return taken
        address = data[taken]
        if address & self._read_bit:
            self.reading, address = True, address & ~self._read_bit
        self.phase, self.pointer = DATA, address
        self.start_key = self.paging.targets[address][0]
        if self.reading:
            self._follow_sweep()
        return taken + 1

    def _follow_sweep(self) -> None:
        """A read begins, which may be one of a sweep over the registers."""
        key = self.start_key
        if key is not None:
            skips_a_hole = self._reads_in_sweep >= MIN_READS_IN_DUMP and key > self._last_read
            carries_on = key == self._last_read + 1 or skips_a_hole
            self._reads_in_sweep = self._reads_in_sweep + 1 if carries_on else 1
            self.is_dump = self._reads_in_sweep >= MIN_READS_IN_DUMP

    def read(self, count: int) -> None:
        """Move the pointer past bytes that the chip returned."""
        if self.pointer is not None:
            self._last_read = self.chip.key_of(self.paging.page, self.pointer) + count - 1
            self.pointer += count

    def write(self, data: bytes) -> Access:
        """The first access in these written bytes. The pointer, page and lock move on past it.

        Call it again with whatever is left.
        """
        paging, address = self.paging, self.pointer or 0
        new_page = paging.is_inferred and self._infer_page(address, data)
        if address < PAGE_SIZE:
            key, room, action = paging.targets[address]
        else:  # past the end, where any number of bytes is one access
            key, room, action = self.chip.key_of(None, address), len(data) + 1, None
        size, self._reads_in_sweep = len(data), 0
        if size >= room:
            data, end = data[:room], address + room
            wraps = end == PAGE_SIZE and self.chip.pages and self.chip.pages.wraps
            self.pointer = 0 if wraps else end
            effect = STORED if action is None else self._act(action, data[0])
            return effect, address, key, data, True, new_page
        self.pointer = address + size
        return STORED, address, key, data, False, new_page

    def _infer_page(self, address: int, data: bytes) -> bool:
        """Weigh the next access as evidence of the page. Returns whether the page changed."""
        chip, paging = self.chip, self.paging
        if not self._infers_page or address >= PAGE_SIZE or address in chip.registers:
            return False
        changed = paging.infer(address, data[: paging.targets[address][1]])
        self.start_key = chip.key_of(paging.page, (self.start_key or 0) % PAGE_SIZE)
        return changed

    def _act(self, block: Block, value: int) -> str:
        """The effect of a write to a register that holds nothing."""
        if block.role == "update":
            return UPDATE
        if block.role == "lock":
            self.paging.locked = value != block.key
            return PAGING
        if block.role == "select":
            return PAGING if self.paging.select(value) else LOCKED_OUT
        return RESET if block.access != "r" and block.key in (None, value) else IGNORED


@lru_cache(maxsize=512)
def _targets(chip: Chip, page: int | None) -> list[Target]:
    """The target of each address while a page is selected."""
    frame_switches = chip.keys_of([chip.frames.shown] if chip.frames else [])
    targets, room = [], 0
    for address in reversed(range(PAGE_SIZE)):
        key = chip.key_of(page, address)
        register = chip.registers.get(key)
        action = register.block if register and register.block.role != "store" else None
        # An action, the frame switch or a register on every page is an access of its own.
        is_alone = action or key in frame_switches or (chip.pages and key < PAGE_SIZE)
        room = 0 if is_alone else room + 1
        targets.append((key, room or 1, action))
    return targets[::-1]
