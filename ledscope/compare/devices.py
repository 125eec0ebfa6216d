"""Compares one device in two captures, and puts its differences into words."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.compare.overlap import Hang, Overlap
from ledscope.compare.replays import SIDES, ReplayPair
from ledscope.compare.settings import Values, effect_of, settings_to_compare, values_of
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.keys import UNKNOWN_PAGE
from ledscope.core.light import Light
from ledscope.states import SEEN, State, TraceMatcher, alike, output_alike
from ledscope.words import currents, naming

MAX_LISTED = 6  # outputs or frequencies in one difference; the first few show what is wrong

# What a comparison may presume, besides signals
DARK_START = "that unseen outputs stay dark until their first frame"
CLOSE_WRITES = "that writes with no times come too fast to see"
SAME_PAGE = "that the writes on an unknown page, which agree, go to the same one"


class DeviceComparison:
    """One device in both captures: its `differences` as (kind, text), `summary` and `presumed`.

    With an `overlap`, they are compared only as far as both go.
    """

    def __init__(
        self, pair: ReplayPair, devices: tuple[Device, Device], overlap: Overlap | None
    ) -> None:
        self.a, self.b = self._devices = devices
        self._matcher = matcher = pair.matchers[self.a.label]
        self._replays, self._tolerance, self._overlap = pair.sides, pair.tolerance, overlap
        self._shorter = overlap.shorter if overlap else None
        self.presumed = {CLOSE_WRITES} if matcher.lacks_times else set()
        for trace, device in zip(matcher.traces, devices, strict=True):
            self.presumed |= trace.presumed.union(device.light.sum().presumed)
            self.presumed.update([SAME_PAGE] if trace.unplaced else [])
        states = next(self._state_differences(matcher), None)
        settings = [*self._setting_differences(), *self._frequency_differences()]
        self.differences = [*filter(None, [states]), *(("setting", text) for text in settings)]
        is_unlit_yet = self._shorter is not None and not matcher.agreed
        if not (self.differences or is_unlit_yet or _shows_anything(self.a, matcher)):
            text = "neither capture shows what any output does"
            if matcher.traces[0].unplaced:
                text += "; their writes on an unknown page agree (--page states it)"
            self.differences = [("unknown", text)]
        one, other = matcher.traces
        self.summary = (
            f"{self.a.label}: A shows {naming.counted(one.count, 'state')} and B {other.count}; "
            f"{self._agreement(bool(states and states[0] == 'state'))}; "
            f"{naming.counted(len(settings), 'setting')} "
            f"{'differs' if len(settings) == 1 else 'differ'}."
        )

    def _agreement(self, states_differ: bool) -> str:
        """How many states agree, and in the common part how far they go."""
        matcher, overlap = self._matcher, self._overlap
        if self._shorter is not None and not matcher.agreed:
            return f"{SIDES[self._shorter]} ends before its first whole picture"
        if matcher.divergence:
            text = f"the first {matcher.agreed} agree"
        else:
            text = "other outputs differ" if states_differ else "all agree"
        if overlap and None not in overlap.times:
            text += ", up to {} in A and {} in B".format(*map(naming.timestamp, overlap.times))
        return text if self._shorter is None else f"{text}, and then {SIDES[self._shorter]} ends"

    def _state_differences(self, matcher: TraceMatcher) -> Iterator[tuple[str, str]]:
        """The differences in the visible states as (kind, text), the most telling first."""
        if self._shorter is None:
            if matcher.divergence:
                yield "state", self._divergence_text(matcher.agreed + 1, *matcher.divergence)
            if not alike(self.a.light, self.b.light):
                yield "state", self._unlike_outputs("at the end:", self.a.light, self.b.light)
        elif not matcher.agreed:
            return
        if start_up := self._start_up_difference(matcher):
            yield "state", start_up
        if mistimed := self._timing_difference():
            yield "timing", mistimed

    def _timing_difference(self) -> str | None:
        """The first state whose times since the board's first light are too far apart."""
        start_a, start_b = (replay.first_light for replay in self._replays)
        last = self._matcher.last_match
        ends_inside_frame = (
            self._shorter is not None and last and last[1 - self._shorter].kind != SEEN
        )
        for number, (one, other) in self._matcher.offsets:
            if one is None or other is None or start_a is None or start_b is None:
                return "a capture has no times, so its timing is not known"
            if ends_inside_frame and number == self._matcher.agreed:
                break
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
        transfers = {replay.transfers for replay in self._replays}
        if self._shorter is not None and matcher.last_match:
            transfers = {state.moment.transfers for state in matcher.last_match}
        if not (matcher.agreed and len(transfers) > 1):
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
            hang = self._overlap and self._overlap.hang
            rest = _hang_text(hang, ended, goes_on) if hang else f"{ended} has no more"
            return f"state {number} is only in {goes_on}, at {when}; {rest}"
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
        """The settings that end differently.

        A capture that ends sooner may have any value that the other has before its next state.
        """
        candidates = [[values_of(device)] for device in self._devices]
        if self._overlap and self._shorter is not None:
            log = self._replays[1 - self._shorter].settings[self.a.label]
            candidates[1 - self._shorter] = log.until(self._overlap.due)
        for index in range(len(candidates[0][0])):
            if text := self._field_difference(index, *candidates):
                yield text

    def _field_difference(self, index: int, ones: list[Values], others: list[Values]) -> str | None:
        """How a setting differs in effect, unless one of its values in A has that of one in B."""
        chip = self.a.chip
        register, setting = settings_to_compare(chip)[index]
        pairs = [(one[index], other[index]) for one in ones for other in others]
        if any(one == other for one, other in pairs):
            return None
        for pair in pairs:
            if len({effect_of(chip, register, setting, value) for value in pair}) == 1:
                self.presumed.update([setting.signal] if None in pair else [])
                return None
        one, other = ("not known" if v is None else naming.meaning(setting, v) for v in pairs[-1])
        verb = "ends as" if self._shorter is None else "is"
        when = "" if self._shorter is None else f", where {SIDES[self._shorter]} ends"
        return f"{setting.name} in {naming.cite(register)} {verb} {one} in A, {other} in B{when}"

    def _frequency_differences(self) -> Iterator[str]:
        """A difference in PWM frequency on the way, which the last settings do not show."""
        logs = [replay.settings[self.a.label].frequencies for replay in self._replays]
        if self._shorter is not None and self._matcher.last_match:
            longer = 1 - self._shorter
            limit = self._matcher.last_match[longer].moment.transfers
            within = sum(when.transfers <= limit for when, _ in logs[longer])
            logs[longer] = logs[longer][: max(within, len(logs[self._shorter]))]
        ones, others = ([hz for _, hz in log] for log in logs)
        if self._shorter is None:
            ends_alike = self.a.light.setup.pwm_hz == self.b.light.setup.pwm_hz
        else:
            ends_alike = ones[-1:] == others[-1:]
        if ends_alike and ones and others and ones != others:
            one, other = (
                " then ".join(map(naming.hertz, each[:MAX_LISTED])) for each in (ones, others)
            )
            yield f"outputs are lit at {one} in A, at {other} in B"


def _hang_text(hang: Hang, stalled: str, goes_on: str) -> str:
    waited, usual = (
        naming.duration(span)
        if hang.clock == "time"
        else naming.counted(int(span), hang.clock[:-1])
        for span in (hang.waited, hang.usual)
    )
    where = " on other chips" if hang.clock == "pictures" else ""
    return (
        f"{stalled} shows nothing new for its last {waited}{where}; {goes_on} goes on after {usual}"
    )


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
