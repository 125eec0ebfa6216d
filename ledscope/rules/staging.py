"""Staged values that do not become live."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Chip, Register
from ledscope.core.device import Device
from ledscope.core.events import BusEvent, Finding, Ignored, LightUpdate, WriteAccess
from ledscope.core.frames import Frame
from ledscope.core.placement import span_of
from ledscope.rules.rule import MIN_WAIT_S, CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import WARNING

MAX_START_UP_ROUNDS = 2  # a start-up may stage a value twice


class _Wait:
    """The values that have been staged for one update register since it was last written."""

    def __init__(self, time: float | None) -> None:
        self.first = self.last = time
        self.other_updates = 0
        self.frames = 0  # that staged any
        self.redraws = 0  # those of them that staged a register anew
        self.last_frame: Frame | None = None


def _waiting_for(device: Device, update: int) -> list[Register]:
    """The registers that wait for an update, apart from those of outputs with no LED."""
    return [r for r in device.waiting() if r.block.latched_by == update and device.is_fitted(r)]


class UpdateIgnored(Rule):
    """An update came during shutdown, on a part that ignores it then, so the new values stayed
    staged."""

    name, level = "update-ignored", WARNING
    fix = "Update after leaving shutdown."
    tells_of_darkness = True

    def on_update_ignored(self, event: Ignored) -> Iterator[Finding]:
        update = event.block
        waiting = _waiting_for(self.device, update.first)
        if waiting and event.known:
            message = (
                f"{naming.cite(update.registers[0])} does nothing while {event.gate} holds the "
                f"chip in shutdown, so {naming.registers(self.device, waiting)} stayed staged. "
                "Update after leaving shutdown."
            )
            yield self.finding(event.time, message, event.gate, wrong=waiting)


class NeverLatched(Rule):
    """Values were staged, but no update made them live. Since a capture may just end early, one
    more sign is needed: no LED ever lit, another update register was written, values were staged
    again and again, or 100 ms passed. More is allowed if the firmware took as long before its
    earlier updates. A start-up with no picture is fine, and so is a staged 0 for an output that is
    held dark anyway."""

    name, level = "never-latched", WARNING
    fix = "Write the update register after the values."
    tells_of_darkness = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return bool(chip.latched)

    def start(self) -> None:
        self.may_fire_early = False
        # Each by the key of the update register
        self._waits: dict[int, _Wait] = {}
        self._longest_wait: dict[int, float] = {}  # of those that ended in an update
        self._most_rounds: dict[int, int] = {}

    def on_access(self, event: WriteAccess) -> None:
        frame, values = self.device.frames.open, event.values
        for update in span_of(self.chip, event.key, len(values)).updates:
            if update in self._waits:
                wait = self._waits[update]
                wait.last = event.time
            else:
                wait = self._waits[update] = _Wait(event.time)
            if frame is not None and frame is not wait.last_frame and any(values):
                if wait.frames:
                    wait.redraws += frame.is_redraw
                    self.may_fire_early |= wait.redraws >= MAX_START_UP_ROUNDS
                wait.frames, wait.last_frame = wait.frames + 1, frame

    def on_reset(self, event: LightUpdate) -> None:
        self._waits.clear()

    def on_commit(self, event: LightUpdate) -> None:
        update, time, waits = event.key or 0, event.time, self._waits
        wait = waits.pop(update, None)
        rounds = self._most_rounds.setdefault(update, 0)
        if wait is not None:
            if wait.frames > rounds:
                self._most_rounds[update] = wait.frames
            waited = 0 if time is None or wait.last is None else time - wait.last
            if waited > self._longest_wait.get(update, 0):
                self._longest_wait[update] = waited
        for other in waits:
            waits[other].other_updates += 1
        self.may_fire_early = bool(waits)

    def on_update_ignored(self, event: Ignored) -> None:
        if not event.known:  # it may have latched after all
            self._waits.pop(event.block.first, None)

    def on_gap(self, event: BusEvent) -> None:
        self._waits.clear()

    def early_findings(self) -> Iterator[Finding]:
        """These need more evidence than at the end, since a start-up may update blocks in turn."""
        for update, wait in self._waits.items():
            usual = max(MAX_START_UP_ROUNDS, 2 * self._most_rounds.get(update, 0))
            again = wait.redraws >= usual
            if again or wait.other_updates > (2 if update in self._most_rounds else 1):
                yield from self._findings([(update, wait)], CaptureEnd())

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        return self._findings(self._in_order(), ending)

    def explain_darkness(self) -> Iterator[Finding]:
        for update, wait in self._in_order():
            yield from self._finding(update, wait, "so no LED ever lit")

    def _in_order(self) -> list[tuple[int, _Wait]]:
        return sorted(self._waits.items(), key=lambda pair: pair[1].first or 0)

    def _findings(self, waits: list[tuple[int, _Wait]], ending: CaptureEnd) -> Iterator[Finding]:
        for update, wait in waits:
            evidence = self._evidence(update, wait, ending)
            if evidence and self._has_picture():
                yield from self._finding(update, wait, f"though {evidence}")

    def _has_picture(self) -> bool:
        """False if every PWM value, live or staged, is known to be 0."""
        staged = (self.device.written[key] for key in self.chip.pwm_keys)
        return any(duty != 0 for duty in self.device.light.duties) or any(staged)

    def _finding(self, update: int, wait: _Wait, clause: str) -> Iterator[Finding]:
        waiting = [r for r in _waiting_for(self.device, update) if not self._is_needless(r)]
        if waiting:
            message = (
                f"{naming.registers(self.device, waiting)} stayed staged and never took effect, "
                f"{clause}. Write {naming.cite(self.chip.registers[update])} after the values."
            )
            yield self.finding(wait.first, message, str(update), wrong=waiting)

    def _is_needless(self, register: Register) -> bool:
        """Whether a staged value is a PWM of 0 for outputs that are held dark anyway.

        Some drivers turn the last LED off by a shutdown, and leave its update for later.
        """
        setups = self.device.light.setup.outputs
        is_off = register.key in self.chip.pwm_keys and self.device.written[register.key] == 0
        return is_off and all(setups[number - 1].known_blockers for number in register.outputs)

    def _evidence(self, update: int, wait: _Wait, ending: CaptureEnd) -> str | None:
        """What shows that the capture did not merely end before the update, if anything does."""
        if wait.other_updates > (1 if update in self._most_rounds else 0):
            return "another update register was written"
        if wait.frames > max(1, self._most_rounds.get(update, 0)):
            return "values were staged again and again"
        if ending.final:
            return "the driver has finished"
        end = ending.usable_end
        idle = 0 if end is None or wait.last is None else end - wait.last
        if idle >= max(MIN_WAIT_S, 2 * self._longest_wait.get(update, 0)):
            return f"the capture goes on for {naming.duration(idle)}"
        return None
