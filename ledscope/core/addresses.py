"""Who was addressed on the I2C bus, and which of that was only a bus scan."""

from __future__ import annotations

from ledscope.core.transfer import Transfer

MAX_KEPT_TRANSFERS = 64  # to one address; enough to tell what they were meant for
MAX_SCAN_STEP = 3  # between address bytes: the next address, in the other direction too


class UnclaimedTraffic:
    """The transfers to one address at which no chip is known."""

    def __init__(self) -> None:
        self.count = 0
        self.first: list[Transfer] = []  # the earliest of them


class AddressTracker:
    """Call `begin` and `end` for each I2C transfer.

    A scan is probes of one address after the next, up or down.
    """

    def __init__(self) -> None:
        self.unclaimed: dict[int, UnclaimedTraffic] = {}
        self.answered: set[int] = set()
        self.scan_steps = 0  # how many probes of a scan led up to the current transfer
        self._byte = 0  # the current address, with its direction bit
        self._last_probe: int | None = None  # the same of the last transfer, if that was a probe
        self._direction = 0
        self._lone_probe: int | None = None  # counted as unclaimed, but it may have begun a scan

    @property
    def scanning(self) -> bool:
        return self.scan_steps > 0

    def begin(self, address: int, reading: bool, acknowledged: bool) -> None:
        self._byte = 2 * address + reading
        step = 0 if self._last_probe is None else self._byte - self._last_probe
        if step and abs(step) <= MAX_SCAN_STEP and step * self._direction >= 0:
            self.scan_steps, self._direction = self.scan_steps + 1, step
        else:
            self.scan_steps = self._direction = 0
        if acknowledged:
            self.answered.add(address)

    def end(self, was_probe: bool, unclaimed: Transfer | None = None) -> None:
        """`unclaimed` is the transfer, if it reached no chip."""
        self._last_probe = self._byte if was_probe else None
        lone_probe, self._lone_probe = self._lone_probe, None
        if was_probe and self.scanning:
            if lone_probe is not None:
                self._uncount(lone_probe)
        elif unclaimed is not None and (unclaimed.data or unclaimed.refused):
            traffic = self.unclaimed.setdefault(unclaimed.target, UnclaimedTraffic())
            traffic.count += 1
            if traffic.count <= MAX_KEPT_TRANSFERS:
                traffic.first.append(unclaimed)
            if was_probe:
                self._lone_probe = unclaimed.target

    def claim(self, address: int) -> None:
        """A chip turns out to be at this address."""
        self.unclaimed.pop(address, None)
        if self._lone_probe == address:
            self._lone_probe = None

    def _uncount(self, address: int) -> None:
        traffic = self.unclaimed[address]
        traffic.count -= 1
        del traffic.first[traffic.count :]
        if not traffic.count:
            del self.unclaimed[address]
