"""Staged values that do not become live."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from ledscope.core.chip import Chip
from ledscope.core.events import Change, Finding, Ignored, Step, Write
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import WARNING

LONG_WAIT = 0.1  # seconds; and at least twice the longest wait that did end in an update
PAUSE = 0.005


class _Wait:
    def __init__(self, time: float | None) -> None:
        self.first = self.last = time
        self.pauses = self.other_updates = 0
        self.writes: dict[int, int] = {}  # how often each address began one
        self.cleared: set[int] = set()

    @property
    def rounds(self) -> int:
        return max(self.pauses, max(self.writes.values(), default=0))


@lru_cache(maxsize=4096)
def _latches(chip: Chip, start: int, count: int) -> frozenset[int]:
    registers = [chip.registers.get(a) for a in range(start, min(start + count, chip.size))]
    return frozenset(r.block.latch for r in registers if r and r.block.latch is not None)


class UpdateIgnored(Rule):
    """An update during shutdown left new values staged, on a part that then ignores it."""

    name, level = "update-ignored", WARNING
    fix = "Update after leaving shutdown."

    def ignored(self, event: Ignored) -> Iterator[Finding]:
        update = event.update
        waiting = [r for r in self.device.waiting() if r.block.latch == update.first]
        if waiting and event.sure:
            message = (
                f"{naming.at(update.registers[0])} does nothing while {event.gate} holds the chip "
                f"in shutdown, so {naming.registers(self.device, waiting)} stayed staged. "
                "Update after leaving shutdown."
            )
            yield self.found(event.time, message, event.gate)


class NeverLatched(Rule):
    """Values stay staged to the end, though another update register was written, values were
    staged again and again, or the capture goes on for 100 ms. Each threshold rises with what the
    firmware did before its earlier updates."""

    name, level = "never-latched", WARNING
    fix = "Write the update register."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return bool(chip.latched)

    def start(self) -> None:
        self._waits: dict[int, _Wait] = {}  # by update register
        self.suspects = False
        self._longest: dict[int, float] = {}
        self._most_rounds: dict[int, int] = {}

    def write(self, event: Write) -> None:
        time = event.time
        for latch in _latches(self.chip, event.key, len(event.values)):
            wait = self._waits.get(latch)
            if wait is None:
                wait = self._waits[latch] = _Wait(time)
            elif time is not None and wait.last is not None and time - wait.last > PAUSE:
                wait.pauses += 1
            wait.last = time
            if any(event.values) or event.key in wait.cleared:
                rounds = wait.writes[event.key] = wait.writes.get(event.key, 0) + 1
                self.suspects = self.suspects or rounds > 2
            else:  # clearing a frame once before drawing it is no extra round
                wait.cleared.add(event.key)

    def change(self, event: Change) -> None:
        if event.kind == "reset":
            self._waits.clear()
        elif event.kind == "commit" and event.address is not None:
            latch = event.address
            wait = self._waits.pop(latch, None)
            rounds = self._most_rounds.setdefault(latch, 0)
            if wait is not None:
                self._most_rounds[latch] = max(rounds, wait.rounds)
                if event.time is not None and wait.last is not None:
                    self._longest[latch] = max(self._longest.get(latch, 0), event.time - wait.last)
            for other in self._waits.values():
                other.other_updates += 1
            self.suspects = bool(self._waits)

    def gap(self, event: Step) -> None:
        self._waits.clear()

    def sure(self) -> Iterator[Finding]:
        """A start-up may stage a value twice, or update its blocks in turn."""
        for latch, wait in self._waits.items():
            rounds = max(wait.writes.values(), default=0)
            again = rounds > max(2, 2 * self._most_rounds.get(latch, 0))
            if again or wait.other_updates > 1 + (latch in self._most_rounds):
                yield from self._findings([(latch, wait)], Ending())

    def finish(self, ending: Ending) -> Iterator[Finding]:
        return self._findings(sorted(self._waits.items(), key=lambda w: w[1].first or 0), ending)

    def _findings(self, waits: list[tuple[int, _Wait]], ending: Ending) -> Iterator[Finding]:
        for latch, wait in waits:
            waiting = [r for r in self.device.waiting() if r.block.latch == latch]
            evidence = self._evidence(latch, wait, ending)
            if waiting and evidence:
                update = naming.at(self.chip.registers[latch])
                message = (
                    f"{naming.registers(self.device, waiting)} stayed staged and never took "
                    f"effect, though {evidence}. Write {update} after the values."
                )
                yield self.found(wait.first, message, str(latch))

    def _evidence(self, latch: int, wait: _Wait, ending: Ending) -> str | None:
        """Why this is not a capture that merely ends before its update."""
        if wait.other_updates > (latch in self._most_rounds):
            return "another update register was written"
        if wait.rounds > max(1, self._most_rounds.get(latch, 0)):
            return "values were staged again and again"
        if ending.final:
            return "the driver has finished"
        end = ending.usable_end
        quiet = 0 if end is None or wait.last is None else end - wait.last
        if quiet >= max(LONG_WAIT, 2 * self._longest.get(latch, 0)):
            return f"the capture goes on for {naming.duration(quiet)}"
        return None
