"""A device's visible states in order, and whether two devices show the same ones."""

from __future__ import annotations

from collections import deque
from math import isclose, prod
from typing import NamedTuple

from ledscope.core.events import Change, Write
from ledscope.core.formula import OutputSetup
from ledscope.core.light import Light

GLANCE = 0.02  # seconds; changes of different registers within this are seen as one
BACK_TO_BACK = 0.0015  # and so are any number that follow each other as fast as a bus allows
A_BYTE = 0.0001  # seconds, on a slow bus


class State(NamedTuple):
    time: float | None
    light: Light


def _known_peak(shape: OutputSetup) -> tuple[float, list[tuple[str, tuple[int | None, ...]]]]:
    """The product of the factors that are known, and what is seen of the others."""
    known = prod(factor.value for factor in shape.factors if factor.value is not None)
    return known, [(f.name, f.codes) for f in shape.factors if f.value is None]


def output_alike(one: Light, other: Light, index: int) -> bool:
    """Both start from the same unseen state, so what neither shows is equal."""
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
    if one.duties == other.duties and one.pwm.partial == other.pwm.partial:
        if one.setup is other.setup or one.setup.outputs == other.setup.outputs:
            return True
    elif one.setup is other.setup and not (one.pwm.partial or other.pwm.partial):
        return not other.changed_from(one)
    return all(output_alike(one, other, index) for index in range(len(one.duties)))


def _carries_on(earlier: Write, later: Write) -> bool:
    """Up the same page, or at the start of another."""
    return 0 <= later.key - earlier.key - len(earlier.values) <= 2 or later.page != earlier.page


class Reel:
    """Distinct states from the first light on. They are taken off the front once compared."""

    def __init__(self) -> None:
        self.states: deque[State] = deque()
        self.count = 0
        self.last: State | None = None

    def add(self, state: State) -> None:
        if not alike(self.last.light, state.light) if self.last else state.light.may_be_lit:
            self.states.append(state)
            self.count, self.last = self.count + 1, state


class Film:
    """The states after every change, and as the eye would merge them."""

    def __init__(self, light: Light) -> None:
        self.exact, self.merged = Reel(), Reel()
        self.prelude = [State(None, light)]  # before the first light, none may be known or lit
        self.presumed: set[str] = set()
        self.merged_untimed = False
        self._open: State | None = None  # a merged state that the next change may still join
        self._run: set[int] = set()  # the registers behind it
        self._run_start: float | None = None
        self._previous: Write | None = None
        self._guessing = False  # that the last write came close after the one before
        self._setup = light.setup

    def write(self, event: Write) -> None:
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
            self._run_start = event.time
        self._run.update(written)
        self._previous = event

    def _joins(self, event: Write, written: range) -> bool:
        previous = self._previous
        if previous is None or not self._run or not self._run.isdisjoint(written):
            return False
        if event.time is None or previous.time is None or self._run_start is None:
            self._guessing = self._open is not None and not _carries_on(previous, event)
            return True
        pause = event.time - previous.time - A_BYTE * len(previous.values)
        is_one_pass = event.device.chip.matrix and _carries_on(previous, event) and pause < GLANCE
        return bool(is_one_pass or pause < BACK_TO_BACK or event.time - self._run_start < GLANCE)

    def change(self, event: Change) -> None:
        state = State(event.time, event.after)
        self.merged_untimed |= self._guessing and event.kind == "change"
        if event.kind != "change":
            self.close()
        self._open = state
        if event.kind != "change":
            self.close()
        self.exact.add(state)

    def close(self) -> None:
        state, self._open, self._run = self._open, None, set()
        if state is None:
            return
        self.merged.add(state)
        if not self.merged.count and not alike(self.prelude[-1].light, state.light):
            self.prelude.append(state)
        elif self.merged.count:
            self.note_presumptions(state.light)

    def note_presumptions(self, light: Light) -> None:
        if light.presumes and (light.setup is not self._setup or len(self.presumed) < 2):
            self._setup = light.setup
            self.presumed.update(light.sum().presumed)


class Match:
    """Compares two reels as they grow, and keeps only the first divergence."""

    def __init__(self, ones: Reel, others: Reel, tolerance: float | None) -> None:
        self.ones, self.others, self._tolerance = ones, others, tolerance
        self.agreed = 0
        self.divergence: tuple[State | None, State | None] | None = None
        self.late: tuple[int, float | None, float | None] | None = None  # a state and its times
        self._first: tuple[State, State] | None = None

    def advance(self, ended: tuple[bool, bool]) -> None:
        ones, others = self.ones.states, self.others.states
        while ones and others and not self.divergence:
            pair = ones.popleft(), others.popleft()
            if not alike(pair[0].light, pair[1].light):
                self.divergence = pair
            else:
                self.agreed += 1
                self._time(pair)
        if not self.divergence and ((ones and ended[1]) or (others and ended[0])):
            self.divergence = ones[0] if ones else None, others[0] if others else None
        if self.divergence:
            ones.clear()
            others.clear()

    def _time(self, pair: tuple[State, State]) -> None:
        self._first = self._first or pair
        if self._tolerance is None or self.late:
            return
        a, b = (
            None if state.time is None or first.time is None else state.time - first.time
            for state, first in zip(pair, self._first, strict=True)
        )
        if a is None or b is None or abs(a - b) > self._tolerance + 1e-12:
            self.late = self.agreed, a, b
