"""Turns a StreamDecoder's events into Logic 2 frames. Both analyzers are built on it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from saleae.analyzers import AnalyzerFrame, ChoicesSetting, StringSetting

from ledscope.core.events import Change, Finding, Read, Write
from ledscope.core.transfer import READ, Transfer
from ledscope.hosts import texts
from ledscope.hosts.dispatch import AnnotationSink
from ledscope.hosts.settings import offered
from ledscope.hosts.stream import StreamDecoder
from ledscope.words import currents, naming, wording
from ledscope.words.coalescing import Line, WriteCoalescer

if TYPE_CHECKING:
    from ledscope.core.events import Event

    Time = Any  # Logic 2's GraphTime

REGISTERS, TRANSACTIONS, COMMITS, FINDINGS, FRAMES = DETAILS = (
    "every register",
    "one bubble a transaction",
    "commits only",
    "findings only",
    "one bubble a frame",
)
TYPES = ("register", "transaction", "commit", "finding", "advice")
COLUMNS = ("device", "register", "output", "value", "current", "finding")


def result_types() -> dict[str, dict[str, str]]:
    return {name: {"format": "{{{data.text}}}"} for name in TYPES}


def settings_for(bus: str) -> list[Any]:
    """The settings that both plugins have, and then how much detail to show."""
    return [
        ChoicesSetting(choices, label=label) if choices else StringSetting(label=label)
        for _, label, choices in offered(bus) + [("detail", "Show", DETAILS)]
    ]


def _byte_text(event: Write | Read) -> str:
    if isinstance(event, Read):
        remark = "read"
    else:
        remark = "staged" if event.is_staged(event.address) else ""
    return texts.register(event.device, event.key, event.values[0], remark)[0]


def _cells(event: Event) -> dict[str, str]:
    """What an event adds to the columns of Logic 2's data table."""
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
        cause = None if event.address is None else device.chip.registers[event.address]
        return {
            "register": cause.block.name if cause else "",
            "output": naming.output_ranges(device.chip, (index + 1 for index in indices)),
            "current": ", ".join(currents.transitions(event, indices)),
        }
    return {"finding": texts.finding(event)[0]} if isinstance(event, Finding) else {}


class BubbleSink(AnnotationSink):
    """Gathers events into Logic 2 frames. `analyzer` has the settings' values as attributes.

    The position of a beginning is its time and its address frame. Any other is a frame; that of
    an end may be the start of the next transaction.
    """

    def __init__(self, bus: str, analyzer: Any) -> None:
        values = {name: getattr(analyzer, name) for name, _, _ in offered(bus)}
        self.stream = StreamDecoder(
            bus, {name: v for name, v in values.items() if isinstance(v, str)}
        )
        self.stream.board.miso_may_be_unwired = True
        self._detail = analyzer.detail if analyzer.detail in DETAILS else REGISTERS
        self._is_bytewise = self._detail not in (TRANSACTIONS, FRAMES)
        self._coalescer = WriteCoalescer()
        self._origin: Time = None
        self._drawn_to: Time = None
        self._began: Time = None
        self._reached: Time = None
        self._words: list[str] = []  # these two wait until there is room for a frame
        self._events: list[Event] = []
        self._frames: list[Any] = []

    def take(self) -> list[Any] | None:
        """The frames made since the last call, in the form that Logic 2's `decode` returns."""
        frames, self._frames = self._frames, []
        return frames or None

    def seconds(self, time: Time) -> float:
        """A time as seconds since the first transaction."""
        if self._origin is None:
            self._origin = time
        return float(time - self._origin)

    def begin(self, head: Transfer, position: tuple[Time, Any]) -> None:
        self._began = self._reached = position[0]
        events, device = self.stream.begin(head), self.stream.device
        if position[1] is not None and device is not None:
            words = texts.address(device, device.short, head.kind == READ, not head.refused)
            self._draw_byte(position[1], events, words[0])

    def byte(self, value: int, acknowledged: bool, miso: int | None, position: Any) -> None:
        stream = self.stream
        device, key = stream.device, stream.board.next_key()
        events, words = stream.byte(value, acknowledged, miso), ""
        if device is not None:
            next_key = stream.board.next_key()
            if key is None and next_key is not None:
                words = texts.pointer(device.chip, next_key, device.decoder.reading)[0]
            self._draw_byte(position, events, words)

    def _draw_byte(self, frame: Any, events: list[Event], words: str) -> None:
        """Draw one byte of a transaction, unless whole transactions are shown."""
        self._reached = frame.end_time
        if not self._is_bytewise:
            return
        if self._detail == REGISTERS:
            if words:
                self._words.append(words)
            self._words += [_byte_text(each) for each in events if isinstance(each, (Write, Read))]
        self._queue(events)
        self._draw(frame.start_time, frame.end_time)

    def end(self, whole: bool, position: Any) -> None:
        stream, is_its_end = self.stream, position.type in ("stop", "disable")
        events = stream.end(whole)
        if self._is_bytewise or stream.device is None:
            if events or stream.device:
                self.show_at_end(events, position)
            return
        span = (self._began, position.end_time if is_its_end else self._reached)
        if self._detail == FRAMES and stream.device.chip.matrix:
            self._draw_lines(self._coalescer.feed(wording.condense(stream.events), span))
            if self._coalescer.is_drawing and stream.seems_whole(stream.device):
                self._draw_lines(self._coalescer.flush())
            return
        self._draw_lines(self._coalescer.flush())
        self._words.append(texts.summary(stream.device, stream.events)[0])
        self._queue(wording.condense(stream.events))
        self._draw(*span)

    def _draw_lines(self, lines: list[Line]) -> None:
        """A bubble for each write or read, with what followed from it. Paging gets none."""
        span = None
        for line in (each for each in lines if not each.is_paging):
            event = line.event
            if not isinstance(event, (Change, Finding)):
                if span is not None:
                    self._draw(*span)
                text = wording.describe(event, wording.MAX_LISTED_OUTPUTS)
                self._words.append(f"{event.device.short} {event.kind} {text}")
                span = None
            span = span or (line.first[0], line.last[1])
            self._queue([event])
        if span is not None:
            self._draw(*span)

    def show_at_end(self, events: list[Event], position: Any) -> None:
        if events or self.stream.advice:
            self._draw_lines(self._coalescer.flush())
        self._queue(events)
        if position.type in ("stop", "disable", "start"):
            self._draw(position.start_time, position.end_time)

    def advise(self, frame: Any, text: str) -> None:
        self.stream.advise(text)
        if not self.stream.is_open or self._is_bytewise:
            self._draw(frame.start_time, frame.end_time)

    def _queue(self, events: list[Event]) -> None:
        """Keep the events that this level of detail shows for the next frame."""
        only = {COMMITS: Change, FINDINGS: Finding}.get(self._detail, object)
        for event in events:
            if isinstance(event, only):
                self._events.append(event)
                if isinstance(event, Change):
                    most = wording.MAX_LISTED_OUTPUTS if self._detail == FRAMES else 0
                    self._words.append(texts.change(event, wording.describe(event, most))[0])
                elif isinstance(event, Finding):
                    self._words.append(texts.finding(event)[0])

    def _draw(self, start: Time, end: Time) -> None:
        """Put all that is waiting into one frame, unless it would overlap the last."""
        advice = self.stream.advice
        if not self._words and not advice:
            self._events = []
            return
        if self._drawn_to is not None and float(start - self._drawn_to) < 0:
            start = self._drawn_to
        if float(end - start) <= 0:
            return
        cells = [_cells(event) for event in self._events] + [{"finding": text} for text in advice]
        device = self._events[0].device if self._events else self.stream.device
        cells.append({"device": device.label if device else ""})
        data = {"text": "; ".join(advice + self._words)}
        for column in COLUMNS:
            values = [each[column] for each in cells if each.get(column)]
            data[column] = "; ".join(sorted(set(values), key=values.index))
        self._frames.append(AnalyzerFrame(self._type(), start, end, data))
        self._drawn_to, self._words, self._events = end, [], []
        del advice[:]

    def _type(self) -> str:
        if self.stream.advice and not self._words:
            return "advice"
        if any(isinstance(event, Finding) for event in self._events):
            return "finding"
        if any(isinstance(event, Change) for event in self._events):
            return "commit"
        return "register" if self._is_bytewise else "transaction"
