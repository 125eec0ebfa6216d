"""How a chip was used: its frame rate, bus load and current, and redundant-writes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ledscope.core import naming
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Write, finding
from ledscope.core.transfer import FRAME, Transfer

WASTEFUL_SHARE = 0.5
WASTEFUL_BYTES = 24


@dataclass(frozen=True)
class Summary:
    """Currents are the sum over the outputs, in units of I_MAX, while all of them were known."""

    device: Device
    transfers: int
    frames: int
    frame_rate: float | None
    bus_load: float | None
    clock_hz: float | None
    peak_total: float | None
    mean_total: float | None
    presumed: bool  # the totals rest on a presumption

    def facts(self) -> dict[str, str]:
        """In words, by name."""
        peak, mean = (
            "~" * (self.presumed and bool(total)) + naming.current(total, self.device.imax_ma)
            for total in (self.peak_total, self.mean_total)
        )
        return {
            "transfers": str(self.transfers),
            "frames": str(self.frames),
            "frame rate": naming.hertz(self.frame_rate),
            **({"clock": naming.hertz(self.clock_hz)} if self.clock_hz else {}),
            "bus load": naming.percent(self.bus_load),
            "peak total current": peak,
            "mean": mean,
        }

    def text(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.facts().items())

    def record(self) -> dict[str, Any]:
        imax = self.device.imax_ma
        totals = {"peak_total": self.peak_total, "mean_total": self.mean_total}
        return {
            "device": self.device.label,
            "transfers": self.transfers,
            "frames": self.frames,
            "frame_rate": self.frame_rate,
            "clock_hz": self.clock_hz,
            "bus_load": self.bus_load,
            **totals,
            **{
                f"{k}_ma": None if v is None or imax is None else v * imax
                for k, v in totals.items()
            },
            "presumed": self.presumed,
        }


class Usage:
    def __init__(self, device: Device) -> None:
        self.device = device
        chip = device.chip
        self._frame_update = chip.registers[min(chip.pwm_addresses)].block.latch
        self._transfers = self._frames = self._bytes = self._wasted = 0
        self._first: float | None = None
        self._busy: float | None = None
        self._frame_times: list[float | None] = [None, None]
        self._since: float | None = None
        self._total = device.light.total
        self._peak = self._total
        self._charge = self._known_time = 0.0
        self._presumed = False
        self._fresh = 0  # bytes of the current transfer that changed something
        self._stale = 0

    def write(self, event: Write) -> None:
        self._stale += event.unchanged
        self._fresh += len(event.values) - event.unchanged

    def change(self, event: Change) -> None:
        before, after = event.before, event.after
        if event.kind == "commit":
            if after.setup is before.setup and after.duties == before.duties:
                self._fresh, self._stale = self._fresh - 1, self._stale + 1
            if event.address == self._frame_update:
                self._frame_times[self._frames > 0] = event.time
                self._frames += 1
        self._advance(event.time)
        total = self._total = after.total
        if total is not None:
            if self._peak is None or total > self._peak:
                self._peak = total
            self._presumed = self._presumed or after.is_presumed

    def _advance(self, time: float | None) -> None:
        if time is not None and self._since is not None and self._total is not None:
            self._charge += self._total * (time - self._since)
            self._known_time += time - self._since
        self._since = time

    def transfer(self, item: Transfer) -> None:
        """Called after the transfer's events."""
        size = len(item.data) + (item.kind != FRAME)
        if not self._transfers:
            self._first = item.time
        self._transfers += 1
        self._bytes += size
        self._wasted += size if self._stale and not self._fresh else self._stale
        self._fresh = self._stale = 0
        if item.time is not None and item.end is not None:
            self._busy = (self._busy or 0) + item.end - item.time

    def finish(self) -> Iterator[Finding]:
        if self._wasted >= max(WASTEFUL_BYTES, WASTEFUL_SHARE * self._bytes):
            message = (
                f"{naming.percent(self._wasted / self._bytes)} of this chip's bus "
                f"time ({self._wasted} of "
                f"{self._bytes} bytes) changed nothing. Write only what changes, "
                "if bus time is short."
            )
            yield finding(self.device, "redundant-writes", message, self._first)

    def summary(self, start: float | None, end: float | None, period: float) -> Summary:
        self._advance(end)
        first, last = self._frame_times
        span = 0 if first is None or last is None else last - first
        length = 0 if start is None or end is None else end - start
        return Summary(
            self.device,
            self._transfers,
            self._frames,
            (self._frames - 1) / span if span > 0 else None,
            self._busy / length if self._busy is not None and length > 0 else None,
            1 / period if 0 < period < float("inf") else None,
            self._peak,
            self._charge / self._known_time if self._known_time > 0 else None,
            self._presumed,
        )
