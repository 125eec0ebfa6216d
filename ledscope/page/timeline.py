"""Records each device's state after every transfer, or a matrix's after every frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.chip import Chip, Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding
from ledscope.core.light import Light
from ledscope.core.registers import Registers
from ledscope.session import Replay
from ledscope.words.coalescing import WriteCoalescer

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent, Event

# These two keep the page small enough for a browser.
MAX_STEPS = 10_000
MAX_REGISTER_VALUES = 1_600_000  # over all steps, since a matrix has hundreds of registers
HEX: dict[int | None, str] = {None: "??", **{value: f"{value:02X}" for value in range(256)}}


def shown_registers(chip: Chip) -> list[Register]:
    """The registers that the page lists, with a matrix's picture last.

    Of a chip with frame pages only the first page's are listed; they stand for the page shown.
    """
    stored = [r for _, r in sorted(chip.registers.items()) if r.layout.stored and not r.block.frame]
    return sorted(stored, key=lambda r: r.block.is_picture and chip.matrix is not None)


class Spike(NamedTuple):
    """A moment in the midst of a frame, when the total was higher than before or after it."""

    time: float
    light: Light


def _higher(one: Spike | None, other: Spike | None) -> Spike | None:
    if one is None or other is None:
        return one or other
    return one if one.light.known_total >= other.light.known_total else other


@dataclass(slots=True)
class TimelineStep:
    """A device's state from `time` on.

    In a thinned timeline it stands for `count` steps, from `since` on. `brightest` then has, for
    each output, the Light in which that output carried the most.
    """

    time: float
    events: list[Event]
    light: Light
    dumps: tuple[str, str]  # the values written and the live ones, in hex
    since: float
    brightest: list[Light] | None
    highest_total: Light  # of the steps that it stands for
    count: int = 1
    has_new_finding: bool = False  # so no later step may absorb it
    spike: Spike | None = None  # on the way to it

    @classmethod
    def of(
        cls, time: float, events: list[Event], light: Light, dumps: tuple[str, str]
    ) -> TimelineStep:
        """A step that stands only for itself."""
        return cls(time, events, light, dumps, time, None, light)

    def absorb(self, earlier: TimelineStep) -> None:
        """Stand for an earlier step too, keeping its peaks."""
        outputs = len(self.light.duties)
        own, other = (m.brightest or [m.light] * outputs for m in (self, earlier))
        self.brightest = [
            _brighter(a, b, n) for n, (a, b) in enumerate(zip(own, other, strict=True))
        ]
        self.highest_total = max(
            self.highest_total, earlier.highest_total, key=lambda light: light.known_total
        )
        self.spike = _higher(earlier.spike, self.spike)
        self.since, self.count = earlier.since, self.count + earlier.count


def _brighter(one: Light, other: Light, index: int) -> Light:
    """The light in which an output carries more. Unknown ranks just above dark."""
    a, b = one.averages[index], other.averages[index]
    if a is None:
        return other if b else one
    if b is None:
        return one if a else other
    return one if a >= b else other


def hex_dumps(registers: Registers, shown: list[Register]) -> tuple[str, str]:
    """The written and the live values of the registers shown, each as one string of hex."""
    located = registers.in_shown_frame(shown)
    written, live = (
        "".join(map(HEX.__getitem__, map(of, located)))
        for of in (registers.written_value, registers.live_value)
    )
    return written, written if live == written else live


class _Track:
    """One device's steps. A matrix's writes are held until their frame is whole."""

    def __init__(self, device: Device) -> None:
        self.device, self.registers = device, shown_registers(device.chip)
        self.steps: list[TimelineStep] = []
        self.coalescer = WriteCoalescer()
        self.pending: list[Event] = []
        self.time = 0.0  # of its last transfer
        self.highest: Spike | None = None  # since its last step
        self.before: Device | None = None  # its state before the open transfer, if that is kept


class Timeline:
    """Runs a replay and records each device's steps, thinning them to about `max_steps`."""

    def __init__(self, replay: Replay, max_steps: int = MAX_STEPS) -> None:
        self.seen = 0  # steps, before thinning
        self._tracks: dict[Device, _Track] = {}
        self._max_steps = max_steps
        self._stride = 1  # how many steps one may stand for
        self._faults: set[tuple[Device, str, str]] = set()
        replay.board.listen(self._on_engine_event)
        for number, (item, events) in enumerate(replay.steps(), 1):
            if item is None:
                continue
            for device in dict.fromkeys(event.device for event in events):
                track = self._tracks.get(device) or self._add_track(device)
                own = [event for event in events if event.device is device]
                self._take(track, own, number if item.time is None else item.time)
        for track in self._tracks.values():
            self._close_frame(track, track.device)

    @property
    def steps(self) -> dict[Device, list[TimelineStep]]:
        return {device: track.steps for device, track in self._tracks.items()}

    def _add_track(self, device: Device) -> _Track:
        """Start a device's track, and lower the limit on steps if it has many registers."""
        self._tracks[device] = _Track(device)
        values = max(len(track.registers) for track in self._tracks.values())
        self._max_steps = min(self._max_steps, MAX_REGISTER_VALUES // values)
        return self._tracks[device]

    def _take(self, track: _Track, events: list[Event], time: float) -> None:
        """Take one transfer's events. They are a step at once, unless a matrix's frame is open."""
        if not track.device.chip.matrix:
            self._record(track, track.device, events, time)
            return
        before, track.before = track.before, None
        if before is not None and not track.coalescer.joins(events):
            self._close_frame(track, before, keep_paging=True)
        for event in events:
            if isinstance(event, Change):
                track.highest = _higher(track.highest, Spike(time, event.after))
        track.pending += [line.event for line in track.coalescer.feed(events, 0)]
        if any(isinstance(e, Change) for e in events) or not track.coalescer.is_holding:
            track.time = time
        if not track.coalescer.is_holding:
            self._close_frame(track, track.device)

    def _on_engine_event(self, event: EngineEvent) -> None:
        """Keep the state before a write that may turn out to begin the next frame."""
        track = self._tracks.get(event.device) if event.kind == "burst_start" else None
        if track and track.coalescer.may_be_ended_by_burst(event.device, event.time):
            track.before = event.device.snapshot()

    def _close_frame(self, track: _Track, state: Device, keep_paging: bool = False) -> None:
        """Record the events that a track holds as one step."""
        track.pending += [line.event for line in track.coalescer.flush(keep_paging)]
        if track.pending:
            pending, track.pending = track.pending, []
            self._record(track, state, pending, track.time)

    def _record(self, track: _Track, state: Device, events: list[Event], time: float) -> None:
        """Add a step with this state of the device, and thin the steps if there are too many."""
        self.seen += 1
        device, steps = track.device, track.steps
        if steps:
            time = max(time, steps[-1].time)
        dumps = hex_dumps(state.registers, track.registers)
        step = TimelineStep.of(time, events, state.light, dumps)
        highest, track.highest = track.highest, None
        around = [each.light.known_total for each in (*steps[-1:], step)]
        if highest and highest.light.known_total > max(around):
            step.spike = highest
        faults = {(device, f.rule, f.subject) for f in events if isinstance(f, Finding)}
        step.has_new_finding = not faults <= self._faults
        self._faults |= faults
        within = [e.after for e in events if isinstance(e, Change) and not device.chip.matrix]
        for light in within:  # a state within the transfer, such as before its reset
            if light.averages != step.light.averages:
                step.absorb(TimelineStep(time, [], light, dumps, time, None, light, count=0))
        self._append(steps, step)
        kept = sum(len(each.steps) for each in self._tracks.values())
        if kept > self._max_steps and self._stride < self.seen:
            self._thin()

    def _append(self, steps: list[TimelineStep], step: TimelineStep) -> None:
        """Add a step, which absorbs the last one if the stride allows."""
        if steps and not steps[-1].has_new_finding and steps[-1].count + step.count <= self._stride:
            step.absorb(steps.pop())
        steps.append(step)

    def _thin(self) -> None:
        """Double the stride, which about halves the steps."""
        self._stride *= 2
        for track in self._tracks.values():
            steps, track.steps = track.steps, []
            for step in steps:
                self._append(track.steps, step)
