"""Draws a StreamDecoder's events as sigrok annotations."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ledscope.core.chip import EVERY_VALUE, Chip
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Read, Write
from ledscope.core.placement import span_of
from ledscope.core.transfer import READ, SPI, Transfer
from ledscope.hosts import texts
from ledscope.hosts.dispatch import AnnotationSink
from ledscope.hosts.stream import StreamDecoder
from ledscope.words import wording
from ledscope.words.accesses import DECIMAL

from .annotations import CLASS, annotation
from .picture_row import PictureRow

if TYPE_CHECKING:
    from ledscope.core.events import Event

    Bits = list[list[int]]  # value, start and end of each, from the lowest
    Number = tuple[int, str, str, str]  # its class, the leads of its texts, and the long one's tail

MAX_CACHED_TEXTS = 1 << 16


class SigrokSink(AnnotationSink):
    """The position of a beginning is its sample, and the span of its address or first word. That
    of a byte is its span, and its bits on each line. That of an end is its sample.

    Most bytes are the plain numbers of outputs. For speed these are drawn from prepared texts as
    they come, and are given to the stream in a batch.
    """

    def __init__(self, stream: StreamDecoder, decoder: Any) -> None:
        self.stream, self._decoder = stream, decoder
        self._put, self._ann, self._python = decoder.put, decoder.out_ann, decoder.out_python
        self.began = self.reached = 0  # the open transfer's first and latest sample
        self.pictures = PictureRow(stream, lambda a, b, data: self._put(a, b, self._ann, data))
        self.numbers: list[Number] = []  # the registers that `number` can take next, last first
        self._batch = bytearray()
        self._batch_from = 0
        self._staged_from: dict[Device, int] = {}  # where the values of its next commit began
        self._currents_to = self._findings_to = 0  # how far each of these rows is drawn
        self._cache: dict[tuple[Any, ...], list[Any]] = {}

    def begin(self, head: Transfer, position: tuple[int, int, int]) -> None:
        self.began, start, self.reached = position
        events, device = self.stream.begin(head), self.stream.device
        if device is not None and head.kind != SPI:
            key = (device.short, head.kind == READ, not head.refused)
            self._draw_cached(start, self.reached, "address", texts.address, device, *key)
        self.show(start, self.reached, events)

    def byte(self, value: int, acknowledged: bool, miso: int | None, position: Any) -> None:
        stream, (start, end, bits, miso_bits) = self.stream, position
        if self.numbers:
            if acknowledged:
                self.number(start, end, value)
                return
            self._apply_batch()
        self.reached = end
        device, key = stream.device, stream.board.next_key()
        if device is not None and key is not None:
            is_reply = device.decoder.reading and device.chip.bus == "spi"
            shown = (miso, miso_bits) if is_reply else (value, bits)
            self._draw_fields(device.chip, key, shown[0], shown[1])
        events, next_key = stream.byte(value, acknowledged, miso), stream.board.next_key()
        if device is not None and key is None and next_key is not None:
            reading = device.decoder.reading
            self._draw_cached(start, end, "pointer", texts.pointer, device.chip, next_key, reading)
        if events:
            self.show(start, end, events)
        if device is not None and next_key is not None:
            numbers = _numbers_from(device.chip, next_key)
            if numbers and _can_batch(device, next_key):
                self.numbers[:], self._batch_from = numbers, end

    def number(self, start: int, end: int, value: int) -> None:
        """Take an acknowledged byte while `numbers` is not empty."""
        kind, long, brief, tail = self.numbers.pop()
        digits = DECIMAL[value]
        self._put(start, end, self._ann, [kind, [long + digits + tail, brief + digits, digits]])
        self._batch.append(value)
        self.reached = end
        if not self.numbers:
            self._apply_batch()

    def _apply_batch(self) -> None:
        values = bytes(self._batch)
        del self.numbers[:], self._batch[:]
        for event in self.stream.extend(values) if values else ():
            if isinstance(event, Write):  # its bytes have been drawn
                if event.is_staged(event.address):
                    self._staged_from.setdefault(event.device, self.began)
                self._put(self._batch_from, self.reached, self._python, [event.kind, event])
            else:
                self.show(self._batch_from, self.reached, [event])

    def end(self, whole: bool, position: int) -> None:
        stream = self.stream
        if self.numbers:
            self._apply_batch()
        events, device = stream.end(whole), stream.device
        if device is not None and (stream.events or device.chip.bus == "i2c"):
            self._draw(self.began, position, "transaction", texts.summary(device, stream.events))
        self.show(self.began, position, events)
        self.pictures.notice(stream.transfer)
        if device is not None:
            self.pictures.update(device, self.began, position)

    def show_at_end(self, events: list[Event], position: int) -> None:
        began = self.began if self.began < position else max(0, position - 1)
        self.show(began, position, events)
        for device in sorted({event.device for event in events}, key=lambda each: each.label):
            self.pictures.update(device, began, position)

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
        if self.stream.advice:
            self._draw(start, end, "advice", texts.advice(" ".join(self.stream.advice)))
            self._findings_to = max(end, self._findings_to)
            del self.stream.advice[:]

    def _draw(self, start: int, end: int, name: str, forms: list[str]) -> None:
        self._put(start, end, self._ann, annotation(name, forms))

    def _draw_cached(self, start: int, end: int, *key: Any) -> None:
        """`key` is the class's name, then a function of texts and its arguments."""
        drawn = self._cache.get(key)
        if drawn is None:
            drawn = annotation(key[0], key[1](*key[2:]))
            if len(self._cache) < MAX_CACHED_TEXTS:
                self._cache[key] = drawn
        self._put(start, end, self._ann, drawn)

    def _draw_fields(self, chip: Chip, key: int, value: int | None, bits: Bits | None) -> None:
        """Draw a register's fields, each over its own bits.

        An output's whole-byte number gets none: the register row says the same over the same
        bits, and a second annotation for most bytes would cost too much time.
        """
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
        """A finding that took several transfers to establish reaches back to where it began."""
        since = start if event.time is None else round(event.time * self._decoder.samplerate)
        if since < self.began:
            start = min(start, max(since, self._findings_to))
        self._draw(start, end, event.severity, texts.finding(event))
        self._findings_to = max(end, self._findings_to)

    def _draw_change(self, start: int, end: int, event: Change) -> None:
        """A commit is too short to read, so its currents lie over the frame that it makes live."""
        text = wording.describe(event)
        alone = len(self.stream.events) > 1 and self.stream.events[1] is event
        self._draw(self.began if alone else start, end, event.kind, texts.change(event, text))
        since = start
        if event.kind != "change":
            since = self._staged_from.pop(event.device, start)
        currents = text.partition(": ")[2]
        if currents:
            since = min(start, max(since, self._currents_to))
            self._draw(since, end, "current", texts.currents(currents))
            self._currents_to = end


def _can_batch(device: Device, key: int) -> bool:
    """Whether the bytes from this key on can be applied later with no finding being misplaced.

    Not while each may tell the page, nor just after data that fell between two blocks.
    """
    decoder = device.decoder
    if decoder.reading or device.paging.is_inferred:
        return False
    return key == decoder.start_key or device.chip.block_around(key - 1) is not None


@lru_cache(maxsize=4096)
def _numbers_from(chip: Chip, key: int) -> list[Number]:
    """The registers from a key on that are outputs' plain numbers in one block, last first.

    Only staged values and PWM count, since any other byte gets a Change of its own.
    """
    register = chip.writable.get(key)
    if register is None or not register.output or register.block.live_when:
        return []
    block, is_staged = register.block, key in chip.staged
    if not (is_staged or (block.is_numbers and key in chip.pwm_keys)):
        return []
    layouts = {each.layout for each in block.registers}
    if not all(each.is_number and each.legal_values == EVERY_VALUE for each in layouts):
        return []
    name, tail = ("staged", " (staged)") if is_staged else ("write", "")
    end = key + span_of(chip, key, block.last + 1 - key).slices[0][2].stop
    leads = [texts.number_leads(chip.registers[each]) for each in reversed(range(key, end))]
    return [(CLASS[name], long, brief, tail) for long, brief in leads]
