"""Names the chips on a bus from the traffic at each address."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.core.addresses import Addresses
from ledscope.core.board import Board, Fitting
from ledscope.core.chip import Chip
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import HEADLESS, Transfer
from ledscope.detect.fit import Fit
from ledscope.detect.kin import renumbers
from ledscope.detect.suspect import (
    Suspect,
    eight_bit_hint,
    neighbour,
    note_scan,
    place_name,
    place_of,
)

if TYPE_CHECKING:
    from ledscope.core.transfer import Item
    from ledscope.detect.suspect import Place

MOST_HELD = {False: 50_000, True: 256}  # for a file, and for a live stream


class Detector:
    """Holds traffic back until the chip that it is for is known, then fits that to the board."""

    def __init__(
        self, chips: list[Chip], board: Board, notice: Callable[[str], None], live: bool
    ) -> None:
        self._chips, self._board, self._notice, self._live = chips, board, notice, live
        self._suspects: dict[Place, Suspect] = {}
        self._named: dict[Place, Chip] = {}
        self._waiting: set[Place] = set()
        self._passed_over: set[Place] = set()  # some of its traffic went by as foreign
        self._held: list[Item] = []
        self._addresses = Addresses()

    def identify(self, items: Iterable[Item]) -> Iterator[Item]:
        try:
            for item in items:
                if isinstance(item, Transfer) and not self._held and place_of(item) in self._named:
                    yield item
                else:
                    yield from self.feed(item)
        except LedscopeError:  # what came before the damage still counts
            yield from self.finish()
            raise
        yield from self.finish()

    def feed(self, item: Item) -> list[Item]:
        """The items that need be held no longer."""
        if isinstance(item, Transfer):
            place = place_of(item)
            if place not in self._named:
                self._weigh(place, item)
        if self._named and not self._waiting and not self._held:
            return [item]
        self._held.append(item)
        full = len(self._held) >= MOST_HELD[self._live]
        if full:
            self._settle(self._waiting)
        if full or (self._named and not self._waiting):
            held, self._held = self._held, []
            return held
        return []

    def finish(self) -> list[Item]:
        self._settle(self._suspects)
        held, self._held = self._held, []
        return held

    def _weigh(self, place: Place, item: Transfer) -> None:
        note_scan(self._addresses, item)
        suspect = self._suspects.get(place)
        if suspect is None:
            suspect = self._suspects[place] = Suspect(self._chips, item.bus, item.target)
        if not suspect.fits or item.partial == HEADLESS:
            return
        suspect.hear(item, self._addresses.scanning)
        if place in self._passed_over and suspect.seen > MOST_HELD[False]:
            return
        suspect.add(item)
        if not suspect.seen and not suspect.refusals:
            return
        if place not in self._passed_over:
            self._waiting.add(place)
        if not suspect.seen:
            self._name_if_dead(place)
        elif self._live or (suspect.seen >= suspect.patience and not suspect.seen % 64):
            fits = suspect.candidates()
            if len(fits) == 1 and (fits[0].strength > 1 or self._live):
                self._name(place, fits[0])
            elif suspect.is_hopeless:
                self._pass_over(place)

    def _settle(self, places: Iterable[Place]) -> None:
        """Decide on what has been seen, since no more can be waited for."""
        undecided = sorted(set(places) - set(self._named))
        for place in undecided:
            fits = self._suspects[place].candidates()
            if len(fits) == 1:
                self._name(place, fits[0])
        for place in undecided:
            if place not in self._named and not self._name_if_dead(place):
                self._pass_over(place)

    def _name_if_dead(self, place: Place) -> bool:
        chip = neighbour(self._named, place) if self._suspects[place].is_dead else None
        if chip:
            self._fit(place, chip, "presumably: nothing answers there, and that part is beside it")
        return chip is not None

    def _pass_over(self, place: Place) -> None:
        self._waiting.discard(place)
        self._passed_over.add(place)

    def _name(self, place: Place, chosen: Fit) -> None:
        also = self._suspects[place].rivals(chosen)
        reason = "by its traffic"
        if also:
            reason += (
                f"; {' or '.join(chip.name for chip in also)} would fit too (choose with --chip)"
            )
        others = [chip.short for chip in also if renumbers(chip, chosen.chip)]
        if others:
            reason += f", and as a {' or '.join(others)} the LEDs would have other numbers"
        self._fit(place, chosen.chip, reason)

    def _fit(self, place: Place, chip: Chip, reason: str) -> None:
        self._named[place] = chip
        self._waiting.discard(place)
        self._board.fit(Fitting(chip, place[1], place[2]), named=False)
        if place in self._passed_over:
            reason += "; its earliest traffic was passed over (--chip replays all of it)"
        self._notice(f"{chip.name} at {place_name(place)}, {reason}.")

    @property
    def is_torn(self) -> bool:
        """Whether there is a driver at some address, but it could be for several parts."""
        unnamed = [each for place, each in self._suspects.items() if place not in self._named]
        return any(len(suspect.candidates()) > 1 for suspect in unnamed)

    def doubts(self) -> list[str]:
        """A line for each address that gets no verdict, though a supported chip could be there."""
        ranked = []
        for place, suspect in self._suspects.items():
            fits = suspect.candidates()
            if len(fits) > 1 and place not in self._named:
                ranked.append((0, place, _fits_several(place, fits)))
            elif place not in self._named and any(fit.has_a_case for fit in suspect.fits):
                ranked.append((1, place, _fits_none(place, suspect)))
        return [text for _, _, text in sorted(ranked)]

    def shifted(self) -> list[str]:
        """A line for each address that looks like a chip's in its 8-bit form."""
        texts = []
        for address, stray in sorted(self._board.addresses.strays.items()):
            text = eight_bit_hint(self._chips, address, stray.first)
            texts += [text] if text else []
        return texts


def _fits_several(place: Place, fits: list[Fit]) -> str:
    names = " and ".join(fit.chip.name for fit in fits)
    flags = " or ".join(f"--chip {fit.chip.short}@{place_name(place)}" for fit in fits)
    both = "both " * (len(fits) == 2)
    return (
        f"The traffic at {place_name(place)} fits {both}{names}, so it has no verdict. Pass "
        f"{flags}."
    )


def _fits_none(place: Place, suspect: Suspect) -> str:
    chip = max(
        suspect.fits,
        key=lambda fit: (fit.has_a_case, fit.strength, not fit.chip.rare, -fit.misfits),
    ).chip
    rather = f", but like that of {suspect.habits.resembles}" * bool(suspect.habits.resembles)
    return (
        f"The traffic at {place_name(place)} does not look like a driver's for {chip.name}"
        f"{rather}; if it is one, pass --chip {chip.short}@{place_name(place)}."
    )
