"""Joins a driver's many writes for reading: a page select is one line, as is a frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ledscope.core.chip import Block
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Remark, Write
from ledscope.core.frames import MIN_BLOCK_BYTES
from ledscope.words import accesses, naming, wording

if TYPE_CHECKING:
    from ledscope.core.events import Event

EFFECTS = ("change", "finding")
MAX_HELD_PAGING_LINES = 8  # or a driver that only selects pages would never be shown


class Line(NamedTuple):
    """An event to show, with the caller's marks for the first and last transfer behind it."""

    event: Event
    first: Any
    last: Any
    is_paging: bool = False  # it only unlocks or selects a page, or sets the register pointer


class _WriteGroup:
    """Writes to one device within one frame, and on a matrix to one block, shown as one line."""

    def __init__(self, write: Write, block: Block, mark: Any) -> None:
        self.device, self.block, self.frame_count = write.device, block, write.device.frames.count
        self.first, self.marks = write, [mark, mark]
        self.writes = self.updates = 0
        self._keys = range(0)  # of the block of the last write, on a matrix
        self.values: dict[int, int] = {}
        self.change: Change | None = None
        self.findings: list[Line] = []

    def is_for(self, device: Device, block: Block) -> bool:
        same = (block.name, block.frame) == (self.block.name, self.block.frame)
        return (same or not device.chip.matrix) and device is self.device

    def goes_on_with(self, event: Event) -> bool:
        """Whether an event is a matrix's write to the same block as the last, in the same frame."""
        return (
            type(event) is Write
            and event.device is self.device
            and event.key in self._keys
            and self.device.frames.count == self.frame_count
        )

    def add(self, events: Sequence[Event], mark: Any, is_update: bool = False) -> None:
        """Take the events of one more transfer."""
        self.writes += not is_update
        self.updates += is_update
        self.marks[1] = mark
        for event in () if is_update else events:
            if type(event) is Write:
                self.values.update(enumerate(event.values, event.key))
        if len(events) > 1:
            self.add_effects(events)

    def move_to(self, block: Block) -> None:
        self._keys = range(block.first, block.last + 1)

    def add_effects(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Change):
                self._add_change(event)
            elif isinstance(event, Finding):
                self.findings.append(Line(event, self.marks[1], self.marks[1]))

    def _add_change(self, change: Change) -> None:
        self.change = change._replace(before=(self.change or change).before)

    def extend(self, later: _WriteGroup) -> None:
        self.writes, self.updates = self.writes + later.writes, self.updates + later.updates
        self.marks[1] = later.marks[1]
        self.values.update(later.values)
        self.findings += later.findings
        if later.change:
            self._add_change(later.change)

    def lines(self) -> list[Line]:
        """A line for all the writes, one for their net change, and one for each finding."""
        first, last = self.marks
        written: Event = self.first
        if self.writes > 1 or len(self.values) > len(self.first.values):
            text = accesses.keyed_values(
                self.device, sorted(self.values.items()), wording.MAX_LISTED_OUTPUTS
            )
            facts = [naming.counted(self.writes, "write"), accesses.staging(self.first)]
            if self.updates > 1:
                facts[1] = f"{self.updates} updates"
            text += f" ({', '.join(filter(None, facts))})"
            written = Remark("write", self.first.time, self.device, text)
        changes = [Line(self.change, last, last)] if self.change else []
        return [Line(written, first, last)] + changes + self.findings


class WriteCoalescer:
    """Turns each transfer's events into lines, holding back those that may yet be joined.

    Page selects between the writes of one frame are dropped. With `joins_direct_drive`, the single
    writes to a chip that is no matrix are joined too, even if each has an update of its own.
    """

    def __init__(self, joins_direct_drive: bool = False) -> None:
        self._joins_direct_drive = joins_direct_drive
        self._updated: _WriteGroup | None = None  # LEDs that were each written and then updated
        self._group: _WriteGroup | None = None
        self._paging: list[Line] = []  # page selects and the like since the group's last write

    @property
    def is_holding(self) -> bool:
        return bool(self._updated or self._group or self._paging)

    @property
    def is_drawing(self) -> bool:
        """Whether the last lines held are a frame's writes, rather than paging."""
        return self._group is not None and not self._paging

    def feed(self, events: Sequence[Event], mark: Any) -> list[Line]:
        """Take one transfer's events, and return the lines that are now complete.

        `mark` is whatever the caller locates the transfer by. It comes back in the lines.
        """
        group = self._group
        if group and len(events) == 1 and group.goes_on_with(events[0]):  # as most writes do
            group.add(events, mark)
            self._paging = []
            return []
        if events and events[0].kind in EFFECTS:
            events = self.take_settled(events)
        if not events:
            return []
        head = events[0]
        if head.kind in EFFECTS and len(events) > 1:  # it is of earlier traffic than the others
            return self.flush() + [Line(head, mark, mark)] + self.feed(events[1:], mark)
        if head.device.chip.matrix:
            block = _block_of(head)
            if isinstance(head, Write) and block and block.is_picture:
                done = [] if self.joins(events) else self.flush()
                self._group = self._group or _WriteGroup(head, block, mark)
                self._group.move_to(block)
                self._group.add(events, mark)
                self._paging = []
                return done
            is_paging = block.role in ("lock", "select") if block else head.kind == "pointer"
            if is_paging and len(events) == 1:
                done = self.flush() if len(self._paging) > MAX_HELD_PAGING_LINES else []
                self._add_paging(head, block, mark)
                return done
        elif self._joins_direct_drive and isinstance(head, Write):
            joined = self._join_direct_drive(head, events, mark)
            if joined is not None:
                return joined
        return self.flush() + [Line(event, mark, mark) for event in wording.condense(events)]

    def take_settled(self, events: Sequence[Event]) -> Sequence[Event]:
        """The Change of several pixels may come late, before the next transfer's own events.

        It joins their writes, with any findings, and the other events are returned.
        """
        group, count = self._group, 0
        if group is None or not events or events[0].kind != "change":
            return events
        while count < len(events) and events[count].kind in EFFECTS:
            count += 1
        group.add_effects(events[:count])
        return events[count:]

    def _join_direct_drive(
        self, head: Write, events: Sequence[Event], mark: Any
    ) -> list[Line] | None:
        """The lines that a short write or an update completes. None for any other transfer."""
        block, group, updated = _block_of(head), self._group, self._updated
        if block is None or len(head.values) >= MIN_BLOCK_BYTES:
            return None
        if any(isinstance(event, Write) for event in events[1:]):
            return None
        if block.is_picture:
            frame = head.device.frames.open
            is_next_led = group is None and updated and updated.device is head.device
            goes_on = is_next_led and frame and not frame.follows_a_pause
            done = [] if goes_on or self.joins(events) else self.flush()
            self._group = self._group or _WriteGroup(head, block, mark)
            self._group.add(events, mark)
            return done
        if group and group.device is head.device and any(e.kind == "commit" for e in events):
            group.add(events, mark, is_update=True)
            return self._close_updated(group)
        return None

    def _close_updated(self, group: _WriteGroup) -> list[Line]:
        """The open group has had its update. If it was of one LED, the next may join it."""
        earlier, self._group, self._updated = self._updated, None, None
        is_one_led = len(group.values) < MIN_BLOCK_BYTES
        if earlier and is_one_led and set(earlier.values).isdisjoint(group.values):
            earlier.extend(group)
            self._updated = earlier
            return []
        self._updated = group if is_one_led else None
        return (earlier.lines() if earlier else []) + ([] if is_one_led else group.lines())

    def joins(self, events: Sequence[Event]) -> bool:
        """Whether the transfer that has just been applied belongs to the open group."""
        group, head = self._group, events[0]
        block = _block_of(head)
        if group is None or block is None or not group.is_for(head.device, block):
            return False
        return group.frame_count == head.device.frames.count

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

    def may_be_ended_by_burst(self, device: Device, time: float | None) -> bool:
        """False if the burst that is just starting on a device cannot end the open group."""
        group, key = self._group, device.decoder.start_key or 0
        block = device.chip.block_around(key)
        if group is None or (block is not None and block.role in ("lock", "select")):
            return False
        is_other = block is None or not group.is_for(device, block)
        return is_other or device.frames.may_begin_frame(key, time)

    def flush(self, keep_paging: bool = False) -> list[Line]:
        """Close the open group and return its lines, then the paging held unless that is kept."""
        groups, self._updated, self._group = (self._updated, self._group), None, None
        lines = [line for group in groups if group for line in group.lines()]
        if not keep_paging:
            lines, self._paging = lines + self._paging, []
        return lines


def _block_of(event: Event) -> Block | None:
    """The block in which a write starts, or else ends. None for any other event."""
    if not isinstance(event, Write):
        return None
    chip = event.device.chip
    return chip.block_around(event.key) or chip.block_around(event.key + len(event.values) - 1)
