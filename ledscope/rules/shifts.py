"""Data that was plainly meant for a block, and lands beside it or on another page."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache

from ledscope.core.chip import Block, Chip, Register
from ledscope.core.events import Burst, BusEvent, Finding, FrameDone, Pixels, WriteAccess
from ledscope.core.frames import MIN_BLOCK_BYTES
from ledscope.core.keys import PAGE_SIZE, UNKNOWN_PAGE, address_of, page_of
from ledscope.core.runs import runs
from ledscope.detect.thresholds import USUAL_ACTION_VALUES
from ledscope.rules.coverage import MAX_SLIP_BYTES, ShortFrame, may_be_in_use, picture_blocks
from ledscope.rules.darkness import is_held_dark_by
from ledscope.rules.halves import HalfTracker, Stray
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import WARNING

MIN_ADDRESSES_IN_DATA = 4  # writes in a row whose first value is an address; fewer may be chance


@lru_cache(maxsize=1024)
def _blocks_overlapped(chip: Chip, start: int, length: int) -> list[Block]:
    """The blocks that a run reaches, but does not cover exactly."""
    last = start + length - 1
    return [
        block
        for block, _ in picture_blocks(chip)
        if start <= block.last
        and block.first <= last
        and (start, last) != (block.first, block.last)
    ]


class _Run:
    """Bursts that follow on from each other, as from one loop of a driver."""

    __slots__ = ("end", "size", "start", "time", "values")

    def __init__(self, time: float | None, key: int, values: bytes) -> None:
        self.time, self.start, self.values = time, key, values
        self.size = len(values)  # of its first burst; none after it is longer
        self.end = key + self.size


class ShiftedFrame(Rule):
    """Data lands in the wrong registers, so the LEDs get each other's values. It is as long as a
    block of registers but starts at another address, or its first byte is an extra register
    address. Or half of a picture that spans two pages goes to the wrong page."""

    name, level = "shifted-frame", WARNING
    fix = "Send the data to the register or page that the message names."
    loses_data = True

    def start(self) -> None:
        self._blocks = [block for block, _ in picture_blocks(self.chip)]
        self._run: _Run | None = None
        self._ends_whole = True  # the last burst was not cut by the end of the capture
        self._shifted: set[Block] = set()
        self._partial: dict[tuple[int, int], int] = {}  # how often each range of lines was shifted
        self._sends_whole_frames = False  # rather than only what changed
        self._last_burst = (0, b"")
        self._streak: set[int] = set()  # first values in a row that look like register addresses
        self._halves = HalfTracker(self.device, self._blocks)
        self._listen_for_halves()
        self.listen(self.on_frame, self.chip.matrix)

    def on_burst(self, event: Burst) -> list[Finding] | None:
        key, values = event.key, event.values
        if not values or (key < PAGE_SIZE and self.chip.pages):
            return None
        self._ends_whole = event.whole
        return self._follow(((event.time, key, values),), event.is_drawing)

    def on_pixels(self, event: Pixels) -> list[Finding] | None:
        self._ends_whole = True
        return self._follow(zip(event.times, event.keys, event.values), is_drawing=True)

    def _follow(
        self, bursts: Iterable[tuple[float | None, int, bytes]], is_drawing: bool
    ) -> list[Finding] | None:
        """Join bursts, each a time, key and values, into runs, and judge those that are over."""
        found: list[Finding] = []
        run = self._run
        for time, key, values in bursts:
            size = len(values)
            if size > 1 and self._starts_with_address(key, values, is_drawing):
                found.append(self._address_in_data(time, key))
            if run is not None:
                if key == run.end and size <= run.size:
                    run.values += values
                    run.end += size
                    continue
                if run.end - run.start >= MIN_BLOCK_BYTES:
                    found += self._judge(run, key)
            is_placed = key < UNKNOWN_PAGE and not self.device.paging.assumption
            run = self._run = _Run(time, key, values) if is_placed else None
        return found or None

    def on_frame(self, event: FrameDone) -> Iterator[Finding]:
        """Single writes may come in any order, so only the whole frame shows their extent."""
        frame = event.frame
        is_drawn_whole = frame.drawn is None and not (frame.is_blank or frame.is_piecemeal)
        if frame.has_pwm and frame.is_redraw and is_drawn_whole and frame.unchanged:
            self._sends_whole_frames = True
        if frame.is_piecemeal and not frame.is_blank:
            for first, last in runs(frame.picture_keys):
                for block in _blocks_overlapped(self.chip, first, last + 1 - first):
                    if last - first == block.last - block.first:
                        yield from self._shift(frame.time, block, first, last + 1)

    def on_gap(self, event: BusEvent) -> None:
        self._run = None

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        run = self._run
        if run and (ending.final or (self._ends_whole and run.size == len(run.values))):
            yield from self._judge(run, None)
        yield from map(self._on_another_page, self._halves.strays())

    def explains(self, finding: Finding) -> bool:
        return finding.rule == ShortFrame.name or is_held_dark_by(finding, self._shifted)

    def _judge(self, run: _Run, next_key: int | None) -> Iterator[Finding]:
        start, values = self._without_lone_updates(run, next_key)
        if len(values) < MIN_BLOCK_BYTES or not any(values):
            return
        for block in _blocks_overlapped(self.chip, start, len(values)):
            if start != block.first:
                if self._is_meant_for(block, start, values):
                    yield from self._shift(run.time, block, start, start + len(values))
            elif run.size == len(values) and self._has_one_byte_more(block, values):
                yield self._address_in_data(run.time, start)
            else:
                self._halves.add_run(block, len(values), run.time)

    def _without_lone_updates(self, run: _Run, next_key: int | None) -> tuple[int, bytes]:
        """An update before or after other writes only happens to follow on from them."""
        start, last, values, latched = run.start, run.end - 1, run.values, self.chip.latched
        is_lone = last in latched and last - start >= run.size and not (last - start) % run.size
        if start in latched and run.size == 1 and values[0] in USUAL_ACTION_VALUES:
            start, values = start + 1, values[1:]
        if is_lone and last != next_key and values[-1] in USUAL_ACTION_VALUES:
            values = values[:-1]
        return start, values

    def _is_meant_for(self, block: Block, start: int, values: bytes) -> bool:
        """Whether data from another key has a block's length.

        On a matrix that is not all fitted, whole lines or a first LED just beside its start do too.
        """
        matrix, shift = self.chip.matrix, start - block.first
        if len(values) == block.last + 1 - block.first:
            return True
        if matrix is None or not block.is_numbers or abs(shift) > MAX_SLIP_BYTES:
            return False
        if shift < 0 and start not in self.chip.registers and values[0] and len(set(values)) > 1:
            return True
        is_padded = shift > 0 and start + len(values) > block.last + 1
        if not (is_padded or self._is_whole_lines(block, len(values))):
            return False
        count = self._partial[start, len(values)] = self._partial.get((start, len(values)), 0) + 1
        return count > 1 and (is_padded or self._sends_whole_frames)

    def _is_whole_lines(self, block: Block, length: int) -> bool:
        matrix = self.chip.matrix
        if matrix is None or not block.per_output:
            return False
        return not length % matrix.columns and 2 * length >= len(block.registers)

    def _shift(self, time: float | None, block: Block, start: int, end: int) -> Iterator[Finding]:
        """The finding, unless the data may be for a board with fewer LEDs and for what adjoins."""
        missed = [r for r in block.registers if not start <= r.key < end]
        outside = [key for key in range(start, end) if not block.first <= key <= block.last]
        could_be_meant = all(key in self.chip.registers for key in outside)
        in_use = any(may_be_in_use(self.device, register) for register in missed)
        if 0 < len(missed) < len(block.registers) and (in_use or not could_be_meant):
            self._shifted.add(block)
            message = self._shift_text(block, start, missed)
            yield self.finding(time, message, block.name, wrong=block.registers)

    def _shift_text(self, block: Block, start: int, missed: list[Register]) -> str:
        shift = start - block.first
        return (
            f"Data for {naming.block_name(block)} starts at {naming.key(start)}, "
            f"{naming.counted(abs(shift), 'byte')} {'after' if shift > 0 else 'before'} the block, "
            f"so the LEDs get each other's values and {naming.registers(self.device, missed)} gets "
            f"none. Start at {naming.key(block.first)}."
        )

    # A register address that is sent as data

    def _has_one_byte_more(self, block: Block, values: bytes) -> bool:
        """Whether a burst is its own address and then a picture, whose last byte spills over."""
        length, beyond = len(values) - 1, block.first + len(values) - 1
        if values[0] != address_of(block.first) or values[0] == values[1] == values[-1]:
            return False
        if length == block.last + 1 - block.first:
            is_update = beyond in self.chip.latched and values[-1] not in USUAL_ACTION_VALUES
            return is_update or (beyond not in self.chip.registers and values[-1] > 0)
        if not (values[0] and self._is_whole_lines(block, length)):
            return False
        count = self._partial[block.first, length] = self._partial.get((block.first, length), 0) + 1
        return count > 1

    def _starts_with_address(self, key: int, values: bytes, is_drawing: bool) -> bool:
        """Chunk after chunk begins with its address, or with one that steps on past the last."""
        (last_key, last), first = self._last_burst, values[0]
        self._last_burst, size = (key, values), len(last)
        is_own = first == key % PAGE_SIZE and key not in (last_key, last_key + size)
        steps_on = size > MIN_BLOCK_BYTES and first == last[0] + size - 1 and key == last_key
        if not (is_own or (steps_on and first != values[1])):
            self._streak.clear()
            return False
        block = self.chip.block_around(key)
        is_whole = block is not None and len(values) == block.last + 1 - block.first
        if is_drawing and not is_whole:
            self._streak.add(first)
        return len(self._streak) >= MIN_ADDRESSES_IN_DATA and not self.device.paging.assumption

    def _address_in_data(self, time: float | None, key: int) -> Finding:
        message = (
            f"The first data byte of the write at {naming.key(key)} looks like a register address, "
            "and the values after it land in the wrong registers. Send the address once, as one "
            "byte."
        )
        block = self.chip.block_around(key)
        return self.finding(
            time, message, "address in data", wrong=block.registers if block else ()
        )

    # A block that lies on two pages

    def on_access(self, event: WriteAccess) -> None:
        self._halves.add_access(event)
        if not self._halves.has_blank_half:
            self._listen_for_halves()

    def _listen_for_halves(self) -> None:
        self.listen(self.on_access, self._halves.has_blank_half)
        self.hear_pixels(self._halves.has_blank_half)

    def _on_another_page(self, stray: Stray) -> Finding:
        wrong, right = (naming.pages(self.chip, [page_of(block.first) or 0]) for block in stray[1:])
        self._shifted.add(stray.meant_for)
        message = (
            f"Data that fits {right} goes to {wrong}. So {right} stays 0, and its LEDs stay dark. "
            "Check the page select before that data."
        )
        return self.finding(stray.time, message, right, wrong=stray.meant_for.registers)
