"""Pictures on a matrix that are not the one drawn: cut short, not scanned, hidden, or random."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ledscope.core.chip import Block, Chip
from ledscope.core.events import Change, Finding, Step, Write
from ledscope.core.keys import PAGE
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import NOTE, WARNING

AGAIN_AND_AGAIN = 3
SHORTEST_PASS = 8  # bytes
SLIP = 2  # bytes that a length is out by when it forgets the register's address
LASTING = 0.5  # seconds


class ShortFrame(Rule):
    """A page is written from its start again and again, but for its last bytes. If one or two
    are missing, once is enough. Leaving out whole lines is fine."""

    name, level = "short-frame", WARNING
    fix = "Check the length: it must count the register's address too."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.matrix is not None

    def start(self) -> None:
        blocks = [block for block in self.chip.blocks if block.is_numbers]
        self._starts = {block.first: block for block in blocks}
        self._block: Block | None = None  # of the open pass
        self._next = self._bursts = self._transaction = 0
        self._began: float | None = None
        self._stops: Counter[tuple[int, int]] = Counter()  # passes, by first key and next
        self._first: dict[tuple[int, int], tuple[float | None, bool]] = {}  # and whether one burst
        self._given: set[int] = set()  # keys that other writes reached

    def write(self, event: Write) -> None:
        key, end = event.key, event.key + len(event.values)
        if self._block is None or (key != self._next and not self._skips_a_gap(key)):
            if key < PAGE and self.chip.pages:
                return
            self._close()
            self._block = self._starts.get(key)
            self._began, self._bursts = event.time, 0
            if self._block is None:
                self._given.update(range(key, end))
        self._next = end
        if self._transaction != self.board.transactions:
            self._transaction, self._bursts = self.board.transactions, self._bursts + 1

    def _skips_a_gap(self, key: int) -> bool:
        return 0 < key - self._next <= SLIP and self._next not in self.chip.registers

    def _close(self) -> None:
        block, self._block = self._block, None
        if block is not None and self._next - block.first >= SHORTEST_PASS:
            stop = (block.first, min(self._next, block.last + 1))
            self._stops[stop] += 1
            self._first.setdefault(stop, (self._began, self._bursts == 1))

    def gap(self, event: Step) -> None:
        self._block = None

    def finish(self, ending: Ending) -> Iterator[Finding]:
        if self._bursts == 1 and not ending.cut:
            self._close()
        return self.sure()

    def sure(self) -> Iterator[Finding]:
        for (first, stop), count in sorted(self._stops.items()):
            if stop > self._starts[first].last:
                continue
            tail = [r for r in self._starts[first].registers if r.address >= stop]
            tail = [r for r in tail if self._is_scanned(r.output) and r.address not in self._given]
            if not tail or self._starts_a_line(tail[0].address):
                continue
            time, one_burst = self._first[first, stop]
            never_whole = not any(a == first and b > stop for a, b in self._stops)
            is_slip = len(tail) <= SLIP
            if (count >= AGAIN_AND_AGAIN and (is_slip or never_whole)) or (is_slip and never_whole):
                message = (
                    f"{naming.keys(range(first, stop))} is written, but not the rest of the page: "
                    f"{naming.registers(self.device, tail)}. {self.fix}"
                )
                is_likely = is_slip or one_burst or len(tail) <= self._columns
                yield self.found(time, message, str(first), "" if is_likely else NOTE, count)

    @property
    def _columns(self) -> int:
        return self.chip.matrix.columns if self.chip.matrix else 1

    def _is_scanned(self, output: int) -> bool:
        signal = self.chip.matrix.scanned_by if self.chip.matrix else None
        return signal not in self.device.light.setup.shapes[output - 1].blockers

    def _starts_a_line(self, key: int) -> bool:
        output, before = self.chip.registers[key].output, self.chip.registers.get(key - 1)
        return (output - 1) % self._columns == 0 or (
            before is not None and before.output != output - 1
        )


class ScanLines(Rule):
    """LEDs that get PWM are on lines that are not scanned, or the number of lines changes across
    a shutdown, as when that overwrites the whole configuration."""

    name, level = "scan-lines", WARNING
    fix = "Keep the scan setting in every write of its register."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.matrix is not None and chip.matrix.scanned_by is not None

    def start(self) -> None:
        assert self.chip.matrix and self.chip.matrix.scanned_by
        self._signal = self.chip.matrix.scanned_by
        self._place = self.chip.places[self._signal][0]
        self._chosen: int | None = None  # the register's value when it last ran
        self._was_shut_down = False
        self._frames = self._counted = 0  # passes that gave unscanned lines PWM, and the last
        self._unscanned: set[int] = set()
        self._missed: set[int] = set()
        self._first: float | None = None

    def watches(self, address: int) -> bool:
        return address == self._place.address

    def byte(self, event: Write, address: int, value: int) -> Iterator[Finding]:
        field, gate = self._place.field, self.chip.peak[0]
        code = self.device.registers.certain(gate.signals[0])
        if code is None or not gate.factors[code]:
            self._was_shut_down = True
            return
        chosen, self._chosen = self._chosen, value
        reverted = field.code(value) == self.chip.default(self._place)
        if (
            chosen is not None
            and field.code(chosen) != field.code(value)
            and reverted
            and self._was_shut_down
        ):
            message = (
                f"{field.name} was {naming.meaning(field, chosen)} before the shutdown and is "
                f"{naming.meaning(field, value)} after it, so every LED's brightness changes. "
                f"{self.fix}"
            )
            yield self.found(event.time, message, "lost")
        self._was_shut_down = False

    def change(self, event: Change) -> None:
        light = event.after
        if event.kind == "reset":
            self._chosen = None
        if light.touched is None:
            shapes = enumerate(light.setup.shapes)
            self._unscanned = {n for n, shape in shapes if self._signal in shape.blockers}
            self._missed &= self._unscanned
        if not self._unscanned:
            return
        for index in sorted(self._unscanned) if light.touched is None else light.touched:
            if light.duties[index] and light.setup.shapes[index].sure_blockers == (self._signal,):
                self._first = self._first if self._missed else event.time
                self._missed.add(index)
                if self._counted != self.device.passes.count:
                    self._frames, self._counted = self._frames + 1, self.device.passes.count

    retuned = change

    def sure(self) -> Iterator[Finding]:
        if self._frames >= AGAIN_AND_AGAIN:
            yield from self.finish(Ending())

    def finish(self, ending: Ending) -> Iterator[Finding]:
        if self._missed:
            value = self.device.registers.value(self._place) or 0
            outputs = naming.outputs(self.device, [index + 1 for index in self._missed])
            message = (
                f"{outputs} got PWM, but {naming.field(self._place.field, value)} does not scan "
                f"them. Set {self._signal} to cover every line in use."
            )
            is_fill = len(set(self.device.light.duties)) == 1
            yield self.found(self._first, message, "unscanned", NOTE if is_fill else "")


class HiddenFrame(Rule):
    """A frame is drawn again and again, or is the only one drawn, and is never shown. Drawing it
    once beside others is a note."""

    name, level = "hidden-frame", WARNING
    fix = "Show the frame after drawing it, or draw into the one that is shown."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.frames is not None

    def start(self) -> None:
        self._drawn: dict[int, tuple[float | None, set[int]]] = {}  # from when, in which passes
        self._shown: set[int | None] = set()
        self._lit = False
        self._latest: float | None = None

    def write(self, event: Write) -> None:
        register = self.chip.registers.get(event.key + len(event.values) - 1)
        if register and register.address in self.chip.pwm_addresses and any(event.values):
            frame, self._latest = register.block.frame or 0, event.time
            if self.device.registers.is_shown(register.block):
                self._shown.add(frame)
            elif frame not in self._shown and not self.device.paging.doubt:
                self._drawn.setdefault(frame, (event.time, set()))[1].add(self.device.passes.count)

    def change(self, event: Change) -> None:
        light = event.after
        self._shown.add(self.device.registers.frame)
        if light.setup.overrides and self.chip.frames:  # it plays them by itself
            self._shown.update(range(self.chip.frames.count))
        self._lit = self._lit or light.may_be_lit

    retuned = change

    def sure(self) -> Iterator[Finding]:
        return (found for found in self.finish(Ending()) if found.severity == WARNING)

    def finish(self, ending: Ending) -> Iterator[Finding]:
        assert self.chip.frames
        shown = self.device.registers.certain(self.chip.frames.shown)
        quiet = 0 if ending.end is None or self._latest is None else ending.end - self._latest
        for frame, (time, passes) in sorted(self._drawn.items()):
            if frame not in self._shown and shown is not None:
                is_all = not self._lit and (ending.final or quiet > LASTING)
                message = (
                    f"Frame {frame + 1} was drawn but never shown: {self.chip.frames.shown} shows "
                    f"frame {shown + 1}. {self.fix}"
                )
                level = "" if is_all or len(passes) >= AGAIN_AND_AGAIN else NOTE
                yield self.found(time, message, str(frame), level)


class UninitialisedFrame(Rule):
    """The chip runs while the frame shown still holds its random power-on content. It is a
    warning if that lasts half a second, in a capture from power-on."""

    name, level = "uninitialised-frame", NOTE
    fix = "Write the frame's on/off and PWM registers before leaving shutdown."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.frames is not None

    def start(self) -> None:
        self._is_fresh = self.board.powered_on  # or a start-up was seen before any drawing
        self._random: set[int] = set()
        self._since: float | None = None
        self._worst: tuple[float, float | None] | None = None  # how long, and from when

    def change(self, event: Change) -> None:
        light, gate = event.after, self.chip.peak[0].name
        shapes, duties = light.setup.shapes, light.duties
        self._is_fresh |= gate in shapes[0].sure_blockers and not self.device.passes.count
        if not self._is_fresh or (light.touched is not None and not self._random):
            return
        was_random = bool(self._random)
        runs = self.device.registers.certain(gate) is not None
        for index in range(len(duties)) if light.touched is None else light.touched:
            shape = shapes[index]
            unset = duties[index] is None or any(f.name in f.presumed for f in shape.factors)
            if runs and unset and duties[index] != 0 and not shape.blockers and not shape.free:
                self._random.add(index)
            else:
                self._random.discard(index)
        if was_random:
            self._measure(event.time)
        elif self._random:
            self._since = event.time
            self._measure(event.time)

    retuned = change

    def _measure(self, now: float | None) -> None:
        seconds = 0.0 if now is None or self._since is None else now - self._since
        if self._worst is None or seconds > self._worst[0]:
            self._worst = (seconds, self._since)

    def sure(self) -> Iterator[Finding]:
        return self._findings(lasts=False)

    def finish(self, ending: Ending) -> Iterator[Finding]:
        if self._random:
            self._measure(ending.end)
        return self._findings(lasts=bool(self._random) and ending.final)

    def _findings(self, lasts: bool) -> Iterator[Finding]:
        if self._worst:
            lasts = self.board.powered_on and (lasts or self._worst[0] >= LASTING)
            message = (
                f"The chip {'keeps running' if lasts else 'runs'} while the frame shown has "
                f"registers that were never written. They power up at random, so LEDs may "
                f"{'stay lit' if lasts else 'flash'}. {self.fix}"
            )
            yield self.found(self._worst[1], message, level=WARNING if lasts else "")
