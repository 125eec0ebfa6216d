"""Why one output carries the current that it does."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.chip import Location
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import Shutdown
from ledscope.origins import UNSEEN, ValueOrigins
from ledscope.session import Replay
from ledscope.units import parse_outputs
from ledscope.words import accesses, currents, naming, wording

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
    """Why one output carries its current: the `answer` in a line, and the `chain` behind it."""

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
    by_label, sdb_origin = _trace_origins(replay)
    found, errors = [], []
    for each in replay.devices:
        if replay.config.selects(device, each):
            origins = by_label.get(each.label) or ValueOrigins(replay.config.powered_on)
            try:
                found += [
                    _OutputExplainer(each, origins, sdb_origin, number - 1).explanation()
                    for number in parse_outputs(output, each)
                ]
            except LedscopeError as error:
                errors.append(error)
    if not found:
        raise errors[0] if errors else LedscopeError(f"The capture has no traffic for {device}.")
    return found


def _trace_origins(replay: Replay) -> tuple[dict[str, ValueOrigins], str]:
    """Run the replay, and return the origins at its `at`: by device label, and of SDB's level."""
    origins: dict[Device, ValueOrigins] = defaultdict(
        lambda: ValueOrigins(replay.config.powered_on)
    )
    number, sdb, sdb_origin = 1, None, UNSEEN

    def observe(event: EngineEvent) -> None:
        if not replay.is_past_at:
            origins[event.device].observe(event, naming.position(event.time, number))

    replay.board.listen(observe)
    for item, _ in replay.steps():
        if isinstance(item, Shutdown) and item.level != sdb and not replay.is_past_at:
            sdb, sdb_origin = item.level, f"since {naming.position(item.time, number)}"
        number += 1
    return {device.label: each for device, each in origins.items()}, sdb_origin


class _OutputExplainer:
    """Builds one output's Explanation: first the links of its chain, then the answer from them."""

    def __init__(self, device: Device, origins: ValueOrigins, sdb_origin: str, index: int) -> None:
        self.device, self.index = device, index
        self.origins, self.sdb_origin = origins, sdb_origin
        self.chip, self.light, self.registers = device.chip, device.light, device.registers
        self.setup = self.light.setup.outputs[index]
        self.locations: dict[str, list[Location]] = {"SDB": []}  # by the name of their link
        self.links: dict[str, Link] = {}

    def _add(self, name: str, signals: list[str], effect: str) -> Link:
        """Make and keep the link of some signals. Its effect is presumed unless all are known."""
        registers = self.registers
        locations = self.locations[name] = [registers.locations[s][self.index] for s in signals]
        is_unsure = any(
            registers.live_assumption(each) or registers.live_value(each) is None
            for each in locations
        )
        if is_unsure and effect not in ("unknown", "not used", "?", "on ?"):
            effect = "presumed " + effect
        self.links[name] = self._link("+".join(signals), locations, effect)
        return self.links[name]

    def _link(self, name: str, locations: list[Location], effect: str) -> Link:
        """A link with the keys, live values and origins of these fields."""
        values = [(each.field, self.registers.live_value(each)) for each in locations]
        texts = ["?" if value is None else naming.meaning(part, value) for part, value in values]
        origins = dict.fromkeys(map(self.origins.origin, locations))
        where = naming.keys(each.key for each in locations)
        return Link(f"{name} ({where})", "+".join(texts), effect, "; ".join(origins))

    def _peak_links(self) -> list[Link]:
        """The links from I_MAX to the peak current: SDB, each gate and factor, and the scan."""
        pins = {0: ("low", "closed"), 1: ("high", "open"), None: ("?", "presumed open")}
        self.links["SDB"] = Link("SDB pin", *pins[self.device.sdb], self.sdb_origin)
        links = [self.links["SDB"]]
        for term, factor in zip(self.chip.peak, self.setup.factors, strict=False):
            if factor.value is None:
                effect = "not used" if self.setup.ignores_pwm and not factor.codes else "unknown"
            elif term.gate:
                effect = "open" if factor.value else "closed"
            else:
                effect = _factor_text(factor.value)
            links.append(self._add(term.name, list(term.signals), effect))
        if self.chip.matrix and (signal := self.chip.matrix.scanned_by):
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
        effect = "not used" if is_unused else _factor_text(self.light.duties[self.index])
        return [*links, self._add("PWM", signals, effect)]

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

    def _pwm_in_hidden_frame(self) -> str | None:
        """Says so if the output has no PWM in the frame page shown, but has in another."""
        if not self.chip.frames or self.light.duties[self.index]:
            return None
        signal = self.locations["PWM"][0].field.signal
        for frame in range(self.chip.frames.count):
            location = self.chip.locations_in_frame(frame, frame)[signal][self.index]
            if self.registers.live_value(location):
                return f"its PWM is in frame {frame + 1}, which is not shown"
        return None

    def explanation(self) -> Explanation:
        device, imax = self.device, self.device.imax_ma
        resistor = "no --riset, so currents are shares of it"
        if not self.chip.documented:
            resistor = "no datasheet gives it, so currents are shares of it"
        elif device.riset is not None:
            resistor = f"R_ISET = {device.riset:g} Ω"
        peak = naming.mark_presumed(naming.current(self.setup.peak, imax), self.setup.peak_presumed)
        chain = [
            Link("I_MAX", naming.current(1, imax), "", resistor),
            *self._peak_links(),
            Link("= peak", peak, "", ""),
            *self._duty_links(),
            *self._blink_links(),
            *self._matrix_links(),
            *self._animation_links(),
            Link("= average", currents.average_text(self.light, self.index, imax), "", ""),
        ]
        answer, waiting = self._answer(), self._staged_values()
        if waiting:
            answer += "; a staged value still waits for its update"
        presumed = [name for name, link in self.links.items() if link.effect.startswith("presumed")]
        settings = self._side_settings()
        return Explanation(device, self.index + 1, answer, chain, waiting, presumed, settings)

    def _answer(self) -> str:
        """In one line: whether the output is dark, unknown, animated or lit, and why."""
        light, index = self.light, self.index
        zeros = list(self.setup.blockers)
        if light.duties[index] == 0:
            zeros.append("PWM")
        if zeros:
            return self._dark_answer(zeros)
        unknown = [name for name, link in self.links.items() if link.effect == "unknown"]
        if unknown:
            return "unknown: " + "; ".join(self._cause(name)[1] for name in unknown)
        if self.setup.ignores_pwm:
            return f"left to the chip: {currents.average_text(light, index, self.device.imax_ma)}"
        if light.averages[index] is None and not self.setup.motions:
            duty = naming.percent(light.duties[index])
            return f"lit: PWM {duty}, at a current that no datasheet gives"
        return self._lit_answer()

    def _dark_answer(self, zeros: list[str]) -> str:
        """The cause of each link that is zero, with those that the firmware did not mean first."""
        causes = sorted(map(self._cause, zeros), key=lambda cause: not cause[0])
        answer = "dark: " + "; ".join(text for _, text in causes)
        is_sure = self.setup.known_blockers or not self.light.presumed(self.index)
        return answer if is_sure else f"{answer}; this {self._presumption_text()}"

    def _lit_answer(self) -> str:
        """The current, what it presumes, and any write that would have changed it but failed."""
        answer = f"lit: {currents.average_text(self.light, self.index, self.device.imax_ma)}"
        if self.light.presumed(self.index):
            answer += f", but that {self._presumption_text()}"
        failures = filter(None, [*map(self._failed_write, self.links), self._too_wide()])
        return "; ".join([answer, *dict.fromkeys(failures)])

    def _failed_write(self, name: str) -> str | None:
        return next(filter(None, map(self.origins.failed_write, self.locations[name])), None)

    def _cause(self, name: str) -> tuple[bool, str]:
        """Whether the firmware meant a link to be otherwise, and why it is zero or unknown."""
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
        """What the answer presumes and why, as a clause that starts with "presumes"."""
        names = self.light.presumed(self.index)
        locations = [location for own in self.locations.values() for location in own]
        assumptions = filter(None, map(self.registers.live_assumption, locations))
        text = f"presumes {', '.join(names)}"
        if reasons := dict.fromkeys(map(wording.assumption, assumptions)):
            return f"{text}: {'; '.join(reasons)}"
        closed_at_first = [
            term.name
            for term in self.chip.peak
            if term.gate and term.name in names
            if not term.factors[self.chip.default_code(self.locations[term.name][0])]
        ]
        if closed_at_first and self.light.averages[self.index]:
            return (
                f"{text}: it is lit only if {' and '.join(closed_at_first)} "
                f"{'was' if len(closed_at_first) == 1 else 'were'} set before the capture. If "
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


def _factor_text(factor: float | None) -> str:
    return "unknown" if factor is None else f"× {naming.figure(factor)}"
