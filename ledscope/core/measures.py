"""What a waveform shows beyond its bytes."""

from __future__ import annotations

from typing import NamedTuple

CLOCK = [("period", "clock period"), ("low", "clock low time"), ("high", "clock high time")]

MEASURES = {  # the name and title of each time in `Transfer.timing`
    "i2c": CLOCK
    + [
        ("data_setup", "data setup time"),
        ("start_hold", "START hold time"),
        ("start_setup", "repeated START setup time"),
        ("stop_setup", "STOP setup time"),
        ("bus_free", "bus free time"),
    ],
    "spi": CLOCK
    + [
        ("select_setup", "chip select setup time"),
        ("select_hold", "chip select hold time"),
        ("deselect", "chip select idle time"),
    ],
}


class Stall(NamedTuple):
    """An I2C transfer in which neither line moved for a long time."""

    time: float
    seconds: float
    target: int
    held_low: str  # SCL, SDA, or neither
    final: bool  # it lasts to the end of the capture


class WireReport(NamedTuple):
    """What was filtered or dropped on one bus."""

    bus: str
    spike_width: float
    spikes: int = 0
    harmful_spikes: int = 0
    first_harmful: float | None = None
    idle_clocks: int = 0
    cut_addresses: int = 0
    first_cut: float | None = None
    stalls: tuple[Stall, ...] = ()


class Signals(NamedTuple):
    """Of a whole capture."""

    sample_period: float | None = None  # if the file states it
    resolution: float = 0.0  # the sample period, or else a bound on it
    spi_mode: int | None = None
    wires: tuple[WireReport, ...] = ()
