"""Draws a Tap's events as sigrok annotations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Read, Write
from ledscope.core.transfer import FRAME, READ, Transfer
from ledscope.hosts import texts
from ledscope.hosts.sorter import Pen
from ledscope.hosts.tap import Tap
from ledscope.words import wording

from .annotations import CLASS, annotation
from .picture_row import PictureRow

if TYPE_CHECKING:
    from ledscope.core.events import Event

    Bits = list[list[int]]  # value, start and end of each, from the lowest
    Number = tuple[int, str, str, str]  # its class, the leads of its texts, and the long one's tail

MOST_REMEMBERED = 1 << 16
DIGITS = [str(value) for value in range(256)]


class SigrokPen(Pen):
    """The marks: of a beginning, its sample and the span of its address or first word; of a byte,
    its span and its bits on each line; of an end, its sample."""

    def __init__(self, tap: Tap, decoder: Any) -> None:
        self.tap = tap
        self._put, self._ann, self._python = decoder.put, decoder.out_ann, decoder.out_python
        self.began = self.reached = 0  # the open transaction's first and latest sample
        self.pictures = PictureRow(tap.board, lambda a, b, data: self._put(a, b, self._ann, data))
        self.run: list[Number] = []  # the registers that `number` can take next, last first
        self._run_from = 0
        self._runs: dict[tuple[Chip, int], list[Number]] = {}
        self._hold = tap.held.append
        self._staged_from: dict[Device, int] = {}
        self._currents_to = self._findings_to = 0
        self._decoder = decoder
        self._cache: dict[tuple[Any, ...], list[Any]] = {}

    def begin(self, head: Transfer, mark: tuple[int, int, int]) -> None:
        self.began, start, self.reached = mark
        events, device = self.tap.begin(head), self.tap.device
        if device is not None and head.kind != FRAME:
            key = (device.short, head.kind == READ, not head.refused)
            self._draw_cached(start, self.reached, "address", texts.address, device, *key)
        self.show(start, self.reached, events)

    def byte(self, value: int, acknowledged: bool, miso: int | None, mark: Any) -> None:
        tap, (start, end, bits, miso_bits) = self.tap, mark
        if self.run:
            if acknowledged:
                self.number(start, end, value)
                return
            self._release()
        self.reached = end
        device, cursor = tap.device, tap.cursor
        if device is not None and cursor is not None:
            replies = tap.board.reading and device.chip.bus == "spi"
            shown = (miso, miso_bits) if replies else (value, bits)
            self._draw_fields(device.chip, cursor, shown[0], shown[1])
        events = tap.byte(value, acknowledged, miso)
        if device is not None and cursor is None and tap.cursor is not None:
            self._draw_cached(
                start, end, "pointer", texts.pointer, device.chip, tap.cursor, tap.board.reading
            )
        if events:
            self.show(start, end, events)
        if tap.room:
            self._open_run()

    def number(self, start: int, end: int, value: int) -> None:
        """Take a byte of a frame, while `run` has a place for it. Most bytes come this way."""
        kind, long, brief, tail = self.run.pop()
        digits = DIGITS[value]
        self._put(start, end, self._ann, [kind, [long + digits + tail, brief + digits, digits]])
        self._hold(value)
        self.reached = end
        if not self.run:
            self._release()

    def _open_run(self) -> None:
        """If the next registers are the plain numbers of outputs, let `number` take them."""
        tap = self.tap
        if tap.cursor is not None and tap.device and len(tap.clean) == 256:
            key = (tap.device.chip, tap.cursor)
            if key not in self._runs:
                self._runs[key] = _numbers(key[0], range(tap.cursor, tap.cursor + tap.room))
            self.run[:], self._run_from = self._runs[key], self.reached

    def _release(self) -> None:
        del self.run[:]
        if self.tap.held:
            for event in self.tap.release():
                if isinstance(event, Write):
                    if event.is_staged(event.address):
                        self._staged_from.setdefault(event.device, self.began)
                    self._put(self._run_from, self.reached, self._python, [event.kind, event])
                else:
                    self.show(self._run_from, self.reached, [event])

    def end(self, whole: bool, mark: int) -> None:
        tap = self.tap
        if self.run:
            self._release()
        events, device = tap.end(whole), tap.device
        if device is not None and (tap.transaction or device.chip.bus == "i2c"):
            self._draw(self.began, mark, "transaction", texts.summary(device, tap.transaction))
        self.show(self.began, mark, events)
        if device is not None:
            self.pictures.look(device, self.began, mark)

    def aside(self, events: list[Event], mark: int) -> None:
        began = self.began if self.began < mark else max(0, mark - 1)
        self.show(began, mark, events)
        for device in sorted({event.device for event in events}, key=lambda each: each.label):
            self.pictures.look(device, began, mark)

    def show(self, start: int, end: int, events: list[Event]) -> None:
        for event in events:
            self._put(start, end, self._python, [event.kind, event])
            if isinstance(event, (Write, Read)):
                name = event.kind
                if isinstance(event, Write) and event.is_staged(event.address):
                    name = "staged"
                    self._staged_from.setdefault(event.device, self.began)
                key = (event.key, event.values[0], "" if name == "write" else name)
                self._draw_cached(start, end, name, texts.register, event.device, *key)
            elif isinstance(event, Change):
                self._draw_change(start, end, event)
            elif isinstance(event, Finding):
                self._draw_finding(start, end, event)
        if self.tap.advice:
            self._draw(start, end, "advice", texts.advice(" ".join(self.tap.advice)))
            self._findings_to = max(end, self._findings_to)
            del self.tap.advice[:]

    def _draw(self, start: int, end: int, name: str, forms: list[str]) -> None:
        self._put(start, end, self._ann, annotation(name, forms))

    def _draw_cached(self, start: int, end: int, *key: Any) -> None:
        """`key` is the class's name, then a function of texts and its arguments."""
        drawn = self._cache.get(key)
        if drawn is None:
            drawn = annotation(key[0], key[1](*key[2:]))
            if len(self._cache) < MOST_REMEMBERED:
                self._cache[key] = drawn
        self._put(start, end, self._ann, drawn)

    def _draw_fields(self, chip: Chip, key: int, value: int | None, bits: Bits | None) -> None:
        """Over their own bits. An output's whole-byte number gets none: the register row says the
        same over the same bits, and a second annotation for most bytes would cost too much time."""
        register = chip.registers.get(key)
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

    def _draw_finding(self, start: int, end: int, event: Finding) -> None:
        """One that took a while to be sure of reaches back to where it began."""
        since = start if event.time is None else round(event.time * self._decoder.samplerate)
        if since < self.began:
            start = min(start, max(since, self._findings_to))
        self._draw(start, end, event.severity, texts.finding(event))
        self._findings_to = max(end, self._findings_to)

    def _draw_change(self, start: int, end: int, event: Change) -> None:
        """A commit is too short to read, so its currents lie over the frame that it makes live."""
        text = wording.describe(event)
        alone = len(self.tap.transaction) > 1 and self.tap.transaction[1] is event
        self._draw(self.began if alone else start, end, event.kind, texts.change(event, text))
        since = start
        if event.kind != "change":
            since = self._staged_from.pop(event.device, start)
        currents = text.partition(": ")[2]
        if currents:
            since = min(start, max(since, self._currents_to))
            self._draw(since, end, "current", texts.currents(currents))
            self._currents_to = end


def _numbers(chip: Chip, keys: range) -> list[Number]:
    registers = [chip.registers[key] for key in reversed(keys)]
    if not all(register.output and register.layout.is_number for register in registers):
        return []
    name, tail = ("staged", " (staged)") if keys[0] in chip.staged else ("write", "")
    return [(CLASS[name], long, brief, tail) for long, brief in map(texts.number_leads, registers)]
