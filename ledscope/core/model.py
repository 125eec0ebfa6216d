"""What one chip does with the bytes that it is given."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core.chip import Block, Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Ended, Ignored, Mismatch, Read, Skipped, Step, Write
from ledscope.core.selftest import SelfTest

if TYPE_CHECKING:
    from ledscope.core.events import Fact, Listener


class Model:
    """Moves a Device on, and tells `emit` of each step."""

    def __init__(self, device: Device, emit: Listener, powered_on: bool) -> None:
        self.device = device
        self.chip = device.chip
        self.registers = device.registers
        self.emit = emit
        self.time: float | None = None  # of the open transaction
        self._self_test = SelfTest(device)
        # A read of a staged register shows one of its two values, and does not say which.
        self._only_read: set[int] = set()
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
        if not reading:
            self.step("pointed")

    def write(self, data: bytes) -> None:
        """Take more data bytes of the current write. Any split gives the same state."""
        while data:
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

    def read(self, values: tuple[int | None, ...], trusted: bool = True) -> None:
        """Take bytes that the chip returned. Untrusted ones are shown but not believed."""
        start = self.device.pointer
        self.emit(Read("read", self.time, self.device, start, values))
        if start is None:
            return
        self.device.pointer = start + len(values)
        for address, value in enumerate(values[: self.chip.size], start):
            register = self.chip.registers.get(address)
            if register and register.block.role == "store" and register.block.access != "w":
                believed = value if trusted else None
                for fact in self._self_test.read(register, believed or 0, self.time):
                    self.emit(fact)
                if believed is not None and register.layout.stored:
                    self._learn(register, believed)
        self._relight("change")

    def _learn(self, register: Register, value: int) -> None:
        registers, mask = self.registers, register.layout.stored
        given, live = registers.given(register), registers.value(register)
        held = sorted({each & mask for each in (given, live) if each is not None})
        if value & mask in held:
            return
        if given is None or register.address in self._only_read:
            registers.store(register, value & mask, live=True)
            if register.block.latch is not None:
                self._only_read.add(register.address)
        elif live is None:
            registers.reveal(register, value & mask)
        else:
            self.emit(Mismatch("mismatch", self.time, self.device, register, value, held))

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
        detections: list[Fact] = []
        for address, value in enumerate(data[: self.chip.size], start):
            register = self.chip.registers.get(address)
            if register is not None and register.block.access != "r":
                signal = register.block.live_when
                skips_staging = bool(signal and registers.code(signal, register.output - 1))
                registers.store(register, value, register.block.latch is None or skips_staging)
                if skips_staging and register.block.latch is not None:
                    direct.append(address)
                detections += self._self_test.written(register, self.time)
        self.emit(Write("write", self.time, self.device, start, data, unchanged, tuple(direct)))
        for fact in detections:
            self.emit(fact)
        self._relight("change")

    def _act(self, block: Block, value: int) -> None:
        self.emit(Write("write", self.time, self.device, block.first, bytes([value]), 0))
        if block.role == "reset":
            if block.key in (None, value):
                self.registers.restore_defaults()
                self._only_read.clear()
                self._self_test.reset()
                self._relight("reset", block.first)
            return
        for gate in block.needs:
            if self._is_closed(gate):
                self.emit(Ignored("ignored", self.time, self.device, block, gate))
                return
        self.registers.latch(block)
        self._relight("commit", block.first)

    def _is_closed(self, gate: str) -> bool:
        if gate not in self.chip.places:
            return self.device.sdb == 0
        code = self.registers.code(gate)
        return code is not None and not self.chip.terms[gate].factors[code]

    def _relight(self, kind: str, address: int | None = None) -> None:
        device = self.device
        before = device.light
        after = device.light = device.lamp.light(self.registers, device.sdb)
        if kind == "change" and not after.changed_from(before):
            kind = "retuned"
        if device.present:
            self.emit(Change(kind, self.time, device, address, before, after))
