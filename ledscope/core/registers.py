"""What a chip's registers hold. Everything else reaches their values through this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from operator import eq, itemgetter
from typing import TYPE_CHECKING

from ledscope.core.chip import Block, Chip, Place, Register

if TYPE_CHECKING:
    Selection = Callable[[list[int | None]], tuple[int | None, ...]]


def select(addresses: Sequence[int]) -> Selection:
    """Prepares addresses for `Registers.values` to read again and again."""
    if len(addresses) > 1:
        return itemgetter(*addresses)
    return lambda values: tuple(values[address] for address in addresses)


class Registers:
    """`written` is what each register was last given, and `live` what it acts on.

    None is a value that the capture has not shown.
    """

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.written: list[int | None] = [None] * chip.size
        self.live: list[int | None] = [None] * chip.size

    def copy(self) -> Registers:
        other = copy(self)
        other.written, other.live = self.written[:], self.live[:]
        return other

    def value(self, where: Register | Place) -> int | None:
        return self.live[where.address]

    def values(self, selection: Selection) -> tuple[int | None, ...]:
        return selection(self.live)

    def given(self, where: Register | Place) -> int | None:
        """The last value written, live or not."""
        return self.written[where.address]

    def code(self, signal: str, index: int = 0) -> int | None:
        """A signal's live code for one output, or for all if they share it."""
        address, field = self.chip.places[signal][index]
        value = self.live[address]
        return None if value is None else field.code(value)

    def codes(self, signal: str) -> list[int | None]:
        """One for each output."""
        places = self.chip.places[signal]
        if places[0] == places[-1]:
            return [self.code(signal)] * self.chip.outputs
        return [self.code(signal, index) for index in range(len(places))]

    def waiting(self) -> list[Register]:
        """The registers whose staged value is not the live one (or, if unknown, the default)."""
        return [
            register
            for block in self.chip.blocks
            if block.latch is not None
            for register in block.registers
            if self.given(register) not in (None, self._live_or_default(register))
        ]

    def _live_or_default(self, register: Register) -> int:
        value = self.value(register)
        return register.block.default if value is None else value

    def stage(self, start: int, data: bytes) -> None:
        self.written[start : start + len(data)] = data

    def count_held(self, start: int, data: bytes) -> int:
        """How many of these bytes their registers were last given too."""
        return sum(map(eq, self.written[start : start + len(data)], data))

    def store(self, register: Register, value: int | None, live: bool) -> None:
        self.written[register.address] = value
        if live:
            self.live[register.address] = value

    def reveal(self, register: Register, value: int) -> None:
        """Learn the live value, beside a staged one."""
        self.live[register.address] = value

    def latch(self, update: Block) -> None:
        for first, end in self.chip.latched[update.first]:
            self.live[first:end] = self.written[first:end]

    def restore_defaults(self) -> None:
        for register in self.chip.registers.values():
            if register.block.role == "store":
                self.store(register, register.block.default, live=True)

    def forget(self) -> None:
        self.written[:] = self.live[:] = [None] * self.chip.size
