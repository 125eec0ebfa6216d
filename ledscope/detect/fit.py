"""The evidence, for and against, that the traffic at one address is for one chip."""

from __future__ import annotations

from ledscope.core.chip import Block, Chip, Register
from ledscope.core.transfer import READ, Transfer

ALLOWED_MISFITS = (0, 0, 0.34, 0.6)  # as a share of the transfers, by the strength of the signs
USUAL_KEYS = (0x00, 0x01, 0xFF)  # what drivers write where the datasheet wants 00h, or anything
ESTABLISHED = 3  # frames with their update
MOST_ODD_VALUES = 2  # in one register; a third makes it some other part's command port
FILL = 8  # neighbouring outputs with one value are a loop over addresses, gaps included


class Fit:
    """Buggy drivers are what we are here for, so more kinds of sign excuse more misfits."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.transfers = 0
        self.misfits = 0  # transfers that no driver would send, and replies that it could not give
        self.signs: set[str] = set()
        self.frames = 0  # of PWM, each followed by an update
        self.held: dict[int, int] = {}  # the last value written to each address
        self.given: set[int] = set()  # addresses given something other than zero
        self.pictures: list[dict[int, int]] = []  # `held` at the first few updates
        self._staged: set[int | None] = set()  # the update registers that values wait for
        self._replies = self._bad_replies = 0
        self._drawn = False
        self._updates: list[int] = []  # the distinct values written to update registers
        self._odd: dict[int, set[int]] = {}
        self._pointer: int | None = None

    @property
    def strength(self) -> int:
        return min(len(self.signs - {"bare update"}) + (self.frames >= ESTABLISHED), 3)

    @property
    def established(self) -> bool:
        """Beyond what another device's habits could cast doubt on."""
        draws = self.frames >= ESTABLISHED or "whole block" in self.signs
        return draws and self.strength == 3 and self.misfits <= 0.1 * self.transfers

    @property
    def convincing(self) -> bool:
        if not self.strength:
            return bool(self.signs) and not (self.misfits or self._staged or self._replies)
        is_port = any(len(values) > MOST_ODD_VALUES for values in self._odd.values())
        if is_port and self.frames < ESTABLISHED:
            return False
        if self.strength < 2 and 3 * self._replies > self.transfers:  # as with a sensor
            return False
        if self.strength < 3 and 2 * self._bad_replies > self.frames:
            return False
        return self.misfits <= ALLOWED_MISFITS[self.strength] * self.transfers

    def add(self, transfer: Transfer) -> None:
        data, flag = transfer.data, self.chip.read_flag
        if not data:
            return
        if transfer.kind == READ:
            self._count_reply(self.chip.readable and self._reply(data))
        elif data[0] & flag:
            self._pointer = data[0] & ~flag
            self._count_reply(len(data) > 1 and self._reply((transfer.miso or b"")[1:]))
        elif len(data) > 1:
            self._count(self._write(data[0], data[1:]))
        elif self.chip.readable and not flag:
            self._pointer = data[0]
        elif not transfer.partial:
            self._count(False)

    def _count(self, fits: bool) -> None:
        self.transfers += 1
        self.misfits += not fits

    def _count_reply(self, fits: bool) -> None:
        self._count(fits)
        self._replies += 1
        self._bad_replies += not fits

    def _reply(self, values: bytes) -> bool:
        start, self._pointer = self._pointer, None
        if start is None:
            return True
        first = self.chip.registers.get(start)
        if first is None or first.block.access == "w":
            return False
        if set(values) == {0xFF}:  # a line that nothing drives
            return True
        for address, value in enumerate(values, start):
            register = self.chip.writable.get(address)
            if register is not None and not self._could_read(register, value):
                return False
        return True

    def _could_read(self, register: Register, value: int) -> bool:
        held = self.held.get(register.address)
        if held is None or register.block.latch is not None:
            return value in register.layout.clean or value == held
        return not all(
            (value ^ each) & register.layout.stored for each in (held, register.block.default)
        )

    def _write(self, start: int, values: bytes) -> bool:
        registers = self.chip.registers
        self._pointer = end = start + len(values)
        if end > self.chip.last + 1:
            return False
        fits = start in registers and (
            not values[-1] or self.chip.block_around(end - 1) is not None
        )
        for address, value in enumerate(values, start):
            self.held[address] = value
            if value:
                self.given.add(address)
            if address in registers and not self._takes(registers[address], value):
                self._odd.setdefault(address, set()).add(value)
                fits = False
        if fits or start not in registers:  # a burst that begins in a gap may be a relative's
            self._note_signs(start, values)
        return fits

    def _takes(self, register: Register, value: int) -> bool:
        block, layout = register.block, register.layout
        if block.role != "store":
            return block.role == "update" or block.key in (None, value)
        all_flags = value == 0xFF and all(field.bits == 1 for field in layout.fields)
        return value in layout.clean or all_flags

    def _note_signs(self, start: int, values: bytes) -> None:
        chip, end = self.chip, start + len(values)
        for block in chip.blocks:
            if block.last < start or end <= block.first:
                continue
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
        if len(values) == 1 and self._wakes(start, values[0]):
            self.signs.add("wake")

    def _wakes(self, address: int, value: int) -> bool:
        for term in self.chip.peak[:1]:
            place = self.chip.places[term.signals[0]][0]
            if place.address == address and term.factors[place.field.code(value)]:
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
            if len(self.pictures) < FILL and self.held not in self.pictures:
                self.pictures.append(dict(self.held))
        elif alone:
            self.signs.add("bare update")
