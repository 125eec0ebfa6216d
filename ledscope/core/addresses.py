"""Who was addressed on the I2C bus, and which of that was only a bus scan."""

from __future__ import annotations

from ledscope.core.transfer import Transfer

MAX_KEPT_TRANSFERS = 64  # to one address; enough to tell what they were meant for
MAX_SCAN_STEP = 3  # between address bytes: the next address, in the other direction too
# A scan of fewer addresses that comes this often is firmware that keeps trying its chips.
MIN_SCAN_ADDRESSES, MAX_SHORT_SCANS = 8, 2


class UnclaimedTraffic:
    """The transfers to one address at which no chip is known."""

    def __init__(self) -> None:
        self.count = 0
        self.first: list[Transfer] = []  # the earliest of them


class AddressTracker:
    """Give it each I2C transfer that has ended, unless that wrote to a chip and follows no probe.

    A scan is probes of one address after the next, up or down. A few that are tried again and
    again are no scan.
    """

    def __init__(self) -> None:
        self.unclaimed: dict[int, UnclaimedTraffic] = {}
        self.answered: set[int] = set()  # of the addresses at which no chip is known
        self.follows_a_probe = False  # the next transfer does
        self._last_probe: int | None = None  # the last transfer's address byte, if it was a probe
        self._steps = 0  # how many probes of a scan led up to the last transfer
        self._direction = 0
        self._swept: list[int] = []  # the addresses of the probes in a row so far
        self._short_scans: dict[int, int] = {}  # how many each address has been in
        self._lone_probe: int | None = None  # counted as unclaimed, but it may have begun a scan

    @property
    def scanning(self) -> bool:
        """Whether the last transfer carried on a scan."""
        return self._steps > 0

    def scan_steps(self, address: int, reading: bool) -> int:
        """How many probes of a scan lead up to a transfer to this address, if that comes next."""
        if self._last_probe is None or self._short_scans.get(address, 0) >= MAX_SHORT_SCANS:
            return 0
        step = 2 * address + reading - self._last_probe
        carries_on = 0 < abs(step) <= MAX_SCAN_STEP and step * self._direction >= 0
        return self._steps + 1 if carries_on else 0

    def add(
        self, address: int, reading: bool, was_probe: bool, unclaimed: Transfer | None = None
    ) -> None:
        """`unclaimed` is the transfer, if it reached no chip."""
        last_probe, lone_probe, self._lone_probe = self._last_probe, self._lone_probe, None
        self._steps = self.scan_steps(address, reading) if was_probe else 0
        self._last_probe, self.follows_a_probe = None, was_probe
        if self._swept and not self._steps:
            self._end_sweep()
        if unclaimed is not None and not unclaimed.refused:
            self.answered.add(address)
        if was_probe:
            self._swept.append(address)
            self._last_probe = 2 * address + reading
            self._direction = self._last_probe - (last_probe or 0) if self._steps else 0
            if self._steps:
                self._uncount(lone_probe)
                return
        if unclaimed is not None and (unclaimed.data or unclaimed.refused):
            traffic = self.unclaimed.setdefault(address, UnclaimedTraffic())
            traffic.count += 1
            if traffic.count <= MAX_KEPT_TRANSFERS:
                traffic.first.append(unclaimed)
            if was_probe:
                self._lone_probe = address

    def _end_sweep(self) -> None:
        swept, self._swept = set(self._swept), []
        for address in swept if 1 < len(swept) < MIN_SCAN_ADDRESSES else ():
            self._short_scans[address] = self._short_scans.get(address, 0) + 1

    def claim(self, address: int) -> None:
        """A chip turns out to be at this address."""
        self.unclaimed.pop(address, None)
        if self._lone_probe == address:
            self._lone_probe = None

    def _uncount(self, address: int | None) -> None:
        """Take back the probe that turned out to begin a scan."""
        if address is None:
            return
        traffic = self.unclaimed[address]
        traffic.count -= 1
        del traffic.first[traffic.count :]
        if not traffic.count:
            del self.unclaimed[address]
