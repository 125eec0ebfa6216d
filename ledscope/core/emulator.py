"""What one chip does with the accesses that reach it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core.access import DATA, IGNORED, LOCKED_OUT, RESET, STORED, UPDATE, Access
from ledscope.core.chip import Block, Register
from ledscope.core.device import Device
from ledscope.core.events import (
    Burst,
    BusEvent,
    Change,
    FrameDone,
    Ignored,
    LightUpdate,
    Mismatch,
    NotAcknowledged,
    Read,
    Skipped,
    Write,
    WriteAccess,
    make,
)
from ledscope.core.frames import Frame
from ledscope.core.keys import PAGE_SIZE, PAST_THE_END, UNKNOWN_PAGE, address_of, page_start
from ledscope.core.light import Affected
from ledscope.core.placement import span_of
from ledscope.core.registers import (
    CAPTURE_GAP,
    GATE_UNSEEN,
    PAGE_INFERRED,
    SILENCE,
    UNPLACED_WRITE,
    Assumption,
)
from ledscope.core.selftest import SelfTest

if TYPE_CHECKING:
    from ledscope.core.events import Listener

# A chip that gives address NACKs for this long may have lost its power.
MIN_SILENCE_S = 0.01
MIN_SILENCE_NACKS = 4  # in a capture with no times

HEADER_BYTES = 2  # on I2C the bus address and the register's; on SPI at most as many

LIGHT_KINDS = {"change": "light", "pin": "light", "commit": "light_commit", "reset": "light_reset"}


class ChipEmulator:
    """Applies traffic to a Device, and reports each effect to `emit`.

    A transfer is `begin`, `take_header`, then `write` or `read` in pieces of any size, and `end`.
    """

    def __init__(self, device: Device, emit: Listener, powered_on: bool) -> None:
        self.device, self.chip, self.emit = device, device.chip, emit
        self.registers, self.decoder, self.paging = device.registers, device.decoder, device.paging
        self.time: float | None = None  # of the open transfer
        self._self_test = SelfTest(device)
        self._all_outputs = Affected.of(range(self.chip.outputs))
        self._burst = b""  # the data of the open write
        self._last_size = 0  # of the last write with data, its bus and register addresses included
        self._frame_update = self.chip.first_pwm.block.latched_by
        self._drawn_to: int | None = None  # the key after the last burst, if that was drawing
        # What the rules have yet to hear of, since more bytes may still join the access.
        self._open_access: WriteAccess | None = None
        self._open_span = span_of(self.chip, 0, 0)
        self._open_update: LightUpdate | None = None
        self._nacks = 0  # of its address, in a row
        self._silent_since: float | None = None
        if powered_on:
            self._self_test.reset()

    def report(self, kind: str) -> None:
        self.emit(BusEvent(kind, self.time, self.device))

    def activate(self) -> None:
        """Traffic that is more than a probe has reached the chip."""
        if not self.device.active:
            self.device.active = self.device.present = True
            self.report("first_traffic")

    def begin(self, reading: bool) -> None:
        """The chip has acknowledged its address, or has been selected."""
        self._nacks, self._burst = 0, b""
        self.decoder.begin(reading)

    def take_header(self, data: bytes) -> int:
        """Take the bytes that come before the data. Returns how many there were."""
        decoder = self.decoder
        if not self.device.active:
            self.activate()
        if self.device.sdb == 0 and self._is_refused_by_sdb():
            return 0
        size = decoder.take_header(data)
        if decoder.phase == IGNORED:
            self.report("wrong_command")
        elif decoder.phase == DATA and not decoder.reading:
            self.emit(make(BusEvent, ("burst_start", self.time, self.device)))
        return size

    def _is_refused_by_sdb(self) -> bool:
        """While SDB is low, some chips ignore the rest of the transfer."""
        if self.chip.needs_sdb and self.decoder.phase != IGNORED:
            self.decoder.phase = IGNORED
            self.report("sdb_low")
        return self.chip.needs_sdb

    def write(self, data: bytes) -> None:
        """Take more data bytes of a write."""
        if not self._burst:
            self.device.frames.begin_burst(self.time, self._last_size)
        self._burst += data
        while data:
            access = self.decoder.write(data)
            self._apply(access)
            data = data[len(access.values) :]

    def end(self, whole: bool) -> None:
        """The transfer is over; unless it is `whole`, because the capture is."""
        if self._open_access or self._open_update:
            self._close_access()
        decoder, values = self.decoder, self._burst
        if decoder.phase != DATA or decoder.reading:
            return
        key = decoder.start_key or 0
        span = span_of(self.chip, key, len(values))
        is_drawing = span.starts_in_picture or key == self._drawn_to
        if values:
            self._last_size = len(values) + HEADER_BYTES
        if values and (key >= PAGE_SIZE or not self.chip.pages):  # paging does not end a drawing
            self._drawn_to = key + len(values) if is_drawing else None
        misfits = span.classify(values) if span.restricted else []
        kind = "misfit_burst" if misfits else "burst"
        self.emit(
            make(Burst, (kind, self.time, self.device, key, values, whole, misfits, is_drawing))
        )

    def _apply(self, access: Access) -> None:
        """The one path of every written byte: store it, report it, and evaluate what it affects."""
        effect, address, key, values, is_complete, changes_presumed_page = access
        device, registers, time = self.device, self.registers, self.time
        if changes_presumed_page:
            self._place_earlier_writes()
        span = span_of(self.chip, key, len(values))
        unchanged = registers.count_unchanged(key, values) if span.slices else 0
        direct: tuple[int, ...] = ()
        is_shown = not span.slices  # rather than all on a frame page that is hidden
        for block, first, end in span.slices:
            direct += self._store(block, first, values[first - key : end - key])
            is_shown = is_shown or block.frame is None or registers.is_shown(block)
        self.emit(make(Write, ("write", time, device, address, values, unchanged, direct, key)))
        piece = make(WriteAccess, ("access", time, device, address, key, values, unchanged))
        if self._open_access is None:
            self._open_access, self._open_span = piece, span
        else:
            joined = self._open_access = _joined(self._open_access, piece)
            self._open_span = span_of(self.chip, joined.key, len(joined.values))
        if effect != STORED:
            self._close_access()
            self._act(effect, self.chip.registers[key].block)
            return
        if key >= UNKNOWN_PAGE:
            self._write_unplaced(key, values)
        elif not span.only_pwm and registers.follow_shown_frame():
            self._evaluate("commit", key)
        elif span.affected and is_shown:
            self._evaluate("change", None, span.affected, span.only_pwm)
        if is_complete:
            self._close_access()

    def _store(self, block: Block, start: int, values: bytes) -> tuple[int, ...]:
        """Store bytes in one block. Returns the keys that are normally staged but went live."""
        registers = self.registers
        assumption = self.paging.assumption if start >= PAGE_SIZE else None
        if block.written_while:
            allowed = registers.known_code(block.written_while)
            if allowed == 0:
                return ()
            if allowed is None:
                assumption = Assumption(GATE_UNSEEN, signal=block.written_while)
        registers.store(start, values, block.latched_by is None, assumption)
        if block.latched_by is None or not block.live_when:
            return ()
        direct = []
        for key, value in enumerate(values, start):
            index = self.chip.registers[key].output - 1
            code, presumed, _ = registers.reading(block.live_when, index)
            if code is None or presumed:
                unseen = Assumption(GATE_UNSEEN, signal=block.live_when)
                registers.latch_uncertainly(range(key, key + 1), bool(code), unseen)
            elif code:
                registers.set_live(key, value, assumption)
            if code:
                direct.append(key)
        return tuple(direct)

    def _act(self, effect: str, block: Block) -> None:
        if effect == UPDATE:
            self._update(block)
        elif effect == RESET:
            self._reset(block)
        elif effect == LOCKED_OUT:
            self.emit(Ignored("select_ignored", self.time, self.device, block))

    def _update(self, block: Block) -> None:
        """Latch the staged values, unless a gate that the update needs is off."""
        presumed_gate = ""
        for gate in block.needs:
            is_on, known = self._gate_state(gate)
            if not is_on:
                if not known:
                    self._latch_uncertainly(block, False, gate)
                self.emit(Ignored("update_ignored", self.time, self.device, block, gate, known))
                self._evaluate("change")
                self._close_access()
                self._end_frame(self.device.frames.close())
                return
            if not known:
                presumed_gate = gate
        if presumed_gate:
            self._latch_uncertainly(block, True, presumed_gate)
        else:
            self.registers.latch(block)
        self._evaluate("commit", block.first)

    def _gate_state(self, gate: str) -> tuple[bool, bool]:
        """Whether a gate lets current through, and whether that is known.

        An SDB pin that was not captured counts as known: that is said once for the whole chip.
        """
        if gate not in self.chip.locations:
            return self.device.sdb != 0, True
        code, presumed, _ = self.registers.reading(gate)
        if code is None:
            return True, False
        return bool(self.chip.terms[gate].factors[code]), not presumed

    def _latch_uncertainly(self, update: Block, likely: bool, gate: str) -> None:
        assumption = Assumption(GATE_UNSEEN, signal=gate)
        for first, end in self.chip.latched[update.first]:
            self.registers.latch_uncertainly(range(first, end), likely, assumption)

    def _reset(self, block: Block) -> None:
        self._end_frame(self.device.frames.close())
        self.registers.restore_defaults()
        self._self_test.reset()
        if self.paging.assumption:  # on another page this was no reset
            self.registers.presume_all(self.paging.assumption)
        self.paging.reset()
        self._evaluate("reset", block.first)

    def _write_unplaced(self, key: int, values: bytes) -> None:
        """Bytes on an unknown page, or past FFh: what they may have overwritten is now presumed."""
        chip, page = self.chip, self.paging.page
        pages = chip.page_numbers if key < PAST_THE_END or page is None else [page]
        presumed_any = False
        for address, value in enumerate(values[:PAGE_SIZE], key % PAGE_SIZE):
            self._allow_for_reset(address, value)
            for each in pages:
                register = chip.writable.get(page_start(each) + address)
                if register and self.registers.written_value(register) not in (None, value):
                    presumed_any |= self.registers.presume(register, UNPLACED_WRITE)
        if presumed_any:
            self._evaluate("change")

    def _allow_for_reset(self, address: int, written: int | None) -> None:
        """On an unknown page, a byte written (or with None, read) here may have been the reset."""
        if self.paging.page is not None or not self.chip.pages:
            return
        for block in self.chip.blocks:
            if block.role == "reset" and address_of(block.first) == address:
                by_reading = block.access == "r"
                if by_reading == (written is None) and block.key in (None, written or 0):
                    self.registers.presume_all(UNPLACED_WRITE)
                    self._evaluate("change")

    def _place_earlier_writes(self) -> None:
        """Another page is now presumed, so what was written since it became unknown went there."""
        start, unplaced = page_start(self.paging.page), self.paging.unplaced
        for key, register in self.chip.writable.items():
            if self.registers.written_assumption(register) == PAGE_INFERRED:
                self.registers.store(key, [None], register.block.latched_by is None)
            if key - start in unplaced:
                self._store(register.block, key, bytes([unplaced[key - start]]))
        self._evaluate("change")

    def read(self, values: tuple[int | None, ...], trusted: bool = True) -> None:
        """Take more bytes that the chip returned. Untrusted ones are shown but not believed."""
        device, start = self.device, self.decoder.pointer
        if device.sdb == 0 and self._is_refused_by_sdb():
            return
        key = None if start is None else device.key_of(start)
        self.emit(Read("read", self.time, device, start, values, key))
        if start is None:
            return
        self.decoder.read(len(values))
        for address, value in enumerate(values[:PAGE_SIZE], start):
            register = self.chip.registers.get(device.key_of(address))
            if register is None:
                self._allow_for_reset(address, None)
            elif register.block.holds_address:
                self._check_identity(register, value if trusted else None)
            elif register.block.role == "reset" and register.block.access == "r":
                self._reset(register.block)
            elif register.block.role == "store" and self._reads_back(register):
                undriven = value is not None and self.registers.is_undriven(register, value)
                if undriven:
                    self.report("undriven")
                self._believe(register, value if trusted and not undriven else None)
        self._evaluate("change")

    def _check_identity(self, register: Register, value: int | None) -> None:
        own = 2 * self.device.target
        if value not in (None, own):
            self.emit(Mismatch("mismatch", self.time, self.device, register, value or 0, [own], ""))

    def _reads_back(self, register: Register) -> bool:
        """Whether a read of a register is sure to show its value."""
        frames, block = self.chip.frames, register.block
        if block.access == "w" or (register.key >= PAGE_SIZE and self.paging.assumption):
            return False
        if frames and frames.unreadable_while and block.frame is not None:
            return self.registers.known_code(frames.unreadable_while) == 0
        return True

    def _believe(self, register: Register, value: int | None) -> None:
        for event in self._self_test.read(register, value or 0, self.time):
            self.emit(event)
        if value is None or not register.layout.stored:
            return
        assumption = self.registers.live_assumption(register)
        expected = self.registers.read_back(register, value, self.time)
        if expected:
            gate = assumption.signal if assumption else ""
            self.emit(Mismatch("mismatch", self.time, self.device, register, value, expected, gate))

    def nack_byte(self, value: int) -> None:
        """A written byte that the chip did not acknowledge, which has no effect."""
        self.activate()
        self._close_access()
        key = self.device.key_of(self.decoder.pointer or 0) if self.decoder.phase == DATA else None
        self.emit(NotAcknowledged("nack", self.time, self.device, False, value, key))

    def nack_address(self) -> None:
        """The chip did not acknowledge its address. After a while, it may have lost its power."""
        self._nacks += 1
        if self._nacks == 1:
            self._silent_since = self.time
        since = self._silent_since
        seconds = None if since is None or self.time is None else self.time - since
        is_long = self._nacks >= MIN_SILENCE_NACKS if seconds is None else seconds >= MIN_SILENCE_S
        if is_long and self.device.active:
            self._presume_everything(Assumption(SILENCE, since, seconds))

    def gap(self, time: float | None) -> None:
        """The capture lost traffic."""
        self.time = time
        self.device.frames.close()  # unreported, since the rest of it may be in the gap
        self.report("gap")
        reset = self.chip.reset_by_reading(self.decoder.pointer)
        if reset and reset.first == self.device.key_of(self.decoder.pointer or 0):
            self.registers.forget()  # the read that resets it was next
        self._presume_everything(Assumption(CAPTURE_GAP, time))

    def _presume_everything(self, assumption: Assumption) -> None:
        self.registers.presume_all(assumption)
        self._self_test.forget()
        self.paging.presume(assumption)
        self.decoder.pointer = None
        self._evaluate("change")
        self._close_access()

    def skip(self, count: int) -> None:
        """Pass over written bytes that the capture does not hold."""
        self._close_access()
        start = self.decoder.pointer or 0
        for address in range(start, min(start + count, PAGE_SIZE)):
            register = self.chip.registers.get(self.device.key_of(address))
            if register is not None and register.block.access != "r":
                self._write_unseen(register)
        self.decoder.pointer = start + count
        self.emit(Skipped("skipped", self.time, self.device, count, False))
        self._evaluate("change")

    def _write_unseen(self, register: Register) -> None:
        """A register was given a value that is not known."""
        block = register.block
        if block.role == "store":
            is_live = block.latched_by is None or bool(block.live_when)
            self.registers.store(register.key, [None], is_live)
        elif block.role == "reset":
            self.registers.forget()
        elif block.role == "update":  # any value latches
            value = bytes([block.key or 0])
            self._apply(Access(UPDATE, register.address, register.key, value, True, False))
        elif block.role == "lock":
            self.paging.locked = None
        elif block.role == "select" and not self.paging.locked:
            self.paging.forget()

    def set_sdb(self, level: int, time: float | None) -> None:
        if level != self.device.sdb:
            if self.device.sdb == 0:
                self.decoder.pointer = None  # a rising edge resets the bus interface
            self.time, self.device.sdb = time, level
            self._evaluate("pin")

    def _evaluate(
        self,
        cause: str,
        key: int | None = None,
        affected: Affected | None = None,
        only_pwm: bool = False,
    ) -> None:
        """Work the light out again, for the `affected` outputs or else for all, and report it."""
        device, before = self.device, self.device.light
        if affected is None:
            affected = self._all_outputs
            if self.chip.frames:
                self.registers.follow_shown_frame()
        after = device.light = device.evaluator.evaluate(before, device.sdb, affected, only_pwm)
        if not device.has_lit:
            device.has_lit = after.may_be_lit
        if not device.present:
            return
        if cause != "change" or after.changed_from(before):
            self.emit(make(Change, (cause, self.time, device, key, before, after)))
        earlier, indices = self._open_update, affected.indices
        if earlier is not None:
            before, indices = earlier.before, sorted(set(earlier.indices).union(indices))
        fields = (LIGHT_KINDS[cause], self.time, device, cause, key, before, after, indices)
        self._open_update = make(LightUpdate, fields)
        if cause != "change":
            self._close_access()
        if cause == "commit":
            self._end_frame(device.frames.commit(after, key == self._frame_update))

    def _end_frame(self, frame: Frame | None) -> None:
        if frame is not None:
            self.emit(make(FrameDone, ("frame", self.time, self.device, frame)))

    def _close_access(self) -> None:
        """No more bytes can join the open access, so report it whole, with what it did."""
        access, update = self._open_access, self._open_update
        self._open_access = self._open_update = None
        span = self._open_span
        if access is not None:
            if span.drawing:
                _, _, device, _, key, values, unchanged = access
                ended = device.frames.add(span.drawing, key, values, unchanged, device.light)
                if ended is not None:
                    self._end_frame(ended)
            self.emit(access)
        if update is not None:
            if update.after.setup is not update.before.setup:
                self.emit(update._replace(kind="setup"))
            self.emit(update)
        if access is not None and span.has_settings:
            for register in span.writable:
                for event in self._self_test.write(register, self.time):
                    self.emit(event)


def _joined(earlier: WriteAccess, later: WriteAccess) -> WriteAccess:
    """Two pieces of one access. The key counts back, since `later` may have changed the page."""
    return earlier._replace(
        key=later.key - len(earlier.values),
        values=earlier.values + later.values,
        unchanged=earlier.unchanged + later.unchanged,
    )
