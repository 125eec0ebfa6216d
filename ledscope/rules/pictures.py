"""Pictures on a matrix that are not the one drawn: not scanned, hidden, or random."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ledscope.core.chip import Chip
from ledscope.core.events import BusEvent, Finding, LightUpdate, Write, WriteAccess
from ledscope.core.light import Light
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import NOTE, WARNING

MIN_REPEATS = 3  # frames with the same flaw, which is then the firmware's habit
MIN_LASTING_S = 0.5  # a flaw that lasts this long is no step of a start-up


class ScanLines(Rule):
    """LEDs get PWM on matrix lines that the chip is not set to scan. Or the number of scanned lines
    goes back to its default across a shutdown, as when the firmware overwrites the whole
    configuration register. It is a note if the LEDs only got a fill, or are spare bits of a line
    that is scanned."""

    name, level = "scan-lines", WARNING
    fix = "Keep the scan setting in every write of its register."
    tells_of_darkness = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return bool(chip.scans)

    def start(self) -> None:
        self._locations = {each: self.chip.locations[each][0] for each in self.chip.scan_signals}
        self._running_values: dict[str, int] = {}  # of their registers, when the chip last ran
        self._shut_down: set[str] = set()  # those that were last written in shutdown
        self._unscanned = self._unscanned_among(range(self.chip.outputs))  # output indices
        self._missed: set[int] = set()  # those of them that got PWM
        self._drawn: set[int] = set()  # those of these whose on/off bit was set for a picture
        self._first_missed: float | None = None
        self._frames_missed = self._last_frame_missed = 0

    def watches(self, key: int) -> bool:
        return any(key == location.key for location in self._locations.values())

    def on_byte(self, event: Write, key: int, value: int) -> Iterator[Finding]:
        for signal in self.chip.scan_signals:
            if self._locations[signal].key == key:
                yield from self._check_setting(event.time, signal, value)

    def _check_setting(self, time: float | None, signal: str, value: int) -> Iterator[Finding]:
        if not self._is_running():
            self._shut_down.add(signal)
            return
        location = self._locations[signal]
        field, default = location.field, self.chip.default_code(location)
        before, self._running_values[signal] = self._running_values.get(signal), value
        woke = signal in self._shut_down
        self._shut_down.discard(signal)
        if woke and before is not None and field.code(before) != field.code(value) == default:
            message = (
                f"{field.name} was {naming.meaning(field, before)} before the shutdown and is "
                f"{naming.meaning(field, value)} after it, so every LED's brightness changes. "
                f"{self.fix}"
            )
            yield self.finding(time, message, "lost")

    def _is_running(self) -> bool:
        """Whether the chip is known to be out of software shutdown."""
        gate = self.chip.shutdown_term
        if gate is None:
            return True
        code = self.device.registers.known_code(gate.signals[0])
        return code is not None and bool(gate.factors[code])

    def on_reset(self, event: LightUpdate) -> None:
        self._running_values.clear()

    def on_setup(self, event: LightUpdate) -> None:
        self._unscanned.difference_update(event.indices)
        self._unscanned.update(self._unscanned_among(event.indices))
        self._missed &= self._unscanned
        self._drawn &= self._unscanned
        self.listen(self.on_light, self._unscanned)

    def on_light(self, event: LightUpdate) -> None:
        light, signals = event.after, set(self._locations)
        missed = [
            index
            for index in self._unscanned.intersection(event.indices)
            if light.duties[index] and light.setup.outputs[index].known_blockers
            if signals.issuperset(light.setup.outputs[index].known_blockers)
        ]
        if missed:
            self._note_missed(missed, event)
        if self.chip.is_on_off:
            new = [index for index in missed if not event.before.duties[index]]
            self._drawn.update(self._not_by_fill(light, new))

    def _unscanned_among(self, indices: Iterable[int]) -> set[int]:
        setups, signals = self.device.light.setup.outputs, set(self._locations)
        return {index for index in indices if not signals.isdisjoint(setups[index].blockers)}

    def _not_by_fill(self, light: Light, indices: list[int]) -> Iterator[int]:
        """Those of these LEDs whose bits are neither spare ones of a line, nor part of a fill."""
        for index in indices:
            register = self.chip.registers[self.chip.locations[self.chip.pwm_signals[0]][index].key]
            is_spare = not self._unscanned.issuperset(n - 1 for n in register.outputs)
            # A fill may leave the spare bits clear, so each line need only be like the others.
            values = {self.device.live[each.key] for each in register.block.registers}
            if not is_spare and not (len(values) == 1 and light.may_be_lit):
                yield index

    def _note_missed(self, indices: list[int], event: LightUpdate) -> None:
        if not self._missed:
            self._first_missed = event.steps.first_to(indices)[0]
        self._missed.update(indices)
        if self._last_frame_missed != self.device.frames.count:
            self._last_frame_missed = self.device.frames.count
            self._frames_missed += 1

    def early_findings(self) -> Iterator[Finding]:
        if self._frames_missed >= MIN_REPEATS:
            yield from self.finish(CaptureEnd())

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        if self._missed:
            light = self.device.light
            is_fill = len(set(light.duties)) == 1 and light.may_be_lit
            is_harmless = not self._drawn if self.chip.is_on_off else is_fill
            missed = self._drawn or self._missed
            blockers = {name for index in missed for name in light.setup.outputs[index].blockers}
            signals = [signal for signal in self.chip.scan_signals if signal in blockers]
            locations = [self._locations[signal] for signal in signals]
            settings = [naming.field(at.field, self.device.live[at.key] or 0) for at in locations]
            message = (
                f"{naming.outputs(self.device, [index + 1 for index in missed])} got "
                f"{naming.drawn_with(self.chip)}, but {' with '.join(settings)} does not scan "
                f"them. Set {' and '.join(signals)} to cover every line in use."
            )
            level = NOTE if is_harmless else self.level
            yield self.finding(self._first_missed, message, "unscanned", level, 1, locations)


class HiddenFrame(Rule):
    """A frame page was drawn but never shown. It is a warning if the page is redrawn again and
    again, holds the only picture, or is passed over for a blank page. Otherwise it is a note."""

    name, level = "hidden-frame", WARNING
    fix = "Show the frame page after drawing it, or draw into the one that is shown."
    tells_of_darkness = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.frames is not None

    def start(self) -> None:
        # For each frame page drawn while hidden: the first time, and the numbers of the drawings.
        self._drawn: dict[int, tuple[float | None, set[int]]] = {}
        self._shown: set[int] = set()  # with a picture in them
        self._last_drawn: int | None = None  # since the last switch
        self._passed_over: set[int] = set()  # drawn, and then a page with no picture was shown

    def on_access(self, event: WriteAccess) -> None:
        last = self.chip.registers.get(event.key + len(event.values) - 1)
        if last and last.key in self.chip.pwm_keys and self._draws_on_an_led(event):
            page = self._last_drawn = last.block.frame or 0
            if self.device.registers.is_shown(last.block):
                self._shown.add(page)
            elif page not in self._shown and not self.device.paging.assumption:
                drawings = self._drawn.setdefault(page, (event.time, set()))[1]
                if len(drawings) < MIN_REPEATS:
                    drawings.add(self.device.frames.redraws)

    def _draws_on_an_led(self, event: WriteAccess) -> bool:
        chip, is_fitted = self.chip, self.device.is_fitted
        return any(
            value and key in chip.pwm_keys and is_fitted(chip.registers[key])
            for key, value in enumerate(event.values, event.key)
        )

    def on_setup(self, event: LightUpdate) -> None:
        if event.after.setup.fixed_duties and self.chip.frames:  # the chip plays them by itself
            self._shown.update(range(self.chip.frames.count))

    def on_commit(self, event: LightUpdate) -> None:
        page, drawn, self._last_drawn = self.device.registers.frame, self._last_drawn, None
        if page in self._drawn:
            self._shown.add(page)
        elif drawn is not None and page not in self._shown:
            is_blank = all(
                d == 0 or event.after.is_random(n) for n, d in enumerate(event.after.duties)
            )
            self._passed_over.update([drawn] if is_blank else [])

    def on_gap(self, event: BusEvent) -> None:
        self._drawn, self._last_drawn = {}, None

    def early_findings(self) -> Iterator[Finding]:
        often = {str(page) for page, (_, each) in self._drawn.items() if len(each) >= MIN_REPEATS}
        return (found for found in self._findings(is_dark=False) if found.subject in often)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        return self._findings(is_dark=False)

    def explain_darkness(self) -> Iterator[Finding]:
        return self._findings(is_dark=True)

    def _findings(self, is_dark: bool) -> Iterator[Finding]:
        assert self.chip.frames
        signal = self.chip.frames.shown
        shown = self.device.registers.known_code(signal)
        for page, (time, drawings) in sorted(self._drawn.items()):
            if page not in self._shown and shown is not None:
                result = ", and no LED lit" if is_dark else ""
                message = (
                    f"Frame {page + 1} was drawn but never shown{result}: {signal} shows frame "
                    f"{shown + 1}. {self.fix}"
                )
                is_sure = is_dark or page in self._passed_over or len(drawings) >= MIN_REPEATS
                level = self.level if is_sure else NOTE
                yield self.finding(time, message, str(page), level)


class UninitialisedFrame(Rule):
    """The chip runs while the frame page shown still has its random power-on content. In a capture
    from power-on it is a warning if that lasts half a second, or if no picture is ever shown
    without it."""

    name, level = "uninitialised-frame", NOTE
    fix = "Write the frame page's on/off and PWM registers before leaving shutdown."
    tells_of_darkness = True

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return chip.frames is not None

    def start(self) -> None:
        self._saw_start_up = self.board.powered_on  # or a shutdown before any drawing
        self._has_gap = False  # in which the registers may have been written
        self._random: set[int] = set()  # the indices of the outputs that show random content
        self._since: float | None = None
        self._longest: tuple[float, float | None] | None = None  # seconds, and from when

    def on_gap(self, event: BusEvent) -> None:
        self._has_gap, self._random = True, set()

    def on_light(self, event: LightUpdate) -> None:
        light, gate = event.after, self.chip.shutdown_term
        if not self._saw_start_up:
            is_shut_down = gate is not None and gate.name in light.setup.outputs[0].known_blockers
            self._saw_start_up = is_shut_down and not self.device.frames.with_picture.count
        if not self._saw_start_up or self._has_gap:
            return
        was_random = bool(self._random)
        if not was_random and light.complete and not light.presumes:
            return  # every register that matters is known
        self._random.difference_update(event.indices)
        if gate is None or self.device.registers.known_code(gate.signals[0]) is not None:
            self._random.update(n for n in event.indices if _shows_unwritten(light, n))
        if self._random and not was_random:
            self._since = event.steps.first_to(self._random)[0]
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

    def explain_darkness(self) -> Iterator[Finding]:
        drawn = [index + 1 for index in self._random if self.device.light.duties[index]]
        if drawn:
            message = (
                f"{naming.outputs(self.device, drawn)} got PWM, but their on/off bits were never "
                f"written. Those power up at random, so each LED may or may not light. {self.fix}"
            )
            yield self.finding(self._since, message, level=WARNING)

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
    return duty is None or setup.is_random or any(f.name in f.presumed for f in setup.factors)
