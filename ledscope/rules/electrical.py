"""The resistor, the PWM frequency and the clock that chips share."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import BusEvent, Finding, LightUpdate, Write
from ledscope.rules.rule import Rule
from ledscope.words import naming
from ledscope.words.severities import NOTE, WARNING

MIN_AUDIBLE_HZ, MAX_AUDIBLE_HZ = 500, 20000


class OverCurrent(Rule):
    """R_ISET is below the datasheet's minimum."""

    name, level = "over-current", WARNING
    fix = "Fit a larger resistor."

    def on_first_traffic(self, event: BusEvent) -> Iterator[Finding]:
        riset, minimum = self.device.riset, self.chip.min_riset
        if riset is not None and riset < minimum:
            message = (
                f"R_ISET is {riset:g} Ω, below the datasheet's minimum, and asks for "
                f"{naming.current(1, self.device.imax_ma)} an output. Fit {minimum:g} Ω or more."
            )
            yield self.finding(event.time, message)


class AudiblePwm(Rule):
    """The PWM frequency is from 500 Hz to 20 kHz, where capacitors can hum, and the part offers
    another."""

    name, level = "audible-pwm", NOTE
    fix = "Choose a frequency outside that range."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        choices = _frequencies(chip)
        return len(choices) > 1 and bool(_audible(choices))

    def start(self) -> None:
        self._unreported = _audible(_frequencies(self.chip))
        self._listen_if_audible()

    def on_setup(self, event: LightUpdate) -> None:
        self._listen_if_audible()

    def _listen_if_audible(self) -> None:
        setup = self.device.light.setup
        self.listen(self.on_light, setup.pwm_hz in self._unreported and not setup.hz_presumed)

    def on_light(self, event: LightUpdate) -> list[Finding] | None:
        light, hz = event.after, event.after.setup.pwm_hz or 0
        dimmed = [n for n in event.indices if light.averages[n] != 0 and (light.duties[n] or 1) < 1]
        if not dimmed:
            return None
        self._unreported.remove(hz)
        self._listen_if_audible()
        message = f"Outputs are lit at {naming.hertz(hz)}, where ceramic capacitors can hum."
        if self.chip.frequency and self.chip.frequency.signals:
            message += f" {' and '.join(self.chip.frequency.signals)} can move it out of hearing."
        return [self.finding(event.steps.first_to(dimmed)[0], message, str(hz))]


def _frequencies(chip: Chip) -> set[float]:
    """Every PWM frequency that a part can be set to."""
    signals = chip.frequency.signals if chip.frequency else ()
    codes = [range(1 << chip.locations[signal][0].field.bits) for signal in signals]
    return set(filter(None, map(chip.pwm_hz, product(*codes))))


def _audible(frequencies: set[float]) -> set[float]:
    return {hz for hz in frequencies if MIN_AUDIBLE_HZ <= hz <= MAX_AUDIBLE_HZ}


class SyncOrder(Rule):
    """Of chips that share a clock, the master was set up before a slave, or two are masters. On
    matrix chips the wrong order is only a note."""

    name, level = "sync-order", WARNING
    fix = "Set up the slaves first, then one master."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.sync is not None

    def start(self) -> None:
        self._role = ""  # the one that the firmware chose
        self._is_at_default = self.board.powered_on  # which is no choice, even if it is a role

    def watches(self, key: int) -> bool:
        return self.chip.sync is not None and key in self.chip.keys_of([self.chip.sync.signal])

    def on_byte(self, event: Write, key: int, value: int) -> list[Finding] | None:
        self._is_at_default = False
        return self._check_role(event.time)

    def on_setup(self, event: LightUpdate) -> list[Finding] | None:
        """An update, a read or a gap can change what is known of the role too."""
        return None if event.cause == "reset" else self._check_role(event.time)

    def on_reset(self, event: LightUpdate) -> None:
        self._role, self._is_at_default = "", True

    def _check_role(self, time: float | None) -> list[Finding] | None:
        assert self.chip.sync
        was, self._role = self._role, "" if self._is_at_default else _role(self.device)
        if self._role in ("", was) or self.device.decoder.reading:
            return None
        others = [each for each in self.board.devices if each.active and each is not self.device]
        masters = sorted(each.short for each in others if _role(each) == "master")
        if not masters:
            return None
        if self._role == "master":
            message = (
                f"It was made a clock master while {masters[0]} is one; both drive the clock "
                "pin. Make all but one a slave."
            )
            return [self.finding(time, message, "masters")]
        message = (
            f"It was made a clock slave after {masters[0]} became master, so it missed the "
            "clock's start. Set the slaves first."
        )
        return [self.finding(time, message, "order", self.chip.sync.order)]


def _role(device: Device) -> str:
    """master or slave if the device is known to be one, and else nothing."""
    sync = device.chip.sync
    if sync is None:
        return ""
    roles: dict[int | None, str] = {sync.master: "master", sync.slave: "slave"}
    return roles.get(device.registers.known_code(sync.signal), "")
