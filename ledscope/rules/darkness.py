"""Outputs that are given PWM and stay dark."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ledscope.core.chip import Block
from ledscope.core.events import BusEvent, Finding, FrameDone, LightUpdate, WriteAccess
from ledscope.core.layout import NOT_FITTED
from ledscope.rules.intent import DrawingStyle, are_per_output
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import darkness, naming
from ledscope.words.severities import NOTE, WARNING

MIN_FRAMES = 2  # sent to an output after it went dark
MIN_DARK_S = 0.05  # blanking the outputs while a frame loads is over sooner


class _DarkPeriod:
    """A time in which an output has PWM, and something that is known holds it dark."""

    def __init__(self, time: float | None, transfer: int, blockers: tuple[str, ...]) -> None:
        self.start, self.first_transfer = time, transfer
        self.frames = 0  # that gave the output PWM meanwhile
        self.last_frame_time = time
        self.last_frame = -1
        self.first_blockers = self.blockers = blockers

    @property
    def seconds(self) -> float:
        if self.start is None or self.last_frame_time is None:
            return 0
        return self.last_frame_time - self.start


class _Group(NamedTuple):
    """Outputs that are dark for the same reason."""

    indices: list[int]
    never_lit: bool
    blockers: tuple[str, ...]


class DarkOutput(Rule):
    """An output was given PWM or DC mode but never lit, or it went dark for good while it kept
    getting PWM. It is fine to set all PWM values once and draw with the enables or the scaling."""

    name, level = "dark-output", WARNING
    fix = "Set the enable bit or current setting that the message names."
    tells_of_darkness = True

    def start(self) -> None:
        self.may_fire_early = False
        self._never_lit = set(range(self.chip.outputs))
        self._excuses = set(self.chip.scan_signals + [NOT_FITTED])  # other rules speak of these
        self._periods: dict[int, _DarkPeriod] = {}  # the open ones, by output index
        self._longest_recovered: dict[int, int] = {}  # the most frames in one that ended in light
        self._longest_wait = 0  # in transfers, from an output's PWM to its own enable
        self._style = DrawingStyle(self.device)
        self.hear_pixels(False)

    @property
    def _has_lit(self) -> bool:
        return len(self._never_lit) < self.chip.outputs

    def on_setup(self, event: LightUpdate) -> None:
        self.listen(self.on_light, True)

    def on_light(self, event: LightUpdate) -> None:
        light, periods = event.after, self._periods
        if not (periods or self._never_lit or light.setup.blocked):
            self.listen(self.on_light, False)  # every output has lit, and nothing holds one dark
            return
        setups, duties = light.setup.outputs, light.duties
        may_be_dark = periods or light.setup.blocked
        for index in event.indices if may_be_dark else self._never_lit.intersection(event.indices):
            duty, setup = duties[index], setups[index]
            if duty == 0:
                continue
            if not setup.blockers:  # lit, or at least not known to be dark
                if duty:
                    self._never_lit.discard(index)
                if index in periods:
                    self._recover(index, periods.pop(index))
            elif duty and setup.known_blockers and self._excuses.isdisjoint(setup.blockers):
                if index not in periods:
                    time, transfer = event.steps.first_to([index])
                    periods[index] = _DarkPeriod(time, transfer, setup.known_blockers)
                periods[index].blockers = setup.known_blockers
        self.may_fire_early = bool(periods)
        self.hear_pixels(periods)

    def _recover(self, index: int, period: _DarkPeriod) -> None:
        self._longest_recovered[index] = max(period.frames, self._longest_recovered.get(index, 0))
        if are_per_output(self.chip, period.blockers):
            self._longest_wait = max(self._longest_wait, self._age(period))

    def _age(self, period: _DarkPeriod) -> int:
        return self.device.traffic.transfers - period.first_transfer

    def on_frame(self, event: FrameDone) -> None:
        if event.frame.has_pwm:
            self._style.add_picture(event.frame.light)
            self.listen(self.on_frame, not self._style.draws_with_pwm)

    def on_reset(self, event: LightUpdate) -> None:
        self._style.reset()

    def on_access(self, event: WriteAccess) -> None:
        pwm_keys = self.chip.pwm_keys
        if event.key not in pwm_keys:
            self._style.add_access(event)
        if not self._periods:
            return
        setups, frame = self.device.light.setup.outputs, self.device.frames.count
        for key, value in enumerate(event.values, event.key):
            if not value or key not in pwm_keys:
                continue
            register = self.chip.registers[key]
            for number in register.outputs_given(value):
                period = self._periods.get(number - 1)
                if (
                    period
                    and period.last_frame != frame
                    and setups[number - 1].known_blockers
                    and self.device.registers.is_shown(register.block)
                ):
                    period.frames += 1
                    period.last_frame_time, period.last_frame = event.time, frame

    def on_gap(self, event: BusEvent) -> None:
        self._periods.clear()

    def early_findings(self) -> Iterator[Finding]:
        """A driver may set PWM first and wake the chip next, but not for frame after frame."""
        for group in self._groups(CaptureEnd()):
            # On a matrix that is already running, the start-up is over.
            is_running = self.chip.matrix and self.device.light.may_be_lit
            enough = 1 if is_running and are_per_output(self.chip, group.blockers) else MIN_FRAMES
            if max(self._periods[index].frames for index in group.indices) >= enough:
                yield self._finding(group)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        if ending.final or not self._has_lit:  # else a new fill may be only half written
            self._style.add_picture(self.device.light)
        return iter(()) if self._is_start_up_fill() else map(self._finding, self._groups(ending))

    def explain_darkness(self) -> Iterator[Finding]:
        if self._is_start_up_fill():
            yield self._finding(self._groups(CaptureEnd())[0])._replace(severity=NOTE)

    def _is_start_up_fill(self) -> bool:
        """Whether all that a matrix got is a fill of PWM, for a picture to be drawn on later.

        The fill came before the chip was woken, or the gates were turned off on purpose.
        """
        style = self._style
        if not self._periods or self._has_lit or style.pwm_pictures > 1 or not style.has_only_fills:
            return False
        return all(
            are_per_output(self.chip, period.blockers)
            and (period.first_blockers != period.blockers or style.were_written(n, period.blockers))
            for n, period in self._periods.items()
        )

    def _groups(self, ending: CaptureEnd) -> list[_Group]:
        """The outputs to report, grouped by whether they ever lit and by what blocks them."""
        groups: dict[tuple[bool, tuple[str, ...]], list[int]] = {}
        setups = self.device.light.setup.outputs
        kinds = {period.blockers for period in self._periods.values()}
        own = {kind for kind in kinds if self._has_lit and are_per_output(self.chip, kind)}
        blocked = {n: each.blockers for n, each in self._periods.items() if each.blockers in own}
        for index in sorted(set(self._periods) - self._style.drawn_dark(blocked)):
            period, never_lit = self._periods[index], index in self._never_lit
            is_meant = index in blocked and self._style.was_switched_off(index)
            is_missed = never_lit and not is_meant and not self._may_yet_light(index, ending)
            if is_missed or (setups[index].known_blockers and self._is_lasting(index, period)):
                groups.setdefault((never_lit, period.blockers), []).append(index)
        return sorted(_Group(indices, *reason) for reason, indices in groups.items())

    def _may_yet_light(self, index: int, ending: CaptureEnd) -> bool:
        """Whether a capture in which other outputs have lit may have ended just too soon.

        The chip may be blanked while a frame loads, or its firmware may enable an output last.
        """
        period = self._periods[index]
        if not self._has_lit or ending.is_long_after(period.last_frame_time):
            return False
        if not any(are_per_output(self.chip, (name,)) for name in period.blockers):
            return True
        is_due = self._longest_wait > 0 and self._age(period) <= 2 * self._longest_wait
        return is_due and not self._style.were_in_last_burst(index, period.blockers)

    def _is_lasting(self, index: int, period: _DarkPeriod) -> bool:
        """Whether it is well beyond any period that ended in light, as when blinking by a gate."""
        enough = max(MIN_FRAMES, 2 * self._longest_recovered.get(index, 0) + 1)
        return period.frames >= enough and (period.start is None or period.seconds >= MIN_DARK_S)

    def _finding(self, group: _Group) -> Finding:
        indices, never_lit, blockers = group
        outputs = naming.outputs(self.device, [index + 1 for index in indices])
        period, dc = self._periods[indices[0]], self.device.light.setup.outputs[indices[0]].dc
        given = naming.drawn_with(self.chip)
        if never_lit:
            what, subject = f"got {'DC mode' if dc else given} but never lit", "+".join(blockers)
        else:
            what, subject = f"went dark and kept getting {given}", "+".join(blockers) + ", later"
        otherwise = "" if self.chip.is_on_off else ", or leave the PWM at 0"
        message = (
            f"{outputs} {what}: {darkness.blockers(self.chip, blockers)}. "
            f"{darkness.remedy(self.chip, blockers)}{otherwise}."
        )
        signals = [signal for name in blockers for signal in name.split("+")]
        locations = self.device.registers.locations
        wrong = [locations[each][n] for each in signals if each in locations for n in indices]
        repeats = 1 if never_lit else period.frames
        return self.finding(period.start, message, subject, repeats=repeats, wrong=wrong)


def is_held_dark_by(finding: Finding, blocks: Iterable[Block]) -> bool:
    """Whether a finding is of outputs that only signals in these blocks hold dark."""
    signals = {f.signal for block in blocks for r in block.registers for f in r.layout.fields}
    blockers = finding.subject.partition(",")[0].split("+")
    return finding.rule == DarkOutput.name and signals.issuperset(blockers)
