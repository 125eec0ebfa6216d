"""Tells a capture that merely ends before the other from one that differs or hangs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ledscope.compare.replays import ReplayPair
from ledscope.states import MAX_PAUSED_S, Moment, State, output_alike

# A run hangs if it waits this many times as long for a state as the other did, and then some more.
HANG_FACTOR = 2
HANG_MARGINS = {"time": 0.1, "frames": 8, "pictures": 2}


class Hang(NamedTuple):
    """How long a run showed nothing new until it ended, and how long the other waited there."""

    clock: str  # the field of Moment that shows it
    waited: float
    usual: float


class Overlap:
    """Where the captures part on one device.

    `shorter` is the index of a capture that only ends before the other. If it is None, the device
    is compared to the end as usual; `hang` is set if a capture stops changing well before its end.
    """

    def __init__(self, pair: ReplayPair, label: str) -> None:
        self._pair, self._label, self._matcher = pair, label, pair.matchers[label]
        last = self._matcher.last_match
        self.times = (last[0].time, last[1].time) if last else (None, None)
        self.shorter: int | None = None
        self.hang: Hang | None = None
        self.due = pair.sides[0].end  # when the longer capture does what the shorter has not
        for index in (1, 0):
            if due := self._next_in_longer(index):
                hang = self._hang(index, due)
                if hang is None:
                    self.shorter, self.due = index, due
                elif self._matcher.divergence:
                    self.hang = hang
                break

    def _next_in_longer(self, shorter: int) -> Moment | None:
        """If a capture may be the start of the other, when the other goes beyond it."""
        pair, label, divergence = self._pair, self._label, self._matcher.divergence
        if pair.devices[label][1 - shorter] is None:
            return None
        if pair.devices[label][shorter] is None:
            first = pair.sides[1 - shorter].first_traffic.get(label)
            matched = [m.last_match[1 - shorter] for m in pair.matchers.values() if m.last_match]
            if first and all(state.moment.transfers < first.transfers for state in matched):
                return first
            return None
        if divergence is None:
            return self._later_change(shorter)
        goal = divergence[1 - shorter]
        if goal and (divergence[shorter] is None or self._ends_inside_frame(shorter)):
            return goal.moment
        return None

    def _later_change(self, shorter: int) -> Moment | None:
        """With no more states in either, the last change of the capture that has more changes."""
        logs = [side.settings[self._label] for side in self._pair.sides]
        traces, longer = self._matcher.traces, 1 - shorter
        changes = [
            (len(log.changes), 0 if self._matcher.agreed else trace.changes)
            for log, trace in zip(logs, traces, strict=True)
        ]
        if changes[longer] <= changes[shorter]:
            return None
        moments = logs[longer].changes[-1][0], traces[longer].last.moment
        return max(moments, key=lambda moment: moment.transfers)

    def _ends_inside_frame(self, index: int) -> bool:
        """Whether a capture ends while it draws, and has drawn nothing that the other does not."""
        matcher = self._matcher
        state, way = matcher.ways[index][-1], matcher.ways[1 - index]
        if not (self._is_cut_off(index, state) and _is_stored_on_way(state, way)):
            return False
        duties, undrawn = state.light.duties, self._undrawn(index)
        unsettled = {n for n in undrawn if duties[n] == 0}  # cleared for drawing
        if self._is_cut_off(1 - index, way[-1]):
            unsettled |= self._undrawn(1 - index)
        return all(
            n in unsettled or _is_on_way(state, way if n in undrawn else _once_drawn(way, n), n)
            for n in range(len(duties))
        )

    def _undrawn(self, index: int) -> set[int]:
        """The outputs that a capture's last frame has yet to draw."""
        device = self._pair.devices[self._label][index]
        assert device
        frame = device.frames.open
        drawn = set() if frame is None or frame.is_blank else frame.picture_keys
        locations = device.registers.locations[device.chip.pwm_signals[0]]
        return {n for n, location in enumerate(locations) if location.key not in drawn}

    def _is_cut_off(self, index: int, state: State) -> bool:
        """Whether a state is a capture's last, and may be a frame that is still being drawn."""
        end = self._pair.sides[index].end.time
        is_brief = end is None or state.time is None or end - state.time <= MAX_PAUSED_S
        return state is self._matcher.traces[index].unfinished and is_brief

    def _hang(self, shorter: int, due: Moment) -> Hang | None:
        """How a capture hangs, if it goes on long after its next state was due."""
        first, last = self._reference()
        end, longer = self._pair.sides[shorter].end, 1 - shorter
        has_times = None not in [each.time for each in (*first, *last, end, due)]
        for clock in ("time" if has_times else "frames", "pictures"):
            spans = (last[shorter], end), (last[longer], due), *zip(first, last, strict=True)
            waited, usual, *so_far = (
                max(getattr(b, clock) - getattr(a, clock), 0) for a, b in spans
            )
            margin = HANG_MARGINS[clock]  # also keeps a short start from deciding the slowdown
            slowdown = max((so_far[shorter] + margin) / (so_far[longer] + margin), 1)
            if waited > HANG_FACTOR * slowdown * usual + margin:
                return Hang(clock, waited, usual)
        return self._lateness(shorter, due, last) if has_times else None

    def _lateness(self, shorter: int, due: Moment, last: Sequence[Moment]) -> Hang | None:
        """With a tolerance, a state that has not come within it is missing."""
        tolerance, longer = self._pair.tolerance, 1 - shorter
        if tolerance is None or not self._matcher.last_match:
            return None
        waited = (self._pair.sides[shorter].end.time or 0) - (last[shorter].time or 0)
        usual = (due.time or 0) - (last[longer].time or 0)
        # A state has the time at which its transfer starts, and the capture may end inside that.
        return Hang("time", waited, usual) if waited > usual + tolerance + MAX_PAUSED_S else None

    def _reference(self) -> tuple[Sequence[Moment], Sequence[Moment]]:
        """The first and last moments at which the captures are known to be at the same point."""
        matcher = self._matcher
        if matcher.first_match and matcher.last_match:
            return [s.moment for s in matcher.first_match], [s.moment for s in matcher.last_match]
        matches = [each.first_match for each in self._pair.matchers.values() if each.first_match]
        if matches:
            start = [state.moment for state in matches[0]]
        else:
            start = [next(iter(s.first_traffic.values()), s.end) for s in self._pair.sides]
        return start, start


def _once_drawn(way: list[State], index: int) -> list[State]:
    """The states from the one that changes an output's PWM value, or all if none does."""
    duties = [state.light.duties[index] for state in way]
    return way[next((n for n, duty in enumerate(duties) if duty != duties[0]), 0) :]


def _is_on_way(state: State, way: list[State], index: int) -> bool:
    """Whether an output has a PWM value and a setup that it has on the other's way.

    The two may come from different states, since either can be written first.
    """
    light = state.light
    if any(output_alike(light, each.light, index) for each in way):
        return True
    return any(light.duties[index] == each.light.duties[index] for each in way) and any(
        light.setup.outputs[index] == each.light.setup.outputs[index] for each in way
    )


def _is_stored_on_way(state: State, way: list[State]) -> bool:
    return all(any(each.stored.get(k) == v for each in way) for k, v in state.stored.items())
