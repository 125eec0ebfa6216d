"""What the emulator reports. Events carry facts only; ledscope.words puts them into sentences.

Users see Write, Read and Change as the bytes arrive, and the Remarks and Findings that are made
from the other events. Rules judge a write only once it is complete, by WriteAccess, LightUpdate
and Burst, so they find the same whether it was fed whole or a byte at a time.

A listener sees `device` as the event left it, with one exception. Many drivers write a pixel at a
time: a few PWM values that act at once. Unless a listener wants EACH_PIXEL, a frame's pixels get
no WriteAccess or Burst. All those in a row are one Pixels event, and one evaluation of the light.
"""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.chip import Block, Register
from ledscope.core.device import Device
from ledscope.core.frames import Frame
from ledscope.core.keys import page_of
from ledscope.core.light import Light
from ledscope.core.placement import Misfit
from ledscope.core.table import Fault
from ledscope.core.traffic import TransferLog
from ledscope.core.transfer import Transfer

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias


LIGHT_UPDATES = ("light", "light_commit", "light_reset")  # the kinds of LightUpdate
EACH_PIXEL = "each pixel"
# What a listener gets only if it asks. It gets any Write but the routine ones: PWM values, and
# a proper update, unlock or page select that is a transfer of its own.
OPTIONAL = frozenset([EACH_PIXEL, "write", "change", "burst_start", "transfer"])

# `make(Write, fields)` is twice as fast as `Write(*fields)`, for the events of every transfer.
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
    key: int = 0  # of the first byte: see ledscope.core.keys

    @property
    def page(self) -> int | None:
        return page_of(self.key)

    def is_staged(self, address: int) -> bool:
        """Whether the byte at this address waits for an update."""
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
    """The outputs before and after an update, a write that visibly acts at once, a reset or SDB."""

    kind: str  # commit, change, reset or pin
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
    follows: str = ""  # the rule of the finding on this device that is its cause, if there is one
    keys: frozenset[int] = frozenset()  # of the registers that it leaves wrong, if it can tell


class BusEvent(NamedTuple):
    """Something on the bus that its kind says all about.

    first_traffic  the device has been given a register address or asked for data
    burst_start    a write has named its register, which is now the decoder's `start_key`
    pointer        a write had only a register address
    probe          the device acknowledged an address alone
    scan_nack      it did not answer a bus scan
    unreadable     it was read, though it is write-only
    undriven       a read gave all ones, which the register cannot hold
    wrong_command  an SPI transfer began with a command that is not this chip's
    sdb_low        a transfer was ignored, since this chip takes none while SDB is low
    gap            the capture lost traffic
    """

    kind: str
    time: float | None
    device: Device


class WriteAccess(NamedTuple):
    """A complete access: bytes stored in consecutive registers, or one byte that acts."""

    kind: str  # access, or action for that one byte
    time: float | None
    device: Device
    address: int
    key: int
    values: bytes
    unchanged: int  # how many of them the registers already held


class Steps(NamedTuple):
    """Writes that changed the light, with an entry in each column for each of them."""

    times: Sequence[float | None]
    indices: Sequence[Sequence[int]]  # of its outputs
    transfers: Sequence[int]  # how many the device had had before it

    def first_to(self, indices: Container[int]) -> tuple[float | None, int]:
        """The time of the first write to any of these outputs, and the transfers before it."""
        reached = (n for n, own in enumerate(self.indices) if any(i in indices for i in own))
        step = next(reached, -1)
        return self.times[step], self.transfers[step]


class LightUpdate(NamedTuple):
    """The outputs were evaluated again, whether or not they look any different."""

    # light, or light_commit or light_reset for those causes. If more than PWM values may have
    # changed, the same event comes first with the kind setup.
    kind: str
    time: float | None
    device: Device
    cause: str  # as a Change's kind
    key: int | None  # of the update or reset register
    before: Light
    after: Light
    indices: Sequence[int]  # no other output can differ
    steps: Steps  # the writes that it is for; `time` is that of the last


class Burst(NamedTuple):
    """All the data of one write transfer, once it has ended."""

    kind: str  # burst, or misfit_burst if there are misfits
    time: float | None
    device: Device
    key: int  # of the first byte
    values: bytes
    whole: bool  # rather than cut by the end of the capture
    misfits: list[Misfit]
    is_drawing: bool  # it starts in the picture, or where the last burst that was drawing ended


class Pixels(NamedTuple):
    """Pixels that were each a whole burst, one after another. No two have the same register."""

    kind: str  # pixels
    time: float | None
    device: Device
    times: Sequence[float | None]
    keys: Sequence[int]
    values: Sequence[bytes]


class FrameDone(NamedTuple):
    """A frame is over. Unless an update ended it, the first access of the next has been stored."""

    kind: str  # frame
    time: float | None
    device: Device
    frame: Frame


class TransferDone(NamedTuple):
    """A transfer to the device as the bus carried it. It follows that transfer's other events."""

    kind: str  # transfer; or first cut_byte, if it ends inside a byte
    time: float | None
    device: Device
    transfer: Transfer


class TransfersDone(NamedTuple):
    """The transfers since the last such event. It comes now and then, before a NACK, and last."""

    kind: str  # transfers
    time: float | None
    device: Device
    first: int  # how many came before them
    log: TransferLog


class NotAcknowledged(NamedTuple):
    """A NACK of the device's address, or of a byte written to it."""

    kind: str  # nack
    time: float | None
    device: Device
    reading: bool
    byte: int | None = None  # None for the device's address
    key: int | None = None  # of the register that the byte was for; None if it was to name one


class Ignored(NamedTuple):
    """An update that a gate kept from latching, or a page select while the lock was closed."""

    kind: str  # update_ignored or select_ignored
    time: float | None
    device: Device
    block: Block  # the register that was written
    gate: str = ""
    known: bool = True  # rather than the gate being presumed off


class Skipped(NamedTuple):
    """Bytes that could not be replayed."""

    kind: str  # skipped
    time: float | None
    device: Device
    size: int
    headless: bool  # the start of their transfer was not seen; else they are not in the file


class Mismatch(NamedTuple):
    """A read that gave none of the values that the register could hold."""

    kind: str  # mismatch
    time: float | None
    device: Device
    register: Register
    value: int
    expected: list[int]
    gate: str  # the gate that was only presumed on when an update should have latched it, if any


class SelfTestRun(NamedTuple):
    """The chip looked for open, shorted or hot LEDs."""

    kind: str  # self_test
    time: float | None
    device: Device
    sought: str
    unmet: list[tuple[str, int, range]]  # each precondition that failed: signal, code, codes needed
    lacks_combination: Fault | None  # the fault, if none of its `needs_one_of` holds
    blockers: list[str]  # the gates that kept every output off meanwhile


class FlagsRead(NamedTuple):
    """A status register was read."""

    kind: str  # flags
    time: float | None
    device: Device
    register: Register
    fault: Fault
    value: int
    sought: str | None  # what the flags stand for, if that is known
    deliberate: bool  # the read began in this block, so it is no dump of all registers
    stale: bool  # the register was not written since it was last read
    never_run: bool
    unreliable: bool
    early: tuple[float, float] | None  # if too soon after the test: the seconds waited, and needed


if TYPE_CHECKING:
    Event: TypeAlias = Write | Read | Change | Remark | Finding  # what users see
    EngineEvent: TypeAlias = (
        Write
        | Read
        | Change
        | BusEvent
        | WriteAccess
        | LightUpdate
        | Burst
        | Pixels
        | FrameDone
        | TransferDone
        | TransfersDone
        | NotAcknowledged
        | Ignored
        | Skipped
        | Mismatch
        | SelfTestRun
        | FlagsRead
    )
    Listener: TypeAlias = Callable[[EngineEvent], None]
