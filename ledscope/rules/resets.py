"""Settings that a later reset wiped, in firmware that carried on without them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ledscope.core.chip import Chip, Register
from ledscope.core.events import BusEvent, Finding, LightUpdate, Write, WriteAccess
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import WARNING


class _Reset:
    """What one reset wiped, and what the firmware did afterwards."""

    def __init__(self, time: float | None, lost: dict[int, bool], start_up: set[int]) -> None:
        self.time = time
        self.lost = lost  # by key, until it is written again: whether a frame had used the setting
        self.start_up = start_up  # the keys of the settings made before the first light
        self.written_after = False
        self.driven: set[int] = set()  # the outputs given PWM afterwards
        self.frames = 0  # that gave any
        self.last_frame = -1

    def is_missed(self, register: Register) -> bool:
        """Whether the firmware went on as if a lost setting were still there.

        A reset that ends the chip's use, or a start-up that the capture cuts, loses nothing.
        """
        if self.driven:
            return not register.outputs or not self.driven.isdisjoint(register.outputs)
        return self.written_after and not self.lost[register.key]


class LostToReset(Rule):
    """A reset wiped a setting, and the firmware carried on without writing it again. Repeating the
    whole start-up after a reset is fine."""

    name, level = "lost-to-reset", WARNING
    fix = "Reset first, then configure."
    loses_data = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return any(block.role == "reset" for block in chip.blocks)

    def start(self) -> None:
        chip = self.chip
        self.may_fire_early = False
        # A self-test is run once and then dropped, so its mode is no setting.
        one_shot = chip.keys_of(f.mode for f in chip.faults if f.mode and f.one_shot)
        stores = {key for key, r in chip.registers.items() if r.block.role == "store"}
        self._setting_keys = stores - chip.pwm_keys - one_shot
        self._live_pwm_keys = chip.pwm_keys - chip.staged
        self._updates = 0  # commits, and writes of PWM that needs none
        self._settings: dict[int, int] = {}  # those not at their default, with `_updates` then
        self._start_up: set[int] = set()
        self._has_lit = False
        self._resets: list[_Reset] = []

    def watches(self, key: int) -> bool:
        return key in self._setting_keys

    def on_byte(self, event: Write, key: int, value: int) -> None:
        for reset in self._resets:
            reset.lost.pop(key, None)
        register = self.chip.registers[key]
        # DC mode is a picture, as a PWM value is, and no setting.
        dc_bits = sum(f.mask for f in register.layout.fields if f.signal == self.chip.duty.dc)
        is_default = not (value ^ (register.block.default or 0)) & register.layout.stored & ~dc_bits
        if is_default or self._only_darkens(register, value):
            self._settings.pop(key, None)
            return
        self._settings[key] = self._updates
        self.listen(self.on_access, True)
        if not self._has_lit:
            self._start_up.add(key)

    def _only_darkens(self, register: Register, value: int) -> bool:
        """Whether a value only turns gates off. A reset is a fair way to undo that."""
        changed = value ^ (register.block.default or 0)
        terms = [
            (f, self.chip.terms.get(f.signal)) for f in register.layout.fields if f.code(changed)
        ]
        return all(term and term.gate and not term.factors[f.code(value)] for f, term in terms)

    def on_access(self, event: WriteAccess) -> None:
        """With no reset to follow, only the first PWM after a setting matters."""
        if self._resets and self._resets[-1].lost and any(event.values):
            self._resets[-1].written_after |= self.chip.role_of(event.key) == "store"
        if event.key in self._live_pwm_keys:
            self._updates += 1
            if self._resets:
                self._drive(
                    number
                    for key, value in enumerate(event.values, event.key)
                    if key in self._live_pwm_keys
                    for number in self.chip.registers[key].outputs_given(value)
                )
        if event.key in self.chip.pwm_keys and not self._resets:
            self.listen(self.on_access, False)

    def on_gap(self, event: BusEvent) -> None:
        self._resets, self._settings = [], {}

    def on_light(self, event: LightUpdate) -> None:
        self._has_lit = event.after.may_be_lit
        self.listen(self.on_light, not self._has_lit)

    def on_reset(self, event: LightUpdate) -> None:
        lost = {key: updates < self._updates for key, updates in self._settings.items()}
        self._resets = [each for each in self._resets if each.lost]
        self._resets.append(_Reset(event.time, lost, self._start_up))
        self._settings, self._start_up, self._has_lit = {}, set(), False
        self.listen(self.on_access, True)
        self.listen(self.on_light, True)

    def on_commit(self, event: LightUpdate) -> None:
        self._updates += 1
        if self._resets:
            self._drive(n for n, duty in enumerate(event.after.duties, 1) if duty)

    def _drive(self, outputs: Iterable[int]) -> None:
        """These outputs were given PWM."""
        self._resets = [reset for reset in self._resets if reset.lost]
        self.may_fire_early = bool(self._resets)
        unfitted, frame = self.device.unfitted, self.device.frames.redraws
        driven = {n for n in outputs if n - 1 not in unfitted} if self._resets else set()
        for reset in self._resets:
            if driven and reset.last_frame != frame:
                reset.frames, reset.last_frame = reset.frames + 1, frame
            reset.driven |= driven

    def early_findings(self) -> Iterator[Finding]:
        """From the second frame on: a driver may draw its first before it configures the chip."""
        return self._findings([reset for reset in self._resets if reset.frames > 1])

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        return self._findings(self._resets)

    def explains(self, finding: Finding) -> bool:
        lost = {key for reset in self._resets for key in reset.lost}
        return finding.rule == "scan-lines" and not lost.isdisjoint(finding.keys)

    def _findings(self, resets: list[_Reset]) -> Iterator[Finding]:
        for reset in resets:
            lost = [self.chip.registers[key] for key in sorted(reset.lost)]
            missed = [r for r in lost if reset.is_missed(r) and self.device.is_fitted(r)]
            of_start_up = not reset.start_up or any(r.key in reset.start_up for r in missed)
            if missed and of_start_up:
                message = (
                    f"The reset wiped {naming.registers(self.device, missed)}, which was not "
                    "written again; the chip runs on the default. Reset first, then configure."
                )
                yield self.finding(reset.time, message, str(missed[0].key), wrong=missed)
