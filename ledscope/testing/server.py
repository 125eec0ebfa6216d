"""The line protocol of `ledscope serve`. See docs/firmware.md."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from ledscope.audit.verdict import Audit
from ledscope.config import IGNORE, Config
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.core.transfer import READ, SPI, Shutdown, Signals, Transfer
from ledscope.readers.buslog import log_line, parse_line
from ledscope.readers.common.text import quoted
from ledscope.testing.bus import (
    I2C_CLOCK_HZ,
    NO_CLOCK,
    SPI_CLOCK_HZ,
    NackError,
    VirtualBus,
    clocks_of,
    with_addresses,
)
from ledscope.units import parse_outputs, parse_time
from ledscope.words import naming
from ledscope.words.records import output_record
from ledscope.words.severities import NOTE

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

READ_COUNT = re.compile(r"(.*\s)\?\s*([0-9]{1,5})")
OK, NACK = "ok", "nack"
VIRTUAL_TIMES = "Times are virtual: the sleeps, and the bus at 100 kHz or for SPI 1 MHz."
BACKWARDS = "Times run backwards; the lines are taken in order."
LINES = "W 30 FD 04, R 30 ?2, S 95 00, SDB 1, get OUT1 average_ma, open, short or sleep"


class Server(Audit):
    """Virtual chips that answer a line at a time, and are audited as they go."""

    def __init__(self, config: Config) -> None:
        if not config.instances:
            raise LedscopeError("Name the chips to serve, with --chip or in the project file.")
        # A virtual LED has a fault only if the test gave it one.
        if config.levels.get("led-fault") != IGNORE:
            config.levels["led-fault"] = NOTE
        config.powered_on = True
        super().__init__("standard input", with_addresses(config), [])
        self.board.has_real_times = False  # until a line states one
        self.log: Callable[[str], object] | None = None  # takes the bus log, a line at a time
        self._pending: list[Item] = []  # answered, but not yet applied to the chips
        self._bus = VirtualBus(config, self.board, self._record, self._pending.append)
        self._commands = {"get": self._get, "open": self._open, "short": self._short}
        self._start: float | None = None
        self._lines = self._refusals = 0
        self._first_refusal = ""

    def answer(self, line: str) -> str:
        """Carry out one line, and return the one line that answers it."""
        self.catch_up()
        self._lines += 1
        try:
            return self._carry_out(line)
        except (LedscopeError, ValueError) as error:
            cause = naming.printable(str(error))
            self._refusals += 1
            self._first_refusal = self._first_refusal or f"line {self._lines}: {cause}"
            self._remark(f"refused, {cause}")
            return f"error {cause}"

    def catch_up(self) -> None:
        """Apply the last line to the chips. Call it while the firmware reads its answer."""
        for item in self._pending:
            self.auditor.feed(item)
        self._pending.clear()

    @property
    def refusal(self) -> LedscopeError | None:
        """What to say of the lines that got `error`, if any did."""
        if not self._refusals:
            return None
        count = naming.counted(self._refusals, "line")
        return LedscopeError(f"{self.name}: {count} got an error, from {self._first_refusal}")

    def passed(self, strict: bool = False) -> bool:
        return not self._refusals and super().passed(strict)

    def finish(self) -> None:
        """The firmware has finished. Raises LedscopeError if nothing could be checked."""
        self.catch_up()
        self.auditor.finish(self._start, self._bus.time, Signals(), final=True)
        if self._is_empty:
            served = ", ".join(device.label for device in self.board.devices)
            raise self._no_traffic([f"The board has {served}."])
        self.auditor.check_expectations_apply()
        self._add_caveats()

    def _carry_out(self, line: str) -> str:
        statement = line.partition("#")[0].strip("\ufeff\x1a \t")
        if not statement:
            return OK
        word, *rest = statement.split(None, 1)
        if word.lower() in self._commands:
            return self._commands[word.lower()]("".join(rest))
        if word.lower() == "sleep":
            self._bus.sleep(parse_time("".join(rest)))
            return OK
        read = READ_COUNT.fullmatch(statement) if "?" in statement else None
        item = parse_line(read[1] if read else statement, None)
        if not isinstance(item, Transfer | Shutdown):
            raise ValueError(f"{quoted(statement)} is none of {LINES}.")
        count = int(read[2]) if read else None
        _check_is_a_request(item, count)
        return self._send(item, count or 0)

    def _send(self, item: Transfer | Shutdown, count: int) -> str:
        """Put an item on the bus. One that states its time sets the clock, and takes no time."""
        bus = self._bus
        if item.time is not None:
            if item.time < bus.time and self._start is not None:
                self._notice(BACKWARDS)
            bus.time, self.board.has_real_times = item.time, True
        if isinstance(item, Shutdown):
            bus.set_sdb(item.level)
            return OK
        answer = self._transfer(item, count)
        # Among stated times our own would run ahead, but a driver that polls must see time pass.
        if item.time is None and (count or not self.board.has_real_times):
            self._notice(VIRTUAL_TIMES)
            clock = SPI_CLOCK_HZ if item.kind == SPI else I2C_CLOCK_HZ
            bus.sleep(clocks_of(item.kind, count or len(item.data)) / clock)
        return answer

    def _transfer(self, item: Transfer, count: int) -> str:
        """With no clock, since the firmware's is not known and no figure may rest on ours."""
        bus, returned = self._bus, b""
        try:
            if item.kind == SPI:
                returned = bus.spi_transfer(item.target, item.data, NO_CLOCK)
            elif item.kind == READ:
                returned = bus.i2c_read(item.target, count, NO_CLOCK)
            else:
                bus.i2c_write(item.target, item.data, NO_CLOCK)
        except NackError:
            return NACK
        return returned.hex(" ").upper() or OK

    def _notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)
            self._remark(text)

    def _record(self, item: Transfer | Shutdown) -> None:
        if self._start is None:
            self._start = item.time
        if self.log:
            self.log(log_line(item))

    def _remark(self, text: str) -> None:
        if self.log:
            self.log(f"# {text}")

    def _get(self, arguments: str) -> str:
        words = arguments.rsplit(None, 1)
        if len(words) < 2:
            raise ValueError("get takes an output and a key, as in 'get OUT1 average_ma'.")
        device, numbers = self._outputs(words[0])
        if len(numbers) > 1:
            raise ValueError(f"get takes one output, and {quoted(words[0])} is {len(numbers)}.")
        record, key = output_record(device, device.light, numbers[0] - 1), words[1].lower()
        if key not in record:
            raise ValueError(f"An output has no key {quoted(key)}. {suggestion(key, record)}")
        value = record[key]
        if isinstance(value, str):
            return naming.printable(value)
        return "unknown" if value is None else json.dumps(value)

    def _open(self, outputs: str) -> str:
        return self._inject(self._bus.open_led, "open", outputs)

    def _short(self, outputs: str) -> str:
        return self._inject(self._bus.short_led, "short", outputs)

    def _inject(self, inject: Callable[[int, str], None], kind: str, outputs: str) -> str:
        if not outputs:
            raise ValueError(f"{kind} takes an output, as in '{kind} OUT7'.")
        device, numbers = self._outputs(outputs)
        for number in numbers:
            inject(number, device.label)
        self._remark(f"{kind} {device.label}:{naming.output_ranges(device.chip, numbers)}")
        return OK

    def _outputs(self, text: str) -> tuple[Device, list[int]]:
        """The device and output numbers for OUTPUTS or CHIP:OUTPUTS. Only one chip may fit."""
        chip, _, outputs = text.rpartition(":")
        devices = [each for each in self.board.devices if self.config.selects(chip, each)]
        if len(devices) == 1:
            return devices[0], parse_outputs(outputs, devices[0])
        found = []
        for device in devices:
            with suppress(LedscopeError):
                found.append((device, parse_outputs(outputs, device)))
        if len(found) == 1:
            return found[0]
        served = ", ".join(device.label for device in self.board.devices)
        example = f"{(found[0][0] if found else self.board.devices[0]).label}:{outputs}"
        cause = f"is on several chips: say which, as in {example}" if found else "is on no chip"
        raise ValueError(f"{quoted(text)} {cause}. The board has {served}.")


def _check_is_a_request(item: Transfer | Shutdown, count: int | None) -> None:
    """Raise ValueError if a line states what only the chip can, or has `count` and is no read."""
    is_read = isinstance(item, Transfer) and item.kind == READ
    if count is not None and not is_read:
        raise ValueError("Only R takes a count, as in 'R 30 ?2'.")
    if isinstance(item, Shutdown):
        return
    if is_read and (count is None or item.data):
        raise ValueError("R takes the address and the number of bytes, as in 'R 30 ?2'.")
    if item.refused or item.miso is not None:
        raise ValueError("The chip gives the acknowledges and MISO. Send only your own bytes.")
