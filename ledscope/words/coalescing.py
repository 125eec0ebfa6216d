"""Joins a matrix driver's many writes for reading: a page select is one line, as is a frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ledscope.core.chip import Block
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Remark, Write
from ledscope.words import accesses, naming, wording

if TYPE_CHECKING:
    from ledscope.core.events import Event

MAX_PAUSE_S = 0.02  # writes further apart than this are seen apart, so each gets its own line
MAX_HELD_PAGING_LINES = 8  # or a driver that only selects pages would never be shown


class Line(NamedTuple):
    """An event to show, with the caller's marks for the first and last transfer behind it."""

    event: Event
    first: Any
    last: Any
    is_paging: bool = False  # it only unlocks or selects a page, or sets the register pointer


class _WriteGroup:
    """Writes to one block of one device within one frame, which are shown as one line."""

    def __init__(self, write: Write, block: Block, mark: Any) -> None:
        self.device, self.block, self.frame_count = write.device, block, write.device.frames.count
        self.first, self.time, self.marks = write, write.time, [mark, mark]
        self.writes = 0
        self.values: dict[int, int] = {}
        self.change: Change | None = None
        self.findings: list[Line] = []

    def accepts(self, device: Device, time: float | None, block: Block) -> bool:
        """Whether a write to this block at this time belongs to the group."""
        soon = time is None or self.time is None or 0 <= time - self.time < MAX_PAUSE_S
        same = (block.name, block.frame) == (self.block.name, self.block.frame)
        return (
            soon and same and device is self.device and self.device.frames.count == self.frame_count
        )

    def add(self, events: Sequence[Event], mark: Any) -> None:
        """Take the events of one more transfer."""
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
        """A line for all the writes, one for their net change, and one for each finding."""
        first, last = self.marks
        written: Event = self.first
        if self.writes > 1 or len(self.values) > len(self.first.values):
            text = accesses.keyed_values(
                self.device, sorted(self.values.items()), wording.MAX_LISTED_OUTPUTS
            )
            text += f" ({naming.counted(self.writes, 'write')})"
            written = Remark("write", self.first.time, self.device, text)
        changes = [Line(self.change, last, last)] if self.change else []
        return [Line(written, first, last)] + changes + self.findings


class WriteCoalescer:
    """Turns each transfer's events into lines, holding back those that may yet be joined.

    Page selects between the writes of one frame are dropped.
    """

    def __init__(self) -> None:
        self._group: _WriteGroup | None = None
        self._paging: list[Line] = []  # page selects and the like since the group's last write
        self._last_keys: dict[tuple[Device, str], int] = {}  # where each block's last group ended

    @property
    def is_holding(self) -> bool:
        return bool(self._group or self._paging)

    def feed(self, events: Sequence[Event], mark: Any) -> list[Line]:
        """Take one transfer's events, and return the lines that are now complete.

        `mark` is whatever the caller locates the transfer by. It comes back in the lines.
        """
        if not events:
            return []
        head = events[0]
        if head.device.chip.matrix:
            block = _block_of(head)
            if isinstance(head, Write) and block and block.is_picture:
                joins = self._group and self._group.accepts(head.device, head.time, block)
                done = [] if joins else self.flush()
                self._group = self._group or _WriteGroup(head, block, mark)
                self._group.add(events, mark)
                self._paging = []
                return done
            is_paging = block.role in ("lock", "select") if block else head.kind == "pointer"
            if is_paging and len(events) == 1:
                done = self.flush() if len(self._paging) > MAX_HELD_PAGING_LINES else []
                self._add_paging(head, block, mark)
                return done
        return self.flush() + [Line(event, mark, mark) for event in wording.condense(events)]

    def _add_paging(self, event: Event, block: Block | None, mark: Any) -> None:
        """Hold a line of paging. A page select takes in the unlock just before it."""
        line = Line(event, mark, mark, is_paging=True)
        earlier = self._paging[-1] if self._paging else None
        lock = _block_of(earlier.event) if earlier else None
        if earlier and lock and block and (lock.role, block.role) == ("lock", "select"):
            unlocks = isinstance(earlier.event, Write) and earlier.event.values[0] == lock.key
            if unlocks and earlier.event.device is event.device:
                text = f"{wording.describe(event)}, unlocked first"
                joined = Remark("write", earlier.event.time, event.device, text)
                line = Line(joined, self._paging.pop().first, mark, is_paging=True)
        self._paging.append(line)

    @property
    def seems_whole(self) -> bool:
        """Whether the open group has reached its last register, or where the last group ended."""
        group = self._group
        if group is None:
            return False
        own = group.block
        blocks = [b for b in own.chip.blocks if (b.name, b.frame) == (own.name, own.frame)]
        usual_end = self._last_keys.get((group.device, own.name))
        return blocks[-1].last in group.values or max(group.values) == usual_end

    def is_ended_by_burst(self, device: Device, time: float | None) -> bool:
        """Whether the burst that is just starting on a device ends the open group."""
        group, key = self._group, device.decoder.start_key or 0
        block = device.chip.block_around(key)
        if group is None or block is None or block.role in ("lock", "select"):
            return False
        return not group.accepts(device, time, block) or device.frames.starts_frame(block, key)

    def flush(self, keep_paging: bool = False) -> list[Line]:
        """Close the open group and return its lines, then the paging held unless that is kept."""
        lines = []
        group, self._group = self._group, None
        if group:
            lines = group.lines()
            self._last_keys[group.device, group.block.name] = max(group.values)
        if not keep_paging:
            lines, self._paging = lines + self._paging, []
        return lines


def _block_of(event: Event) -> Block | None:
    """The block in which a write starts, or else ends. None for any other event."""
    if not isinstance(event, Write):
        return None
    chip = event.device.chip
    return chip.block_around(event.key) or chip.block_around(event.key + len(event.values) - 1)
