"""Merges the traffic of a file that may hold several buses."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.core.errors import LedscopeError, suggestion, until_damage
from ledscope.core.transfer import SPI, Transfer
from ledscope.options import ReadOptions

if TYPE_CHECKING:
    from typing import TypeAlias

    from ledscope.core.transfer import Item

    BusItem: TypeAlias = tuple[str, Item]  # with the name of its bus, which may be empty

# How many items may wait behind one whose address has no known bus yet. A stream must not lag.
MAX_HELD_IN_FILE, MAX_HELD_IN_STREAM = 100_000, 64


class BusMerger:
    """Merges buses into one, unless two have a device at the same address or chip select."""

    def __init__(self, options: ReadOptions, live: bool, notice: Callable[[str], None]) -> None:
        self._wanted, self._known = options.analyzer, options.known_addresses
        self._max_held = MAX_HELD_IN_STREAM if live else MAX_HELD_IN_FILE
        self._notice = notice
        self._names: set[str] = set()
        self._owners: dict[tuple[str, int], str] = {}  # the bus that each device is on

    def wants(self, bus: str) -> bool:
        """Return whether --analyzer lets this bus through, and note that the file has it."""
        own = {bus, bus.partition(".")[0]} - {""}
        self._names |= own
        return not self._wanted or self._wanted.lower() in {name.lower() for name in own}

    def merge(self, traffic: Iterable[BusItem]) -> Iterator[Item]:
        """Yield the items without their buses' names.

        A NACK or a probe waits until it is known whether the device at its address is on another
        bus, in which case it is left out.
        """
        held: deque[BusItem] = deque()
        damage: list[LedscopeError] = []
        for bus, item in until_damage(map(self._claim, traffic), damage):
            held.append((bus, item))
            while held and (self._owner(*held[0]) is not None or len(held) > self._max_held):
                yield from self._unless_elsewhere(*held.popleft())
        for bus, item in held:
            yield from self._unless_elsewhere(bus, item)
        if damage:
            raise damage[0]
        if self._wanted and self._wanted.lower() not in {name.lower() for name in self._names}:
            hint = suggestion(self._wanted, self._names) if self._names else "It names none."
            raise LedscopeError(f"It has no bus {self._wanted!r}. {hint}")

    def _may_be_a_driver(self, item: Transfer) -> bool:
        return item.kind == SPI or item.target in self._known

    def _claim(self, entry: BusItem) -> BusItem:
        """Note the bus on which a device answered, and return the entry. Two buses are an error."""
        bus, item = entry
        if not isinstance(item, Transfer) or item.is_probe or 0 in item.refused:
            return entry
        if self._may_be_a_driver(item):
            other = self._owners.setdefault((item.bus, item.target), bus)
            if other != bus:
                raise LedscopeError(
                    f"{other} and {bus} use the same address or chip select. Choose "
                    "one with --analyzer."
                )
        return entry

    def _owner(self, bus: str, item: Item) -> str | None:
        """Return the bus that the item's device is on, or None if that is not known yet."""
        if not bus or not isinstance(item, Transfer) or not self._may_be_a_driver(item):
            return bus
        return self._owners.get((item.bus, item.target))

    def _unless_elsewhere(self, bus: str, item: Item) -> Iterator[Item]:
        """Yield the item, or give a notice instead if its device is on another bus."""
        owner = self._owner(bus, item)
        if isinstance(item, Transfer) and owner not in (bus, None):
            self._notice(
                f"The device at {item.target:02X}h is on {owner}, so attempts to reach that "
                f"address on {bus} are left out."
            )
        else:
            yield item
