"""IS31FL3736, 12 × 8 matrix driver: the IS31FL3733's map with every odd address left out."""

from chipdefs.families.auto_breath import auto_breath_chip
from chipdefs.families.matrix import two_pins

CHIP = auto_breath_chip(
    name="IS31FL3736",
    source="Datasheet revision B",
    addresses=two_pins(0x50),
    columns=range(0, 16, 2),
)
