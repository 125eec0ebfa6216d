"""Records each device's state after every transfer, or a matrix's after every frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ledscope.core.chip import Chip, Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding
from ledscope.core.light import Light
from ledscope.core.registers import Registers
from ledscope.session import Replay
from ledscope.words.coalescing import WriteCoalescer

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent, Event

MOST_MOMENTS = 10_000
MOST_VALUES = 1_600_000  # of registers, over all moments: a matrix has hundreds
HEX: dict[int | None, str] = {None: "??", **{value: f"{value:02X}" for value in range(256)}}


def shown_registers(chip: Chip) -> list[Register]:
    """Of a chip with frames, those of the frame shown stand for all."""
    stored = [r for _, r in sorted(chip.registers.items()) if r.layout.stored and not r.block.frame]
    return sorted(stored, key=lambda r: r.block.is_picture and chip.matrix is not None)


@dataclass(slots=True)
class Moment:
    """The state from `time` on. It may stand for `count` moments, from `since` on.

    Then `brightest` has, for each output, the Light in which that output carried the most.
    """

    time: float
    events: list[Event]
    light: Light
    dumps: tuple[str, str]  # the values written and the live ones, in hex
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
        self.fullest = max(self.fullest, earlier.fullest, key=lambda light: light.known_total)
        self.since, self.count = earlier.since, self.count + earlier.count


def _brighter(one: Light, other: Light, index: int) -> Light:
    """Unknown ranks just above dark."""
    a, b = one.averages[index], other.averages[index]
    return one if (1e-30 if a is None else a) >= (1e-30 if b is None else b) else other


def dumps(registers: Registers, shown: list[Register]) -> tuple[str, str]:
    located = registers.in_shown_frame(shown)
    written, live = (
        "".join(map(HEX.__getitem__, map(of, located)))
        for of in (registers.written_value, registers.live_value)
    )
    return written, written if live == written else live


class _Track:
    """One device's moments. A matrix's writes are held until their frame is whole."""

    def __init__(self, device: Device) -> None:
        self.device, self.registers = device, shown_registers(device.chip)
        self.moments: list[Moment] = []
        self.folder = WriteCoalescer()
        self.lines: list[Event] = []
        self.time = 0.0  # of its last transfer


class Timeline:
    def __init__(self, replay: Replay, most: int = MOST_MOMENTS) -> None:
        self.seen = 0
        self._tracks: dict[Device, _Track] = {}
        self._stride, self._most = 1, most
        self._faults: set[tuple[Device, str, str]] = set()
        replay.board.listen(self._before_a_frame)
        for number, (item, events) in enumerate(replay.steps(), 1):
            for device in dict.fromkeys(event.device for event in events) if item else ():
                track = self._tracks.get(device) or self._track(device)
                own = [event for event in events if event.device is device]
                self._take(track, own, number if item is None or item.time is None else item.time)
        for track in self._tracks.values():
            self._close_frame(track)

    @property
    def moments(self) -> dict[Device, list[Moment]]:
        return {device: track.moments for device, track in self._tracks.items()}

    def _track(self, device: Device) -> _Track:
        self._tracks[device] = _Track(device)
        values = max(len(track.registers) for track in self._tracks.values())
        self._most = min(self._most, MOST_VALUES // values)
        return self._tracks[device]

    def _take(self, track: _Track, events: list[Event], time: float) -> None:
        if not track.device.chip.matrix:
            self._record(track, events, time)
            return
        track.lines += [line.event for line in track.folder.feed(events, 0)]
        if any(isinstance(e, Change) for e in events) or not track.folder.is_holding:
            track.time = time
        if not track.folder.is_holding:
            self._close_frame(track)

    def _before_a_frame(self, fact: EngineEvent) -> None:
        """The last frame is whole, and nothing of the next is stored yet."""
        track = self._tracks.get(fact.device)
        if (
            track is not None
            and fact.kind == "burst_start"
            and track.folder.ends_at(fact.device, fact.time)
        ):
            self._close_frame(track, keep_paging=True)

    def _close_frame(self, track: _Track, keep_paging: bool = False) -> None:
        track.lines += [line.event for line in track.folder.flush(keep_paging)]
        if track.lines:
            lines, track.lines = track.lines, []
            self._record(track, lines, track.time)

    def _record(self, track: _Track, events: list[Event], time: float) -> None:
        self.seen += 1
        device, moments = track.device, track.moments
        new = {(device, f.rule, f.subject) for f in events if isinstance(f, Finding)} - self._faults
        self._faults |= new
        time, light = max(time, moments[-1].time) if moments else time, device.light
        moment = Moment(
            time,
            events,
            light,
            dumps(device.registers, track.registers),
            time,
            None,
            light,
            kept=bool(new),
        )
        within = [e.after for e in events if isinstance(e, Change) and not device.chip.matrix]
        for passing in within:  # a state within the transfer, such as before its reset
            if passing.averages != light.averages:
                moment.absorb(Moment(time, [], passing, moment.dumps, time, None, passing, count=0))
        self._append(moments, moment)
        if (
            sum(len(each.moments) for each in self._tracks.values()) > self._most
            and self._stride < self.seen
        ):
            self._thin()

    def _append(self, moments: list[Moment], moment: Moment) -> None:
        if moments and not moments[-1].kept and moments[-1].count + moment.count <= self._stride:
            moment.absorb(moments.pop())
        moments.append(moment)

    def _thin(self) -> None:
        self._stride *= 2
        for track in self._tracks.values():
            moments, track.moments = track.moments, []
            for moment in moments:
                self._append(track.moments, moment)
