"""Bus time that changes nothing."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.events import Finding, LightUpdate, TransferDone, WriteAccess
from ledscope.core.transfer import SPI
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import NOTE

MIN_WASTED_SHARE = 0.5
MIN_WASTED_BYTES = 24
MIN_ROUNDS = 8  # writes that begin at the same register
MIN_BUS_LOAD = 0.05  # on a bus that is less busy, nobody misses what is wasted


class RedundantWrites(Rule):
    """Half or more of the chip's bytes changed nothing, over eight rounds or more, on a bus that
    is not idle."""

    name, level, needs_end = "redundant-writes", NOTE, True
    fix = "Write only what changes."

    def start(self) -> None:
        self._first: float | None = None
        self._bytes = self._wasted = 0
        self._busy: float | None = None
        self._rounds: dict[int, int] = {}  # writes, by where they began
        self._useful = self._useless = 0  # bytes of this transfer that changed something, and not

    def on_access(self, event: WriteAccess) -> None:
        key, unchanged = event.key, event.unchanged
        self._rounds[key] = self._rounds.get(key, 0) + 1
        self._useless += unchanged
        self._useful += len(event.values) - unchanged

    def on_commit(self, event: LightUpdate) -> None:
        """An update that changes nothing is a useless byte too."""
        before, after = event.before, event.after
        if after.setup is before.setup and after.duties == before.duties:
            self._useful, self._useless = self._useful - 1, self._useless + 1

    def on_transfer(self, event: TransferDone) -> None:
        kind, _, data, start, end = event.transfer[:5]
        size = len(data) if kind == SPI else len(data) + 1  # with the address
        if self._first is None:
            self._first = start
        self._bytes += size
        if start is not None and end is not None:
            self._busy = (self._busy or 0) + end - start
        self._wasted += size if self._useless and not self._useful else self._useless
        self._useful = self._useless = 0

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        length = (ending.end or 0) - (ending.start or 0)
        is_idle = self._busy is not None and self._busy < MIN_BUS_LOAD * length
        stores = [n for key, n in self._rounds.items() if key in self.chip.writable]
        if is_idle or max(stores, default=0) < MIN_ROUNDS:
            return
        if self._wasted >= max(MIN_WASTED_BYTES, MIN_WASTED_SHARE * self._bytes):
            message = (
                f"{naming.percent(self._wasted / self._bytes)} of this chip's bus time "
                f"({self._wasted} of {self._bytes} bytes) changed nothing. Write only what "
                "changes, if bus time is short."
            )
            yield self.finding(self._first, message)
