"""One replay of one capture."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ledscope.audit.auditor import Auditor
from ledscope.audit.usage import Summary
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Finding
from ledscope.core.transfer import Transfer
from ledscope.detect.detector import Detector
from ledscope.detect.mux import Router
from ledscope.options import Options
from ledscope.plan import Plan
from ledscope.readers.capture import Capture
from ledscope.units import parse_time
from ledscope.words import naming
from ledscope.words.levels import ERROR, WARNING

if TYPE_CHECKING:
    from ledscope.core.events import Event
    from ledscope.core.transfer import Item

TOLERANCE = 1e-10  # so that a time copied from the trace means the traffic at that time


def fails(finding: Finding, strict: bool) -> bool:
    return finding.severity == ERROR or (strict and finding.severity == WARNING)


def _caveat(device: Device) -> str | None:
    if device.paging.is_inferred and (device.paging.unplaced or device.page is not None):
        page = "not known" if device.page is None else f"presumed to be {device.page}"
        return (
            f"The capture does not show the page of {device.label}, which is {page}. --page "
            "states it."
        )
    if not device.chip.documented:
        return f"{device.chip.name} is known only from its drivers, so its milliamps are unknown."
    return None


class Step(NamedTuple):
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
        self.plan = Plan(options)
        self.capture = Capture(capture, self.plan.options)
        self.notices = self.capture.notices
        if options.expect is not None:
            self.notices.append(f"Project file: {options.expect}")
        self.board = self.plan.board()
        self.board.miso_may_be_unwired = self.capture.miso_may_be_unwired
        self.auditor = Auditor(self.plan, self.board)
        self._frozen: dict[Device, Device] | None = None
        self._frozen_sdb: int | None = None
        self._steps = self._replay()

    def steps(self) -> Iterator[Step]:
        return self._steps

    def __iter__(self) -> Iterator[Event]:
        for step in self._steps:
            yield from step.events

    def run(self) -> Replay:
        for _ in self._steps:
            pass
        return self

    @property
    def devices(self) -> list[Device]:
        self.run()
        frozen = self._frozen
        devices = self.board.devices or self.board.absent
        if frozen is None:
            return devices
        return [
            frozen.get(d) or self.board.untouched(d.chip, d.target, d.channel, self._frozen_sdb)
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
        return self._frozen is not None

    def _replay(self) -> Iterator[Step]:
        capture, detector = self.capture, None
        items = iter(capture)
        if self.plan.muxes is not None:
            split = [(f.target, f.channel) for f in self.plan.fittings if f.target and f.channel]
            chips = [each.chip for each in self.plan.fittings] or self.plan.chips
            router = Router(
                chips, self.board, self.notices.append, capture.live, self.plan.muxes, split
            )
            items = router.route(items)
        if not self.plan.fittings:
            detector = Detector(self.plan.chips, self.board, self.notices.append, capture.live)
            items = detector.identify(items)
        for item in items:
            if capture.lacks_mosi and isinstance(item, Transfer) and item.bus == "spi":
                raise LedscopeError(
                    f"{capture.name}: What was sent is unknown without MOSI. Pass --mosi."
                )
            if (
                self.at is not None
                and self._frozen is None
                and (item.time or 0) > self.at + TOLERANCE
            ):
                self._frozen = {device: device.snapshot() for device in self.board.devices}
                self._frozen_sdb = self.board.sdb
            yield Step(item, self.auditor.feed(item))
        closing = self.auditor.finish(capture.start, capture.end, capture.signals)
        self._conclude(detector)
        yield Step(None, closing)

    def _conclude(self, detector: Detector | None) -> None:
        capture, devices = self.capture, self.board.devices
        passed_over = detector.doubts() if detector else []
        unreached = ("nack", "wrong-address", "read-from-write-only")
        if not any(d.active for d in devices) and not any(
            f.rule in unreached for f in self.auditor.findings
        ):
            if detector and detector.is_torn:
                raise LedscopeError(f"{capture.name}: {passed_over[0]}")
            hints = [*(detector.shifted() if detector else []), *passed_over[:2]]
            raise LedscopeError(" ".join([self._no_traffic(), *hints, *self._clues()]))
        self.auditor.check_expectations_apply()
        self.notices += passed_over
        self.notices += self.auditor.presumptions()
        self.notices += filter(None, map(_caveat, devices))
        if self.plan.pages and not any(device.chip.pages for device in devices):
            self.notices.append("--page fits no chip in the capture: none has pages.")
        for selector in self.plan.risets:
            if not any(self.plan.selects(selector, device) for device in devices):
                self.notices.append(f"--riset {selector}=… fits no chip in the capture.")
        if self.at is not None and capture.end is None:
            raise LedscopeError(f"{capture.name}: It has no times, so --at has no meaning.")
        if self.at is not None and capture.end is not None and self.at > capture.end + TOLERANCE:
            self.notices.append(
                f"The capture ends at {naming.moment(capture.end)}; this is its last state."
            )

    def _no_traffic(self) -> str:
        wanted = " or ".join(dict.fromkeys(fitting.chip.name for fitting in self.plan.fittings))
        addressing = self.board.addresses
        groups = {
            "It addresses": set(addressing.strays) & addressing.answered,
            "Nothing answers at": set(addressing.strays) - addressing.answered,
        }
        seen = "".join(
            f" {lead} {naming.hex_ranges(each)}." for lead, each in groups.items() if each
        )
        return (
            f"{self.capture.name}: It has no traffic for {wanted or 'any supported chip'}.{seen} "
            "`ledscope bus` shows what it holds, and --chip names a chip."
        )

    def _clues(self) -> list[str]:
        return [notice.rstrip(".") + "." for notice in self.notices]
