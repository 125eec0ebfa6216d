"""The settings that `diff` compares besides the visible states, and how they change."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from functools import lru_cache

from ledscope.core.chip import Chip, Field, Location, Register
from ledscope.core.device import Device
from ledscope.states import START, Moment

MAX_KEPT_FREQUENCIES = 100  # bounds the memory for a driver that keeps changing it

Values = tuple[int | None, ...]  # of the register of each of `settings_to_compare`


@lru_cache(maxsize=64)
def settings_to_compare(chip: Chip) -> list[tuple[Register, Field]]:
    """Every writable field that the visible states do not already speak for."""
    return list(_settings(chip))


def _settings(chip: Chip) -> Iterator[tuple[Register, Field]]:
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


def values_of(device: Device) -> Values:
    return tuple([device.live[register.key] for register, _ in settings_to_compare(device.chip)])


def effect_of(chip: Chip, register: Register, setting: Field, value: int | None) -> object:
    """What a field does at this value of its register: two codes may do the same.

    A value that is not known is presumed to be the likely one.
    """
    term = chip.terms.get(setting.signal)
    if value is not None:
        code: int | None = setting.code(value)
    elif term:
        code = term.presumed[0] if term.presumed else None  # as the current formula does
    else:
        code = chip.default_code(Location(register.key, setting))
    if code is None:
        return None
    labels = term.factors if term else setting.labels
    effect = labels[code] if labels else None
    return ("code", code) if effect is None else effect


class SettingsLog:
    """When a device's settings changed, and the PWM frequencies at which anything was lit."""

    def __init__(self, fresh: Device) -> None:
        self.changes: deque[tuple[Moment, Values]] = deque([(START, values_of(fresh))])
        self.frequencies: list[tuple[Moment, float | None]] = []
        self.keeps_history = True

    def note(self, device: Device, now: Moment) -> None:
        """Record what a transfer has changed."""
        if self.keeps_history and (values := values_of(device)) != self.changes[-1][1]:
            self.changes.append((now, values))
        seen, hz = self.frequencies, device.light.setup.pwm_hz
        is_new = not seen or seen[-1][1] != hz
        if is_new and len(seen) < MAX_KEPT_FREQUENCIES and device.light.may_be_lit:
            seen.append((now, hz))

    def forget_before(self, moment: Moment) -> None:
        """Drop the values that had been replaced by then."""
        while len(self.changes) > 1 and self.changes[1][0].transfers <= moment.transfers:
            self.changes.popleft()

    def until(self, moment: Moment) -> list[Values]:
        """Every set of values that is kept, up to a moment."""
        return [values for when, values in self.changes if when.transfers <= moment.transfers]
