"""Runs the rules, the expectations and the summaries over a replay, and gathers the findings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from ledscope.audit.expectations import ExpectationCheck
from ledscope.audit.usage import FrameTimes, Summary, UsageMeter
from ledscope.config import IGNORE, Config
from ledscope.core.board import Board
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Change, Finding
from ledscope.core.transfer import Signals, Transfer
from ledscope.project.expectation import Expectation
from ledscope.rules.rule import CaptureEnd
from ledscope.rules.runner import RuleRunner
from ledscope.words.severities import NOTE, SEVERITIES

if TYPE_CHECKING:
    from ledscope.core.events import Event
    from ledscope.core.transfer import Item


class _DeviceAudit(NamedTuple):
    """What follows one device through the traffic, apart from the rules."""

    usage: UsageMeter
    checks: list[ExpectationCheck]


class Auditor:
    """Feeds a board its traffic, and keeps the findings, expectation checks and summaries."""

    def __init__(self, config: Config, board: Board) -> None:
        hushed = {rule for rule, level in config.levels.items() if level in (IGNORE, NOTE)}
        self._config, self._board, self._runner = config, board, RuleRunner(board, ignored=hushed)
        self._expectations = config.project.expectations
        self.restart()

    def restart(self) -> None:
        """Forget all that was found, for traffic that is fed again to new devices."""
        self._audits: dict[Device, _DeviceAudit] = {}
        self._routes: dict[tuple[str, int, str], _DeviceAudit] = {}  # by kind, target and channel
        self._inapplicable: dict[int, LedscopeError] = {}  # by the id of the expectation
        self._findings: dict[tuple[str, str, Device, str], Finding] = {}
        self._board_expectations = list(filter(self._is_of_the_board, self._expectations))
        self._last_was_cut = False  # whether the last transfer to a chip is incomplete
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

    def feed(self, item: Item) -> list[Event]:
        """Apply an item to the board, and return its events with the rules' levels applied."""
        audit = None
        if isinstance(item, Transfer):
            audit = self._routes.get((item.kind, item.target, item.channel)) or self._audit_for(
                item
            )
            if audit:
                self._last_was_cut = bool(item.partial)
        if self.checks and item.time is not None:
            for check in self.checks:
                check.before_traffic(item.time)
        events = self._runner.feed(item)
        has_findings = False
        for event in events:
            if type(event) is Change:
                self._audit(event.device).usage.change(event)
            elif type(event) is Finding:
                has_findings = True
        if audit:
            audit.usage.after_transfer(item.time)
        if self.checks:
            self._check_expectations(item, audit, events)
        return list(self._record_findings(events)) if has_findings else events

    def early_findings(self) -> list[Event]:
        """Record and return the closing findings that need not wait, for a display that is live."""
        found = [each for d in self._board.devices for each in self._runner.early_findings(d)]
        return list(self._record_findings(found))

    def frame_times(self, device: Device) -> FrameTimes:
        audit = self._audits.get(device)
        return audit.usage.frames if audit else FrameTimes()

    def darkened_by(self, device: Device) -> str:
        return self._runner.darkened_by(device)

    def _check_expectations(
        self, item: Item, audit: _DeviceAudit | None, events: list[Event]
    ) -> None:
        for event in events:
            if isinstance(event, Change):
                for check in self._audit(event.device).checks + self._board_checks:
                    check.change(event)
        if audit and isinstance(item, Transfer) and len(item.data) > 1:
            for check in audit.checks:
                check.after_transfer(item.time)

    def _audit_for(self, item: Transfer) -> _DeviceAudit | None:
        """The audit of the device that a transfer goes to, if there is one."""
        device = self._board.device_at(item.bus, item.target, item.channel)
        audit = None if device is None else self._audit(device)
        if audit and audit.usage.device.active:  # it will stay on the board, so cache the route
            self._routes[item.kind, item.target, item.channel] = audit
        return audit

    def _audit(self, device: Device) -> _DeviceAudit:
        """A device's audit, made on first use. The first that can gets the board's checks."""
        if self._board_expectations and device.present:
            due = [e for e in self._board_expectations if e.quantity != "picture" or device.pixels]
            self._board_expectations = [e for e in self._board_expectations if e not in due]
            checks = list(self._checks(due, device))
            self._board_checks += checks
            self.checks += checks
        if device not in self._audits:
            selects, is_shared = self._config.selects, self._is_of_the_board
            own = [e for e in self._expectations if not is_shared(e) and selects(e.chip, device)]
            checks = list(self._checks(own, device))
            self.checks += checks
            self._audits[device] = _DeviceAudit(UsageMeter(device), checks)
        return self._audits[device]

    def _checks(self, wanted: list[Expectation], device: Device) -> Iterator[ExpectationCheck]:
        """A check for each of these expectations that can apply to a device."""
        for expectation in wanted:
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
            usage, checks = self._audit(device)
            self.summaries.append(usage.summary(start, end))
            for check in checks:
                check.finish(self.summaries[-1], end)
        self.checks = [
            each for device in self._board.devices for each in self._audits[device].checks
        ]
        for check in self._board_checks:
            check.finish(self.summaries[0], end)
        self.checks += self._board_checks
        unmet = tuple(check.failure for check in self.checks if check.failure)
        capture_end = CaptureEnd(start, end, signals, unmet, self._last_was_cut, final)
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
