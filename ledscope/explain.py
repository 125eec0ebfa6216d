"""Why one output carries the current that it does."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.chip import Location
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import Shutdown
from ledscope.history import UNSEEN, History
from ledscope.session import Replay
from ledscope.units import parse_outputs
from ledscope.words import naming, wording

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent


class Link(NamedTuple):
    """One link of the chain from I_MAX to the average current."""

    name: str
    value: str
    effect: str
    origin: str


@dataclass(frozen=True)
class Explanation:
    device: Device
    output: int
    answer: str
    chain: list[Link]
    waiting: list[str]
    presumed: list[str]
    settings: list[Link] = field(default_factory=list)  # they do not change the average


def explain(replay: Replay, output: str | int, device: str | None = None) -> list[Explanation]:
    """An explanation for each output that `output` names, on each device that has it."""
    replay.config.check_selector(device)
    histories: dict[Device, History] = defaultdict(lambda: History(replay.config.powered_on))
    number, sdb, pin = 1, None, UNSEEN

    def observe(fact: EngineEvent) -> None:
        if not replay.is_past_at:
            histories[fact.device].observe(fact, naming.position(fact.time, number))

    replay.board.listen(observe)
    for item, _ in replay.steps():
        if isinstance(item, Shutdown) and item.level != sdb and not replay.is_past_at:
            sdb, pin = item.level, f"since {naming.position(item.time, number)}"
        number += 1
    by_label = {each.label: history for each, history in histories.items()}
    found, errors = [], []
    for each in replay.devices:
        if replay.config.selects(device, each):
            history = by_label.get(each.label) or History(replay.config.powered_on)
            try:
                outputs = parse_outputs(output, each)
                found += [_Walk(each, history, pin, n - 1).explanation() for n in outputs]
            except LedscopeError as error:
                errors.append(error)
    if not found:
        raise errors[0] if errors else LedscopeError(f"The capture has no traffic for {device}.")
    return found


class _Walk:
    def __init__(self, device: Device, history: History, pin: str, index: int) -> None:
        self.device, self.history, self.pin, self.index = device, history, pin, index
        self.chip, self.light, self.registers = device.chip, device.light, device.registers
        self.shape = self.light.setup.outputs[index]
        self.places: dict[str, list[Location]] = {"SDB": []}  # by the name of their link
        self.links: dict[str, Link] = {}

    def _add(self, name: str, signals: list[str], effect: str) -> Link:
        places = self.places[name] = [self.registers.locations[s][self.index] for s in signals]
        unsure = any(
            self.registers.live_assumption(p) or self.registers.live_value(p) is None
            for p in places
        )
        if unsure and effect not in ("unknown", "not used", "?", "on ?"):
            effect = "presumed " + effect
        self.links[name] = self._link("+".join(signals), places, effect)
        return self.links[name]

    def _link(self, name: str, places: list[Location], effect: str) -> Link:
        values = [(place.field, self.registers.live_value(place)) for place in places]
        texts = ["?" if value is None else naming.meaning(part, value) for part, value in values]
        origins = dict.fromkeys(map(self.history.origin, places))
        where = naming.keys(place.key for place in places)
        return Link(f"{name} ({where})", "+".join(texts), effect, "; ".join(origins))

    def _peak_links(self) -> list[Link]:
        pins = {0: ("low", "closed"), 1: ("high", "open"), None: ("?", "presumed open")}
        self.links["SDB"] = Link("SDB pin", *pins[self.device.sdb], self.pin)
        links = [self.links["SDB"]]
        for term, factor in zip(self.chip.peak, self.shape.factors, strict=False):
            if factor.value is None:
                effect = "unknown"
            elif term.gate:
                effect = "open" if factor.value else "closed"
            else:
                effect = f"× {naming.figure(factor.value)}"
            links.append(
                self._add(
                    term.name,
                    list(term.signals),
                    "not used"
                    if self.shape.ignores_pwm and factor.value is None and not factor.codes
                    else effect,
                )
            )
        if self.chip.matrix and (signal := self.chip.matrix.scanned_by):
            reached = next(factor.value for factor in self.shape.factors if factor.name == signal)
            effect = {1: "scanned", 0: "not scanned", None: "unknown"}[
                None if reached is None else int(reached)
            ]
            links.append(self._add(signal, [signal], effect))
        return links

    def _duty_links(self) -> list[Link]:
        duty, bits, held_on = self.chip.duty, self.light.setup.bits, self.shape.dc
        modes = {duty.dc: "fully on" if held_on else "follows PWM", duty.resolution: f"{bits}-bit"}
        links = [self._add(signal, [signal], effect) for signal, effect in modes.items() if signal]
        ratio = self.light.duties[self.index]
        used = None if self.index in self.light.pwm.too_wide else (bits + 7) // 8
        effect = "unknown" if ratio is None else f"× {naming.figure(ratio)}"
        signals = [signal for word in duty.words for signal in word[:used]]
        return [
            *links,
            self._add("PWM", signals, "not used" if held_on or self.shape.ignores_pwm else effect),
        ]

    def _blink_links(self) -> list[Link]:
        blink, rhythm = self.chip.blink, self.shape.blink
        if blink is None:
            return []
        effects = {blink.enable: "blinks" if rhythm else "steady"}
        if rhythm:
            effects[blink.divider] = naming.hertz(rhythm.hz)
            effects[blink.on_time] = f"on {naming.percent(rhythm.duty)}"
        return [self._add(signal, [signal], effect) for signal, effect in effects.items()]

    def _matrix_links(self) -> list[Link]:
        if self.chip.matrix is None:
            return []
        scan = self.shape.scan_duty
        links = [
            Link(
                "scan duty",
                "?" if scan is None else f"1/{1 / scan:.5g}",
                "unknown" if scan is None else f"× {naming.figure(scan)}",
                "",
            )
        ]
        if self.chip.frames:
            links.insert(0, self._add(self.chip.frames.shown, [self.chip.frames.shown], "shown"))
        return links

    def _animation_links(self) -> list[Link]:
        """The signals that start each animation that is running."""
        running = {motion.name for motion in self.shape.motions}
        return [
            self._add(signal, [signal], animation.name)
            for animation in self.chip.animations
            if animation.name in running
            for signal in animation.when
        ]

    def _elsewhere(self) -> str | None:
        """A value for this output in a frame that is not shown."""
        place, frames = self.places["PWM"][0], self.chip.frames
        for frame in (
            range(frames.count) if frames and self.light.duties[self.index] in (0, None) else ()
        ):
            other = self.chip.locations_in_frame(frame, frame)[place.field.signal][self.index]
            if self.registers.live_value(other):
                return f"its PWM is in frame {frame + 1}, which is not shown"
        return None

    def explanation(self) -> Explanation:
        device, imax = self.device, self.device.imax_ma
        resistor = "no --riset, so currents are shares of it"
        if not self.chip.documented:
            resistor = "no datasheet gives it, so currents are shares of it"
        elif device.riset is not None:
            resistor = f"R_ISET = {device.riset:g} Ω"
        peak = "~" * bool(self.shape.peak_presumed) + naming.current(self.shape.peak, imax)
        chain = [
            Link("I_MAX", naming.current(1, imax), "", resistor),
            *self._peak_links(),
            Link("= peak", peak, "", ""),
            *self._duty_links(),
            *self._blink_links(),
            *self._matrix_links(),
            *self._animation_links(),
            Link("= average", wording.level(self.light, self.index, imax), "", ""),
        ]
        waiting = self._waiting()
        answer = self._answer() + "; a staged value still waits for its update" * bool(waiting)
        presumed = [name for name, link in self.links.items() if link.effect.startswith("presumed")]
        return Explanation(device, self.index + 1, answer, chain, waiting, presumed, self._side())

    def _answer(self) -> str:
        light, index = self.light, self.index
        zeros = [*self.shape.blockers, *["PWM"] * (light.duties[index] == 0)]
        if zeros:
            causes = sorted(map(self._cause, zeros), key=lambda cause: not cause[0])
            is_sure = self.shape.known_blockers or not light.presumed(index)
            answer = "dark: " + "; ".join(text for _, text in causes)
            return answer if is_sure else f"{answer}; this{self._reservation()}"
        unknown = [name for name, link in self.links.items() if link.effect == "unknown"]
        if unknown:
            return "unknown: " + "; ".join(self._cause(name)[1] for name in unknown)
        if self.shape.ignores_pwm:
            return f"left to the chip: {wording.level(light, index, self.device.imax_ma)}"
        if light.averages[index] is None and not self.shape.motions:
            return (
                f"lit: PWM {naming.percent(light.duties[index])}, at a current that no datasheet "
                "gives"
            )
        answer = f"lit: {wording.level(light, index, self.device.imax_ma)}"
        answer += f", but that{self._reservation()}" if light.presumed(index) else ""
        others = [*filter(None, map(self._thwarted, self.links)), *filter(None, [self._too_wide()])]
        return "; ".join([answer, *dict.fromkeys(others)])

    def _thwarted(self, name: str) -> str | None:
        return next(filter(None, map(self.history.thwarted, self.places[name])), None)

    def _cause(self, name: str) -> tuple[bool, str]:
        """Why a link is zero or unknown, and whether the firmware meant otherwise."""
        link = self.links[name]
        if name == "PWM" and (too_wide := self._too_wide()):
            return True, f"{too_wide}, {link.origin}"
        state = link.origin if "?" in link.value else f"{link.value}, {link.origin}"
        if thwarted := self._thwarted(name) or (name == "PWM" and self._elsewhere()):
            return True, f"{thwarted}, so {name} is {state}"
        suspicion = next(filter(None, map(self.history.suspicion, self.places[name])), None)
        return False, f"{name} is {state}" + (f" ({suspicion})" if suspicion else "")

    def _too_wide(self) -> str | None:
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

    def _reservation(self) -> str:
        """What the answer presumes, to follow `this` or `that`."""
        names = self.light.presumed(self.index)
        places = [place for own in self.places.values() for place in own]
        doubts = filter(None, map(self.registers.live_assumption, places))
        text = f" presumes {', '.join(names)}"
        if reasons := dict.fromkeys(map(wording.assumption, doubts)):
            return f"{text}: {'; '.join(reasons)}"
        closed_at_first = [
            term.name
            for term in self.chip.peak
            if term.gate and term.name in names
            if not term.factors[self.chip.default_code(self.places[term.name][0])]
        ]
        if closed_at_first and self.light.averages[self.index]:
            return (
                f"{text}: it is lit only if {' and '.join(closed_at_first)} "
                f"{'was' if len(closed_at_first) == 1 else 'were'} set before the capture. If "
                "the capture starts at power-on, pass --from-power-on"
            )
        return f"{text}, which the capture does not show"

    def _waiting(self) -> list[str]:
        used = {place.key for places in self.places.values() for place in places}
        return [
            f"{naming.at(r)} = {wording.value_text(r, self.registers.written_value(r))}, "
            f"{self.history.written.get(r.key, 'staged')}, waits for "
            f"{naming.key(r.block.latched_by or 0)}"
            for r in self.device.waiting()
            if r.key in used
        ]

    def _side(self) -> list[Link]:
        return [
            self._link(part.name, [Location(register.key, part)], part.doc)._replace(value=text)
            for register, part, text in wording.side_settings(self.device)
            if register.block.frame is None
            and self.index + 1 in (part.outputs or [register.output or self.index + 1])
        ]
