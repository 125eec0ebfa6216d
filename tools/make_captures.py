"""Writes the sample captures, with bytes built from the chip definitions.

Run it from the repository's root: python -m tools.make_captures [FOLDER]
"""

from __future__ import annotations

import sys
from colorsys import hsv_to_rgb
from math import hypot
from pathlib import Path
from typing import Any

from chipdefs import I2C, Chip
from chipdefs.parts import (
    is31fl3199,
    is31fl3208a,
    is31fl3238,
    is31fl3730,
    is31fl3731,
    is31fl3733,
    is31fl3741a,
    is31fl3743b,
    is32fl3236a,
    is32fl3240,
    is32fl3265b,
    snled27351,
)
from ledscope.core.transfer import READ, SPI, WRITE, Transfer
from tools.waveform import I2C_CHANNELS, SPI_CHANNELS, draw, write_sr

RATE = 8_000_000
FRAME_TIME = 0.005
FADE = (32, 64, 128)


class Firmware:
    """Records what a driver for one chip would send."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.address = min(chip.bus.addresses) if isinstance(chip.bus, I2C) else None
        self.transfers: list[Transfer] = []
        self._time = 0.0001

    def send(self, data: bytes) -> None:
        kind = SPI if self.address is None else WRITE
        self.transfers.append(Transfer(kind, self.address or 1, data, self._time))

    def set(self, register: str, **fields: Any) -> None:
        for write in self.chip.build(register, **fields):
            self.send(write)

    def read(self, register: str, **fields: Any) -> None:
        """The chip answers with `fields`."""
        address, *values = self.chip.build(register, **fields)[0]
        if self.address is None:
            asked = bytes([address | 0x80] + [0] * len(values))
            self.transfers.append(Transfer(SPI, 1, asked, miso=bytes([0, *values])))
        else:
            self.send(bytes([address]))
            self.transfers.append(Transfer(READ, self.address, bytes(values)))

    def fade(self, update: str, *signals: str) -> None:
        """OUT1 rises to half, with OUT2 at half of that."""
        for level in FADE:
            self.show([level, level // 2] + [0] * (self.chip.outputs - 2), update, *signals)

    def wait(self, seconds: float) -> None:
        self._time += seconds

    def show(self, values: list[int], update: str, *signals: str) -> None:
        self.wait(FRAME_TIME)
        self.set("PWM", **dict.fromkeys(signals, values))
        self.set(update)

    def save(self, path: Path) -> None:
        on_spi = self.address is None
        samples = draw(self.transfers, RATE, 1_000_000 if on_spi else 400_000, tail=RATE // 1000)
        write_sr(path, samples, RATE, SPI_CHANNELS if on_spi else I2C_CHANNELS)


def write_only(chip: Chip, frequency: str, **control: Any) -> Firmware:
    firmware = Firmware(chip)
    firmware.set("Reset")
    firmware.set("Shutdown", SSD="normal")
    firmware.set("Output Frequency", OFS=frequency)
    firmware.set("LED Control", **control)
    firmware.fade("PWM Update", "PWM")
    return firmware


def wide_pwm(chip: Chip, pwm: list[str], scaling: list[str], **flags: Any) -> Firmware:
    firmware = Firmware(chip)
    firmware.set("Reset")
    firmware.set("Control", SSD="normal")
    firmware.set("Scaling", **dict.fromkeys(scaling, 255))
    firmware.set("Global Current", GCC=1)
    firmware.set("Detect Enable", OSDE="detect opens")
    firmware.read("Open/Short", **flags)
    firmware.set("Global Current", GCC=128)
    firmware.fade("Update", *pwm)
    return firmware


def high_voltage(scaling_update: bool) -> Firmware:
    firmware = Firmware(is32fl3265b.CHIP)
    firmware.set("Reset")
    firmware.set("Configuration", SSD="normal")
    firmware.set("Global Current", GCC=32)
    firmware.set("Scaling", SL=128)
    if scaling_update:
        firmware.set("Scaling Update")
    firmware.fade("Update", "PWM")
    firmware.read("Open Status")
    return firmware


def wrong_reset() -> Firmware:
    firmware = write_only(is32fl3236a.CHIP, "22 kHz", OUT=True, SL="×1/2")
    firmware.send(b"\x4c\x00")
    return firmware


def no_global_current() -> Firmware:
    firmware = Firmware(is32fl3240.CHIP)
    firmware.set("Reset")
    firmware.set("Control", SSD="normal")
    firmware.set("Scaling", SL=255)
    firmware.fade("Update", "PWM_L")
    return firmware


def rgb_ring() -> Firmware:
    """Twelve RGB LEDs chase a rainbow. The loop that enables the outputs stops one short."""
    firmware = Firmware(is32fl3236a.CHIP)
    firmware.set("Reset")
    firmware.set("Shutdown", SSD="normal")
    firmware.set("Output Frequency", OFS="22 kHz")
    firmware.set("LED Control", OUT=[True] * 35 + [False])
    for frame in range(48):
        colours = [
            hsv_to_rgb((frame + 4 * led) / 48 % 1, 1, min(frame / 12, 1)) for led in range(12)
        ]
        firmware.show(
            [round(255 * part) for colour in colours for part in colour], "PWM Update", "PWM"
        )
    return firmware


def ring(rows: int, columns: int, radius: float) -> list[int]:
    """The PWM values of a circle around the middle of a matrix."""
    distances = [
        hypot(row - (rows - 1) / 2, column - (columns - 1) / 2)
        for row in range(rows)
        for column in range(columns)
    ]
    return [round(255 * max(1 - abs(distance - radius), 0) ** 2) for distance in distances]


def ripple(firmware: Firmware) -> Firmware:
    assert firmware.chip.matrix
    for radius in (1.5, 2.5, 3.5):
        firmware.wait(4 * FRAME_TIME)
        firmware.set(
            "PWM", PWM=ring(firmware.chip.matrix.rows, firmware.chip.matrix.columns, radius)
        )
    return firmware


def frames() -> Firmware:
    """Draws into one frame while another is shown."""
    firmware = Firmware(is31fl3731.CHIP)
    for register in (
        "Shutdown",
        "Configuration",
        "Display Option",
        "Audio Synchronization",
        "Breath Control",
    ):
        firmware.set(register)
    for number, radius in enumerate((1.5, 2.5, 3.5)):
        firmware.wait(4 * FRAME_TIME)
        firmware.send(bytes([0xFD, number]))
        firmware.send(bytes([0, *[0xFF] * 18, *[0] * 18, *ring(9, 16, radius)]))
        firmware.set("Picture Display", PFS=number)
        firmware.send(b"\x0a\x01")
    return firmware


def auto_breath() -> Firmware:
    firmware = Firmware(is31fl3733.CHIP)
    for write in firmware.chip.build("Reset")[:-1]:
        firmware.send(write)
    firmware.send(b"\x11")
    firmware.transfers.append(Transfer(READ, 0x50, b"\0"))
    firmware.set("LED On/Off", **{f"ON{n}": True for n in range(1, 193)})
    firmware.set("Global Current", GCC=128)
    firmware.set("Configuration", SSD="normal")
    return ripple(firmware)


def scaled(chip: Chip) -> Firmware:
    firmware = Firmware(chip)
    firmware.set("Reset")
    firmware.set("Scaling", SL=255)
    firmware.set("Global Current", GCC=128)
    firmware.set("Configuration", SSD="normal")
    return ripple(firmware)


def tuned() -> Firmware:
    firmware = Firmware(snled27351.CHIP)
    firmware.set("Scan Phase", PHASE="CB1-12")
    firmware.set("LED On/Off", **{f"ON{n}": True for n in range(1, 193)})
    firmware.set("Current Tune", **{f"TUNE{n}": 128 for n in range(1, 13)})
    firmware.set("Configuration", SSD="normal")
    return ripple(firmware)


def dots() -> Firmware:
    """The ripple on one matrix of 5 × 11 LEDs that are on or off."""
    firmware = Firmware(is31fl3730.CHIP)
    firmware.set("Reset")
    firmware.set("Configuration", ADM="5×11")
    firmware.set("PWM", PWM=64)
    for radius in (1.5, 2.5, 3.5):
        firmware.wait(4 * FRAME_TIME)
        levels = enumerate(ring(11, 5, radius))
        lit = {f"ON{8 * (n // 5) + n % 5 + 1}": level > 64 for n, level in levels}
        firmware.set("Matrix 1 Data", **lit)
        firmware.set("Update Column")
    return firmware


def breathing_group() -> Firmware:
    """A fade, after which the first RGB group breathes by itself."""
    firmware = Firmware(is31fl3199.CHIP)
    firmware.set("Reset")
    firmware.set("Configuration 2", CS="10 mA")
    firmware.set("Shutdown", SSD="normal")
    firmware.fade("Data Update", "PWM")
    firmware.wait(FRAME_TIME)
    firmware.set("T1-T3", T1_1="0.52 s", T2_1="0.26 s")
    firmware.set("Time Update")
    firmware.set("Configuration 1", RGB_1="one-shot")
    return firmware


def scenarios() -> dict[str, Firmware]:
    both_sinks = ["PWMA_L", "PWMB_L"], ["SLA", "SLB"]
    return {
        "is31fl3208a": write_only(is31fl3208a.CHIP, "23 kHz", SL="×1"),
        "is32fl3236a": write_only(is32fl3236a.CHIP, "22 kHz", OUT=True, SL="×1/2"),
        "is31fl3238": wide_pwm(is31fl3238.CHIP, *both_sinks),
        "is32fl3240": wide_pwm(is32fl3240.CHIP, ["PWM_L"], ["SL"]),
        "is32fl3265b": high_voltage(scaling_update=True),
        "is31fl3731": frames(),
        "is31fl3733": auto_breath(),
        "is31fl3741a": scaled(is31fl3741a.CHIP),
        "is31fl3743b": scaled(is31fl3743b.CHIP),
        "is31fl3199": breathing_group(),
        "is31fl3730": dots(),
        "snled27351": tuned(),
        "rgb_ring": rgb_ring(),
        "fault_wrong_reset": wrong_reset(),
        "fault_no_global_current": no_global_current(),
        "fault_open_led": wide_pwm(is31fl3238.CHIP, *both_sinks, OS7="set"),
        "fault_scaling_not_latched": high_voltage(scaling_update=False),
    }


def main(folder: Path) -> None:
    for name, firmware in scenarios().items():
        firmware.save(folder / f"{name}.sr")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "captures"))
