"""Bus time that changes nothing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ledscope.core.events import Change, Finding, Passed, Write
from ledscope.core.transfer import FRAME
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import NOTE

WASTEFUL_SHARE = 0.5
WASTEFUL_BYTES = 24
FEWEST_ROUNDS = 8
IDLE = 0.05  # the share of the time below which nobody misses what is wasted


class RedundantWrites(Rule):
    """Half or more of the chip's bytes changed nothing, over eight rounds or more, on a bus that
    is not idle."""

    name, level, needs_end = "redundant-writes", NOTE, True
    fix = "Write only what changes."

    def start(self) -> None:
        self._first: float | None = None
        self._bytes = self._wasted = 0
        self._busy: float | None = None
        self._rounds: Counter[int] = Counter()  # writes, by where they began
        self._fresh = self._stale = 0  # bytes of this transfer that changed something, and not

    def write(self, event: Write) -> None:
        self._rounds[event.key] += 1
        self._stale += event.unchanged
        self._fresh += len(event.values) - event.unchanged

    def change(self, event: Change) -> None:
        before, after = event.before, event.after
        if event.kind == "commit" and after.setup is before.setup and after.duties == before.duties:
            self._fresh, self._stale = self._fresh - 1, self._stale + 1

    def passed(self, event: Passed) -> None:
        size = len(event.transfer.data) + (event.transfer.kind != FRAME)
        if self._first is None:
            self._first = event.time
        self._bytes += size
        if event.time is not None and event.transfer.end is not None:
            self._busy = (self._busy or 0) + event.transfer.end - event.time
        self._wasted += size if self._stale and not self._fresh else self._stale
        self._fresh = self._stale = 0

    def finish(self, ending: Ending) -> Iterator[Finding]:
        length = (ending.end or 0) - (ending.start or 0)
        is_idle = self._busy is not None and self._busy < IDLE * length
        stores = [n for address, n in self._rounds.items() if address in self.chip.writable]
        if is_idle or max(stores, default=0) < FEWEST_ROUNDS:
            return
        if self._wasted >= max(WASTEFUL_BYTES, WASTEFUL_SHARE * self._bytes):
            message = (
                f"{naming.percent(self._wasted / self._bytes)} of this chip's bus time "
                f"({self._wasted} of {self._bytes} bytes) changed nothing. Write only what "
                "changes, if bus time is short."
            )
            yield self.found(self._first, message)
