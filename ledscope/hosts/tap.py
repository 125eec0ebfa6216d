"""One plugin instance's view of a bus: settings in, then a byte at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ledscope import catalog
from ledscope.core.board import Board, Details, Fitting
from ledscope.core.chip import Chip, find_chip
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import FRAME, READ, WRITE
from ledscope.hosts import advice
from ledscope.rules.catalog import RULES
from ledscope.rules.monitor import Monitor
from ledscope.rules.rule import Ending
from ledscope.units import parse_ohms, parse_target

if TYPE_CHECKING:
    from ledscope.core.events import Event

CHIPS = catalog.chips()
STARTS = ("unknown", "power-on")
BYTES = [bytes([value]) for value in range(256)]
LONGEST_KEPT = 258  # bytes of a transfer, for advice


def chips_on(bus: str) -> list[Chip]:
    return [chip for chip in CHIPS if chip.bus == bus]


def choices(bus: str) -> tuple[str, ...]:
    return tuple(name for chip in chips_on(bus) for name in [chip.name] + chip.aliases)


def labels(bus: str) -> dict[str, str]:
    return {
        "chip": "Chip",
        "address": "Address (empty: all of the chip's)"
        if bus == "i2c"
        else "Name it as cs1, cs2, ...",
        "riset": "R_ISET, such as 3.3k (empty: percentages)",
        "start": "Registers at the start",
    }


def _start(text: str) -> bool:
    if text.lower() not in STARTS:
        raise LedscopeError(f"start is {' or '.join(STARTS)}, not {text!r}.")
    return text.lower() == STARTS[1]


def _has_spilled(device: Device) -> bool:
    """Whether the open write's last byte fell between two blocks."""
    last = (device.pointer or 0) - 1
    return device.pointer != device.origin and device.chip.block_around(last) is None


class Tap:
    """A setting that cannot be read becomes advice, and decoding goes on as far as it can."""

    def __init__(self, bus: str, chip: str, address: str, riset: str, start: str) -> None:
        self.advice: list[str] = []  # for the host to show and clear
        self.transaction: list[Event] = []  # the events of the open or last transaction
        self.device: Device | None = None
        self.is_open = False
        self.cursor: int | None = None  # the register that the next byte is a value of
        # Nothing can follow from the next `room` bytes, if they are in `clean`, but their staging.
        # For speed a host may gather them in `held`, and `release` them before any other call.
        self.room, self.clean = 0, b""
        self.held = bytearray()
        self._advised: set[str] = set()
        self.chip: Chip | None = self._setting(lambda text: find_chip(chips_on(bus), text), chip)
        self._select = 1
        fittings = []
        if self.chip is not None:
            chosen = self.chip
            target = (
                None
                if address.strip().lower() in ("any", "all")
                else self._setting(lambda text: parse_target(chosen, text), address)
            )
            fittings.append(Fitting(chosen, target))
            self._select = target or 1
            self._misread = advice.misread_actions(chosen)
        elif not self.advice:
            self.advise("Choose a chip.")
        details = Details(self._setting(parse_ohms, riset))
        self.board = Board(
            fittings, lambda _chip, _target, _channel: details, bool(self._setting(_start, start))
        )
        self._monitor = Monitor(self.board, [rule for rule in RULES if not rule.needs_end])
        self._kind, self._target, self._bytes = "", 0, bytearray()
        self._working = False  # traffic has made sense to the chosen chip
        self._strikes = 0
        self._pointed_out: set[int] = set()  # addresses of other chips

    def _setting(self, parse: Callable[[str], Any], text: str) -> Any:
        try:
            return parse(text.strip()) if text.strip() else None
        except LedscopeError as error:
            self.advise(str(error))
            return None

    def advise(self, text: str | None) -> None:
        if text and text not in self._advised:
            self._advised.add(text)
            self.advice.append(text)

    def address(
        self, address: int, reading: bool, acknowledged: bool, time: float | None
    ) -> list[Event]:
        return self._begin(READ if reading else WRITE, address, time, acknowledged)

    def select(self, time: float | None) -> list[Event]:
        return self._begin(FRAME, self._select, time, True)

    def _begin(self, kind: str, target: int, time: float | None, acknowledged: bool) -> list[Event]:
        self.board.begin(kind, target, time, acknowledged)
        self.is_open, self.device = True, self.board.current
        self._kind, self._target, self._bytes = kind, target, bytearray()
        self.transaction = []
        return self._events()

    def release(self) -> list[Event]:
        """Apply the bytes in `held`."""
        self.board.send(bytes(self.held))
        self._bytes += self.held
        del self.held[:]
        return self._events()

    def byte(self, value: int, acknowledged: bool = True, miso: int | None = None) -> list[Event]:
        if len(self._bytes) < LONGEST_KEPT and (acknowledged or self.device):
            self._bytes.append(value)
        if self._kind == READ:
            self.board.receive(BYTES[value])
        elif acknowledged:
            self.board.send(BYTES[value], None if miso is None else BYTES[miso])
        else:
            self.board.refuse(value)
        return self._events()

    def _events(self) -> list[Event]:
        board = self.board
        device = board.current
        self.cursor, self.room = None, 0
        if device is not None and device.pointer is not None and board.carries_data:
            self.cursor = device.key_of(device.pointer)
            run = device.chip.plain_runs.get(self.cursor)
            if (
                run
                and run.block.latch is not None
                and not board.reading
                and not _has_spilled(device)
            ):
                self.room, self.clean = run.end - self.cursor, run.clean
        events = self._monitor.take()
        self.transaction += events
        return events

    def end(self, whole: bool = True) -> list[Event]:
        self.board.end(whole)
        events = self._events()
        self.is_open = False
        if self.chip is not None and not self._working:
            self._diagnose(self.chip, bytes(self._bytes))
        return events

    def finish(self) -> list[Event]:
        """For a host that tells when the capture is over."""
        self.board.finish()
        return self._monitor.finish(Ending())

    def _diagnose(self, chip: Chip, data: bytes) -> None:
        if self._kind == FRAME:
            self._working = any(event.kind in ("commit", "reset") for event in self.transaction)
            self._strikes += not data or data[0] & ~chip.read_flag not in chip.registers
            if data in self._misread or self._strikes == advice.STRIKES:
                self.advise(advice.WRONG_CLOCK if data else advice.NO_DATA)
        elif self.device is not None:
            self._working = self.device.active
        elif self._kind == WRITE and self._target not in self._pointed_out:
            text = advice.elsewhere(CHIPS, chip, self._target, data)
            if text:
                self._pointed_out.add(self._target)
                self.advise(text)
