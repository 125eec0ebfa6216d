"""What the model reports. Events carry facts; ledscope.core.wording words them when shown."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ledscope.core.rules import LEVELS

if TYPE_CHECKING:
    from typing import TypeAlias

    from ledscope.core.device import Device
    from ledscope.core.light import Light


class Write(NamedTuple):
    """Bytes written to consecutive addresses."""

    kind: str  # write
    time: float | None
    device: Device
    address: int
    values: bytes
    unchanged: int  # how many of them the registers already held
    direct: tuple[int, ...] = ()  # addresses that are normally staged but went live at once

    def is_staged(self, address: int) -> bool:
        return address in self.device.chip.staged and address not in self.direct


class Read(NamedTuple):
    """Bytes read from consecutive addresses. A value is None where MISO was not captured."""

    kind: str  # read
    time: float | None
    device: Device
    address: int | None
    values: tuple[int | None, ...]


class Change(NamedTuple):
    """The outputs before and after an update, a write that acts at once, a reset or SDB."""

    kind: str  # commit, change, reset or pin
    time: float | None
    device: Device
    address: int | None  # of the update or reset register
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


def finding(
    device: Device, rule: str, message: str, time: float | None, subject: str = ""
) -> Finding:
    return Finding("finding", time, device, rule, LEVELS[rule], subject, message)


if TYPE_CHECKING:
    Event: TypeAlias = Write | Read | Change | Remark | Finding
