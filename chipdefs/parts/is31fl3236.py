"""IS31FL3236, also sold as SN3236, 36-channel LED driver: the IS32FL3236A without 4Bh."""

from dataclasses import replace

from chipdefs import Frequency
from chipdefs.parts.is32fl3236a import CHIP as SUCCESSOR

CHIP = replace(
    SUCCESSOR,
    name="IS31FL3236",
    aliases=["SN3236"],
    source="The IS32FL3236A's datasheet, less register 4Bh",
    registers=[entry for entry in SUCCESSOR.registers if entry.address != 0x4B],
    frequency=Frequency([], 3000),
    relative=True,
)
