"""Which misfit of a matrix driver's burst, if any, is a fault. Three rules share the answer.

Working firmware sends zeros anywhere, fills holes in the map, and lets a picture run past the end
of its page, in one burst or in many. All that is tolerated.
"""

from __future__ import annotations

from typing import NamedTuple

from ledscope.core.chip import Chip
from ledscope.core.events import Burst
from ledscope.core.keys import PAGE_SIZE, UNKNOWN_PAGE, page_of, page_start
from ledscope.core.placement import (
    HOLE,
    NO_REGISTER,
    READ_ONLY,
    RESERVED_BITS,
    WRONG_KEY,
    fits_page,
)

MAX_SETTINGS_BYTES = 4  # a longer burst is more than anyone sends to set a few functions
MIN_FILL_BYTES = 16  # of one value, which is then a loop over addresses

# The kinds of fault, beside NO_REGISTER, HOLE and READ_ONLY
WRONG_PAGE, OVERRUN = "wrong page", "overrun"
# Misfits that count here only as a sign of a wrong page; the rules about values report them
WRONG_VALUES = (RESERVED_BITS, WRONG_KEY)


class Misplacement(NamedTuple):
    kind: str
    key: int  # of the first byte at fault
    value: int
    pages: tuple[int, ...] = ()  # for WRONG_PAGE, those that the whole burst would fit


def misplacement(burst: Burst) -> Misplacement | None:
    """The fault in where a burst landed, if it has one."""
    chip = burst.device.chip
    if burst.key < PAGE_SIZE and chip.pages:
        return _of_register_on_every_page(burst)
    if burst.key >= UNKNOWN_PAGE:
        if burst.is_drawing or _other_pages_that_fit(chip, burst.key, burst.values[:1]):
            return None
        return Misplacement(NO_REGISTER, burst.key, burst.values[0])
    if burst.device.paging.assumption:
        return None
    is_lone_reset = chip.role_of(burst.key) == "reset" and len(burst.values) == 1
    if is_lone_reset and burst.misfits[0].kind == READ_ONLY:  # even a zero was meant to reset it
        return Misplacement(READ_ONLY, burst.key, burst.values[0])
    fault = _first_fault(chip, burst)
    if fault is None or fault.kind == HOLE:
        return fault
    # An SPI transfer names its own page, so only a long one can show that to be the wrong one.
    names_page = chip.pages is not None and bool(chip.pages.command)
    if not names_page or len(burst.values) > MAX_SETTINGS_BYTES:
        pages = _other_pages_that_fit(chip, burst.key, burst.values)
        if pages:
            return fault._replace(kind=WRONG_PAGE, pages=pages)
    return None if fault.kind in WRONG_VALUES else fault


def _of_register_on_every_page(burst: Burst) -> Misplacement | None:
    for kind, key, value in burst.misfits:
        if kind == READ_ONLY and key == burst.key:
            return Misplacement(READ_ONLY, key, value)
        if kind in (NO_REGISTER, HOLE) and any(burst.values[key - burst.key :]):
            return Misplacement(OVERRUN, key, value)
    return None


def _first_fault(chip: Chip, burst: Burst) -> Misplacement | None:
    """The first misfit that is not tolerated. Data in a hole counts only if nothing else does."""
    values = burst.values
    is_fill = len(values) >= MIN_FILL_BYTES and len(set(values)) == 1
    if is_fill and burst.is_drawing and values[0] == 0xFF:
        return None
    hole, is_long = None, len(values) > MAX_SETTINGS_BYTES
    for kind, key, value in burst.misfits:
        if not value:
            continue
        if kind == HOLE and not is_fill:
            hole = hole or Misplacement(HOLE, key, value)
        elif kind == NO_REGISTER and not burst.is_drawing:
            return Misplacement(NO_REGISTER if key == burst.key else OVERRUN, key, value)
        elif kind == READ_ONLY:
            return Misplacement(READ_ONLY, key, value)
        elif kind in WRONG_VALUES and (chip.registers[key].output or is_long):
            return Misplacement(kind, key, value)
    return hole


def _other_pages_that_fit(chip: Chip, key: int, values: bytes) -> tuple[int, ...]:
    address = key % PAGE_SIZE
    return tuple(
        page
        for page in chip.page_numbers
        if page != page_of(key)
        and (chip.block_around(page_start(page) + address) or not values[0])
        and fits_page(chip, page, address, values)
    )
