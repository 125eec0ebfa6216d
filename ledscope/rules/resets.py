"""Settings that a later reset wiped, in firmware that carried on without them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ledscope.core.chip import Chip, Register
from ledscope.core.events import Change, Finding, Step, Write
from ledscope.rules.rule import Ending, Rule
from ledscope.words import naming
from ledscope.words.levels import WARNING


class _Reset:
    def __init__(self, time: float | None, lost: dict[int, bool], start_up: set[int]) -> None:
        self.start_up = start_up
        self.time = time
        self.lost = lost  # by address: whether an update had put the setting to use
        self.written_after = self.updated_after = False
        self.driven: set[int] = set()  # outputs given PWM after it
        self.frames = 0  # that gave any


class LostToReset(Rule):
    """A reset wiped a setting, and the firmware carried on without writing it again. A
    start-up that is repeated in full loses nothing."""

    name, level = "lost-to-reset", WARNING
    fix = "Reset first, then configure."

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        return any(block.role == "reset" for block in chip.blocks)

    def start(self) -> None:
        chip = self.chip
        # Detection is run once and then dropped, so its mode is no setting.
        passing = chip.addresses_of(f.mode for f in chip.faults if f.mode and f.one_shot)
        stores = {a for a, r in chip.registers.items() if r.block.role == "store"}
        self._settings = stores - chip.pwm_addresses - passing
        self._set: dict[int, int] = {}  # non-default settings, by the count of updates before each
        self._at_once = chip.pwm_addresses - chip.staged
        self._updates = 0
        self._start_up: set[int] = set()  # the settings made before the first light
        self._has_lit = False
        self._resets: list[_Reset] = []
        self.suspects = False

    def write(self, event: Write) -> None:
        if self._resets and self._resets[-1].lost and any(event.values):
            self._resets[-1].written_after |= self.chip.role_of(event.key) == "store"
        if event.key in self._at_once:
            self._updates += 1
            if self._resets:
                self._drive(
                    self.chip.registers[k].output
                    for k, v in enumerate(event.values, event.key)
                    if v and k in self._at_once
                )

    def watches(self, address: int) -> bool:
        return address in self._settings

    def byte(self, event: Write, address: int, value: int) -> None:
        for reset in self._resets:
            reset.lost.pop(address, None)
        register = self.chip.registers[address]
        if (value ^ (register.block.default or 0)) & register.layout.stored and not self._darkens(
            register, value
        ):
            self._set[address] = self._updates
            if not self._has_lit:
                self._start_up.add(address)
        else:
            self._set.pop(address, None)

    def _darkens(self, register: Register, value: int) -> bool:
        """A reset is as good a way as any to open a gate again."""
        terms = [(f, self.chip.terms.get(f.signal)) for f in register.layout.fields]
        return all(term and term.gate and not term.factors[f.code(value)] for f, term in terms)

    def gap(self, event: Step) -> None:
        self._resets, self._set = [], {}

    def change(self, event: Change) -> None:
        self._has_lit = self._has_lit or event.after.may_be_lit
        if event.kind == "reset":
            lost = {address: updates < self._updates for address, updates in self._set.items()}
            self._resets = [each for each in self._resets if each.lost] + [
                _Reset(event.time, lost, self._start_up)
            ]
            self._set, self._start_up, self._has_lit = {}, set(), False
        elif event.kind == "commit":
            self._updates += 1
            if self._resets:
                self._drive(n for n, duty in enumerate(event.after.duties, 1) if duty)

    def _drive(self, outputs: Iterable[int]) -> None:
        self._resets = [reset for reset in self._resets if reset.lost]
        self.suspects = bool(self._resets)
        driven = set(outputs) if self._resets else set()
        for reset in self._resets:
            reset.frames += bool(driven) and (not reset.frames or bool(driven & reset.driven))
            reset.driven |= driven
            reset.updated_after |= bool(driven)

    def sure(self) -> Iterator[Finding]:
        """A driver may draw its first frame before it configures the chip."""
        return self._findings([reset for reset in self._resets if reset.frames > 1])

    def finish(self, ending: Ending) -> Iterator[Finding]:
        return self._findings(self._resets)

    def _findings(self, resets: list[_Reset]) -> Iterator[Finding]:
        for reset in resets:
            registers = [self.chip.registers[address] for address in sorted(reset.lost)]
            missed = [register for register in registers if _is_missed(reset, register)]
            if any(register.address in reset.start_up for register in missed) or (
                missed and not reset.start_up
            ):
                message = (
                    f"The reset wiped {naming.registers(self.device, missed)}, which was not "
                    "written again; the chip runs on the default. Reset first, then configure."
                )
                yield self.found(reset.time, message, str(missed[0].address))


def _is_missed(reset: _Reset, register: Register) -> bool:
    """A reset that ends the chip's use, or a start-up that the capture cuts, loses nothing."""
    if reset.updated_after:
        return not register.outputs or not reset.driven.isdisjoint(register.outputs)
    return reset.written_after and not reset.lost[register.address]
