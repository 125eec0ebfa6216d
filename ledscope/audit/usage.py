"""How a chip was used: its frame rate, bus load and current."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate, chain
from operator import mul, sub
from typing import Any

from ledscope.core.device import Device
from ledscope.core.events import LightUpdate
from ledscope.core.frames import FrameCount
from ledscope.core.light import Light, Total
from ledscope.words import naming

# Most captures start before every output is known. Up to this share is left out of the mean.
MAX_UNKNOWN_START_SHARE = 0.05


@dataclass(frozen=True)
class Summary:
    """One device over a whole capture. Currents are the sum over the outputs, in units of I_MAX."""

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
        """The figures in words, by their titles."""
        facts = {
            "transfers": str(self.transfers),
            "frames": str(self.frames),
            "frame rate": naming.hertz(self.frame_rate),
        }
        if self.clock_hz:
            facts["clock"] = naming.hertz(self.clock_hz)
        facts["bus load"] = naming.percent(self.bus_load)
        facts["peak total current"] = self._total_text(self.peak_total)
        facts["mean"] = self._total_text(self.mean_total)
        return facts

    def known_facts(self) -> dict[str, str]:
        return {title: text for title, text in self.facts().items() if text != "?"}

    def _total_text(self, total: float | None) -> str:
        complete = total is not None and not self.at_least
        presumed = ("~",) if self.presumed else ()  # only whether there is a name matters
        return naming.total(Total(total or 0, complete, presumed), self.device.imax_ma)

    def text(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.known_facts().items())

    def record(self) -> dict[str, Any]:
        """The figures as plain data, for JSON."""
        return {
            "device": self.device.label,
            "transfers": self.transfers,
            "frames": self.frames,
            "frame_rate": self.frame_rate,
            "clock_hz": self.clock_hz,
            "bus_load": self.bus_load,
            "peak_total": self.peak_total,
            "mean_total": self.mean_total,
            "peak_total_ma": self._in_ma(self.peak_total),
            "mean_total_ma": self._in_ma(self.mean_total),
            "presumed": self.presumed,
            "at_least": self.at_least,
        }

    def _in_ma(self, total: float | None) -> float | None:
        imax_ma = self.device.imax_ma
        return None if total is None or imax_ma is None else total * imax_ma


def _changes_on_a_presumption(event: LightUpdate) -> bool:
    """Whether one write both changed the light, and reached an output that is presumed."""
    light, steps = event.after, event.steps.indices
    changed = set(light.changed_from(event.before))
    writes = steps if len(steps) > 1 else [event.indices]
    return any(any(map(light.presumed, own)) for own in writes if not changed.isdisjoint(own))


class UsageMeter:
    """Gathers one device's Summary from its light, which begins as `light`.

    Where time runs backwards, as after a reboot, none is taken to pass.
    """

    def __init__(self, device: Device, light: Light) -> None:
        self.device = device
        self._has_update = not device.chip.pwm_keys.isdisjoint(device.chip.staged)
        self._now: float | None = None  # by the clock of the device's frames
        self._elapsed_s = 0.0  # since its first traffic
        self._known_total = self._peak = light.known_total
        self._charge = 0.0  # the known total, integrated over time
        self._known_from_s = 0.0 if light.complete else None  # in elapsed time
        self._presumed = self._at_least = False

    def update(self, event: LightUpdate) -> None:
        """Take the light as it was evaluated again."""
        light = event.after
        if len(event.steps.times) > 1:
            self._pass_through(event)
        self._advance(event.time)
        known_total = self._known_total = light.known_total
        if known_total > self._peak:
            self._peak = known_total
        if not light.complete:
            self._at_least = self._at_least or self._known_from_s is not None or light.may_be_lit
        elif self._known_from_s is None:
            self._known_from_s = self._elapsed_s
        if light.presumes and not self._presumed and any(map(light.presumed, event.indices)):
            self._presumed = event.cause != "change" or _changes_on_a_presumption(event)

    def _pass_through(self, event: LightUpdate) -> None:
        """Take the total after each of some pixels but the last. No two have the same output."""
        times: list[Any] = list(event.steps.times)
        outputs = event.steps.indices
        old, new = event.before.known_averages, event.after.known_averages
        indices = list(chain.from_iterable(outputs))
        changes = map(sub, map(new.__getitem__, indices), map(old.__getitem__, indices))
        by_output = list(accumulate(changes, initial=self._known_total))
        totals = list(map(by_output.__getitem__, accumulate(map(len, outputs[:-1]))))
        self._peak = max(self._peak, max(totals))
        self._at_least = self._at_least or (not event.before.complete and event.after.may_be_lit)
        self._advance(times[0])
        if self._now is not None and None not in times:
            self._charge += sum(map(mul, totals, map(sub, times[1:], times)))
            self._elapsed_s += times[-1] - times[0]
            self._now = self.device.frames.clock(times[-1])

    def _advance(self, time: float | None) -> None:
        """Let time pass, at the present current."""
        if time is None:
            return
        now, last = self.device.frames.clock(time), self._now
        if last is None:
            first = self.device.traffic.first_time
            last = self._now = now if first is None else min(first, now)
        if now > last:
            self._charge += self._known_total * (now - last)
            self._elapsed_s += now - last
            self._now = now

    @property
    def frames(self) -> FrameCount:
        """The frames that count towards the frame rate. Some drivers draw with the scaling."""
        with_pwm, with_picture = self.device.frames.with_pwm, self.device.frames.with_picture
        draws_without_pwm = not self._has_update and with_pwm.count <= 1 and with_picture.count > 2
        return with_picture if draws_without_pwm else with_pwm

    def summary(self, start: float | None, end: float | None) -> Summary:
        """The summary of a capture that ran from `start` to `end`."""
        self._advance(end)
        elapsed, known_from = self._elapsed_s, self._known_from_s
        at_least = (
            self._at_least or known_from is None or known_from > MAX_UNKNOWN_START_SHARE * elapsed
        )
        window = elapsed if at_least else elapsed - (known_from or 0)
        mean = self._charge / window if window > 0 else None
        frames = self.frames
        span, idle = frames.last - frames.first, max(0.0, (self._now or 0) - frames.last)
        running_rate = (frames.count - 1) / span if span > 0 else None
        length = 0 if start is None or end is None else end - start
        return Summary(
            device=self.device,
            transfers=self.device.traffic.transfers,
            frames=frames.count,
            # The next frame may be due at the very end, but no sooner.
            frame_rate=running_rate and min(running_rate, frames.count / (span + idle)),
            bus_load=self.device.traffic.busy_s / length
            if self.device.traffic.busy_s is not None and length > 0
            else None,
            clock_hz=1 / self.device.traffic.min_period_s
            if 0 < self.device.traffic.min_period_s < float("inf")
            else None,
            peak_total=None if at_least and not self._peak else self._peak,
            mean_total=None if at_least and not mean else mean,
            presumed=self._presumed or self.device.light.is_presumed,
            at_least=at_least,
            running_rate=running_rate,
            idle_at_end=idle if running_rate else None,
        )
