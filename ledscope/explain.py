"""Why one output carries the current that it does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ledscope.core.chip import Place
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Change, Read, Write
from ledscope.core.formula import factors
from ledscope.core.transfer import Shutdown
from ledscope.session import Replay
from ledscope.units import parse_outputs
from ledscope.words import naming, wording

UNSEEN = "not in the capture"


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


class _History:
    """Where each register's staged and live values came from."""

    def __init__(self, powered_on: bool) -> None:
        self.unwritten = "never written since power-on" if powered_on else ""
        self.written: dict[int, str] = {}
        self.live: dict[int, str] = {}
        self.pin = UNSEEN

    def observe(self, event: Write | Read | Change, when: str) -> None:
        registers, size = event.device.chip.registers, event.device.chip.size
        if isinstance(event, Write):
            for address in range(event.address, event.address + len(event.values[:size])):
                self.written[address] = f"written at {when}"
                if not event.is_staged(address):
                    self.live[address] = self.written.pop(address)
        elif isinstance(event, Read):
            start = size if event.address is None else event.address
            for address in range(start, start + len(event.values)) if not self.unwritten else ():
                self.live.setdefault(address, f"read back at {when}")
        elif event.kind == "reset":
            self.written, self.live = {}, {}
            self.unwritten = f"never written since the reset at {when}"
        elif event.kind == "commit":
            for address in [a for a in self.written if registers[a].block.latch == event.address]:
                self.live[address] = (
                    f"{self.written.pop(address)}, latched by {event.address:02X}h at {when}"
                )

    def origin(self, address: int) -> str:
        if address in self.written and address not in self.live:
            return (
                self.unwritten.replace("never written", "not latched")
                or "not latched in the capture"
            )
        return self.live.get(address) or self.unwritten or UNSEEN


def explain(replay: Replay, output: str | int, device: str | None = None) -> list[Explanation]:
    """An explanation for each output that `output` names, on each device that has it."""
    replay.plan.check_selector(device)
    histories: dict[str, _History] = {}
    sdb, pin = None, UNSEEN
    for number, (item, events) in enumerate(replay.steps(), 1):
        if item is None or replay.is_after_at(item):
            continue
        when = naming.position(item.time, number)
        for event in events:
            if isinstance(event, (Write, Read, Change)):
                label = event.device.label
                if label not in histories:
                    histories[label] = _History(replay.plan.powered_on)
                histories[label].observe(event, when)
        if isinstance(item, Shutdown) and item.level != sdb:
            sdb, pin = item.level, f"since {when}"
    found, errors = [], []
    for each in replay.devices:
        if replay.plan.selects(device, each.chip, each.target):
            history = histories.get(each.label) or _History(replay.plan.powered_on)
            history.pin = pin
            try:
                found += [
                    _Walk(each, history, n).explanation() for n in parse_outputs(output, each)
                ]
            except LedscopeError as error:
                errors.append(error)
    if not found:
        raise errors[0] if errors else LedscopeError(f"The capture has no traffic for {device}.")
    return found


class _Walk:
    def __init__(self, device: Device, history: _History, output: int) -> None:
        self.device, self.history, self.index = device, history, output - 1
        self.chip, self.light = device.chip, device.light
        self.used: list[Place] = []
        self.unknown: list[str] = []

    def _link(self, signals: list[str], effect: str) -> Link:
        places = [self.chip.places[signal][self.index] for signal in signals]
        self.used += places
        texts = []
        for place in places:
            value = self.device.registers.value(place)
            texts.append("?" if value is None else naming.meaning(place.field, value))
        origins = dict.fromkeys(self.history.origin(place.address) for place in places)
        where = naming.hex_ranges(place.address for place in places)
        return Link(f"{'+'.join(signals)} ({where})", "+".join(texts), effect, "; ".join(origins))

    def _peak_links(self) -> dict[str, Link]:
        sdb = self.device.sdb
        level, effect = {0: ("low", "closed"), 1: ("high", "open"), None: ("?", "presumed open")}[
            sdb
        ]
        links = {"SDB": Link("SDB pin", level, effect, self.history.pin)}
        for term in self.chip.peak:
            value, presumed = factors(term, self.device.registers)[self.index]
            name = term.name
            if value is None:
                self.unknown.append(name)
                effect = "unknown"
            elif term.gate:
                effect = "open" if value else "closed"
            else:
                effect = f"× {naming.figure(value)}"
            links[name] = self._link(term.signals, "presumed " * bool(presumed) + effect)
        return links

    def _duty_links(self) -> dict[str, Link]:
        duty, setup = self.chip.duty, self.light.setup
        presumed, held_on = setup.duty_presumed[self.index], self.index in setup.dc
        links = {}
        modes = {
            duty.dc: "fully on" if held_on else "follows PWM",
            duty.resolution: f"{setup.bits}-bit",
        }
        for signal, effect in modes.items():
            if signal:
                links[signal] = self._link([signal], "presumed " * (signal in presumed) + effect)
        ratio = self.light.duties[self.index]
        if ratio is None:
            self.unknown.append("PWM")
        signals = [signal for word in duty.words for signal in word[: (setup.bits + 7) // 8]]
        effect = (
            "not used" if held_on else "unknown" if ratio is None else f"× {naming.figure(ratio)}"
        )
        links["PWM"] = self._link(signals, effect)
        return links

    def _blink_links(self) -> dict[str, Link]:
        blink, rhythm = self.chip.blink, self.light.setup.blinks[self.index]
        if blink is None:
            return {}
        effects = {blink.enable: "blinks" if rhythm else "steady"}
        if self.device.registers.code(blink.enable, self.index) is None:
            effects[blink.enable] = "presumed steady"
        if rhythm:
            effects[blink.divider] = naming.hertz(rhythm.hz)
            effects[blink.on_time] = f"on {naming.percent(rhythm.duty)}"
        return {signal: self._link([signal], effect) for signal, effect in effects.items()}

    def explanation(self) -> Explanation:
        device, light, index = self.device, self.light, self.index
        peak, duty, blink = self._peak_links(), self._duty_links(), self._blink_links()
        resistor = (
            "no --riset, so currents are shares of it"
            if device.riset is None
            else f"R_ISET = {device.riset:g} Ω"
        )
        rough = "~" * bool(light.setup.peak_presumed[index])
        level = wording.level(light, index, device.imax_ma)
        chain = [
            Link("I_MAX", naming.current(1, device.imax_ma), "", resistor),
            *peak.values(),
            Link(
                "= peak", rough + naming.current(light.setup.peaks[index], device.imax_ma), "", ""
            ),
            *duty.values(),
            *blink.values(),
            Link("= average", level, "", ""),
        ]
        waiting = self._waiting()
        links = peak | duty | blink
        zeros = [*light.blockers(self.chip, index), *["PWM"] * (light.duties[index] == 0)]
        if zeros:
            answer = "dark: " + "; ".join(
                f"{n} is {links[n].value}, {links[n].origin}" for n in zeros
            )
        elif self.unknown:
            answer = "unknown: " + "; ".join(_unknown(name, links[name]) for name in self.unknown)
        else:
            answer = f"lit: {level}"
        if waiting:
            answer += "; a staged value still waits for its update"
        presumed = [name for name, link in links.items() if link.effect.startswith("presumed")]
        return Explanation(device, index + 1, answer, chain, waiting, presumed)

    def _waiting(self) -> list[str]:
        used = {place.address for place in self.used}
        return [
            f"{naming.at(r)} = {wording.value_text(r, self.device.registers.given(r))}, "
            f"{self.history.written.get(r.address, 'staged')}, waits for {r.block.latch:02X}h"
            for r in self.device.waiting()
            if r.address in used
        ]


def _unknown(name: str, link: Link) -> str:
    return (
        f"{name} is {link.origin}"
        if "?" in link.value
        else f"{name} is {link.value}, {link.origin}"
    )
