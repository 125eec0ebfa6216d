"""The i2c, smbus and spi trace events of the Linux kernel, as ftrace and trace-cmd print them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ledscope.bus.sources import Decoded
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.core.transfer import FRAME, READ, WRITE, Transfer
from ledscope.options import ReadOptions
from ledscope.readers.plumbing.text import Text, bad_line, quoted

EVENT = re.compile(
    r"(?:(?<![\d.])(\d{1,12}\.\d+): +)?\b(?:(?:i2c|smbus|spi):)?"
    r"((?:i2c|smbus)_(?:write|read|reply|result)|spi_transfer_stop|spi_message_(?:start|done)): +"
    r"(i2c-\d+|spi\d+\.\d+) ?(.*)"
)
OTHER_EVENT = re.compile(
    r"(?<![\d.])\d+\.\d+: +\S+|\[\d{3}\]|^(?:cpus=|version = |CPU \d+ is empty)"
)
DATA = r"\[((?:[0-9a-f]{2}[- ]?)*)\]"
I2C_MESSAGE = re.compile(
    rf"#(\d{{1,4}}) a=([0-9a-f]{{1,4}}) f=([0-9a-f]{{1,4}}) l=(\d{{1,5}})(?: {DATA})?"
)
I2C_RESULT = re.compile(r"n=\d+ ret=(-?\d{1,9})")
SMBUS = re.compile(
    rf"a=([0-9a-f]{{1,4}}) f=([0-9a-f]{{1,4}}) c=([0-9a-f]{{1,2}}) (\w+)(?: l=(\d{{1,3}}) "
    rf"{DATA}| (wr|rd) res=(-?\d{{1,9}}))?"
)
SPI_TRANSFER = re.compile(rf"\S+ len=(\d{{1,9}}) tx={DATA} rx={DATA}")
TEN_BIT = 0x10
NO_ANSWER = (-6, -121)  # ENXIO and EREMOTEIO


@dataclass
class _Adapter:
    """The transaction under way on one bus."""

    messages: dict[int, Transfer] = field(default_factory=dict)
    smbus: list[Transfer] = field(default_factory=list)
    emulated: bool = False  # the SMBus call went out as I2C messages, which were traced too
    frame: list[Transfer] | None = None


class KernelTrace(Decoded):
    format = "Linux kernel trace"

    def __init__(self, text: Text, first_line: int, options: ReadOptions) -> None:
        super().__init__()
        self._first_line = first_line
        self._text, self._wanted = text, options.analyzer
        self._known = options.known_addresses
        self._adapters: dict[str, _Adapter] = {}
        self._owners: dict[tuple[str, int], str] = {}

    def items(self) -> Iterator[Transfer]:
        for number, line in self._text.lines(keep=False):
            self.done = self._text.done
            match = EVENT.search(line) if len(line) < 4096 else None
            if match is None:
                if number >= self._first_line:
                    _check_other(number, line, number == self._text.unterminated)
                continue
            event, bus, rest = match[2], match[3], match[4].strip()
            adapter = self._adapters.setdefault(bus, _Adapter())
            if self._wanted not in (None, bus, bus.partition(".")[0]):
                continue
            time = float(match[1]) if match[1] else None
            step = {"i2c": self._i2c, "smb": self._smbus, "spi": self._spi}[event[:3]]
            try:
                done = step(adapter, event.partition("_")[2], rest, time, bus)
            except ValueError:
                raise bad_line(number, f"cannot read the {event} event {quoted(rest)}.") from None
            yield from self._claimed(bus, done)
        for bus, adapter in self._adapters.items():
            yield from self._claimed(bus, self._unconfirmed(adapter) + _joined(adapter.frame or []))
        buses = {name for bus in self._adapters for name in (bus, bus.partition(".")[0])}
        if self._wanted and self._wanted not in buses:
            raise LedscopeError(
                f"It has no bus {self._wanted!r}. {suggestion(self._wanted, buses)}"
            )

    def _claimed(self, bus: str, transfers: list[Transfer]) -> Iterator[Transfer]:
        for transfer in transfers:
            matters = transfer.kind == FRAME or (
                transfer.target in self._known and not transfer.is_probe
            )
            if (
                matters
                and (other := self._owners.setdefault((transfer.bus, transfer.target), bus)) != bus
            ):
                raise LedscopeError(
                    f"{other} and {bus} use the same address or chip select. Choose "
                    "one with --analyzer."
                )
            if transfer.missing:
                self.notice(
                    "The kernel prints only 64 bytes of a transfer; the registers "
                    "after them are unknown."
                )
            yield transfer

    def _unconfirmed(self, adapter: _Adapter) -> list[Transfer]:
        done = list(adapter.messages.values()) or ([] if adapter.emulated else adapter.smbus)
        adapter.messages, adapter.smbus = {}, []
        if done:
            self.notice("Some transfers have no result event, and are taken as acknowledged.")
        return done

    def _outcome(self, transfers: list[Transfer], code: int, end: float | None) -> list[Transfer]:
        if code >= 0 or not transfers:
            return [
                transfer._replace(end=end) if len(transfers) == 1 else transfer
                for transfer in transfers
            ]
        cause = "no acknowledge" if code in NO_ANSWER else f"error {code}"
        self.notice(
            f"The kernel does not say at which byte a transfer failed ({cause}); its "
            "address is taken as refused."
        )
        return [transfers[0]._replace(data=b"", refused=(0,), missing=0)]

    def _i2c(
        self, adapter: _Adapter, event: str, rest: str, time: float | None, bus: str
    ) -> list[Transfer]:
        adapter.emulated = True
        if event == "result":
            code = int(_groups(I2C_RESULT, rest)[0])
            messages, adapter.messages = list(adapter.messages.values()), {}
            return self._outcome(messages[:code] if code > 0 else messages, code or -5, time)
        position, address, flags, length, printed = _groups(I2C_MESSAGE, rest)
        if (printed is None) != (event == "read"):
            raise ValueError
        done = []
        if event != "reply" and int(position) in adapter.messages:
            done = self._unconfirmed(adapter)
        if int(flags, 16) & TEN_BIT:
            self.notice("Transfers to 10-bit addresses are left out.")
            return done
        data = _data(printed, int(length))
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
        self, adapter: _Adapter, event: str, rest: str, time: float | None, bus: str
    ) -> list[Transfer]:
        address, flags, command, protocol, length, printed, _, code = _groups(SMBUS, rest)
        if (event == "result") != (code is not None) or (event in ("write", "reply")) != (
            printed is not None
        ):
            raise ValueError
        if event == "result":
            calls, adapter.smbus = [] if adapter.emulated else adapter.smbus, []
            return self._outcome(calls, int(code), time)
        if int(flags, 16) & TEN_BIT:
            self.notice("Transfers to 10-bit addresses are left out.")
            return []
        data = _data(printed, int(length or 0))
        if protocol == "I2C_BLOCK_DATA":
            data = data[1:]  # the length is not sent
        target = _seven_bit(address)
        if event == "reply":
            requests = [call for call in adapter.smbus if call.kind == WRITE]
            adapter.smbus = [*requests, Transfer(READ, target, data, time)]
            return []
        done = self._unconfirmed(adapter)
        adapter.emulated = False
        if protocol == "QUICK" or (protocol, event) == ("BYTE", "read"):
            adapter.smbus = [Transfer(WRITE if event == "write" else READ, target, b"", time)]
        else:
            adapter.smbus = [Transfer(WRITE, target, bytes([int(command, 16)]) + data, time)]
        return done

    def _spi(
        self, adapter: _Adapter, event: str, rest: str, time: float | None, bus: str
    ) -> list[Transfer]:
        if event != "transfer_stop":
            done = _joined(adapter.frame or [])
            adapter.frame = [] if event == "message_start" else None
            return done
        length, sent, returned = _groups(SPI_TRANSFER, rest)
        mosi, miso = _data(sent, int(length)), _data(returned, int(length))
        mosi = mosi or bytes(len(miso))
        select = int(bus.partition(".")[2]) + 1
        self.notice(f"{bus} is taken as chip select {select}.")
        part = Transfer(
            FRAME, select, mosi, time, miso=miso or None, missing=int(length) - len(mosi)
        )
        if adapter.frame is None:
            self.notice(
                "Without spi_message_start events, each SPI transfer is taken "
                "as a frame of its own."
            )
            return _joined([part])
        adapter.frame.append(part)
        return []


def _check_other(number: int, line: str, is_cut: bool) -> None:
    if re.search(r"LOST \d* ?EVENTS|EVENTS DROPPED", line):
        raise bad_line(number, "the kernel lost events here. Raise buffer_size_kb and trace again.")
    bare = line.strip().strip("\x1a")
    ours = re.search(r"(?:i2c|smbus)_(?:write|read|reply|result):|spi_transfer_stop:", line)
    if bare and not bare.startswith("#") and (is_cut or ours or not OTHER_EVENT.search(line[:200])):
        raise bad_line(number, f"{quoted(bare)} is not a whole trace event.")


def _groups(pattern: re.Pattern[str], text: str) -> tuple[str, ...]:
    match = pattern.fullmatch(text)
    if match is None:
        raise ValueError
    return match.groups()


def _data(printed: str | None, length: int) -> bytes:
    data = bytes.fromhex((printed or "").replace("-", " "))
    if data and len(data) != min(length, 64) and len(data) != length:
        raise ValueError
    return data


def _seven_bit(address: str) -> int:
    if int(address, 16) > 0x7F:
        raise ValueError
    return int(address, 16)


def _joined(parts: list[Transfer]) -> list[Transfer]:
    """The transfers of one SPI message share a chip select frame."""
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
