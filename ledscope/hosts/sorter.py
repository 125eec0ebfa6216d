"""Lets each transfer through to be drawn once it is known which chip it is for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from ledscope.core.board import Fitting
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding
from ledscope.core.transfer import READ, Transfer
from ledscope.detect.finder import Case, Finder
from ledscope.detect.mux import Router
from ledscope.detect.suspect import place_of
from ledscope.hosts import advice
from ledscope.hosts.tap import Gathering, Tap

if TYPE_CHECKING:
    from ledscope.core.events import Event
    from ledscope.detect.suspect import Place

MOST_MARKED = 1024  # bytes of a transfer
MOST_WAITING = 20_000  # bytes to one address


class Pen:
    """Feeds a Tap and draws its events. A mark is the host's own note of where something is."""

    tap: Tap

    def begin(self, head: Transfer, mark: Any) -> None:
        raise NotImplementedError

    def byte(self, value: int, acknowledged: bool, miso: int | None, mark: Any) -> None:
        raise NotImplementedError

    def end(self, whole: bool, mark: Any) -> None:
        raise NotImplementedError

    def aside(self, events: list[Event], mark: Any) -> None:
        """Show these, and any advice, at the end of a transfer."""
        raise NotImplementedError


class _Waiting(NamedTuple):
    transfer: Transfer
    marks: list[Any]  # of its beginning, each byte, and its end


class Sorter:
    """A transfer to a known chip goes straight through. Any other is noted, to be drawn later."""

    def __init__(self, pen: Pen) -> None:
        self._pen, self._tap = pen, pen.tap
        tap, settings = pen.tap, pen.tap.settings
        self.is_open = False
        self._finder = Finder(settings.chips) if settings.is_auto else None
        tap.is_disputed = self._finder.disputes if self._finder else None
        self._settled: set[Device | None] = set()  # no longer weighed
        self._router = None
        if settings.bus == "i2c" and settings.muxes is not None:
            choice = "Set mux to {} or none."
            self._router = Router(
                settings.chips, tap.board, tap.advise, True, settings.muxes, choice=choice
            )
        self._adviser = advice.Adviser(tap)
        self._waiting: dict[Place, list[_Waiting]] = {}
        self._diverted: Gathering | None = None  # the open transfer, if its channel is to be found
        self._marks: list[Any] | None = None

    def begin(self, head: Transfer, mark: Any) -> None:
        self.is_open, self._diverted, self._marks = True, None, [mark]
        if self._router and self._router.may_divert(head.target):
            self._diverted = Gathering(head)
            return
        self._pen.begin(head, mark)
        if self._tap.device or not self._finder or not self._finder.case(place_of(head)).is_open:
            self._marks = None

    def byte(self, value: int, acknowledged: bool, miso: int | None, mark: Any) -> None:
        if self._marks is not None and len(self._marks) <= MOST_MARKED:
            self._marks.append(mark)
        if self._diverted:
            self._diverted.add(value, acknowledged, miso)
        else:
            self._pen.byte(value, acknowledged, miso, mark)

    def end(self, whole: bool, mark: Any) -> None:
        if not self.is_open:
            return
        self.is_open, marks = False, (self._marks or []) + [mark]
        if self._diverted:
            transfer = self._diverted.transfer(whole)
            self._route(transfer, marks)
        else:
            self._pen.end(whole, mark)
            transfer = self._tap.transfer
            if self._router and self._router.heeds(transfer):
                self._router.feed(transfer)
            if self._tap.device in self._settled and not self._tap.advice:
                return
            self._identify(transfer, marks)
        self._adviser.see(transfer)
        if self._tap.advice:
            self._pen.aside([], mark)

    def _route(self, transfer: Transfer, marks: list[Any]) -> None:
        """Of a broadcast's copies, only one can be drawn."""
        assert self._router
        items = self._router.feed(transfer)
        for number, item in enumerate(items, 1):
            if isinstance(item, Transfer):
                own = marks if number == len(items) else marks[-1:]
                self._play(_Waiting(item, own))
                self._identify(item, own)
            else:
                self._tap.feed(item)

    def _play(self, waiting: _Waiting) -> None:
        (transfer, marks), pen = waiting, self._pen
        if len(marks) != len(transfer.data) + 2:
            events = self._tap.feed(transfer)
            pen.aside([each for each in events if isinstance(each, (Change, Finding))], marks[-1])
            return
        pen.begin(transfer._replace(refused=(0,) if 0 in transfer.refused else ()), marks[0])
        for index, value in enumerate(transfer.data):
            acknowledged = transfer.kind == READ or index + 1 not in transfer.refused
            miso = transfer.miso[index] if transfer.miso else None
            pen.byte(value, acknowledged, miso, marks[index + 1])
        pen.end(not transfer.partial, marks[-1])

    def _identify(self, transfer: Transfer, marks: list[Any]) -> None:
        if self._finder is None or self._tap.settings.target not in (None, transfer.target):
            return
        place = place_of(transfer)
        case = self._finder.case(place)
        before, was_open, verdicts = case.chip, case.is_open, case.verdicts
        self._finder.weigh(transfer)
        if not was_open:
            return
        if before is None:
            self._wait(place, case, _Waiting(transfer, marks))
        if case.chip is not before:
            self._tap.is_disputed = None
            self._refit(place, case, before, marks[-1])
            self._tap.is_disputed = self._finder.disputes
        if not case.is_open and case.chip:
            self._settled.add(self._tap.board.device_at(*place))
        if case.verdicts > verdicts:
            self._adviser.weigh(place, case)

    def _wait(self, place: Place, case: Case, latest: _Waiting) -> None:
        waiting = self._waiting.setdefault(place, [])
        if not case.kept:
            del waiting[:]
        elif case.kept[-1] is latest.transfer or (
            latest.transfer.is_probe and not latest.transfer.refused
        ):
            is_full = sum(len(each.marks) for each in waiting) > MOST_WAITING
            waiting.append(latest._replace(marks=latest.marks[-1:]) if is_full else latest)

    def _refit(self, place: Place, case: Case, before: Chip | None, mark: Any) -> None:
        tap = self._tap
        if before is not None:
            tap.board.unfit(Fitting(before, place[1], place[2]))
            tap.advise(advice.mistaken(place, before, case.chip))
        if case.chip is None:
            del case.kept[:]
            return
        tap.board.fit(Fitting(case.chip, place[1], place[2]), named=False)
        for waiting in self._waiting.pop(place, []):
            self._play(waiting)
        if before is not None:  # what was drawn cannot be taken back, but the state can be mended
            news: list[Event] = []
            for event in (event for transfer in case.kept for event in tap.feed(transfer)):
                if isinstance(event, Finding) and (place[1], event.rule) not in tap.fired:
                    tap.fired.add((place[1], event.rule))
                    news.append(event)
            self._pen.aside(news, mark)
