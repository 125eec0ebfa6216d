"""One chip on a bus: its register pointer, and its staged and live values."""

from __future__ import annotations

from copy import copy
from operator import eq
from typing import TYPE_CHECKING

from ledscope.core import naming
from ledscope.core.chip import Block, Chip, Register
from ledscope.core.events import Change, Read, Remark, Write, finding
from ledscope.core.light import Lamp, Light, Output
from ledscope.core.read_rules import ReadRules
from ledscope.core.write_rules import WriteRules

if TYPE_CHECKING:
    from ledscope.core.events import Event, Finding


class Device:
    """`written` holds what each register was last given and `live` what it acts on.

    None is a value that the capture has not shown. Events go to the end of `events`.
    """

    def __init__(
        self, chip: Chip, target: int, riset: float | None = None, powered_on: bool = False
    ) -> None:
        self.chip = chip
        self.target = target
        self.riset = riset
        self.imax_ma = None if riset is None else 1000 * chip.table["imax_volts"] / riset
        on_i2c = chip.bus == "i2c"
        self.label = f"{chip.name}@0x{target:02X}" if on_i2c else f"{chip.name}@cs{target}"
        self.short = f"{chip.short}@{target:02X}" if on_i2c else f"{chip.short}@cs{target}"
        self.output_names: dict[int, str] = {}
        self.events: list[Event] = []
        self.time: float | None = None
        self.pointer: int | None = None
        self.sdb: int | None = None
        self.present = False  # it is active, or was named by its address
        self.active = False  # it has been given a register address or asked for data
        self.written: list[int | None] = [None] * 256
        self.live: list[int | None] = [None] * 256
        self.write_rules = WriteRules(self)
        self.read_rules = ReadRules(self)
        self._told: set[tuple[str, str]] = set()
        self._findings: list[Finding] = []
        self._lamp = Lamp(chip)
        self._actions = [block.first for block in chip.blocks if block.role != "store"]
        self.plain_runs = _plain_runs(chip)
        self._latched = {address: _spans(chip, address) for address in self._actions}
        if powered_on:
            self._restore_defaults()
        self.light = self._lamp.light(self.live, self.sdb)

    @property
    def outputs(self) -> list[Output]:
        return [self.light.output(index, self.imax_ma) for index in range(self.chip.outputs)]

    def output(self, number: int) -> Output:
        """OUT1 is number 1."""
        if not 1 <= number <= self.chip.outputs:
            raise IndexError(f"{self.chip.name} has OUT1 to OUT{self.chip.outputs}, not {number}")
        return self.light.output(number - 1, self.imax_ma)

    def snapshot(self) -> Device:
        """A copy to look at later, which traffic does not change."""
        still = copy(self)
        still.written, still.live = self.written[:], self.live[:]
        return still

    def waiting(self) -> list[Register]:
        """The registers whose staged value is not the live one (or, if unknown, the default)."""
        return [
            register
            for block in self.chip.blocks
            if block.latch is not None
            for register in block.registers
            if self.written[register.address] not in (None, self._live_or_default(register))
        ]

    def _live_or_default(self, register: Register) -> int:
        value = self.live[register.address]
        return register.block.default if value is None else value

    def activate(self) -> None:
        if not self.active:
            self.active = self.present = True
            self.write_rules.check_resistor()
            self.flush()

    def begin(self, time: float | None) -> None:
        self.time = time
        self._told.clear()

    def point(self, address: int, reading: bool = False) -> None:
        self.pointer = address
        if reading:
            self.read_rules.begin()
        else:
            self.write_rules.begin(address)
        self.flush()

    def write(self, data: bytes) -> None:
        """Take more data bytes of the current write. Any split gives the same state."""
        while data:
            address = self.pointer
            assert address is not None
            count = len(data)
            for action in self._actions:
                if action >= address:
                    count = min(count, action - address)
                    break
            if count:
                self._store(address, data[:count])
            else:
                count = 1
                self._act(self.chip.registers[address].block, data[0])
            self.pointer = address + count
            data = data[count:]
            self.flush()

    def read(self, values: tuple[int | None, ...], trusted: bool = True) -> None:
        """Take bytes that the chip returned. Untrusted ones are shown but not believed."""
        start = self.pointer
        self.events.append(Read("read", self.time, self, start, values))
        if start is None:
            return
        self.pointer = start + len(values)
        for address, value in enumerate(values[:256], start):
            register = self.chip.registers.get(address)
            if register is not None:
                self.read_rules.read(register, value if trusted else None)
        self._relight("change")
        self.flush()

    def forget(self, count: int) -> None:
        """Pass over written bytes that the capture does not hold."""
        start = self.pointer or 0
        for address in range(start, min(start + count, self.chip.last + 1)):
            register = self.chip.registers.get(address)
            if register is None:
                continue
            self.written[address] = None
            if register.block.role == "reset":
                self.written[:] = self.live[:] = [None] * 256
            elif register.block.role == "update":
                self._act(register.block, register.block.key or 0)
            elif register.block.latch is None or register.block.live_when:
                self.live[address] = None
        self.pointer = start + count
        self.remark(
            "skipped", f"{count} more bytes are not in the file; their registers are unknown"
        )
        self._relight("change")

    def end_write(self, whole: bool) -> None:
        self.write_rules.end(whole)
        self.flush()

    def set_sdb(self, level: int, time: float | None) -> None:
        if level != self.sdb:
            self.begin(time)
            self.sdb = level
            self._relight("pin", always=True)
            self.flush()

    def remark(self, kind: str, text: str) -> None:
        self.events.append(Remark(kind, self.time, self, text))

    def report(self, rule: str, subject: str, message: str, severity: str = "") -> None:
        """A fault is told once a transaction, after the events of the bytes that caused it."""
        if (rule, subject) not in self._told:
            self._told.add((rule, subject))
            found = finding(self, rule, message, self.time, subject)
            self._findings.append(found._replace(severity=severity or found.severity))

    def flush(self) -> None:
        if self._findings:
            self.events.extend(self._findings)
            del self._findings[:]

    def _store(self, start: int, data: bytes) -> None:
        end = start + len(data)
        unchanged = sum(map(eq, self.written[start:end], data))
        limit, clean = self.plain_runs.get(start, (0, b""))
        if end <= limit and not data.translate(None, clean):
            self.written[start:end] = data
            self.events.append(Write("write", self.time, self, start, data, unchanged))
            self.write_rules.landed()
            return
        direct = []
        for address, value in enumerate(data[:257], start):
            register = self.chip.registers.get(address)
            if register is not None and register.block.access != "r":
                self.written[address] = value
                if register.block.latch is None:
                    self.live[address] = value
                elif self._skips_staging(register):
                    self.live[address] = value
                    direct.append(address)
            self.write_rules.stored(address, register, value)
        self.events.append(Write("write", self.time, self, start, data, unchanged, tuple(direct)))
        self._relight("change")

    def _skips_staging(self, register: Register) -> bool:
        signal = register.block.live_when
        return bool(signal and self.chip.places[signal][register.output - 1].code(self.live))

    def _act(self, block: Block, value: int) -> None:
        self.events.append(Write("write", self.time, self, block.first, bytes([value]), 0))
        self.write_rules.acted(block, value)
        if block.role == "reset":
            if block.key in (None, value):
                self._restore_defaults()
                self._relight("reset", block.first, always=True)
            return
        for gate in block.needs:
            if self._is_closed(gate):
                self.remark("ignored", f"{block.name} does nothing while {gate} is closed")
                self.write_rules.ignored(block, gate)
                return
        for first, end in self._latched[block.first]:
            self.live[first:end] = self.written[first:end]
        self._relight("commit", block.first, always=True)

    def _is_closed(self, gate: str) -> bool:
        if gate not in self.chip.places:
            return self.sdb == 0
        code = self.chip.setting(gate, self.live)
        term = next(term for term in self.chip.table["peak"] if term["signals"] == [gate])
        return code is not None and not term["factors"][code]

    def _restore_defaults(self) -> None:
        for address, register in self.chip.registers.items():
            if register.block.role == "store":
                self.written[address] = self.live[address] = register.block.default
        self.read_rules.reset()

    def _relight(self, kind: str, address: int | None = None, always: bool = False) -> None:
        before: Light = self.light
        after = self.light = self._lamp.light(self.live, self.sdb)
        if self.present and (always or after.changed_from(before)):
            self.events.append(Change(kind, self.time, self, address, before, after))
        self.write_rules.lit(before, after)


def _plain_runs(chip: Chip) -> dict[int, tuple[int, bytes]]:
    """For each register that only stages: where its run ends, and the values that need no word."""
    runs: dict[int, tuple[int, bytes]] = {}
    for block in chip.blocks:
        if block.latch is not None and block.per_output and not block.live_when:
            layouts = {register.layout for register in block.registers}
            clean = bytes(set(range(256)).intersection(*[layout.clean for layout in layouts]))
            ends: dict[int, int] = {}
            for address in sorted((register.address for register in block.registers), reverse=True):
                ends[address] = ends.get(address + 1, address + 1)
                runs[address] = (ends[address], clean)
    return runs


def _spans(chip: Chip, update: int) -> list[tuple[int, int]]:
    """The slices of addresses that an update register latches."""
    latched = (address for address, r in chip.registers.items() if r.block.latch == update)
    return [(first, last + 1) for first, last in naming.runs(latched)]
