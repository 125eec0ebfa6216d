"""Turns the value changes of a VCD into edges."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from ledscope.bus.clocked import Indices
from ledscope.bus.edges import Levels, Ticks
from ledscope.core.errors import LedscopeError
from ledscope.readers.common.digits import MAX_DIGITS, ZERO, Characters, by_length, number
from ledscope.readers.common.text import Block, Text, bad_line, quoted
from ledscope.readers.common.text_waveform import EdgeParser

MAX_TICK = 1 << 61  # leaves room for sums in an int64
# A released line (z) is high by its pull-up. An undefined one (x) is taken as idle, also high.
LEVELS = {**dict.fromkeys("0lL", False), **dict.fromkeys("1hHzZxXuUwW-", True)}
VALUE_LEADS = "bBrRsS"  # of a value whose identifier is the next word
COMMANDS = ("$dumpvars", "$dumpall", "$end", "\x1a")
MAX_KEY_BYTES = 7  # the longest identifier that the fast path takes


def _table(values: dict[str, int]) -> Characters:
    """Return a lookup table by character code, with 0 for characters that are not given."""
    table = np.zeros(256, np.uint8)
    for characters, value in values.items():
        table[list(characters.encode())] = value
    return table


OTHER, TIME, SCALAR, VALUE = range(4)
KINDS = _table({"#": TIME, "".join(LEVELS): SCALAR, VALUE_LEADS: VALUE})
LOW, HIGH = 1, 2
PLAIN_LEVELS = _table({"0": LOW, "1zZ": HIGH})
KEY_MASKS = np.array([(1 << 8 * size) - 1 for size in range(MAX_KEY_BYTES + 1)], np.int64)


class Bit(NamedTuple):
    """One bit of a variable."""

    identifier: str
    place: int  # counted from the right of its value


def _key(identifier: str) -> int:
    """Return an identifier as the number that the fast path compares."""
    return int.from_bytes(identifier.encode(), "little")


class ChangeParser(EdgeParser):
    """Parses what follows the declarations. Bit n of its levels is `bits[n]`."""

    def __init__(
        self,
        text: Text,
        bits: Sequence[Bit],
        declared: Collection[str],
        notice: Callable[[str], None],
    ) -> None:
        super().__init__(len(bits))
        self._text = text
        self._bits, self._declared, self._notice = bits, declared, notice
        self._keys = np.array(
            sorted(
                _key(each)
                for each in declared
                if len(each.encode()) <= MAX_KEY_BYTES and "\0" not in each
            ),
            np.int64,
        )
        self._wanted: dict[str, list[tuple[int, int]]] = {}  # the place and the mask of each
        for position, bit in enumerate(bits):
            self._wanted.setdefault(bit.identifier, []).append((bit.place, 1 << position))
        self._now = (1 << len(bits)) - 1  # the levels so far, at this time
        self._changed = False  # any variable has been given a value
        self._value: str | None = None  # one whose identifier is the next word
        self._in_comment = False
        self._off_since: int | None = None

    def end(self) -> None:
        """Record the last levels, or raise if the text stops inside a value or a comment."""
        if self._value is not None or self._in_comment:
            raise LedscopeError("The VCD ends inside a value or comment. Was it cut short?")
        self._resume()
        self._record_now()

    def parse(self, block: Block) -> None:
        """Apply each word: a time, a value, its identifier, or a command."""
        for line, text in enumerate(block.lines, block.first):
            if self._text.is_prose(line) and not text.startswith(("#", "$", "0", "1")):
                continue
            for word in text.split():
                lead = word[0]
                if self._in_comment:
                    self._in_comment = word != "$end"
                elif self._value is not None:  # the word is its identifier
                    self._set(word, self._value, line)
                    self._value = None
                elif lead == "#":
                    self._advance(word, line)
                elif lead in LEVELS:
                    self._set(word[1:], lead, line)
                elif lead in VALUE_LEADS:
                    self._value = word[1:]
                else:
                    self._command(word, line)

    def _command(self, word: str, line: int) -> None:
        """Apply a word that is neither a time nor a value, such as $dumpoff."""
        command = word.lower()
        if command == "$comment":
            self._in_comment = True
        elif command == "$dumpon":
            self._resume()
        elif command == "$dumpoff":
            self._off_since = self.until if self._off_since is None else self._off_since
        elif command not in COMMANDS:
            raise bad_line(line, f"{quoted(word)} is not a time or a value change.")

    def _resume(self) -> None:
        """Record the gap that $dumpoff made, if one is open."""
        if self._off_since is not None:
            self.lose(self._off_since, self.until, "$dumpoff turned the recording off")
            self._off_since = None

    def _set(self, identifier: str, value: str, line: int) -> None:
        """Apply a variable's new value to the wanted bits."""
        if identifier not in self._declared:
            raise bad_line(line, f"no $var declares the identifier {quoted(identifier)}.")
        if self._off_since is not None:
            return
        self._changed = True
        for place, mask in self._wanted.get(identifier, ()):
            # A short value is filled on the left: with x or z if it begins so, else with 0.
            level = value[-1 - place] if place < len(value) else value[:1].replace("1", "0")
            if level not in LEVELS:
                raise bad_line(line, f"{quoted(level)} is not a logic level.")
            self._now = self._now | mask if LEVELS[level] else self._now & ~mask
            if level in "xX" and self.until:
                self._notice("A line is undefined (x) for a while; it is read as high.")

    def _advance(self, word: str, line: int) -> None:
        """Move on to the time in a word such as #120."""
        digits = word[1:]
        tick = int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 20 else -1
        if not self.until <= tick < MAX_TICK:
            self._record_now()
            raise bad_line(line, f"{quoted(word)} is not a time after #{self.until}.")
        if tick > self.until:
            self._record_now()
            self.until = tick

    def _record_now(self) -> None:
        """Record the levels at the current time, once any variable has a value."""
        if self._changed:
            self.record(self.until, self._now)

    def parse_fast(self, block: Block) -> bool:
        """Take a block of times and values that are plainly 0, 1 or z; decline any other."""
        at_rest = self._value is None and not self._in_comment and self._off_since is None
        if not (self._changed and at_rest and len(self._keys) and block.text.isascii()):
            return False
        data = np.frombuffer(b" " + block.text.encode() + b" " * 8, np.uint8)
        if ((data < 9) | (data - np.uint8(14) < 14)).any():  # no blanks to `split`
            return False
        blank = data <= 32
        bounds = np.flatnonzero(blank[1:] != blank[:-1]) + 1
        starts, ends = bounds[::2], bounds[1::2]
        kinds = _kinds(data[starts])
        if kinds is None:
            return False
        stamps = np.flatnonzero(kinds == TIME)
        times = _times(data, starts[stamps] + 1, ends[stamps], self.until)
        changes = np.flatnonzero(kinds >= SCALAR)
        levels = self._levels(data, starts, ends, changes, kinds[changes] == VALUE)
        if times is None or levels is None:
            return False
        moves_on = np.flatnonzero(times[1:] > times[:-1])
        done = np.cumsum(kinds >= SCALAR, dtype=np.int32)[stamps[moves_on]]
        self.record_all(times[moves_on], levels[done])
        self.until, self._now = int(times[-1]), int(levels[-1])
        return True

    def _levels(
        self, data: Characters, starts: Indices, ends: Indices, changes: Indices, apart: Levels
    ) -> Levels | None:
        """Return the levels before the first change and after each, or None to decline.

        `changes` are the indices of the words that are values. Those marked in `apart` have their
        identifier in the next word.
        """
        named = changes + apart
        name_starts = starts[named] + ~apart
        sizes = ends[named] - name_starts
        if sizes.max(initial=0) > MAX_KEY_BYTES:
            return None
        keys = np.ndarray(len(data) - 7, "<i8", data, strides=(1,))[name_starts] & KEY_MASKS[sizes]
        own = {
            name: np.flatnonzero(keys == _key(name))
            for name in self._wanted
            if len(name.encode()) <= MAX_KEY_BYTES
        }
        if sum(map(len, own.values())) < len(keys) and not np.isin(keys, self._keys).all():
            return None
        flips = np.zeros(len(changes) + 1, self.dtype)
        flips[0] = self._now
        for position, (identifier, place) in enumerate(self._bits):
            at = own.get(identifier, changes[:0])
            words, is_apart = changes[at], apart[at]
            first = starts[words] + is_apart
            wanted = np.where(is_apart, ends[words] - 1, first) - place
            characters = data[np.maximum(wanted, first)]
            characters[(wanted < first) & (characters == ord("1"))] = ZERO
            values = PLAIN_LEVELS[characters]
            if not values.all():
                return None
            moved = np.diff(values == HIGH, prepend=bool(self._now >> position & 1))
            flips[at + 1] |= moved.astype(self.dtype) << self.dtype.type(position)
        levels: Levels = np.bitwise_xor.accumulate(flips)
        return levels


def _kinds(leads: Characters) -> Characters | None:
    """Return each word's kind, or None to decline. An identifier after its value is OTHER."""
    kinds = KINDS[leads]
    is_named = np.zeros(len(kinds) + 1, bool)
    values = np.flatnonzero(kinds == VALUE)
    if len(values):  # in a row of words that look like values, every second is an identifier
        opens = np.diff(values, prepend=-2) > 1
        is_named[values[(values - np.maximum.accumulate(values * opens)) % 2 == 0] + 1] = True
    if is_named[-1] or ((kinds == OTHER) & ~is_named[:-1]).any():
        return None
    kinds[is_named[:-1]] = OTHER
    return kinds


def _times(data: Characters, starts: Indices, ends: Indices, before: int) -> Ticks | None:
    """Return `before` and then the numbers in those spans, or None unless they are in order."""
    lengths = ends - starts
    if len(lengths) and not 0 < lengths.min() <= lengths.max() <= MAX_DIGITS:
        return None
    times = np.full(len(starts) + 1, before, np.int64)
    for which, characters in by_length(data, starts, lengths):
        digits = characters - ZERO
        if digits.max() > 9:
            return None
        times[which + 1] = number(digits, len(which))
    return None if (times[1:] < times[:-1]).any() else times
