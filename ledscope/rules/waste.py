"""Bus time that changes nothing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import compress, count
from operator import attrgetter

from ledscope.core.events import Finding, LightUpdate, TransfersDone
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import NOTE

MIN_WASTED_SHARE = 0.5
MIN_WASTED_BYTES = 24
MIN_ROUNDS = 8  # writes that begin at the same register
MIN_BUS_LOAD = 0.05  # on a bus that is less busy, nobody misses what is wasted


class RedundantWrites(Rule):
    """Half or more of the bytes sent to the chip changed nothing. It is reported only if eight or
    more writes start at the same register, and not if the chip is known to use under 5 % of the
    bus's time."""

    name, level, needs_end = "redundant-writes", NOTE, True
    fix = "Write only what changes."

    def start(self) -> None:
        self._address_bytes = 1 if self.chip.bus == "i2c" else 0  # in each transfer
        self._bytes = self._wasted = 0
        self._rounds: Counter[int | None] = Counter()  # writes, by where they began
        self._idle_updates: Counter[int] = Counter()  # by the number of their transfer

    def on_commit(self, event: LightUpdate) -> None:
        """An update that changes nothing is a useless byte too."""
        before, after = event.before, event.after
        if after.setup is before.setup and after.duties == before.duties:
            self._idle_updates[self.device.traffic.transfers] += 1

    def on_transfers(self, event: TransfersDone) -> None:
        (transfers, keys, written, unchanged), idle = event.log, self._idle_updates
        sizes = list(map(len, map(attrgetter("data"), transfers)))
        self._bytes += sum(sizes) + self._address_bytes * len(sizes)
        self._rounds.update(compress(keys, written))
        wasteful = set(compress(count(), unchanged))
        wasteful.update(n - event.first for n in idle if n - event.first < len(sizes))
        for n in wasteful:
            useless = unchanged[n] + idle.pop(event.first + n, 0)
            self._wasted += sizes[n] + self._address_bytes if useless == written[n] else useless

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        length = (ending.end or 0) - (ending.start or 0)
        traffic = self.device.traffic
        is_idle = traffic.busy_s is not None and traffic.busy_s < MIN_BUS_LOAD * length
        stores = [n for key, n in self._rounds.items() if key in self.chip.writable]
        if is_idle or max(stores, default=0) < MIN_ROUNDS:
            return
        if self._wasted >= max(MIN_WASTED_BYTES, MIN_WASTED_SHARE * self._bytes):
            message = (
                f"{naming.percent(self._wasted / self._bytes)} of this chip's bus time "
                f"({self._wasted} of {self._bytes} bytes) changed nothing. Write only what "
                "changes, if bus time is short."
            )
            yield self.finding(traffic.first_time, message)
