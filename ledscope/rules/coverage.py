"""Frames that do not cover the board, since they stop short."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ledscope.core.chip import Block, Chip, Register
from ledscope.core.device import Device
from ledscope.core.events import BusEvent, Finding, FrameDone, WriteAccess
from ledscope.core.frames import MIN_BLOCK_BYTES, Frame
from ledscope.core.layout import NOT_FITTED
from ledscope.rules.darkness import is_held_dark_by
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import NOTE, WARNING

MIN_REPEATS = 3  # frames with the same flaw, which is then the firmware's habit
# Of a length that does not count its header. Two of a direct-drive chip's outputs are often unused.
MAX_SLIP_BYTES, MAX_SLIP_BYTES_DIRECT = 2, 1
BYTES_IN_RGB = 3


@lru_cache(maxsize=64)
def picture_blocks(chip: Chip) -> list[tuple[Block, frozenset[int]]]:
    """The blocks that drivers write whole, each with its keys."""
    blocks = [b for b in chip.blocks if b.is_picture and len(b.registers) >= MIN_BLOCK_BYTES]
    return [(block, frozenset(r.key for r in block.registers)) for block in blocks]


def may_be_in_use(device: Device, register: Register) -> bool:
    """Whether a register counts at this resolution, and its output is fitted and scanned.

    If it is PWM, the output's own gate and scaling must not be known to hold it dark either.
    """
    chip, setup = device.chip, device.light.setup
    signal = register.layout.fields[0].signal
    if any(signal in word[(setup.bits + 7) // 8 :] for word in chip.duty.words):
        return False
    excuses = set(chip.scan_signals + [NOT_FITTED])
    if register.key in chip.pwm_keys:
        excuses.update(term.name for term in chip.peak if not chip.is_shared(term.signals[0]))
    return any(excuses.isdisjoint(setup.outputs[n - 1].blockers) for n in register.outputs)


def _ends_a_block(chip: Chip, stop: int) -> bool:
    return any(block.last + 1 == stop for block, _ in picture_blocks(chip))


class _ShortFrames(NamedTuple):
    """The frames that wrote one block from its start, and stopped at the same key."""

    time: float | None  # of the first
    missed: list[Register]
    frames: int = 0


class ShortFrame(Rule):
    """Frames stop one byte before the end of a block of registers (on a matrix, up to two), and so
    miss an enabled output. It is a note if a burst keeps stopping earlier, at a point that ends
    neither a matrix line nor an RGB LED."""

    name, level = "short-frame", WARNING
    fix = "Check the length: it must include the byte of the register address."

    def start(self) -> None:
        self.may_fire_early = False
        self._short: dict[tuple[Block, int], _ShortFrames] = {}  # by the key that they stop at
        self._drawn: set[int] = set()  # by frames that were not blank
        # The lengths of long ones, by their first key
        self._bursts: defaultdict[int, set[int]] = defaultdict(set)
        self._unfinished: set[int] = set()  # the last keys of blocks that the open frame has begun
        self._reported: set[Block] = set()
        self.hear_pixels(False)

    def on_access(self, event: WriteAccess) -> None:
        key, size = event.key, len(event.values)
        if size >= MIN_BLOCK_BYTES:
            self._bursts[key].add(size)
            block = self.chip.block_around(key + size)
            if block is not None and block.first == key:
                self._unfinished.add(block.last)
        if self._unfinished:
            self.may_fire_early |= key > min(self._unfinished)
            self._unfinished.discard(key + size - 1)

    def on_frame(self, event: FrameDone) -> None:
        frame = event.frame
        if self._short:
            self._short = self._still_short(frame)
        if len(frame.keys) >= MIN_BLOCK_BYTES and not frame.is_blank:
            self._count(frame, picture_blocks(self.chip), self._short)
            self._drawn |= frame.keys
        self.may_fire_early = bool(self._short)
        self._unfinished.clear()

    def _still_short(self, frame: Frame) -> dict[tuple[Block, int], _ShortFrames]:
        """If a later frame writes what was missed, the earlier only left out what was unchanged."""
        return {
            where: short
            for where, short in self._short.items()
            if not any(register.key in frame.keys for register in short.missed)
        }

    def _count(
        self,
        frame: Frame,
        blocks: Iterable[tuple[Block, frozenset[int]]],
        counts: dict[tuple[Block, int], _ShortFrames],
    ) -> None:
        """Count a frame for each block that it writes from the start, and not to the end."""
        for block, keys in blocks:
            if block.first not in frame.keys or block.last in frame.keys:
                continue
            left_out = sorted(keys - frame.keys)
            stop = left_out[0]
            if stop < max(keys & frame.keys) or stop - block.first < MIN_BLOCK_BYTES:
                continue
            if not frame.unchanged and (stop in self._drawn or frame.is_piecemeal):
                continue  # it may have sent only what changed
            missed = [self.chip.registers[key] for key in left_out]
            short = counts.get((block, stop)) or _ShortFrames(frame.time, missed)
            counts[block, stop] = short._replace(frames=short.frames + 1)

    def on_gap(self, event: BusEvent) -> None:
        self._short = {}

    def early_findings(self) -> Iterator[Finding]:
        return self._findings(lambda frame, block: block.last < frame.last_key)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        def is_over(frame: Frame, block: Block) -> bool:
            return ending.final or not ending.cut or block.last < frame.last_key

        return self._findings(is_over, ending.final)

    def _findings(
        self, is_over: Callable[[Frame, Block], bool], is_final: bool = False
    ) -> Iterator[Finding]:
        """The open frame counts for a block that it wrote in one burst, if that `is_over`.

        Between chunks or single writes, the rest may have been on its way.
        """
        frame, counts = self.device.frames.open, self._short
        if frame is not None and not frame.is_blank:
            counts = self._still_short(frame)
            blocks = [
                (block, keys)
                for block, keys in picture_blocks(self.chip)
                if block.last not in frame.keys and (block.first in self._bursts or is_final)
                if is_over(frame, block)
                if is_final or len(keys & frame.keys) in self._bursts[block.first]
            ]
            self._count(frame, blocks, counts)
        for (block, stop), short in sorted(counts.items(), key=lambda pair: pair[0][1]):
            missed = [r for r in short.missed if may_be_in_use(self.device, r)]
            if any(_ends_a_block(rival, stop) for rival in self.device.rivals):
                continue  # the frames may be whole, on a part that was not the one guessed
            is_enough = short.frames >= MIN_REPEATS or stop not in self._drawn
            level = self._level(block, short, missed) if missed and is_enough else None
            if level:
                self._reported.add(block)
                message = self._message(block, stop, missed, level)
                subject = str(block.first)
                yield self.finding(short.time, message, subject, level, short.frames, missed)

    def _level(self, block: Block, short: _ShortFrames, missed: list[Register]) -> str | None:
        matrix, first = self.chip.matrix, missed[0]
        is_slip = len(short.missed) <= (MAX_SLIP_BYTES if matrix else MAX_SLIP_BYTES_DIRECT)
        if is_slip and matrix and block.per_output:
            return self.level
        if is_slip:
            return self.level if self._is_known_in_use(first) else None
        is_whole = not first.output or not matrix or (first.output - 1) % matrix.columns == 0
        is_whole = is_whole or (first.key - block.first) % BYTES_IN_RGB == 0
        is_one_burst = first.key - block.first in self._bursts.get(block.first, ())
        return NOTE if is_one_burst and short.frames >= MIN_REPEATS and not is_whole else None

    def _is_known_in_use(self, register: Register) -> bool:
        """Whether this is the PWM of an output that is known to be enabled.

        Where a gate or scaling is missed instead, dark-output says whether that matters.
        """
        if register.key not in self.chip.pwm_keys:
            return False
        own = [t.signals[0] for t in self.chip.peak if not self.chip.is_shared(t.signals[0])]
        index, known_code = register.outputs[0] - 1, self.device.registers.known_code
        return all(known_code(each, index) is not None for each in own + self.chip.scan_signals)

    def _message(self, block: Block, stop: int, missed: list[Register], level: str) -> str:
        lead = (
            f"{naming.keys(range(block.first, stop))} is written but not the rest, so "
            f"{naming.registers(self.device, missed)} keeps its old value."
        )
        lengths = sorted(self._bursts.get(block.first, ()))
        if len([each for each in lengths if MIN_BLOCK_BYTES <= each < stop - block.first]) > 1:
            sizes = ", ".join(map(str, lengths))
            return (
                f"{lead} Bursts of {sizes} bytes all start at {naming.key(block.first)}, so each "
                "overwrites the one before. Check how they are put together."
            )
        if level == NOTE:
            check = "Check" if self.device.pixels else "If those LEDs are fitted, check"
            return f"{lead} {check} the length and the bus driver's buffer."
        return f"{lead} {self.fix}"

    def explains(self, finding: Finding) -> bool:
        return is_held_dark_by(finding, self._reported)
