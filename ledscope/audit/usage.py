"""How a chip was used: its frame rate, bus load and current."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ledscope.core.device import Device
from ledscope.core.events import Change
from ledscope.core.transfer import Transfer
from ledscope.words import naming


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
        self._transfers = self._frames = 0
        self._busy: float | None = None
        self._frame_times: list[float | None] = [None, None]
        self._since: float | None = None
        self._total = device.light.total
        self._peak = self._total
        self._charge = self._known_time = 0.0
        self._presumed = False
        self._shortest_period = float("inf")

    def change(self, event: Change) -> None:
        after = event.after
        if event.kind == "commit" and event.address == self._frame_update:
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
        self._transfers += 1
        if item.timing and item.timing[0] < self._shortest_period:
            self._shortest_period = item.timing[0]
        if item.time is not None and item.end is not None:
            self._busy = (self._busy or 0) + item.end - item.time

    def summary(self, start: float | None, end: float | None) -> Summary:
        period = self._shortest_period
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
