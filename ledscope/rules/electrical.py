"""The resistor, the PWM frequency and the clock that chips share."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Step
from ledscope.rules.rule import Rule
from ledscope.words import naming
from ledscope.words.levels import NOTE, WARNING

AUDIBLE_HZ = (500, 20000)


class OverCurrent(Rule):
    """R_ISET is below the datasheet's minimum."""

    name, level = "over-current", WARNING
    fix = "Fit a larger one."

    def met(self, event: Step) -> Iterator[Finding]:
        riset, least = self.device.riset, self.chip.min_riset
        if riset is not None and riset < least:
            message = (
                f"R_ISET is {riset:g} Ω, below the datasheet's minimum, and asks for "
                f"{naming.current(1, self.device.imax_ma)} an output. Fit {least:g} Ω or more."
            )
            yield self.found(event.time, message)


class AudiblePwm(Rule):
    """Outputs are dimmed at 500 Hz to 20 kHz, where capacitors hum, on a part with a choice."""

    name, level = "audible-pwm", NOTE
    fix = "Choose another frequency."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        choices = set(filter(None, chip.frequency.hz.values())) if chip.frequency else set()
        return len(choices) > 1 and any(AUDIBLE_HZ[0] <= hz <= AUDIBLE_HZ[1] for hz in choices)

    def start(self) -> None:
        self._told: set[float] = set()

    def change(self, event: Change) -> list[Finding] | None:
        light = event.after
        hz = light.setup.pwm_hz
        if (
            not hz
            or hz in self._told
            or light.setup.hz_presumed
            or not AUDIBLE_HZ[0] <= hz <= AUDIBLE_HZ[1]
        ):
            return None
        indices = range(self.chip.outputs) if light.touched is None else light.touched
        if not any(light.averages[n] != 0 and light.duties[n] not in (None, 0, 1) for n in indices):
            return None
        self._told.add(hz)
        message = f"Outputs are lit at {naming.hertz(hz)}, where ceramic capacitors can hum."
        if self.chip.frequency and self.chip.frequency.signals:
            message += f" {' and '.join(self.chip.frequency.signals)} can move it out of hearing."
        return [self.found(event.time, message, str(hz))]

    retuned = change


class SyncOrder(Rule):
    """A clock master was set before a slave, or there are two. On the matrix drivers the order is
    a note."""

    name, level = "sync-order", WARNING
    fix = "Set the slaves first, and one master."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.sync is not None

    def start(self) -> None:
        self._role = _role(self.device)

    def change(self, event: Change) -> list[Finding] | None:
        if (
            event.after.setup is event.before.setup
            or event.after.touched is not None
            or not self.chip.sync
        ):
            return None
        was, self._role = self._role, _role(self.device)
        others = [each for each in self.board.devices if each is not self.device]
        masters = sorted(each.short for each in others if _role(each) == "master")
        if not masters or not self._role or self._role == was or self.board.reading:
            return None
        if self._role == "master":
            message = (
                f"It was made a clock master while {masters[0]} is one; both drive the clock "
                "pin. Make all but one a slave."
            )
            return [self.found(event.time, message, "masters")]
        message = (
            f"It was made a clock slave after {masters[0]} became master, so it missed the "
            "clock's start. Set the slaves first."
        )
        return [self.found(event.time, message, "order", self.chip.sync.order)]

    retuned = change


def _role(device: Device) -> str:
    sync = device.chip.sync
    code = device.registers.certain(sync.signal) if sync else None
    return {sync.master: "master", sync.slave: "slave"}.get(code, "") if sync and code else ""
