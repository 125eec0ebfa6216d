"""Tells a scan of the I2C bus from a chip that fails to answer."""

from __future__ import annotations


class ScanWatch:
    """A scan is probes of one address after the next, up or down."""

    def __init__(self) -> None:
        self._last_probe: int | None = None  # as an address byte, so both directions count
        self._direction = 0
        self._byte = 0
        self.steps = 0  # how many probes in a row led up to the current transaction

    @property
    def scanning(self) -> bool:
        return self.steps > 0

    def begin(self, address: int, reading: bool) -> None:
        self._byte = 2 * address + reading
        step = 0 if self._last_probe is None else self._byte - self._last_probe
        carries_on = 0 < abs(step) <= 3 and step * self._direction >= 0
        self.steps = self.steps + 1 if carries_on else 0
        self._direction = step if carries_on else 0

    def end(self, was_probe: bool) -> None:
        self._last_probe = self._byte if was_probe else None
