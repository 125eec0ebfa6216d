"""Reads the Linux kernel's i2c, smbus and spi trace events, as ftrace and trace-cmd print them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import READ, SPI, WRITE, Gap, Transfer
from ledscope.options import ReadOptions
from ledscope.readers.common.buses import BusMerger
from ledscope.readers.common.lines import ELLIPSIS, LineReader
from ledscope.readers.common.text import Text, bad_line, quoted

if TYPE_CHECKING:
    from ledscope.core.transfer import Item
    from ledscope.readers.common.buses import BusItem

EVENT = re.compile(
    r"(?:(?<![\d.])(\d{1,12}\.\d+): +)?\b(?:(?:i2c|smbus|spi):)?"
    r"((?:i2c|smbus)_(?:write|read|reply|result)"
    r"|spi_(?:transfer_stop|message_(?:start|done)|set_cs)): +"
    r"(i2c-\d+|spi\d+\.\d+) ?(.*)"
)
OTHER_EVENT = re.compile(
    r"(?<![\d.])\d+\.\d+: +\S+|\[\d{3}\]|^(?:cpus=|version = |CPU \d+ is empty)"
)
DATA = r"\[((?:[0-9a-fA-F]{2}[- ]?)*)\]"
HEX = "[0-9a-fA-F]"
# What a person adds: after an event, and on a line of its own. Neither has an event's fields.
REMARK = re.compile(r"$|(?:\s+|(?=<))(?![\s\[]|\w+=)")
REMARK_LINE = re.compile(r"(?:<[<=-]|//|\^|-+>|\().*|[^\W\d_]+[:,]? [^=\[\]_]*")
CHIP_SELECT = re.compile(r"(activate|deactivate)(?:, cs_high)?")
I2C_MESSAGE = re.compile(
    rf"#(\d{{1,4}}) a=({HEX}{{1,4}}) f=({HEX}{{1,4}}) l=(\d{{1,5}})(?: {DATA})?"
)
I2C_RESULT = re.compile(r"n=\d+ ret=(-?\d{1,10})")
SMBUS = re.compile(
    rf"a=({HEX}{{1,4}}) f=({HEX}{{1,4}}) c=({HEX}{{1,2}}) (\w+)(?: l=(\d{{1,3}}) "
    rf"(?:{DATA}|(\[ARG TYPE NOT FIELD[^\]]*\]))| (?:wr|rd) res=(-?\d{{1,10}}))?"
)
SPI_TRANSFER = re.compile(rf"\S+ len=(\d{{1,9}}) tx={DATA} rx={DATA}")
LOST = re.compile(r"LOST \d* ?EVENTS|EVENTS DROPPED|^#+ CPU \d+ buffer started")
COUNTS = re.compile(r"entries-in-buffer/entries-written: (\d{1,18})/(\d{1,18})")
I2C_M_TEN, I2C_M_NOSTART = 0x10, 0x4000
NACK_CODES = (-6, -121)  # ENXIO and EREMOTEIO
EIO = -5  # stands in for a failure that has no code of its own
MAX_PRINTED_BYTES = 64  # the kernel prints no more of one transfer
MAX_EVENT_CHARS = 4096  # a longer line is no event, and slow to search


@dataclass
class _Adapter:
    """The transaction under way on one bus."""

    bus: str
    messages: dict[int, Transfer] = field(default_factory=dict)  # by their position
    smbus: list[Transfer] = field(default_factory=list)
    emulated: bool = False  # the SMBus call went out as I2C messages, which were traced too
    continuing: set[int] = field(default_factory=set)  # messages that have no START of their own
    unprinted: bool = False  # trace-cmd left out the bytes of the SMBus call
    frame: list[Transfer] | None = None  # the SPI transfers of the open chip-select frame
    selected: bool = False  # by spi_set_cs, which then also ends the frame


class KernelTrace(LineReader):
    """Reads a trace. A transfer is complete at its result event, which says whether it failed."""

    format = "Linux kernel trace"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text)
        self._known = options.known_addresses
        self._merger = BusMerger(options, text.live, self.notice)
        self._adapters: dict[str, _Adapter] = {}
        self._time: float | None = None  # of the last event
        self._handlers = {"i2c": self._i2c, "smbus": self._smbus, "spi": self._spi}

    def items(self) -> Iterator[Item]:
        """Yield the traffic of all buses merged, with a notice if any bytes are missing."""
        for item in self._merger.merge(self.traffic()):
            if isinstance(item, Transfer) and item.missing:
                self.notice(
                    "The trace lacks some bytes (the kernel prints 64 of a transfer at most); the "
                    "registers that they went to are unknown."
                )
            yield item

    def read_line(self, line: str) -> Iterator[BusItem]:
        """Yield what an event completes. At lost events, yield what is under way and a gap."""
        match = EVENT.search(line) if len(line) < MAX_EVENT_CHARS else None
        if match is None:
            if _tells_of_loss(line):
                yield from self._take_all()
                yield "", Gap("the trace buffer overran; raise buffer_size_kb", self._time)
            elif ELLIPSIS.fullmatch(line.strip()) and self._adapters:
                yield from self._take_all()
                yield "", Gap(f"lines are left out at line {self.line_number}", self._time)
            elif self.line_number >= self.text.recognised_at:
                _check_other(self.text, self.line_number, line)
            return
        stamp, event, bus, rest = match.groups("")
        if not self._merger.wants(bus):
            return
        self._time = float(stamp) if stamp else None
        adapter = self._adapters.get(bus) or self._adapters.setdefault(bus, _Adapter(bus))
        system, _, name = event.partition("_")
        try:
            done = self._handlers[system](adapter, name, rest.strip(), self._time)
        except ValueError:
            cause = f"cannot read the {event} event {quoted(rest.strip())}."
            raise bad_line(self.line_number, cause) from None
        for transfer in done:
            yield bus, transfer

    def at_end(self) -> Iterator[BusItem]:
        return self._take_all()

    def _take_all(self) -> Iterator[BusItem]:
        """Remove and yield what is under way on every bus."""
        adapters, self._adapters = self._adapters, {}
        for bus, adapter in adapters.items():
            for transfer in self._take_unconfirmed(adapter) + _joined(adapter.frame or []):
                yield bus, transfer

    def _take_unconfirmed(self, adapter: _Adapter) -> list[Transfer]:
        """Remove and return the I2C transfers that got no result event."""
        done = _take_messages(adapter, len(adapter.messages)) or self._take_smbus(adapter)
        adapter.smbus = []
        if done:
            self.notice("Some transfers have no result event, and are taken as acknowledged.")
        return done

    def _take_smbus(self, adapter: _Adapter, code: int = 0) -> list[Transfer]:
        """Remove and return the SMBus call's transfers, unless it was traced as I2C too."""
        calls, adapter.smbus = [] if adapter.emulated else adapter.smbus, []
        if adapter.unprinted and code >= 0 and any(call.target in self._known for call in calls):
            raise LedscopeError(
                "trace-cmd drops the bytes of smbus events, and it has no i2c events for them. "
                "Record events/i2c too, or read /sys/kernel/tracing/trace: tracefs has the bytes."
            )
        return calls

    def _with_result(
        self, transfers: list[Transfer], code: int, end: float | None
    ) -> list[Transfer]:
        """Return the transfers as a result code leaves them: all, or the first with a NACK."""
        if code >= 0 or not transfers:
            return [
                transfer._replace(end=end) if len(transfers) == 1 else transfer
                for transfer in transfers
            ]
        cause = "no acknowledge" if code in NACK_CODES else f"error {code}"
        self.notice(
            f"The kernel does not say at which byte a transfer failed ({cause}); its "
            "address is taken as refused."
        )
        # What was to be written stays, since it tells which chip was meant.
        return [transfers[0]._replace(refused=(0,), missing=0)]

    def _i2c(self, adapter: _Adapter, event: str, rest: str, time: float | None) -> list[Transfer]:
        """Apply an i2c event, and return the transfers that it completes."""
        adapter.emulated = True
        if event == "result":
            code = _signed(_groups(I2C_RESULT, rest)[0])
            unsent = list(adapter.messages.values())[code:] if code > 0 else []
            sent = _take_messages(adapter, code if code > 0 else len(adapter.messages))
            return self._with_result(sent, code or EIO, time) + self._with_result(unsent, EIO, time)
        position, address, flags, length, printed = _groups(I2C_MESSAGE, rest)
        if (printed is None) != (event == "read"):
            raise ValueError
        done = []
        if event != "reply" and int(position) in adapter.messages:
            done = self._take_unconfirmed(adapter)
        if int(flags, 16) & I2C_M_TEN:
            self.notice("Transfers to 10-bit addresses are left out.")
            return done
        data = _data(printed, int(length))
        if int(flags, 16) & I2C_M_NOSTART:
            adapter.continuing.add(int(position))
        earlier = adapter.messages.get(int(position))
        adapter.messages[int(position)] = Transfer(
            WRITE if event == "write" else READ,
            _seven_bit(address),
            data,
            earlier.time if earlier else time,
            missing=0 if printed is None else int(length) - len(data),
        )
        return done

    def _smbus(
        self, adapter: _Adapter, event: str, rest: str, time: float | None
    ) -> list[Transfer]:
        """Apply an smbus event, and return the transfers that it completes."""
        address, flags, command, protocol, length, printed, unprinted, code = _groups(SMBUS, rest)
        has_code, has_length = code is not None, length is not None
        if has_code != (event == "result") or has_length != (event in ("write", "reply")):
            raise ValueError
        if event == "result":
            return self._with_result(self._take_smbus(adapter, _signed(code)), _signed(code), time)
        if int(flags, 16) & I2C_M_TEN:
            self.notice("Transfers to 10-bit addresses are left out.")
            return []
        data = _data(printed, int(length or 0))
        missing = int(length) if unprinted else 0
        if protocol == "I2C_BLOCK_DATA":
            data, missing = data[1:], max(missing - 1, 0)  # the length is not sent
        target = _seven_bit(address)
        if event == "reply":
            requests = [call for call in adapter.smbus if call.kind == WRITE]
            adapter.smbus = [*requests, Transfer(READ, target, data, time, missing=missing)]
            return []
        done = self._take_unconfirmed(adapter)
        adapter.emulated, adapter.unprinted = False, bool(missing)
        if protocol == "QUICK" or (protocol, event) == ("BYTE", "read"):
            adapter.smbus = [Transfer(WRITE if event == "write" else READ, target, b"", time)]
        else:
            sent = bytes([int(command, 16)]) + data
            adapter.smbus = [Transfer(WRITE, target, sent, time, missing=missing)]
        return done

    def _spi(self, adapter: _Adapter, event: str, rest: str, time: float | None) -> list[Transfer]:
        """Apply an spi event, and return the frames that it completes."""
        if event != "transfer_stop":
            return _frame_edge(adapter, event, rest)
        length, sent, returned = _groups(SPI_TRANSFER, rest)
        mosi, miso = _data(sent, int(length)), _data(returned, int(length))
        mosi = mosi or bytes(len(miso))
        select = int(adapter.bus.partition(".")[2]) + 1
        self.notice(f"{adapter.bus} is taken as chip select {select}.")
        part = Transfer(SPI, select, mosi, time, miso=miso or None, missing=int(length) - len(mosi))
        if adapter.frame is None:
            self.notice(
                "Without spi_message_start events, each SPI transfer is taken "
                "as a transfer of its own."
            )
            return _joined([part])
        adapter.frame.append(part)
        return []


def _frame_edge(adapter: _Adapter, event: str, rest: str) -> list[Transfer]:
    """Apply the start or end of a message, or an edge of chip select; return the frame it ends.

    Chip select can fall and rise inside a message, and stay low from one to the next.
    """
    if event == "set_cs":
        (edge,) = _groups(CHIP_SELECT, rest)
        was_selected, adapter.selected = adapter.selected, edge == "activate"
        if was_selected and adapter.selected:
            return []
    elif adapter.selected:
        return []
    done = _joined(adapter.frame or [])
    adapter.frame = None if event == "message_done" else []
    return done


def _take_messages(adapter: _Adapter, count: int) -> list[Transfer]:
    """Remove all I2C messages; return the first `count`, each joined to those that continue it."""
    transfers: list[list[Transfer]] = []
    for position, message in list(adapter.messages.items())[:count]:
        if position in adapter.continuing and transfers and transfers[-1][0].kind == message.kind:
            transfers[-1].append(message)
        else:
            transfers.append([message])
    adapter.messages, adapter.continuing = {}, set()
    return [whole for parts in transfers for whole in _joined(parts)]


def _signed(printed: str) -> int:
    """Return a result code. trace-cmd prints a negative one of 16 or 32 bits as unsigned."""
    code = int(printed)
    for bits in (32, 16):
        if code >= 1 << (bits - 1):
            return code - (1 << bits)
    return code


def _tells_of_loss(line: str) -> bool:
    """Return whether a line says that the trace lost events."""
    counts = COUNTS.search(line)
    return int(counts[1]) < int(counts[2]) if counts else bool(LOST.search(line.strip()))


def _check_other(text: Text, number: int, line: str) -> None:
    """Raise unless a line that is no bus event is blank, a remark, prose or another event."""
    bare = line.strip().strip("\x1a")
    ours = re.search(r"(?:i2c|smbus)_(?:write|read|reply|result):|spi_transfer_stop:", line)
    is_other = text.is_prose(number) or (
        number != text.unterminated
        and (OTHER_EVENT.search(line[:200]) or REMARK_LINE.fullmatch(bare[:200]))
    )
    if bare and not bare.startswith("#") and (ours or not is_other):
        raise bad_line(number, f"{quoted(bare)} is not a whole trace event.")


def _groups(pattern: re.Pattern[str], text: str) -> tuple[str, ...]:
    """Return the groups of a match that at most a remark follows, or raise ValueError."""
    match = pattern.match(text)
    if match is None or not REMARK.match(text, match.end()) or EVENT.search(text, match.end()):
        raise ValueError
    return match.groups()


def _data(printed: str | None, length: int) -> bytes:
    """Return an event's bytes. Raise ValueError if their number does not fit the stated length."""
    data = bytes.fromhex((printed or "").replace("-", " "))
    if data and len(data) != min(length, MAX_PRINTED_BYTES) and len(data) != length:
        raise ValueError
    return data


def _seven_bit(address: str) -> int:
    """Return an address in hex as a number, or raise ValueError if it has more than 7 bits."""
    if int(address, 16) > 0x7F:
        raise ValueError
    return int(address, 16)


def _joined(parts: list[Transfer]) -> list[Transfer]:
    """Return the parts as a list of one transfer, up to the first byte that the trace lacks."""
    whole = next((n + 1 for n, part in enumerate(parts) if part.missing), len(parts))
    if not parts:
        return []
    kept = parts[:whole]
    missing = kept[-1].missing + sum(len(part.data) + part.missing for part in parts[whole:])
    data = b"".join(part.data for part in kept)
    miso = b"".join(
        (part.miso or b"").ljust(len(part.data), b"\0")[: len(part.data)] for part in kept
    )
    heard = all(part.miso for part in kept[1:]) and any(part.miso for part in kept)
    return [parts[0]._replace(data=data, miso=miso if heard else None, missing=missing)]
