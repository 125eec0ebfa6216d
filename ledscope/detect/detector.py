"""Names the chips on a bus from the traffic at each address."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.core.addresses import Addresses
from ledscope.core.board import Board, Fitting
from ledscope.core.chip import Chip
from ledscope.core.errors import LedscopeError, until_damage
from ledscope.core.transfer import FRAME, HEADLESS, READ, Transfer
from ledscope.detect.fit import Fit
from ledscope.detect.habits import Habits
from ledscope.detect.kin import HOPELESS, plausible, remaining, renumbers

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

    Place = tuple[str, int, str]

PATIENCE = 128  # transfers to see at an address of a file, or twice that among kin
PAGED_PATIENCE = 16  # times as many: a start-up may be a thousand single writes
MOST_HELD = {False: 50_000, True: 256}  # for a file, and for a live stream
INSISTENT = 3  # refused transfers that are more than a look for an optional part


def place_name(place: Place) -> str:
    bus, target, channel = place
    return (f"0x{target:02X}" if bus == "i2c" else f"cs{target}") + (f"/{channel}" * bool(channel))


class Suspect:
    """The evidence at one address."""

    def __init__(self, chips: Iterable[Chip], bus: str, target: int) -> None:
        self.fits = [Fit(chip) for chip in chips if chip.can_be_at(bus, target)]
        self.habits = Habits()
        self.seen = 0
        self.refusals = 0  # outside a scan
        self.answered = False

    def add(self, transfer: Transfer) -> None:
        self.seen += bool(transfer.data)
        self.habits.add(transfer)
        for fit in self.fits:
            fit.add(transfer)

    def candidates(self) -> list[Fit]:
        fits = remaining(self.fits)
        if self.habits.resembles and not any(fit.established for fit in fits):
            return []
        return fits

    @property
    def is_paged(self) -> bool:
        return len(self.fits) > 1 and any(fit.unlocks and fit.frames < 4 for fit in self.fits)

    @property
    def is_hopeless(self) -> bool:
        return self.seen >= 8 and all(f.misfits > HOPELESS * f.transfers for f in self.fits)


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
        damage: list[LedscopeError] = []
        for item in until_damage(items, damage):
            yield from self.feed(item)
        yield from self.finish()
        if damage:
            raise damage[0]

    def feed(self, item: Item) -> list[Item]:
        """The items that need be held no longer."""
        if isinstance(item, Transfer):
            place = (item.bus, item.target, item.channel)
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
        if item.kind != FRAME:
            self._addresses.begin(item.target, item.kind == READ, True)
            self._addresses.end(item.is_probe, None)
        suspect = self._suspects.get(place)
        if suspect is None:
            suspect = self._suspects[place] = Suspect(self._chips, item.bus, item.target)
        if not suspect.fits or item.partial == HEADLESS:
            return
        suspect.answered |= 0 not in item.refused
        suspect.refusals += 0 in item.refused and not self._addresses.scanning
        if place in self._passed_over and suspect.seen > MOST_HELD[False]:
            return
        suspect.add(item)
        if not suspect.seen and not suspect.refusals:
            return
        if place not in self._passed_over:
            self._waiting.add(place)
        rivals = PAGED_PATIENCE if suspect.is_paged else min(len(suspect.fits), 2)
        if not suspect.seen:
            self._name_if_dead(place)
        elif self._live or (suspect.seen >= PATIENCE * rivals and not suspect.seen % 64):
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
        """Beside a driver, another of its addresses that is tried again and again is one too."""
        suspect = self._suspects[place]
        if suspect.answered or suspect.refusals < INSISTENT:
            return False
        for _, chip in sorted(self._named.items(), key=lambda pair: pair[0]):
            if chip.can_be_at(place[0], place[1]):
                self._fit(
                    place, chip, "presumably: nothing answers there, and that part is beside it"
                )
                return True
        return False

    def _pass_over(self, place: Place) -> None:
        self._waiting.discard(place)
        self._passed_over.add(place)

    def _name(self, place: Place, chosen: Fit) -> None:
        fits = self._suspects[place].fits
        kin = (
            plausible([fit for fit in fits if not fit.chip.relative])
            if not chosen.chip.relative
            else []
        )
        also = [
            fit.chip
            for fit in fits
            if fit is not chosen and fit.convincing
            if fit in kin
            or (
                fit.chip.relative
                and chosen.given <= set(fit.chip.registers)
                and fit.misfits <= chosen.misfits
            )
        ]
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
            elif place not in self._named and any(map(_has_a_case, suspect.fits)):
                ranked.append((1, place, _fits_none(place, suspect)))
        return [text for _, _, text in sorted(ranked)]

    def shifted(self) -> list[str]:
        """A line for each address that looks like a chip's in its 8-bit form."""
        texts = []
        for address, stray in sorted(self._board.addresses.strays.items()):
            text = eight_bit_hint(self._chips, address, stray.first)
            texts += [text] if text else []
        return texts


def _has_a_case(fit: Fit) -> bool:
    """A matrix driver's addresses are everyone's, so only a sign of one earns a notice."""
    return bool(fit.signs or fit.unlocks) if fit.chip.matrix else fit.transfers > 0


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
        key=lambda fit: (_has_a_case(fit), fit.strength, not fit.chip.rare, -fit.misfits),
    ).chip
    rather = f", but like that of {suspect.habits.resembles}" * bool(suspect.habits.resembles)
    return (
        f"The traffic at {place_name(place)} does not look like a driver's for {chip.name}"
        f"{rather}; if it is one, pass --chip {chip.short}@{place_name(place)}."
    )


def could_be_for(chip: Chip, transfers: list[Transfer]) -> bool:
    """Whether traffic at another address may have been meant for this chip."""
    if all(0 in each.refused for each in transfers):
        return True
    suspect = Suspect([chip], chip.bus, chip.addresses[0])
    for transfer in transfers:
        suspect.add(transfer)
    return bool(suspect.candidates())


def eight_bit_hint(chips: list[Chip], address: int, transfers: list[Transfer]) -> str | None:
    meant = [
        (own, chip)
        for own in (address >> 1, address >> 1 | 0x40)
        for chip in chips
        if not address & 1 and own in chip.addresses and could_be_for(chip, transfers)
    ]
    if not meant:
        return None
    own, chip = meant[0]
    cut = "" if own < 0x40 else ", less its top bit"
    return (
        f"{address:02X}h is the 8-bit form of {own:02X}h{cut}, where an {chip.name} can be. If "
        "that is the chip, the firmware must pass the 7-bit address."
    )
