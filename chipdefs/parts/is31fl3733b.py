"""IS31FL3733B, 12 × 16 matrix driver: the IS31FL3733 with a choice of PWM frequency."""

from chipdefs.families.auto_breath import auto_breath_chip
from chipdefs.families.matrix import two_pins

CHIP = auto_breath_chip(
    name="IS31FL3733B", source="Datasheet revision E", addresses=two_pins(0x50), columns=range(16)
)
