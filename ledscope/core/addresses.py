"""Who was addressed on the I2C bus, and which of that was only a scan."""

from __future__ import annotations

from typing import NamedTuple


class Stray(NamedTuple):
    """The transfers to one address at which no chip is fitted."""

    first: float | None
    transfers: int


class Addresses:
    """A scan is probes of one address after the next, up or down."""

    def __init__(self) -> None:
        self.strays: dict[int, Stray] = {}
        self.answered: set[int] = set()
        self.steps = 0  # how many probes in a row led up to the current transaction
        self._last_probe: int | None = None  # as an address byte, so both directions count
        self._direction = 0
        self._byte = 0
        self._opener: int | None = None  # a probe that was counted, but may turn out to open a scan

    @property
    def scanning(self) -> bool:
        return self.steps > 0

    def begin(self, address: int, reading: bool, acknowledged: bool) -> None:
        self._byte = 2 * address + reading
        step = 0 if self._last_probe is None else self._byte - self._last_probe
        carries_on = 0 < abs(step) <= 3 and step * self._direction >= 0
        self.steps = self.steps + 1 if carries_on else 0
        self._direction = step if carries_on else 0
        if acknowledged:
            self.answered.add(address)

    def end(self, was_probe: bool, strayed: bool, time: float | None) -> None:
        """`strayed` is whether it reached no chip, and carried data or was refused."""
        self._last_probe = self._byte if was_probe else None
        opener, self._opener = self._opener, None
        if was_probe and self.scanning:
            if opener is not None:
                self._count(opener, None, -1)
        elif strayed:
            self._count(self._byte >> 1, time, 1)
            self._opener = self._byte >> 1 if was_probe else None

    def _count(self, address: int, time: float | None, step: int) -> None:
        first, count = self.strays.pop(address, (time, 0))
        if count + step:
            self.strays[address] = Stray(first, count + step)
