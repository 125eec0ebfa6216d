"""What the model reports, as it happens. Events carry facts; ledscope.words words them.

Write, Read and Change reach users as they are, beside Remark and Finding, which are made from
the rest. A listener sees `device` as the event left it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.chip import Block, Register
from ledscope.core.device import Device
from ledscope.core.keys import page_of
from ledscope.core.light import Light
from ledscope.core.table import Fault, Need
from ledscope.core.transfer import Transfer

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias


# `make(Step, fields)` is twice as fast as `Step(*fields)`, for those that every transfer has.
make = tuple.__new__


class Write(NamedTuple):
    """Bytes written to consecutive addresses."""

    kind: str  # write
    time: float | None
    device: Device
    address: int
    values: bytes
    unchanged: int  # how many of them the registers already held
    direct: tuple[int, ...] = ()  # keys that are normally staged but went live at once
    key: int = 0  # of the first: see ledscope.core.keys

    @property
    def page(self) -> int | None:
        return page_of(self.key)

    def is_staged(self, address: int) -> bool:
        key = self.key + address - self.address
        return key in self.device.chip.staged and key not in self.direct


class Read(NamedTuple):
    """Bytes read from consecutive addresses. A value is None where MISO was not captured."""

    kind: str  # read
    time: float | None
    device: Device
    address: int | None
    values: tuple[int | None, ...]
    key: int | None = None

    @property
    def page(self) -> int | None:
        return None if self.key is None else page_of(self.key)


class Change(NamedTuple):
    """The outputs before and after an update, a write that acts at once, a reset or SDB."""

    kind: str  # commit, change, reset or pin; or retuned, which looks the same and is not shown
    time: float | None
    device: Device
    address: int | None  # the key of the update or reset register
    before: Light
    after: Light


class Remark(NamedTuple):
    """Traffic that wrote and read nothing."""

    kind: str  # probe, pointer, ignored or skipped
    time: float | None
    device: Device
    text: str


class Finding(NamedTuple):
    """A rule that fired. Findings with the same rule, device and subject are one fault."""

    kind: str  # finding
    time: float | None
    device: Device
    rule: str
    severity: str
    subject: str
    message: str
    repeats: int = 1


class Step(NamedTuple):
    """A step of a transaction, of which the device says all there is to say.

    met: its first traffic. pointed: a write's register address. pointer: a write of only that.
    probe: an address alone. unscanned: no answer to a bus scan. unreadable: a read that it lacks.
    undriven: a read that gave all ones, which it cannot. gap: the capture lost traffic.
    foreign: an SPI frame whose command is not this chip's.
    """

    kind: str
    time: float | None
    device: Device


class Ended(NamedTuple):
    """The end of a write, which ran from the device's `origin` up to its `pointer`."""

    kind: str  # ended
    time: float | None
    device: Device
    whole: bool  # rather than cut by the end of the capture
    data: bytearray
    is_plain: bool  # every byte was an output's own, and one that its register takes
    plain_end: int  # the key after the write before, if that was plain


class Passed(NamedTuple):
    """A transfer to the device as the bus carried it, after its other events."""

    kind: str  # passed
    time: float | None
    device: Device
    transfer: Transfer


class Refused(NamedTuple):
    """An address or a byte that was not acknowledged."""

    kind: str  # refused
    time: float | None
    device: Device
    reading: bool
    byte: int | None = None  # None for the address
    address: int | None = None  # the register that the byte was for; None if it was to name one


class Ignored(NamedTuple):
    """An update that a closed gate kept from latching, or a page select while it was locked."""

    kind: str  # ignored or locked
    time: float | None
    device: Device
    update: Block
    gate: str
    sure: bool  # rather than presumed closed


class Skipped(NamedTuple):
    """Bytes that could not be replayed."""

    kind: str  # skipped
    time: float | None
    device: Device
    size: int
    headless: bool  # the start of their frame was not seen; else they are not in the file


class Mismatch(NamedTuple):
    """A read that gave none of the values that the register could hold."""

    kind: str  # mismatch
    time: float | None
    device: Device
    register: Register
    value: int
    expected: list[int]
    gate: str  # what an update that should have latched it was presumed to find open, if any


class Detection(NamedTuple):
    """The chip looked for a fault."""

    kind: str  # detection
    time: float | None
    device: Device
    sought: str
    unmet: list[tuple[Need, int]]  # each precondition that did not hold, with its signal's code
    closed: list[str]  # the gates that kept every output off meanwhile


class Flags(NamedTuple):
    """A status register was read."""

    kind: str  # flags
    time: float | None
    device: Device
    register: Register
    fault: Fault
    value: int
    sought: str | None  # what the flags stand for, if that is known
    asked: bool  # the read began in this block, so it is no dump of all registers
    stale: bool  # it was not written since it was last read
    never_run: bool
    unreliable: bool


if TYPE_CHECKING:
    Event: TypeAlias = Write | Read | Change | Remark | Finding
    Aside: TypeAlias = Step | Ignored | Skipped
    Fact: TypeAlias = (
        Write | Read | Change | Aside | Ended | Passed | Refused | Mismatch | Detection | Flags
    )
    Listener: TypeAlias = Callable[[Fact], None]
