"""Names the chips on a bus from their addresses and the registers that the traffic uses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.core.board import Board, Fitting
from ledscope.core.chip import Chip
from ledscope.core.errors import LedscopeError, until_damage
from ledscope.core.transfer import HEADLESS, Transfer
from ledscope.detect.fit import Fit

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

    Place = tuple[str, int]

PATIENCE = 128  # transfers to see at an address of a file, for each part that could be there
MOST_HELD = {False: 50_000, True: 256}  # for a file, and for a live stream
HOPELESS = 0.75  # the share of misfits at which an address is foreign


def place_name(place: Place) -> str:
    return f"0x{place[1]:02X}" if place[0] == "i2c" else f"cs{place[1]}"


class Detector:
    """Holds traffic back until the chip that it is for is known, then fits that to the board."""

    def __init__(
        self, chips: list[Chip], board: Board, notice: Callable[[str], None], live: bool
    ) -> None:
        self._chips, self._board, self._notice, self._live = chips, board, notice, live
        self._fits: dict[Place, list[Fit]] = {}
        self._named: set[Place] = set()
        self._waiting: set[Place] = set()
        self._passed_over: set[Place] = set()  # some of its traffic went by as foreign
        self._held: list[Item] = []

    def identify(self, items: Iterable[Item]) -> Iterator[Item]:
        damage: list[LedscopeError] = []
        for item in until_damage(items, damage):
            if isinstance(item, Transfer) and (item.bus, item.target) not in self._named:
                self._weigh(item)
            self._held.append(item)
            full = len(self._held) >= MOST_HELD[self._live]
            if full:
                self._settle(self._waiting)
            if full or (self._named and not self._waiting):
                yield from self._held
                self._held.clear()
        try:
            self._settle(self._fits)
        except LedscopeError as error:
            damage.append(error)
        yield from self._held
        if damage:
            raise damage[0]

    def _weigh(self, item: Transfer) -> None:
        place = (item.bus, item.target)
        if place not in self._fits:
            self._fits[place] = [Fit(chip) for chip in self._chips if chip.can_be_at(*place)]
        fits = self._fits[place]
        if not fits or not item.data or item.partial == HEADLESS:
            return
        for fit in fits:
            fit.add(item)
        seen = max(fit.transfers for fit in fits)
        if place not in self._passed_over:
            self._waiting.add(place)
        rivals = max(sum(not fit.chip.relative for fit in fits), 1)
        if self._live or seen >= PATIENCE * rivals:
            remaining = _remaining(fits)
            if len(remaining) == 1 and (len(remaining[0].signs) > 1 or self._live):
                self._name(place, remaining[0])
            elif seen >= 8 and all(fit.misfits > HOPELESS * fit.transfers for fit in fits):
                self._pass_over(place)

    def _settle(self, places: Iterable[Place]) -> None:
        """Decide on what has been seen, since no more can be waited for."""
        for place in sorted(set(places) - self._named):
            remaining = _remaining(self._fits[place])
            if len(remaining) > 1:
                names = " and ".join(fit.chip.name for fit in remaining)
                flags = " or ".join(f"--chip {f.chip.short}@{place_name(place)}" for f in remaining)
                raise LedscopeError(
                    f"The traffic at {place_name(place)} fits both {names}. Pass {flags}."
                )
            if remaining:
                self._name(place, remaining[0])
            else:
                self._pass_over(place)

    def _pass_over(self, place: Place) -> None:
        self._waiting.discard(place)
        self._passed_over.add(place)

    def _name(self, place: Place, chosen: Fit) -> None:
        self._named.add(place)
        self._waiting.discard(place)
        self._board.fit(Fitting(chosen.chip, place[1]))
        also = [
            fit.chip.name
            for fit in self._fits[place]
            if fit is not chosen
            and fit.chip.relative
            and fit.convincing
            and chosen.given <= set(fit.chip.registers)
            and fit.misfits <= chosen.misfits
        ]
        text = f"{chosen.chip.name} at {place_name(place)}, by its traffic"
        if also:
            text += f"; {' or '.join(also)} would fit too (choose with --chip)"
        if place in self._passed_over:
            text += "; its earliest traffic was passed over (--chip replays all of it)"
        self._notice(text + ".")

    def passed_over(self) -> list[str]:
        """A line for each address that a supported chip could have, but whose traffic fits none."""
        return [
            f"The traffic at {place_name(place)} does not look like a driver's for "
            f"{fits[0].chip.name}; if it is, pass --chip {fits[0].chip.short}@{place_name(place)}."
            for place, fits in sorted(self._fits.items())
            if place not in self._named and fits and fits[0].transfers
        ]


def _remaining(fits: list[Fit]) -> list[Fit]:
    """The chips that the traffic leaves open. Relatives count only if no other part fits."""
    for relatives in (False, True):
        group = [fit for fit in fits if fit.chip.relative == relatives]
        if any(fit.convincing for fit in group):
            group = [
                fit for fit in group if fit.convincing or fit.misfits <= HOPELESS * fit.transfers
            ]
            return [
                fit
                for fit in group
                if not any(
                    other.argues_against(fit) and not fit.argues_against(other) for other in group
                )
            ] or group
    return []
