"""Runs every whole-capture rule over a replay, and folds the findings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.audit.addressing import Addressing
from ledscope.audit.darkness import Darkness
from ledscope.audit.expecting import Judge
from ledscope.audit.resets import Resets
from ledscope.audit.staging import Staging
from ledscope.audit.usage import Summary, Usage
from ledscope.audit.wires import Wires, shared_faults
from ledscope.core.board import Board
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Change, Finding, Write
from ledscope.core.rules import SEVERITIES
from ledscope.core.transfer import FRAME, Shutdown, Transfer
from ledscope.plan import IGNORE, Plan
from ledscope.project.expectation import Expectation
from ledscope.readers.capture import Capture

if TYPE_CHECKING:
    from ledscope.core.events import Event


class _DeviceAudit:
    def __init__(self, device: Device, judges: list[Judge]) -> None:
        self.staging, self.darkness, self.resets = Staging(device), Darkness(device), Resets(device)
        self.wires, self.usage = Wires(device), Usage(device)
        self.judges = judges

    def write(self, event: Write) -> None:
        self.staging.write(event)
        self.resets.write(event)
        self.usage.write(event)

    def change(self, event: Change) -> None:
        self.staging.change(event)
        self.darkness.change(event)
        self.resets.change(event)
        self.usage.change(event)
        for judge in self.judges:
            judge.change(event)


class Auditor:
    def __init__(self, plan: Plan, board: Board) -> None:
        self._plan, self._board = plan, board
        self._audits: dict[Device, _DeviceAudit] = {}
        self._misfits: dict[int, LedscopeError] = {}  # by the id of the expectation
        self._folded: dict[tuple[str, str, Device, str], Finding] = {}
        self.addressing = Addressing()
        self.judges: list[Judge] = []
        self.summaries: list[Summary] = []

    @property
    def findings(self) -> list[Finding]:
        """Repeats folded; errors first, then in order of time."""
        return sorted(
            self._folded.values(), key=lambda f: (SEVERITIES.index(f.severity), f.time or 0)
        )

    def feed(self, item: Transfer | Shutdown) -> list[Event]:
        """Apply an item to the board, and return its events with the rules' levels applied."""
        device = (
            None if isinstance(item, Shutdown) else self._board.device_at(item.bus, item.target)
        )
        audit = None if device is None else self._audits.get(device) or self._audit(device)
        if self.judges and item.time is not None:
            for judge in self.judges:
                judge.reach(item.time)
        events = self._board.feed(item)
        has_findings = False
        for event in events:
            if isinstance(event, Write):
                self._audit(event.device).write(event)
            elif isinstance(event, Change):
                self._audit(event.device).change(event)
            elif isinstance(event, Finding):
                has_findings = True
        if isinstance(item, Transfer):
            if audit is not None:
                audit.usage.transfer(item)
                if faults := audit.wires.transfer(item):
                    events, has_findings = [*events, *faults], True
                for judge in audit.judges if len(item.data) > 1 else ():
                    judge.settled(item.time)
            elif item.kind != FRAME:
                self.addressing.transfer(item)
        return list(self._levelled(events)) if has_findings else events

    def _audit(self, device: Device) -> _DeviceAudit:
        if device not in self._audits:
            judges = list(self._judges(device))
            self.judges += judges
            self._audits[device] = _DeviceAudit(device, judges)
        return self._audits[device]

    def _judges(self, device: Device) -> Iterator[Judge]:
        for expectation in self._plan.project.expectations:
            if self._plan.selects(expectation.chip, device.chip, device.target):
                try:
                    yield Judge(expectation, device)
                except LedscopeError as error:
                    self._misfits[id(expectation)] = error

    def _levelled(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if isinstance(event, Finding):
                level = self._plan.levels.get(event.rule, event.severity)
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
        self, capture: Capture | None, start: float | None, end: float | None
    ) -> list[Event]:
        """The findings that only the end of the traffic allows."""
        found = self._board.finish()
        devices = self._board.devices
        self.judges = [judge for device in devices for judge in self._audit(device).judges]
        for device in devices:
            audit = self._audit(device)
            summary = audit.usage.summary(start, end, audit.wires.shortest_period)
            self.summaries.append(summary)
            found += [*audit.staging.finish(end), *audit.darkness.finish(), *audit.resets.finish()]
            found += [*audit.usage.finish(), *audit.wires.finish(capture)]
            for judge in audit.judges:
                judge.finish(summary, end)
                found += [judge.failure] if judge.failure else []
        found += [
            *self.addressing.finish(devices),
            *(shared_faults(capture, devices) if capture else ()),
        ]
        return list(self._levelled(found))

    def check_expectations_apply(self) -> None:
        """An expectation that fits no device must not pass by default."""
        for expectation in self._plan.project.expectations:
            if not any(judge.expectation is expectation for judge in self.judges):
                cause = self._misfits.get(id(expectation)) or _absent(expectation)
                raise LedscopeError(f"{self._plan.options.expect}: {expectation.where}: {cause}")


def _absent(expectation: Expectation) -> str:
    return f"the capture has no traffic for {expectation.chip}."
