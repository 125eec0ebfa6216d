"""Traffic that reaches another page than the firmware meant."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Chip
from ledscope.core.events import Burst, BusEvent, Finding, Ignored, Read, Write
from ledscope.core.keys import PAGE_SIZE, page_of
from ledscope.rules.misplacement import WRONG_PAGE, misplacement
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import ERROR, NOTE, WARNING

# What bytes can be found guilty of on a page that they were not meant for
OF_MISPLACED_BYTES = frozenset(
    [
        "illegal-value",
        "reserved-bits",
        "reset-key",
        "shifted-frame",
        "short-frame",
        "undefined-register",
        "update-value",
        "write-to-read-only",
        "wrong-page",
    ]
)
MIN_REDRAWS = 2  # of scaling or gates alone, after the one frame that had PWM


class PageLocked(Rule):
    """The page register was written without being unlocked first, so the page did not change."""

    name, level = "page-locked", ERROR
    fix = "Write the unlock value before every page select."
    loses_data = True

    def start(self) -> None:
        self._selects = -1  # the count of those that worked, when one last did not

    def explains(self, finding: Finding) -> bool:
        if finding.rule == "dark-output":
            return not self.device.light.may_be_lit
        return finding.rule in OF_MISPLACED_BYTES and self._selects == self.device.paging.selects

    def on_select_ignored(self, event: Ignored) -> Iterator[Finding]:
        # A long burst that only passes over the register was not meant as a select.
        if self.device.decoder.start_key == event.block.first:
            self._selects = self.device.paging.selects
            lock = next(block for block in self.chip.blocks if block.role == "lock")
            page = self.device.page
            stays = "as it was" if page is None else f"at {naming.pages(self.chip, [page])}"
            message = (
                f"{naming.cite(event.block.registers[0])} was written while it was locked, so the "
                f"chip stays {stays}. Write {lock.key:02X}h to {naming.key(lock.first)} before "
                "every page select."
            )
            yield self.finding(event.time, message)


class WrongPage(Rule):
    """A write or read does not fit the selected page, but would fit another. It is a warning if
    data went to a page that cannot be identified, and the chip never lit. It is a note if frames go
    to the scaling page while every PWM value stays at 255."""

    name, level = "wrong-page", ERROR
    fix = "Select the page that the message names."
    loses_data = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.pages is not None

    def start(self) -> None:
        self._selects = -1  # the count of page selects, when a write last did not fit
        self._unplaced: tuple[float | None, str] | None = None  # the first such write, and why
        self._is_past_start = not self.board.powered_on

    def on_gap(self, event: BusEvent) -> None:
        self._is_past_start = True

    def on_burst(self, event: Burst) -> None:
        """A page that is unknown only because the capture began late is no fault."""
        paging = self.device.paging
        if not paging.is_inferred or event.key < PAGE_SIZE or not any(event.values):
            self.listen(self.on_burst, not self.device.has_lit)
        elif paging.selects and not self.chip.documented:
            self._unplaced = self._unplaced or (event.time, "on a page that no driver of it uses")
        elif not paging.selects and not self._is_past_start:
            why = "before any page was selected, and no datasheet says which is at power-on"
            self._unplaced = self._unplaced or (event.time, why)

    def explains(self, finding: Finding) -> bool:
        return finding.rule in OF_MISPLACED_BYTES and self._selects == self.device.paging.selects

    def on_misfits(self, event: Burst) -> list[Finding] | None:
        fault = misplacement(event)
        if fault is None or fault.kind != WRONG_PAGE:
            return None
        self._selects = self.device.paging.selects
        what = f"A write of {naming.counted(len(event.values), 'byte')}"
        return [self._finding(event.time, what, event.key, list(fault.pages))]

    def on_read(self, event: Read) -> Iterator[Finding]:
        """A read that would reset the chip, had the right page been selected."""
        if event.page is None or self.device.paging.assumption or self.device.decoder.is_dump:
            return
        block = self.chip.reset_by_reading(event.address)
        if block and block.first != event.key and event.key == self.device.decoder.start_key:
            yield self._finding(event.time, "A read", event.key or 0, [page_of(block.first) or 0])

    def _finding(self, time: float | None, what: str, key: int, pages: list[int]) -> Finding:
        selected = naming.pages(self.chip, [page_of(key) or 0])
        message = (
            f"{what} at {naming.key(key)} does not fit {selected}, which is selected, so it "
            f"does not do what was meant. It would fit {naming.pages(self.chip, pages)}: check the "
            "page select before it."
        )
        return self.finding(time, message, f"{page_of(key)} for {pages}")

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        if self._unplaced and not self.device.has_lit:
            time, why = self._unplaced
            pages = naming.hex_ranges(self.chip.page_numbers)
            message = (
                f"Data was written {why}. No LED is known to have lit. Select a page first: one of "
                f"{pages}."
            )
            yield self.finding(time, message, "unplaced", WARNING)
        frames = self.device.frames
        is_redrawn = frames.with_picture.count - frames.with_pwm.count >= MIN_REDRAWS
        if is_redrawn and frames.with_pwm.count <= 1 and self.device.light.is_at_full_pwm:
            message = (
                "Every PWM value stays at 255 while the other registers are drawn again and "
                "again. That works, if it is meant; else the PWM and scaling pages are swapped."
            )
            yield self.finding(ending.start, message, "swapped", NOTE)


class TrimWrite(Rule):
    """A trim register got a value other than its default, which may change the chip's current for
    good."""

    name, level = "trim-write", ERROR
    fix = "Leave it at its default: write the registers beside it singly, not in a burst across it."

    def watches(self, key: int) -> bool:
        return key in self.chip.writable and bool(self.chip.writable[key].block.hazard)

    def on_byte(self, event: Write, key: int, value: int) -> Iterator[Finding]:
        register = self.chip.registers[key]
        if value != register.block.default:
            message = f"{value:02X}h in {naming.cite(register)} {register.block.hazard}. {self.fix}"
            yield self.finding(event.time, message)
