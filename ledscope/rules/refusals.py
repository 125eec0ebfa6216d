"""Transfers that the chip did not acknowledge, and whether anything was lost by that."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Chip
from ledscope.core.events import (
    Burst,
    BusEvent,
    Finding,
    NotAcknowledged,
    Read,
    TransfersDone,
    WriteAccess,
)
from ledscope.core.registers import SILENCE
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import ERROR, NOTE

MAX_RETRY_DELAY_S = 0.012  # a later transfer is the next piece of work
MAX_RETRIES = 8
MAX_BOOT_S = 0.25  # for which firmware may poll a chip that is still powering up
AFTER_A_LOSS = -1  # in place of a key: the next write says nothing of the firmware's usual order
NO_ANSWER_CHECKS = "Check the supply, the AD pin and the pull-ups."


class Nack(Rule):
    """The chip gave a NACK to a data byte, or to its address outside a bus scan. It is only a note
    if the firmware was polling at boot, or a retry succeeded. One NACK at an address with no known
    chip is taken as a probe, if the part answers at another of its addresses."""

    name, level = "nack", ERROR
    fix = "Check the supply, the AD pin, the pull-ups and the clock rate."
    loses_data = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.bus == "i2c"

    def start(self) -> None:
        self.may_fire_early = False
        # The address NACKs in a row
        self._nacks: list[NotAcknowledged] = []  # the first and the last
        self._count = self._reported = 0
        self._first_nack_in = 0  # a transfer's number
        self._attempts: set[int | None] = set()  # the register addresses sent regardless
        # Data bytes that got a NACK and were not yet sent again
        self._lost_bytes: list[NotAcknowledged] = []
        self._lost_bytes_in = 0
        # The firmware's usual order, by which a retry is told from its next piece of work
        self._last_start: int | None = None  # the key at which the last write began
        self._successions: set[tuple[int | None, int]] = set()  # of one such key by the next
        self._succeeded: set[int | None] = set()  # the first keys of those pairs
        self._staged: set[int | None] = {b.latched_by for b in self.chip.blocks}  # or may be
        self._last_loss_in = -1  # the number of the transfer that showed it
        self._frames_at_return: int | None = None  # the count when it came back from a silence
        self.listen(self.on_burst_start, False)
        self.listen(self.on_burst, False)
        self.listen(self.on_access, self.chip.latched)
        self.listen(self.on_action, self.chip.latched)
        self.hear_pixels(False)

    def on_nack(self, event: NotAcknowledged) -> Iterator[Finding]:
        self.listen(self.on_burst_start, True)
        self.listen(self.on_access, True)
        self.listen(self.on_action, True)
        if event.byte is not None:
            if len(self._lost_bytes) > MAX_RETRIES:
                yield from self._report_bytes()
            self._lost_bytes.append(event)
            self._lost_bytes_in = self.board.transfer_number
            self._listen_for_resends(True)
        elif self.chip.readable or not event.reading:
            self.may_fire_early = True
            self._first_nack_in = self._first_nack_in if self._nacks else self.board.transfer_number
            self._nacks = self._nacks[:1] + [event]
            self._count += 1
            if self._last_start is not None and not self._is_prompt(event.time):
                yield from self._report_address()

    def _is_prompt(self, now: float | None) -> bool:
        """Whether the NACKs so far are few and recent enough to be retries."""
        first, last = self._nacks[0].time, self._nacks[-1].time
        if now is None or first is None or last is None:
            return self._count <= MAX_RETRIES
        soon = now - last <= MAX_RETRY_DELAY_S and now - first <= MAX_RETRY_DELAY_S * self._count
        return soon and self._count <= MAX_RETRIES

    def on_burst_start(self, event: BusEvent) -> list[Finding] | None:
        if not self._nacks:
            return None
        return list(
            self._answered_again(self._is_retry(self.device.decoder.start_key or 0, event.time))
        )

    def on_probe(self, event: BusEvent | Read) -> Iterator[Finding]:
        if self._nacks:
            yield from self._answered_again(self._last_start is None or self._is_prompt(event.time))

    on_read = on_probe

    def _is_retry(self, key: int, time: float | None) -> bool:
        """Whether a write to this key repeats the transfer whose address got a NACK.

        A NACK mostly hides what was to be written, so the firmware's usual order must tell.
        """
        if self.device.attempted is not None:
            return self._is_prompt(time) and self.device.attempted == key & 0xFF
        register, paging = self.chip.registers.get(key), self.device.paging
        if paging.has_lock and self._last_start is not None and paging.locked is not None:
            is_select = self.chip.role_of(key) == "select"
            if is_select or not paging.locked:  # an unlock and its select come as a pair
                return self._is_prompt(time) and is_select != paging.locked
        if self._last_start is None and not (register and register.output):
            return self.chip.role_of(key) != "update" or self._is_prompt(time)
        if not self._is_prompt(time):
            return False
        if self._last_start in self._succeeded:
            return (self._last_start, key) in self._successions
        return self.chip.role_of(key) != "update" or key in self._staged

    def _answered_again(self, harmless: bool) -> Iterator[Finding]:
        """Close the row of address NACKs, with a note if nothing was lost by them."""
        if harmless and not self._reported:
            what = "polling at boot" if self._last_start is None else "a retry that succeeded"
            message = (
                f"Address {self.device.target:02X}h was not acknowledged at first. What follows "
                f"looks like {what}, so nothing was lost."
            )
            yield self.finding(self._nacks[0].time, message, "retried", NOTE, self._count)
        else:
            yield from self._report_address()
            self._last_start, self._last_loss_in = AFTER_A_LOSS, self.board.transfer_number
            self._frames_at_return = self.device.frames.with_pwm.count
        self._nacks, self._count, self._reported, self._attempts = [], 0, 0, set()
        self.may_fire_early = False
        self.listen(self.on_burst_start, False)

    def _report_address(self) -> Iterator[Finding]:
        if self._count > self._reported:
            message = (
                f"Address {self.device.target:02X}h was not acknowledged, so the transfer had no "
                f"effect. {NO_ANSWER_CHECKS}"
            )
            time = self._nacks[-1 if self._reported else 0].time
            yield self.finding(time, message, "address", repeats=self._count - self._reported)
            self._reported = self._count

    def on_action(self, event: WriteAccess) -> list[Finding] | None:
        self._staged.discard(event.key)
        return self._resent(event) if self._lost_bytes else None

    def on_access(self, event: WriteAccess) -> list[Finding] | None:
        if event.key in self.chip.staged:
            self._staged.add(self.chip.registers[event.key].block.latched_by)
        return self._resent(event) if self._lost_bytes else None

    def _resent(self, event: WriteAccess) -> list[Finding] | None:
        if self._lost_bytes_in == self.board.transfer_number:
            return None
        sent = set(enumerate(event.values, event.key))
        again = [e for e in self._lost_bytes if (e.key, e.byte) in sent or _is_pointer(e, event)]
        self._lost_bytes = [each for each in self._lost_bytes if each not in again]
        return [
            self.finding(
                e.time, f"{_byte_text(e)} at first, but it was sent again.", "resent", NOTE
            )
            for e in again
        ]

    def on_transfers(self, event: TransfersDone) -> None:
        starts = [key for key in event.log.keys if key is not None]
        lasts, skip = [self._last_start] + starts[:-1], self._last_start == AFTER_A_LOSS
        self._successions.update(zip(lasts[skip:], starts[skip:]))
        self._succeeded.update(lasts[skip : len(starts)])
        self._last_start = starts[-1] if starts else self._last_start

    def _listen_for_resends(self, wanted: bool) -> None:
        self.listen(self.on_burst, wanted)
        self.hear_pixels(wanted)

    def on_burst(self, event: Burst) -> list[Finding] | None:
        if self._lost_bytes_in == self.board.transfer_number:
            return None
        self._listen_for_resends(False)
        return list(self._report_bytes())

    def _report_bytes(self) -> Iterator[Finding]:
        lost, self._lost_bytes = self._lost_bytes, []
        if lost:
            message = (
                f"{_byte_text(lost[0])}, so it had no effect. Check the clock rate, the pull-ups "
                "and the supply."
            )
            yield self.finding(lost[0].time, message, "data", repeats=len({e.time for e in lost}))

    def early_findings(self) -> Iterator[Finding]:
        """A note while polling may yet succeed; an error once the firmware has moved on."""
        if not self._nacks or self._reported:
            return
        first, last = self._nacks[0].time, self._nacks[-1].time
        self._attempts.add(self.device.attempted)
        is_long = first is None or last is None or last - first > MAX_BOOT_S
        is_busy = self.board.transfer_number - self._first_nack_in > self._count + MAX_RETRIES
        if len(self._attempts - {None}) > 1 or (self._count > MAX_RETRIES and (is_long or is_busy)):
            yield from self._report_address()
        else:
            message = (
                f"Address {self.device.target:02X}h was not acknowledged. Unless a retry "
                f"succeeds, the transfer is lost. {NO_ANSWER_CHECKS}"
            )
            yield self.finding(first, message, "waiting", NOTE)

    def explains(self, finding: Finding) -> bool:
        """A lost unlock locks out the page select that follows it."""
        return finding.rule == "page-locked" and self._last_loss_in == self.board.transfer_number

    def addendum(self, finding: Finding) -> str:
        gate, returned = self.chip.shutdown_term, self._frames_at_return
        if finding.subject != "address" or gate is None or returned is None:
            return ""
        assumption = self.device.registers.live_assumption(self.chip.locations[gate.signals[0]][0])
        frames = self.device.frames.with_pwm.count - returned
        if not frames or assumption is None or assumption.cause != SILENCE:
            return ""
        return (
            f"{self.device.target:02X}h came back and got {naming.counted(frames, 'frame')} with "
            "no start-up. If it had lost power it is in shutdown and dark, so start it up again "
            "after a failure."
        )

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        yield from self._report_bytes()
        yield from self._report_address()


def _is_pointer(nack: NotAcknowledged, write: WriteAccess) -> bool:
    """Whether the byte that got the NACK was this write's register address."""
    return nack.key is None and nack.byte == write.address


def _byte_text(event: NotAcknowledged) -> str:
    where = "as the register address"
    if event.key is not None:
        where = f"for {naming.key(event.key)}"
    return f"The byte {event.byte:02X}h {where} was not acknowledged"
