"""The evidence, for and against, that the traffic at one address is for one part."""

from __future__ import annotations

from itertools import compress, count

from ledscope.core.access import DATA, AccessDecoder, PageState
from ledscope.core.chip import Block, Chip, Register
from ledscope.core.frames import MIN_BLOCK_BYTES
from ledscope.core.keys import PAGE_SIZE, UNKNOWN_PAGE, page_of, page_start
from ledscope.core.placement import (
    FORBIDDEN_CODE,
    READ_ONLY,
    RESERVED_BITS,
    WRONG_KEY,
    Misfit,
    classify,
    fits_page,
    span_of,
)
from ledscope.core.transfer import READ, Transfer
from ledscope.detect import thresholds as limit

# The kinds of sign of a driver
WAKE_UP = "wake-up"  # a single write that ends software shutdown
RESET = "reset"
WHOLE_BLOCK = "whole block"  # a value for every output, from the first to the last
UPDATE = "update"  # after values that wait for it
BARE_UPDATE = "bare update"  # with no values before it, which adds no strength
PAGED_WRITE = "paged write"  # to a page that was selected, on a part with no lock


class ChipScore:
    """Counts the signs of a driver for one part, and the transfers that no driver would send."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.transfers = 0
        self.misfits = 0  # transfers that no driver would send, and replies that it could not give
        self.signs: set[str] = set()
        self.frames = 0  # of PWM: each followed by an update, or each a whole page
        self.pwm_bursts = 0  # writes of many bytes that begin at a PWM register
        self.selects = 0  # of a page that exists, whether or not it was unlocked
        self.unlocks = 0  # each followed by the choice of a page that exists
        self.pages: set[int] = set()  # selected
        self.values: dict[int, int] = {}  # the last written, by key
        self.nonzero_keys: set[int] = set()  # ever given something other than zero
        self.pictures: list[dict[int, int]] = []  # `values` after each of the first few frames
        self.illegal: dict[int, set[int]] = {}  # values that their registers do not take, by key
        self._paging = PageState(chip)
        self._decoder = AccessDecoder(chip, self._paging, infers_page=False)
        self._expects_reply = False  # the last transfer set the pointer
        self._replies = self._bad_replies = 0
        self._awaited_updates: set[int] = set()  # the update registers that values wait for
        self._has_staged_pwm = False
        self._update_values: list[int] = []  # the different ones written to update registers
        self._doubtful_update: tuple[Block, int, bool] | None = None  # a sweep may go on past it
        self._pass = (0, -1)  # the first key, and the next, of writes that follow on each other
        self._singles_in_pass = 0  # how many of those had one value

    @property
    def strength(self) -> int:
        """How many kinds of sign there are. Unlocks count up to twice, and frames once."""
        signs = len(self.signs - {BARE_UPDATE}) + min(self.unlocks, limit.MIN_UNLOCKS)
        return min(signs + (self.frames >= limit.MIN_FRAMES), limit.MAX_STRENGTH)

    @property
    def is_convincing(self) -> bool:
        """Whether the signs are enough to outweigh the misfits."""
        strength = self.strength
        if self.unlocks >= limit.MIN_UNLOCKS:
            return True
        if not strength:  # bare updates will do only if there is nothing else at all
            return bool(self.signs) and not (self.misfits or self._awaited_updates or self._replies)
        has_port = any(len(each) > limit.MAX_ILLEGAL_VALUES for each in self.illegal.values())
        if has_port and self.frames < limit.MIN_FRAMES:
            return False
        if strength == 1 and self._replies / max(self.transfers, 1) > limit.MAX_READ_SHARE:
            return False
        replies_misfit = self._bad_replies > limit.MAX_BAD_REPLIES_PER_FRAME * self.frames
        if replies_misfit and strength < limit.MAX_STRENGTH:
            return False
        return self.misfits <= limit.MAX_MISFIT_SHARE[strength] * self.transfers

    @property
    def is_established(self) -> bool:
        """Whether the evidence is so strong that a likeness to another device does not count."""
        if self.unlocks >= limit.MIN_UNLOCKS:
            return True
        draws = self.frames >= limit.MIN_FRAMES or WHOLE_BLOCK in self.signs
        is_clean = self.misfits <= limit.MAX_ESTABLISHED_MISFIT_SHARE * self.transfers
        return draws and is_clean and self.strength == limit.MAX_STRENGTH

    @property
    def is_foreign(self) -> bool:
        """Whether so much misfits that the traffic cannot be for this part."""
        return self.misfits > limit.FOREIGN_MISFIT_SHARE * self.transfers

    @property
    def is_worth_mentioning(self) -> bool:
        """Whether a notice may suggest this part. A matrix driver's addresses are very common."""
        if not self.chip.matrix or not (self.chip.pages or self.misfits):
            return self.transfers > 0
        return bool(self.signs or self.unlocks)

    @property
    def awaits_update(self) -> bool:
        """Whether the traffic has staged PWM values that no update followed, and has no reads."""
        return self._has_staged_pwm and not self._replies

    @property
    def is_unlocked(self) -> bool:
        return self._paging.has_lock and self._paging.locked is False

    def add(self, transfer: Transfer) -> None:
        """Weigh a transfer. Bytes that got a NACK count too, since they show what was meant."""
        chip, decoder = self.chip, self._decoder
        if not transfer.data:
            return
        decoder.begin(transfer.kind == READ)
        if transfer.kind == READ:
            self._count_reply(chip.readable and self._reply_fits(transfer.data))
            return
        header_size = decoder.take_header(transfer.data)
        values = transfer.data[header_size:]
        names_page = chip.pages is not None and chip.pages.command is not None
        if decoder.phase != DATA or (names_page and (self._paging.page is None or not values)):
            self._count(False)
            return
        self._expects_reply = True
        if decoder.reading:
            self._count_reply(
                bool(values) and self._reply_fits((transfer.miso or b"")[header_size:])
            )
        elif values:
            self._count(self._add_write(values))
        elif not (transfer.partial or (chip.readable and not chip.read_flag)):
            self._count(False)  # a register address alone is of use only before an I2C read

    def end_pass(self) -> None:
        """No write goes on from the last one, so any update register that it reached was meant."""
        doubtful, self._doubtful_update = self._doubtful_update, None
        if doubtful:
            self._note_update(*doubtful)

    def _count(self, fits: bool) -> None:
        self.transfers += 1
        self.misfits += not fits

    def _count_reply(self, fits: bool) -> None:
        self._count(fits)
        self._replies += 1
        self._bad_replies += not fits

    def _reply_fits(self, values: bytes) -> bool:
        """Whether this part could have answered a read so. In doubt, it could."""
        start = self._decoder.start_key if self._expects_reply else None
        self._expects_reply = False
        if start is None or start >= UNKNOWN_PAGE:
            return True
        first = self.chip.registers.get(start)
        if first is None or first.block.access == "w":
            return False
        if set(values) == {0xFF} or first.block.frame is not None:  # undriven, or of no meaning
            return True
        registers = span_of(self.chip, start, len(values)).writable
        return all(self._could_hold(each, values[each.key - start]) for each in registers)

    def _could_hold(self, register: Register, value: int) -> bool:
        written = self.values.get(register.key)
        if written is None or register.block.latched_by is not None:
            return value in register.layout.legal_values or value == written
        possible = (written, register.block.default or 0)
        return any(not (value ^ each) & register.layout.stored for each in possible)

    def _add_write(self, values: bytes) -> bool:
        """Weigh the data of a write. Returns whether a driver might have sent it."""
        decoder, was_unlocked = self._decoder, self.is_unlocked
        start = decoder.start_key or 0
        rest = values
        while rest:  # the decoder follows the page and the lock
            _, _, _, taken, _, _ = decoder.write(rest)
            rest = rest[len(taken) :]
        if self.chip.role_of(start) in ("lock", "select"):
            return self._add_paging(self.chip.registers[start].block, values, was_unlocked)
        if start >= UNKNOWN_PAGE:
            return self._add_unplaced(start - UNKNOWN_PAGE, values)
        return self._add_placed(start, values)

    def _add_paging(self, block: Block, values: bytes, was_unlocked: bool) -> bool:
        if block.role == "lock":
            return len(values) == 1 and values[0] in (0, block.key)
        exists = values[0] in self.chip.page_numbers
        self.selects += exists
        self.unlocks += exists and was_unlocked
        self.pages.add(values[0])
        return len(values) == 1 and exists

    def _add_unplaced(self, address: int, values: bytes) -> bool:
        """A write before any page select, which is taken for PWM if it fits that page.

        Many drivers choose their page once, long before a capture starts.
        """
        chip = self.chip
        pages = [page for page in chip.page_numbers if fits_page(chip, page, address, values)]
        for block in chip.blocks:
            if block.first in chip.pwm_keys and page_of(block.first) in pages:
                start = page_start(page_of(block.first)) + address
                self._remember(start, values)
                self._extend_pass(start, len(values))
                self._note_pass(start, [block])
                break
        return any(chip.block_around(page_start(page) + address) for page in pages)

    def _add_placed(self, start: int, values: bytes) -> bool:
        chip, end = self.chip, start + len(values)
        if not chip.pages and end > chip.last_key + 1:
            return False
        if start == self._pass[1]:
            self._doubtful_update = None
        self.end_pass()
        self._remember(start, values[: PAGE_SIZE - start % PAGE_SIZE])
        illegal = [each for each in classify(chip, start, values) if self._is_illegal(each)]
        for _, key, value in illegal:
            self.illegal.setdefault(key, set()).add(value)
        fits = not illegal and self._has_plausible_ends(start, values)
        self._extend_pass(start, len(values))
        self.pwm_bursts += start in chip.pwm_keys and len(values) >= MIN_BLOCK_BYTES
        if fits or start not in chip.registers:  # a write from a hole may be a relative's
            self._note_signs(start, values)
        return fits

    def _remember(self, start: int, values: bytes) -> None:
        self.values.update(enumerate(values, start))
        self.nonzero_keys.update(compress(count(start), values))

    def _is_illegal(self, misfit: Misfit) -> bool:
        """Whether a misfit is a value that no driver would give its register.

        Drivers write zeros anywhere, all ones to a register of flags, and anything to an update.
        """
        register = self.chip.registers.get(misfit.key)
        if register is None:
            return False
        if register.block.role != "store":
            return misfit.kind == WRONG_KEY and register.block.role == "reset"
        if not misfit.value:
            return False
        if misfit.kind == READ_ONLY:
            return self.chip.matrix is not None
        sets_all_flags = misfit.value == 0xFF and all(f.bits == 1 for f in register.layout.fields)
        return misfit.kind in (RESERVED_BITS, FORBIDDEN_CODE) and not sets_all_flags

    def _has_plausible_ends(self, start: int, values: bytes) -> bool:
        """Whether a write starts at a register and ends in a block or a zero, or pads a page."""
        chip = self.chip
        is_drawing = start == self._pass[1] or span_of(chip, start, len(values)).starts_in_picture
        if chip.pages and is_drawing:
            return True
        ends_well = not values[-1] or chip.block_around(start + len(values) - 1) is not None
        return start in chip.registers and ends_well

    def _note_signs(self, start: int, values: bytes) -> None:
        chip, end = self.chip, start + len(values)
        blocks = [block for block in chip.blocks if block.first < end and start <= block.last]
        for block in blocks:
            self._note_block(block, start, values)
        if chip.matrix:
            self._note_pass(start, blocks)
        if len(values) == 1 and self._wakes(start, values[0]):
            self.signs.add(WAKE_UP)
        if start >= PAGE_SIZE and not self._paging.has_lock:
            # Another part's first registers fall on the bits for each LED, whatever they hold.
            first = chip.block_around(self._pass[0])
            if first and (first.per_output or not first.is_picture):
                self.signs.add(PAGED_WRITE)

    def _note_block(self, block: Block, start: int, values: bytes) -> None:
        """The signs in one block that a write reaches."""
        last = start + len(values) - 1
        if block.role == "update":
            if last in self.chip.registers:
                self._weigh_update(block, start, values)
        elif block.role == "reset" and len(values) == 1:
            if block.key is not None or values[0] in limit.USUAL_ACTION_VALUES:
                self.signs.add(RESET)
                self.values.clear()
        elif block.latched_by is not None:
            self._awaited_updates.add(block.latched_by)
            self._has_staged_pwm |= block.first in self.chip.pwm_keys
        # How much of a block of on/off bits is a whole picture depends on the matrix's shape.
        is_picture_long = len(values) >= MIN_BLOCK_BYTES and last <= block.last + 1
        is_bitmap = self.chip.is_on_off and block.is_picture and is_picture_long
        if start == block.first and (is_bitmap or (block.per_output and last == block.last)):
            self.signs.add(WHOLE_BLOCK)

    def _weigh_update(self, block: Block, start: int, values: bytes) -> None:
        """Note an update, unless the writes only pass over it on their way through the addresses.

        They do not if they began with the PWM that it latches, or stop at it. For single writes to
        one address after another, only the next write shows whether they stop. Behind a page
        select, the writes are no other device's in any case.
        """
        chip, first, update = self.chip, self._pass[0], block.first
        pwm = [b.first for b in chip.blocks if b.latched_by == update and b.first in chip.pwm_keys]
        ends_frame = any(each == first or start <= each < update for each in pwm)
        is_last = start + len(values) - 1 == update
        arguments = (block, values[update - start], len(values) == 1)
        if chip.pages or ends_frame or (is_last and self._singles_in_pass <= 2):
            self._note_update(*arguments)
        elif is_last:
            self._doubtful_update = arguments

    def _note_update(self, block: Block, value: int, is_alone: bool) -> None:
        is_habit = self._update_values == [value]
        if value not in self._update_values:
            self._update_values.append(value)
        was_awaited = block.first in self._awaited_updates
        self._awaited_updates.discard(block.first)
        is_usual = value == block.key or value in limit.USUAL_ACTION_VALUES
        if not (is_usual or is_habit) or len(self._update_values) > limit.MAX_UPDATE_VALUES:
            return
        if was_awaited:
            self.signs.add(UPDATE)
            if block.first == self.chip.first_pwm.block.latched_by:
                self.frames += self._has_staged_pwm
                self._has_staged_pwm = False
            self._keep_picture()
        elif is_alone:
            self.signs.add(BARE_UPDATE)

    def _extend_pass(self, start: int, length: int) -> None:
        """A write goes on with the pass before it, or else begins one."""
        goes_on = start == self._pass[1]
        self._pass = (self._pass[0] if goes_on else start, start + length)
        self._singles_in_pass = (self._singles_in_pass if goes_on else 0) + (length == 1)

    def _note_pass(self, start: int, blocks: list[Block]) -> None:
        """Count a frame if this write completes a pass over a block, which may come in pieces."""
        first, end = self._pass
        for block in blocks:
            earliest = block.first - 1 if self.chip.pages else block.first
            row_end = (block.last // limit.PADDING_ROW_BYTES + 1) * limit.PADDING_ROW_BYTES
            is_whole = earliest <= first <= block.first and start <= block.last < end <= row_end
            if block.is_numbers and is_whole:
                self.signs.add(WHOLE_BLOCK)
                self.frames += 1
                self._keep_picture()

    def _wakes(self, key: int, value: int) -> bool:
        """Whether a write ends shutdown. A part that runs from power-on needs no such write."""
        gate = self.chip.shutdown_term
        if gate is None:
            return False
        location = self.chip.locations[gate.signals[0]][0]
        opens = location.key == key and bool(gate.factors[location.field.code(value)])
        return opens and not gate.factors[self.chip.default_code(location)]

    def _keep_picture(self) -> None:
        if len(self.pictures) < limit.MAX_KEPT_PICTURES and self.values not in self.pictures:
            self.pictures.append(dict(self.values))
