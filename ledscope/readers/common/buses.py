"""Sorts out the traffic of a file that may hold several buses."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.core.errors import LedscopeError, suggestion, until_damage
from ledscope.core.transfer import FRAME, Transfer
from ledscope.options import ReadOptions

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

MOST_HELD = {False: 100_000, True: 64}  # for a file and for a stream


class Buses:
    """Buses are merged, unless two have a device at the same place."""

    def __init__(self, options: ReadOptions, live: bool, notice: Callable[[str], None]) -> None:
        self._wanted, self._known = options.analyzer, options.known_addresses
        self._live, self._notice = live, notice
        self._names: set[str] = set()
        self._owners: dict[tuple[str, int], str] = {}

    def wants(self, bus: str) -> bool:
        own = {bus, bus.partition(".")[0]} - {""}
        self._names |= own
        return not self._wanted or self._wanted.lower() in {name.lower() for name in own}

    def merge(self, traffic: Iterable[tuple[str, Item]]) -> Iterator[Item]:
        """A refusal waits to see whether the device at its address is on another bus."""
        held: deque[tuple[str, Item]] = deque()
        damage: list[LedscopeError] = []
        for bus, item in until_damage(map(self._claim, traffic), damage):
            held.append((bus, item))
            while held and (self._owner(*held[0]) is not None or len(held) > MOST_HELD[self._live]):
                yield from self._unless_elsewhere(*held.popleft())
        for bus, item in held:
            yield from self._unless_elsewhere(bus, item)
        if damage:
            raise damage[0]
        if self._wanted and self._wanted.lower() not in {name.lower() for name in self._names}:
            hint = suggestion(self._wanted, self._names) if self._names else "It names none."
            raise LedscopeError(f"It has no bus {self._wanted!r}. {hint}")

    def _matters(self, item: Transfer) -> bool:
        return item.kind == FRAME or item.target in self._known

    def _claim(self, entry: tuple[str, Item]) -> tuple[str, Item]:
        bus, item = entry
        if isinstance(item, Transfer) and self._matters(item) and not item.is_probe:
            other = (
                bus if 0 in item.refused else self._owners.setdefault((item.bus, item.target), bus)
            )
            if other != bus:
                raise LedscopeError(
                    f"{other} and {bus} use the same address or chip select. Choose "
                    "one with --analyzer."
                )
        return entry

    def _owner(self, bus: str, item: Item) -> str | None:
        if not bus or not isinstance(item, Transfer) or not self._matters(item):
            return bus
        return self._owners.get((item.bus, item.target))

    def _unless_elsewhere(self, bus: str, item: Item) -> Iterator[Item]:
        owner = self._owner(bus, item)
        if isinstance(item, Transfer) and owner not in (bus, None):
            self._notice(
                f"The device at {item.target:02X}h is on {owner}, so attempts to reach that "
                f"address on {bus} are left out."
            )
        else:
            yield item
