"""Outputs that are given PWM and stay dark."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ledscope.core.events import BusEvent, Finding, LightUpdate, WriteAccess
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import darkness, naming
from ledscope.words.severities import WARNING

MIN_FRAMES = 2  # sent to an output after it went dark
MIN_DARK_S = 0.05  # blanking the outputs while a frame loads is over sooner


class _DarkPeriod:
    """A time in which an output has PWM, and something that is known holds it dark."""

    def __init__(self, time: float | None) -> None:
        self.start = time
        self.frames = 0  # that gave the output PWM meanwhile
        self.last_frame_time = time
        self.last_transfer = -1  # the number of the last frame's transfer
        self.blockers: tuple[str, ...] = ()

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
    """An output got PWM or DC mode and never lit, or went dark for good and kept getting PWM."""

    name, level = "dark-output", WARNING
    fix = "Open the gate or set the factor that the message names."

    def start(self) -> None:
        self.may_fire_early = False
        self._never_lit = set(range(self.chip.outputs))
        self._periods: dict[int, _DarkPeriod] = {}  # the open ones, by output index
        self._longest_recovered: dict[int, int] = {}  # the most frames in one that ended in light
        self._written: set[int] = set()  # the keys of settings written since the last reset

    def on_setup(self, event: LightUpdate) -> None:
        self.listen(self.on_light, True)

    def on_light(self, event: LightUpdate) -> None:
        light, periods = event.after, self._periods
        if not (periods or self._never_lit or light.setup.blocked):
            self.listen(self.on_light, False)  # every output has lit, and nothing holds one dark
            return
        setups, duties = light.setup.outputs, light.duties
        for index in event.indices:
            duty, setup = duties[index], setups[index]
            if duty == 0:
                continue
            if not setup.blockers:  # lit, or at least not known to be dark
                if duty:
                    self._never_lit.discard(index)
                if index in periods:
                    longest = self._longest_recovered.get(index, 0)
                    self._longest_recovered[index] = max(periods.pop(index).frames, longest)
            elif duty and setup.known_blockers and self.chip.scan_signal not in setup.blockers:
                if index not in periods:
                    periods[index] = _DarkPeriod(event.time)
                periods[index].blockers = setup.known_blockers
        self.may_fire_early = bool(periods)

    def on_reset(self, event: LightUpdate) -> None:
        self._written.clear()

    def on_access(self, event: WriteAccess) -> None:
        pwm_keys = self.chip.pwm_keys
        if event.key not in pwm_keys:
            self._written.update(range(event.key, event.key + len(event.values)))
        if not self._periods:
            return
        setups, transfer = self.device.light.setup.outputs, self.board.transfer_number
        for key, value in enumerate(event.values, event.key):
            if not value or key not in pwm_keys:
                continue
            register = self.chip.registers[key]
            period = self._periods.get(register.output - 1)
            if (
                period
                and period.last_transfer != transfer
                and setups[register.output - 1].known_blockers
                and self.device.registers.is_shown(register.block)
            ):
                period.frames += 1
                period.last_frame_time, period.last_transfer = event.time, transfer

    def on_gap(self, event: BusEvent) -> None:
        self._periods.clear()

    def early_findings(self) -> Iterator[Finding]:
        """A driver may set PWM first and wake the chip next, but not for frame after frame."""
        for group in self._groups():
            # On a matrix that is already running, the start-up is over.
            is_running = self.chip.matrix and self.device.light.may_be_lit
            enough = 1 if is_running and self._are_per_output(group.blockers) else MIN_FRAMES
            if max(self._periods[index].frames for index in group.indices) >= enough:
                yield self._finding(group)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        return map(self._finding, self._groups())

    def _groups(self) -> list[_Group]:
        """The outputs to report, grouped by whether they ever lit and by what blocks them."""
        groups: dict[tuple[bool, tuple[str, ...]], list[int]] = {}
        light = self.device.light
        is_at_full_pwm = bool(self._periods) and light.is_at_full_pwm
        for index, period in sorted(self._periods.items()):
            if is_at_full_pwm and self._is_drawn_dark(index, period.blockers):
                continue
            never_lit, is_blocked = (
                index in self._never_lit,
                light.setup.outputs[index].known_blockers,
            )
            if never_lit or (is_blocked and self._is_lasting(index, period)):
                groups.setdefault((never_lit, period.blockers), []).append(index)
        return sorted(_Group(indices, *reason) for reason, indices in groups.items())

    def _are_per_output(self, blockers: tuple[str, ...]) -> bool:
        """Whether each blocker is an output's own gate or factor, and none is shared."""
        signals = [name.partition("+")[0] for name in blockers]
        return all(
            each in self.chip.locations and not self.chip.is_shared(each) for each in signals
        )

    def _is_drawn_dark(self, index: int, blockers: tuple[str, ...]) -> bool:
        """Whether a matrix's picture is kept in its scaling or gates, over one fill of PWM."""
        if not self.chip.matrix or self.device.frames.count_with_pwm > 1:
            return False
        locations = self.device.registers.locations
        return self._are_per_output(blockers) and all(
            locations[name.partition("+")[0]][index].key in self._written for name in blockers
        )

    def _is_lasting(self, index: int, period: _DarkPeriod) -> bool:
        """Whether it is well beyond any period that ended in light, as when blinking by a gate."""
        enough = max(MIN_FRAMES, 2 * self._longest_recovered.get(index, 0) + 1)
        return period.frames >= enough and (period.start is None or period.seconds >= MIN_DARK_S)

    def _finding(self, group: _Group) -> Finding:
        indices, never_lit, blockers = group
        outputs = naming.outputs(self.device, [index + 1 for index in indices])
        period, dc = self._periods[indices[0]], self.device.light.setup.outputs[indices[0]].dc
        if never_lit:
            what, subject = f"got {'DC mode' if dc else 'PWM'} but never lit", "+".join(blockers)
        else:
            what, subject = "went dark and kept getting PWM", "+".join(blockers) + ", later"
        message = (
            f"{outputs} {what}: {darkness.blockers(self.chip, blockers)}. Set "
            f"{' and '.join(blockers)}, or leave the PWM at 0."
        )
        return self.finding(
            period.start, message, subject, repeats=1 if never_lit else period.frames
        )
