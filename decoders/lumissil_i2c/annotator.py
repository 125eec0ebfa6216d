"""Draws a Tap's events as sigrok annotations. Both decoders are built on it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sigrokdecode as srd

from ledscope.core.chip import Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Read, Write
from ledscope.hosts import texts
from ledscope.hosts.tap import STARTS, Tap, chips_on, choices, labels
from ledscope.words import wording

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
    if '"' in forms[0] or "\\" in forms[0] or "{$}" in forms[0]:
        forms = [form.replace('"', "'").replace("\\", "/").replace("{$}", "$") for form in forms]
    return [CLASS[name], forms]


class Annotator(srd.Decoder):  # type: ignore[misc]
    api_version = 3
    license = "mit"
    outputs = ["lumissil"]  # noqa: RUF012
    tags = ["IC", "Lighting"]  # noqa: RUF012
    annotations = tuple((name, name.capitalize()) for name in NAMES)
    annotation_rows = tuple(
        (row, title, tuple(CLASS[n] for n in names)) for row, title, names in ROWS
    )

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
        self._map: dict[Any, Register] = self.tap.chip.registers if self.tap.chip else {}
        self.run: list[list[Any]] = []  # for each register left, last first: annotations by value
        self._run_from = 0
        self._runs: dict[int, list[list[Any]]] = {}
        self._drawn: dict[int, list[Any]] = {address: [None] * 256 for address in self._map}
        self._hold = self.tap.held.append
        self._cache: dict[tuple[Any, ...], list[Any]] = {}

    def seconds(self, sample: int) -> float | None:
        return sample / self.samplerate if self.samplerate else None

    def draw(self, start: int, end: int, name: str, forms: list[str]) -> None:
        self.put(start, end, self.out_ann, _annotation(name, forms))

    def draw_fields(self, value: int | None, bits: Bits | None) -> None:
        """Over their own bits, for the byte that is about to be applied.

        An output's whole-byte number gets none: the register row says the same over the same
        bits, and a second annotation for most bytes on the bus would cost too much time.
        """
        register = self._map.get(self.tap.cursor)
        if register is None or value is None or not bits or len(bits) != 8:
            return
        if register.output and register.layout.is_number:
            return
        for part in register.layout.fields:
            first, last = bits[part.shift + part.bits - 1], bits[part.shift]
            start, end = min(first[1], last[1]), max(first[2], last[2])
            self._draw_cached(
                start, end, "field", texts.field, register, part.name, value & part.mask
            )

    def draw_address(self, start: int, end: int, reading: bool, acknowledged: bool) -> None:
        device = self.tap.device
        if device is not None:
            self._draw_cached(start, end, "address", texts.address, device, reading, acknowledged)

    def _draw_cached(self, start: int, end: int, *key: Any) -> None:
        """`key` is the class's name, then a function of texts and its arguments."""
        annotation = self._cache.get(key)
        if annotation is None:
            annotation = _annotation(key[0], key[1](*key[2:]))
            if len(self._cache) < MOST_REMEMBERED:
                self._cache[key] = annotation
        self.put(start, end, self.out_ann, annotation)

    def stage(self, start: int, end: int, value: int) -> None:
        """Take a byte of a frame, while `self.run` has a place for it. Most bytes come this way."""
        drawn = self.run.pop()
        self.put(start, end, self.out_ann, drawn[value] or self._word_once(drawn, value))
        self._hold(value)
        self.reached = end
        if not self.run:
            self._release()

    def _word_once(self, drawn: list[Any], value: int) -> Any:
        device, address = self.tap.device, (self.tap.cursor or 0) + len(self.tap.held)
        assert device is not None
        drawn[value] = _annotation("staged", texts.register(device, address, value, "staged"))
        return drawn[value]

    def _open_run(self) -> None:
        """If the next registers are plain numbers that are only staged, let `stage` take them."""
        tap = self.tap
        if tap.cursor is not None and tap.device and len(tap.clean) == 256:
            if tap.cursor not in self._runs:
                span = range(tap.cursor, tap.cursor + tap.room)
                numbers = all(self._map[address].layout.is_number for address in span)
                self._runs[tap.cursor] = [
                    self._drawn[address] for address in reversed(span) if numbers
                ]
            self.run = self._runs[tap.cursor][:]
            self._run_from = self.reached

    def _release(self) -> None:
        self.run = []
        if self.tap.held:
            for event in self.tap.release():
                self._staged_from.setdefault(event.device, self.began)
                self.put(self._run_from, self.reached, self.out_python, [event.kind, event])

    def take_byte(
        self, start: int, end: int, value: int, acknowledged: bool, miso: int | None = None
    ) -> None:
        tap = self.tap
        if self.run:
            self._release()
        self.reached = end
        device, was_data = tap.device, tap.cursor is not None
        events = tap.byte(value, acknowledged, miso)
        if device is not None and not was_data and tap.cursor is not None:
            self._draw_cached(
                start, end, "pointer", texts.pointer, device.chip, tap.cursor, tap.board.reading
            )
        self.show(start, end, events)
        if tap.room:
            self._open_run()

    def show(self, start: int, end: int, events: list[Event]) -> None:
        for event in events:
            self.put(start, end, self.out_python, [event.kind, event])
            if isinstance(event, (Write, Read)):
                name = event.kind
                if isinstance(event, Write) and event.is_staged(event.address):
                    name = "staged"
                    self._staged_from.setdefault(event.device, self.began)
                remark = "" if name == "write" else name
                self._draw_cached(
                    start,
                    end,
                    name,
                    texts.register,
                    event.device,
                    event.key,
                    event.values[0],
                    remark,
                )
            elif isinstance(event, Change):
                self._draw_change(start, end, event)
            elif isinstance(event, Finding):
                self.draw(start, end, event.severity, texts.finding(event))
        if self.tap.advice:
            self.draw(start, end, "advice", texts.advice(" ".join(self.tap.advice)))
            del self.tap.advice[:]

    def _draw_change(self, start: int, end: int, event: Change) -> None:
        """A commit is too short to read, so its currents lie over the frame that it makes live."""
        text = wording.describe(event)
        alone = len(self.tap.transaction) > 1 and self.tap.transaction[1] is event
        self.draw(self.began if alone else start, end, event.kind, texts.change(event, text))
        since = start
        if event.kind != "change":
            since = self._staged_from.pop(event.device, start)
        currents = text.partition(": ")[2]
        if currents:
            self.draw(
                min(start, max(since, self._currents_to)), end, "current", texts.currents(currents)
            )
            self._currents_to = end

    def close(self, end: int, whole: bool = True) -> None:
        tap = self.tap
        if tap.is_open:
            if self.run:
                self._release()
            events = tap.end(whole)
            if tap.device is not None and (tap.transaction or self.inputs[0] == "i2c"):
                self.draw(
                    self.began, end, "transaction", texts.summary(tap.device, tap.transaction)
                )
            self.show(self.began, end, events)

    def end(self) -> None:
        """DSView calls this when the capture is over."""
        self.close(self.reached, whole=False)
        self.show(self.began, self.reached, self.tap.finish())
