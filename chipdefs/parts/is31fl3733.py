"""IS31FL3733, 12 × 16 matrix driver."""

from chipdefs.families.auto_breath import auto_breath_chip
from chipdefs.families.matrix import two_pins

CHIP = auto_breath_chip(
    name="IS31FL3733",
    source="Datasheet revision B",
    addresses=two_pins(0x50),
    columns=range(16),
    rare=False,
)
