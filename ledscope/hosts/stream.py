"""One plugin instance's board and rules, fed a byte at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ledscope.core.board import Board, ChipInstance
from ledscope.core.device import Device
from ledscope.core.events import Finding
from ledscope.core.transfer import READ, UNFINISHED, Transfer, TransferBuilder
from ledscope.hosts.endings import EndingGuesser
from ledscope.hosts.settings import Settings
from ledscope.rules.rule import CaptureEnd
from ledscope.rules.runner import RuleRunner

if TYPE_CHECKING:
    from ledscope.core.events import Event
    from ledscope.core.transfer import Item

BYTES = [bytes([value]) for value in range(256)]
# Transfers that reach no chip, after which it stops looking for a chip that they were meant for
MAX_UNCLAIMED_CHECKED = 256


class StreamDecoder:
    """For each transfer call `begin`, then `byte` or `extend`, then `end`.

    Each call returns the events that it caused. `given` are the plugin's settings, as text.
    """

    def __init__(self, bus: str, given: dict[str, str]) -> None:
        self.advice: list[str] = []  # for the host to show and clear
        self._advised: set[str] = set()
        self.settings = settings = Settings(bus, given, self.advise)
        named = [] if settings.is_auto else settings.chips
        instances = [ChipInstance(chip, settings.target) for chip in named]
        self.board = Board(instances, settings.device_options, settings.powered_on)
        self.is_open = False
        self.device: Device | None = None  # that the open or last transfer is for
        self.events: list[Event] = []  # of the open or last transfer
        self.transfer = Transfer("", 0, b"")  # the last that ended
        self.fired: set[tuple[int, str]] = set()  # the target and rule of each finding so far
        # Says whether a finding in this much of a transfer may come of naming the wrong part.
        self.is_disputed: Callable[[Transfer], bool] | None = None
        self._runner = RuleRunner(self.board)
        self._builder = TransferBuilder(self.transfer)
        self._endings: dict[Device, EndingGuesser] = {}
        self._unclaimed_checked = 0
        self._first_time: float | None = None

    def advise(self, text: str | None) -> None:
        """Queue advice for the user, unless it was given before."""
        if text and text not in self._advised:
            self._advised.add(text)
            self.advice.append(text)

    def seems_whole(self, device: Device, or_loose_pixels: bool = False) -> bool:
        """Whether a device's frame is likely complete. Call it after each transfer that draws."""
        if device not in self._endings:
            self._endings[device] = EndingGuesser(device)
        return self._endings[device].seems_whole(or_loose_pixels)

    def begin(self, head: Transfer) -> list[Event]:
        """`head` is the transfer as far as its address or chip select."""
        if self.is_open:
            self.board.end(self._builder.build())
        self.board.begin(head)
        self.is_open, self.device = True, self.board.current
        self._builder, self.events = TransferBuilder(head), []
        if self._first_time is None:
            self._first_time = head.time
        return self._record(self._runner.take())

    def byte(self, value: int, acknowledged: bool, miso: int | None) -> list[Event]:
        self._builder.add(value, acknowledged, miso)
        if self._builder.kind == READ:
            self.board.receive(BYTES[value])
        elif acknowledged:
            self.board.send(BYTES[value], None if miso is None else BYTES[miso])
        else:
            self.board.nack_byte(value)
        return self._record(self._runner.take())

    def extend(self, values: bytes) -> list[Event]:
        """Several acknowledged bytes of a write at once, which is faster."""
        self._builder.extend(values)
        self.board.send(values)
        return self._record(self._runner.take())

    def end(self, whole: bool) -> list[Event]:
        self.transfer, self.is_open = self._builder.build("" if whole else UNFINISHED), False
        self.board.end(self.transfer)
        events = self._runner.take()
        for device in [self.device] if self.device else self._unreached_devices():
            events += self._runner.early_findings(device)
        return self._record(events)

    def feed(self, item: Item) -> list[Event]:
        """A whole item, for traffic that the host does not draw byte by byte."""
        events = self._runner.feed(item)
        if isinstance(item, Transfer):
            device = self.board.device_at(item.bus, item.target, item.channel)
            if device is not None:
                events += self._runner.early_findings(device)
        return events

    def finish(self, end: float | None) -> list[Event]:
        """The closing findings, for a host that says when the capture is over."""
        self.board.finish()
        ending = CaptureEnd(self._first_time, end, cut=bool(self.transfer.partial))
        return self._runner.finish(ending)

    def _unreached_devices(self) -> list[Device]:
        """The named chips that a transfer which reached none may have been meant for."""
        if self.settings.is_auto or self._unclaimed_checked >= MAX_UNCLAIMED_CHECKED:
            return []
        if not self.board.addresses.scanning:
            self._unclaimed_checked += 1
        self.board.update_absent()
        return [each for each in self.board.devices + self.board.absent if not each.active]

    def _record(self, events: list[Event]) -> list[Event]:
        if events:
            if Finding in map(type, events):
                events = self._without_disputed(events)
            self.events += events
        return events

    def _without_disputed(self, events: list[Event]) -> list[Event]:
        """Drop new findings if the open transfer suggests that the part was named wrongly."""
        fired = {(each.device.target, each.rule) for each in events if isinstance(each, Finding)}
        if self.is_disputed and fired - self.fired and self.is_disputed(self._builder.build()):
            return [each for each in events if not isinstance(each, Finding)]
        self.fired |= fired
        return events
