"""What one chip does with the bytes that it is given."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core.chip import Block, Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Ended, Ignored, Mismatch, Read, Skipped, Step, Write
from ledscope.core.readback import is_undriven, learn
from ledscope.core.registers import GAP, GATE, SILENCE, Doubt
from ledscope.core.selftest import SelfTest

if TYPE_CHECKING:
    from ledscope.core.events import Listener

SILENT_SECONDS = 0.01
SILENT_REFUSALS = 3  # in a capture with no times


class Model:
    """Moves a Device on, and tells `emit` of each step."""

    def __init__(self, device: Device, emit: Listener, powered_on: bool) -> None:
        self.device = device
        self.chip = device.chip
        self.registers = device.registers
        self.emit = emit
        self.time: float | None = None  # of the open transaction
        self._self_test = SelfTest(device)
        self._refusals = 0  # in a row
        self._silent_since: float | None = None
        self._sweep, self._last_read = (
            0,
            -1,
        )  # how many reads in a row went up the map, and to where
        self._actions = [block.first for block in self.chip.blocks if block.role != "store"]
        if powered_on:
            self._self_test.reset()

    def step(self, kind: str) -> None:
        self.emit(Step(kind, self.time, self.device))

    def activate(self) -> None:
        if not self.device.active:
            self.device.active = self.device.present = True
            self.step("met")

    def point(self, address: int, reading: bool) -> None:
        self.device.pointer = self.device.origin = address
        if reading:
            self.begin_read()
        else:
            self.step("pointed")

    def write(self, data: bytes) -> None:
        """Take more data bytes of the current write. Any split gives the same state."""
        while data:
            self._sweep = 0
            address = self.device.pointer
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
            self.device.pointer = address + count
            data = data[count:]

    def end_write(self, whole: bool) -> None:
        self.emit(Ended("ended", self.time, self.device, whole))

    def begin_read(self) -> None:
        origin = self.device.origin = self.device.pointer
        if origin is not None:
            carries_on = origin == self._last_read + 1 or (
                self._sweep > 2 and origin > self._last_read
            )
            self._sweep = self._sweep + 1 if carries_on and self._sweep else 1
            self.device.dumping = self._sweep > 2

    def read(self, values: tuple[int | None, ...], trusted: bool = True) -> None:
        """Take bytes that the chip returned. Untrusted ones are shown but not believed."""
        start = self.device.pointer
        self.emit(Read("read", self.time, self.device, start, values))
        if start is None:
            return
        self.device.pointer = start + len(values)
        self._last_read = self.device.pointer - 1
        for address, value in enumerate(values[: self.chip.size], start):
            register = self.chip.registers.get(address)
            if register and register.block.role == "store" and register.block.access != "w":
                undriven = value is not None and is_undriven(self.registers, register, value)
                if undriven:
                    self.step("undriven")
                self._believe(register, value if trusted and not undriven else None)
        self._relight("change")

    def _believe(self, register: Register, value: int | None) -> None:
        for fact in self._self_test.read(register, value or 0, self.time):
            self.emit(fact)
        if value is not None and register.layout.stored:
            doubt = self.registers.doubt(register)
            expected = learn(self.registers, register, value, self.time)
            if expected:
                gate = doubt.signal if doubt else ""
                self.emit(
                    Mismatch("mismatch", self.time, self.device, register, value, expected, gate)
                )

    def answer(self, acknowledged: bool) -> None:
        """A chip that stops answering for a while may have lost its power."""
        if acknowledged:
            self._refusals = 0
            return
        self._refusals += 1
        if self._refusals == 1:
            self._silent_since = self.time
        since = self._silent_since
        seconds = None if since is None or self.time is None else self.time - since
        long_enough = (
            self._refusals > SILENT_REFUSALS if seconds is None else seconds >= SILENT_SECONDS
        )
        if long_enough and self.device.active:
            self._cast_doubt(Doubt(SILENCE, since, seconds))

    def gap(self, time: float | None) -> None:
        self.time = time
        self.step("gap")
        self._cast_doubt(Doubt(GAP, time))

    def _cast_doubt(self, doubt: Doubt) -> None:
        self.registers.cast_doubt(doubt)
        self._self_test.forget()
        self.device.pointer = None
        self._relight("change")

    def forget(self, count: int) -> None:
        """Pass over written bytes that the capture does not hold."""
        start = self.device.pointer or 0
        for address in range(start, min(start + count, self.chip.last + 1)):
            register = self.chip.registers.get(address)
            if register is None:
                continue
            block = register.block
            if block.role == "reset":
                self.registers.forget()
            elif block.role == "update":
                self._act(block, block.key or 0)
            else:
                self.registers.store(register, None, block.latch is None or bool(block.live_when))
        self.device.pointer = start + count
        self.emit(Skipped("skipped", self.time, self.device, count, False))
        self._relight("change")

    def set_sdb(self, level: int, time: float | None) -> None:
        if level != self.device.sdb:
            if self.device.sdb == 0:
                self.device.pointer = None  # a rising edge resets the bus interface
            self.time, self.device.sdb = time, level
            self._relight("pin")

    def _store(self, start: int, data: bytes) -> None:
        registers = self.registers
        unchanged = registers.count_held(start, data)
        limit, clean = self.chip.plain_runs.get(start, (0, b""))
        if start + len(data) <= limit and not data.translate(None, clean):
            registers.stage(start, data)
            self.emit(Write("write", self.time, self.device, start, data, unchanged))
            return
        direct = []
        stored = []
        for address, value in enumerate(data[: self.chip.size], start):
            register = self.chip.registers.get(address)
            if register is not None and register.block.access != "r":
                if self._store_one(register, value):
                    direct.append(address)
                stored.append(register)
        self.emit(Write("write", self.time, self.device, start, data, unchanged, tuple(direct)))
        self._relight("change")
        for register in stored if self.chip.faults else ():
            for fact in self._self_test.written(register, self.time):
                self.emit(fact)

    def _store_one(self, register: Register, value: int) -> bool:
        """Returns whether a register that is normally staged went live at once."""
        block = register.block
        self.registers.store(register, value, block.latch is None)
        if block.latch is None or not block.live_when:
            return False
        code, presumed = self.registers.reading(block.live_when, register.output - 1)
        if code is None or presumed:
            doubt = Doubt(GATE, signal=block.live_when)
            self.registers.perhaps_latch([register.address], bool(code), doubt)
        elif code:
            self.registers.reveal(register, value)
        return bool(code)

    def _act(self, block: Block, value: int) -> None:
        self.emit(Write("write", self.time, self.device, block.first, bytes([value]), 0))
        if block.role == "reset":
            if block.key in (None, value):
                self.registers.restore_defaults()
                self._self_test.reset()
                self._relight("reset", block.first)
        else:
            self._update(block)

    def _update(self, block: Block) -> None:
        unsure = ""
        for gate in block.needs:
            is_open, known = self._gate(gate)
            if not is_open:
                if not known:
                    self._perhaps_latch(block, False, gate)
                self.emit(Ignored("ignored", self.time, self.device, block, gate, known))
                self._relight("change")
                return
            unsure = unsure if known else gate
        if unsure:
            self._perhaps_latch(block, True, unsure)
        else:
            self.registers.latch(block)
        self._relight("commit", block.first)

    def _perhaps_latch(self, update: Block, likely: bool, gate: str) -> None:
        for first, end in self.chip.latched[update.first]:
            self.registers.perhaps_latch(range(first, end), likely, Doubt(GATE, signal=gate))

    def _gate(self, gate: str) -> tuple[bool, bool]:
        """Whether it is open, and whether that is known. An uncaptured SDB is said once a chip."""
        if gate not in self.chip.places:
            return self.device.sdb != 0, True
        code, presumed = self.registers.reading(gate)
        if code is None:
            return True, False
        return bool(self.chip.terms[gate].factors[code]), not presumed

    def _relight(self, kind: str, address: int | None = None) -> None:
        device = self.device
        before = device.light
        after = device.light = device.lamp.light(self.registers, device.sdb)
        if kind == "change" and not after.changed_from(before):
            kind = "retuned"
        if device.present:
            self.emit(Change(kind, self.time, device, address, before, after))
