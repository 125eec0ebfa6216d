"""What one chip does with the bytes that it is given."""

from __future__ import annotations

from bisect import bisect_left
from typing import TYPE_CHECKING

from ledscope.core.chip import Block, Register
from ledscope.core.device import Device
from ledscope.core.events import Ended, Ignored, Mismatch, Passed, Read, Skipped, Step, Write, make
from ledscope.core.keys import PAGE, base_of
from ledscope.core.readback import is_undriven, learn
from ledscope.core.registers import GAP, SILENCE, Doubt
from ledscope.core.store import Store
from ledscope.core.transfer import Transfer

if TYPE_CHECKING:
    from ledscope.core.events import Listener

SILENT_SECONDS = 0.01
SILENT_REFUSALS = 3  # in a capture with no times


class Model(Store):
    """Moves a Device's pointer on, and tells `emit` of each step."""

    def __init__(self, device: Device, emit: Listener, powered_on: bool) -> None:
        super().__init__(device, emit, powered_on)
        self._refusals = 0  # in a row
        self._silent_since: float | None = None
        self._sweep = 0  # reads in a row that went up the map
        self._last_read = -1
        self._burst = bytearray()
        self._is_plain = True  # the open write has been only PWM values, or values to stage
        self._plain_end = -1
        self._is_commanded = bool(self.chip.pages and self.chip.pages.command is not None)
        self._command: int | None = None  # of an SPI frame that names its page
        self._stops: dict[int | None, list[int]] = {}

    def step(self, kind: str) -> None:
        self.emit(Step(kind, self.time, self.device))

    def activate(self) -> None:
        if not self.device.active:
            self.device.active = self.device.present = True
            self.step("met")

    def head(self, byte: int, is_first: bool) -> tuple[bool, bool] | None:
        """Take a byte before the data. Returns whether data is next, and is read, if it is ours."""
        flag, pages = self.chip.read_flag, self.chip.pages
        if pages is None or pages.command is None:
            self._point(byte & ~flag, bool(byte & flag))
            return True, bool(byte & flag)
        if is_first:
            self._command = byte
            if byte & ~flag & 0xF0 != pages.command:
                self.step("foreign")
                return None
            self.device.paging.choose(byte & 0x0F)
            return False, bool(byte & flag)
        reading = bool((self._command or 0) & flag)
        self._point(byte, reading)
        return True, reading

    def takes_plainly(self, first_byte: int) -> bool:
        """Whether a transfer that begins so is a write to the register that the byte names."""
        return self.device.active and not (first_byte & self.chip.read_flag or self._is_commanded)

    def write_whole(self, transfer: Transfer) -> None:
        self.time, self._refusals = transfer.time, 0
        self._point(transfer.data[0], False)
        self.write(transfer.data[1:])
        self.end_write(True)
        self.emit(make(Passed, ("passed", self.time, self.device, transfer)))

    def _point(self, address: int, reading: bool) -> None:
        device = self.device
        device.pointer = address
        if reading:
            self.begin_read()
            return
        device.origin = device.key_of(address) if self.chip.pages else address
        self._burst, self._is_plain = bytearray(), True
        self.emit(make(Step, ("pointed", self.time, device)))

    def _next_stop(self, address: int) -> int:
        """The first address from this one on that does more than hold a value on this page."""
        page = self.device.paging.page
        stops = self._stops.get(page)
        if stops is None:
            shown = self.chip.addresses_of([self.chip.frames.shown] if self.chip.frames else [])
            base, paged = base_of(page), self.chip.pages is not None
            stops = self._stops[page] = [PAGE]
            for key, register in self.chip.registers.items():
                is_special = register.block.role != "store" or key in shown
                if (key < PAGE and (paged or is_special)) or (
                    is_special and 0 <= key - base < PAGE
                ):
                    stops.append(key % PAGE)
            stops.sort()
        return stops[bisect_left(stops, address)]

    def write(self, data: bytes) -> None:
        """Take more data bytes of the current write. Any split gives the same state."""
        device = self.device
        self._burst += data
        address = device.pointer or 0
        key = device.key_of(address) if self.chip.pages else address
        run = self._runs.get(key)
        if run and data and key + len(data) <= run.end and not device.paging.is_inferred:
            self._sweep, self._is_plain = 0, self.store(key, address, data) and self._is_plain
            device.pointer = address + len(data)
            return
        while data:
            self._sweep = 0
            address = device.pointer or 0
            count = len(data)
            if address < PAGE and count > 1:
                count = min(count, self._next_stop(address) - address) or 1
            self._write_piece(address, data[:count])
            device.pointer, data = address + count, data[count:]
            if device.pointer == PAGE and self.chip.pages and self.chip.pages.wraps:
                device.pointer = 0

    def _write_piece(self, address: int, data: bytes) -> None:
        device, key = self.device, address
        if self.chip.pages or address >= PAGE:
            if device.paging.is_inferred and address not in self.chip.registers and address < PAGE:
                self.infer_page(address, data)
                device.origin = device.key_of((device.origin or 0) % PAGE)
            key = device.key_of(address)
        register = self.chip.registers.get(key)
        if register is None or register.block.role == "store":
            self._is_plain = self.store(key, address, data) and self._is_plain
            return
        self._is_plain = False
        self.emit(make(Write, ("write", self.time, device, address, data, 0, (), key)))
        self._act(register.block, data[0])

    def _act(self, block: Block, value: int) -> None:
        paging = self.device.paging
        if block.role == "update":
            self.update(block)
        elif block.role == "lock":
            paging.locked = value != block.key
        elif block.role == "select":
            if not paging.select(value, self.time):
                self.emit(Ignored("locked", self.time, self.device, block, "", True))
        elif block.access != "r" and block.key in (None, value):
            self.reset(block)

    def end_write(self, whole: bool) -> None:
        device, data, is_plain = self.device, self._burst, self._is_plain
        self.emit(make(Ended, ("ended", self.time, device, whole, data, is_plain, self._plain_end)))
        if data:
            self._plain_end = (device.origin or 0) + len(data) if is_plain else -1

    def begin_read(self) -> None:
        device = self.device
        origin = device.origin = None if device.pointer is None else device.key_of(device.pointer)
        if origin is not None:
            skips_a_gap = self._sweep > 2 and origin > self._last_read
            carries_on = origin == self._last_read + 1 or skips_a_gap
            self._sweep = self._sweep + 1 if carries_on and self._sweep else 1
            device.dumping = self._sweep > 2

    def read(self, values: tuple[int | None, ...], trusted: bool = True) -> None:
        """Take bytes that the chip returned. Untrusted ones are shown but not believed."""
        device, start = self.device, self.device.pointer
        key = None if start is None else device.key_of(start)
        self.emit(Read("read", self.time, device, start, values, key))
        if start is None or key is None:
            return
        device.pointer, self._last_read = start + len(values), key + len(values) - 1
        for address, value in enumerate(values[:PAGE], start):
            register = self.chip.registers.get(device.key_of(address))
            if register is None:
                self.perhaps_reset(address, "r")
            elif register.block.role == "reset" and register.block.access == "r":
                self.reset(register.block)
            elif register.block.role == "store" and self._shows_its_value(register):
                undriven = value is not None and is_undriven(self.registers, register, value)
                if undriven:
                    self.step("undriven")
                self._believe(register, value if trusted and not undriven else None)
        self.relight("change")

    def _shows_its_value(self, register: Register) -> bool:
        frames, block = self.chip.frames, register.block
        if block.access == "w" or (register.address >= PAGE and self.device.paging.doubt):
            return False
        if frames and frames.unreadable_while and block.frame is not None:
            return self.registers.certain(frames.unreadable_while) == 0
        return True

    def _believe(self, register: Register, value: int | None) -> None:
        for fact in self.self_test.read(register, value or 0, self.time):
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
        is_long = self._refusals > SILENT_REFUSALS if seconds is None else seconds >= SILENT_SECONDS
        if is_long and self.device.active:
            self._lose_track(Doubt(SILENCE, since, seconds))

    def gap(self, time: float | None) -> None:
        self.time = time
        self.step("gap")
        self._lose_track(Doubt(GAP, time))

    def _lose_track(self, doubt: Doubt) -> None:
        self.registers.cast_doubt(doubt)
        self.self_test.forget()
        self.device.paging.cast_doubt(doubt)
        self.device.pointer = None
        self.relight("change")

    def forget(self, count: int) -> None:
        """Pass over written bytes that the capture does not hold."""
        device, start = self.device, self.device.pointer or 0
        for address in range(start, min(start + count, PAGE)):
            register = self.chip.registers.get(device.key_of(address))
            block = register.block if register else None
            if register is None or block is None or block.access == "r":
                continue
            if block.role == "store":
                self.registers.store(register, None, block.latch is None or bool(block.live_when))
            elif block.role == "reset":
                self.registers.forget()
            elif block.role == "update":
                self._write_piece(address, bytes([block.key or 0]))
            elif block.role == "select" and not device.paging.locked:
                device.paging.lose()
        device.pointer = start + count
        self.emit(Skipped("skipped", self.time, device, count, False))
        self.relight("change")

    def set_sdb(self, level: int, time: float | None) -> None:
        if level != self.device.sdb:
            if self.device.sdb == 0:
                self.device.pointer = None  # a rising edge resets the bus interface
            self.time, self.device.sdb = time, level
            self.relight("pin")
