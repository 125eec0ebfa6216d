"""Traffic that reaches another page than the firmware meant."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Chip
from ledscope.core.events import Ended, Finding, Ignored, Read, Write
from ledscope.core.keys import page_of
from ledscope.rules.placement import WRONG_PAGE, Placement
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import ERROR, NOTE

FEWEST_FRAMES = 3


class PageLocked(Rule):
    """The page register was written with no unlock before it, so the page stays as it was."""

    name, level = "page-locked", ERROR
    fix = "Write the key before every page select."

    def locked(self, event: Ignored) -> Iterator[Finding]:
        if self.device.origin == event.update.first:  # not a long burst that passes over it
            lock = next(block for block in self.chip.blocks if block.role == "lock")
            page = self.device.page
            stays = "as it was" if page is None else f"at {naming.pages(self.chip, [page])}"
            message = (
                f"{naming.at(event.update.registers[0])} was written while it was locked, so the "
                f"chip stays {stays}. Write {lock.key:02X}h to {naming.key(lock.first)} before "
                "every page select."
            )
            yield self.found(event.time, message)


class WrongPage(Rule):
    """A write or read does not fit the page selected, but would fit another. Frames that go to
    the scaling page while PWM stays full are a note."""

    name, level = "wrong-page", ERROR
    fix = "Select the page that the message names."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.pages is not None

    def start(self) -> None:
        self._placement = Placement(self.chip)
        self._first: float | None = None

    def ended(self, event: Ended) -> list[Finding] | None:
        fault = None if event.is_plain else self._placement.judge(event)
        if fault is None or fault.kind != WRONG_PAGE:
            return None
        what = f"A write of {naming.counted(len(event.data), 'byte')}"
        return [self._misfit(event.time, what, self.device.origin or 0, list(fault.pages))]

    def read(self, event: Read) -> Iterator[Finding]:
        """A reset by reading does nothing on another page."""
        if event.page is None or self.device.paging.doubt or self.device.dumping:
            return
        block = self.chip.reset_by_reading(event.address)
        if block and block.first != event.key and event.key == self.device.origin:
            yield self._misfit(event.time, "A read", event.key or 0, [page_of(block.first) or 0])

    def _misfit(self, time: float | None, what: str, key: int, pages: list[int]) -> Finding:
        selected = naming.pages(self.chip, [page_of(key) or 0])
        message = (
            f"{what} at {naming.key(key)} does not fit {selected}, which is selected. It would "
            f"fit {naming.pages(self.chip, pages)}: check the page select before it."
        )
        return self.found(time, message, f"{page_of(key)} for {pages}")

    def finish(self, ending: Ending) -> Iterator[Finding]:
        passes, duties = self.device.passes, set(self.device.light.duties)
        others = passes.count - passes.with_pwm
        if others >= FEWEST_FRAMES - 1 and passes.with_pwm <= 1 and duties == {255 / 256}:
            message = (
                "Every PWM value stays at 255 while the other registers are drawn again and "
                "again. That works, if it is meant; else the PWM and scaling pages are swapped."
            )
            yield self.found(ending.start, message, "swapped", NOTE)


class TrimWrite(Rule):
    """A write to a register that may change the chip's current trim for good."""

    name, level = "trim-write", ERROR
    fix = "Write its neighbours one at a time, and leave it at its default."

    def watches(self, address: int) -> bool:
        return address in self.chip.writable and bool(self.chip.writable[address].block.hazard)

    def byte(self, event: Write, address: int, value: int) -> Iterator[Finding]:
        register = self.chip.registers[address]
        if value != register.block.default:
            message = f"{value:02X}h in {naming.at(register)} {register.block.hazard}. {self.fix}"
            yield self.found(event.time, message)
