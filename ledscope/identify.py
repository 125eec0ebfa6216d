"""Puts the chips that detection names on a replay's board, and tells the user of them."""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING

from ledscope.core.board import Board
from ledscope.core.chip import Chip
from ledscope.core.transfer import BUS_OF, Transfer
from ledscope.detect import thresholds as limit
from ledscope.detect.detector import Detector, Verdict
from ledscope.detect.evidence import (
    AddressEvidence,
    eight_bit_hint,
    endpoint_name,
    endpoint_of,
    has_stray_zero,
)
from ledscope.detect.score import ChipScore
from ledscope.detect.stage import Stage
from ledscope.detect.variants import gives_other_currents, numbers_leds_differently

if TYPE_CHECKING:
    from ledscope.core.transfer import Item
    from ledscope.detect.evidence import Endpoint


class Identifier(Stage):
    """Holds traffic back until the chips that it is for are on the board.

    Without `looks_ahead` a verdict may change. The board then gets fresh devices, and `redo` is
    called with all the traffic that was let through, to be applied to them again.
    """

    def __init__(
        self,
        chips: list[Chip],
        board: Board,
        notice: Callable[[str], None],
        looks_ahead: bool,
        redo: Callable[[list[Item]], None],
    ) -> None:
        self._detector = Detector(chips, looks_ahead)
        self._board, self._notice, self._redo = board, notice, redo
        self._max_held = limit.MAX_HELD_IN_FILE if looks_ahead else limit.MAX_HELD_IN_STREAM
        self._held: list[Item] = []
        self._released: list[Item] | None = None if looks_ahead else []  # None if too many to redo
        self._on_board: dict[Endpoint, Chip] = {}
        self._settled: set[Endpoint] = set()  # on the board for good
        self._awaited: set[Endpoint] = set()  # traffic is held for their verdicts
        self._passed_over: set[Endpoint] = set()  # some of their traffic went by as foreign

    def needs(self, items: list[Item]) -> bool:
        if self._held or self._released is not None or set(map(type, items)) != {Transfer}:
            return True
        routes = set(map(attrgetter("kind", "target", "channel"), items))
        if any((BUS_OF[kind], *rest) not in self._settled for kind, *rest in routes):
            return True
        self._detector.transfers += len(items)
        return False

    def feed(self, item: Item) -> list[Item]:
        if isinstance(item, Transfer) and (endpoint := endpoint_of(item)) not in self._settled:
            self._follow(endpoint, self._detector.weigh(item))
        elif isinstance(item, Transfer):
            self._detector.transfers += 1
        self._held.append(item)
        if len(self._held) >= self._max_held:
            self._conclude(sorted(self._awaited))
        elif self._awaited or not self._on_board:
            return []
        return self._release()

    def finish(self) -> list[Item]:
        self._conclude(sorted(set(self._detector.verdicts) - self._settled))
        return self._release()

    def _release(self) -> list[Item]:
        held, self._held = self._held, []
        if self._released is not None:
            self._released += held
            if len(self._released) > limit.MAX_HELD_IN_FILE:
                self._released = None
                self._settled.update(self._on_board)
        return held

    def _conclude(self, endpoints: list[Endpoint]) -> None:
        self._detector.conclude(endpoints)
        verdicts = self._detector.verdicts
        for endpoint in sorted(endpoints, key=lambda each: verdicts[each].is_by_neighbour):
            self._follow(endpoint, verdicts[endpoint])
            if endpoint not in self._on_board:
                self._pass_over(endpoint)

    def _follow(self, endpoint: Endpoint, verdict: Verdict) -> None:
        """Bring the board, and what is held back, into line with a verdict."""
        before, evidence = self._on_board.get(endpoint), verdict.evidence
        if verdict.chip is not before:
            self._change(endpoint, before, verdict)
        if verdict.chip is not None:
            if verdict.is_final or self._released is None:
                self._settled.add(endpoint)
        elif verdict.judgements and evidence.is_foreign:
            self._pass_over(endpoint)
        elif (evidence.transfers or evidence.nacks) and endpoint not in self._passed_over:
            self._awaited.add(endpoint)

    def _pass_over(self, endpoint: Endpoint) -> None:
        self._awaited.discard(endpoint)
        self._passed_over.add(endpoint)

    def _change(self, endpoint: Endpoint, before: Chip | None, verdict: Verdict) -> None:
        """Add, replace or remove the chip at an address."""
        chip, name = verdict.chip, endpoint_name(endpoint)
        went_by = before is not None or endpoint in self._passed_over  # some of its traffic
        if before is not None:
            self._notice(_correction(name, before, chip))
        if chip is None:
            del self._on_board[endpoint]
            self._board.remove(*endpoint)
            self._pass_over(endpoint)
        else:
            self._on_board[endpoint] = chip
            self._awaited.discard(endpoint)
            self._board.add(chip, endpoint[1], endpoint[2], verdict.rivals())
        if chip is not None and before is None:
            reason = _reason(chip, verdict)
            if went_by and self._released is None:
                reason += "; its earliest traffic was passed over (--chip replays all of it)"
            self._notice(f"{chip.name} at {name}, {reason}.")
        if went_by and self._released is not None:
            self._start_again(self._released)

    def _start_again(self, items: list[Item]) -> None:
        """Every chip starts afresh, since SDB, gaps and the board's total concern them all."""
        self._board.restart()
        for endpoint, chip in self._on_board.items():
            self._board.add(chip, *endpoint[1:], self._detector.verdicts[endpoint].rivals())
        self._redo(items)

    def _unnamed(self) -> list[tuple[Endpoint, AddressEvidence]]:
        verdicts = sorted(self._detector.verdicts.items(), key=lambda pair: pair[0])
        return [(at, verdict.evidence) for at, verdict in verdicts if at not in self._on_board]

    @property
    def is_undecided(self) -> bool:
        """Whether there is a driver at some address, but it could be for several parts."""
        return any(len(evidence.candidates()) > 1 for _, evidence in self._unnamed())

    @property
    def unidentified(self) -> list[str]:
        """The addresses with no verdict whose traffic has a sign of a driver."""
        return [
            endpoint_name(endpoint)
            for endpoint, evidence in self._unnamed()
            if any(score.strength for score in evidence.scores) and not evidence.foreign.description
        ]

    def missing_verdicts(self) -> list[str]:
        """A notice for each address with no verdict, though a supported chip could be there."""
        several, none = [], []
        for endpoint, evidence in self._unnamed():
            candidates = evidence.candidates()
            if len(candidates) > 1:
                several.append(_fits_several(endpoint_name(endpoint), candidates))
            elif evidence.is_dead and any(map(evidence.score_of, self._on_board.values())):
                none.append(_may_be_absent(endpoint_name(endpoint)))
            elif stray := _chip_behind_stray_zero(evidence):
                none.append(_fits_but_for_a_zero(endpoint_name(endpoint), stray))
            elif any(score.is_worth_mentioning for score in evidence.scores):
                none.append(_fits_none(endpoint_name(endpoint), evidence))
        return several + none

    def eight_bit_hints(self) -> list[str]:
        """A notice for each address that looks like a chip's in its 8-bit form."""
        unclaimed = sorted(self._board.addresses.unclaimed.items())
        hints = [eight_bit_hint(self._detector.chips, at, each.first) for at, each in unclaimed]
        return [hint for hint in hints if hint]


def _reason(chip: Chip, verdict: Verdict) -> str:
    """Why a part was named, and which others would fit too."""
    if verdict.is_by_neighbour:
        sign = "nothing answers there" if verdict.evidence.is_dead else "its map fits the traffic"
        return f"presumably: {sign}, and that part is beside it"
    reason, rivals = "by its traffic", verdict.rivals()
    if rivals:
        reason += (
            f"; {' or '.join(each.name for each in rivals)} would fit too (choose with --chip)"
        )
    renumbered = [each.short for each in rivals if numbers_leds_differently(each, chip)]
    if renumbered:
        reason += f", and as a {' or '.join(renumbered)} the LEDs would have other numbers"
    differing = [each.short for each in rivals if gives_other_currents(each, chip)]
    if differing:
        reason += f", and as a {' or '.join(differing)} the currents would be different"
    return reason


def _correction(where: str, before: Chip, after: Chip | None) -> str:
    lead = f"The traffic at {where} was taken for {before.name} up to here"
    if after is None:
        return f"{lead}, but the later traffic does not bear that out."
    return (
        f"{lead}, but is for {after.name}. The final state and findings are that part's; "
        f"--chip {after.short}@{where} names it from the start."
    )


def _fits_several(where: str, candidates: list[ChipScore]) -> str:
    names = " and ".join(score.chip.name for score in candidates)
    flags = " or ".join(f"--chip {score.chip.short}@{where}" for score in candidates)
    both = "both " if len(candidates) == 2 else ""
    return f"The traffic at {where} fits {both}{names}, so it has no verdict. Pass {flags}."


def _may_be_absent(where: str) -> str:
    return (
        f"Nothing answers at {where}, which is taken for a display that is not fitted. If a second "
        "driver should be there, name both with --chip."
    )


def _chip_behind_stray_zero(evidence: AddressEvidence) -> Chip | None:
    chips = sorted((score.chip for score in evidence.scores), key=lambda c: (c.rare, c.relative))
    return next((chip for chip in chips if has_stray_zero(chip, evidence.first_writes)), None)


def _fits_but_for_a_zero(where: str, chip: Chip) -> str:
    return (
        f"The traffic at {where} could be for an {chip.name}, but for a 00h before every register "
        f"address; if it is, pass --chip {chip.short}@{where}."
    )


def _fits_none(where: str, evidence: AddressEvidence) -> str:
    chip = max(
        evidence.scores,
        key=lambda s: (s.is_worth_mentioning, s.strength, not s.chip.rare, -s.misfits),
    ).chip
    other = evidence.foreign.description
    rather = f", but like that of {other}" if other else ""
    return (
        f"The traffic at {where} does not look like a driver's for {chip.name}{rather}; if it is "
        f"one, pass --chip {chip.short}@{where}."
    )
