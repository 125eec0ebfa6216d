"""Pictures on a matrix that are not the one drawn: cut short, not scanned, hidden, or random."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ledscope.core.chip import Block, Chip, Register
from ledscope.core.events import BusEvent, Finding, LightUpdate, Write, WriteAccess
from ledscope.core.keys import PAGE_SIZE
from ledscope.core.light import Light
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import NOTE, WARNING

MIN_REPEATS = 3  # frames with the same flaw, which is then the firmware's habit
MIN_PASS_BYTES = 8  # fewer from the start of a page are an update of a few LEDs
MAX_LENGTH_ERROR_BYTES = 2  # of a length that does not count the register's address
MIN_LASTING_S = 0.5  # a flaw that lasts this long is no step of a start-up


class _Passes:
    """The passes over one block that stopped at the same key."""

    def __init__(self, time: float | None, in_one_burst: bool) -> None:
        self.time, self.in_one_burst = time, in_one_burst  # of the first
        self.count = 0


class ShortFrame(Rule):
    """A page is written from its start again and again, but for its last bytes. If one or two
    are missing, once is enough. Leaving out whole lines is fine."""

    name, level = "short-frame", WARNING
    fix = "Check the length: it must count the register's address too."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.matrix is not None

    def start(self) -> None:
        assert self.chip.matrix
        self._columns = self.chip.matrix.columns
        self._blocks = {block.first: block for block in self.chip.blocks if block.is_numbers}
        # A pass is writes that follow on from each other, from the first register of a block.
        self._block: Block | None = None  # of the open pass
        self._began: float | None = None
        self._next_key = self._bursts = self._last_transfer = 0
        self._passes: dict[tuple[int, int], _Passes] = {}  # by their first key, and that after
        self._written_apart: set[int] = set()  # keys that writes outside any pass reached

    def on_access(self, event: WriteAccess) -> None:
        key, end = event.key, event.key + len(event.values)
        if self._block is None or (key != self._next_key and not self._skips_a_hole(key)):
            if key < PAGE_SIZE and self.chip.pages:
                return
            self._close_pass()
            self._block = self._blocks.get(key)
            self._began, self._bursts = event.time, 0
            if self._block is None:
                self._written_apart.update(range(key, end))
        self._next_key = end
        if self._last_transfer != self.board.transfer_number:
            self._last_transfer, self._bursts = self.board.transfer_number, self._bursts + 1

    def _skips_a_hole(self, key: int) -> bool:
        is_near = 0 < key - self._next_key <= MAX_LENGTH_ERROR_BYTES
        return is_near and self._next_key not in self.chip.registers

    def _close_pass(self) -> None:
        block, self._block = self._block, None
        if block is not None and self._next_key - block.first >= MIN_PASS_BYTES:
            extent = (block.first, min(self._next_key, block.last + 1))
            self._passes.setdefault(extent, _Passes(self._began, self._bursts == 1)).count += 1

    def on_gap(self, event: BusEvent) -> None:
        self._block = None

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        if self._bursts == 1 and not ending.cut:  # else the rest may have been on its way
            self._close_pass()
        return self.early_findings()

    def early_findings(self) -> Iterator[Finding]:
        for (first, stop), passes in sorted(self._passes.items()):
            missed = self._missed(self._blocks[first], stop)
            if not missed or self._starts_a_line(missed[0]):
                continue
            never_longer = not any(a == first and b > stop for a, b in self._passes)
            is_slip, is_habit = len(missed) <= MAX_LENGTH_ERROR_BYTES, passes.count >= MIN_REPEATS
            if is_slip + is_habit + never_longer >= 2:  # any one alone may be innocent
                message = (
                    f"{naming.keys(range(first, stop))} is written, but not the rest of the page: "
                    f"{naming.registers(self.device, missed)}. {self.fix}"
                )
                is_likely = is_slip or passes.in_one_burst or len(missed) <= self._columns
                level = self.level if is_likely else NOTE
                yield self.finding(passes.time, message, str(first), level, passes.count)

    def _missed(self, block: Block, stop: int) -> list[Register]:
        """The registers from `stop` on that are scanned, and that no other write reached."""
        if stop > block.last:
            return []
        setups, scan = self.device.light.setup.outputs, self.chip.scan_signal
        return [
            register
            for register in block.registers
            if register.key >= stop and register.key not in self._written_apart
            if scan not in setups[register.output - 1].blockers
        ]

    def _starts_a_line(self, register: Register) -> bool:
        before = self.chip.registers.get(register.key - 1)
        follows_another_line = before is not None and before.output != register.output - 1
        return (register.output - 1) % self._columns == 0 or follows_another_line


class ScanLines(Rule):
    """LEDs that get PWM are on lines that are not scanned, or the number of lines changes across
    a shutdown, as when that overwrites the whole configuration."""

    name, level = "scan-lines", WARNING
    fix = "Keep the scan setting in every write of its register."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.scan_signal is not None

    def start(self) -> None:
        assert self.chip.scan_signal
        self._signal = self.chip.scan_signal
        self._location = self.chip.locations[self._signal][0]
        self._running_value: int | None = None  # of its register, when the chip last ran
        self._was_shut_down = False
        self._unscanned = self._unscanned_among(range(self.chip.outputs))  # output indices
        self._missed: set[int] = set()  # those of them that got PWM
        self._first_missed: float | None = None
        self._frames_missed = self._last_frame_missed = 0

    def watches(self, key: int) -> bool:
        return key == self._location.key

    def on_byte(self, event: Write, key: int, value: int) -> Iterator[Finding]:
        if not self._is_running():
            self._was_shut_down = True
            return
        field, default = self._location.field, self.chip.default_code(self._location)
        before, self._running_value = self._running_value, value
        woke, self._was_shut_down = self._was_shut_down, False
        if woke and before is not None and field.code(before) != field.code(value) == default:
            message = (
                f"{field.name} was {naming.meaning(field, before)} before the shutdown and is "
                f"{naming.meaning(field, value)} after it, so every LED's brightness changes. "
                f"{self.fix}"
            )
            yield self.finding(event.time, message, "lost")

    def _is_running(self) -> bool:
        """Whether the chip is known to be out of software shutdown."""
        gate = self.chip.shutdown_term
        if gate is None:
            return True
        code = self.device.registers.known_code(gate.signals[0])
        return code is not None and bool(gate.factors[code])

    def on_reset(self, event: LightUpdate) -> None:
        self._running_value = None

    def on_setup(self, event: LightUpdate) -> None:
        self._unscanned.difference_update(event.indices)
        self._unscanned.update(self._unscanned_among(event.indices))
        self._missed &= self._unscanned
        self.listen(self.on_light, self._unscanned)

    def on_light(self, event: LightUpdate) -> None:
        light = event.after
        for index in event.indices:
            if light.duties[index] and light.setup.outputs[index].known_blockers == (self._signal,):
                self._note_missed(index, event.time)

    def _unscanned_among(self, indices: Iterable[int]) -> set[int]:
        setups = self.device.light.setup.outputs
        return {index for index in indices if self._signal in setups[index].blockers}

    def _note_missed(self, index: int, time: float | None) -> None:
        if not self._missed:
            self._first_missed = time
        self._missed.add(index)
        if self._last_frame_missed != self.device.frames.count:
            self._last_frame_missed = self.device.frames.count
            self._frames_missed += 1

    def early_findings(self) -> Iterator[Finding]:
        if self._frames_missed >= MIN_REPEATS:
            yield from self.finish(CaptureEnd())

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        if self._missed:
            value = self.device.registers.live_value(self._location) or 0
            outputs = naming.outputs(self.device, [index + 1 for index in self._missed])
            message = (
                f"{outputs} got PWM, but {naming.field(self._location.field, value)} does not scan "
                f"them. Set {self._signal} to cover every line in use."
            )
            is_fill = len(set(self.device.light.duties)) == 1
            level = NOTE if is_fill else self.level
            yield self.finding(self._first_missed, message, "unscanned", level)


class HiddenFrame(Rule):
    """A frame is drawn again and again, or is the only one drawn, and is never shown. Drawing it
    once beside others is a note."""

    name, level = "hidden-frame", WARNING
    fix = "Show the frame after drawing it, or draw into the one that is shown."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.frames is not None

    def start(self) -> None:
        # For each frame page drawn while hidden: the first time, and the numbers of the drawings.
        self._drawn: dict[int, tuple[float | None, set[int]]] = {}
        self._shown: set[int | None] = set()
        self._has_lit = False
        self._last_drawn: float | None = None

    def on_access(self, event: WriteAccess) -> None:
        last = self.chip.registers.get(event.key + len(event.values) - 1)
        if last and last.key in self.chip.pwm_keys and any(event.values):
            frame, self._last_drawn = last.block.frame or 0, event.time
            if self.device.registers.is_shown(last.block):
                self._shown.add(frame)
            elif frame not in self._shown and not self.device.paging.assumption:
                self._drawn.setdefault(frame, (event.time, set()))[1].add(self.device.frames.count)

    def on_light(self, event: LightUpdate) -> None:
        light = event.after
        self._shown.add(self.device.registers.frame)
        if light.setup.fixed_duties and self.chip.frames:  # the chip plays them by itself
            self._shown.update(range(self.chip.frames.count))
        self._has_lit = self._has_lit or light.may_be_lit

    def early_findings(self) -> Iterator[Finding]:
        return (found for found in self.finish(CaptureEnd()) if found.severity == WARNING)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        assert self.chip.frames
        shown = self.device.registers.known_code(self.chip.frames.shown)
        idle = (
            0 if ending.end is None or self._last_drawn is None else ending.end - self._last_drawn
        )
        stays_dark = not self._has_lit and (ending.final or idle > MIN_LASTING_S)
        for frame, (time, drawings) in sorted(self._drawn.items()):
            if frame not in self._shown and shown is not None:
                message = (
                    f"Frame {frame + 1} was drawn but never shown: {self.chip.frames.shown} shows "
                    f"frame {shown + 1}. {self.fix}"
                )
                level = self.level if stays_dark or len(drawings) >= MIN_REPEATS else NOTE
                yield self.finding(time, message, str(frame), level)


class UninitialisedFrame(Rule):
    """The chip runs while the frame shown still holds its random power-on content. It is a
    warning if that lasts half a second, in a capture from power-on."""

    name, level = "uninitialised-frame", NOTE
    fix = "Write the frame's on/off and PWM registers before leaving shutdown."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.frames is not None

    def start(self) -> None:
        self._saw_start_up = self.board.powered_on  # or a shutdown before any drawing
        self._random: set[int] = set()  # the indices of the outputs that show random content
        self._since: float | None = None
        self._longest: tuple[float, float | None] | None = None  # seconds, and from when

    def on_light(self, event: LightUpdate) -> None:
        light, gate = event.after, self.chip.shutdown_term
        if not self._saw_start_up:
            is_shut_down = gate is not None and gate.name in light.setup.outputs[0].known_blockers
            self._saw_start_up = is_shut_down and not self.device.frames.count
        if not self._saw_start_up:
            return
        was_random = bool(self._random)
        if not was_random and light.complete and not light.presumes:
            return  # every register that matters is known
        self._random.difference_update(event.indices)
        if gate is None or self.device.registers.known_code(gate.signals[0]) is not None:
            self._random.update(n for n in event.indices if _shows_unwritten(light, n))
        if self._random and not was_random:
            self._since = event.time
        if self._random or was_random:
            self._measure(event.time)

    def _measure(self, now: float | None) -> None:
        seconds = 0.0 if now is None or self._since is None else now - self._since
        if self._longest is None or seconds > self._longest[0]:
            self._longest = (seconds, self._since)

    def early_findings(self) -> Iterator[Finding]:
        return self._findings(lasts=False)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        if self._random:
            self._measure(ending.end)
        return self._findings(lasts=bool(self._random) and ending.final)

    def _findings(self, lasts: bool) -> Iterator[Finding]:
        if self._longest:
            lasts = self.board.powered_on and (lasts or self._longest[0] >= MIN_LASTING_S)
            message = (
                f"The chip {'keeps running' if lasts else 'runs'} while the frame shown has "
                f"registers that were never written. They power up at random, so LEDs may "
                f"{'stay lit' if lasts else 'flash'}. {self.fix}"
            )
            yield self.finding(self._longest[1], message, level=WARNING if lasts else NOTE)


def _shows_unwritten(light: Light, index: int) -> bool:
    """Whether an output may be lit by a PWM value or an on/off bit that was never written."""
    setup, duty = light.setup.outputs[index], light.duties[index]
    if duty == 0 or setup.blockers or setup.ignores_pwm:
        return False
    return duty is None or any(factor.name in factor.presumed for factor in setup.factors)
