"""Compares what the LEDs did in two captures, whatever bytes made them do it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ledscope.core.chip import Field, Location, Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Remark, Write
from ledscope.core.light import Light
from ledscope.core.transfer import Gap, Transfer
from ledscope.session import Replay
from ledscope.states import Film, Match, State, alike, output_alike
from ledscope.words import naming, wording

MOST_LISTED = 6
DARK_START = "that unseen outputs stay dark until their first frame"
CLOSE_WRITES = "that writes with no times come too fast to see"
NOTHING_LOST = "that nothing differs in the traffic that was lost"


class Difference(NamedTuple):
    device: str
    kind: str  # device, state, setting or timing; or unknown, where nothing could be compared
    text: str


@dataclass(frozen=True)
class Comparison:
    differences: list[Difference]
    summary: list[str]
    presumed: list[str] = field(default_factory=list)  # what `same` rests on

    @property
    def same(self) -> bool:
        return not self.differences


class _Side:
    """One capture, replayed a step at a time."""

    def __init__(self, replay: Replay) -> None:
        replay.board.bytewise = True
        self.replay, self._steps = replay, replay.steps()
        self.films: dict[str, Film] = {}
        self.frequencies: dict[str, list[float | None]] = {}  # while anything was lit
        self.transfers = 0
        self.ended = self.lossy = False

    def film(self, device: Device) -> Film:
        if device.label not in self.films:
            fresh = self.replay.board.fresh_device(device.chip, device.target, device.channel, None)
            self.films[device.label] = Film(fresh.light)
        return self.films[device.label]

    def step(self) -> set[Device]:
        """Returns the devices that it concerned."""
        item, events = next(self._steps, (None, []))
        self.transfers += isinstance(item, Transfer)
        self.lossy |= isinstance(item, Gap)
        for event in events:
            if isinstance(event, Write):
                self.film(event.device).write(event)
            elif isinstance(event, Change):
                self.film(event.device).change(event)
            elif isinstance(event, Remark):
                self.lossy |= event.kind == "skipped"
        devices = {event.device for event in events}
        for device in devices:
            seen, light = self.frequencies.setdefault(device.label, []), device.light
            if seen[-1:] != [light.setup.pwm_hz] and len(seen) < 100 and light.may_be_lit:
                seen.append(light.setup.pwm_hz)
        if item is None:
            self.ended = True
            for film in self.films.values():
                film.close()
        return devices


class _Pair:
    """One chip in both captures."""

    def __init__(self, a: Film, b: Film, tolerance: float | None) -> None:
        self.films = a, b
        self.exact = Match(a.exact, b.exact, tolerance)
        self.merged = Match(a.merged, b.merged, tolerance)

    @property
    def lead(self) -> int:
        """How many states A is ahead."""
        return len(self.merged.ones.states) - len(self.merged.others.states)

    def advance(self, ended: tuple[bool, bool]) -> None:
        self.exact.advance(ended)
        self.merged.advance(ended)


def compare(first: Replay, second: Replay, tolerance: float | None = None) -> Comparison:
    """With a `tolerance` in seconds, states must also keep their times after the first."""
    a, b = _Side(first), _Side(second)
    pairs: dict[str, _Pair] = {}

    def pair_of(device: Device) -> _Pair:
        if device.label not in pairs:
            pairs[device.label] = _Pair(a.film(device), b.film(device), tolerance)
        return pairs[device.label]

    while not (a.ended and b.ended):  # whichever is behind goes on, so little is kept
        lead = sum(pair.lead for pair in pairs.values()) or a.transfers - b.transfers
        for device in (b if a.ended or (lead > 0 and not b.ended) else a).step():
            pair_of(device)
        for pair in pairs.values():
            pair.advance((a.ended, b.ended))

    ones, others = ({each.label: each for each in side.replay.devices} for side in (a, b))
    differences, summary = [], []
    presumed = {NOTHING_LOST} if a.lossy or b.lossy else set()
    for label in dict.fromkeys([*ones, *others]):
        if label not in ones or label not in others:
            text = f"only {'A' if label in ones else 'B'} has this chip"
            differences.append(Difference(label, "device", text))
            continue
        verdict = _Verdict(ones[label], others[label], pair_of(ones[label]), (a, b))
        differences += [Difference(label, kind, text) for kind, text in verdict.differences]
        summary.append(verdict.summary)
        presumed |= verdict.presumed
    return Comparison(differences, summary, sorted(presumed, key=lambda name: (" " in name, name)))


class _Verdict:
    def __init__(self, a: Device, b: Device, pair: _Pair, sides: tuple[_Side, _Side]) -> None:
        self.a, self.b, self._pair, self._sides = a, b, pair, sides
        self.presumed: set[str] = set()
        for film, device in zip(pair.films, (a, b), strict=True):
            self.presumed |= film.presumed.union(device.light.sum().presumed)
        match = pair.merged if pair.exact.divergence else pair.exact
        if match is pair.merged and any(film.merged_untimed for film in pair.films):
            self.presumed.add(CLOSE_WRITES)
        states = next(self._states(match), None)
        settings = list(self._settings())
        self.differences = [*filter(None, [states]), *(("setting", text) for text in settings)]
        if not self.differences and not match.agreed and not _shows_anything(a):
            self.differences = [("unknown", "neither capture shows what any output does")]
        agreeing = f"the first {match.agreed} agree" if match.divergence else "all agree"
        if states and states[0] == "state" and not match.divergence:
            agreeing = "other outputs differ"
        self.summary = (
            f"{a.label}: A shows {naming.counted(match.ones.count, 'state')} and B "
            f"{match.others.count}; {agreeing}; {naming.counted(len(settings), 'setting')} "
            f"{'differs' if len(settings) == 1 else 'differ'}."
        )

    def _states(self, match: Match) -> Iterator[tuple[str, str]]:
        if match.divergence:
            yield "state", self._divergence(match.agreed + 1, *match.divergence)
        if not alike(self.a.light, self.b.light):
            yield "state", self._outputs("at the end:", self.a.light, self.b.light)
        ones, others = (film.prelude[1:] for film in self._pair.films)
        unseen = [[s for s in states if not s.light.complete] for states in (ones, others)]
        pairs = list(zip(*unseen, strict=False))
        unlike = next((p for p in pairs if not alike(p[0].light, p[1].light)), None)
        if unlike or len(unseen[0]) != len(unseen[1]):
            # Start-ups that take another route pass through other unknown states.
            if match.agreed and self._sides[0].transfers != self._sides[1].transfers:
                self.presumed.add(DARK_START)
            elif unlike:
                yield "state", self._outputs("before the first frame:", *(s.light for s in unlike))
            elif all(unseen) or not any(s.light.complete for s in (*ones, *others)):
                yield (
                    "state",
                    f"before the first frame, A changes {len(ones)} times, B {len(others)}",
                )
            else:
                self.presumed.add(DARK_START)
        if match.late:
            yield "timing", _timing(*match.late)

    def _divergence(self, number: int, one: State | None, other: State | None) -> str:
        if one is None or other is None:
            ended, goes_on, extra = ("A", "B", other) if one is None else ("B", "A", one)
            when = naming.moment(extra.time if extra else None)
            return f"state {number} is only in {goes_on}, at {when}; {ended} has no more"
        head = (
            f"state {number}, at {naming.moment(one.time)} in A and {naming.moment(other.time)} "
            "in B:"
        )
        return self._outputs(head, one.light, other.light)

    def _outputs(self, head: str, one: Light, other: Light) -> str:
        device = self.a
        indices = [n for n in range(len(one.duties)) if not output_alike(one, other, n)]
        lines = [
            f"{naming.outputs(device, [n + 1])} is {_look(device, one, n)} in A, "
            f"{_look(device, other, n)} in B"
            for n in indices[:MOST_LISTED]
        ]
        more = [f"and {len(indices) - MOST_LISTED} more"] * (len(indices) > MOST_LISTED)
        return "\n  ".join([head, *lines, *more])

    def _settings(self) -> Iterator[str]:
        """The final value of every field that the visible states do not already speak for."""
        chip = self.a.chip
        seen = {signal for term in chip.peak for signal in term.signals}
        seen.update([chip.frames.shown] if chip.frames else [])
        for address, register in sorted(chip.writable.items()):
            for part in register.layout.fields:
                own = register.output or part.outputs or part.signal not in chip.terms
                if register.block.frame is not None:
                    continue
                if not (part.status or address in chip.pwm_keys or (own and part.signal in seen)):
                    yield from self._setting(register, part)
        ones, others = (side.frequencies.get(self.a.label) for side in self._sides)
        ends_alike = self.a.light.setup.pwm_hz == self.b.light.setup.pwm_hz
        if ends_alike and ones and others and ones != others:
            one, other = (
                " then ".join(map(naming.hertz, each[:MOST_LISTED])) for each in (ones, others)
            )
            yield f"outputs are lit at {one} in A, at {other} in B"

    def _setting(self, register: Register, part: Field) -> Iterator[str]:
        values = [device.registers.live_value(register) for device in (self.a, self.b)]
        if values[0] == values[1]:
            return
        chip, term = self.a.chip, self.a.chip.terms.get(part.signal)
        likely: int | None = chip.default_code(Location(register.key, part))
        if term is not None:
            likely = term.presumed[0] if term.presumed else None
        codes = [likely if value is None else part.code(value) for value in values]
        effects = [
            code
            if code is None
            else term.factors[code]
            if term
            else (part.labels or range(256))[code]
            for code in codes
        ]
        if effects[0] == effects[1] and (effects[0] is not None or codes[0] == codes[1]):
            self.presumed.update([part.signal] * (None in values))
            return
        one, other = ("not known" if v is None else naming.meaning(part, v) for v in values)
        yield f"{part.name} in {naming.at(register)} ends as {one} in A, {other} in B"


def _shows_anything(device: Device) -> bool:
    """Whether any output is known to be dark, or has anything of its own that is known."""
    own = [r for r in device.chip.writable.values() if r.outputs]
    return 0 in device.light.averages or any(
        device.registers.live_value(r) is not None for r in own
    )


def _look(device: Device, light: Light, index: int) -> str:
    text, shape = wording.level(light, index, device.imax_ma), light.setup.outputs[index]
    if light.averages[index] == 0:
        return text + f" (held dark by {', '.join(shape.blockers)})" * bool(shape.blockers)
    if light.averages[index] is None:
        factors = [(name, value) for name, value, _, _ in shape.factors if value and value != 1]
        known = [f"{name} × {naming.figure(value)}" for name, value in factors]
        return text + f" with {', '.join(known)}" * bool(known)
    return (
        f"{text} (duty {light.duties[index]:.5g} of {naming.current(shape.peak, device.imax_ma)})"
    )


def _timing(number: int, a: float | None, b: float | None) -> str:
    if a is None or b is None:
        return "a capture has no times, so its timing is not known"
    return (
        f"state {number} comes {naming.moment(a)} after the first in A, and "
        f"{naming.moment(b)} after it in B"
    )
