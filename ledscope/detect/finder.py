"""Names chips for a host that may never reach the end: at once, and again if it was wrong."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core.addresses import Addresses
from ledscope.core.chip import Chip
from ledscope.core.transfer import Transfer
from ledscope.detect.fit import ESTABLISHED, Fit
from ledscope.detect.kin import renumbers
from ledscope.detect.suspect import Suspect, neighbour, note_scan, place_of

if TYPE_CHECKING:
    from ledscope.detect.suspect import Place

MOST_KEPT = 4096  # transfers to one address
FEW = 10  # transfers
MOST_WEIGHED = 50_000
MOST_DISPUTES = 8  # each weighs all that was kept again


class Case:
    """One address."""

    def __init__(self, suspect: Suspect) -> None:
        self.suspect = suspect
        self.chip: Chip | None = None
        self.torn: list[Chip] = []  # the traffic fits them all, and none is the likeliest
        self.kept: list[Transfer] = []  # all its traffic, unless that was passed over
        self.challenger: Chip | None = None
        self.disputes = 0
        self.is_open = bool(suspect.fits)
        self.verdicts = 0  # how often the evidence was weighed
        self._milestones = self._given = 0

    def has_news(self, latest: Transfer) -> bool:
        """Telling a matrix driver from its kin is slow, and a single write says little."""
        fits = self.suspect.fits
        milestones = sum(
            fit.frames + len(fit.signs) + len(fit.pages) + len(fit.odd) for fit in fits
        )
        given = sum(len(fit.given) for fit in fits)
        is_due = given != self._given and (len(latest.data) > 2 or not self.suspect.seen % FEW)
        is_settled = self.chip is not None and self.chip.matrix and not self.challenger
        if is_settled and milestones == self._milestones and not is_due:
            return False
        self._milestones, self._given = milestones, given
        return True

    @property
    def renumbering(self) -> list[Chip]:
        """The parts that would fit too, and on which the LEDs have other numbers."""
        chosen = [fit for fit in self.suspect.fits if fit.chip is self.chip]
        rivals = self.suspect.rivals(chosen[0]) if chosen else []
        return [chip for chip in rivals if not chip.rare and renumbers(chip, chosen[0].chip)]


def _backs_one_sign(case: Case, fit: Fit) -> bool:
    """One write is anyone's, and setting a clock looks like a wake-up and some PWM values."""
    starts = [transfer.data[0] for transfer in case.kept if transfer.data]
    is_setting = len(set(starts)) == len(starts) < FEW and all(len(t.data) < 3 for t in case.kept)
    return len(starts) > 1 and not (fit.signs == {"wake"} and is_setting)


def _has_won(suspect: Suspect, best: Fit) -> bool:
    """Whether no kin is left that could yet take its place."""
    if not best.established or best.frames <= ESTABLISHED or best.chip.rare:
        return False
    may_be_rarer = not best.chip.matrix and any(fit.chip.rare for fit in suspect.fits)
    return not may_be_rarer and all(chip.relative for chip in suspect.rivals(best))


class Finder:
    """It weighs as the Detector does, but one address never waits for another."""

    def __init__(self, chips: list[Chip]) -> None:
        self._chips = chips
        self._cases: dict[Place, Case] = {}
        self._addresses = Addresses()

    def case(self, place: Place) -> Case:
        if place not in self._cases:
            self._cases[place] = Case(Suspect(self._chips, place[0], place[1]))
        return self._cases[place]

    def weigh(self, transfer: Transfer) -> Case:
        note_scan(self._addresses, transfer)
        place = place_of(transfer)
        case = self.case(place)
        if not case.is_open:
            return case
        suspect = case.suspect
        suspect.hear(transfer, self._addresses.scanning)
        suspect.add(transfer)
        if transfer.data or (transfer.refused and not self._addresses.scanning):
            case.kept.append(transfer)
        if suspect.is_dead and case.chip is None:
            named = {at: each.chip for at, each in self._cases.items() if each.chip}
            case.chip = neighbour(named, place)
        elif transfer.data and case.has_news(transfer):
            self._reconsider(case)
        if case.chip is None and (suspect.is_hopeless or len(case.kept) > MOST_KEPT):
            case.kept = []
        limit = suspect.patience if case.chip else MOST_WEIGHED
        case.is_open &= suspect.seen < limit and len(case.kept) <= MOST_KEPT
        return case

    @staticmethod
    def _reconsider(case: Case) -> None:
        suspect = case.suspect
        fits, case.verdicts = suspect.candidates(), case.verdicts + 1
        case.torn = [fit.chip for fit in fits] if len(fits) > 1 and case.chip is None else []
        challenger, case.challenger = case.challenger, None
        if len(fits) == 1 and (case.chip or fits[0].strength > 1 or _backs_one_sign(case, fits[0])):
            best = fits[0].chip
            # A page that is being filled looks like a smaller part's for one write.
            if case.chip and best is not case.chip and best.matrix and best is not challenger:
                case.challenger = best
            else:
                case.chip, case.is_open = best, not _has_won(suspect, fits[0])
        elif not fits and all(fit.strength < 2 for fit in suspect.fits):
            case.chip = None if suspect.habits.resembles or suspect.is_hopeless else case.chip

    def disputes(self, begun: Transfer) -> bool:
        """Whether a transfer that is still going on already speaks for another part."""
        case = self.case(place_of(begun))
        if not case.is_open or len(case.suspect.fits) < 2 or case.disputes >= MOST_DISPUTES:
            return False
        case.disputes += 1
        trial = Suspect(self._chips, begun.bus, begun.target)
        for transfer in case.kept + [begun]:
            trial.add(transfer)
        fits = trial.candidates()
        return len(fits) == 1 and fits[0].chip is not case.chip and not fits[0].chip.matrix
