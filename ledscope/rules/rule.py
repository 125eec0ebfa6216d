"""The one shape of every rule."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from ledscope.core.board import Board
from ledscope.core.chip import Chip, Location, Register
from ledscope.core.device import Device
from ledscope.core.errors import suggestion
from ledscope.core.events import (
    EACH_PIXEL,
    Burst,
    BusEvent,
    Finding,
    FlagsRead,
    FrameDone,
    Ignored,
    LightUpdate,
    Mismatch,
    NotAcknowledged,
    Pixels,
    Read,
    SelfTestRun,
    TransferDone,
    TransfersDone,
    Write,
    WriteAccess,
)
from ledscope.core.transfer import Signals

if TYPE_CHECKING:
    Findings = Iterable[Finding] | None

MIN_WAIT_S = 0.1  # after which a step that has not come is not merely cut off by the capture's end


class UnmetExpectation(NamedTuple):
    device: Device
    time: float | None
    title: str
    message: str


class CaptureEnd(NamedTuple):
    """What is known only once the capture is over."""

    start: float | None = None
    end: float | None = None
    signals: Signals = Signals()
    unmet: tuple[UnmetExpectation, ...] = ()
    cut: bool = False  # it ends inside a transfer
    final: bool = False  # the firmware has finished, and not only the capture

    @property
    def usable_end(self) -> float | None:
        """The end, or the time at which the bus hung, since firmware can do nothing after that."""
        hung = [s.time for wires in self.signals.wires for s in wires.stalls if s.final]
        return min(hung) if hung else self.end

    def is_long_after(self, time: float | None) -> bool:
        """Whether the firmware had every chance, after this time, to do what comes next."""
        end = self.usable_end
        return self.final or (time is not None and end is not None and end - time >= MIN_WAIT_S)


class _ChecksNames(type):
    """Refuses a rule with a public name that Rule lacks, since nothing would ever call or read it.

    This is a metaclass because Python 3.4 has no __init_subclass__.
    """

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> None:
        super().__init__(name, bases, namespace)
        if not bases:  # Rule itself
            return
        known = [each for each in vars(Rule) if not each.startswith("_")]
        for attribute in dir(cls):
            if not attribute.startswith("_") and attribute not in known:
                raise TypeError(
                    f"{name}.{attribute} is no hook or attribute of Rule, so it would never be "
                    f"used. {suggestion(attribute, known)} A helper's name starts with _."
                )


class Rule(metaclass=_ChecksNames):
    """A check that watches one device. A subclass's docstring is the cause, and `fix` the cure.

    A subclass overrides the hooks that it needs; each may return findings. The events are
    described in ledscope.core.events. A rule changes nothing but itself.
    """

    name = ""
    level = ""
    fix = ""
    may_fire_early = True  # while this is False, `early_findings` is not called
    needs_end = False  # it cannot fire until the capture is over
    # How its findings are linked to others: see ledscope.rules.causes
    is_outcome = False  # it says only that a chip is dark, so a rule that says why goes first
    tells_of_darkness = False  # its message says that LEDs do not show what was sent, and why
    loses_data = False  # what it finds can be why a chip is dark
    blames_value = False  # its finding is void if the byte was never meant for that register

    def __init__(self, device: Device, board: Board) -> None:
        self.device, self.chip, self.board = device, device.chip, board
        self.muted: set[str] = set()  # the names of the hooks that are not to be called
        self.muted_changed: Callable[[], None] = lambda: None  # for the runner to replace
        self.start()

    @classmethod
    def cause(cls) -> str:
        return " ".join((cls.__doc__ or "").split())

    @classmethod
    def applies_to(cls, chip: Chip) -> bool:
        """False for a part on which the rule could never fire."""
        return True

    def start(self) -> None:
        """Set up the rule's own state."""

    def listen(self, hook: Callable[..., object], wanted: object) -> None:
        """Say whether a hook has anything to do for now. If not, it is not called, to save time."""
        self._mute(hook.__name__, not wanted)

    def hear_pixels(self, wanted: object) -> None:
        """Say whether `on_access` and `on_burst` need each pixel for now: see core.events."""
        self._mute(EACH_PIXEL, not wanted)

    def _mute(self, name: str, is_muted: bool) -> None:
        if (name in self.muted) != is_muted:
            self.muted ^= {name}
            self.muted_changed()

    def watches(self, key: int) -> bool:
        """Whether `on_byte` is called for this key. The answer must not vary.

        It may not be called for a routine write: see OPTIONAL in core.events.
        """
        return True

    def on_byte(self, event: Write, key: int, value: int) -> Findings:
        """One written byte, as it arrives. Later bytes of its burst may be stored already."""

    def on_access(self, event: WriteAccess) -> Findings:
        """A complete write access. It comes before the `on_light` that it causes."""

    def on_action(self, event: WriteAccess) -> Findings:
        """The same, for a byte to a register that acts rather than holds a value."""

    def on_setup(self, event: LightUpdate) -> Findings:
        """Before `on_light`, if anything but PWM values may have changed."""

    def on_light(self, event: LightUpdate) -> Findings:
        """The outputs were evaluated again, for any cause, or for several pixels in a row."""

    def on_commit(self, event: LightUpdate) -> Findings:
        """After `on_light`, for an update or a switch of the frame shown."""

    def on_reset(self, event: LightUpdate) -> Findings:
        """After `on_light`, for a reset."""

    def on_frame(self, event: FrameDone) -> Findings:
        """A frame is over. The last may still be open at the end: see `device.frames.open`."""

    def on_burst_start(self, event: BusEvent) -> Findings:
        """A write has named its first register."""

    def on_burst(self, event: Burst) -> Findings:
        """A write has ended."""

    def on_pixels(self, event: Pixels) -> Findings:
        """In place of `on_access` and `on_burst`, unless some rule hears each pixel."""

    def on_misfits(self, event: Burst) -> Findings:
        """After `on_burst`, if any of its bytes do not fit the register map."""

    def on_transfer(self, event: TransferDone) -> Findings:
        """Any transfer to the device has ended."""

    def on_transfers(self, event: TransfersDone) -> Findings:
        """Many transfers at once, some time later. That is much faster than `on_transfer`."""

    def on_cut_byte(self, event: TransferDone) -> Findings:
        """A transfer has ended inside a byte."""

    def on_read(self, event: Read) -> Findings:
        """Bytes were read."""

    def on_mismatch(self, event: Mismatch) -> Findings:
        """A read contradicts what was written."""

    def on_flags(self, event: FlagsRead) -> Findings:
        """A status register was read."""

    def on_self_test(self, event: SelfTestRun) -> Findings:
        """The chip looked for faulty LEDs."""

    def on_nack(self, event: NotAcknowledged) -> Findings:
        """The chip did not acknowledge its address or a byte."""

    def on_update_ignored(self, event: Ignored) -> Findings:
        """A gate kept an update from latching."""

    def on_select_ignored(self, event: Ignored) -> Findings:
        """The lock kept a page select from working."""

    def on_first_traffic(self, event: BusEvent) -> Findings:
        """The device got more than a probe for the first time."""

    def on_probe(self, event: BusEvent) -> Findings:
        """The device acknowledged an address alone."""

    def on_unreadable(self, event: BusEvent) -> Findings:
        """A write-only chip was read."""

    def on_undriven(self, event: BusEvent) -> Findings:
        """A read gave all ones, which the register cannot hold."""

    def on_wrong_command(self, event: BusEvent) -> Findings:
        """An SPI transfer began with a command that is not this chip's."""

    def on_sdb_low(self, event: BusEvent) -> Findings:
        """A transfer came while SDB was low, to a chip that then takes none."""

    def on_gap(self, event: BusEvent) -> Findings:
        """The capture lost traffic."""

    def early_findings(self) -> Iterable[Finding]:
        """What `finish` is all but certain to give, for a plugin that may never see the end."""
        return ()

    def finish(self, ending: CaptureEnd) -> Iterable[Finding]:
        """The findings that need the end of the capture."""
        return ()

    def explain_darkness(self) -> Iterable[Finding]:
        """The chip got a picture and never lit, and no rule has said why. Say so if this is."""
        return ()

    def explains(self, finding: Finding) -> bool:
        """Once this rule has fired, whether another rule's new finding follows from that."""
        return False

    def addendum(self, finding: Finding) -> str:
        """What the rule has learnt about one of its findings since it made it, as a sentence."""
        return ""

    def finding(
        self,
        time: float | None,
        message: str,
        subject: str = "",
        level: str = "",
        repeats: int = 1,
        wrong: Iterable[Register | Location] = (),
    ) -> Finding:
        """A finding of this rule. Those with the same `subject` are folded into one fault.

        `wrong` are the registers that do not act as the firmware meant, so that `why` can cite it.
        """
        severity, keys = level or self.level, frozenset(each.key for each in wrong)
        return Finding(
            "finding", time, self.device, self.name, severity, subject, message, repeats, "", keys
        )
