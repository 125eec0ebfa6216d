"""What a chip's registers hold, and how surely. Everything else reaches their values through this.

A value is known, presumed (it has a Doubt) or unknown (it is None).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from operator import eq, itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from ledscope.core.chip import Block, Chip, Place, Register
from ledscope.core.keys import PAGE

if TYPE_CHECKING:
    Selection = Callable[[list[Any]], tuple[Any, ...]]

# Why a value is only presumed
GATE = "gate"  # whether it became live hung on a signal that was not known
READ = "read"  # it was read from a staged register, which may show either of its values
SILENCE = "silence"  # the chip has since stopped answering for a while
RESET = "reset"  # another register has since read back as its default
GAP = "gap"  # the capture has since lost traffic


class Doubt(NamedTuple):
    cause: str
    time: float | None = None
    seconds: float | None = None  # how long a silence lasted
    signal: str = ""  # what is presumed, if not the value itself


class Reading(NamedTuple):
    """A signal's code for one output, and the names of what that presumes."""

    code: int | None
    presumed: tuple[str, ...] = ()


def select(addresses: Sequence[int]) -> Selection:
    """Prepares addresses for `Registers.values` to read again and again."""
    if len(addresses) > 1:
        return itemgetter(*addresses)
    return lambda values: tuple(values[address] for address in addresses)


class Registers:
    """`written` is what each register was last given, and `live` what it acts on."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.places = chip.places  # those of the frame shown
        self.frame: int | None = None  # that is shown, on a chip with several, once it is seen
        self.written: list[int | None] = [None] * chip.size
        self.live: list[int | None] = [None] * chip.size
        self.doubting = False  # if not, no value has a doubt
        self._written_doubts: list[Doubt | None] = [None] * chip.size
        self._live_doubts: list[Doubt | None] = [None] * chip.size

    def copy(self) -> Registers:
        other = copy(self)
        other.written, other.live = self.written[:], self.live[:]
        other._written_doubts, other._live_doubts = self._written_doubts[:], self._live_doubts[:]
        return other

    def value(self, where: Register | Place) -> int | None:
        return self.live[where.address]

    def doubt(self, where: Register | Place) -> Doubt | None:
        return self._live_doubts[where.address]

    def given(self, where: Register | Place) -> int | None:
        """The last value written, live or not."""
        return self.written[where.address]

    def given_doubt(self, where: Register | Place) -> Doubt | None:
        return self._written_doubts[where.address]

    def values(self, selection: Selection) -> tuple[int | None, ...]:
        return selection(self.live)

    def doubts(self, selection: Selection) -> tuple[Doubt | None, ...]:
        return selection(self._live_doubts) if self.doubting else ()

    def reading(self, signal: str, index: int = 0) -> Reading:
        """For one output, or for all if they share the signal."""
        place = self.places[signal][index]
        value, doubt = self.live[place.address], self._live_doubts[place.address]
        if value is None:
            return Reading(None)
        return Reading(place.field.code(value), (doubt.signal or signal,) if doubt else ())

    def code(self, signal: str, index: int = 0) -> int | None:
        """Known or presumed."""
        return self.reading(signal, index).code

    def certain(self, signal: str, index: int = 0) -> int | None:
        """The code only if it is known, which is all that a rule may rest on."""
        code, presumed = self.reading(signal, index)
        return None if presumed else code

    def waiting(self) -> list[Register]:
        """The registers whose staged value is not the live one."""
        return [
            register
            for block in self.chip.blocks
            if block.latch is not None
            for register in block.registers
            if self.given(register) not in (None, self._live_or_likely(register))
        ]

    def _live_or_likely(self, register: Register) -> int | None:
        """An unseen setting is likely at its default; an unseen picture could be anything."""
        value = self.value(register)
        is_picture = register.address in self.chip.pwm_addresses
        return register.block.default if value is None and not is_picture else value

    def count_held(self, start: int, data: bytes) -> int:
        """How many of these bytes their registers were last given too."""
        if len(data) == 1:
            return int(self.written[start : start + 1] == [data[0]])
        return sum(map(eq, self.written[start : start + len(data)], data))

    def follow_frames(self) -> int | None:
        """Look at the frame that the registers now choose, or else presume the first."""
        frames = self.chip.frames
        assert frames
        frame = self.frame = self.code(frames.shown)
        from_first = frames.first_gives_pwm and self.code(frames.first_gives_pwm)
        self.places = self.chip.places_showing(frame or 0, 0 if from_first else frame or 0)
        return frame

    def located(self, registers: list[Register]) -> list[Register]:
        """With the first frame's replaced by those of the frame shown."""
        offset, known = PAGE * (self.frame or 0), self.chip.registers
        return (
            [r if r.block.frame is None else known[r.address + offset] for r in registers]
            if offset
            else registers
        )

    def is_shown(self, block: Block) -> bool:
        if block.frame is None:
            return True
        signal = block.registers[0].layout.fields[0].signal
        return block.first <= self.places[signal][0].address <= block.last

    def store_run(self, start: int, data: bytes, live: bool, doubt: Doubt | None) -> None:
        end = start + len(data)
        self.written[start:end] = data
        if live:
            self.live[start:end] = data
        if self.doubting or doubt:
            self.doubting = True
            self._written_doubts[start:end] = doubts = [doubt] * len(data)
            if live:
                self._live_doubts[start:end] = doubts

    def doubt_one(self, register: Register, doubt: Doubt) -> bool:
        """Returns whether it had none."""
        if self.given_doubt(register):
            return False
        self.store(register, self.given(register), register.block.latch is None, doubt)
        return True

    def store(
        self, register: Register, value: int | None, live: bool, doubt: Doubt | None = None
    ) -> None:
        self.written[register.address], self._written_doubts[register.address] = value, doubt
        self.doubting |= doubt is not None
        if live:
            self.reveal(register, value, doubt)

    def reveal(self, register: Register, value: int | None, doubt: Doubt | None = None) -> None:
        """Set the live value, and leave the staged one."""
        self.live[register.address] = value
        self._live_doubts[register.address] = None if value is None else doubt
        self.doubting |= doubt is not None

    def latch(self, update: Block) -> None:
        for first, end in self.chip.latched[update.first]:
            self.live[first:end] = self.written[first:end]
            if self.doubting:
                self._live_doubts[first:end] = self._written_doubts[first:end]

    def perhaps_latch(self, addresses: Sequence[int], likely: bool, doubt: Doubt) -> None:
        """Take the likelier course. A value stays as sure as it was only if both agree on it."""
        written, live, doubts = self.written, self.live, self._live_doubts
        self.doubting = True
        for address in addresses:
            if written[address] == live[address]:
                doubts[address] = self._written_doubts[address] or doubts[address]
                continue
            if likely:
                live[address] = written[address]
            doubts[address] = None if live[address] is None else doubt

    def cast_doubt(self, doubt: Doubt) -> None:
        """What was known is now presumed."""
        self.doubting = True
        for values, doubts in (self.live, self._live_doubts), (self.written, self._written_doubts):
            doubts[:] = [None if value is None else doubt for value in values]

    def settle_doubt(self, doubt: Doubt) -> None:
        for doubts in (self._live_doubts, self._written_doubts):
            doubts[:] = [None if each == doubt else each for each in doubts]

    def restore_defaults(self) -> None:
        self.forget()
        for register in self.chip.registers.values():
            if register.block.role == "store":
                self.store(register, register.block.default, live=True)

    def forget(self) -> None:
        self.written[:] = self.live[:] = [None] * self.chip.size
        self._written_doubts[:] = self._live_doubts[:] = [None] * self.chip.size
        self.doubting = False
