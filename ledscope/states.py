"""A device's states in order, and whether two devices show the same ones to the eye."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from math import isclose, prod
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.device import Device
from ledscope.core.events import LIGHT_UPDATES, Change, FrameDone, LightUpdate, WriteAccess
from ledscope.core.formula import OutputSetup
from ledscope.core.frames import Frame
from ledscope.core.keys import PAST_THE_END, UNKNOWN_PAGE
from ledscope.core.light import Light
from ledscope.movies import movie_of

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent

MERGE_WINDOW_S = 0.02  # the eye sees changes of different registers within this as one
MAX_PAUSED_S = 0.05  # a frame whose pauses add up to more is seen being drawn
MAX_SLOWDOWN = 4  # between two ways of drawing a frame, as from 400 to 100 kHz

# How long a state lasts: it is passed while a frame is drawn, or ends a frame, or must be seen.
PASSING, FRAME_END, SEEN = range(3)
NOTHING_STORED: dict[int, int | None] = {}
TRACED_KINDS = frozenset(
    ["change", "commit", "reset", "pin", "access", "action", "frame", *LIGHT_UPDATES]
)


class Moment(NamedTuple):
    """A point in a capture: its time, and how much had happened on all its chips before it."""

    time: float | None
    transfers: int
    frames: int
    pictures: int


START = Moment(None, -1, 0, 0)


@dataclass(slots=True)
class State:
    """What a device shows from a time on.

    `stored` has, by key, what decides the LEDs but is not in `light`: the frame pages that the
    chip plays by itself, and writes on a page that is not known.
    """

    moment: Moment
    light: Light
    stored: dict[int, int | None]
    kind: int = PASSING
    until: float | None = None  # when the next state came
    # It ends a frame of nothing but changes, with no pause, so it may have ended sooner.
    is_doubtful: bool = False

    @property
    def time(self) -> float | None:
        return self.moment.time

    @property
    def shows_anything(self) -> bool:
        return self.light.may_be_lit or bool(self.stored)


def _known_peak(setup: OutputSetup) -> tuple[float, list[tuple[str, tuple[int | None, ...]]]]:
    """The product of the factors that are known, and what is seen of the others."""
    known = prod(factor.value for factor in setup.factors if factor.value is not None)
    return known, [(f.name, f.codes) for f in setup.factors if f.value is None]


def output_alike(one: Light, other: Light, index: int) -> bool:
    """Whether an output looks the same in two lights.

    Both captures are taken to start from the same unseen state, so what neither shows is equal.
    """
    if one.averages[index] == 0 or other.averages[index] == 0:
        return bool(one.averages[index] == other.averages[index])
    a, b = one.setup.outputs[index], other.setup.outputs[index]
    (peak_a, unknown_a), (peak_b, unknown_b) = _known_peak(a), _known_peak(b)
    return (
        isclose(peak_a, peak_b)
        and (unknown_a, a.blink, a.motions, a.scan_duty)
        == (unknown_b, b.blink, b.motions, b.scan_duty)
        and one.duties[index] == other.duties[index]
        and one.pwm.partial.get(index) == other.pwm.partial.get(index)
    )


def alike(one: Light, other: Light) -> bool:
    """Whether every output looks the same in two lights."""
    if one.duties == other.duties and one.pwm.partial == other.pwm.partial:
        if one.setup is other.setup or one.setup.outputs == other.setup.outputs:
            return True
    elif one.setup is other.setup and not (one.pwm.partial or other.pwm.partial):
        return not other.changed_from(one)
    return all(output_alike(one, other, index) for index in range(len(one.duties)))


def states_alike(one: State, other: State) -> bool:
    return one.stored == other.stored and alike(one.light, other.light)


class StateTrace:
    """One device's states from the first that may be lit. Each is dropped once it is compared.

    Give it the device's engine events of the TRACED_KINDS, and `close` it at the end.
    """

    def __init__(self, light: Light, moment_at: Callable[[float | None], Moment]) -> None:
        self._moment_at = moment_at
        self.states: deque[State] = deque()
        self.last = State(START, light, {})
        self.changes = 0  # of the state, visible or not
        self.unfinished: State | None = None  # the last, if the capture may end inside its frame
        self.count = 0  # of the distinct pictures that frames ended with
        self.first_time: float | None = None  # of the first of those
        self.before_first_light = [self.last]  # frames that were dark or unknown
        self.presumed: set[str] = set()
        self.unplaced: dict[int, int | None] = {}
        self.has_news = False  # a frame has ended since the matcher last looked
        self._is_started = False
        self._changes: list[State] = []  # of an access whose frame is not known yet
        self._last_picture: State | None = None
        self._paused_s = 0.0  # of the open frame, up to its last state that must be seen
        # Frames so close together that the eye sees one: the time of the first, and all their keys
        self._group: tuple[float | None, set[int]] = (None, set())
        self._group_end: State | None = None
        self._noted: tuple[object, object] = (None, None)

    def take(self, event: EngineEvent) -> None:
        if isinstance(event, Change):
            moment = self._moment_at(event.time)
            self._changes.append(State(moment, event.after, self._stored(event.device)))
        elif isinstance(event, WriteAccess):
            self._take_access(event)
        elif isinstance(event, FrameDone):
            self._end_frame(event.frame)
        elif isinstance(event, LightUpdate):
            if event.cause != "change":  # an update, a reset or an edge on SDB stands by itself
                self._end_group()
                if event.cause == "pin":
                    self._end_picture(SEEN)
            self._add_changes()
            if event.cause != "change":
                self._end_picture(SEEN)

    def _take_access(self, event: WriteAccess) -> None:
        device, frame = event.device, event.device.frames.open
        paused_s = frame.paused_s if frame else 0.0
        if paused_s - self._paused_s > MAX_PAUSED_S:
            self._paused_s = paused_s
            self._end_picture(SEEN)
        if UNKNOWN_PAGE <= event.key < PAST_THE_END:
            self.unplaced.update(enumerate(event.values, event.key))
        elif device.paging.is_inferred and device.page is not None:
            self.unplaced.clear()  # they have been placed on the page that is now presumed
        self._add_changes()
        stored = self._stored(device)
        if stored != self.last.stored:
            self._add(State(self._moment_at(event.time), device.light, stored))

    def _stored(self, device: Device) -> dict[int, int | None]:
        if not (self.unplaced or device.light.setup.fixed_duties):
            return NOTHING_STORED
        return {**self.unplaced, **movie_of(device)}

    def _add_changes(self) -> None:
        changes, self._changes = self._changes, []
        for state in changes:
            self._add(state)

    def _add(self, state: State) -> None:
        self.last.until, self.last = state.time, state
        self.changes += 1
        self._is_started = self._is_started or state.shows_anything
        if self._is_started:
            self.states.append(state)

    def _end_frame(self, frame: Frame) -> None:
        """The frame before must be seen, unless this one came at once and wrote other registers."""
        since, keys = self._group
        if since is None or frame.time is None:
            is_soon = since == frame.time
        else:
            is_soon = frame.time - since < MERGE_WINDOW_S
        if not (is_soon and keys and keys.isdisjoint(frame.keys)) or self._paused_s:
            self._end_group()
            self._group = (frame.time, set())
        self._group[1].update(frame.keys)
        self._paused_s, self._group_end = 0.0, self.last
        self.last.is_doubtful = frame.runs_on and not frame.unchanged and self.last.kind != SEEN
        self._end_picture(FRAME_END)
        if self.last.kind == SEEN:  # so the next frame starts a group
            self._end_group()

    def _end_group(self) -> None:
        if self._group_end is not None:
            self._group_end.kind, self.has_news = SEEN, True
        self._group, self._group_end = (None, set()), None

    def _end_picture(self, kind: int) -> None:
        """The last state is one that the firmware meant to show."""
        state, last = self.last, self._last_picture
        state.kind, self.has_news = max(state.kind, kind), True
        if last is None and not state.shows_anything:
            if not alike(self.before_first_light[-1].light, state.light):
                self.before_first_light.append(state)
        elif last is None or not states_alike(last, state):
            self.first_time = state.time if last is None else self.first_time
            self.count, self._last_picture = self.count + 1, state
            self._note_presumptions(state.light)

    def _note_presumptions(self, light: Light) -> None:
        """Add what a light presumes. That is slow, so only if it may be something new."""
        source = (light.setup, set(light.pwm.presumed.values()))
        if light.presumes and (source[0] is not self._noted[0] or source[1] != self._noted[1]):
            self._noted = source
            self.presumed.update(light.sum().presumed)

    def close(self, open_frame: Frame | None) -> None:
        """The capture is over."""
        self._add_changes()
        self.unfinished = None if self.last.kind == SEEN else self.last
        if open_frame is not None:
            self._end_frame(open_frame)
        self._end_group()
        self._end_picture(SEEN)


class Offset(NamedTuple):
    """A state that both captures show, by its number, and when each shows it."""

    number: int
    times: tuple[float | None, float | None]


class TraceMatcher:
    """Compares two traces as they grow, and keeps the first divergence.

    Each state that must be seen in one has to come in the other too, in order. It may come there
    in the midst of a frame, as long as the eye could not tell.
    """

    def __init__(self, traces: tuple[StateTrace, StateTrace], tolerance: float | None) -> None:
        self.traces, self._tolerance = traces, tolerance
        self.agreed = 0
        self.divergence: tuple[State | None, State | None] | None = None
        # In each trace, the states from the last that agreed to the one that diverges
        self.ways: tuple[list[State], list[State]] = ([], [])
        self.first_match: tuple[State, State] | None = None
        self.last_match: tuple[State, State] | None = None
        self.lacks_times = False  # a state was matched in the midst of a frame with no times
        # The states whose times in the two captures are further apart than any before them
        self.offsets: list[Offset] = []
        self._extremes = (float("inf"), -float("inf"))
        self.lead = 0  # 1 while it waits for the second trace alone, and -1 for the first
        self._since: tuple[float | None, float | None] | None = None  # the last frame end of both

    @property
    def _last(self) -> State | None:
        return self.last_match[0] if self.last_match else None

    def advance(self, ended: tuple[bool, bool]) -> None:
        """Compare and drop what both traces have. `ended` says which get no more."""
        one, other = self.traces
        if not (one.has_news or other.has_news or self.divergence or any(ended)):
            return
        one.has_news = other.has_news = False
        queues = [one.states, other.states]
        while not self.divergence:
            ends = [self._next_new(queue) for queue in queues]
            self.lead = (ends[0] is not None) - (ends[1] is not None)
            if any(end is None and not over for end, over in zip(ends, ended, strict=True)):
                return
            if ends[0] is None or ends[1] is None:
                if ends != [None, None]:
                    self.divergence = _at(queues[0], ends[0]), _at(queues[1], ends[1])
                break
            self._match(ends[0], ends[1])
        self.lead = 0
        for queue in queues:
            queue.clear()

    def _next_new(self, queue: deque[State]) -> int | None:
        """Where the next state is that must be seen. Any that look like the last are dropped."""
        while (end := _next_seen(queue)) is not None:
            state = queue[end]
            if state.shows_anything if self._last is None else not states_alike(self._last, state):
                break
            _drop(queue, end)
        return end

    def _match(self, end_a: int, end_b: int) -> None:
        ones, others = (trace.states for trace in self.traces)
        pairs = [(end_a, end_b)]
        if not states_alike(ones[end_a], others[end_b]):
            pairs = [(end_a, n) for n in range(end_b) if states_alike(ones[end_a], others[n])][-1:]
            pairs += [(n, end_b) for n in range(end_a) if states_alike(ones[n], others[end_b])][-1:]
        self._since = self._since or (ones[0].time, others[0].time)
        if not pairs and self._passes_over((ones[end_a], others[end_b])):
            return
        if not pairs or self._is_told_apart((ones[pairs[0][0]], others[pairs[0][1]]), self._since):
            self.divergence = ones[end_a], others[end_b]
            start = [self._last or self.traces[0].before_first_light[-1]]
            self.ways = start + list(ones)[: end_a + 1], start + list(others)[: end_b + 1]
            return
        one, other = _drop(ones, pairs[0][0]), _drop(others, pairs[0][1])
        if PASSING not in (one.kind, other.kind):
            self._since = None
        self.agreed, self.last_match = self.agreed + 1, (one, other)
        self.first_match = self.first_match or self.last_match
        self._note_offset(one.time, other.time)

    def _passes_over(self, pair: tuple[State, State]) -> bool:
        """Take back a doubtful frame end that is only on the way to the other trace's state."""
        for state, goal in (pair, pair[::-1]):
            if state.is_doubtful and self._last and _is_between(self._last, state, goal):
                state.kind, state.is_doubtful = PASSING, False
                self.lacks_times |= state.time is None
                return True
        return False

    def _is_told_apart(
        self, pair: tuple[State, State], since: tuple[float | None, float | None]
    ) -> bool:
        """Whether one capture dwells on states that the other rushes through in a frame."""
        if PASSING not in (pair[0].kind, pair[1].kind):
            return False
        spans = [
            None if state.until is None or start is None else state.until - start
            for state, start in zip(pair, since, strict=True)
        ]
        rushed, dwelt = spans if pair[0].kind == PASSING else reversed(spans)
        if rushed is None or dwelt is None:
            self.lacks_times |= None in since
            return False
        return dwelt > MAX_SLOWDOWN * rushed + MERGE_WINDOW_S

    def _note_offset(self, one: float | None, other: float | None) -> None:
        """Keep what is needed to find the first state that is mistimed, whatever the origin."""
        low, high = self._extremes
        if self._tolerance is None or high - low > 2 * self._tolerance:
            return
        if one is None or other is None:
            self._extremes = (-float("inf"), float("inf"))
        elif low <= one - other <= high:
            return
        else:
            self._extremes = min(low, one - other), max(high, one - other)
        self.offsets.append(Offset(self.agreed, (one, other)))


def _is_between(start: State, state: State, goal: State) -> bool:
    """Whether each output, and all that is stored, is as in the start or else as in the goal."""
    return state.stored in (start.stored, goal.stored) and all(
        output_alike(state.light, start.light, n) or output_alike(state.light, goal.light, n)
        for n in range(len(state.light.duties))
    )


def _next_seen(queue: deque[State]) -> int | None:
    return next((n for n, state in enumerate(queue) if state.kind == SEEN), None)


def _at(queue: deque[State], index: int | None) -> State | None:
    return None if index is None else queue[index]


def _drop(queue: deque[State], index: int) -> State:
    """Remove the states up to and including one, and return that."""
    for _ in range(index):
        queue.popleft()
    return queue.popleft()
