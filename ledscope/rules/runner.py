"""Listens to a board, runs the rules, and gathers the events that users see."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from functools import lru_cache, partial
from operator import attrgetter
from typing import TYPE_CHECKING

from ledscope.core.board import Board
from ledscope.core.device import Device
from ledscope.core.events import EACH_PIXEL, LIGHT_UPDATES, OPTIONAL, Finding, LightUpdate, Write
from ledscope.core.keys import PAGE_SIZE
from ledscope.rules.catalog import RULES
from ledscope.rules.causes import CauseLinker
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words.remarks import REMARKS
from ledscope.words.severities import NOTE

if TYPE_CHECKING:
    from ledscope.core.events import EngineEvent, Event
    from ledscope.core.transfer import Item

    Hook = Callable[..., Iterable[Finding] | None]

SHOWN = frozenset(["write", "read", "commit", "change", "reset", "pin"])
# Events that do not follow from the bytes before them, whose findings therefore come first.
NEW_TOPIC = frozenset(["write", "read", "burst", "misfit_burst", "pointer"])
# The hooks for a kind of event, where they are not just on_<kind>
HOOKS = {
    "commit": [],
    "reset": [],
    "light_commit": ["on_light", "on_commit"],
    "light_reset": ["on_light", "on_reset"],
    "misfit_burst": ["on_burst", "on_misfits"],
}
MAX_CACHED_WRITES = 4096
MAY_FIRE_EARLY = attrgetter("may_fire_early")

# How much of what happens RuleRunner returns, beside the findings
NOTHING: frozenset[str] = frozenset()
FRAMES = frozenset(["write", "change"])  # a frame's pixels in a row have one Change between them
EVERYTHING = FRAMES | {EACH_PIXEL}


def _overrides(rule: Rule, hook: str) -> bool:
    return getattr(type(rule), hook, None) is not getattr(Rule, hook, None)


class _DeviceRules:
    """One device's rules, and what is to be called for each kind of event."""

    def __init__(self, rules: list[Rule], runner: RuleRunner, ignored: Container[str]) -> None:
        self.rules, self._runner = rules, runner
        self.causes = CauseLinker(rules, ignored)
        # On a paged chip only the whole write shows whether its bytes were meant for that page.
        self.held_back = {rule.name for rule in rules if rule.blames_value and rule.chip.pages}
        self.hooks: dict[str, list[Hook]] = {}  # by kind, as far as they have been looked for
        for rule in rules:
            rule.muted_changed = partial(self._look_again, rule.device)
        self._with_hook: dict[str, list[Rule]] = {}
        self.firing_early = [rule for rule in rules if _overrides(rule, "early_findings")]
        self._watching_bytes = [rule for rule in rules if _overrides(rule, "on_byte")]
        self._byte_hooks = lru_cache(maxsize=MAX_CACHED_WRITES)(self._find_byte_hooks)

    def _look_again(self, device: Device) -> None:
        self.hooks.clear()
        self._runner.board.ask_again(device)

    def _listening(self, hook: str) -> list[Rule]:
        if hook not in self._with_hook:
            self._with_hook[hook] = [rule for rule in self.rules if _overrides(rule, hook)]
        return [rule for rule in self._with_hook[hook] if hook not in rule.muted]

    def wants(self) -> list[str]:
        """The OPTIONAL events that a rule listens for."""
        kinds = [kind for kind in ("burst_start", "transfer") if self._listening(f"on_{kind}")]
        listening = self._listening("on_access") + self._listening("on_burst")
        hears_pixels = any(EACH_PIXEL not in rule.muted for rule in listening)
        return kinds + [EACH_PIXEL] if hears_pixels else kinds

    def find_hooks(self, kind: str) -> list[Hook]:
        hooks: list[Hook] = []
        show, observer = self._runner.show, self._runner.on_light
        if kind in SHOWN and self._runner.detail:
            hooks.append(show)
        elif kind in REMARKS and self._runner.detail:
            hooks.append(lambda event: show(REMARKS[kind](event)))
        if kind == "write":
            hooks.append(self._on_each_byte)
        if kind in LIGHT_UPDATES and observer:
            hooks.append(observer)
        found = [
            (r, name) for name in HOOKS.get(kind, [f"on_{kind}"]) for r in self._listening(name)
        ]
        found.sort(key=lambda pair: self.rules.index(pair[0]))
        hooks += [getattr(rule, name) for rule, name in found]
        self.hooks[kind] = hooks
        return hooks

    def _on_each_byte(self, event: Write) -> list[Finding] | None:
        key, values = event.key, event.values
        hooks = self._byte_hooks(key, len(values))
        if not hooks:
            return None
        return [found for n, hook in hooks for found in hook(event, key + n, values[n]) or ()]

    def _find_byte_hooks(self, start: int, count: int) -> list[tuple[int, Hook]]:
        """For a write, the offset of each byte that a rule watches, with that rule's hook."""
        return [
            (offset, rule.on_byte)
            for offset in range(min(count, PAGE_SIZE + 1))
            for rule in self._watching_bytes
            if rule.watches(start + offset)
        ]


class RuleRunner:
    """A fault is reported once a transfer, after the events of the bytes that caused it.

    The `ignored` rules still run, but since the user will not see them, they explain no other.
    """

    def __init__(
        self, board: Board, rules: Iterable[type[Rule]] = RULES, ignored: Container[str] = ()
    ) -> None:
        self.board, self._ignored = board, ignored
        self._rule_classes = list(rules)
        self._by_device: dict[Device, _DeviceRules] = {}
        self._events: list[Event] = []
        self.show = self._events.append
        self.on_light: Callable[[LightUpdate], None] | None = None  # called before the rules
        self.detail = EVERYTHING
        self._findings: list[Finding] = []  # waiting for the rest of their bytes' events
        self._held: list[Finding] = []  # waiting for the end of their transfer
        self._transfer_number = 0
        self._reported_in_transfer: set[tuple[Device, str, str]] = set()
        self._reported_early: set[tuple[object, ...]] = set()
        board.listen(self._hear, self._wants)

    def set_detail(self, detail: frozenset[str]) -> None:
        """Choose NOTHING, FRAMES or EVERYTHING. The less is returned, the faster it runs."""
        self.board.settle()
        self.detail = detail
        for own in self._by_device.values():
            own.hooks.clear()
        self.board.ask_again()

    def _wants(self, device: Device) -> Iterable[str]:
        own = self._by_device.get(device)
        if own is None:
            return OPTIONAL
        return self.detail.union(own.wants(), ["transfer"] if self._held else [])

    def feed(self, item: Item) -> list[Event]:
        """Apply an item to the board, and return its events."""
        self.board.feed(item)
        return self.take()

    def feed_all(self, items: Iterable[Item]) -> list[Event]:
        for item in items:
            self.board.feed(item)
        return self.take()

    def take(self) -> list[Event]:
        """The events since the last call."""
        if self._findings:
            self._release_findings()
        events = self._events[:]
        del self._events[:]
        return events

    def early_findings(self, device: Device) -> list[Event]:
        """Closing findings that need wait no longer, each once. Call it between transfers."""
        found: list[Event] = []
        own = self._rules_of(device)
        for rule in filter(MAY_FIRE_EARLY, own.firing_early):
            for finding in rule.early_findings():
                if _report(finding) not in self._reported_early:
                    linked = own.causes.link(finding)
                    self._reported_early.update(map(_report, [finding] + linked))
                    found += linked
        return found

    def finish(self, ending: CaptureEnd) -> list[Event]:
        """The closing findings. Call it after the board's own `finish`."""
        self._link_held()
        found = self.take()
        for device in self.board.devices + self.board.absent:
            own = self._rules_of(device)
            closing = [
                each
                for rule in own.rules
                for finding in rule.finish(ending)
                for each in own.causes.link(finding)
            ]
            # A rule that explains a dark chip may raise what it had given as a note.
            raised = {_fault(each) for each in closing if each.severity != NOTE}
            closing = [f for f in closing if f.severity != NOTE or _fault(f) not in raised]
            found += [each for each in closing if _report(each) not in self._reported_early]
        return found

    def with_addendum(self, finding: Finding) -> Finding:
        """A finding, with whatever has come to light about it since it was made."""
        addendum = self._rules_of(finding.device).causes.addendum(finding)
        return finding._replace(message=f"{finding.message} {addendum}") if addendum else finding

    def darkened_by(self, device: Device) -> str:
        """The rule that is blamed for a whole chip having stayed dark, if there is one."""
        return self._rules_of(device).causes.darkened_by

    def _rules_of(self, device: Device) -> _DeviceRules:
        if device not in self._by_device:
            classes = [each for each in self._rule_classes if each.applies_to(device.chip)]
            rules = [each(device, self.board) for each in classes]
            self._by_device[device] = _DeviceRules(rules, self, self._ignored)
            self.board.ask_again(device)
        return self._by_device[device]

    def _hear(self, event: EngineEvent) -> None:
        if self._findings and event.kind in NEW_TOPIC:
            self._release_findings()
        if self._held and event.kind == "transfer":
            self._link_held()
        try:
            hooks = self._by_device[event.device].hooks[event.kind]
        except KeyError:
            hooks = self._rules_of(event.device).find_hooks(event.kind)
        for hook in hooks:
            found = hook(event)
            if found is not None:
                self._collect(found)

    def _collect(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if self._transfer_number != self.board.transfer_number:
                self._transfer_number, self._reported_in_transfer = (
                    self.board.transfer_number,
                    set(),
                )
            if _fault(finding) not in self._reported_in_transfer:
                self._reported_in_transfer.add(_fault(finding))
                own = self._rules_of(finding.device)
                if finding.rule in own.held_back:
                    self._held.append(finding)
                    self.board.ask_again()
                else:
                    self._findings += own.causes.link(finding)

    def _link_held(self) -> None:
        held, self._held = self._held, []
        for finding in held:
            self._findings += self._rules_of(finding.device).causes.link(finding)
        self.board.ask_again()

    def _release_findings(self) -> None:
        self._events += self._findings
        self._findings = []


def _fault(finding: Finding) -> tuple[Device, str, str]:
    """What findings have in common if they are repeats of one fault."""
    return finding.device, finding.rule, finding.subject


def _report(finding: Finding) -> tuple[object, ...]:
    """A fault that was reported as a note is reported again if it turns out to be worse."""
    return _fault(finding), finding.severity
