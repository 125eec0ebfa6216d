"""Compares what the LEDs did in two captures, whatever bytes made them do it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ledscope.core.device import Device
from ledscope.core.events import Change, Write
from ledscope.core.light import Light
from ledscope.session import Replay
from ledscope.words import naming, wording

GLANCE = 0.02  # seconds; changes of different registers closer than this are seen as one
MOST_LISTED = 6


class Difference(NamedTuple):
    device: str
    kind: str  # device, state, setting or timing
    text: str


@dataclass(frozen=True)
class Comparison:
    differences: list[Difference]
    summary: list[str]

    @property
    def same(self) -> bool:
        return not self.differences


class _State(NamedTuple):
    time: float | None
    light: Light


def _alike(one: Light, other: Light) -> bool:
    if one.averages != other.averages:
        return False
    return all(one.look(n) == other.look(n) for n in range(len(one.duties)))


@dataclass
class _Film:
    """A device's distinct visible states: after every byte, and as the eye would merge them."""

    exact: list[_State] = field(default_factory=list)
    merged: list[_State] = field(default_factory=list)
    frequencies: list[float | None] = field(default_factory=list)  # while anything was lit
    _written: int = 0  # the address of the byte that the next change comes from
    _run: set[int] = field(default_factory=set)  # the registers behind the last merged state
    _run_time: float = 0.0

    def write(self, event: Write) -> None:
        self._written = event.address

    def change(self, event: Change) -> None:
        state = _State(event.time, event.after)
        immediate = event.kind == "change"
        recent = event.time is None or event.time - self._run_time < GLANCE
        if immediate and self._run and self._written not in self._run and recent:
            self.merged.pop()
        else:
            self._run = set()
        _append(self.exact, state)
        if _append(self.merged, state) and immediate:
            self._run.add(self._written)
            self._run_time = event.time or 0.0
        else:
            self._run = set()

    def settle(self, light: Light) -> None:
        if self.frequencies[-1:] != [light.setup.pwm_hz] and any(light.averages):
            self.frequencies.append(light.setup.pwm_hz)


def _append(states: list[_State], state: _State) -> bool:
    """Whatever comes before the first light, dark or unknown, is no state."""
    light = state.light
    if not states and not any(
        a != 0 and d for a, d in zip(light.averages, light.duties, strict=True)
    ):
        return False
    if states and _alike(states[-1].light, light):
        return False
    states.append(state)
    return True


def _film(replay: Replay) -> dict[str, tuple[Device, _Film]]:
    replay.board.bytewise = True
    films: dict[Device, _Film] = {}
    for _, events in replay.steps():
        for event in events:
            film = films.setdefault(event.device, _Film())
            if isinstance(event, Write):
                film.write(event)
            elif isinstance(event, Change):
                film.change(event)
        for device in {event.device for event in events}:
            films[device].settle(device.light)
    return {device.label: (device, films.get(device, _Film())) for device in replay.devices}


def compare(first: Replay, second: Replay, tolerance: float | None = None) -> Comparison:
    """With a `tolerance` in seconds, states must also keep their times after the first."""
    ones, others = _film(first), _film(second)
    differences, summary = [], []
    for label in dict.fromkeys([*ones, *others]):
        if label not in ones or label not in others:
            differences.append(
                Difference(label, "device", f"only {'A' if label in ones else 'B'} has this chip")
            )
            continue
        (a, film_a), (b, film_b) = ones[label], others[label]
        states = film_a.exact, film_b.exact
        if _divergence(*states) is not None:
            states = film_a.merged, film_b.merged
        at = _divergence(*states)
        if at is not None:
            differences.append(Difference(label, "state", _describe(a, at, *states)))
        elif tolerance is not None and (late := _timing(*states, tolerance)):
            differences.append(Difference(label, "timing", late))
        settings = _settings(a, b, film_a, film_b)
        differences += [Difference(label, "setting", text) for text in settings]
        agreed = len(states[0]) if at is None else at
        summary.append(
            f"{label}: A shows {naming.counted(len(states[0]), 'state')} and B {len(states[1])}; "
            f"{'all' if at is None else f'the first {agreed}'} agree; "
            f"{naming.counted(len(settings), 'setting')} "
            f"{'differs' if len(settings) == 1 else 'differ'}."
        )
    return Comparison(differences, summary)


def _divergence(ones: list[_State], others: list[_State]) -> int | None:
    for index, (one, other) in enumerate(zip(ones, others, strict=False)):
        if not _alike(one.light, other.light):
            return index
    return None if len(ones) == len(others) else min(len(ones), len(others))


def _describe(device: Device, at: int, ones: list[_State], others: list[_State]) -> str:
    if at in (len(ones), len(others)):
        ended, goes_on, extra = ("A", "B", others[at]) if at == len(ones) else ("B", "A", ones[at])
        return (
            f"state {at + 1} is only in {goes_on}, at "
            f"{naming.moment(extra.time)}; {ended} has no more"
        )
    one, other = ones[at], others[at]
    indices = one.light.changed_from(other.light)
    lines = [
        f"{naming.outputs(device, [n + 1])} is {_look(device, one.light, n)} in A, "
        f"{_look(device, other.light, n)} in B"
        for n in indices[:MOST_LISTED]
    ]
    more = [f"and {len(indices) - MOST_LISTED} more"] * (len(indices) > MOST_LISTED)
    head = (
        f"state {at + 1}, at {naming.moment(one.time)} in A and {naming.moment(other.time)} in B:"
    )
    return "\n  ".join([head, *lines, *more])


def _look(device: Device, light: Light, index: int) -> str:
    text = wording.level(light, index, device.imax_ma)
    if not light.averages[index]:
        return text
    peak = naming.current(light.setup.peaks[index], device.imax_ma)
    return f"{text} (duty {light.duties[index]:.5g} of {peak})"


def _timing(ones: list[_State], others: list[_State], tolerance: float) -> str | None:
    for number, pair in enumerate(zip(ones, others, strict=True), 1):
        times = [state.time for state in (*pair, ones[0], others[0])]
        if None in times:
            return "a capture has no times, so its timing is not known"
        a, b, start_a, start_b = (time or 0.0 for time in times)
        if abs((a - start_a) - (b - start_b)) > tolerance + 1e-12:
            return (
                f"state {number} comes {naming.moment(a - start_a)} after the first in A, "
                f"and {naming.moment(b - start_b)} after it in B"
            )
    return None


def _settings(a: Device, b: Device, film_a: _Film, film_b: _Film) -> list[str]:
    """The final value of every field that the visible states do not already speak for."""
    chip = a.chip
    seen = {signal for term in chip.peak for signal in term.signals}
    texts = []
    for address, register in sorted(chip.registers.items()):
        for part in register.layout.fields:
            own = register.output or part.outputs
            if part.status or address in chip.pwm_addresses or (own and part.signal in seen):
                continue
            one, other = (
                "not known" if v is None else naming.meaning(part, v)
                for v in (a.registers.value(register), b.registers.value(register))
            )
            if one != other:
                texts.append(
                    f"{part.name} in {naming.at(register)} ends as {one} in A, {other} in B"
                )
    ends_alike = a.light.setup.pwm_hz == b.light.setup.pwm_hz
    if (
        ends_alike
        and film_a.frequencies
        and film_b.frequencies
        and film_a.frequencies != film_b.frequencies
    ):
        one, other = (
            " then ".join(map(naming.hertz, film.frequencies[:MOST_LISTED]))
            for film in (film_a, film_b)
        )
        texts.append(f"outputs are lit at {one} in A, at {other} in B")
    return texts
