"""One replay of one capture."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ledscope.audit.usage import Summary
from ledscope.audit.verdict import Audit, fails
from ledscope.config import Config
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Finding, make
from ledscope.core.transfer import Transfer
from ledscope.detect.mux import MuxRouter
from ledscope.identify import Identifier
from ledscope.options import Options
from ledscope.readers.capture import Capture
from ledscope.rules.runner import EVERYTHING, NOTHING
from ledscope.units import parse_time
from ledscope.words import naming

if TYPE_CHECKING:
    from ledscope.core.events import Event
    from ledscope.core.transfer import Item

TIME_TOLERANCE_S = 1e-10  # so that a time copied from the trace means the traffic at that time

__all__ = ["TIME_TOLERANCE_S", "Replay", "ReplayStep", "fails"]


class ReplayStep(NamedTuple):
    """An item on the bus and its events. The last step has no item, only the closing findings."""

    item: Item | None
    events: list[Event]


class Replay(Audit):
    """Iterate over it for the events, or `run` it; then read the results."""

    def __init__(
        self, capture: str | Path, options: Options, at: str | float | None = None
    ) -> None:
        """With `at`, `devices` are as they were at that time."""
        self.needs_times = at is not None  # else a capture with none gives its last state
        self.before_item: Callable[[Item], None] | None = None  # called before each is applied
        self.at = None if at is None else parse_time(at)
        config = Config(options)
        self.capture = Capture(capture, config.options)
        super().__init__(self.capture.name, config, self.capture.notices)
        self.board.miso_may_be_unwired = self.capture.miso_may_be_unwired
        # The devices and SDB as they were at `at`, once the replay has passed it
        self._snapshots: dict[Device, Device] | None = None
        self._sdb_at: int | None = None
        self._corrections: list[Event] = []  # findings that a changed verdict brought to light
        self.unidentified: list[str] = []  # the addresses that may be a chip's, but got no verdict
        self._has_a_step_for_each = True
        self._steps: Iterator[ReplayStep] | None = None

    def steps(
        self, promptly: bool = False, detail: frozenset[str] = EVERYTHING
    ) -> Iterator[ReplayStep]:
        """Each item of the capture with its events. A later call goes on where the last stopped.

        `promptly` is for a caller that shows them as they come. On a live stream, chips are then
        named at the first sign rather than after looking ahead, and may be named anew.

        `detail` is as for RuleRunner. With NOTHING, a step may stand for many items up to its own.
        With less than EVERYTHING, an item may have a second step, for what its pixels did.
        """
        self._has_a_step_for_each = detail != NOTHING
        self.auditor.set_detail(detail)
        if self._steps is None:
            self._steps = self._replay(looks_ahead=not (promptly and self.capture.live))
        return self._steps

    def __iter__(self) -> Iterator[Event]:
        for step in self.steps(promptly=True):
            yield from step.events

    def run(self) -> Replay:
        """Replay whatever is left of the capture."""
        for _ in self.steps(detail=NOTHING):
            pass
        return self

    @property
    def devices(self) -> list[Device]:
        board, snapshots = self.run().board, self._snapshots
        devices = board.devices or board.absent
        if snapshots is None:
            return devices
        return [
            snapshots.get(d) or board.fresh_device(d.chip, d.target, d.channel, self._sdb_at)
            for d in devices
        ]

    @property
    def findings(self) -> list[Finding]:
        return self.run().auditor.findings

    @property
    def summaries(self) -> list[Summary]:
        return self.run().auditor.summaries

    @property
    def is_past_at(self) -> bool:
        """Whether the replay has gone beyond `at`."""
        return self._snapshots is not None

    def _replay(self, looks_ahead: bool) -> Iterator[ReplayStep]:
        capture, config, notice = self.capture, self.config, self.notices.append
        batches: Iterator[list[Item]] = capture.batches()
        identifier = None
        if not looks_ahead:  # an empty batch says that the next may be long in coming
            batches = chain.from_iterable((batch, []) for batch in batches)
        if config.muxes is not None:
            named = config.instances
            channels = [(i.target, i.channel) for i in named if i.target and i.channel]
            chips = [instance.chip for instance in named] or config.chips
            router = MuxRouter(chips, self.board, notice, looks_ahead, config.muxes, channels)
            batches = router.run(batches)
        if not config.instances:
            identifier = Identifier(config.chips, self.board, notice, looks_ahead, self._redo)
            batches = identifier.run(batches)
        latest = None
        for batch in batches:
            if capture.lacks_mosi and any(type(i) is Transfer and i.bus == "spi" for i in batch):
                raise LedscopeError(
                    f"{capture.name}: What was sent is unknown without MOSI. Pass --mosi."
                )
            if batch:
                latest = batch[-1]
                yield from self._steps_of(batch)
            elif latest and not looks_ahead and (events := self.auditor.settle()):
                yield ReplayStep(latest, events)
        closing = self.auditor.finish(capture.start, capture.end, capture.signals)
        self._check_usable(identifier)
        self._add_closing_notices(identifier)
        yield ReplayStep(None, self._after_corrections(closing))

    def _steps_of(self, batch: list[Item]) -> Iterator[ReplayStep]:
        is_watched = self.at is not None or self.before_item is not None
        apply = self._apply if is_watched else self.auditor.feed
        if is_watched or self._has_a_step_for_each:
            for item in batch[:-1]:
                yield make(ReplayStep, (item, apply(item)))
            events = apply(batch[-1])
        else:
            events = self.auditor.feed_all(batch)
        yield make(ReplayStep, (batch[-1], self._after_corrections(events)))

    def _apply(self, item: Item) -> list[Event]:
        if self.before_item:
            self.before_item(item)
        return self._feed(item)

    def _feed(self, item: Item) -> list[Event]:
        if self.at is not None:
            self._snapshot_if_past(self.at, item.time or 0)
        return self.auditor.feed(item)

    def _snapshot_if_past(self, at: float, time: float) -> None:
        if self._snapshots is None and time > at + TIME_TOLERANCE_S:
            self.board.settle()
            self._snapshots = {device: device.snapshot() for device in self.board.devices}
            self._sdb_at = self.board.sdb

    def _redo(self, items: list[Item]) -> None:
        """A verdict has changed, so audit the traffic so far again, on the board's new devices.

        Its events have been shown already, so only findings that are new are passed on.
        """
        shown = {(f.device.target, f.rule) for f in self.auditor.findings}
        self.auditor.restart()
        self._snapshots = None
        for item in items:
            self._feed(item)
        self.auditor.settle()
        self._corrections = [
            f for f in self.auditor.findings if (f.device.target, f.rule) not in shown
        ]

    def _after_corrections(self, events: list[Event]) -> list[Event]:
        corrections, self._corrections = self._corrections, []
        return corrections + events

    def _check_usable(self, identifier: Identifier | None) -> None:
        """Raise LedscopeError if nothing was checked, or an expectation fits no chip."""
        if self._is_empty:
            advice = ["`ledscope bus` shows what it holds, and --chip names a chip."]
            if identifier:
                missing = identifier.missing_verdicts()
                if identifier.is_undecided:
                    raise LedscopeError(f"{self.name}: {missing[0]}")
                advice += [*identifier.eight_bit_hints(), *missing[:2]]
            raise self._no_traffic(advice)
        self.auditor.check_expectations_apply()

    def _add_closing_notices(self, identifier: Identifier | None) -> None:
        capture = self.capture
        if identifier:
            self.notices += identifier.missing_verdicts()
            self.unidentified = identifier.unidentified
        self._add_caveats()
        if self.at is None:
            return
        if capture.end is None and self.needs_times:
            raise LedscopeError(f"{capture.name}: It has no times, so --at has no meaning.")
        if capture.end is not None and self.at > capture.end + TIME_TOLERANCE_S:
            self.notices.append(
                f"The capture ends at {naming.timestamp(capture.end)}; this is its last state."
            )
