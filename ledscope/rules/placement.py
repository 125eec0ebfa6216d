"""Where the bytes of one write to a matrix driver fell. Several rules read the answer.

Working firmware fills gaps, and runs past the end of a page, in one burst or in many.
"""

from __future__ import annotations

from typing import NamedTuple

from ledscope.core.chip import Chip
from ledscope.core.events import Ended
from ledscope.core.keys import PAGE, UNKNOWN_PAGE, base_of, page_of
from ledscope.core.paging import fits

LONG = 4  # bytes; more than anyone sends to set a few functions
FILL = 16  # bytes of one value are a loop over addresses

WRONG_PAGE, READ_ONLY, NO_REGISTER, OVERRUN, GAP = "page", "read-only", "none", "overrun", "gap"


class Misplaced(NamedTuple):
    kind: str
    key: int  # of the first byte at fault
    value: int
    pages: tuple[int, ...] = ()  # those that the whole write would fit


class Placement:
    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self._padding_from = -1  # where the last write to outputs' registers stopped

    def judge(self, event: Ended) -> Misplaced | None:
        """Call it for every write that is not plain."""
        origin, data = event.device.origin or 0, event.data
        self._padding_from = event.plain_end if event.plain_end >= 0 else self._padding_from
        if origin < PAGE and self.chip.pages:
            return self._of_a_shared_register(origin, data)
        block = self.chip.block_around(origin) or self.chip.block_around(origin + 1)
        draws = (block is not None and block.is_picture) or origin == self._padding_from
        self._padding_from = origin + len(data) if draws else -1
        if origin >= UNKNOWN_PAGE:
            fits_none = not self._pages_for(origin, data[:1])
            return Misplaced(NO_REGISTER, origin, data[0]) if fits_none and not draws else None
        fault = self._first_fault(origin, data, draws) if not event.device.paging.doubt else None
        # A frame that names its own page is on the wrong one only if it is long enough to tell.
        is_named = bool(self.chip.pages and self.chip.pages.command) and len(data) <= LONG
        pages = (
            self._pages_for(origin, data) if fault and fault.kind != GAP and not is_named else ()
        )
        if fault and pages:
            return fault._replace(kind=WRONG_PAGE, pages=pages)
        return fault if fault and fault.kind != WRONG_PAGE else None

    def _of_a_shared_register(self, origin: int, data: bytearray) -> Misplaced | None:
        if self.chip.registers[origin].block.access == "r":
            return Misplaced(READ_ONLY, origin, data[0])
        for key, value in enumerate(data[: PAGE - origin], origin):
            if key not in self.chip.registers and any(data[key - origin :]):
                return Misplaced(OVERRUN, key, value)
        return None

    def _first_fault(self, origin: int, data: bytearray, draws: bool) -> Misplaced | None:
        is_fill = len(data) >= FILL and len(set(data)) == 1
        gap = None
        for key, value in enumerate(data[: PAGE - origin % PAGE], origin):
            register = self.chip.registers.get(key)
            if not value or (draws and data[0] == 0xFF and is_fill):
                continue
            if register is None and self.chip.block_around(key):
                gap = gap or (None if is_fill else Misplaced(GAP, key, value))
            elif register is None and not draws:
                return Misplaced(NO_REGISTER if key == origin else OVERRUN, key, value)
            elif register and register.block.access == "r":
                return Misplaced(READ_ONLY, key, value)
            elif (
                register
                and register.layout.wrong_bits(value)
                and (register.output or len(data) > LONG)
            ):
                return Misplaced(WRONG_PAGE, key, value)
        return gap

    def _pages_for(self, origin: int, data: bytearray) -> tuple[int, ...]:
        chip, start = self.chip, origin % PAGE
        return tuple(
            page
            for page in sorted(chip.pages.names if chip.pages else ())
            if page != page_of(origin)
            and (chip.block_around(base_of(page) + start) or not data[0])
            and all(fits(chip, page, *pair) for pair in enumerate(data[: PAGE - start], start))
        )
