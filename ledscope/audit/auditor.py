"""Runs the rules, the expectations and the summaries over a replay, and folds the findings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from ledscope.audit.expectations import Judge
from ledscope.audit.usage import Summary, Usage
from ledscope.config import IGNORE, Config
from ledscope.core.board import Board
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Change, Finding
from ledscope.core.measures import Signals
from ledscope.core.transfer import Transfer
from ledscope.project.expectation import Expectation
from ledscope.rules.rule import CaptureEnd
from ledscope.rules.runner import RuleRunner
from ledscope.words.levels import SEVERITIES

if TYPE_CHECKING:
    from ledscope.core.events import Event
    from ledscope.core.transfer import Item


class _DeviceAudit(NamedTuple):
    usage: Usage
    judges: list[Judge]


class Auditor:
    def __init__(self, config: Config, board: Board) -> None:
        self._config, self._board, self._runner = config, board, RuleRunner(board)
        self.restart()

    def restart(self) -> None:
        """Forget all that was found, for traffic that is fed again to new devices."""
        self._audits: dict[Device, _DeviceAudit] = {}
        self._routes: dict[tuple[str, int, str], _DeviceAudit] = {}
        self._misfits: dict[int, LedscopeError] = {}  # by the id of the expectation
        self._folded: dict[tuple[str, str, Device, str], Finding] = {}
        self._of_the_board = [
            e for e in self._config.project.expectations if e.quantity == "board_ma"
        ]
        self._cut = False  # the last transfer to a chip
        self._board_judges: list[Judge] = []
        self.judges: list[Judge] = []
        self.summaries: list[Summary] = []

    @property
    def findings(self) -> list[Finding]:
        """Repeats folded; errors first, then in order of time."""
        return sorted(
            self._folded.values(), key=lambda f: (SEVERITIES.index(f.severity), f.time or 0)
        )

    def feed(self, item: Item) -> list[Event]:
        """Apply an item to the board, and return its events with the rules' levels applied."""
        audit = None
        if isinstance(item, Transfer):
            route = (item.kind, item.target, item.channel)
            audit = self._routes.get(route) or self._audit_for(item)
        if self.judges and item.time is not None:
            for judge in self.judges:
                judge.reach(item.time)
        events = self._runner.feed(item)
        for event in events:
            if isinstance(event, Change):
                usage, judges = self._audit(event.device)
                usage.change(event)
                for judge in judges + self._board_judges if self.judges else ():
                    judge.change(event)
        if audit is not None and isinstance(item, Transfer):
            audit.usage.transfer(item)
            self._cut = bool(item.partial)
            for judge in audit.judges if len(item.data) > 1 else ():
                judge.settled(item.time)
        return list(self._levelled(events)) if Finding in map(type, events) else events

    def _audit_for(self, item: Transfer) -> _DeviceAudit | None:
        device = self._board.device_at(item.bus, item.target, item.channel)
        audit = None if device is None else self._audit(device)
        if audit and audit.usage.device.active:  # so it stays on the board
            self._routes[item.kind, item.target, item.channel] = audit
        return audit

    def _audit(self, device: Device) -> _DeviceAudit:
        if self._of_the_board and device.present:
            self._board_judges = [Judge(each, device, self._board) for each in self._of_the_board]
            self._of_the_board = []
            self.judges += self._board_judges
        if device not in self._audits:
            judges = list(self._judges(device))
            self.judges += judges
            self._audits[device] = _DeviceAudit(Usage(device), judges)
        return self._audits[device]

    def _judges(self, device: Device) -> Iterator[Judge]:
        for expectation in self._config.project.expectations:
            if expectation.quantity != "board_ma" and self._config.selects(
                expectation.chip, device
            ):
                try:
                    yield Judge(expectation, device, self._board)
                except LedscopeError as error:
                    self._misfits[id(expectation)] = error

    def _levelled(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if isinstance(event, Finding):
                level = self._config.levels.get(event.rule, event.severity)
                if level == IGNORE:
                    continue
                event = event._replace(severity=level)
                key = (event.rule, level, event.device, event.subject)
                first = self._folded.get(key)
                self._folded[key] = (
                    first._replace(repeats=first.repeats + event.repeats) if first else event
                )
            yield event

    def finish(
        self, start: float | None, end: float | None, signals: Signals, final: bool = False
    ) -> list[Event]:
        """The findings that only the end of the traffic allows."""
        self._board.finish()
        for device in self._board.devices:
            usage, judges = self._audit(device)
            self.summaries.append(usage.summary(start, end))
            for judge in judges:
                judge.finish(self.summaries[-1], end)
        self.judges = [j for device in self._board.devices for j in self._audits[device].judges]
        for judge in self._board_judges:
            judge.finish(self.summaries[0], end)
        self.judges += self._board_judges
        unmet = tuple(judge.failure for judge in self.judges if judge.failure)
        return list(
            self._levelled(
                self._runner.finish(CaptureEnd(start, end, signals, unmet, self._cut, final))
            )
        )

    def presumptions(self) -> list[str]:
        """A line for each expectation that is met only on a presumption."""
        return [
            f"{judge.title}; on {judge.device.label} that is met only presuming "
            f"{', '.join(sorted(judge.presumed))}."
            for judge in self.judges
            if judge.presumed and not judge.failure
        ]

    def check_expectations_apply(self) -> None:
        """An expectation that fits no device must not pass by default."""
        for expectation in self._config.project.expectations:
            if not any(judge.expectation is expectation for judge in self.judges):
                cause = self._misfits.get(id(expectation)) or _absent(expectation)
                raise LedscopeError(f"{self._config.options.expect}: {expectation.where}: {cause}")


def _absent(expectation: Expectation) -> str:
    return f"the capture has no traffic for {expectation.chip}."
