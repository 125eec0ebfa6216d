"""One chip on a bus, as it is at one moment. ledscope.core.model moves it on."""

from __future__ import annotations

from copy import copy

from ledscope.core.chip import Chip, Register
from ledscope.core.lamp import Lamp
from ledscope.core.light import Output
from ledscope.core.paging import Paging
from ledscope.core.passes import Passes
from ledscope.core.registers import Registers
from ledscope.core.table import Fault


class Device:
    def __init__(
        self,
        chip: Chip,
        target: int,
        riset: float | None = None,
        powered_on: bool = False,
        sdb: int | None = None,
        page: int | None = None,
    ) -> None:
        self.chip = chip
        self.target = target
        self.riset = riset
        self.imax_ma = riset and chip.imax_volts and 1000 * chip.imax_volts / riset
        self.name_channel("")
        self.output_names: dict[int, str] = {}
        self.pointer: int | None = None
        self.origin: int | None = None  # the key at which the last transfer's data began
        self.attempted: int | None = None  # the register named after the last refused address
        self.dumping = False  # the last read is one of a sweep over the registers
        self.sdb = sdb
        self.present = False  # it is active, or was named by its address
        self.active = False  # it has been given a register address or asked for data
        self.registers = Registers(chip)
        if powered_on:
            self.registers.restore_defaults()
        self.paging = Paging(chip, powered_on, page)
        self.passes = Passes()
        if chip.frames:
            self.registers.follow_frames()
        self.lamp = Lamp(chip)
        self.light = self.lamp.light(self.registers, self.sdb)

    def name_channel(self, channel: str) -> None:
        """Of the multiplexer that it is behind, where that tells it from another chip."""
        self.channel, chip = channel, self.chip
        where = (f"{self.target:02X}" if chip.bus == "i2c" else f"cs{self.target}") + (
            f"/{channel}" if channel else ""
        )
        self.label = f"{chip.name}@{'0x' * (chip.bus == 'i2c')}{where}"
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
        """The one selected; None if that is not known, or it has none."""
        return self.paging.page

    @property
    def scan_duty(self) -> float | None:
        """The share of the time for which an output's line is on."""
        return self.light.setup.scan_duty

    def key_of(self, address: int) -> int:
        return self.chip.key_of(self.paging.page, address)

    @property
    def outputs(self) -> list[Output]:
        return [self.output(number) for number in range(1, self.chip.outputs + 1)]

    def output(self, number: int | str) -> Output:
        """By its number from 1, or its label."""
        labels = self.chip.output_labels
        if isinstance(number, str) and number.upper() in labels:
            number = labels.index(number.upper()) + 1
        if isinstance(number, str) or not 1 <= number <= len(labels):
            raise IndexError(f"{self.chip.name} has {labels[0]} to {labels[-1]}, not {number}")
        return self.light.output(number - 1, self.imax_ma, labels[number - 1])

    def snapshot(self) -> Device:
        """A copy to look at later, which traffic does not change."""
        still = copy(self)
        still.registers = self.registers.copy()
        still.paging = copy(self.paging)
        return still

    def waiting(self) -> list[Register]:
        return self.registers.waiting()

    def looks_for(self, fault: Fault) -> str | None:
        """What a fault's flags mean under the present mode; None if that is off or unknown."""
        return fault.means.get(self.registers.certain(fault.mode) if fault.mode else 1)
