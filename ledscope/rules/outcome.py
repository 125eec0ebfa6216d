"""The first question of the audit, asked of the model alone: did anything light?"""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.events import BusEvent, Finding, LightUpdate, TransferDone, WriteAccess
from ledscope.core.frames import MIN_BLOCK_BYTES
from ledscope.core.light import Light
from ledscope.core.transfer import READ, SPI
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import darkness, naming
from ledscope.words.pictures import why_dark
from ledscope.words.severities import WARNING

# Pictures that it takes once something on the board has lit, since the capture may end at any step
MIN_PICTURES_AFTER_LIGHT = 3
MIN_PICTURES_IN_STREAM = 4  # with no end to wait for; the rules that name a cause need fewer
MIN_LONE_BYTES = 2  # different ones; some drivers send the same stray byte before every write
# Frames that change gates or scaling, or just write them again, before that counts as drawing
MIN_CHANGES, MIN_REWRITES = 2, 3
MAX_LEVELS_IN_SETTING = 4  # different scaling values in a white balance; a picture has more
LONE_BYTES = "writes of one byte, which only set the register pointer"


class NeverLit(Rule):
    """The firmware sent a picture but no LED ever lit, and no other rule says why. A start-up with
    no picture is fine."""

    name, level = "never-lit", WARNING
    fix = "Start with the setting or address that the message names."
    is_outcome = True

    def start(self) -> None:
        self._has_lit = False
        self._watch()

    def _watch(self) -> None:
        """Ask the question afresh."""
        self.may_fire_early = False
        self._pictures: set[int] = set()  # each by the count of redraws before it
        self._first: tuple[float | None, str] | None = None  # when and what the first was
        self._levels: dict[int, int] = {}  # the last non-zero value of each gate or scaling
        self._new_levels: set[int] = set()  # those that have replaced one
        self._changes: set[int] = set()  # the frames that did so
        self._rewrites: set[int] = set()  # those that wrote one again, with nothing else between
        self._dropped: set[int] = set()  # keys with no register that got data
        self._next_key = -1
        self._lone_bytes: list[int] = []  # the last few writes of one byte that no read followed
        self._is_watching = True
        self._listen()

    def _listen(self) -> None:
        self.listen(self.on_light, self._is_watching)
        self.listen(self.on_access, self._is_watching)
        self.listen(self.on_action, self._is_watching)
        self.listen(self.on_transfer, self._is_watching)

    def on_light(self, event: LightUpdate) -> None:
        if _shows_a_picture(event.after):
            self._has_lit, self._is_watching, self.may_fire_early = True, False, False
            self._listen()

    def on_reset(self, event: LightUpdate) -> None:
        if not self._is_watching:
            self._watch()

    def on_gap(self, event: BusEvent) -> None:
        self._has_lit = True  # it may have, in the gap
        self._watch()

    def on_access(self, event: WriteAccess) -> None:
        register = self.chip.writable.get(event.key)
        if register and (event.key in self.chip.pwm_keys or not register.block.is_picture):
            self._rewrites.clear()  # some firmware refreshes all its settings, even while dark
        self._count(event.time, self._as_picture(event) if any(event.values) else None)

    def on_action(self, event: WriteAccess) -> None:
        self.on_access(event)

    def on_transfer(self, event: TransferDone) -> None:
        """Values can also miss the registers by being taken for an address, or for a read."""
        transfer, decoder = event.transfer, self.device.decoder
        data = transfer.data[1:] if self.chip.pages and self.chip.pages.command else transfer.data
        if transfer.kind == READ:
            del self._lone_bytes[-1:]
        elif transfer.kind == SPI and decoder.reading and len(data) > 1:
            if decoder.start_key in self.chip.pwm_keys and data[1:].strip(b"\x00\xff"):
                self._count(event.time, "PWM values with the read bit set")
        elif len(data) == 1 and not transfer.partial and not transfer.refused:
            register = self.chip.registers.get(self.device.key_of(data[0]))
            if register and self.chip.readable and not register.block.is_picture:
                return  # some logs leave out the read that follows
            self._lone_bytes = [b for b in self._lone_bytes[-2:] if b != data[0]] + [data[0]]
            if len(self._lone_bytes) > MIN_LONE_BYTES:  # the last may yet be followed by a read
                self._count(event.time, LONE_BYTES)
        elif len(self._lone_bytes) >= MIN_LONE_BYTES:
            self._count(event.time, LONE_BYTES)

    def _count(self, time: float | None, what: str | None) -> None:
        """Count a picture, if the chip is known to be dark as it comes."""
        number = self.device.frames.redraws
        if what and number not in self._pictures and _is_known_dark(self.device.light):
            self._first = self._first or (time, what)
            self._pictures.add(number)
            if len(self._pictures) >= MIN_PICTURES_IN_STREAM:  # more would add nothing
                self.may_fire_early = True
                self.listen(self.on_access, False)
                self.listen(self.on_action, False)
                self.listen(self.on_transfer, False)

    def _as_picture(self, event: WriteAccess) -> str | None:
        """What a write is, in words, if the firmware plainly meant it as a picture."""
        chip, key = self.chip, event.key
        data = {
            at: value
            for at, value in enumerate(event.values, key)
            if value and (at not in chip.registers or self.device.is_fitted(chip.registers[at]))
        }
        if not chip.pwm_keys.isdisjoint(data):
            return "a picture" if chip.is_on_off else "PWM values"
        if chip.block_around(key) or chip.block_around(key + 1) or key == self._next_key:
            self._next_key = key + len(event.values)  # a block may be padded past its end
        else:
            self._dropped.update(at for at in data if at not in chip.registers)
            if len(self._dropped) >= MIN_BLOCK_BYTES:
                return f"data for {naming.key(min(self._dropped))} on, where there is no register"
        return self._as_redrawn_levels(data)

    def _as_redrawn_levels(self, data: dict[int, int]) -> str | None:
        """Gates and scaling are set once or twice; drawn again and again, they are a picture."""
        block, frame = None, self.device.frames.redraws
        for key, value in data.items():
            register = self.chip.writable.get(key)
            if register is None or not register.block.is_picture:
                continue
            if key in self._levels:
                block = register.block
                self._rewrites.add(frame)
                if self._levels[key] != value:
                    self._new_levels.add(value)
                    self._changes.add(frame)
            self._levels[key] = value
        is_picture = (
            len(self._changes) >= MIN_CHANGES
            or len(self._rewrites) >= MIN_REWRITES
            or len(self._new_levels) > MAX_LEVELS_IN_SETTING
        )
        if block is None or not is_picture:
            return None
        return f"pictures to {naming.block_name(block)} ({naming.key(block.first)} on)"

    def early_findings(self) -> Iterator[Finding]:
        return self.finish(CaptureEnd())

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        has_lit = self._has_lit or any(
            d.has_lit for d in self.board.devices if d is not self.device
        )
        needed = MIN_PICTURES_AFTER_LIGHT if has_lit and not ending.final else 1
        if self._first is None or not self._is_watching or len(self._pictures) < needed:
            return
        if _is_known_dark(self.device.light):
            time, what = self._first
            yield self.finding(time, self._message(what))

    def _message(self, what: str) -> str:
        chip, result = self.chip, "lit after that" if self._has_lit else "ever lit"
        lead = f"The firmware sent {what}, but no LED of this chip {result}."
        if any(self.device.light.duties):
            cause = why_dark(self.device, self.device.light)
            return f"{lead} They are held dark ({cause}): set that before drawing."
        dimmer, first = self.device.light.setup.dimmer, chip.first_pwm
        if dimmer and dimmer.value == 0:
            return f"{lead} {darkness.blockers(chip, [dimmer.name])}, which dims them all: set it."
        name = chip.pwm_signals[0] if chip.is_on_off else "PWM"
        check = "the page and the address" if chip.pages else "the address"
        return (
            f"{lead} Every {name} value in effect is 0. {first.block.name} begins at "
            f"{naming.key(first.key)}: check {check} that the picture is sent to, and that nothing "
            "clears it before it shows."
        )


def _shows_a_picture(light: Light) -> bool:
    """Whether an output may be lit by what the firmware wrote, and not by random content."""
    setup = light.setup
    if any(duty is None and not setup.outputs[n].blockers for n, duty in setup.fixed_duties):
        return True
    if not light.may_be_lit:
        return False
    outputs = zip(light.duties, light.averages, setup.outputs)
    return any(duty and average != 0 and not own.is_random for duty, average, own in outputs)


def _is_known_dark(light: Light) -> bool:
    """Whether no output can be showing anything that the firmware wrote."""
    return all(
        (average == 0 and not light.presumed(index)) or light.is_random(index)
        for index, average in enumerate(light.averages)
    )
