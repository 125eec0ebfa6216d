"""One replay of one capture."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ledscope.audit.auditor import Auditor
from ledscope.audit.usage import Summary
from ledscope.config import Config
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Finding, make
from ledscope.core.transfer import Transfer
from ledscope.detect.mux import MuxRouter
from ledscope.identify import Identifier
from ledscope.options import Options
from ledscope.readers.capture import Capture
from ledscope.units import parse_time
from ledscope.words import naming
from ledscope.words.severities import ERROR, WARNING

if TYPE_CHECKING:
    from ledscope.core.events import Event
    from ledscope.core.transfer import Item

TIME_TOLERANCE_S = 1e-10  # so that a time copied from the trace means the traffic at that time


def fails(finding: Finding, strict: bool) -> bool:
    """Whether a finding fails a check."""
    return finding.severity == ERROR or (strict and finding.severity == WARNING)


def _caveat(device: Device) -> str | None:
    """A notice of what cannot be known of a device, if there is anything."""
    if device.paging.is_inferred and (device.paging.unplaced or device.page is not None):
        page = "not known" if device.page is None else f"presumed to be {device.page}"
        return (
            f"The capture does not show the page of {device.label}, which is {page}. --page "
            "states it."
        )
    if not device.chip.documented:
        return f"{device.chip.name} is known only from its drivers, so its milliamps are unknown."
    return None


class ReplayStep(NamedTuple):
    """An item on the bus and its events. The last step has no item, only the closing findings."""

    item: Item | None
    events: list[Event]


class Replay:
    """Iterate over it for the events, or `run` it; then read the results."""

    def __init__(
        self, capture: str | Path, options: Options, at: str | float | None = None
    ) -> None:
        """With `at`, `devices` are as they were at that time."""
        self.at = None if at is None else parse_time(at)
        self.config = Config(options)
        self.capture = Capture(capture, self.config.options)
        self.notices = self.capture.notices
        if options.expect is not None:
            self.notices.append(f"Project file: {options.expect}")
        self.board = self.config.board()
        self.board.miso_may_be_unwired = self.capture.miso_may_be_unwired
        self.auditor = Auditor(self.config, self.board)
        # The devices and SDB as they were at `at`, once the replay has passed it
        self._snapshots: dict[Device, Device] | None = None
        self._sdb_at: int | None = None
        self._corrections: list[Event] = []  # findings that a changed verdict brought to light
        self.unidentified: list[str] = []  # the addresses that may be a chip's, but got no verdict
        self._steps: Iterator[ReplayStep] | None = None

    def steps(self, promptly: bool = False) -> Iterator[ReplayStep]:
        """Each item of the capture with its events. A later call goes on where the last stopped.

        `promptly` is for a caller that shows them as they come. On a live stream, chips are then
        named at the first sign rather than after looking ahead, and may be named anew.
        """
        if self._steps is None:
            self._steps = self._replay(looks_ahead=not (promptly and self.capture.live))
        return self._steps

    def __iter__(self) -> Iterator[Event]:
        for step in self.steps(promptly=True):
            yield from step.events

    def run(self) -> Replay:
        """Replay whatever is left of the capture."""
        for _ in self.steps():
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

    def passed(self, strict: bool = False) -> bool:
        return not any(fails(finding, strict) for finding in self.findings)

    @property
    def is_past_at(self) -> bool:
        """Whether the replay has gone beyond `at`."""
        return self._snapshots is not None

    def _replay(self, looks_ahead: bool) -> Iterator[ReplayStep]:
        capture, config, notice = self.capture, self.config, self.notices.append
        items, identifier = iter(capture), None
        if config.muxes is not None:
            named = config.instances
            channels = [(i.target, i.channel) for i in named if i.target and i.channel]
            chips = [instance.chip for instance in named] or config.chips
            router = MuxRouter(chips, self.board, notice, looks_ahead, config.muxes, channels)
            items = router.run(items)
        if not config.instances:
            identifier = Identifier(config.chips, self.board, notice, looks_ahead, self._redo)
            items = identifier.run(items)
        for item in items:
            events = self._apply(item)
            if self._corrections:
                events = self._after_corrections(events)
            yield make(ReplayStep, (item, events))
        closing = self.auditor.finish(capture.start, capture.end, capture.signals)
        self._check_usable(identifier)
        self._add_closing_notices(identifier)
        yield ReplayStep(None, self._after_corrections(closing))

    def _apply(self, item: Item) -> list[Event]:
        if self.capture.lacks_mosi and isinstance(item, Transfer) and item.bus == "spi":
            raise LedscopeError(
                f"{self.capture.name}: What was sent is unknown without MOSI. Pass --mosi."
            )
        if self.at is not None:
            self._snapshot_if_past(self.at, item.time or 0)
        return self.auditor.feed(item)

    def _snapshot_if_past(self, at: float, time: float) -> None:
        if self._snapshots is None and time > at + TIME_TOLERANCE_S:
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
            self._apply(item)
        self._corrections = [
            f for f in self.auditor.findings if (f.device.target, f.rule) not in shown
        ]

    def _after_corrections(self, events: list[Event]) -> list[Event]:
        corrections, self._corrections = self._corrections, []
        return corrections + events

    def _check_usable(self, identifier: Identifier | None) -> None:
        """Raise LedscopeError if nothing was checked, since that must not look like a pass."""
        capture = self.capture
        unreached = ("nack", "wrong-address", "read-from-write-only")
        is_explained = any(finding.rule in unreached for finding in self.auditor.findings)
        if not is_explained and not any(device.active for device in self.board.devices):
            hints = []
            if identifier:
                missing = identifier.missing_verdicts()
                if identifier.is_undecided:
                    raise LedscopeError(f"{capture.name}: {missing[0]}")
                hints = [*identifier.eight_bit_hints(), *missing[:2]]
            clues = [notice.rstrip(".") + "." for notice in self.notices]
            raise LedscopeError(" ".join([self._no_traffic(), *hints, *clues]))
        self.auditor.check_expectations_apply()

    def _add_closing_notices(self, identifier: Identifier | None) -> None:
        capture, config, devices = self.capture, self.config, self.board.devices
        if identifier:
            self.notices += identifier.missing_verdicts()
            self.unidentified = identifier.unidentified
        self.notices += self.auditor.presumptions()
        self.notices += filter(None, map(_caveat, devices))
        if config.page_by_selector and not any(device.chip.pages for device in devices):
            self.notices.append("--page fits no chip in the capture: none has pages.")
        for selector in config.riset_by_selector:
            if not any(config.selects(selector, device) for device in devices):
                self.notices.append(f"--riset {selector}=… fits no chip in the capture.")
        if self.at is None:
            return
        if capture.end is None:
            raise LedscopeError(f"{capture.name}: It has no times, so --at has no meaning.")
        if self.at > capture.end + TIME_TOLERANCE_S:
            self.notices.append(
                f"The capture ends at {naming.timestamp(capture.end)}; this is its last state."
            )

    def _no_traffic(self) -> str:
        wanted = " or ".join(
            dict.fromkeys(instance.chip.name for instance in self.config.instances)
        )
        addresses = self.board.addresses
        groups = {
            "It addresses": set(addresses.unclaimed) & addresses.answered,
            "Nothing answers at": set(addresses.unclaimed) - addresses.answered,
        }
        seen = "".join(
            f" {lead} {naming.hex_ranges(each)}." for lead, each in groups.items() if each
        )
        silent = groups["Nothing answers at"]
        fitting = [c.short for c in self.config.chips if silent and silent <= set(c.addresses)]
        if fitting and not wanted:
            seen = f"{seen[:-1]}, where a {' or '.join(fitting)} can be."
        return (
            f"{self.capture.name}: It has no traffic for {wanted or 'any supported chip'}.{seen} "
            "`ledscope bus` shows what it holds, and --chip names a chip."
        )
