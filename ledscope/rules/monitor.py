"""Listens to a board, runs the rules, and gathers the events that users see."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ledscope.core.board import Board
from ledscope.core.device import Device
from ledscope.core.events import Finding
from ledscope.core.keys import PAGE
from ledscope.rules.catalog import RULES
from ledscope.rules.rule import Ending, Rule
from ledscope.words.remarks import REMARKS

if TYPE_CHECKING:
    from ledscope.core.events import Event, Fact
    from ledscope.core.transfer import Item

    Visit = Callable[..., Iterable[Finding] | None]

CHANGES = frozenset(["commit", "change", "reset", "pin"])
SHOWN = CHANGES | {"write", "read"}
OPENING = frozenset(["write", "read", "ended", "pointer"])  # no consequence of the last byte
MOST_REMEMBERED = 4096


class _Watch:
    """One device's rules, and which of their methods each event goes to."""

    def __init__(self, rules: list[Rule]) -> None:
        self.rules = rules
        self.assuring = [rule for rule in rules if type(rule).sure is not Rule.sure]
        self.by_kind: dict[str, list[Visit]] = {}
        self.by_byte = lru_cache(maxsize=MOST_REMEMBERED)(self._by_byte)

    def methods(self, kind: str) -> list[Visit]:
        name = "change" if kind in CHANGES else kind
        self.by_kind[kind] = [getattr(rule, name) for rule in self.rules if hasattr(rule, name)]
        return self.by_kind[kind]

    def _by_byte(self, start: int, count: int) -> list[tuple[int, Visit]]:
        """For a write: each offset that a rule watches, with its method."""
        picky = [rule for rule in self.rules if type(rule).byte is not Rule.byte]
        offsets = range(min(count, PAGE + 1)) if picky else ()
        return [(n, rule.byte) for n in offsets for rule in picky if rule.watches(start + n)]


class Monitor:
    """A fault is told once a transaction, after the events of the bytes that caused it."""

    def __init__(self, board: Board, rules: Iterable[type[Rule]] = RULES) -> None:
        self.board = board
        self._rules = list(rules)
        self._watches: dict[Device, _Watch] = {}
        self._events: list[Event] = []
        self._held: list[Finding] = []
        self._told: set[tuple[Device, str, str]] = set()
        self._assured: set[tuple[Device, str, str]] = set()
        self._transaction = 0
        board.listen(self._see)

    def feed(self, item: Item) -> list[Event]:
        self.board.feed(item)
        return self.take()

    def take(self) -> list[Event]:
        """The events since the last call."""
        events, self._events = self._events, []
        if self._held:
            events += self._held
            self._held = []
        return events

    def sure(self, device: Device) -> list[Event]:
        """Closing findings that need wait no longer, each once. Call it between transactions."""
        found: list[Event] = []
        for rule in self._watch(device).assuring:
            for finding in rule.sure() if rule.suspects else ():
                if (device, finding.rule, finding.subject) not in self._assured:
                    self._assured.add((device, finding.rule, finding.subject))
                    found.append(finding)
        return found

    def finish(self, ending: Ending) -> list[Event]:
        """Call it after the board's own `finish`."""
        found = self.take()
        for device in self.board.devices + self.board.absent:
            for rule in self._watch(device).rules:
                closing = rule.finish(ending)
                found += [f for f in closing if (device, f.rule, f.subject) not in self._assured]
        return found

    def _watch(self, device: Device) -> _Watch:
        if device not in self._watches:
            self._watches[device] = _Watch(
                [rule(device, self.board) for rule in self._rules if rule.applies_to(device.chip)]
            )
        return self._watches[device]

    def _see(self, fact: Fact) -> None:
        event: Any = fact  # its kind tells its type
        kind = event.kind
        if self._held and kind in OPENING:
            self._events += self._held
            self._held = []
        if kind in SHOWN:
            self._events.append(event)
        elif kind in REMARKS:
            self._events.append(REMARKS[kind](event))
        watch = self._watches.get(event.device) or self._watch(event.device)
        if kind == "write":
            for offset, visit in watch.by_byte(event.key, len(event.values)):
                found = visit(event, event.key + offset, event.values[offset])
                if found is not None:
                    self._hold(found)
        for visit in watch.by_kind.get(kind) or watch.methods(kind):
            found = visit(event)
            if found is not None:
                self._hold(found)

    def _hold(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if self._transaction != self.board.transactions:
                self._transaction, self._told = self.board.transactions, set()
            fault = (finding.device, finding.rule, finding.subject)
            if fault not in self._told:
                self._told.add(fault)
                self._held.append(finding)
