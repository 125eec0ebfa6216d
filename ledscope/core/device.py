"""One chip on a bus, as it is at one moment. A ChipEmulator moves it on."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

from ledscope.core.access import AccessDecoder, PageState
from ledscope.core.chip import Chip, Register
from ledscope.core.frames import FrameSegmenter
from ledscope.core.layout import Pixel, unfitted_indices
from ledscope.core.light import Affected, Output, OutputEvaluator
from ledscope.core.registers import Registers
from ledscope.core.table import Fault, fault_meanings
from ledscope.core.traffic import Traffic


class Device:
    """A chip's state. `target` is its I2C address, or its chip select from 1."""

    def __init__(
        self,
        chip: Chip,
        target: int,
        riset: float | None = None,
        powered_on: bool = False,
        sdb: int | None = None,
        page: int | None = None,
        pixels: Sequence[Pixel] = (),
    ) -> None:
        self.chip = chip
        self.target = target
        self.riset = None if chip.current_signal else riset
        self.imax_ma = chip.imax_ma(riset)
        self.name_channel("")
        self.output_names: dict[int, str] = {}
        self.pixels = pixels  # its layout, if the user gave one
        self.unfitted = unfitted_indices(pixels, chip.outputs)
        self.sdb = sdb
        self.present = False  # it is active, or was named by its address
        self.active = False  # it has been given a register address or asked for data
        self.rivals: list[Chip] = []  # other parts that it could be, if `chip` was detected
        self.has_lit = False  # an output has had PWM with nothing seen to hold it dark
        self.attempted: int | None = None  # the register address sent after its last address NACK
        self.registers = Registers(chip)
        if powered_on:
            self.registers.restore_defaults()
            self.registers.is_from_power_on = True
        self.registers.follow_shown_frame()
        self.paging = PageState(chip, powered_on, page)
        self.decoder = AccessDecoder(chip, self.paging)
        self.traffic = Traffic()
        self.frames = FrameSegmenter()
        self.evaluator = OutputEvaluator(chip, self.registers, self.unfitted)
        self.light = self.evaluator.evaluate(None, sdb, Affected.of(range(chip.outputs)))

    def name_channel(self, channel: str) -> None:
        """Set its names. A multiplexer's `channel` tells it from another chip at its address."""
        self.channel, chip = channel, self.chip
        prefix, where = (
            ("0x", f"{self.target:02X}") if chip.bus == "i2c" else ("", f"cs{self.target}")
        )
        if channel:
            where += f"/{channel}"
        self.label = f"{chip.name}@{prefix}{where}"
        self.short = f"{chip.short}@{where}"

    @property
    def written(self) -> list[int | None]:
        """What each register was last given, by key. None is unknown."""
        return self.registers.written

    @property
    def live(self) -> list[int | None]:
        """What each register acts on, by key. None is unknown."""
        return self.registers.live

    @property
    def page(self) -> int | None:
        """The page selected; None if that is not known, or the chip has no pages."""
        return self.paging.page

    @property
    def scan_duty(self) -> float | None:
        """The share of the time for which an output's line is on."""
        return self.light.setup.scan_duty

    def key_of(self, address: int) -> int:
        """The key that an address reaches on the page selected."""
        return self.chip.key_of(self.paging.page, address)

    @property
    def outputs(self) -> list[Output]:
        return [self.output(number) for number in range(1, self.chip.outputs + 1)]

    def output(self, number: int | str) -> Output:
        """One output, by its number from 1 or by its label."""
        labels = self.chip.output_labels
        if isinstance(number, str) and number.upper() in labels:
            number = labels.index(number.upper()) + 1
        if isinstance(number, str) or not 1 <= number <= len(labels):
            raise IndexError(f"{self.chip.name} has {labels[0]} to {labels[-1]}, not {number}")
        return self.light.output(number - 1, self.imax_ma, labels[number - 1])

    def is_fitted(self, register: Register) -> bool:
        """False for a register that serves only outputs which the layout leaves out."""
        outputs = register.outputs
        return not outputs or any(number - 1 not in self.unfitted for number in outputs)

    def snapshot(self) -> Device:
        """A copy whose registers, page and light later traffic does not change."""
        still = copy(self)
        still.registers = self.registers.copy()
        still.paging = copy(self.paging)
        return still

    def waiting(self) -> list[Register]:
        """The registers whose staged value is not the live one."""
        return self.registers.waiting()

    def looks_for(self, fault: Fault) -> str | None:
        """What a fault's flags mean in the present mode; None if detection is off or unknown."""
        code = self.registers.known_code(fault.mode) if fault.mode else 1
        return None if code is None else fault_meanings(fault).get(code)
