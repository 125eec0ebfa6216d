"""Outputs that are given PWM and stay dark."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ledscope.core.chip import Block
from ledscope.core.events import BusEvent, Finding, FrameDone, LightUpdate, WriteAccess
from ledscope.core.frames import MIN_BLOCK_BYTES
from ledscope.core.light import Light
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


class _PwmHistory:
    """Whether the PWM values are the picture, or a backdrop that gates or scaling draw on."""

    def __init__(self) -> None:
        self.pictures = 0  # different ones, not counting blanks
        self.has_varied = False  # from one output to another
        self._duties: list[float | None] = []

    def add(self, light: Light) -> None:
        levels = list(filter(None, light.duties))
        if levels and light.duties != self._duties:
            self._duties = light.duties
            self.pictures += 1
            self.has_varied |= len(set(levels)) > 1

    @property
    def is_fill(self) -> bool:
        return not self.has_varied and len(list(filter(None, self._duties))) >= MIN_BLOCK_BYTES


class DarkOutput(Rule):
    """An output got PWM or DC mode and never lit, or went dark for good and kept getting PWM. A
    picture drawn with the enables or the scaling, over a fill of PWM, is fine."""

    name, level = "dark-output", WARNING
    fix = "Set the enable or the current that the message names."
    tells_of_darkness = True

    def start(self) -> None:
        self.may_fire_early = False
        self._never_lit = set(range(self.chip.outputs))
        self._periods: dict[int, _DarkPeriod] = {}  # the open ones, by output index
        self._longest_recovered: dict[int, int] = {}  # the most frames in one that ended in light
        self._longest_wait = 0  # in transfers, from an output's PWM to its own enable
        self._pwm = _PwmHistory()
        # The outputs' own gates and scaling, since the last reset
        self._own_written: set[int] = set()  # their keys
        self._own_redraws: set[int] = set()  # the first frames that changed any after first light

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
        for index in event.indices:
            duty, setup = duties[index], setups[index]
            if duty == 0:
                continue
            if not setup.blockers:  # lit, or at least not known to be dark
                if duty:
                    self._never_lit.discard(index)
                if index in periods:
                    self._recover(index, periods.pop(index))
            elif duty and setup.known_blockers and self.chip.scan_signal not in setup.blockers:
                if index not in periods:
                    transfer = self.device.traffic.transfers
                    periods[index] = _DarkPeriod(event.time, transfer, setup.known_blockers)
                periods[index].blockers = setup.known_blockers
        self.may_fire_early = bool(periods)

    def _recover(self, index: int, period: _DarkPeriod) -> None:
        self._longest_recovered[index] = max(period.frames, self._longest_recovered.get(index, 0))
        if self._are_per_output(period.blockers):
            self._longest_wait = max(self._longest_wait, self._age(period))

    def _age(self, period: _DarkPeriod) -> int:
        return self.device.traffic.transfers - period.first_transfer

    def on_frame(self, event: FrameDone) -> None:
        if event.frame.has_pwm:
            self._pwm.add(event.frame.light)
            self.listen(self.on_frame, not (self._pwm.has_varied and self._pwm.pictures > 1))

    def on_reset(self, event: LightUpdate) -> None:
        self._own_written.clear()

    def on_access(self, event: WriteAccess) -> None:
        pwm_keys = self.chip.pwm_keys
        if event.key not in pwm_keys:
            self._note_own_settings(event)
        if not self._periods:
            return
        setups, frame = self.device.light.setup.outputs, self.device.frames.count
        for key, value in enumerate(event.values, event.key):
            if not value or key not in pwm_keys:
                continue
            register = self.chip.registers[key]
            period = self._periods.get(register.output - 1)
            if (
                period
                and period.last_frame != frame
                and setups[register.output - 1].known_blockers
                and self.device.registers.is_shown(register.block)
            ):
                period.frames += 1
                period.last_frame_time, period.last_frame = event.time, frame

    def _note_own_settings(self, event: WriteAccess) -> None:
        """Only a write that starts in their block was meant for them."""
        block = self.chip.block_around(event.key) or self.chip.block_around(event.key + 1)
        if block is None or not block.is_picture:
            return
        self._own_written.update(
            range(event.key, min(event.key + len(event.values), block.last + 1))
        )
        is_news = self._has_lit and event.unchanged < len(event.values)
        if is_news and len(self._own_redraws) < MIN_FRAMES:
            self._own_redraws.add(self.device.frames.count)

    def on_gap(self, event: BusEvent) -> None:
        self._periods.clear()

    def early_findings(self) -> Iterator[Finding]:
        """A driver may set PWM first and wake the chip next, but not for frame after frame."""
        for group in self._groups(None):
            # On a matrix that is already running, the start-up is over.
            is_running = self.chip.matrix and self.device.light.may_be_lit
            enough = 1 if is_running and self._are_per_output(group.blockers) else MIN_FRAMES
            if max(self._periods[index].frames for index in group.indices) >= enough:
                yield self._finding(group)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        if not self._pwm.pictures or ending.final or not self._has_lit:
            self._pwm.add(self.device.light)  # else a new fill may be only half written
        groups = self._groups(ending)
        return iter(()) if self._is_start_up_fill(groups) else map(self._finding, groups)

    def explain_darkness(self) -> Iterator[Finding]:
        groups = self._groups(None)
        if self._is_start_up_fill(groups):
            yield self._finding(groups[0])._replace(severity=NOTE)

    def _is_start_up_fill(self, groups: list[_Group]) -> bool:
        """Whether all that a matrix got is a fill of PWM, for a picture to be drawn on later."""
        if not groups or self._has_lit or self._pwm.pictures > 1 or not self._is_fill():
            return False
        return all(
            self._are_per_output(period.blockers)
            and (period.first_blockers != period.blockers or self._were_written(index, period))
            for index, period in self._periods.items()
        )

    def _is_fill(self) -> bool:
        if not self._pwm.pictures:  # the first is still being drawn
            open_frame = _PwmHistory()
            open_frame.add(self.device.light)
            return self.chip.matrix is not None and open_frame.is_fill
        return self.chip.matrix is not None and self._pwm.is_fill

    def _groups(self, ending: CaptureEnd | None) -> list[_Group]:
        """The outputs to report, grouped by whether they ever lit and by what blocks them."""
        groups: dict[tuple[bool, tuple[str, ...]], list[int]] = {}
        setups = self.device.light.setup.outputs
        is_fill = bool(self._periods) and self._is_fill()
        for index, period in sorted(self._periods.items()):
            is_own = self._has_lit and self._are_per_output(period.blockers)
            if is_own and self._is_drawn_dark(index, period, is_fill):
                continue
            never_lit = index in self._never_lit
            is_lasting = setups[index].known_blockers and self._is_lasting(index, period)
            is_excused = is_own and self._may_yet_be_enabled(period, ending)
            if is_lasting or (never_lit and not is_excused):
                groups.setdefault((never_lit, period.blockers), []).append(index)
        return sorted(_Group(indices, *reason) for reason, indices in groups.items())

    def _are_per_output(self, blockers: tuple[str, ...]) -> bool:
        """Whether each blocker is an output's own gate or factor, and none is shared."""
        signals = [name.partition("+")[0] for name in blockers]
        return all(
            each in self.chip.locations and not self.chip.is_shared(each) for each in signals
        )

    def _were_written(self, index: int, period: _DarkPeriod) -> bool:
        locations = self.device.registers.locations
        signals = [name.partition("+")[0] for name in period.blockers]
        return all(locations[signal][index].key in self._own_written for signal in signals)

    def _is_drawn_dark(self, index: int, period: _DarkPeriod, is_fill: bool) -> bool:
        """Whether the picture is kept in the scaling or gates, over PWM that is only a backdrop."""
        is_backdrop = not self._pwm.has_varied or self._pwm.pictures <= 1
        if is_backdrop and len(self._own_redraws) >= MIN_FRAMES:
            return True
        terms = [self.chip.terms.get(name) for name in period.blockers]
        if not all(term and term.gate for term in terms) and self.device.frames.count_with_pwm > 1:
            return False  # PWM is sent again and again, so a scaling of 0 may be an accident
        return is_fill and (bool(self._own_redraws) or self._were_written(index, period))

    def _may_yet_be_enabled(self, period: _DarkPeriod, ending: CaptureEnd | None) -> bool:
        """Whether this firmware sets PWM first, and has taken about as long to enable others."""
        is_final = ending is not None and ending.final
        return (
            not is_final and self._longest_wait > 0 and self._age(period) <= 2 * self._longest_wait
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


def is_held_dark_by(finding: Finding, blocks: Iterable[Block]) -> bool:
    """Whether a finding is of outputs that only signals in these blocks hold dark."""
    signals = {f.signal for block in blocks for r in block.registers for f in r.layout.fields}
    blockers = finding.subject.partition(",")[0].split("+")
    return finding.rule == DarkOutput.name and signals.issuperset(blockers)
