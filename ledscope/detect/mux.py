"""Works out which channel of an I2C multiplexer each transfer went through.

A chip that is not behind the multiplexer also sees its channels change, and other parts take
one-byte writes at the same addresses. So an address is split only on evidence.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import TYPE_CHECKING

from ledscope.core.board import Board
from ledscope.core.chip import Chip
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import READ, WRITE, Gap, Transfer
from ledscope.detect.fit import Fit
from ledscope.words.naming import channel_name

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

    Route = tuple[tuple[int, int], ...]  # each multiplexer's address and last control byte

ADDRESSES = range(0x70, 0x78)
MOST_HELD = 50_000
MOST_WEIGHED = 512  # transfers on one route
ONE, SEVERAL, UNSURE = "one chip", "several chips", "unsure"
DISPLAY_COMMANDS = frozenset([0x20, 0x21, 0xA0, 0xA1, 0xA3]).union(
    range(0x80, 0x88), range(0xE0, 0xF0)
)
ENCODED = (range(0x04, 0x08), range(0x08, 0x10))  # an enable bit above a channel's number


class _Switch:
    """Whatever takes one-byte writes at one of the multiplexers' addresses."""

    def __init__(self, stated: bool) -> None:
        self.stated = stated
        self.value: int | None = None
        self.values: set[int] = set()
        self.is_other = False

    def add(self, transfer: Transfer) -> None:
        data = transfer.data
        if transfer.kind == WRITE and len(data) == 1:
            self.value = data[0]
            self.values.add(data[0])
        elif len(data) > 1 or (self.value is not None and (data[0] ^ self.value) & 0x0F):
            self.is_other = True

    @property
    def _is_one_hot(self) -> bool:
        return not any(value & value - 1 for value in self.values)

    @property
    def is_plausible(self) -> bool:
        like_a_display = self.values <= DISPLAY_COMMANDS and not self._is_one_hot
        return self.stated or not (self.is_other or like_a_display)

    def channels(self, value: int) -> list[int]:
        for codes in () if self._is_one_hot else ENCODED:
            if all(each in codes for each in self.values if each):
                return [value - codes[0]] if value else []
        return [bit for bit in range(8) if value >> bit & 1]


class _Visits:
    """One address's traffic on one route."""

    def __init__(self, chips: list[Chip]) -> None:
        self.fits = [Fit(chip) for chip in chips]
        self.chosen_by: set[int] = set()  # the multiplexers that were written just before it
        self.answered = False
        self.seen = 0

    @property
    def starts_up(self) -> bool:
        return any(fit.signs & {"wake", "reset"} for fit in self.fits)


class Router:
    """Holds traffic back until it is clear which addresses stand for several chips.

    `stated` are multiplexers that the user named, and `split` the channels named with an address.
    Each channel is made known to `board` before its traffic is let through. `choice` words how the
    user states a multiplexer.
    """

    def __init__(
        self,
        chips: list[Chip],
        board: Board,
        notice: Callable[[str], None],
        live: bool,
        stated: Iterable[int] = (),
        split: Iterable[tuple[int, str]] = (),
        choice: str = "Pass --mux {} or --mux none.",
    ) -> None:
        self._chips, self._notice, self._live = chips, notice, live
        self._board, self._choice = board, choice
        self._addresses = {address for chip in chips for address in chip.addresses}
        self._switches = {address: _Switch(True) for address in stated}
        self._split = set(split)
        self._early: dict[int, str] = {}  # the channel of what was let through before a verdict
        self._verdicts = {address: SEVERAL for address, _ in self._split}
        self._visits: dict[int, dict[Route, _Visits]] = {}
        self._route: Route = ()
        self._just_set: set[int] = set()
        self._held: list[tuple[Item, Route]] = []
        self._told: set[int] = set()

    def route(self, items: Iterable[Item]) -> Iterator[Item]:
        try:
            for item in items:
                if self.heeds(item):
                    yield from self.feed(item)
                else:
                    yield item
        except LedscopeError:  # what came before the damage still counts
            yield from self.finish()
            raise
        yield from self.finish()

    def heeds(self, item: Item) -> bool:
        """If not, the item need not be fed."""
        may_be_one = isinstance(item, Transfer) and item.target >= ADDRESSES[0]
        return bool(self._held or self._switches or may_be_one)

    def may_divert(self, address: int) -> bool:
        """Whether `feed` may do more with a transfer to this address than return it."""
        verdict = self._verdicts.get(address)
        is_behind = bool(self._route) and address in self._addresses and verdict is None
        return verdict in (SEVERAL, UNSURE) or (is_behind and address not in self._switches)

    def feed(self, item: Item) -> list[Item]:
        if isinstance(item, Gap):
            self._route = ()
            for switch in self._switches.values():
                switch.value = None
        elif isinstance(item, Transfer) and item.bus == "i2c":
            self._observe(item)
        self._held.append((item, self._route))
        undecided = any(address not in self._verdicts for address in self._visits)
        is_switching = self._route and (undecided or not self._verdicts)
        if is_switching and not self._live and len(self._held) < MOST_HELD:
            return []
        return self.finish()

    def finish(self) -> list[Item]:
        """Decide on what has been seen, and let it through."""
        held, self._held = self._held, []
        for address in sorted(set(self._visits) - set(self._verdicts)):
            self._decide(address)
        return [each for item, route in held for each in self._routed(item, route)]

    def _observe(self, item: Transfer) -> None:
        if item.target in ADDRESSES and item.data and not item.refused:
            self._switches.setdefault(item.target, _Switch(False)).add(item)
            self._route = tuple(
                (address, switch.value)
                for address, switch in sorted(self._switches.items())
                if switch.value is not None and switch.is_plausible
            )
            if item.target in dict(self._route):
                self._just_set.add(item.target)
                return
        if (
            self._route
            and item.target in self._addresses
            and item.target not in dict(self._route)
            and (item.data or item.refused)
        ):
            routes = self._visits.setdefault(item.target, {})
            if self._route not in routes:
                chips = [chip for chip in self._chips if item.target in chip.addresses]
                routes[self._route] = _Visits(chips)
            visits = routes[self._route]
            visits.chosen_by |= self._just_set
            visits.answered |= 0 not in item.refused
            visits.seen += 1
            for fit in visits.fits if visits.seen < MOST_WEIGHED else ():
                fit.add(item)
        if item.data or item.refused:
            self._just_set = set()

    def _muxes(self, address: int) -> set[int]:
        """Those that the address may be behind."""
        plausible = {at for at, switch in self._switches.items() if switch.is_plausible}
        stated = {at for at in plausible if self._switches[at].stated}
        chosen = {
            at for visits in self._visits.get(address, {}).values() for at in visits.chosen_by
        }
        return stated or plausible & chosen or plausible

    def _channels(self, address: int, route: Route) -> list[str]:
        """Every channel that is open on a route."""
        muxes = self._muxes(address)
        lists = [
            [(mux, n) for n in self._switches[mux].channels(value)]
            for mux, value in route
            if mux in muxes
        ]
        opened = [each for each in lists if each]
        return [channel_name(pairs) for pairs in product(*opened)] if opened else []

    def _by_channel(self, address: int) -> dict[str, list[_Visits]]:
        """Of the routes with only one channel open."""
        groups: dict[str, list[_Visits]] = {}
        for route, visits in self._visits.get(address, {}).items():
            channels = self._channels(address, route)
            if len(channels) == 1:
                groups.setdefault(channels[0], []).append(visits)
        return groups

    def _decide(self, address: int) -> None:
        muxes, groups = self._muxes(address), self._by_channel(address)
        routes = self._visits[address]
        answers_with_none_open = any(
            visits.answered and muxes.issubset(dict(route)) and not self._channels(address, route)
            for route, visits in routes.items()
        )
        stated = any(self._switches[mux].stated for mux in muxes)
        if answers_with_none_open and muxes:
            self._verdicts[address] = ONE
        elif len(groups) > 1:
            chosen = all(any(v.chosen_by for v in group) for group in groups.values())
            started = sum(any(v.starts_up for v in group) for group in groups.values()) > 1
            self._verdicts[address] = SEVERAL if stated or chosen or started else UNSURE
        if self._verdicts.get(address) == SEVERAL:
            self._board.split(address, sorted(groups), self._early.get(address))

    def _routed(self, item: Item, route: Route) -> list[Item]:
        if not isinstance(item, Transfer) or item.bus != "i2c":
            return [item]
        address = item.target
        verdict = self._verdicts.get(address)
        if verdict == UNSURE:
            self._ask(address)
            return []
        channels = self._channels(address, route) if route and verdict != ONE else []
        if verdict != SEVERAL:
            if len(channels) == 1 and item.data:
                self._early[address] = channels[0]
            return [item]
        if len(channels) > 1:  # a broadcast, to the chips that are known to be there
            known = self._by_channel(address)
            channels = [c for c in channels if c in known or (address, c) in self._split]
            if item.kind == READ and len(channels) > 1:
                return []  # they answer over each other
        if not channels and item.data and 0 not in item.refused:
            self._tell(
                address,
                f"Some traffic at 0x{address:02X} is left out: the capture does not show which "
                "channel of the multiplexer it was for.",
            )
            return [Gap("a multiplexer's channel is not known", item.time)]
        early = self._early.get(address)
        return [item._replace(channel="" if each == early else each) for each in channels]

    def _ask(self, address: int) -> None:
        routes = self._visits[address].values()
        if any(
            fit.signs or fit.transfers > fit.misfits for visits in routes for fit in visits.fits
        ):
            mux = min(self._muxes(address), default=ADDRESSES[0])
            self._tell(
                address,
                f"The traffic at 0x{address:02X} has no verdict: it may be for one chip, or for "
                "one on each channel of a multiplexer. " + self._choice.format(f"0x{mux:02X}"),
            )

    def _tell(self, address: int, text: str) -> None:
        if address not in self._told:
            self._told.add(address)
            self._notice(text)
