"""Replays two captures side by side, and keeps what their comparison needs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.compare.settings import SettingsLog
from ledscope.core.device import Device
from ledscope.core.transfer import Gap, Transfer
from ledscope.session import Replay
from ledscope.states import TRACED_KINDS, Moment, StateTrace, TraceMatcher

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent

SIDES = "AB"


class TracedReplay:
    """One capture, replayed a step at a time into a StateTrace and a SettingsLog a device."""

    def __init__(self, replay: Replay) -> None:
        replay.board.bytewise = True
        replay.board.listen(self._hear)
        self.replay, self._steps = replay, replay.steps()
        self.traces: dict[str, StateTrace] = {}
        self.settings: dict[str, SettingsLog] = {}
        self.first_traffic: dict[str, Moment] = {}
        self.transfers = self._frames = 0
        self.ended = self.lost_traffic = False

    def _hear(self, event: EngineEvent) -> None:
        if event.kind in TRACED_KINDS:
            self._frames += event.kind == "frame"
            self.trace(event.device).take(event)

    def trace(self, device: Device) -> StateTrace:
        """The trace of the device with this label, made on first use."""
        if device.label not in self.traces:
            fresh = self.replay.board.fresh_device(device.chip, device.target, device.channel, None)
            self.traces[device.label] = StateTrace(fresh.light, self._moment)
            self.settings[device.label] = SettingsLog(fresh)
        return self.traces[device.label]

    def _moment(self, time: float | None) -> Moment:
        pictures = sum(trace.count for trace in self.traces.values())
        return Moment(time, self.transfers, self._frames, pictures)

    @property
    def end(self) -> Moment:
        return self._moment(self.replay.capture.end)

    @property
    def first_light(self) -> float | None:
        """When the first picture on any of its chips came."""
        times = [trace.first_time for trace in self.traces.values()]
        return min((time for time in times if time is not None), default=None)

    def step(self) -> set[Device]:
        """Replay one more item, and return the devices that it concerned."""
        item, events = next(self._steps, (None, []))
        self.lost_traffic |= isinstance(item, Gap) or any(e.kind == "skipped" for e in events)
        devices = {event.device for event in events}
        if item is None:
            self.ended = True
            for device in self.replay.board.devices:
                self.trace(device).close(device.frames.open)
            return devices
        for device in devices:
            self.trace(device)
            now = self._moment(item.time)
            self.first_traffic.setdefault(device.label, now)
            self.settings[device.label].note(device, now)
        self.transfers += isinstance(item, Transfer)
        return devices


class ReplayPair:
    """Two captures, replayed to their ends. `devices` and `matchers` are by a device's label."""

    def __init__(self, first: Replay, second: Replay, tolerance: float | None) -> None:
        self.sides = TracedReplay(first), TracedReplay(second)
        self.tolerance = tolerance
        self.matchers: dict[str, TraceMatcher] = {}
        self._run()
        ones, others = ({each.label: each for each in r.devices} for r in (first, second))
        self.devices: dict[str, tuple[Device | None, Device | None]] = {}
        for label, device in (ones | others).items():
            self.devices[label] = ones.get(label), others.get(label)
            self._watch(device)

    def _run(self) -> None:
        """Whichever replay is behind takes the next step, so that few states wait in memory."""
        a, b = self.sides
        while not (a.ended and b.ended):
            lead = sum(each.lead for each in self.matchers.values()) or a.transfers - b.transfers
            behind = b if a.ended or (lead > 0 and not b.ended) else a
            for device in behind.step():
                self._watch(device)
            for label, matcher in self.matchers.items():
                matcher.advance((a.ended, b.ended))
                self._trim_settings(label, matcher)

    def _watch(self, device: Device) -> None:
        if device.label not in self.matchers:
            a, b = self.sides
            traces = a.trace(device), b.trace(device)
            self.matchers[device.label] = TraceMatcher(traces, self.tolerance)

    def _trim_settings(self, label: str, matcher: TraceMatcher) -> None:
        """Only the settings between the last agreement and the divergence are ever asked for."""
        for index, side in enumerate(self.sides):
            log = side.settings[label]
            log.keeps_history = not matcher.divergence
            if matcher.last_match:
                log.forget_before(matcher.last_match[index].moment)
