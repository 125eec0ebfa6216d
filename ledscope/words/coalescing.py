"""Folds a matrix driver's traffic for reading: a page select is one line, and so is a frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ledscope.core.chip import Block
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Remark, Write
from ledscope.words import naming, wording

if TYPE_CHECKING:
    from ledscope.core.events import Event

PAUSE = 0.02  # seconds; a later write is not part of the same drawing


class Line(NamedTuple):
    """An event to show, and the caller's own mark of where it began and ended."""

    event: Event
    first: Any
    last: Any
    is_paging: bool = False


class _Drawing:
    """Writes to one block of one device, within one pass."""

    def __init__(self, write: Write, block: Block, mark: Any) -> None:
        self.device, self.block, self.number = write.device, block, write.device.frames.count
        self.first, self.time, self.marks = write, write.time, [mark, mark]
        self.writes = 0
        self.values: dict[int, int] = {}
        self.change: Change | None = None
        self.findings: list[Line] = []

    def takes(self, device: Device, time: float | None, block: Block) -> bool:
        soon = time is None or self.time is None or 0 <= time - self.time < PAUSE
        same = (block.name, block.frame) == (self.block.name, self.block.frame)
        return soon and same and device is self.device and self.device.frames.count == self.number

    def add(self, events: Sequence[Event], mark: Any) -> None:
        self.writes += 1
        self.marks[1] = mark
        for event in events:
            if isinstance(event, Write):
                self.time = event.time
                self.values.update(enumerate(event.values, event.key))
            elif isinstance(event, Change):
                self.change = (self.change or event)._replace(time=event.time, after=event.after)
            elif isinstance(event, Finding):
                self.findings.append(Line(event, mark, mark))

    def lines(self) -> list[Line]:
        first, last = self.marks
        written: Event = self.first
        if self.writes > 1 or len(self.values) > len(self.first.values):
            text = wording.drawing(self.device, self.values)
            text += f" ({naming.counted(self.writes, 'write')})"
            written = Remark("write", self.first.time, self.device, text)
        changes = [Line(self.change, last, last)] if self.change else []
        return [Line(written, first, last)] + changes + self.findings


class WriteCoalescer:
    """Give it each transfer's events; it returns the lines that are complete."""

    def __init__(self) -> None:
        self._drawing: _Drawing | None = None
        self._paging: list[Line] = []  # since the last write of the drawing
        self._ends: dict[tuple[Device, str], int] = {}  # the last key of each block's last drawing

    @property
    def is_holding(self) -> bool:
        return bool(self._drawing or self._paging)

    def feed(self, events: Sequence[Event], mark: Any) -> list[Line]:
        if not events:
            return []
        head = events[0]
        if not head.device.chip.matrix:
            return self.flush() + [Line(event, mark, mark) for event in wording.condense(events)]
        block = _block_of(head)
        if isinstance(head, Write) and block and block.is_picture:
            done = (
                []
                if self._drawing and self._drawing.takes(head.device, head.time, block)
                else self.flush()
            )
            self._drawing = self._drawing or _Drawing(head, block, mark)
            self._drawing.add(events, mark)
            self._paging = []
            return done
        is_paging = block.role in ("lock", "select") if block else head.kind == "pointer"
        if is_paging and len(events) == 1:
            done = self.flush() if len(self._paging) > 8 else []
            self._add_paging(head, block, mark)
            return done
        return self.flush() + [Line(event, mark, mark) for event in wording.condense(events)]

    def _add_paging(self, event: Event, block: Block | None, mark: Any) -> None:
        line = Line(event, mark, mark, True)
        earlier = self._paging[-1] if self._paging else None
        lock = _block_of(earlier.event) if earlier else None
        if earlier and lock and block and (lock.role, block.role) == ("lock", "select"):
            unlocks = isinstance(earlier.event, Write) and earlier.event.values[0] == lock.key
            if unlocks and earlier.event.device is event.device:
                text = f"{wording.describe(event)}, unlocked first"
                joined = Remark("write", earlier.event.time, event.device, text)
                line = Line(joined, self._paging.pop().first, mark, True)
        self._paging.append(line)

    @property
    def seems_whole(self) -> bool:
        """Whether the open drawing has reached the end of its registers, or of the one before."""
        drawing = self._drawing
        if drawing is None:
            return False
        own = drawing.block
        blocks = [b for b in own.chip.blocks if (b.name, b.frame) == (own.name, own.frame)]
        usual = self._ends.get((drawing.device, own.name))
        return blocks[-1].last in drawing.values or max(drawing.values) == usual

    def ends_at(self, device: Device, time: float | None) -> bool:
        """Whether the write that a device is just beginning is no part of the open drawing."""
        drawing, key = self._drawing, device.decoder.start_key or 0
        block = device.chip.block_around(key)
        if drawing is None or (block is not None and block.role in ("lock", "select")):
            return False
        return block is not None and (
            not drawing.takes(device, time, block) or device.frames.starts_frame(block, key)
        )

    def flush(self, keep_paging: bool = False) -> list[Line]:
        lines = self._drawing.lines() if self._drawing else []
        if self._drawing:
            self._ends[self._drawing.device, self._drawing.block.name] = max(self._drawing.values)
        self._drawing = None
        if not keep_paging:
            lines, self._paging = lines + self._paging, []
        return lines


def _block_of(event: Event) -> Block | None:
    if not isinstance(event, Write):
        return None
    chip = event.device.chip
    return chip.block_around(event.key) or chip.block_around(event.key + len(event.values) - 1)
