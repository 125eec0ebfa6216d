"""A device's visible states in order, and whether two devices show the same ones."""

from __future__ import annotations

from collections import deque
from math import isclose, prod
from typing import NamedTuple

from ledscope.core.events import Change, Write
from ledscope.core.formula import OutputSetup
from ledscope.core.light import Light

MERGE_WINDOW_S = 0.02  # the eye sees changes of different registers within this as one
MAX_BACK_TO_BACK_PAUSE_S = 0.0015  # writes this close are one update, however long it takes
BYTE_TIME_S = 0.0001  # on a slow bus
MAX_SKIPPED_KEYS = 2  # a driver that writes a page in order may step over unused addresses


class State(NamedTuple):
    """What the outputs show from a time on."""

    time: float | None
    light: Light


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


def _follows_on(earlier: Write, later: Write) -> bool:
    """Whether a write starts about where the earlier one ended, or is on another page."""
    skipped = later.key - earlier.key - len(earlier.values)
    return 0 <= skipped <= MAX_SKIPPED_KEYS or later.page != earlier.page


class StateSequence:
    """Distinct states from the first that may be lit. Each is dropped once it is compared."""

    def __init__(self) -> None:
        self.states: deque[State] = deque()
        self.count = 0
        self.last: State | None = None

    def add(self, state: State) -> None:
        """Append a state, unless it looks like the last one or nothing has been lit yet."""
        is_new = not alike(self.last.light, state.light) if self.last else state.light.may_be_lit
        if is_new:
            self.states.append(state)
            self.count, self.last = self.count + 1, state


class StateTrace:
    """One device's states: `exact` after every change, and `merged` as the eye would see them.

    Merging lets two drivers agree though they write the registers of a frame in another order.
    """

    def __init__(self, light: Light) -> None:
        self.exact, self.merged = StateSequence(), StateSequence()
        self.before_first_light = [State(None, light)]  # these are dark or unknown
        self.presumed: set[str] = set()
        self.merged_untimed = False  # changes were merged on a guess, for lack of times
        self._open_state: State | None = None  # the next change may still be merged into it
        self._open_keys: set[int] = set()  # the registers that were written for it
        self._open_since: float | None = None
        self._previous: Write | None = None
        self._merging_untimed = False  # the last write joined the open state on a guess
        self._setup = light.setup

    def write(self, event: Write) -> None:
        """Take a write. If it acts at once and does not join the open state, that is closed."""
        chip = event.device.chip
        last = chip.registers.get(event.key + len(event.values) - 1)
        register = chip.registers.get(event.key) or last
        if (
            register is None
            or register.block.role != "store"
            or (register.block.latched_by is not None and not event.direct)
        ):
            return
        written = range(event.key, event.key + len(event.values))
        if not self._joins(event, written):
            self.close()
            self._open_since = event.time
        self._open_keys.update(written)
        self._previous = event

    def _joins(self, event: Write, written: range) -> bool:
        """Whether a write belongs to the open state: it comes soon, and to other registers."""
        previous = self._previous
        if previous is None or not self._open_keys or not self._open_keys.isdisjoint(written):
            return False
        follows_on = _follows_on(previous, event)
        if event.time is None or previous.time is None or self._open_since is None:
            self._merging_untimed = self._open_state is not None and not follows_on
            return True
        pause = event.time - previous.time - BYTE_TIME_S * len(previous.values)
        if event.device.chip.matrix and follows_on and pause < MERGE_WINDOW_S:
            return True  # a matrix's frame may take longer than the window
        return pause < MAX_BACK_TO_BACK_PAUSE_S or event.time - self._open_since < MERGE_WINDOW_S

    def change(self, event: Change) -> None:
        """Take a change. An update, a reset or an edge on SDB is never merged with another."""
        state = State(event.time, event.after)
        if event.kind == "change":
            self.merged_untimed |= self._merging_untimed
            self._open_state = state
        else:
            self.close()
            self._open_state = state
            self.close()
        self.exact.add(state)

    def close(self) -> None:
        """End the open state, if there is one, and add it to `merged`."""
        state, self._open_state, self._open_keys = self._open_state, None, set()
        if state is None:
            return
        self.merged.add(state)
        if self.merged.count:
            self._note_presumptions(state.light)
        elif not alike(self.before_first_light[-1].light, state.light):
            self.before_first_light.append(state)

    def _note_presumptions(self, light: Light) -> None:
        """Add what a light presumes. That is slow, so after two names only a new setup is read."""
        if light.presumes and (light.setup is not self._setup or len(self.presumed) < 2):
            self._setup = light.setup
            self.presumed.update(light.sum().presumed)


class SequenceMatcher:
    """Compares two sequences as they grow. It keeps the first divergence and mistimed state."""

    def __init__(self, ones: StateSequence, others: StateSequence, tolerance: float | None) -> None:
        self.ones, self.others, self._tolerance = ones, others, tolerance
        self.agreed = 0
        self.divergence: tuple[State | None, State | None] | None = None
        # The state's number, and how long after the first state it comes in each sequence
        self.mistimed: tuple[int, float | None, float | None] | None = None
        self._first_pair: tuple[State, State] | None = None

    def advance(self, ended: tuple[bool, bool]) -> None:
        """Compare and drop the states that both sequences have. `ended` says which get no more."""
        ones, others = self.ones.states, self.others.states
        while ones and others and not self.divergence:
            pair = ones.popleft(), others.popleft()
            if not alike(pair[0].light, pair[1].light):
                self.divergence = pair
            else:
                self.agreed += 1
                self._check_timing(pair)
        if not self.divergence and ((ones and ended[1]) or (others and ended[0])):
            self.divergence = ones[0] if ones else None, others[0] if others else None
        if self.divergence:
            ones.clear()
            others.clear()

    def _check_timing(self, pair: tuple[State, State]) -> None:
        """Note a pair of like states whose times since the first differ beyond the tolerance."""
        self._first_pair = self._first_pair or pair
        if self._tolerance is None or self.mistimed:
            return
        a, b = (
            None if state.time is None or first.time is None else state.time - first.time
            for state, first in zip(pair, self._first_pair, strict=True)
        )
        if a is None or b is None or abs(a - b) > self._tolerance + 1e-12:
            self.mistimed = self.agreed, a, b
