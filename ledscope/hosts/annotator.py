"""Draws a Tap's events as sigrok annotations. Both decoders are built on it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sigrokdecode as srd

from ledscope.core import wording
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Write
from ledscope.hosts import texts
from ledscope.hosts.tap import STARTS, Tap, chips_on, choices, labels

if TYPE_CHECKING:
    from ledscope.core.events import Event

    Bits = list[list[int]]  # value, start and end of each, from the lowest

ROWS = (
    ("fields", "Fields", ("field",)),
    ("registers", "Registers", ("address", "pointer", "write", "staged", "read")),
    ("transactions", "Transactions", ("transaction",)),
    ("commits", "Commits", ("commit", "change", "reset")),
    ("currents", "Output currents", ("current",)),
    ("findings", "Findings", ("error", "warning", "note", "advice")),
)
NAMES = [name for _, _, names in ROWS for name in names]
CLASS = {name: number for number, name in enumerate(NAMES)}
MOST_REMEMBERED = 1 << 16


def long_name(bus: str) -> str:
    """PulseView searches this, so it holds every part number."""
    return "Lumissil " + " ".join(name for chip in chips_on(bus) for name in chip.names)


def options_for(bus: str) -> tuple[dict[str, Any], ...]:
    label = labels(bus)
    return (
        {"id": "chip", "desc": label["chip"], "default": choices(bus)[0], "values": choices(bus)},
        {"id": "address", "desc": label["address"], "default": ""},
        {"id": "riset", "desc": label["riset"], "default": ""},
        {"id": "start", "desc": label["start"], "default": STARTS[0], "values": STARTS},
    )


def _annotation(name: str, forms: list[str]) -> list[Any]:
    """sigrok-cli's JSON escapes nothing, and DSView reads {$} as markup."""
    if any(mark in forms[0] for mark in ('"', "\\", "{$}")):
        forms = [form.replace('"', "'").replace("\\", "/").replace("{$}", "$") for form in forms]
    return [CLASS[name], forms]


class Annotator(srd.Decoder):  # type: ignore[misc]
    api_version = 3
    license = "mit"
    outputs = ["lumissil"]  # noqa: RUF012
    tags = ["IC", "Lighting"]  # noqa: RUF012
    annotations = tuple((name, name.capitalize()) for name in NAMES)
    annotation_rows = tuple((row, title, tuple(CLASS[n] for n in names)) for row, title, names in ROWS)

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.samplerate = 0

    def metadata(self, key: int, value: int) -> None:
        if key == srd.SRD_CONF_SAMPLERATE:
            self.samplerate = value

    def start(self) -> None:
        self.out_ann = self.register(srd.OUTPUT_ANN)
        self.out_python = self.register(srd.OUTPUT_PYTHON)
        settings = [str(self.options[name]) for name in ("chip", "address", "riset", "start")]
        self.tap = Tap(self.inputs[0], *settings)
        self.began = self.reached = 0  # the open transaction's first and latest sample
        self._staged_from: dict[Device, int] = {}
        self._currents_to = 0
        self._fields: dict[tuple[int, int], list[tuple[int, int, list[Any]]]] = {}
        self._registers: dict[tuple[str, int | None, int | None], list[Any]] = {}

    def seconds(self, sample: int) -> float | None:
        return sample / self.samplerate if self.samplerate else None

    def draw(self, start: int, end: int, name: str, forms: list[str]) -> None:
        self.put(start, end, self.out_ann, _annotation(name, forms))

    def draw_fields(self, value: int | None, bits: Bits | None) -> None:
        """Over their own bits, for the byte that is about to be applied."""
        device, board = self.tap.device, self.tap.board
        if device is None or device.pointer is None or value is None or not bits or not board.carries_data:
            return
        fields = self._fields.get((device.pointer, value))
        if fields is None:
            register = device.chip.registers.get(device.pointer)
            fields = [
                (part.shift + part.bits - 1, part.shift, _annotation("field", texts.field(part, value)))
                for part in (register.layout.fields if register else [])
            ]
            if register:
                self._fields[device.pointer, value] = fields
        for highest, lowest, annotation in fields:
            first, last = bits[highest], bits[lowest]
            self.put(min(first[1], last[1]), max(first[2], last[2]), self.out_ann, annotation)

    def take_byte(self, start: int, end: int, value: int, acknowledged: bool, miso: int | None = None) -> None:
        tap = self.tap
        device, pointed = tap.device, tap.board.carries_data
        events = tap.byte(value, acknowledged, miso)
        self.reached = end
        if device is not None and not pointed and tap.board.carries_data:
            self.draw(start, end, "pointer", texts.pointer(device.chip, value))
        self.show(start, end, events)

    def show(self, start: int, end: int, events: list[Event]) -> None:
        for event in events:
            self.put(start, end, self.out_python, [event.kind, event])
            if event.kind in ("write", "read"):
                self._draw_register(start, end, event)
            elif isinstance(event, Change):
                self._draw_change(start, end, event)
            elif isinstance(event, Finding):
                self.draw(start, end, event.severity, texts.finding(event))
        if self.tap.advice:
            self.draw(start, end, "advice", texts.advice(" ".join(self.tap.advice)))
            del self.tap.advice[:]

    def _draw_register(self, start: int, end: int, event: Any) -> None:
        name = event.kind
        if isinstance(event, Write) and event.is_staged(event.address):
            name = "staged"
            self._staged_from.setdefault(event.device, self.began)
        key = (name, event.address, event.values[0])
        annotation = self._registers.get(key)
        if annotation is None:
            forms = texts.register(event.device, event.address, event.values[0], name * (name != "write"))
            annotation = _annotation(name, forms)
            if len(self._registers) < MOST_REMEMBERED:
                self._registers[key] = annotation
        self.put(start, end, self.out_ann, annotation)

    def _draw_change(self, start: int, end: int, event: Change) -> None:
        """A commit is too short to read, so its currents lie over the frame that it makes live."""
        text = wording.describe(event)
        self.draw(start, end, event.kind, texts.change(event, text))
        since = start
        if event.kind != "change":
            since = self._staged_from.pop(event.device, start)
        currents = text.partition(": ")[2]
        if currents:
            self.draw(min(start, max(since, self._currents_to)), end, "current", texts.currents(currents))
            self._currents_to = end

    def close(self, end: int, whole: bool = True) -> None:
        tap = self.tap
        if tap.is_open:
            events = tap.end(whole)
            if tap.device is not None and (tap.transaction or self.inputs[0] == "i2c"):
                self.draw(self.began, end, "transaction", texts.summary(tap.device, tap.transaction))
            self.show(self.began, end, events)

    def end(self) -> None:
        """DSView calls this when the capture is over."""
        self.close(self.reached, whole=False)
        self.show(self.began, self.reached, self.tap.board.finish())
