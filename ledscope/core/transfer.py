"""What travels on a bus, whichever format it was read from, and what a waveform shows of it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from typing import TypeAlias

WRITE, READ, SPI = "W", "R", "S"  # the kinds of transfer, as a bus log writes them
BUS_OF = {WRITE: "i2c", READ: "i2c", SPI: "spi"}

# Why a transfer is not whole
HEADLESS = "its start was not seen"
UNFINISHED = "the capture ends inside it"
UNANSWERED = "the capture ends before its last acknowledge"


class Transfer(NamedTuple):
    """One I2C write or read, or the bytes of one SPI chip select."""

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
    timing: tuple[float, ...] = ()  # the shortest of each of MEASURES
    channel: str = ""  # of the multiplexer that it went through, once that is worked out

    @property
    def bus(self) -> str:
        return "spi" if self.kind == SPI else "i2c"

    @property
    def is_probe(self) -> bool:
        """Whether it could be one step of a scan: the address alone, or one byte read."""
        return self.kind != SPI and len(self.data) <= (self.kind == READ)


class TransferBuilder:
    """Collects the bytes of one transfer as they arrive.

    `head` is the transfer as far as its address or chip select. Its kind, target, time, channel,
    NACK of the address and `partial` carry over into the result.
    """

    __slots__ = ("_lacks_miso", "_refused", "data", "head", "kind", "miso", "missing")

    def __init__(self, head: Transfer) -> None:
        self.head, self.kind = head, head.kind
        self.data = bytearray()
        self.miso = bytearray()
        self.missing = 0  # as in Transfer
        self._refused = list(head.refused)
        self._lacks_miso = False

    def add(self, value: int, acknowledged: bool = True, miso: int | None = None) -> None:
        """Append one byte. If a byte on SPI has no `miso`, the whole transfer has none."""
        self.data.append(value)
        if self.kind != SPI:
            if not acknowledged:
                self.refuse_last()
        elif miso is None:
            self._lacks_miso = True
        else:
            self.miso.append(miso)

    def extend(self, values: bytes | bytearray) -> None:
        """Append acknowledged bytes. If the bytes before them had MISO values, theirs are 0."""
        self.data += values
        if self.miso:
            self.miso += bytes(len(values))

    def refuse_last(self) -> None:
        """Record a NACK of the last byte, or of the address if there is no byte yet.

        A NACK of a byte that was read is left out, since that is how a controller ends a read.
        """
        position = len(self.data)
        if not (self.kind == READ and position) and self._refused[-1:] != [position]:
            self._refused.append(position)

    def refuse_address(self) -> None:
        """Record a NACK of the address in place of any other. No bytes can then be missing."""
        self._refused, self.missing = [0], 0

    def build(self, partial: str = "", end: float | None = None) -> Transfer:
        """Return the transfer so far; more bytes may still be added.

        `partial` says why it is not whole, such as UNFINISHED, unless the head already does.
        """
        head = self.head
        return Transfer(
            head.kind,
            head.target,
            bytes(self.data),
            head.time,
            end,
            bytes(self.miso) if self.miso and not self._lacks_miso else None,
            tuple(self._refused),
            head.partial or partial,
            self.missing,
            channel=head.channel,
        )


class Shutdown(NamedTuple):
    """A level of the SDB pin."""

    level: int
    time: float | None = None


class Gap(NamedTuple):
    """Traffic that the capture lost, from `time` on. Any chip may have been written meanwhile."""

    cause: str  # such as "the trace buffer overran"
    time: float | None = None


CLOCK = [("period", "clock period"), ("low", "clock low time"), ("high", "clock high time")]

MEASURES = {  # the name and title of each time in `Transfer.timing`
    "i2c": CLOCK
    + [
        ("data_setup", "data setup time"),
        ("start_hold", "START hold time"),
        ("start_setup", "repeated START setup time"),
        ("stop_setup", "STOP setup time"),
        ("bus_free", "bus free time"),
    ],
    "spi": CLOCK
    + [
        ("select_setup", "chip select setup time"),
        ("select_hold", "chip select hold time"),
        ("deselect", "chip select idle time"),
    ],
}


class Stall(NamedTuple):
    """An I2C transfer in which neither line moved for a long time."""

    time: float
    seconds: float
    target: int
    held_low: str  # SCL, SDA, or neither
    final: bool  # it lasts to the end of the capture


class WireReport(NamedTuple):
    """What was filtered or dropped on one bus."""

    bus: str
    spike_width: float
    spikes: int = 0
    harmful_spikes: int = 0
    first_harmful: float | None = None
    idle_clocks: int = 0
    cut_addresses: int = 0
    first_cut: float | None = None
    stalls: tuple[Stall, ...] = ()


class Signals(NamedTuple):
    """What a whole waveform shows beyond its bytes."""

    sample_period: float | None = None  # if the file states it
    resolution: float = 0.0  # the sample period, or else a bound on it
    spi_mode: int | None = None
    wires: tuple[WireReport, ...] = ()


if TYPE_CHECKING:
    Item: TypeAlias = Transfer | Shutdown | Gap
