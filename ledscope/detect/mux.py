"""Works out which channel of an I2C multiplexer each transfer went through.

A chip that is not behind the multiplexer also sees its channels change, and other parts take
one-byte writes at the same addresses. So an address is split only on evidence.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import product, repeat
from typing import TYPE_CHECKING

from ledscope.core.board import Board
from ledscope.core.chip import Chip
from ledscope.core.transfer import READ, WRITE, Gap, Transfer
from ledscope.detect import thresholds as limit
from ledscope.detect.score import RESET, WAKE_UP, ChipScore
from ledscope.detect.stage import Stage
from ledscope.words.naming import channel_name

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

    Route = tuple[tuple[int, int], ...]  # each multiplexer's address and last control byte

MUX_ADDRESSES = range(0x70, 0x78)
# The one-byte commands of the HT16K33 display driver, which has the same addresses
DISPLAY_COMMANDS = frozenset([0x20, 0x21, 0xA0, 0xA1, 0xA3]).union(
    range(0x80, 0x88), range(0xE0, 0xF0)
)
# The control bytes of multiplexers that take an enable bit above a channel's number
NUMBERED_CHANNELS = (range(0x04, 0x08), range(0x08, 0x10))

# What an address behind a multiplexer stands for
ONE_CHIP, SEVERAL_CHIPS, UNSURE = "one chip", "several chips", "unsure"


class _Multiplexer:
    """Whatever takes one-byte writes at an address that a multiplexer can have."""

    def __init__(self, stated: bool) -> None:
        self.stated = stated
        self.value: int | None = None
        self.values: set[int] = set()
        self.is_other = False  # it has had traffic that no multiplexer gets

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
        """The channels that a control byte connects."""
        for codes in () if self._is_one_hot else NUMBERED_CHANNELS:
            if all(each in codes for each in self.values if each):
                return [value - codes[0]] if value else []
        return [bit for bit in range(8) if value >> bit & 1]


class _RouteTraffic:
    """One address's traffic on one route."""

    def __init__(self, chips: list[Chip]) -> None:
        self.scores = [ChipScore(chip) for chip in chips]
        self.chosen_by: set[int] = set()  # the multiplexers that were written just before it
        self.answered = False
        self._transfers = 0

    def add(self, transfer: Transfer, just_set: set[int]) -> None:
        self.chosen_by |= just_set
        self.answered |= 0 not in transfer.refused
        self._transfers += 1
        if self._transfers < limit.MAX_WEIGHED_PER_ROUTE:
            for score in self.scores:
                score.add(transfer)

    @property
    def starts_up(self) -> bool:
        return any(score.signs & {WAKE_UP, RESET} for score in self.scores)

    @property
    def could_be_a_drivers(self) -> bool:
        return any(score.signs or score.transfers > score.misfits for score in self.scores)


class MuxRouter(Stage):
    """Holds traffic back until it is clear which addresses stand for several chips.

    `stated` are the multiplexers that the user named, and `stated_channels` the channels named
    with an address. Each channel is made known to `board` before its traffic is let through.
    `how_to_state` is the advice on naming a multiplexer.
    """

    def __init__(
        self,
        chips: list[Chip],
        board: Board,
        notice: Callable[[str], None],
        looks_ahead: bool,
        stated: Iterable[int] = (),
        stated_channels: Iterable[tuple[int, str]] = (),
        how_to_state: str = "Pass --mux {} or --mux none.",
    ) -> None:
        self._chips, self._notice, self._looks_ahead = chips, notice, looks_ahead
        self._board, self._how_to_state = board, how_to_state
        self._chip_addresses = {address for chip in chips for address in chip.addresses}
        self._muxes = {address: _Multiplexer(True) for address in stated}
        self._stated_channels = set(stated_channels)
        # By address, the channel of what was let through before a verdict
        self._first_channels: dict[int, str] = {}
        self._verdicts = {address: SEVERAL_CHIPS for address, _ in self._stated_channels}
        self._traffic: dict[int, dict[Route, _RouteTraffic]] = {}
        self._route: Route = ()
        self._just_set: set[int] = set()  # the multiplexers written since any other traffic
        self._held: list[tuple[Item, Route]] = []
        self._noticed: set[int] = set()

    def needs(self, items: list[Item]) -> bool:
        """False on a bus with nothing at a multiplexer's address."""
        return any(map(self.needs_address, set(map(getattr, items, repeat("target"), repeat(0)))))

    def needs_address(self, address: int) -> bool:
        """As `needs`, for a transfer to this address."""
        return address in MUX_ADDRESSES or bool(self._held or self._muxes)

    def may_divert(self, address: int) -> bool:
        """Whether `feed` may do more with a transfer to this address than return it."""
        if not self._route and address not in self._verdicts:
            return False
        verdict = self._verdicts.get(address)
        is_mux = address in self._muxes and self._muxes[address].is_plausible
        is_behind = bool(self._route) and address in self._chip_addresses and verdict is None
        return verdict in (SEVERAL_CHIPS, UNSURE) or (is_behind and not is_mux)

    def feed(self, item: Item) -> list[Item]:
        if isinstance(item, Gap):
            self._route = ()
            for mux in self._muxes.values():
                mux.value = None
        elif isinstance(item, Transfer) and item.bus == "i2c":
            self._observe(item)
        self._held.append((item, self._route))
        undecided = any(address not in self._verdicts for address in self._traffic)
        is_switching = self._route and (undecided or not self._verdicts)
        if is_switching and self._looks_ahead and len(self._held) < limit.MAX_HELD_IN_FILE:
            return []
        return self.finish()

    def finish(self) -> list[Item]:
        held, self._held = self._held, []
        for address in sorted(set(self._traffic) - set(self._verdicts)):
            self._decide(address)
        return [each for item, route in held for each in self._routed(item, route)]

    def _observe(self, item: Transfer) -> None:
        if item.target in MUX_ADDRESSES and item.data and not item.refused:
            self._muxes.setdefault(item.target, _Multiplexer(False)).add(item)
            self._route = tuple(
                (address, mux.value)
                for address, mux in sorted(self._muxes.items())
                if mux.value is not None and mux.is_plausible
            )
            if item.target in dict(self._route):
                self._just_set.add(item.target)
                return
        if not item.data and not item.refused:
            return
        address = item.target
        if self._route and address in self._chip_addresses and address not in dict(self._route):
            routes = self._traffic.setdefault(address, {})
            if self._route not in routes:
                chips = [chip for chip in self._chips if address in chip.addresses]
                routes[self._route] = _RouteTraffic(chips)
            routes[self._route].add(item, self._just_set)
        self._just_set = set()

    def _muxes_before(self, address: int) -> set[int]:
        """The addresses of the multiplexers that a chip's address may be behind."""
        plausible = {at for at, mux in self._muxes.items() if mux.is_plausible}
        stated = {at for at in plausible if self._muxes[at].stated}
        chosen = {
            at for traffic in self._traffic.get(address, {}).values() for at in traffic.chosen_by
        }
        return stated or plausible & chosen or plausible

    def _channels(self, address: int, route: Route) -> list[str]:
        """Every channel that is open on a route."""
        muxes = self._muxes_before(address)
        lists = [
            [(mux, n) for n in self._muxes[mux].channels(value)]
            for mux, value in route
            if mux in muxes
        ]
        opened = [each for each in lists if each]
        return [channel_name(pairs) for pairs in product(*opened)] if opened else []

    def _by_channel(self, address: int) -> dict[str, list[_RouteTraffic]]:
        """An address's traffic on the routes that have only one channel open."""
        groups: dict[str, list[_RouteTraffic]] = {}
        for route, traffic in self._traffic.get(address, {}).items():
            channels = self._channels(address, route)
            if len(channels) == 1:
                groups.setdefault(channels[0], []).append(traffic)
        return groups

    def _decide(self, address: int) -> None:
        """Say whether an address stands for one chip or several, if its traffic shows it."""
        muxes, groups = self._muxes_before(address), self._by_channel(address)
        routes = self._traffic[address]
        answers_with_none_open = any(
            traffic.answered and muxes.issubset(dict(route)) and not self._channels(address, route)
            for route, traffic in routes.items()
        )
        stated = any(self._muxes[mux].stated for mux in muxes)
        if answers_with_none_open and muxes:
            self._verdicts[address] = ONE_CHIP
        elif len(groups) > 1:
            chosen = all(any(each.chosen_by for each in group) for group in groups.values())
            started = sum(any(each.starts_up for each in group) for group in groups.values()) > 1
            self._verdicts[address] = SEVERAL_CHIPS if stated or chosen or started else UNSURE
        if self._verdicts.get(address) == SEVERAL_CHIPS:
            self._board.split(address, sorted(groups), self._first_channels.get(address))

    def _routed(self, item: Item, route: Route) -> list[Item]:
        """A transfer with its channel filled in: one copy for each chip that it reaches."""
        if not isinstance(item, Transfer) or item.bus != "i2c":
            return [item]
        address = item.target
        verdict = self._verdicts.get(address)
        if verdict == UNSURE:
            self._ask(address)
            return []
        channels = self._channels(address, route) if route and verdict != ONE_CHIP else []
        if verdict != SEVERAL_CHIPS:
            if len(channels) == 1 and item.data:
                self._first_channels[address] = channels[0]
            return [item]
        if len(channels) > 1:  # a broadcast, to the chips that are known to be there
            known = self._by_channel(address)
            channels = [c for c in channels if c in known or (address, c) in self._stated_channels]
            if item.kind == READ and len(channels) > 1:
                return []  # they answer over each other
        if not channels and item.data and 0 not in item.refused:
            self._notice_once(
                address,
                f"Some traffic at 0x{address:02X} is left out: the capture does not show which "
                "channel of the multiplexer it was for.",
            )
            return [Gap("a multiplexer's channel is not known", item.time)]
        first = self._first_channels.get(address)
        return [item._replace(channel="" if each == first else each) for each in channels]

    def _ask(self, address: int) -> None:
        """Ask the user whether there is a multiplexer, unless the address is no driver's."""
        routes = self._traffic[address].values()
        if any(traffic.could_be_a_drivers for traffic in routes):
            mux = min(self._muxes_before(address), default=MUX_ADDRESSES[0])
            self._notice_once(
                address,
                f"The traffic at 0x{address:02X} has no verdict: it may be for one chip, or for "
                "one on each channel of a multiplexer. "
                + self._how_to_state.format(f"0x{mux:02X}"),
            )

    def _notice_once(self, address: int, text: str) -> None:
        if address not in self._noticed:
            self._noticed.add(address)
            self._notice(text)
