"""The base of the formats that people paste: decoded traffic amid other lines, with omissions."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ledscope.core.transfer import UNFINISHED, Gap, Transfer, TransferBuilder
from ledscope.options import ReadOptions
from ledscope.readers.common.addresses import to_seven_bit
from ledscope.readers.common.buses import BusMerger
from ledscope.readers.common.lines import ELLIPSIS, BadLineError, LineReader
from ledscope.readers.common.text import Text, unquoted
from ledscope.words.naming import counted

if TYPE_CHECKING:
    from ledscope.core.transfer import Item
    from ledscope.readers.common.buses import BusItem

NO_ACKS_NOTICE = "It does not show acknowledges, so every byte is taken as acknowledged."
FAILED_NOTICE = "It does not say at which byte a transfer failed; its address is taken as refused."


class PastedReader(LineReader):
    """Keeps one open transfer for each bus, and takes a line of "..." as a gap.

    A subclass implements `parse`: it sets `bus`, then calls `begin`, `add`, `nack` and `end`.
    """

    # Whether the tool shows 8-bit addresses by default; None if it only ever shows 7-bit ones.
    eight_bit_default: bool | None = None
    one_byte_per_line = False  # then omitted lines may belong to the open transfer
    is_export = False  # then it never arrives live, and can be read ahead

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text)
        self.options = options
        self.bus = ""  # the one that `begin`, `add` and the others act on
        self._live = text.live and not self.is_export
        self._merger = BusMerger(options, self._live, self.notice)
        self._open: dict[str, TransferBuilder] = {}  # by bus
        self._ready: list[BusItem] = []
        self._is_held = False
        self._addressed: set[str] = set()  # buses on which a transfer began since the last gap
        self._dropped_bytes = 0
        self._has_traffic = False
        self._ellipsis_line = 0  # of an ellipsis that no traffic has followed yet

    @abstractmethod
    def parse(self, line: str) -> None:
        """Apply one line. Ignore it if it is no traffic; raise BadLineError if it is damaged."""

    def flush(self) -> None:
        """Complete all that is under way, because the text ends or has a gap."""
        self.end_all()

    @property
    def current(self) -> TransferBuilder | None:
        """The open transfer on `bus`."""
        return self._open.get(self.bus)

    @property
    def has_pending(self) -> bool:
        """Whether a subclass holds traffic that is neither open nor emitted yet."""
        return False

    @property
    def is_wanted(self) -> bool:
        """Whether --analyzer lets `bus` through."""
        return self._merger.wants(self.bus)

    def begin(self, kind: str, address: int, time: float | None = None) -> TransferBuilder:
        """End the open transfer, and return a new one."""
        if self.eight_bit_default is None and address > 0x7F:
            raise BadLineError(f"has {address:02X}h, which is not a 7-bit address.")
        self.end()
        self._addressed.add(self.bus)
        builder = self._open[self.bus] = TransferBuilder(Transfer(kind, address, b"", time))
        return builder

    def add(self, data: bytes) -> None:
        """Append bytes to the open transfer. Drop them if the paste began inside a transfer."""
        if current := self.current:
            current.extend(data)
        elif self.bus in self._addressed:
            raise BadLineError("has no address before it.")
        else:
            self._dropped_bytes += len(data)

    def nack(self) -> None:
        """Record that the last byte, or the address, was not acknowledged."""
        if current := self.current:
            current.refuse_last()

    def fail(self) -> None:
        """Record that the open transfer failed, at a byte that the text does not tell."""
        if current := self.current:
            current.refuse_address()
            self.notice(FAILED_NOTICE)

    def end(self, partial: str = "") -> None:
        """Complete the open transfer, if there is one."""
        if builder := self._open.pop(self.bus, None):
            self.emit(builder.build(partial))

    def end_all(self, partial: str = "") -> None:
        """Complete the open transfer of every bus."""
        for bus in list(self._open):
            self.bus = bus
            self.end(partial)

    def discard(self) -> None:
        """Forget the open transfer."""
        self._open.pop(self.bus, None)

    def emit(self, transfer: Transfer) -> None:
        """Pass on a complete transfer of `bus`."""
        if self.is_wanted:
            self._ready.append((self.bus, transfer))

    def hold(self) -> None:
        """Hold all transfers back, to be sorted by time with those that `flush` will emit."""
        self._is_held = True

    def gap(self, cause: str) -> None:
        """Complete all that is under way, and record that traffic was lost after it."""
        self.flush()
        self.mark_gap(cause)

    def mark_gap(self, cause: str) -> None:
        """Record that traffic was lost after what has been emitted."""
        self._addressed.clear()
        self._ready.append(("", Gap(cause)))

    def items(self) -> Iterator[Item]:
        """Yield the traffic with 7-bit addresses, and with its buses merged."""
        traffic = self.traffic()
        if self.eight_bit_default is not None:
            traffic = to_seven_bit(
                traffic, self.options, self.notice, self.eight_bit_default, live=self._live
            )
        return self._merger.merge(traffic)

    def lines(self) -> Iterator[tuple[int, str]]:
        return ((number, unquoted(line)) for number, line in super().lines())

    def read_line(self, line: str) -> Iterator[BusItem]:
        """Yield what the line completes. An ellipsis between two transfers becomes a gap."""
        if not ELLIPSIS.fullmatch(line):
            self.parse(line)
        elif self._has_traffic:
            self.end_all(UNFINISHED if self.one_byte_per_line else "")
            self.flush()
            self._addressed.clear()
            yield from self._take_ready()
            self._ellipsis_line = self._ellipsis_line or self.line_number
        if self._open or self._ready or self._is_held or self.has_pending:
            if self._ellipsis_line:  # only now, since an ellipsis at the very end hides nothing
                yield "", Gap(f"lines are left out at line {self._ellipsis_line}")
            self._has_traffic, self._ellipsis_line = True, 0
        if self._ready and not self._is_held:
            yield from self._take_ready()

    def at_end(self) -> Iterator[BusItem]:
        """Yield all that is left, and tell how many bytes were dropped."""
        self.flush()
        yield from self._take_ready()
        if self._dropped_bytes:
            self.notice(f"Dropped {counted(self._dropped_bytes, 'byte')} that had no address.")

    def at_error(self) -> list[BusItem]:
        self.end_all(UNFINISHED)
        return self._take_ready()

    def _take_ready(self) -> list[BusItem]:
        """Remove and return the complete items, sorted by time if they were held back."""
        ready, self._ready = self._ready, []
        if self._is_held and all(item.time is not None for _, item in ready):
            ready.sort(key=lambda entry: entry[1].time or 0.0)
        self._is_held = False
        return ready
