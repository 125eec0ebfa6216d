"""How written bytes fall on a register map.

This is the one classifier of writes. It reports every misfit, however harmless; page inference,
detection and the rules each choose which of them to tolerate.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from ledscope.core.chip import EVERY_VALUE, Block, Chip, Register
from ledscope.core.frames import MIN_BLOCK_BYTES, Drawing
from ledscope.core.keys import PAGE_SIZE, PAST_THE_END, UNKNOWN_PAGE, page_start
from ledscope.core.light import Affected

# The kinds of misfit
NO_REGISTER = "no register"  # outside every block
HOLE = "hole"  # no register, but between two registers of one block
READ_ONLY = "read only"
RESERVED_BITS = "reserved bits"
FORBIDDEN_CODE = "forbidden code"
WRONG_KEY = "wrong key"  # not the value that an update, reset or lock register asks for
NO_SUCH_PAGE = "no such page"

MAX_CACHED_SPANS = MAX_CACHED_BYTES = 4096


class Misfit(NamedTuple):
    """A written byte that the map has no place for."""

    kind: str
    key: int
    value: int


class Span:
    """The registers that so many bytes reach from one key on, up to the end of its page.

    Firmware sends the same few bursts again and again, so `span_of` works each out once.
    """

    def __init__(self, chip: Chip, start: int, count: int) -> None:
        self._chip = chip
        keys = range(start, start + min(count, PAGE_SIZE - start % PAGE_SIZE))
        self.writable = [chip.writable[key] for key in keys if key in chip.writable]
        self.slices = _slices(self.writable, start)
        # Each byte that could be a misfit: its offset and key, the values for which it is none, and
        # where there is no register, its kind of misfit.
        self.restricted = [
            (key - start, key, legal, () if key in chip.registers else classify_byte(chip, key, 0))
            for key, legal in ((key, _legal_values(chip, key)) for key in keys)
            if legal != EVERY_VALUE
        ]
        self.updates = {r.block.latched_by for r in self.writable if r.block.latched_by is not None}
        pictures = [register for register in self.writable if register.block.is_picture]
        self.has_settings = len(pictures) < len(self.writable)
        self.drawing = _drawing(chip, keys, self.writable, bool(pictures))
        self.only_pwm = self.writable != [] and all(r.key in chip.pwm_keys for r in self.writable)
        self.affected = _affected_outputs(chip, self, has_holes=len(self.writable) < len(keys))
        self.frame_blocks = [block for block, _, _ in self.slices if block.frame is not None]
        self.is_conditional = any(b.written_while or b.live_when for b, _, _ in self.slices)
        self.is_plain_pwm = self.only_pwm and len(self.writable) == count and not self.restricted
        acts_at_once = not (self.updates or self.is_conditional)
        is_pixel = self.is_plain_pwm and acts_at_once and count < MIN_BLOCK_BYTES
        # If it is a pixel, its keys and the indices of its outputs
        self.pixel_keys = frozenset(keys if is_pixel else ())
        self.pixel_indices = self.affected.indices if is_pixel and self.affected else ()
        role = chip.role_of(start) if count == 1 else None
        self.is_action = role not in (None, "store")
        # The values for which it is a proper update, unlock or page select
        is_routine = role in ("update", "lock", "select")
        self.routine_acts = _legal_values(chip, start) if is_routine else b""
        self.is_on_every_page = chip.pages is not None and start < PAGE_SIZE
        # Some drivers send a frame from the address before its first register.
        block = chip.block_around(start) or chip.block_around(chip.key_after(start, 1))
        self.starts_in_picture = block is not None and block.is_picture

    def classify(self, values: bytes) -> list[Misfit]:
        """The misfits among bytes that are written to this span, in order."""
        misfits = []
        for offset, key, legal, kinds in self.restricted:
            value = values[offset]
            if value not in legal:
                for kind in kinds or classify_byte(self._chip, key, value):
                    misfits.append(tuple.__new__(Misfit, (kind, key, value)))
        return misfits


span_of = lru_cache(maxsize=MAX_CACHED_SPANS)(Span)


def _legal_values(chip: Chip, key: int) -> bytes:
    """Values that are no misfit at a key, so that most bytes need no closer look."""
    register = chip.registers.get(key)
    if register is None or register.block.access == "r":
        return b""
    block = register.block
    if block.role == "store":
        return register.layout.legal_values
    if block.role == "select":
        return bytes(chip.page_numbers)
    return EVERY_VALUE if block.key is None else bytes([block.key])


def _drawing(chip: Chip, keys: range, writable: list[Register], is_picture: bool) -> Drawing | None:
    """What a span adds to a frame. Registers that answer on every page are no part of one."""
    if UNKNOWN_PAGE <= keys.start < PAST_THE_END:
        return Drawing(frozenset(keys), None, False, False)
    stored = frozenset(r.key for r in writable if r.key >= PAGE_SIZE or not chip.pages)
    if not stored:
        return None
    is_live_pwm = not (stored - chip.staged).isdisjoint(chip.pwm_keys)
    return Drawing(stored, writable[0].block.frame, is_picture, is_live_pwm)


def _slices(registers: list[Register], start: int) -> list[tuple[Block, int, slice]]:
    """Each run of consecutive registers in one block: the block, first key, and bytes."""
    slices = []
    for _, group in groupby(enumerate(registers), lambda p: (p[1].key - p[0], p[1].block)):
        run = [register for _, register in group]
        slices.append(
            (run[0].block, run[0].key, slice(run[0].key - start, run[-1].key + 1 - start))
        )
    return slices


def _affected_outputs(chip: Chip, span: Span, has_holes: bool) -> Affected | None:
    """The outputs whose light a write can change at once. None if it cannot change any.

    Only a write of nothing but outputs' own data is narrowed down to those outputs.
    """
    if chip.matrix:
        is_own = all(r.output or all(f.outputs for f in r.layout.fields) for r in span.writable)
    else:
        is_own = not has_holes and all(r.output for r in span.writable)
    if not is_own:
        return Affected.of(range(chip.outputs))
    at_once = [r for r in span.writable if r.block.latched_by is None or r.block.live_when]
    indices = [number - 1 for register in at_once for number in register.outputs]
    if not indices:
        return None
    is_one_byte_each = span.only_pwm and len(chip.pwm_signals) == 1
    return Affected.of(indices if is_one_byte_each else sorted(set(indices)))


@lru_cache(maxsize=MAX_CACHED_BYTES)
def classify_byte(chip: Chip, key: int, value: int) -> Sequence[str]:
    """The kinds of misfit that one written byte is. Empty if it fits."""
    register = chip.registers.get(key)
    if register is None:
        return [HOLE if chip.block_around(key) else NO_REGISTER]
    block, layout = register.block, register.layout
    kinds = [READ_ONLY] if block.access == "r" else []
    if block.role == "store":
        if layout.wrong_bits(value):
            kinds.append(RESERVED_BITS)
        if any(field.forbids(value) for field in layout.fields):
            kinds.append(FORBIDDEN_CODE)
    elif block.role == "select":
        if value not in chip.page_numbers:
            kinds.append(NO_SUCH_PAGE)
    elif block.key not in (None, value):
        kinds.append(WRONG_KEY)
    return kinds


def classify(chip: Chip, start: int, values: bytes) -> list[Misfit]:
    """The misfits among bytes written from a key on, in order. It stops at the end of the page."""
    return span_of(chip, start, len(values)).classify(values)


def fits_page(chip: Chip, page: int, address: int, values: bytes) -> bool:
    """Whether a driver might write these bytes from this address on this page.

    Drivers send zeros everywhere and data into holes, but never write a reset that is for reading.
    """
    return all(
        kind in (HOLE, WRONG_KEY) or (not value and chip.role_of(key) in (None, "store"))
        for kind, key, value in classify(chip, page_start(page) + address, values)
    )
