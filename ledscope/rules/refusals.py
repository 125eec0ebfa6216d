"""Transfers that the chip did not acknowledge, and whether anything was lost by that."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Chip
from ledscope.core.events import Ended, Finding, Read, Refused, Step, Write
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import ERROR, NOTE

RETRY_WITHIN = 0.012  # seconds; a later transfer is the next piece of work
MOST_RETRIES = 8
LONGEST_BOOT = 0.25  # seconds
CHECKS = "Check the supply, the AD pin and the pull-ups."


class Nack(Rule):
    """The chip refused a byte, or its address outside a scan. Polling at boot, or a retry that
    succeeds, is a note. Where no chip is known to be, one refusal is taken for a probe if another
    of its addresses answers."""

    name, level = "nack", ERROR
    fix = "Check the supply, AD pin, pull-ups and clock rate."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.bus == "i2c"

    def start(self) -> None:
        self._run: list[Refused] = []  # the first and last of the address refusals in a row
        self._count = self._told = 0
        self.suspects = False
        self._run_from = 0  # the transaction of its first
        self._attempts: set[int | None] = set()  # the registers that the run was for
        self._bytes: list[Refused] = []  # refused, and not yet sent again
        self._bytes_in = 0  # the transaction that they were in
        self._previous: int | None = None  # where the last write began
        self._follows: dict[int | None, set[int]] = {}  # where the next write has begun after each
        self._staged: set[int | None] = {b.latch for b in self.chip.blocks}  # or may be, unseen

    def refused(self, event: Refused) -> Iterator[Finding]:
        if event.byte is not None:
            if len(self._bytes) > MOST_RETRIES:
                yield from self._lose_bytes()
            self._bytes.append(event)
            self._bytes_in = self.board.transactions
        elif self.chip.readable or not event.reading:
            self.suspects = True
            self._run_from = self._run_from if self._run else self.board.transactions
            self._run = self._run[:1] + [event]
            self._count += 1
            if self._previous is not None and not self._is_brief(event.time):
                yield from self._lose_run()

    def _is_brief(self, now: float | None) -> bool:
        first, last = self._run[0].time, self._run[-1].time
        if now is None or first is None or last is None:
            return self._count <= MOST_RETRIES
        soon = now - last <= RETRY_WITHIN and now - first <= RETRY_WITHIN * self._count
        return soon and self._count <= MOST_RETRIES

    def pointed(self, event: Step) -> list[Finding] | None:
        if not self._run:
            return None
        return list(self._resume(self._is_retry(self.device.origin or 0, event.time)))

    def probe(self, event: Step | Read) -> Iterator[Finding]:
        if self._run:
            yield from self._resume(self._previous is None or self._is_brief(event.time))

    read = probe

    def _is_retry(self, address: int, time: float | None) -> bool:
        """A refused address mostly hides what was to be written, so what comes next must tell."""
        if self.device.attempted is not None:
            return self._is_brief(time) and self.device.attempted == address & 0xFF
        register, paging = self.chip.registers.get(address), self.device.paging
        if paging.has_lock and self._previous is not None and paging.locked is not None:
            is_select = self.chip.role_of(address) == "select"
            if is_select or not paging.locked:  # an unlock and its select come as a pair
                return self._is_brief(time) and is_select != paging.locked
        if self._previous is None and not (register and register.output):
            return self.chip.role_of(address) != "update" or self._is_brief(time)
        if not self._is_brief(time):
            return False
        if self._previous in self._follows:
            return address in self._follows[self._previous]
        return self.chip.role_of(address) != "update" or address in self._staged

    def _resume(self, harmless: bool) -> Iterator[Finding]:
        if harmless and not self._told:
            what = "polling at boot" if self._previous is None else "a retry that succeeded"
            message = (
                f"Address {self.device.target:02X}h was not acknowledged at first. What follows "
                f"looks like {what}, so nothing was lost."
            )
            yield self.found(self._run[0].time, message, "retried", NOTE, self._count)
        else:
            yield from self._lose_run()
            self._previous = -1  # what came next says nothing of the firmware's habits
        self._run, self._count, self._told, self._attempts = [], 0, 0, set()
        self.suspects = False

    def _lose_run(self) -> Iterator[Finding]:
        if self._count > self._told:
            message = (
                f"Address {self.device.target:02X}h was not acknowledged, so the transfer had no "
                f"effect. {CHECKS}"
            )
            time = self._run[-1 if self._told else 0].time
            yield self.found(time, message, "address", repeats=self._count - self._told)
            self._told = self._count

    def write(self, event: Write) -> list[Finding] | None:
        if event.key in self.chip.latched:
            self._staged.discard(event.key)
        elif event.key in self.chip.staged:
            self._staged.add(self.chip.registers[event.key].block.latch)
        if not self._bytes or self._bytes_in == self.board.transactions:
            return None
        sent = set(enumerate(event.values, event.key))
        again = [e for e in self._bytes if (e.address, e.byte) in sent or _is_pointer(e, event)]
        self._bytes = [each for each in self._bytes if each not in again]
        return [
            self.found(e.time, f"{_byte_text(e)} at first, but it was sent again.", "resent", NOTE)
            for e in again
        ]

    def ended(self, event: Ended) -> list[Finding] | None:
        origin = self.device.origin or 0
        if origin not in self._follows.get(self._previous, ()) and self._previous != -1:
            self._follows.setdefault(self._previous, set()).add(origin)
        self._previous = origin
        if self._bytes and self._bytes_in != self.board.transactions:
            return list(self._lose_bytes())
        return None

    def _lose_bytes(self) -> Iterator[Finding]:
        lost, self._bytes = self._bytes, []
        if lost:
            message = (
                f"{_byte_text(lost[0])}, so it had no effect. Check the clock rate, the pull-ups "
                "and the supply."
            )
            yield self.found(lost[0].time, message, "data", repeats=len({e.time for e in lost}))

    def sure(self) -> Iterator[Finding]:
        """Polling may yet succeed, unless the firmware goes on regardless, or for too long."""
        if not self._run or self._told:
            return
        first, last = self._run[0].time, self._run[-1].time
        self._attempts.add(self.device.attempted)
        is_long = first is None or last is None or last - first > LONGEST_BOOT
        is_busy = self.board.transactions - self._run_from > self._count + MOST_RETRIES
        if len(self._attempts - {None}) > 1 or (
            self._count > MOST_RETRIES and (is_long or is_busy)
        ):
            yield from self._lose_run()
        else:
            message = (
                f"Address {self.device.target:02X}h was not acknowledged. Unless a retry "
                f"succeeds, the transfer is lost. {CHECKS}"
            )
            yield self.found(first, message, "waiting", NOTE)

    def finish(self, ending: Ending) -> Iterator[Finding]:
        yield from self._lose_bytes()
        yield from self._lose_run()


def _is_pointer(refusal: Refused, write: Write) -> bool:
    return refusal.address is None and refusal.byte == write.address


def _byte_text(event: Refused) -> str:
    where = "as the register address"
    if event.address is not None:
        where = f"for {naming.key(event.address)}"
    return f"The byte {event.byte:02X}h {where} was not acknowledged"
