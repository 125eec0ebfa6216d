"""Runs a replay in step with the clock, for a display that another thread draws."""

from __future__ import annotations

import math
from time import monotonic, sleep
from typing import TYPE_CHECKING

from ledscope.core.device import Device
from ledscope.core.events import Finding
from ledscope.core.light import Light
from ledscope.readers.common.live import ctrl_c
from ledscope.rules.runner import NOTHING
from ledscope.session import Replay

if TYPE_CHECKING:
    from ledscope.core.events import Event

UNTIMED_FRAME_S = 0.1  # how long each frame of a capture with no times is shown
MIN_SLEEP_S = 0.002  # the system cannot sleep for much less
MAX_SLEEP_S = 0.1  # between looks at whether Ctrl-C has ended a stream


class Playback:
    """Applies each item once its time has come. At an infinite `speed` it never waits."""

    def __init__(self, replay: Replay, speed: float) -> None:
        self._replay, self._speed = replay, speed
        self.findings: list[Finding] = []  # replaced whole, so the other thread can read it
        self._time: float | None = None  # in the capture, of the item that is due next
        self._played_s = 0.0  # of the capture, up to that item
        self._frames: dict[Device, int] = {}  # how many have begun
        self._frames_at_last_look: dict[Device, int] = {}
        self._started: float | None = None  # by the clock
        self._faults: set[object] = set()

    @property
    def time(self) -> float | None:
        """Where in the capture the play is. None if it has no times."""
        due = self._time
        return None if due is None else due - max(0.0, self._lead_s())

    def _lead_s(self) -> float:
        """How far, in the capture's time, the next item is ahead of the clock."""
        if self._started is None or self._speed == math.inf:
            return 0.0
        return self._played_s - (monotonic() - self._started) * self._speed

    def light(self, device: Device) -> Light:
        """A device's light now; or its last whole picture, if it may be part way through one."""
        frames = device.frames
        count, previous = frames.count, frames.previous
        is_drawing = self._frames_at_last_look.get(device) != count
        self._frames_at_last_look[device] = count
        is_held = self._time is None and self._speed < math.inf  # at the start of each frame
        if previous and frames.open and (is_drawing or is_held):
            return previous.light
        return device.light

    def run(self) -> None:
        replay = self._replay
        if self._speed < math.inf:
            replay.before_item = lambda item: self._go_to(item.time)
        for item, events in replay.steps(promptly=True, detail=NOTHING):
            device = replay.board.latest
            if events:
                self._take_findings(events)
            if item and item.time is not None:
                self._time = item.time
            if item and device and self._frames.get(device) != device.frames.count:
                self._on_new_frame(device)
        self._go_to(replay.capture.end)

    def _on_new_frame(self, device: Device) -> None:
        self._frames[device] = device.frames.count
        self._take_findings(self._replay.auditor.early_findings())
        if self._time is None and device.frames.previous:
            self._wait(UNTIMED_FRAME_S * device.frames.previous.has_picture)

    def _take_findings(self, events: list[Event]) -> None:
        faults = {(f.device, f.rule, f.severity, f.subject) for f in events if type(f) is Finding}
        if not faults <= self._faults:
            self._faults |= faults
            self.findings = self._replay.auditor.findings

    def _go_to(self, time: float | None) -> None:
        """Where time runs backwards, as after a reboot, none is taken to pass."""
        if time is not None:
            last, self._time = self._time, time
            self._wait(0.0 if last is None else max(0.0, time - last))

    def _wait(self, seconds: float) -> None:
        if self._started is None:
            self._started = monotonic()
        self._played_s += seconds
        while (lead := self._lead_s() / self._speed) > MIN_SLEEP_S and not ctrl_c.pressed:
            self._take_findings(self._replay.auditor.settle())
            sleep(min(lead, MAX_SLEEP_S))
