"""How a chip is reached, and the shortest times in seconds that it allows on its bus."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

FAST_MODE = {
    "period": 1 / 400e3,
    "low": 1.3e-6,
    "high": 0.7e-6,
    "data_setup": 100e-9,
    "start_hold": 0.6e-6,
    "start_setup": 0.6e-6,
    "stop_setup": 0.6e-6,
    "bus_free": 1.3e-6,
}

FAST_MODE_PLUS = {
    "period": 1 / 1e6,
    "low": 0.5e-6,
    "high": 0.26e-6,
    "data_setup": 50e-9,
    "start_hold": 0.26e-6,
    "start_setup": 0.26e-6,
    "stop_setup": 0.26e-6,
    "bus_free": 0.5e-6,
}

SPI_LIMITS = ("period", "low", "high", "select_setup", "select_hold", "deselect")


def strapped(base: int) -> dict[int, str]:
    """The four addresses that the AD pin chooses among."""
    return {base + n: f"AD to {pin}" for n, pin in enumerate(["GND", "SCL", "SDA", "VCC"])}


@dataclass(frozen=True)
class I2C:
    """`addresses` maps each 7-bit address to how it is chosen."""

    addresses: Mapping[int, str]
    limits: Mapping[str, float]
    readable: bool = False


@dataclass(frozen=True)
class SPI:
    """A frame is the register byte, with `read_flag` set for a read, then data."""

    limits: Mapping[str, float]
    read_flag: int = 0x80
    modes: tuple[int, ...] = (0, 3)
