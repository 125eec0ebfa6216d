"""Runs the rules, the expectations and the summaries over a replay, and gathers the findings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.audit.usage import Summary, UsageMeter
from ledscope.config import IGNORE, Config
from ledscope.core.board import Board
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Change, Finding, LightUpdate
from ledscope.core.frames import FrameCount
from ledscope.core.transfer import Signals, Transfer
from ledscope.project.expectation import Expectation
from ledscope.rules.rule import CaptureEnd
from ledscope.rules.runner import EVERYTHING, RuleRunner
from ledscope.words.severities import NOTE, SEVERITIES

if TYPE_CHECKING:
    from ledscope.audit.expectations import ExpectationCheck
    from ledscope.core.events import Event
    from ledscope.core.transfer import Item


class Auditor:
    """Feeds a board its traffic, and keeps the findings, expectation checks and summaries."""

    def __init__(self, config: Config, board: Board) -> None:
        hushed = {rule for rule, level in config.levels.items() if level in (IGNORE, NOTE)}
        self._config, self._board, self._runner = config, board, RuleRunner(board, ignored=hushed)
        self._runner.on_light = self._measure
        self._expectations = config.project.expectations
        self.restart()

    def restart(self) -> None:
        """Forget all that was found, for traffic that is fed again to new devices."""
        self._meters: dict[Device, UsageMeter] = {}
        self._checks_of: dict[Device, list[ExpectationCheck]] = {}
        self._inapplicable: dict[int, LedscopeError] = {}  # by the id of the expectation
        self._findings: dict[tuple[str, str, Device, str], Finding] = {}
        self._board_expectations = list(filter(self._is_of_the_board, self._expectations))
        self._board_checks: list[ExpectationCheck] = []
        self.checks: list[ExpectationCheck] = []
        self.summaries: list[Summary] = []

    def _is_of_the_board(self, expectation: Expectation) -> bool:
        """Whether an expectation is of all chips together, rather than of each that it selects."""
        if expectation.quantity == "picture":
            return expectation.chip is None and self._config.has_layout
        return expectation.quantity == "board_ma"

    @property
    def findings(self) -> list[Finding]:
        """Each fault once, with its count of repeats: errors first, then in order of time."""
        found = map(self._runner.with_addendum, self._findings.values())
        return sorted(found, key=lambda f: (SEVERITIES.index(f.severity), f.time or 0))

    def set_detail(self, detail: frozenset[str]) -> None:
        """Say how much `feed` is to return, as for RuleRunner. Expectations need every change."""
        self._runner.set_detail(EVERYTHING if self._expectations else detail)

    def feed(self, item: Item) -> list[Event]:
        """Apply an item to the board, and return its events with the rules' levels applied."""
        events = self._feed_and_check(item) if self._expectations else self._runner.feed(item)
        if events and Finding in map(type, events):
            return list(self._record_findings(events))
        return events

    def feed_all(self, items: list[Item]) -> list[Event]:
        """As `feed` for each item, with their events together."""
        if self._expectations:
            return [event for item in items for event in self.feed(item)]
        return list(self._record_findings(self._runner.feed_all(items)))

    def settle(self) -> list[Event]:
        """Bring the devices' light up to date, and return the events that this causes."""
        self._board.settle()
        return list(self._record_findings(self._runner.take()))

    def _measure(self, event: LightUpdate) -> None:
        meter = self._meters.get(event.device)
        if meter is None:
            meter = self._meters[event.device] = UsageMeter(event.device, event.before)
        meter.update(event)

    def _meter(self, device: Device) -> UsageMeter:
        return self._meters.get(device) or UsageMeter(device, device.light)

    def early_findings(self) -> list[Event]:
        """Record and return the closing findings that need not wait, for a display that is live."""
        found = [each for d in self._board.devices for each in self._runner.early_findings(d)]
        return list(self._record_findings(found))

    def frames_of(self, device: Device) -> FrameCount:
        return self._meter(device).frames

    def darkened_by(self, device: Device) -> str:
        return self._runner.darkened_by(device)

    def _feed_and_check(self, item: Item) -> list[Event]:
        own: list[ExpectationCheck] = []
        if isinstance(item, Transfer):
            device = self._board.device_at(item.bus, item.target, item.channel)
            own = [] if device is None else self._own_checks(device)
        if item.time is not None:
            for check in self.checks:
                check.before_traffic(item.time)
        events = self._runner.feed(item)
        for event in events:
            if isinstance(event, Change):
                for check in self._own_checks(event.device) + self._board_checks:
                    check.change(event)
        if isinstance(item, Transfer) and len(item.data) > 1:
            for check in own:
                check.after_transfer(item.time)
        return events

    def _own_checks(self, device: Device) -> list[ExpectationCheck]:
        """A device's checks, made on first use. The first that can gets the board's too."""
        if self._board_expectations and device.present:
            due = [e for e in self._board_expectations if e.quantity != "picture" or device.pixels]
            self._board_expectations = [e for e in self._board_expectations if e not in due]
            checks = list(self._checks(due, device))
            self._board_checks += checks
            self.checks += checks
        if device not in self._checks_of:
            selects, is_shared = self._config.selects, self._is_of_the_board
            own = [e for e in self._expectations if not is_shared(e) and selects(e.chip, device)]
            checks = list(self._checks(own, device))
            self.checks += checks
            self._checks_of[device] = checks
        return self._checks_of[device]

    def _checks(self, wanted: list[Expectation], device: Device) -> Iterator[ExpectationCheck]:
        """A check for each of these expectations that can apply to a device."""
        for expectation in wanted:
            from ledscope.audit.expectations import ExpectationCheck  # most runs have none

            is_of_the_board = self._is_of_the_board(expectation)
            try:
                yield ExpectationCheck(expectation, device, self._board, is_of_the_board)
            except LedscopeError as error:
                self._inapplicable[id(expectation)] = error

    def _record_findings(self, events: Iterable[Event]) -> Iterator[Event]:
        """Pass the events on, with each finding recorded at the user's level, or else dropped."""
        for event in events:
            if isinstance(event, Finding):
                level = self._config.levels.get(event.rule, event.severity)
                if level == IGNORE:
                    continue
                event = event._replace(severity=level)
                key = (event.rule, level, event.device, event.subject)
                first = self._findings.get(key)
                if first:
                    repeats, follows = (
                        first.repeats + event.repeats,
                        first.follows and event.follows,
                    )
                    self._findings[key] = first._replace(repeats=repeats, follows=follows)
                else:
                    self._findings[key] = event
            yield event

    def finish(
        self, start: float | None, end: float | None, signals: Signals, final: bool = False
    ) -> list[Event]:
        """Close the summaries and checks, and return the findings that had to wait for the end.

        `final` says that the driver is known to have finished, and not just the capture.
        """
        self._board.finish()
        for device in self._board.devices:
            self.summaries.append(self._meter(device).summary(start, end))
            for check in self._own_checks(device):
                check.finish(self.summaries[-1], end)
        self.checks = [each for device in self._board.devices for each in self._checks_of[device]]
        for check in self._board_checks:
            check.finish(self.summaries[0], end)
        self.checks += self._board_checks
        unmet = tuple(check.failure for check in self.checks if check.failure)
        capture_end = CaptureEnd(start, end, signals, unmet, self._board.ends_in_a_transfer, final)
        return list(self._record_findings(self._runner.finish(capture_end)))

    def presumptions(self) -> list[str]:
        """A line for each expectation that is met only on a presumption."""
        return [
            f"{check.title}; on {check.device.label} that is met only presuming "
            f"{', '.join(sorted(check.presumed))}."
            for check in self.checks
            if check.presumed and not check.failure
        ]

    def check_expectations_apply(self) -> None:
        """Raise LedscopeError if an expectation fits no device, as it must not pass by default."""
        for expectation in self._expectations:
            if not any(check.expectation is expectation for check in self.checks):
                absent = f"the capture has no traffic for {expectation.chip}."
                cause = self._inapplicable.get(id(expectation)) or absent
                raise LedscopeError(f"{self._config.options.expect}: {expectation.where}: {cause}")
