"""Who was addressed on the I2C bus, and which of that was only a scan."""

from __future__ import annotations

from ledscope.core.transfer import Transfer

MOST_KEPT = 64  # transfers to one address


class Stray:
    """The transfers to one address at which no chip is fitted."""

    def __init__(self) -> None:
        self.count = 0
        self.first: list[Transfer] = []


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

    def write(self, address: int) -> None:
        """`begin` and `end` of a write that a chip took."""
        self.steps = self._direction = 0
        self._last_probe = self._opener = None
        self.answered.add(address)

    def end(self, was_probe: bool, stray: Transfer | None) -> None:
        """`stray` is the transfer, if it reached no chip."""
        self._last_probe = self._byte if was_probe else None
        opener, self._opener = self._opener, None
        if was_probe and self.scanning:
            if opener is not None:
                self._take_back(opener)
        elif stray is not None and (stray.data or stray.refused):
            seen = self.strays.setdefault(stray.target, Stray())
            seen.count += 1
            if seen.count <= MOST_KEPT:
                seen.first.append(stray)
            self._opener = stray.target if was_probe else None

    def claim(self, address: int) -> None:
        """A chip turns out to be there."""
        self.strays.pop(address, None)
        self._opener = None if self._opener == address else self._opener

    def _take_back(self, address: int) -> None:
        seen = self.strays[address]
        seen.count -= 1
        del seen.first[seen.count :]
        if not seen.count:
            del self.strays[address]
