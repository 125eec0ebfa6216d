"""One plugin instance's board and rules, fed a byte at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ledscope.core.board import Board, Fitting
from ledscope.core.device import Device
from ledscope.core.events import Finding
from ledscope.core.transfer import FRAME, READ, UNFINISHED, Transfer
from ledscope.hosts.settings import Settings
from ledscope.rules.monitor import Monitor
from ledscope.rules.rule import Ending

if TYPE_CHECKING:
    from ledscope.core.events import Event
    from ledscope.core.transfer import Item

BYTES = [bytes([value]) for value in range(256)]
MOST_LOOKS = 256  # at traffic that reaches no chip, for a chip that it was meant for


class Gathering:
    """A transfer whose bytes are still coming."""

    def __init__(self, head: Transfer) -> None:
        self.head, self.data = head, bytearray()
        self._miso: list[int | None] = []
        self._refused = list(head.refused)

    def add(self, value: int, acknowledged: bool, miso: int | None) -> None:
        self.data.append(value)
        if self.head.kind == FRAME:
            self._miso.append(miso)
        elif not acknowledged and self.head.kind != READ:
            self._refused.append(len(self.data))

    def transfer(self, whole: bool) -> Transfer:
        kind, target, _, time = self.head[:4]
        miso = None
        if self._miso and None not in self._miso:
            miso = bytes(each or 0 for each in self._miso).ljust(len(self.data), b"\0")
        refused, partial = tuple(self._refused), "" if whole else UNFINISHED
        return Transfer(
            kind,
            target,
            bytes(self.data),
            time,
            None,
            miso,
            refused,
            partial,
            channel=self.head.channel,
        )


def _has_spilled(device: Device) -> bool:
    """Whether the open write's last byte fell between two blocks."""
    last = device.key_of((device.pointer or 0) - 1)
    return last + 1 != device.origin and device.chip.block_around(last) is None


class Tap:
    def __init__(self, bus: str, given: dict[str, str]) -> None:
        self.advice: list[str] = []  # for the host to show and clear
        self._advised: set[str] = set()
        self.settings = settings = Settings(bus, given, self.advise)
        named = [] if settings.is_auto else settings.chips
        fittings = [Fitting(chip, settings.target) for chip in named]
        self.board = Board(fittings, settings.details, settings.powered_on)
        self._monitor = Monitor(self.board)
        self.transaction: list[Event] = []  # the events of the open or last transaction
        self.transfer = Transfer("", 0, b"")  # the last that ended
        self.device: Device | None = None
        self.is_open = False
        self.cursor: int | None = None  # the key that the next byte is a value of
        # The next `room` bytes, if they are in `clean`, are the plain values of outputs. For speed
        # a host may gather them in `held`, and `release` them before any other call.
        self.room, self.clean = 0, b""
        self.held = bytearray()
        # Whether a finding in this much of a transfer may come of having named the wrong part.
        self.is_disputed: Callable[[Transfer], bool] | None = None
        self.fired: set[tuple[int, str]] = set()  # each rule that has, with the target
        self._gathering = Gathering(self.transfer)
        self._looks = 0
        self._began: float | None = None

    def advise(self, text: str | None) -> None:
        if text and text not in self._advised:
            self._advised.add(text)
            self.advice.append(text)

    def begin(self, head: Transfer) -> list[Event]:
        """`head` is the transfer as far as its address or chip select."""
        self.board.begin(head.kind, head.target, head.time, not head.refused, head.channel)
        self.is_open, self.device = True, self.board.current
        self._gathering, self.transaction = Gathering(head), []
        if self._began is None:
            self._began = head.time
        return self._events()

    def release(self) -> list[Event]:
        """Apply the bytes in `held`."""
        self.board.send(bytes(self.held))
        self._gathering.data += self.held
        del self.held[:]
        return self._events()

    def byte(self, value: int, acknowledged: bool, miso: int | None) -> list[Event]:
        self._gathering.add(value, acknowledged, miso)
        if self._gathering.head.kind == READ:
            self.board.receive(BYTES[value])
        elif acknowledged:
            self.board.send(BYTES[value], None if miso is None else BYTES[miso])
        else:
            self.board.refuse(value)
        return self._events()

    def end(self, whole: bool) -> list[Event]:
        self.board.end(whole)
        self.transfer, self.is_open = self._gathering.transfer(whole), False
        if self.device is not None:
            self.board.passed(self.device, self.transfer)
        return self._events([self.device] if self.device else self._unreached())

    def _unreached(self) -> list[Device]:
        if self.settings.is_auto or self._looks >= MOST_LOOKS:
            return []
        self._looks += not self.board.addresses.scanning
        self.board.note_absent()
        return [each for each in self.board.devices + self.board.absent if not each.active]

    def _events(self, closing: list[Device] | None = None) -> list[Event]:
        board = self.board
        device = board.current
        self.cursor, self.room = None, 0
        if device is not None and device.pointer is not None and board.carries_data:
            self.cursor = device.key_of(device.pointer)
            run = device.chip.plain_runs.get(self.cursor)
            if run and not (board.reading or device.paging.is_inferred or _has_spilled(device)):
                self.room, self.clean = run.end - self.cursor, run.clean
        events = self._monitor.take()
        for each in closing or ():
            events += self._monitor.sure(each)
        if events:
            events = self._vetted(events) if Finding in map(type, events) else events
            self.transaction += events
        return events

    def _vetted(self, events: list[Event]) -> list[Event]:
        rules = {(each.device.target, each.rule) for each in events if isinstance(each, Finding)}
        if (
            self.is_disputed
            and rules - self.fired
            and self.is_disputed(self._gathering.transfer(True))
        ):
            return [each for each in events if not isinstance(each, Finding)]
        self.fired |= rules
        return events

    def feed(self, item: Item) -> list[Event]:
        """Traffic that the host does not draw byte by byte."""
        events = self._monitor.feed(item)
        if isinstance(item, Transfer):
            device = self.board.device_at(item.bus, item.target, item.channel)
            events += self._monitor.sure(device) if device else []
        return events

    def finish(self, end: float | None) -> list[Event]:
        """For a host that tells when the capture is over."""
        self.board.finish()
        return self._monitor.finish(Ending(self._began, end, cut=bool(self.transfer.partial)))
