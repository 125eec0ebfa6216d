"""Records each device's state after every transfer, in bounded memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ledscope.core.device import Device
from ledscope.core.events import Change, Finding
from ledscope.core.light import Light
from ledscope.core.registers import Registers
from ledscope.session import Replay

if TYPE_CHECKING:
    from ledscope.core.events import Event

MOST_MOMENTS = 10_000


@dataclass(slots=True)
class Moment:
    """The state from `time` on. It may stand for `count` moments, from `since` on.

    Then `brightest` has, for each output, the Light in which that output carried the most.
    """

    time: float
    events: list[Event]
    light: Light
    registers: Registers
    since: float
    brightest: list[Light] | None
    fullest: Light  # the one with the highest total
    count: int = 1
    kept: bool = False  # a finding first shows here

    def absorb(self, earlier: Moment) -> None:
        outputs = len(self.light.duties)
        own, other = (m.brightest or [m.light] * outputs for m in (self, earlier))
        self.brightest = [
            _brighter(a, b, n) for n, (a, b) in enumerate(zip(own, other, strict=True))
        ]
        self.fullest = max(self.fullest, earlier.fullest, key=lambda light: light.least)
        self.since, self.count = earlier.since, self.count + earlier.count


def _brighter(one: Light, other: Light, index: int) -> Light:
    """Unknown ranks just above dark."""
    a, b = one.averages[index], other.averages[index]
    return one if (1e-30 if a is None else a) >= (1e-30 if b is None else b) else other


class Timeline:
    def __init__(self, replay: Replay, most: int = MOST_MOMENTS) -> None:
        self.moments: dict[Device, list[Moment]] = {}
        self.seen = 0
        self._stride = 1
        faults: set[tuple[Device, str, str]] = set()
        for number, (item, events) in enumerate(replay.steps(), 1):
            for device in dict.fromkeys(event.device for event in events) if item else ():
                own = [event for event in events if event.device is device]
                new = {(device, f.rule, f.subject) for f in own if isinstance(f, Finding)} - faults
                faults |= new
                self._record(
                    device,
                    own,
                    number if item is None or item.time is None else item.time,
                    bool(new),
                )
            if sum(map(len, self.moments.values())) > most and self._stride < self.seen:
                self._thin()

    def _record(self, device: Device, events: list[Event], time: float, kept: bool) -> None:
        self.seen += 1
        moments = self.moments.setdefault(device, [])
        time = max(time, moments[-1].time) if moments else time
        light = device.light
        moment = Moment(time, events, light, device.registers.copy(), time, None, light, kept=kept)
        for passing in [e.after for e in events if isinstance(e, Change) and e.after is not light]:
            if (
                passing.averages != light.averages
            ):  # a state within the transfer, such as before its reset
                moment.absorb(
                    Moment(time, [], passing, moment.registers, time, None, passing, count=0)
                )
        self._append(moments, moment)

    def _append(self, moments: list[Moment], moment: Moment) -> None:
        if moments and not moments[-1].kept and moments[-1].count + moment.count <= self._stride:
            moment.absorb(moments.pop())
        moments.append(moment)

    def _thin(self) -> None:
        self._stride *= 2
        for device, moments in self.moments.items():
            self.moments[device] = []
            for moment in moments:
                self._append(self.moments[device], moment)
