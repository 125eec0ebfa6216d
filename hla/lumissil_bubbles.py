"""Turns a Tap's events into Logic 2 frames. Both analyzers are built on it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from saleae.analyzers import AnalyzerFrame, ChoicesSetting, StringSetting

from ledscope.core.events import Change, Finding, Read, Write
from ledscope.hosts import texts
from ledscope.hosts.tap import STARTS, Tap, choices, labels
from ledscope.words import naming, wording

if TYPE_CHECKING:
    from ledscope.core.events import Event

    Time = Any  # Logic 2's GraphTime

REGISTERS, TRANSACTIONS, COMMITS, FINDINGS = DETAILS = (
    "every register",
    "one bubble a transaction",
    "commits only",
    "findings only",
)
TYPES = ("register", "transaction", "commit", "finding", "advice")
COLUMNS = ("device", "register", "output", "value", "current", "finding")


def result_types() -> dict[str, dict[str, str]]:
    return {name: {"format": "{{{data.text}}}"} for name in TYPES}


def settings_for(bus: str) -> tuple[Any, Any, Any, Any, Any]:
    """chip, address, riset, start and detail."""
    label = labels(bus)
    return (
        ChoicesSetting(choices(bus), label=label["chip"]),
        StringSetting(label=label["address"]),
        StringSetting(label=label["riset"]),
        ChoicesSetting(STARTS, label=label["start"]),
        ChoicesSetting(DETAILS, label="Show"),
    )


def _cells(event: Event) -> dict[str, str]:
    device = event.device
    if isinstance(event, (Write, Read)):
        span = [] if event.key is None else range(event.key, event.key + len(event.values))
        registers = [device.chip.registers[at] for at in span if at in device.chip.registers]
        names = [
            block.name for block in device.chip.blocks if any(r.block is block for r in registers)
        ]
        return {
            "register": ", ".join(names) or naming.keys(span),
            "output": naming.output_ranges(
                device.chip, (n for register in registers for n in register.outputs)
            ),
            "value": " ".join("?" if value is None else f"{value:02X}h" for value in event.values),
        }
    if isinstance(event, Change):
        indices = event.after.changed_from(event.before)
        return {
            "register": ""
            if event.address is None
            else device.chip.registers[event.address].block.name,
            "output": naming.output_ranges(device.chip, (index + 1 for index in indices)),
            "current": ", ".join(wording.transitions(event, indices)),
        }
    return {"finding": texts.finding(event)[0]} if isinstance(event, Finding) else {}


class Bubbles:
    """`analyzer` has the settings' values as attributes."""

    def __init__(self, bus: str, analyzer: Any) -> None:
        values = [
            getattr(analyzer, name) for name in ("chip", "address", "riset", "start", "detail")
        ]
        chip, address, riset, start, detail = [v if isinstance(v, str) else "" for v in values]
        self.tap = Tap(bus, chip, address, riset, start)
        self.tap.board.miso_may_be_unwired = True
        self._detail = detail if detail in DETAILS else REGISTERS
        self._origin: Time = None
        self._drawn_to: Time = None
        self._began: Time = None
        self._reached: Time = None
        self._words: list[str] = []  # these two wait until there is room for a frame
        self._events: list[Event] = []
        self._frames: list[Any] = []

    def take(self) -> list[Any] | None:
        frames, self._frames = self._frames, []
        return frames or None

    def open(self, time: Time) -> float:
        """Start a transaction, and return its time in seconds from the first."""
        if self._origin is None:
            self._origin = time
        self._began = self._reached = time
        return float(time - self._origin)

    def address(self, frame: Any, events: list[Event], reading: bool, acknowledged: bool) -> None:
        device = self.tap.device
        self._piece(
            frame, events, texts.address(device, reading, acknowledged)[0] if device else ""
        )

    def byte(self, frame: Any, value: int, acknowledged: bool, miso: int | None = None) -> None:
        tap = self.tap
        device, pointed = tap.device, tap.board.carries_data
        events = tap.byte(value, acknowledged, miso)
        points = device is not None and not pointed and tap.board.carries_data
        self._piece(
            frame,
            events,
            texts.pointer(device.chip, tap.cursor or 0, tap.board.reading)[0]
            if device and points
            else "",
        )

    def _piece(self, frame: Any, events: list[Event], words: str) -> None:
        self._reached = frame.end_time
        if self._detail == TRANSACTIONS:
            return
        if self._detail == REGISTERS:
            self._words += [words] if words else []
            for event in events:
                if isinstance(event, (Write, Read)):
                    staged = isinstance(event, Write) and event.is_staged(event.address)
                    remark = "read" if isinstance(event, Read) else "staged" * staged
                    self._words.append(
                        texts.register(event.device, event.key, event.values[0], remark)[0]
                    )
        self._hold(events)
        self._draw(frame.start_time, frame.end_time)

    def close(self, frame: Any, is_its_end: bool) -> None:
        """End the open transaction. `frame` may instead be the start of the next."""
        tap = self.tap
        if not tap.is_open:
            return
        events = tap.end()
        if self._detail != TRANSACTIONS:
            self._hold(events)
            if is_its_end or frame.type == "start":
                self._draw(frame.start_time, frame.end_time)
            return
        if tap.device is not None:
            self._words.append(texts.summary(tap.device, tap.transaction)[0])
        self._hold(wording.condense(tap.transaction))
        self._draw(self._began, frame.end_time if is_its_end else self._reached)

    def advise(self, frame: Any, text: str) -> None:
        self.tap.advise(text)
        if not self.tap.is_open or self._detail != TRANSACTIONS:
            self._draw(frame.start_time, frame.end_time)

    def _hold(self, events: list[Event]) -> None:
        only = {COMMITS: Change, FINDINGS: Finding}.get(self._detail, object)
        for event in events:
            if isinstance(event, only):
                self._events.append(event)
                if isinstance(event, Change):
                    self._words.append(texts.change(event, wording.describe(event))[0])
                elif isinstance(event, Finding):
                    self._words.append(texts.finding(event)[0])

    def _draw(self, start: Time, end: Time) -> None:
        """Put all that is waiting into one frame, unless it would overlap the last."""
        advice = self.tap.advice
        if not self._words and not advice:
            self._events = []
            return
        if self._drawn_to is not None and float(start - self._drawn_to) < 0:
            start = self._drawn_to
        if float(end - start) <= 0:
            return
        cells = [_cells(event) for event in self._events] + [{"finding": text} for text in advice]
        device = self._events[0].device if self._events else self.tap.device
        cells.append({"device": device.label if device else ""})
        data = {"text": "; ".join(advice + self._words)}
        for column in COLUMNS:
            values = [each[column] for each in cells if each.get(column)]
            data[column] = "; ".join(sorted(set(values), key=values.index))
        self._frames.append(AnalyzerFrame(self._type(), start, end, data))
        self._drawn_to, self._words, self._events = end, [], []
        del advice[:]

    def _type(self) -> str:
        if self.tap.advice and not self._words:
            return "advice"
        if any(isinstance(event, Finding) for event in self._events):
            return "finding"
        if any(isinstance(event, Change) for event in self._events):
            return "commit"
        return "transaction" if self._detail == TRANSACTIONS else "register"
