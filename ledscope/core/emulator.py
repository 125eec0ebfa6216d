"""What one chip does with the accesses that reach it."""

from __future__ import annotations

from collections.abc import Container, Sequence
from itertools import chain, compress
from operator import add, ne
from typing import TYPE_CHECKING

from ledscope.core.access import DATA, IGNORED, LOCKED_OUT, RESET, STORED, UPDATE
from ledscope.core.chip import Block, Register
from ledscope.core.device import Device
from ledscope.core.events import (
    EACH_PIXEL,
    OPTIONAL,
    Burst,
    BusEvent,
    Change,
    FrameDone,
    Ignored,
    LightUpdate,
    Mismatch,
    NotAcknowledged,
    Pixels,
    Read,
    Skipped,
    Steps,
    TransferDone,
    TransfersDone,
    Write,
    WriteAccess,
    make,
)
from ledscope.core.frames import Frame
from ledscope.core.keys import PAGE_SIZE, PAST_THE_END, UNKNOWN_PAGE, address_of, page_start
from ledscope.core.light import Affected
from ledscope.core.placement import Span, span_of
from ledscope.core.registers import (
    CAPTURE_GAP,
    GATE_UNSEEN,
    PAGE_INFERRED,
    SILENCE,
    UNPLACED_WRITE,
    Assumption,
)
from ledscope.core.selftest import SelfTest
from ledscope.core.traffic import MAX_LOGGED_TRANSFERS
from ledscope.core.transfer import SPI, Transfer

if TYPE_CHECKING:
    from ledscope.core.access import Access
    from ledscope.core.events import Listener

# A chip that gives address NACKs for this long may have lost its power.
MIN_SILENCE_S = 0.01
MIN_SILENCE_NACKS = 4  # in a capture with no times

HEADER_BYTES = 2  # on I2C the bus address and the register's; on SPI at most as many

LIGHT_KINDS = {"change": "light", "pin": "light", "commit": "light_commit", "reset": "light_reset"}


class ChipEmulator:
    """Applies traffic to a Device, and reports each effect to `emit`.

    A transfer is `begin`, then `send` or `read` in pieces of any size, and `end`. Call `settle`
    before looking at the device's registers or light, unless EACH_PIXEL is wanted.
    """

    def __init__(self, device: Device, emit: Listener, powered_on: bool) -> None:
        self.device, self.chip, self.emit = device, device.chip, emit
        self.registers, self.decoder, self.paging = device.registers, device.decoder, device.paging
        self.frames, self.traffic = device.frames, device.traffic
        self.time: float | None = None  # of the open transfer
        self.want(OPTIONAL)
        self._self_test = SelfTest(device)
        self._all_outputs = Affected.of(range(self.chip.outputs))
        self._burst = b""  # the data of the open write
        self._unchanged = 0  # how many of its bytes the registers already held
        self._last_size = 0  # of the last write with data, its bus and register addresses included
        self._frame_update = self.chip.first_pwm.block.latched_by
        self._drawn_to: int | None = None  # the key after the last burst, if that was drawing
        # What the rules have yet to hear of, since more bytes may still join the access.
        self._open_access: tuple[int, int, bytes, int, Span] | None = None  # as in _apply
        self._open_update: LightUpdate | None = None
        # Those that are not yet reported: the time, span, transfers before it, key, values and
        # unchanged bytes of each. Only the first is stored yet.
        self._pixels: list[tuple[float | None, Span, int, int, bytes, int]] = []
        self._pixel_assumption: Assumption | None = None  # of their page
        self._is_pixel = False  # the open write is the last of them
        self._nacks = 0  # of its address, in a row
        self._silent_since: float | None = None
        if powered_on:
            self._self_test.reset()

    def want(self, kinds: Container[str]) -> None:
        """Say which of the OPTIONAL events are to be made from now on."""
        self._wants_pixels, self._wants_writes = EACH_PIXEL in kinds, "write" in kinds
        self._wants_changes, self._wants_transfers = "change" in kinds, "transfer" in kinds
        self._wants_burst_starts = "burst_start" in kinds

    def report(self, kind: str) -> None:
        self.emit(BusEvent(kind, self.time, self.device))

    def activate(self) -> None:
        """Traffic that is more than a probe has reached the chip."""
        if not self.device.active:
            self.device.active = self.device.present = True
            self.report("first_traffic")

    def begin(self, time: float | None, reading: bool) -> None:
        """The chip has acknowledged its address, or has been selected."""
        self.time, self._burst = time, b""
        self._nacks = self._unchanged = 0
        self.decoder.begin(reading)

    def send(self, data: bytes, is_all: bool) -> int:
        """Take more bytes from the controller. Returns how many of them came before the data.

        `is_all` says that the transfer has no others.
        """
        decoder, size = self.decoder, 0
        if decoder.phase != DATA:
            if not self.device.active or self.device.sdb == 0:
                self.activate()
                self._is_refused_by_sdb()
            if decoder.phase == IGNORED:
                return 0
            size = decoder.take_header(data)
            if decoder.phase != DATA or decoder.reading:
                if decoder.phase == IGNORED:
                    self.settle()
                    self.report("wrong_command")
                return size
            if self._wants_burst_starts:
                self.emit(make(BusEvent, ("burst_start", self.time, self.device)))
            data = data[size:]
        elif decoder.reading:
            return 0
        if self._burst:
            self._burst += data
        elif data:
            self._burst, rewind = data, self.frames.begin_burst(self.time, self._last_size)
            if rewind:
                self.settle()  # by the clock that the pixels were written on
                self.frames.rewound_s += rewind
        while data:
            data = data[self._apply(decoder.write(data), is_all) :]
        return size

    def _is_refused_by_sdb(self) -> bool:
        """While SDB is low, some chips ignore the rest of the transfer."""
        is_refused = self.chip.needs_sdb and self.device.sdb == 0
        if is_refused and self.decoder.phase != IGNORED:
            self.decoder.phase = IGNORED
            self.report("sdb_low")
        return is_refused

    def end(self, transfer: Transfer) -> None:
        """The transfer is over; if it is partial, because the capture is."""
        decoder, size, key = self.decoder, len(self._burst), None
        if self._is_pixel:
            self._is_pixel, key = False, decoder.start_key
        else:
            if self._open_access or self._open_update:
                self._close_access()
            if decoder.phase == DATA and not decoder.reading:
                key = decoder.start_key or 0
                self._report_burst(key, size, not transfer.partial)
        if size:
            self._last_size = size + HEADER_BYTES
        else:
            self._end_without_data(transfer, key)
        self.log(transfer, key, size, self._unchanged)

    def _report_burst(self, key: int, size: int, whole: bool) -> None:
        values = self._burst
        if self._pixels:
            self.settle()
        span = span_of(self.chip, key, size)
        is_drawing = span.starts_in_picture or key == self._drawn_to
        if size and not span.is_on_every_page:  # paging does not end a drawing
            self._drawn_to = key + size if is_drawing else None
        misfits = span.classify(values) if span.restricted else []
        kind = "misfit_burst" if misfits else "burst"
        self.emit(
            make(Burst, (kind, self.time, self.device, key, values, whole, misfits, is_drawing))
        )

    def _end_without_data(self, transfer: Transfer, key: int | None) -> None:
        """Report a transfer that had only an address, or only a register address."""
        self.settle()
        if not transfer.data:
            if transfer.kind != SPI and self.device.present:
                self.report("probe")
        elif len(transfer.data) == 1 and key is not None and not transfer.partial:
            self.report("pointer")

    def log(self, transfer: Transfer, key: int | None, size: int, unchanged: int) -> None:
        """Count a transfer that has ended, whatever became of it. The rest is as in TransferLog."""
        traffic = self.traffic
        count = traffic.transfers = traffic.transfers + 1
        if traffic.first_time is None:
            traffic.first_time = transfer.time
        traffic.recent.append((transfer, key, size, unchanged))
        if transfer.stray_bits:
            self.emit(TransferDone("cut_byte", transfer.time, self.device, transfer))
        if self._wants_transfers:
            self.emit(make(TransferDone, ("transfer", transfer.time, self.device, transfer)))
        if not count % MAX_LOGGED_TRANSFERS:
            self.add_up_traffic()

    def add_up_traffic(self) -> None:
        if self.traffic.recent:
            first, log = self.traffic.transfers - len(self.traffic.recent), self.traffic.add_up()
            self.emit(TransfersDone("transfers", self.time, self.device, first, log))

    def _apply(self, access: Access, is_all: bool = False) -> int:
        """The one path of every written byte: store it, report it, and evaluate what it affects.

        Returns how many bytes the access has.
        """
        effect, address, key, values, is_complete, changes_presumed_page = access
        size, registers = len(values), self.registers
        span = span_of(self.chip, key, size)
        is_alone = is_all and values is self._burst
        is_pixel = is_alone and span.pixel_indices and not self._wants_pixels
        if self._pixels and (
            not is_pixel
            or changes_presumed_page
            or not self.frames.continue_drawing(span.pixel_keys)
        ):
            self.settle()
        if changes_presumed_page:
            self._place_earlier_writes()
        unchanged = registers.count_unchanged(key, values) if span.slices else 0
        self._unchanged += unchanged
        direct = () if self._pixels or not span.slices else self._store(span, key, values)
        if self._wants_writes or not (
            (is_all and span.is_plain_pwm) or (is_alone and values in span.routine_acts)
        ):
            fields = ("write", self.time, self.device, address, values, unchanged, direct, key)
            self.emit(make(Write, fields))
        if is_pixel and (self._pixels or self._begin_pixels(span, key, unchanged)):
            self._is_pixel = True
            self._pixels.append((self.time, span, self.traffic.transfers, key, values, unchanged))
            return size
        if self._open_access is None:
            self._open_access = address, key, values, unchanged, span
        else:
            self._extend_access(key, values, unchanged)
        if effect != STORED:
            self._close_access()
            self._act(effect, self.chip.registers[key].block)
            return size
        if key >= UNKNOWN_PAGE:
            self._write_unplaced(key, values)
        elif not span.only_pwm and registers.follow_shown_frame():
            self._evaluate("commit", key)
        elif span.affected and (not span.frame_blocks or self._is_shown(span)):
            self._evaluate("change", None, span.affected, span.only_pwm)
        if is_complete:
            self._close_access()
        return size

    def _begin_pixels(self, span: Span, key: int, unchanged: int) -> bool:
        """Add the open write to its frame as the first of some pixels. False if it is not shown."""
        if not span.drawing or (span.frame_blocks and not self._is_shown(span)):
            return False
        self._pixel_assumption = self.paging.assumption if key >= PAGE_SIZE else None
        self._end_frame(
            self.frames.add(span.drawing, key, self._burst, unchanged, self.device.light)
        )
        return True

    def _is_shown(self, span: Span) -> bool:
        """False if all of a span is on a frame page that is hidden."""
        is_elsewhere_too = len(span.frame_blocks) < len(span.slices)
        return is_elsewhere_too or any(map(self.registers.is_shown, span.frame_blocks))

    def _extend_access(self, key: int, values: bytes, unchanged: int) -> None:
        """Add a piece to the open access. The key counts back, since the page may have changed."""
        assert self._open_access
        address, _, earlier, count, _ = self._open_access
        first, whole = key - len(earlier), earlier + values
        span = span_of(self.chip, first, len(whole))
        self._open_access = address, first, whole, count + unchanged, span

    def settle(self) -> None:
        """Apply the pixels that are waiting, and report them."""
        if not self._pixels:
            return
        times, spans, transfers, keys, values, unchanged = zip(*self._pixels)
        self._pixels, self._drawn_to = [], keys[-1] + len(values[-1])
        if len(keys) > 1:
            self._store_pixels(keys[1:], values[1:])
            self.frames.add_pixels(keys[-1], values[1:], sum(unchanged[1:]))
        indices = [span.pixel_indices for span in spans]
        affected = Affected.of(sorted(chain.from_iterable(indices)))
        self._evaluate("change", None, affected, True, Steps(times, indices, transfers))
        if self.frames.open:
            self.frames.open.light = self.device.light
        self._report_light()
        self.emit(Pixels("pixels", times[-1], self.device, times, keys, values))

    def _store_pixels(self, keys: Sequence[int], values: Sequence[bytes]) -> None:
        """Store those that follow on from each other as one slice."""
        ends = list(map(add, keys, map(len, values)))
        breaks = list(compress(range(1, len(keys)), map(ne, keys[1:], ends)))
        for first, end in zip([0] + breaks, breaks + [len(keys)]):
            joined = b"".join(values[first:end])
            self.registers.store(keys[first], joined, True, self._pixel_assumption)

    def _store(self, span: Span, key: int, values: bytes) -> tuple[int, ...]:
        """Store a span's bytes. Returns the keys that are normally staged but went live."""
        assumption = self.paging.assumption if key >= PAGE_SIZE else None
        direct: tuple[int, ...] = ()
        for block, first, part in span.slices:
            if span.is_conditional:
                direct += self._store_if_allowed(block, first, values[part], assumption)
            else:
                self.registers.store(first, values[part], block.latched_by is None, assumption)
        return direct

    def _store_if_allowed(
        self, block: Block, start: int, values: bytes, assumption: Assumption | None
    ) -> tuple[int, ...]:
        """As `_store`, for a block whose bytes are taken, or go live, only if a signal allows."""
        registers = self.registers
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
        self.settle()
        start, unplaced = page_start(self.paging.page), self.paging.unplaced
        for key, register in self.chip.writable.items():
            if self.registers.written_assumption(register) == PAGE_INFERRED:
                self.registers.store(key, [None], register.block.latched_by is None)
            if key - start in unplaced:
                self._store(span_of(self.chip, key, 1), key, bytes([unplaced[key - start]]))
        self._evaluate("change")

    def read(self, values: tuple[int | None, ...], trusted: bool = True) -> None:
        """Take more bytes that the chip returned. Untrusted ones are shown but not believed."""
        self.settle()
        device, start = self.device, self.decoder.pointer
        if self._is_refused_by_sdb():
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
        self.prepare_for_nack(self.time)
        key = self.device.key_of(self.decoder.pointer or 0) if self.decoder.phase == DATA else None
        self.emit(NotAcknowledged("nack", self.time, self.device, False, value, key))

    def prepare_for_nack(self, time: float | None) -> None:
        """What the firmware did before a NACK shows what it lost, so the rules must have it all."""
        self.settle()
        self.add_up_traffic()
        self.time = time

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
        self.settle()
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
        self.settle()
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
            self._apply((UPDATE, register.address, register.key, value, True, False))
        elif block.role == "lock":
            self.paging.locked = None
        elif block.role == "select" and not self.paging.locked:
            self.paging.forget()

    def set_sdb(self, level: int, time: float | None) -> None:
        if level != self.device.sdb:
            self.settle()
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
        steps: Steps | None = None,
    ) -> None:
        """Work the light out again, for the `affected` outputs or else for all, and report it.

        `steps` are the writes that it is for, unless that is only the present one.
        """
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
        earlier, indices = self._open_update, after.affected
        time = steps.times[-1] if steps else self.time
        if self._wants_changes and (cause != "change" or after.changed_from(before)):
            self.emit(make(Change, (cause, time, device, key, before, after)))
        if earlier is not None:
            before, indices = earlier.before, sorted(set(earlier.indices).union(indices))
        steps = steps or make(Steps, ((time,), (indices,), (self.traffic.transfers,)))
        fields = (LIGHT_KINDS[cause], time, device, cause, key, before, after, indices, steps)
        self._open_update = make(LightUpdate, fields)
        if cause != "change":
            self._close_access()
        if cause == "commit":
            self._end_frame(self.frames.commit(after, key == self._frame_update))

    def _end_frame(self, frame: Frame | None) -> None:
        if frame is not None:
            self.emit(make(FrameDone, ("frame", self.time, self.device, frame)))

    def _close_access(self) -> None:
        """No more bytes can join the open access, so report it whole, with what it did."""
        access, self._open_access = self._open_access, None
        if access is None:
            self._report_light()
            return
        address, key, values, unchanged, span = access
        if span.drawing:
            ended = self.frames.add(span.drawing, key, values, unchanged, self.device.light)
            if ended is not None:
                self._end_frame(ended)
        kind = "action" if span.is_action else "access"
        self.emit(
            make(WriteAccess, (kind, self.time, self.device, address, key, values, unchanged))
        )
        if self._open_update:
            self._report_light()
        if span.has_settings:
            for register in span.writable:
                for event in self._self_test.write(register, self.time):
                    self.emit(event)

    def _report_light(self) -> None:
        update, self._open_update = self._open_update, None
        if update is not None:
            if update.after.setup is not update.before.setup:
                self.emit(update._replace(kind="setup"))
            self.emit(update)
