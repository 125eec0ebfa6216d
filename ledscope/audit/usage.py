"""How a chip was used: its frame rate, bus load and current."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ledscope.core.device import Device
from ledscope.core.events import Change
from ledscope.core.light import Total
from ledscope.core.transfer import Transfer
from ledscope.words import naming

NEGLIGIBLE = 0.05  # the share of a capture that may pass before its first known state


@dataclass(frozen=True)
class Summary:
    """Currents are the sum over the outputs, in units of I_MAX."""

    device: Device
    transfers: int
    frames: int
    frame_rate: float | None  # from the first frame to the end of the capture
    bus_load: float | None
    clock_hz: float | None
    peak_total: float | None
    mean_total: float | None
    presumed: bool  # the totals rest on a presumption
    at_least: bool = False  # for some of the time an output was unknown, and is left out of them
    running_rate: float | None = None  # from the first frame to the last
    idle_at_end: float | None = None  # seconds since the last frame

    def facts(self) -> dict[str, str]:
        """In words, by name."""
        peak, mean = (
            naming.total(
                Total(total or 0, total is not None and not self.at_least, ("~",) * self.presumed),
                self.device.imax_ma,
            )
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
            "at_least": self.at_least,
        }


class _Frames:
    def __init__(self) -> None:
        self.count = 0
        self.first = self.last = 0.0

    def count_to(self, count: int, elapsed: float) -> None:
        self.first = self.first if self.count else elapsed
        self.count, self.last = count, elapsed


class Usage:
    """Where time runs backwards, as after a reboot, none is taken to pass."""

    def __init__(self, device: Device) -> None:
        self.device = device
        chip = device.chip
        self._frame_update = chip.registers[min(chip.pwm_keys)].block.latched_by
        self._transfers = 0
        self._shortest_period = float("inf")
        self._busy: float | None = None
        self._now: float | None = None
        self._elapsed = 0.0  # since its first traffic
        self._frames = _Frames()
        self._passes = _Frames()  # over any of a matrix's registers, for one that draws in scaling
        self._least = self._peak = device.light.known_total
        self._charge = 0.0
        self._known_from = 0.0 if device.light.complete else None  # by `_elapsed`
        self._presumed = self._at_least = False

    def change(self, event: Change) -> None:
        self._advance(event.time)
        if event.kind == "commit" and event.address == self._frame_update:
            self._frames.count_to(self._frames.count + 1, self._elapsed)
        light = event.after
        least = self._least = light.known_total
        if least > self._peak:
            self._peak = least
        if not light.complete:
            self._at_least = self._at_least or self._known_from is not None or light.may_be_lit
        elif self._known_from is None:
            self._known_from = self._elapsed
        if not self._presumed and light.presumes:
            self._presumed = any(map(light.presumed, light.affected))

    def _advance(self, time: float | None) -> None:
        if time is not None and self._now is not None and time > self._now:
            self._charge += self._least * (time - self._now)
            self._elapsed += time - self._now
        self._now = time

    def transfer(self, item: Transfer) -> None:
        self._transfers += 1
        if item.time != self._now:
            self._advance(item.time)
        passes = self.device.frames
        if passes.count != self._passes.count and self._frame_update is None:
            self._passes.count_to(passes.count, self._elapsed)
        if passes.count_with_pwm != self._frames.count and self._frame_update is None:
            self._frames.count_to(passes.count_with_pwm, self._elapsed)
        if item.timing and item.timing[0] < self._shortest_period:
            self._shortest_period = item.timing[0]
        if item.time is not None and item.end is not None:
            self._busy = (self._busy or 0) + item.end - item.time

    def summary(self, start: float | None, end: float | None) -> Summary:
        self._advance(end)
        period, known_from = self._shortest_period, self._known_from
        length = 0 if start is None or end is None else end - start
        at_least = self._at_least or known_from is None or known_from > NEGLIGIBLE * self._elapsed
        window = self._elapsed - (0 if at_least else known_from or 0)
        mean = self._charge / window if window > 0 else None
        frames = self._passes if self._frames.count <= 1 < self._passes.count - 1 else self._frames
        span, idle = frames.last - frames.first, self._elapsed - frames.last
        running = (frames.count - 1) / span if span > 0 else None
        return Summary(
            self.device,
            self._transfers,
            frames.count,
            # The next frame may be due at the very end, but no sooner.
            running and min(running, frames.count / (span + idle)),
            self._busy / length if self._busy is not None and length > 0 else None,
            1 / period if 0 < period < float("inf") else None,
            None if at_least and not self._peak else self._peak,
            None if at_least and not mean else mean,
            self._presumed or self.device.light.is_presumed,
            at_least,
            running,
            idle if running else None,
        )
