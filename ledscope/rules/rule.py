"""The one shape of every rule."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ledscope.core.board import Board
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import Finding, Write
from ledscope.core.measures import Signals


class Unmet(NamedTuple):
    """An expectation that failed."""

    device: Device
    time: float | None
    title: str
    message: str


class Ending(NamedTuple):
    """What is known only once the capture is over."""

    start: float | None = None
    end: float | None = None
    signals: Signals = Signals()
    unmet: tuple[Unmet, ...] = ()
    cut: bool = False  # inside a transfer
    final: bool = False  # the firmware has finished, rather than the capture

    @property
    def usable_end(self) -> float | None:
        """If the bus hung, the firmware could do nothing after that."""
        hung = [s.time for wires in self.signals.wires for s in wires.stalls if s.final]
        return min(hung) if hung else self.end


class Rule:
    """One instance watches one device.

    The docstring is the cause and `fix` the cure. A method named after a kind of event in
    ledscope.core.events gets each such event, and returns findings or None; `change` gets commits,
    resets and the pin too. A rule changes nothing but itself.
    """

    name = ""
    level = ""
    fix = ""
    needs_end = False  # it cannot fire until the capture is over
    suspects: object = True  # while it is false, `sure` has nothing to give and is not asked

    def __init__(self, device: Device, board: Board) -> None:
        self.device, self.chip, self.board = device, device.chip, board
        self.start()

    @classmethod
    def cause(cls) -> str:
        return " ".join((cls.__doc__ or "").split())

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        """It is not run for a part on which it could never fire."""
        return True

    def start(self) -> None:
        """Set up the rule's own state."""

    def watches(self, address: int) -> bool:
        """Whether `byte` is called for the register with this key. It must not vary."""
        return True

    def byte(self, event: Write, address: int, value: int) -> Iterable[Finding] | None:
        """One byte of a write. The whole write has been stored."""
        return None

    def sure(self) -> Iterable[Finding]:
        """What `finish` is all but bound to give, for a host that may never reach the end."""
        return ()

    def finish(self, ending: Ending) -> Iterable[Finding]:
        return ()

    def found(
        self, time: float | None, message: str, subject: str = "", level: str = "", repeats: int = 1
    ) -> Finding:
        """Findings with the same `subject` are one fault."""
        severity = level or self.level
        return Finding("finding", time, self.device, self.name, severity, subject, message, repeats)
