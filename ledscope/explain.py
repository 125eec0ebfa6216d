"""Why one output carries the current that it does."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from ledscope.blame import Blame, FaultHistory
from ledscope.core.chip import Location
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Finding, Write
from ledscope.core.layout import NOT_FITTED
from ledscope.core.transfer import Shutdown
from ledscope.origins import UNSEEN, ValueOrigins
from ledscope.rules.darkness import DarkOutput
from ledscope.session import TIME_TOLERANCE_S, Replay
from ledscope.units import POSITION, parse_outputs
from ledscope.words import accesses, currents, naming, wording

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent

NO_EFFECT = ("unknown", "not used", "?", "on ?")  # effects that claim nothing


class Link(NamedTuple):
    """One link of the chain from I_MAX to the average current."""

    name: str
    value: str
    effect: str
    origin: str


@dataclass(frozen=True)
class Explanation:
    """Why one output carries its current: the `answer` in a line, and the `chain` behind it."""

    device: Device
    output: int
    answer: str
    chain: list[Link]
    waiting: list[str]
    presumed: list[str]
    settings: list[Link] = field(default_factory=list)  # they do not change the average
    cause: Finding | None = None  # the finding of `check` that accounts for the answer
    suspects: list[Finding] = field(default_factory=list)  # failing that, those that may


def explain(replay: Replay, output: str | int, device: str | None = None) -> list[Explanation]:
    """An explanation for each output that `output` names, on each device that has it."""
    replay.config.check_selector(device)
    history = _History(replay)
    devices = [each for each in replay.devices if replay.config.selects(device, each)]
    if POSITION.match(str(output).strip()):
        devices = [each for each in devices if each.pixels] or devices
    found, errors = [], []
    for each in devices:
        try:
            numbers = parse_outputs(output, each)
        except LedscopeError as error:
            errors.append(error)
        else:
            found += [_OutputExplainer(each, history, n - 1).explanation() for n in numbers]
    if not found:
        raise errors[0] if errors else LedscopeError(f"The capture has no traffic for {device}.")
    return found


class _History:
    """Runs a replay, and keeps what led up to its `at`: the origins of values, and the faults."""

    def __init__(self, replay: Replay) -> None:
        self._replay, self.powered_on = replay, replay.config.powered_on
        self._origins: dict[Device, ValueOrigins] = defaultdict(
            lambda: ValueOrigins(self.powered_on)
        )
        self._faults: dict[Device, FaultHistory] = defaultdict(FaultHistory)
        self._number = 1  # of the item that is being replayed
        self.sdb_origin, sdb = UNSEEN, None
        until = inf if replay.at is None else replay.at + TIME_TOLERANCE_S
        replay.board.listen(self._observe)
        for item, events in replay.steps():
            if isinstance(item, Shutdown) and item.level != sdb and not replay.is_past_at:
                sdb = item.level
                self.sdb_origin = f"since {naming.position(item.time, self._number)}"
            for event in events:
                if isinstance(event, Finding) and (event.time or 0) <= until:
                    self._faults[event.device].add_finding(event, self._number)
            self._number += 1

    def _observe(self, event: EngineEvent) -> None:
        if self._replay.is_past_at:
            return
        self._origins[event.device].observe(event, naming.position(event.time, self._number))
        if isinstance(event, Write):
            keys = range(event.key, event.key + len(event.values))
            self._faults[event.device].add_write(keys, self._number)

    def _live(self, snapshot: Device) -> Device:
        return next((d for d in self._replay.board.devices if d.label == snapshot.label), snapshot)

    def origins(self, device: Device) -> ValueOrigins:
        return self._origins[self._live(device)]

    def blame(self, device: Device, keys: set[int], is_lit: bool) -> Blame:
        live, auditor = self._live(device), self._replay.auditor
        findings = [each for each in auditor.findings if each.device is live]
        darkened_by = None if live.has_lit else auditor.darkened_by(live)
        return self._faults[live].blame(findings, keys, is_lit, darkened_by)


class _OutputExplainer:
    """Builds one output's Explanation: first the links of its chain, then the answer from them."""

    def __init__(self, device: Device, history: _History, index: int) -> None:
        self.device, self.index, self.history = device, index, history
        self.origins = history.origins(device)
        self.chip, self.light, self.registers = device.chip, device.light, device.registers
        self.setup = self.light.setup.outputs[index]
        self.locations: dict[str, list[Location]] = {"SDB": [], NOT_FITTED: []}  # by link
        self.links: dict[str, Link] = {}
        self.pwm_name = self.chip.pwm_signals[0] if self.chip.is_on_off else "PWM"
        self.duty_factors = self._duty_factors()
        zero_duties = [name for name, factor in self.duty_factors.items() if factor == 0]
        self.zeros = list(self.setup.blockers) + zero_duties
        self.presumed = self._presumptions()

    def _duty_factors(self) -> dict[str, float | None]:
        """The output's own duty and the chip's dimmer, if it has one, by the name of their link."""
        duty, dimmer = self.light.duties[self.index], self.light.setup.dimmer
        if dimmer is None:
            return {self.pwm_name: duty}
        if dimmer.value:
            return {self.pwm_name: duty and duty / dimmer.value, dimmer.name: dimmer.value}
        own = self.registers.code(self.pwm_name, self.index) if self.chip.is_on_off else None
        return {self.pwm_name: own, dimmer.name: dimmer.value}

    def _presumptions(self) -> list[str]:
        """What the answer rests on. The headline, the chain and the footer all name just these."""
        light, index, setup = self.light, self.index, self.setup
        if self.zeros:
            return [] if setup.known_blockers else list(light.presumed(index))
        is_unseen = light.duties[index] is None or any(None in f.codes for f in setup.factors)
        if is_unseen and not setup.ignores_pwm:
            return []
        return ["SDB"] * (self.device.sdb is None) + list(light.output(index, None).presumed)

    def _add(self, name: str, signals: list[str], effect: str) -> Link:
        """Make and keep the link of some signals."""
        registers = self.registers
        locations = self.locations[name] = [registers.locations[s][self.index] for s in signals]
        is_unseen = any(registers.live_value(each) is None for each in locations)
        effect = self._qualified(effect, signals, is_unseen)
        self.links[name] = self._link("+".join(signals), locations, effect)
        return self.links[name]

    def _qualified(self, effect: str, signals: list[str], is_unseen: bool) -> str:
        """A link's effect, marked if the answer presumes it. Else an unseen link has none."""
        if any(signal in self.presumed for signal in signals):
            return f"presumed {effect}".strip()
        return "not seen" if is_unseen and effect not in NO_EFFECT else effect

    def _link(self, name: str, locations: list[Location], effect: str) -> Link:
        """A link with the keys, live values and origins of these fields."""
        values = [(each.field, self.registers.live_value(each)) for each in locations]
        texts = ["?" if value is None else naming.meaning(part, value) for part, value in values]
        origins = dict.fromkeys(map(self.origins.origin, locations))
        where = naming.keys(each.key for each in locations)
        return Link(f"{name} ({where})", "+".join(texts), effect, "; ".join(origins))

    def _peak_links(self) -> list[Link]:
        """The links from I_MAX to the peak current: SDB, each gate and factor, and the scan."""
        sdb = self.device.sdb
        effect = self._qualified(_factor_text(sdb != 0), ["SDB"], sdb is None)
        level = {0: "low", 1: "high", None: "?"}[sdb]
        self.links["SDB"] = Link("SDB pin", level, effect, self.history.sdb_origin)
        links = [self.links["SDB"]]
        if self.index in self.device.unfitted:
            self.links[NOT_FITTED] = Link("LED", NOT_FITTED, "× 0", "in no pixel of the layout")
            links.append(self.links[NOT_FITTED])
        for term, factor in zip(self.chip.peak, self.setup.factors, strict=False):
            if factor.value is None:
                effect = "unknown" if factor.codes else "not used"
            else:
                effect = _factor_text(factor.value)
            links.append(self._add(term.name, list(term.signals), effect))
        for signal in self.chip.scan_signals:
            scanned = next(factor.value for factor in self.setup.factors if factor.name == signal)
            effect = {1.0: "scanned", 0.0: "not scanned", None: "unknown"}[scanned]
            links.append(self._add(signal, [signal], effect))
        return links

    def _duty_links(self) -> list[Link]:
        """The links of the PWM modes that the chip has, and of the PWM value."""
        duty, bits, held_on = self.chip.duty, self.light.setup.bits, self.setup.dc
        modes = {duty.dc: "fully on" if held_on else "follows PWM", duty.resolution: f"{bits}-bit"}
        links = [self._add(signal, [signal], effect) for signal, effect in modes.items() if signal]
        bytes_shown = None if self.index in self.light.pwm.too_wide else (bits + 7) // 8
        signals = [signal for word in duty.words for signal in word[:bytes_shown]]
        is_unused = held_on or self.setup.ignores_pwm
        dimmer_signals = list(self.chip.dimmer.signals) if self.chip.dimmer else []
        for name, factor in self.duty_factors.items():
            effect = "not used" if is_unused else _factor_text(factor)
            own = signals if name == self.pwm_name else dimmer_signals
            links.append(self._add(name, own, effect))
        return links

    def _blink_links(self) -> list[Link]:
        """The link of the blink enable, and of the blink's timing if it is on."""
        blink, blinking = self.chip.blink, self.setup.blink
        if blink is None:
            return []
        effects = {blink.enable: "blinks" if blinking else "steady"}
        if blinking:
            effects[blink.divider] = naming.hertz(blinking.hz)
            effects[blink.on_time] = f"on {naming.percent(blinking.duty)}"
        return [self._add(signal, [signal], effect) for signal, effect in effects.items()]

    def _matrix_links(self) -> list[Link]:
        """The links of a matrix's frame shown and scan duty."""
        if self.chip.matrix is None:
            return []
        frames, scan = self.chip.frames, self.setup.scan_duty
        links = [self._add(frames.shown, [frames.shown], "shown")] if frames else []
        value = "?" if scan is None else f"1/{1 / scan:.5g}"
        return [*links, Link("scan duty", value, _factor_text(scan), "")]

    def _animation_links(self) -> list[Link]:
        """The links of the signals that start each animation that is running."""
        running = {motion.name for motion in self.setup.motions}
        return [
            self._add(signal, [signal], animation.name)
            for animation in self.chip.animations
            if animation.name in running
            for signal in animation.when
        ]

    def _other_presumed_links(self) -> list[Link]:
        """A link for each presumption that has none yet, such as a mode that is taken to be off."""
        linked = {each.field.signal for own in self.locations.values() for each in own}
        links = []
        for name in (each for each in self.presumed if each not in linked and each != "SDB"):
            if name in self.registers.locations:
                location = self.registers.locations[name][self.index]
                default = self.chip.registers[location.key].block.default or 0
                is_unseen = self.registers.live_value(location) is None
                effect = naming.meaning(location.field, default) if is_unseen else ""
                links.append(self._add(name, [name], effect))
            else:
                links.append(Link(name, "?", "presumed", UNSEEN))
        return links

    def _pwm_in_hidden_frame(self) -> str | None:
        """Says so if the output has no PWM in the frame page shown, but has in another."""
        if not self.chip.frames or self.light.duties[self.index]:
            return None
        signal = self.locations[self.pwm_name][0].field.signal
        for frame in range(self.chip.frames.count):
            location = self.chip.locations_in_frame(frame, frame)[signal][self.index]
            if self.registers.live_value(location):
                return f"its PWM is in frame {frame + 1}, which is not shown"
        return None

    def _first_link(self) -> Link:
        """The current that the other links scale, and what sets it."""
        name, origin = "I_MAX", "no --riset, so currents are shares of it"
        if self.chip.current_signal:
            name, origin = "full scale", f"the most that {self.chip.current_signal} can set"
        elif not self.chip.documented:
            origin = "no datasheet gives it, so currents are shares of it"
        elif self.device.riset is not None:
            origin = f"R_ISET = {self.device.riset:g} Ω"
        return Link(name, naming.current(1, self.device.imax_ma), "", origin)

    def explanation(self) -> Explanation:
        device, imax = self.device, self.device.imax_ma
        peak = naming.mark_presumed(naming.current(self.setup.peak, imax), self.setup.peak_presumed)
        if not set(self.setup.peak_presumed) <= set(self.presumed):
            peak = "?"
        chain = [
            self._first_link(),
            *self._peak_links(),
            Link("= peak", peak, "", ""),
            *self._duty_links(),
            *self._blink_links(),
            *self._matrix_links(),
            *self._animation_links(),
            *self._other_presumed_links(),
            Link("= average", currents.average_text(self.light, self.index, imax), "", ""),
        ]
        culprits = self.zeros or [n for n, link in self.links.items() if link.effect == "unknown"]
        keys = {each.key for name in culprits or self.links for each in self.locations[name]}
        cause, suspects = self.history.blame(device, keys, is_lit=not culprits)
        if self.index in device.unfitted:
            cause, suspects = None, []
        waiting, settings = self._staged_values(), self._side_settings()
        answer = self._answer(culprits, cause, waiting)
        number, presumed = self.index + 1, self.presumed
        return Explanation(
            device, number, answer, chain, waiting, presumed, settings, cause, suspects
        )

    def _answer(self, culprits: list[str], cause: Finding | None, waiting: list[str]) -> str:
        """In one line: whether the output is dark, unknown, animated or lit, and why.

        `culprits` are the links that make it dark or unknown. Mistakes come before their results.
        """
        reasons = sorted(map(self._reason, culprits), key=lambda reason: not reason[0])
        mistakes = [] if culprits else self._failed_writes()
        is_told = mistakes or (reasons and reasons[0][0])  # by the chain, and more exactly
        if cause and cause.rule != DarkOutput.name and not is_told:
            mistakes = [f"{_first_clause(cause.message)} [{cause.rule}]"]
        elif waiting:
            reasons.append((False, "a staged value still waits for its update"))
        parts = mistakes + [text for _, text in reasons]
        if not culprits:
            lit = self._light_text()
            return "; ".join(
                [f"{lit}, {self._presumption_text()}" if self.presumed else lit, *parts]
            )
        if self.presumed:
            parts.append(f"this is {self._presumption_text()}")
        return f"{'dark' if self.zeros else 'unknown'}: {'; '.join(parts)}"

    def _light_text(self) -> str:
        """What an output does that is neither dark nor unknown."""
        light, index = self.light, self.index
        if light.averages[index] is None and not self.setup.motions:
            duty = naming.percent(light.duties[index])
            if not self.chip.documented:
                return f"lit: PWM {duty}, at a current that no datasheet gives"
            return f"lit: PWM {duty}, at a current that depends on how many lines are scanned"
        average = currents.average_text(light, index, self.device.imax_ma)
        return f"{'left to the chip' if self.setup.ignores_pwm else 'lit'}: {average}"

    def _failed_writes(self) -> list[str]:
        """Each write that would have changed a lit output, but failed."""
        failures = filter(None, [*map(self._failed_write, self.links), self._too_wide()])
        return list(dict.fromkeys(failures))

    def _failed_write(self, name: str) -> str | None:
        return next(filter(None, map(self.origins.failed_write, self.locations[name])), None)

    def _reason(self, name: str) -> tuple[bool, str]:
        """Whether a link is not as the firmware meant, and why it is zero or unknown."""
        if name == NOT_FITTED:
            return True, "it is not fitted, since no pixel of the layout has it"
        link = self.links[name]
        if name == "PWM" and (too_wide := self._too_wide()):
            return True, f"{too_wide}, {link.origin}"
        state = link.origin if "?" in link.value else f"{link.value}, {link.origin}"
        if mistake := self._failed_write(name) or (name == "PWM" and self._pwm_in_hidden_frame()):
            return True, f"{mistake}, so {name} is {state}"
        lost = next(filter(None, map(self.origins.possible_lost_write, self.locations[name])), None)
        return False, f"{name} is {state}" + (f" ({lost})" if lost else "")

    def _too_wide(self) -> str | None:
        """Says so if the PWM value has more bits than the resolution."""
        value, setup = self.light.pwm.too_wide.get(self.index), self.light.setup
        resolution = self.chip.duty.resolution
        if value is None:
            return None
        if resolution and not setup.bits_known:
            known = self.registers.code(resolution) is not None
            return f"{resolution} is {'only presumed' if known else UNSEEN} and PWM is {value:04X}h"
        if resolution and setup.bits == 8:
            high = self.chip.duty.words[0][1]
            return f"{resolution} is 8-bit, so {high} = {value >> 8:02X}h is ignored"
        return f"PWM {value} overflows {setup.bits} bits"

    def _presumption_text(self) -> str:
        """What the answer presumes and why, as a clause that starts with "presuming"."""
        if self.presumed == ["SDB"]:
            return "presuming SDB is high"
        locations = [location for own in self.locations.values() for location in own]
        assumptions = filter(None, map(self.registers.live_assumption, locations))
        text = f"presuming {', '.join(self.presumed)}"
        if reasons := dict.fromkeys(map(wording.assumption, assumptions)):
            return f"{text}: {'; '.join(reasons)}"
        off_at_first = [
            term.name
            for term in self.chip.peak
            if term.gate and term.name in self.presumed
            if not term.factors[self.chip.default_code(self.locations[term.name][0])]
        ]
        if off_at_first and not self.history.powered_on:
            return (
                f"{text}: it is lit only if {' and '.join(off_at_first)} "
                f"{'was' if len(off_at_first) == 1 else 'were'} set before the capture. If "
                "the capture starts at power-on, pass --from-power-on"
            )
        return f"{text}, which the capture does not show"

    def _staged_values(self) -> list[str]:
        """A line for each register of the chain whose staged value still waits for its update."""
        used = {location.key for locations in self.locations.values() for location in locations}
        return [
            f"{naming.cite(r)} = {accesses.value_text(r, self.registers.written_value(r))}, "
            f"{self.origins.staged.get(r.key, 'staged')}, waits for "
            f"{naming.key(r.block.latched_by or 0)}"
            for r in self.device.waiting()
            if r.key in used
        ]

    def _side_settings(self) -> list[Link]:
        """A link for each setting that affects this output but not its average current."""
        return [
            self._link(setting.name, [Location(register.key, setting)], setting.doc)._replace(
                value=text
            )
            for register, setting, text in accesses.side_settings(self.device)
            if register.block.frame is None
            and self.index + 1 in (setting.outputs or [register.output or self.index + 1])
        ]


def _first_clause(message: str) -> str:
    """A finding's first sentence, to go on after a colon."""
    sentence = message.partition(". ")[0].rstrip(".")
    return re.sub(r"^(A|The|Data) ", lambda word: word[0].lower(), sentence)


def _factor_text(factor: float | None) -> str:
    return "unknown" if factor is None else f"× {naming.figure(factor)}"
