"""Compares what the LEDs did in two captures, whatever bytes made them do it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.chip import Chip, Field, Location, Register
from ledscope.core.device import Device
from ledscope.core.keys import UNKNOWN_PAGE
from ledscope.core.light import Light
from ledscope.core.transfer import Gap, Transfer
from ledscope.session import Replay
from ledscope.states import TRACED_KINDS, State, StateTrace, TraceMatcher, alike, output_alike
from ledscope.words import currents, naming

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent

MAX_LISTED = 6  # outputs or frequencies in one difference; the first few show what is wrong
MAX_KEPT_FREQUENCIES = 100  # bounds the memory for a driver that keeps changing it

# What a comparison may presume, besides signals
DARK_START = "that unseen outputs stay dark until their first frame"
CLOSE_WRITES = "that writes with no times come too fast to see"
NOTHING_LOST = "that nothing differs in the traffic that was lost"
SAME_PAGE = "that the writes on an unknown page, which agree, go to the same one"
NO_VERDICT = "that nothing differs at {}, where no chip was identified"


class Difference(NamedTuple):
    """One way in which the captures differ, on the device with this label."""

    device: str
    kind: str  # device, state, setting or timing; or unknown, where nothing could be compared
    text: str


@dataclass(frozen=True)
class Comparison:
    """The differences between two captures, and a line of summary for each device in both."""

    differences: list[Difference]
    summary: list[str]
    presumed: list[str] = field(default_factory=list)  # what `same` rests on

    @property
    def same(self) -> bool:
        return not self.differences


class _TracedReplay:
    """One capture, replayed a step at a time into a StateTrace for each device."""

    def __init__(self, replay: Replay) -> None:
        replay.board.bytewise = True
        replay.board.listen(self._hear)
        self.replay, self._steps = replay, replay.steps()
        self.traces: dict[str, StateTrace] = {}
        self.frequencies: dict[str, list[float | None]] = {}  # while anything was lit
        self.transfers = 0
        self.ended = self.lost_traffic = False

    def _hear(self, event: EngineEvent) -> None:
        if event.kind in TRACED_KINDS:
            self.trace(event.device).take(event)

    def trace(self, device: Device) -> StateTrace:
        """The trace of the device with this label, made on first use."""
        if device.label not in self.traces:
            fresh = self.replay.board.fresh_device(device.chip, device.target, device.channel, None)
            self.traces[device.label] = StateTrace(fresh.light)
        return self.traces[device.label]

    @property
    def first_light(self) -> float | None:
        """When the first picture on any of its chips came."""
        times = [trace.first_time for trace in self.traces.values()]
        return min((time for time in times if time is not None), default=None)

    def step(self) -> set[Device]:
        """Replay one more item, and return the devices that it concerned."""
        item, events = next(self._steps, (None, []))
        self.transfers += isinstance(item, Transfer)
        self.lost_traffic |= isinstance(item, Gap) or any(e.kind == "skipped" for e in events)
        devices = {event.device for event in events}
        for device in devices:
            self._note_frequency(device)
        if item is None:
            self.ended = True
            for device in self.replay.board.devices:
                self.trace(device).close(device.frames.open)
        return devices

    def _note_frequency(self, device: Device) -> None:
        seen, hz = self.frequencies.setdefault(device.label, []), device.light.setup.pwm_hz
        if seen[-1:] != [hz] and len(seen) < MAX_KEPT_FREQUENCIES and device.light.may_be_lit:
            seen.append(hz)


def compare(first: Replay, second: Replay, tolerance: float | None = None) -> Comparison:
    """Compare the visible states and the final settings of each device in two replays.

    With a `tolerance` in seconds, each state must also come equally long after the first light on
    the board.
    """
    a, b = _TracedReplay(first), _TracedReplay(second)
    matchers = _replay_together(a, b, tolerance)
    ones, others = ({each.label: each for each in replay.devices} for replay in (first, second))
    differences, summary = [], []
    presumed = {NOTHING_LOST} if a.lost_traffic or b.lost_traffic else set()
    presumed.update(NO_VERDICT.format(name) for name in first.unidentified + second.unidentified)
    for label in dict.fromkeys([*ones, *others]):
        if label not in ones or label not in others:
            text = f"only {'A' if label in ones else 'B'} has this chip"
            differences.append(Difference(label, "device", text))
            continue
        traces = a.trace(ones[label]), b.trace(ones[label])
        matcher = matchers.get(label) or TraceMatcher(traces, tolerance)
        compared = _DeviceComparison((ones[label], others[label]), matcher, (a, b), tolerance)
        differences += [Difference(label, kind, text) for kind, text in compared.differences]
        summary.append(compared.summary)
        presumed |= compared.presumed
    signals_first = sorted(presumed, key=lambda name: (" " in name, name))
    return Comparison(differences, summary, signals_first)


def _replay_together(
    a: _TracedReplay, b: _TracedReplay, tolerance: float | None
) -> dict[str, TraceMatcher]:
    """Run both replays to their ends, and return each device's matcher by its label.

    Whichever replay is behind takes the next step, so that few states wait in memory.
    """
    matchers: dict[str, TraceMatcher] = {}
    while not (a.ended and b.ended):
        lead = sum(each.lead for each in matchers.values()) or a.transfers - b.transfers
        behind = b if a.ended or (lead > 0 and not b.ended) else a
        for device in behind.step():
            if device.label not in matchers:
                matchers[device.label] = TraceMatcher((a.trace(device), b.trace(device)), tolerance)
        for matcher in matchers.values():
            matcher.advance((a.ended, b.ended))
    return matchers


class _DeviceComparison:
    """One device in both captures: its `differences` as (kind, text), `summary` and `presumed`."""

    def __init__(
        self,
        devices: tuple[Device, Device],
        matcher: TraceMatcher,
        replays: tuple[_TracedReplay, _TracedReplay],
        tolerance: float | None,
    ) -> None:
        self.a, self.b = devices
        self._matcher, self._replays, self._tolerance = matcher, replays, tolerance
        self.presumed = {CLOSE_WRITES} if matcher.lacks_times else set()
        for trace, device in zip(matcher.traces, devices, strict=True):
            self.presumed |= trace.presumed.union(device.light.sum().presumed)
            self.presumed.update([SAME_PAGE] if trace.unplaced else [])
        states = next(self._state_differences(matcher), None)
        settings = list(self._setting_differences())
        self.differences = [*filter(None, [states]), *(("setting", text) for text in settings)]
        if not self.differences and not _shows_anything(self.a, matcher):
            text = "neither capture shows what any output does"
            if matcher.traces[0].unplaced:
                text += "; their writes on an unknown page agree (--page states it)"
            self.differences = [("unknown", text)]
        if matcher.divergence:
            agreeing = f"the first {matcher.agreed} agree"
        elif states and states[0] == "state":
            agreeing = "other outputs differ"
        else:
            agreeing = "all agree"
        one, other = matcher.traces
        self.summary = (
            f"{self.a.label}: A shows {naming.counted(one.count, 'state')} and B {other.count}; "
            f"{agreeing}; {naming.counted(len(settings), 'setting')} "
            f"{'differs' if len(settings) == 1 else 'differ'}."
        )

    def _state_differences(self, matcher: TraceMatcher) -> Iterator[tuple[str, str]]:
        """The differences in the visible states as (kind, text), the most telling first."""
        if matcher.divergence:
            yield "state", self._divergence_text(matcher.agreed + 1, *matcher.divergence)
        if not alike(self.a.light, self.b.light):
            yield "state", self._unlike_outputs("at the end:", self.a.light, self.b.light)
        if start_up := self._start_up_difference(matcher):
            yield "state", start_up
        if mistimed := self._timing_difference():
            yield "timing", mistimed

    def _timing_difference(self) -> str | None:
        """The first state whose times since the board's first light are too far apart."""
        start_a, start_b = (replay.first_light for replay in self._replays)
        for number, (one, other) in self._matcher.offsets:
            if one is None or other is None or start_a is None or start_b is None:
                return "a capture has no times, so its timing is not known"
            if abs(one - start_a - other + start_b) > (self._tolerance or 0) + 1e-12:
                return (
                    f"state {number} comes {naming.timestamp(one - start_a)} after the first in A, "
                    f"and {naming.timestamp(other - start_b)} after it in B"
                )
        return None

    def _start_up_difference(self, matcher: TraceMatcher) -> str | None:
        """How the partly unknown states before the first light differ, if they do.

        Where the difference may well have been invisible, DARK_START is presumed instead.
        """
        ones, others = (trace.before_first_light[1:] for trace in matcher.traces)
        unknown = [[s.light for s in states if not s.light.complete] for states in (ones, others)]
        unlike = next((pair for pair in zip(*unknown, strict=False) if not alike(*pair)), None)
        if not unlike and len(unknown[0]) == len(unknown[1]):
            return None
        # Start-ups that take another route pass through other unknown states.
        took_another_route = self._replays[0].transfers != self._replays[1].transfers
        if not (matcher.agreed and took_another_route):
            if unlike:
                return self._unlike_outputs("before the first frame:", *unlike)
            if all(unknown) or not any(s.light.complete for s in (*ones, *others)):
                return f"before the first frame, A changes {len(ones)} times, B {len(others)}"
        self.presumed.add(DARK_START)
        return None

    def _divergence_text(self, number: int, one: State | None, other: State | None) -> str:
        """The first state that differs. It is None in a capture that has no more."""
        if one is None or other is None:
            ended, goes_on, extra = ("A", "B", other) if one is None else ("B", "A", one)
            when = naming.timestamp(extra.time if extra else None)
            return f"state {number} is only in {goes_on}, at {when}; {ended} has no more"
        times = f"{naming.timestamp(one.time)} in A and {naming.timestamp(other.time)} in B"
        head = f"state {number}, at {times}:"
        if alike(one.light, other.light):
            return self._unlike_stored(head, one.stored, other.stored)
        return self._unlike_outputs(head, one.light, other.light)

    def _unlike_stored(
        self, head: str, one: dict[int, int | None], other: dict[int, int | None]
    ) -> str:
        """`head`, then the first few differences in a movie or in writes on an unknown page."""
        keys = sorted(key for key in {*one, *other} if one.get(key) != other.get(key))
        lines = [
            f"{_stored_name(self.a.chip, key)} is {_stored_text(one.get(key))} in A, "
            f"{_stored_text(other.get(key))} in B"
            for key in keys[:MAX_LISTED]
        ]
        return _listing(head, lines, len(keys))

    def _unlike_outputs(self, head: str, one: Light, other: Light) -> str:
        """`head`, then a line for each of the first few outputs that differ."""
        device = self.a
        indices = [n for n in range(len(one.duties)) if not output_alike(one, other, n)]
        lines = [
            f"{naming.outputs(device, [n + 1])} is {_output_text(device, one, n)} in A, "
            f"{_output_text(device, other, n)} in B"
            for n in indices[:MAX_LISTED]
        ]
        return _listing(head, lines, len(indices))

    def _setting_differences(self) -> Iterator[str]:
        """The settings that end differently, then any difference in PWM frequency on the way."""
        for register, setting in _settings_to_compare(self.a.chip):
            if text := self._field_difference(register, setting):
                yield text
        ones, others = (traced.frequencies.get(self.a.label) for traced in self._replays)
        ends_alike = self.a.light.setup.pwm_hz == self.b.light.setup.pwm_hz
        if ends_alike and ones and others and ones != others:
            one, other = (
                " then ".join(map(naming.hertz, each[:MAX_LISTED])) for each in (ones, others)
            )
            yield f"outputs are lit at {one} in A, at {other} in B"

    def _field_difference(self, register: Register, setting: Field) -> str | None:
        """How a field's final values differ in effect, if they do.

        A value that one capture does not show is presumed to be the likely one.
        """
        values = [device.registers.live_value(register) for device in (self.a, self.b)]
        if values[0] == values[1]:
            return None
        chip = self.a.chip
        likely = _likely_code(chip, Location(register.key, setting))
        codes = [likely if value is None else setting.code(value) for value in values]
        effects = [_effect(chip, setting, code) for code in codes]
        if effects[0] == effects[1] and (effects[0] is not None or codes[0] == codes[1]):
            if None in values:
                self.presumed.add(setting.signal)
            return None
        one, other = ("not known" if v is None else naming.meaning(setting, v) for v in values)
        return f"{setting.name} in {naming.cite(register)} ends as {one} in A, {other} in B"


def _settings_to_compare(chip: Chip) -> Iterator[tuple[Register, Field]]:
    """Every writable field that the visible states do not already speak for."""
    visible = {signal for term in chip.peak for signal in term.signals}
    if chip.frames:
        visible.add(chip.frames.shown)
    for key, register in sorted(chip.writable.items()):
        if register.block.frame is not None or key in chip.pwm_keys:
            continue
        for setting in register.layout.fields:
            is_global_term = setting.signal in chip.terms and not (
                register.output or setting.outputs
            )
            if not setting.status and (is_global_term or setting.signal not in visible):
                yield register, setting


def _likely_code(chip: Chip, location: Location) -> int | None:
    """The code to presume of an unseen field: as the current formula does, or else its default."""
    term = chip.terms.get(location.field.signal)
    if term is None:
        return chip.default_code(location)
    return term.presumed[0] if term.presumed else None


def _effect(chip: Chip, setting: Field, code: int | None) -> float | str | None:
    """What a code does, as its factor or its label, since two codes may do the same."""
    if code is None:
        return None
    if term := chip.terms.get(setting.signal):
        return term.factors[code]
    return setting.labels[code] if setting.labels else code


def _shows_anything(device: Device, matcher: TraceMatcher) -> bool:
    """Whether any output is known to be dark, or has anything of its own that is known."""
    if matcher.agreed and not matcher.traces[0].unplaced:
        return True
    own = [r for r in device.chip.writable.values() if r.outputs]
    return 0 in device.light.averages or any(
        device.registers.live_value(r) is not None for r in own
    )


def _output_text(device: Device, light: Light, index: int) -> str:
    """An output's current, with enough of its causes to tell it from a similar one."""
    text, setup = currents.average_text(light, index, device.imax_ma), light.setup.outputs[index]
    if light.averages[index] == 0:
        return f"{text} (held dark by {', '.join(setup.blockers)})" if setup.blockers else text
    if light.averages[index] is None:
        factors = [(name, value) for name, value, _, _ in setup.factors if value and value != 1]
        known = [f"{name} × {naming.figure(value)}" for name, value in factors]
        return f"{text} with {', '.join(known)}" if known else text
    peak = naming.current(setup.peak, device.imax_ma)
    return f"{text} (duty {light.duties[index]:.5g} of {peak})"


def _listing(head: str, lines: list[str], count: int) -> str:
    more = [f"and {count - len(lines)} more"] if count > len(lines) else []
    return "\n  ".join([head, *lines, *more])


def _stored_name(chip: Chip, key: int) -> str:
    if key >= UNKNOWN_PAGE:
        return f"{naming.key(key)}, on a page that is not known (--page states it),"
    return f"{naming.title(chip.registers[key])}, which the chip plays by itself,"


def _stored_text(value: int | None) -> str:
    if value is None:
        return "not written"
    return str(value) if value >= 0 else f"{-value} if its on/off bit is set"
