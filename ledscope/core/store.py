"""What a value does once it has reached a register: it is staged, latched, or shown."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core.chip import Block, Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Ignored, Write, make
from ledscope.core.keys import BEYOND, PAGE, UNKNOWN_PAGE, base_of
from ledscope.core.light import Light
from ledscope.core.paging import PRESUMED, UNPLACED
from ledscope.core.registers import GATE, Doubt
from ledscope.core.selftest import SelfTest

if TYPE_CHECKING:
    from ledscope.core.events import Listener


class Store:
    def __init__(self, device: Device, emit: Listener, powered_on: bool) -> None:
        self.device = device
        self.chip = device.chip
        self.registers = device.registers
        self.emit = emit
        self.time: float | None = None  # of the open transaction
        self.self_test = SelfTest(device)
        self._runs = self.chip.plain_runs
        if powered_on:
            self.self_test.reset()

    def store(self, key: int, address: int, data: bytes) -> bool:
        """Returns whether the bytes were plain: PWM values, or values to stage."""
        device, registers = self.device, self.registers
        unchanged = registers.count_held(key, data)
        run = self._runs.get(key)
        if run is None or key + len(data) > run.end or data.translate(None, run.clean):
            return self._store_each(
                Write("write", self.time, device, address, data, unchanged, (), key)
            )
        doubt, block = device.paging.doubt, run.block
        registers.store_run(key, data, block.latch is None, doubt)
        if block.latch is None:
            device.passes.write(block, key, key + len(data), True)
        self.emit(make(Write, ("write", self.time, device, address, data, unchanged, (), key)))
        if block.latch is None and (block.frame is None or registers.is_shown(block)):
            presumed = PRESUMED if doubt else ""
            self._show(device.lamp.redrawn(device.light, run.indices[: len(data)], data, presumed))
        return True

    def _store_each(self, write: Write) -> bool:
        chip, key = self.chip, write.key
        pairs = enumerate(write.values[:PAGE], key)
        stored = [(chip.writable[at], value) for at, value in pairs if at in chip.writable]
        frame = self.registers.frame
        direct = [r.address for r, value in stored if self._store_one(r, value)]
        pictures = [register for register, _ in stored if register.block.is_picture]
        if pictures and pictures[0].block.latch is None:
            first, last = pictures[0], pictures[-1]
            is_pwm = last.address in chip.pwm_addresses
            self.device.passes.write(first.block, first.address, last.address + 1, is_pwm)
        self.emit(write._replace(direct=tuple(direct)) if direct else write)
        if key >= UNKNOWN_PAGE and chip.pages:
            self._stray(write)
        elif chip.frames and stored and self.registers.follow_frames() != frame:
            self.relight("commit", key)
        elif len(pictures) == len(stored) and chip.matrix:
            self._redraw(pictures)
        else:
            self.relight("change")
        for register, _ in stored if chip.faults and len(pictures) < len(stored) else ():
            for fact in self.self_test.written(register, self.time):
                self.emit(fact)
        return len(pictures) == len(write.values) and all(v in r.layout.clean for r, v in stored)

    def _store_one(self, register: Register, value: int) -> bool:
        """Returns whether a register that is normally staged went live at once."""
        block, registers = register.block, self.registers
        doubt = self.device.paging.doubt if register.address >= PAGE else None
        if block.written_while:
            allowed = registers.certain(block.written_while)
            if allowed == 0:
                return False
            doubt = doubt if allowed else Doubt(GATE, signal=block.written_while)
        registers.store(register, value, block.latch is None, doubt)
        if block.latch is None or not block.live_when:
            return False
        code, presumed = registers.reading(block.live_when, register.output - 1)
        if code is None or presumed:
            doubt = Doubt(GATE, signal=block.live_when)
            registers.perhaps_latch([register.address], bool(code), doubt)
        elif code:
            registers.reveal(register, value, doubt)
        return bool(code)

    def _redraw(self, written: list[Register]) -> None:
        """Only some outputs' own registers changed, so the others need no working out."""
        device = self.device
        shown = [register for register in written if self.registers.is_shown(register.block)]
        if any(register.address in self.chip.pwm_addresses for register in shown):
            if len(shown) > 1 or not device.lamp.is_plain or self.registers.doubting:
                self.relight("change")
                return
            value = bytes([self.registers.value(shown[0]) or 0])
            self._show(device.lamp.redrawn(device.light, [shown[0].output - 1], value))
        elif shown:
            indices = sorted({output - 1 for register in shown for output in register.outputs})
            self._show(device.lamp.reshaped(device.light, indices, self.registers))

    def _stray(self, write: Write) -> None:
        """Bytes whose page is not known, or that a pointer which wraps would have brought round."""
        assert self.chip.pages
        page = self.device.paging.page
        pages = self.chip.pages.names if write.key < BEYOND or page is None else [page]
        doubted = False
        for address, value in enumerate(write.values[:PAGE], write.address % PAGE):
            self.perhaps_reset(address, "w", value)
            for each in pages:
                register = self.chip.writable.get(base_of(each) + address)
                if register and self.registers.given(register) not in (None, value):
                    doubted |= self.registers.doubt_one(register, UNPLACED)
        if doubted:
            self.relight("change")

    def perhaps_reset(self, address: int, access: str, value: int = 0) -> None:
        """On an unknown page, this may have been the reset."""
        for block in (
            self.chip.blocks if self.device.paging.page is None and self.chip.pages else ()
        ):
            matches = (block.access == "r") == (access == "r") and block.key in (None, value)
            if block.role == "reset" and block.first % PAGE == address and matches:
                self.registers.cast_doubt(UNPLACED)
                self.relight("change")

    def infer_page(self, address: int, data: bytes) -> None:
        """Once only one page is left, what was written meanwhile is taken to have reached it."""
        paging = self.device.paging
        before = paging.page
        paging.narrow(address, data)
        if paging.page == before:
            return
        for key, register in self.chip.writable.items():
            if self.registers.given_doubt(register) == Doubt(PRESUMED, signal=PRESUMED):
                self.registers.store(register, None, register.block.latch is None)
            if key - base_of(paging.page) in paging.unplaced:
                self._store_one(register, paging.unplaced[key % PAGE])
        self.relight("change")

    def reset(self, block: Block) -> None:
        paging = self.device.paging
        self.registers.restore_defaults()
        self.self_test.reset()
        if paging.doubt:
            self.registers.cast_doubt(paging.doubt)
        paging.reset(self.time)
        self.relight("reset", block.first)

    def update(self, block: Block) -> None:
        unsure = ""
        for gate in block.needs:
            is_open, known = self._gate(gate)
            if not is_open:
                if not known:
                    self._perhaps_latch(block, False, gate)
                self.emit(Ignored("ignored", self.time, self.device, block, gate, known))
                self.relight("change")
                return
            unsure = unsure if known else gate
        if unsure:
            self._perhaps_latch(block, True, unsure)
        else:
            self.registers.latch(block)
        self.relight("commit", block.first)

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

    def relight(self, kind: str, address: int | None = None) -> None:
        if self.chip.frames:
            self.registers.follow_frames()
        self._show(self.device.lamp.light(self.registers, self.device.sdb), kind, address)

    def _show(self, after: Light, kind: str = "change", address: int | None = None) -> None:
        device = self.device
        before, device.light = device.light, after
        if kind == "change" and not after.changed_from(before):
            kind = "retuned"
        if device.present:
            self.emit(make(Change, (kind, self.time, device, address, before, after)))
