"""Which page a chip's traffic reaches, and whether its page register is locked."""

from __future__ import annotations

from ledscope.core.chip import Chip
from ledscope.core.keys import base_of
from ledscope.core.registers import Doubt

PRESUMED = "page"  # the cause of a doubt, and what it presumes
UNPLACED = Doubt("unplaced")  # a write on an unknown page may have reached it


def fits(chip: Chip, page: int, address: int, value: int) -> bool:
    """Whether a driver might write this there. Zeros are sent everywhere."""
    key = base_of(page) + address
    register = chip.registers.get(key)
    if register is None:
        return not value or chip.block_around(key) is not None
    if register.block.role != "store":
        return register.block.access != "r"
    return not value or (key in chip.writable and value in register.layout.clean)


class Paging:
    def __init__(self, chip: Chip, powered_on: bool, stated: int | None) -> None:
        pages = chip.pages
        self.chip = chip
        self.page = pages.at_power_on if pages and powered_on and stated is None else stated
        self.doubt: Doubt | None = None
        self.has_lock = any(block.role == "lock" for block in chip.blocks)
        self.locked: bool | None = self.has_lock if powered_on or not self.has_lock else None
        self.is_inferred = False  # the page is unknown, or presumed only from what is written
        # Since the page became unknown: the pages that the traffic leaves, and what it wrote.
        self._candidates: set[int] = set()
        self.unplaced: dict[int, int] = {}
        if pages and self.page is None:
            self.lose()

    def lose(self) -> None:
        assert self.chip.pages
        self.page, self.doubt, self.is_inferred = None, None, True
        self._candidates, self.unplaced = set(self.chip.pages.names), {}

    def choose(self, page: int, doubt: Doubt | None = None) -> None:
        assert self.chip.pages
        if page in self.chip.pages.names:
            self.page, self.doubt, self.is_inferred = page, doubt, False
        else:  # no datasheet says where writes go now, so no page is presumed either
            self.lose()
            self._candidates = set()

    def select(self, page: int, time: float | None) -> bool:
        """A write to the page register. Returns whether it was let through."""
        locked, self.locked = self.locked, self.has_lock
        if not locked:  # if that is not known, the unlock may have come just before the capture
            self.choose(page, None if locked is False else Doubt(PRESUMED, time, signal=PRESUMED))
        return not locked

    def reset(self, time: float | None) -> None:
        self.locked = self.has_lock
        if self.chip.pages and not self.chip.pages.kept_by_reset and self.page is not None:
            self.doubt = self.doubt or Doubt(PRESUMED, time, signal=PRESUMED)

    def cast_doubt(self, doubt: Doubt) -> None:
        self.locked = None if self.has_lock else False
        if self.page is not None and not self.is_inferred:
            self.doubt = doubt._replace(signal=PRESUMED)

    def narrow(self, start: int, data: bytes) -> None:
        """Presume the page if these bytes, with the earlier ones, leave only one."""
        written = list(enumerate(data, start))
        if self._candidates:
            self._candidates = {
                page for page in self._candidates if all(fits(self.chip, page, *w) for w in written)
            }
        self.page = min(self._candidates) if len(self._candidates) == 1 else None
        self.doubt = None if self.page is None else Doubt(PRESUMED, signal=PRESUMED)
        if self.page is None:
            self.unplaced.update(written)
