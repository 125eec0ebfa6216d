"""What a chip's registers hold, and how surely.

A value is known, presumed (it has an Assumption) or unknown (it is None). Everything else reaches
register values through this module, so that a value never travels without its certainty.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from copy import copy
from operator import eq, itemgetter
from typing import NamedTuple

from ledscope.core.chip import Block, Chip, Location, Register
from ledscope.core.keys import PAGE_SIZE

# The causes of an Assumption
GATE_UNSEEN = "gate"  # whether the value became live hung on a signal that was not known
STAGED_READ = "read"  # it was read from a staged register, which may show either of its values
SILENCE = "silence"  # the chip has since stopped answering for a while
SEEN_RESET = "reset"  # another register has since read back as its default
CAPTURE_GAP = "gap"  # the capture has since lost traffic


class Assumption(NamedTuple):
    """Why a value is only presumed."""

    cause: str
    time: float | None = None
    seconds: float | None = None  # how long a silence lasted
    signal: str = ""  # what is presumed, if it is not the value itself


# The page is the only one that the writes fit.
PAGE_INFERRED = Assumption("inferred page", signal="page")
# The page was selected, but the lock was not seen open, or a reset has come since.
PAGE_UNCONFIRMED = Assumption("unconfirmed page", signal="page")
# A write on an unknown page may have reached the register.
UNPLACED_WRITE = Assumption("unplaced write")


class Reading(NamedTuple):
    """A signal's code for one output, and the names of what that code presumes."""

    code: int | None
    presumed: tuple[str, ...] = ()
    is_random: bool = False  # it has not been written since it powered up at random


class Registers:
    """`written` is what each register was last given, and `live` what it acts on, both by key.

    The two differ while a value is staged.
    """

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.locations = chip.locations  # those of the frame shown
        self.frame: int | None = None  # the frame page that is shown, once that has been seen
        self.written: list[int | None] = [None] * chip.key_count
        self.live: list[int | None] = [None] * chip.key_count
        self.is_from_power_on = False  # so a register that is unknown has its power-on content
        self.has_assumptions = False  # if False, no value is presumed
        self._written_assumptions: list[Assumption | None] = [None] * chip.key_count
        self._live_assumptions: list[Assumption | None] = [None] * chip.key_count
        # One key more, which is no register's, since itemgetter needs at least one.
        self._all_but_pwm = itemgetter(-1, *sorted(set(chip.writable) - chip.pwm_keys))

    def copy(self) -> Registers:
        other = copy(self)
        other.written, other.live = self.written[:], self.live[:]
        other._written_assumptions = self._written_assumptions[:]
        other._live_assumptions = self._live_assumptions[:]
        return other

    def live_value(self, where: Register | Location) -> int | None:
        return self.live[where.key]

    def live_assumption(self, where: Register | Location) -> Assumption | None:
        return self._live_assumptions[where.key]

    def written_value(self, where: Register | Location) -> int | None:
        return self.written[where.key]

    def written_assumption(self, where: Register | Location) -> Assumption | None:
        return self._written_assumptions[where.key]

    def live_values(self, keys: Iterable[int]) -> Iterator[int | None]:
        return map(self.live.__getitem__, keys)

    def live_assumptions(self, keys: Iterable[int]) -> Iterator[Assumption | None]:
        return map(self._live_assumptions.__getitem__, keys)

    def setup_state(self) -> tuple[object, object]:
        """The live state of all but the PWM values, in a form that can key a cache."""
        assumptions = self._all_but_pwm(self._live_assumptions) if self.has_assumptions else ()
        return self._all_but_pwm(self.live), assumptions

    def reading(self, signal: str, index: int = 0) -> Reading:
        """A signal's live code for one output, or for all if they share the signal."""
        key, field = self.locations[signal][index]
        value, assumption = self.live[key], self._live_assumptions[key]
        if value is None:
            return Reading(None, (), self.is_random(self.chip.registers[key].block))
        return Reading(field.code(value), (assumption.signal or signal,) if assumption else ())

    def is_random(self, block: Block) -> bool:
        """Whether a block's unknown registers hold what they powered up with at random.

        With no datasheet, a default that is missing is only not known.
        """
        return self.is_from_power_on and block.default is None and self.chip.documented

    def code(self, signal: str, index: int = 0) -> int | None:
        """A signal's code, whether it is known or presumed."""
        return self.reading(signal, index).code

    def known_code(self, signal: str, index: int = 0) -> int | None:
        """A signal's code only if it is known, which is all that a finding may rest on."""
        code, presumed, _ = self.reading(signal, index)
        return None if presumed else code

    def waiting(self) -> list[Register]:
        """The registers whose staged value is not the live one."""
        return [
            register
            for block in self.chip.blocks
            if block.latched_by is not None
            for register in block.registers
            if self.written_value(register) not in (None, self._likely_live_value(register))
        ]

    def _likely_live_value(self, register: Register) -> int | None:
        """An unseen setting is likely at its default; an unseen PWM value could be anything."""
        value = self.live_value(register)
        if value is None and register.key not in self.chip.pwm_keys:
            return register.block.default
        return value

    def count_unchanged(self, start: int, values: bytes) -> int:
        """How many of these bytes, from a key on, are what their registers were last given."""
        if len(values) == 1:  # as most are on a full bus
            return 1 if self.written[start] == values[0] else 0
        return sum(map(eq, self.written[start : start + len(values)], values))

    def follow_shown_frame(self) -> bool:
        """Point `locations` at the frame page that is shown, or at the first if that is unseen.

        Returns whether the frame shown has changed.
        """
        frames, before = self.chip.frames, self.frame
        if frames is None:
            return False
        self.frame = self.code(frames.shown)
        shown = self.frame or 0
        pwm_from_first = frames.first_gives_pwm and self.code(frames.first_gives_pwm)
        self.locations = self.chip.locations_in_frame(shown, 0 if pwm_from_first else shown)
        return self.frame != before

    def in_shown_frame(self, registers: list[Register]) -> list[Register]:
        """The same registers, with those of the first frame page moved to the one shown."""
        if not self.frame:
            return registers
        offset, by_key = PAGE_SIZE * self.frame, self.chip.registers
        return [r if r.block.frame is None else by_key[r.key + offset] for r in registers]

    def is_shown(self, block: Block) -> bool:
        """False for a block on a frame page that the outputs do not follow now."""
        if block.frame is None:
            return True
        signal = block.registers[0].layout.fields[0].signal
        return block.first <= self.locations[signal][0].key <= block.last

    def store(
        self,
        start: int,
        values: bytes | list[int | None],
        live: bool,
        assumption: Assumption | None = None,
    ) -> None:
        """Give values to consecutive registers. With `live` they act at once; else they wait."""
        keys = slice(start, start + len(values))
        self.written[keys] = values
        if live:
            self.live[keys] = values
        if assumption or self.has_assumptions:
            self.has_assumptions = True
            self._written_assumptions[keys] = assumptions = [assumption] * len(values)
            if live:
                self._live_assumptions[keys] = assumptions

    def set_live(self, key: int, value: int, assumption: Assumption | None = None) -> None:
        """Set one live value, and leave the staged one."""
        self.live[key], self._live_assumptions[key] = value, assumption
        self.has_assumptions |= assumption is not None

    def latch(self, update: Block) -> None:
        """Make the values that wait for an update register live."""
        for first, end in self.chip.latched[update.first]:
            self.live[first:end] = self.written[first:end]
            if self.has_assumptions:
                self._live_assumptions[first:end] = self._written_assumptions[first:end]

    def latch_uncertainly(self, keys: range, likely: bool, assumption: Assumption) -> None:
        """These values may or may not have become live; take the `likely` outcome.

        A value stays as sure as it was only if both outcomes give the same.
        """
        written, live, assumptions = self.written, self.live, self._live_assumptions
        self.has_assumptions = True
        for key in keys:
            if written[key] == live[key]:
                assumptions[key] = self._written_assumptions[key] or assumptions[key]
                continue
            if likely:
                live[key] = written[key]
            assumptions[key] = None if live[key] is None else assumption

    def presume(self, register: Register, assumption: Assumption) -> bool:
        """One register's known value is now presumed. Returns False if it already was."""
        if self.written_assumption(register):
            return False
        is_live = register.block.latched_by is None
        self.store(register.key, [self.written_value(register)], is_live, assumption)
        return True

    def presume_all(self, assumption: Assumption) -> None:
        """Every value that is not unknown is now presumed."""
        self.has_assumptions = True
        self._live_assumptions[:] = [None if v is None else assumption for v in self.live]
        self._written_assumptions[:] = [None if v is None else assumption for v in self.written]

    def _confirm(self, assumption: Assumption) -> None:
        for assumptions in (self._live_assumptions, self._written_assumptions):
            assumptions[:] = [None if each == assumption else each for each in assumptions]

    def restore_defaults(self) -> None:
        self.forget()
        for key, register in self.chip.registers.items():
            if register.block.role == "store":
                self.written[key] = self.live[key] = register.block.default

    def forget(self) -> None:
        """Every value is now unknown."""
        self.written[:] = self.live[:] = [None] * self.chip.key_count
        self._written_assumptions[:] = self._live_assumptions[:] = [None] * self.chip.key_count
        self.has_assumptions = False

    def is_undriven(self, register: Register, value: int) -> bool:
        """Whether a value read is all ones, reserved bits too, as from a line that floats high."""
        return value == 0xFF and register.layout.reserved > 0 and self.written[register.key] != 0xFF

    def read_back(self, register: Register, value: int, time: float | None) -> list[int]:
        """Take in a value that the chip returned, since evidence beats the model.

        If it contradicts what was known, returns the values that were expected.
        """
        key, mask = register.key, register.layout.stored
        is_staged = key in self.chip.staged
        value &= mask
        is_default = value == (register.block.default or 0) & mask
        written, live = (
            None if v is None else v & mask for v in (self.written[key], self.live[key])
        )
        of_written, of_live = self._written_assumptions[key], self._live_assumptions[key]
        if value in (written, live):
            if of_written and of_written.cause == SILENCE and written == live and not is_default:
                self._confirm(of_written)  # the value would not have survived a loss of power
            elif not is_staged:
                self.store(key, [self.written[key]], live=True)
            return []
        expected = []
        if written is not None and not of_written:
            if live is None or (of_live and of_live.cause != GATE_UNSEEN):
                self.set_live(key, value)  # it is not the staged value, so it is the live one
                return []
            expected = sorted({written, live})
            if is_default:
                self.presume_all(Assumption(SEEN_RESET, time))
        self.store(key, [value], True, Assumption(STAGED_READ, time) if is_staged else None)
        return expected
