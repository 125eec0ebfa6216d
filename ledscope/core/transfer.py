"""What travels on a bus, whichever format it was read from."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from typing import TypeAlias

WRITE, READ, FRAME = "W", "R", "S"

# Why a transfer is not whole
HEADLESS = "its start was not seen"
UNFINISHED = "the capture ends inside it"
UNANSWERED = "the capture ends before its last acknowledge"


class Transfer(NamedTuple):
    """One I2C write or read, or one SPI chip-select frame."""

    kind: str
    target: int  # the 7-bit address, or the chip select counted from 1
    data: bytes  # MOSI on SPI
    time: float | None = None
    end: float | None = None
    miso: bytes | None = None
    refused: tuple[int, ...] = ()  # 0 is the address, 1 the first data byte
    partial: str = ""
    missing: int = 0  # bytes that followed on the bus but are not in the file
    stray_bits: int = 0  # the clocks of a byte that was cut short
    timing: tuple[float, ...] = ()  # the shortest of each measure in ledscope.core.measures
    channel: str = ""  # of the multiplexer that it went through, once that is worked out

    @property
    def bus(self) -> str:
        return "spi" if self.kind == FRAME else "i2c"

    @property
    def is_probe(self) -> bool:
        """Whether it could be one step of a scan: the address alone, or one byte read."""
        return self.kind != FRAME and len(self.data) <= (self.kind == READ)


class Shutdown(NamedTuple):
    """A level of the SDB pin."""

    level: int
    time: float | None = None


class Gap(NamedTuple):
    """Traffic that the capture lost, from `time` on. Any chip may have been written meanwhile."""

    cause: str  # such as "the trace buffer overran"
    time: float | None = None


if TYPE_CHECKING:
    Item: TypeAlias = Transfer | Shutdown | Gap
