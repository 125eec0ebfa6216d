"""One chip on a bus, as it is at one moment. ledscope.core.model moves it on."""

from __future__ import annotations

from copy import copy

from ledscope.core.chip import Chip, Register
from ledscope.core.lamp import Lamp
from ledscope.core.light import Output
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
    ) -> None:
        self.chip = chip
        self.target = target
        self.riset = riset
        self.imax_ma = None if riset is None else 1000 * chip.imax_volts / riset
        self.name_channel("")
        self.output_names: dict[int, str] = {}
        self.pointer: int | None = None
        self.origin: int | None = None  # where the pointer was when the last transfer's data began
        self.attempted: int | None = None  # the register named after the last refused address
        self.dumping = False  # the last read is one of a sweep over the registers
        self.sdb = sdb
        self.present = False  # it is active, or was named by its address
        self.active = False  # it has been given a register address or asked for data
        self.registers = Registers(chip)
        if powered_on:
            self.registers.restore_defaults()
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
        """What each register was last given, by address. None is unknown."""
        return self.registers.written

    @property
    def live(self) -> list[int | None]:
        """What each register acts on, by address. None is unknown."""
        return self.registers.live

    @property
    def outputs(self) -> list[Output]:
        return [self.light.output(index, self.imax_ma) for index in range(self.chip.outputs)]

    def output(self, number: int) -> Output:
        """OUT1 is number 1."""
        if not 1 <= number <= self.chip.outputs:
            raise IndexError(f"{self.chip.name} has OUT1 to OUT{self.chip.outputs}, not {number}")
        return self.light.output(number - 1, self.imax_ma)

    def snapshot(self) -> Device:
        """A copy to look at later, which traffic does not change."""
        still = copy(self)
        still.registers = self.registers.copy()
        return still

    def waiting(self) -> list[Register]:
        return self.registers.waiting()

    def looks_for(self, fault: Fault) -> str | None:
        """What a fault's flags mean under the present mode; None if that is off or unknown."""
        return fault.means.get(self.registers.certain(fault.mode) if fault.mode else 1)
