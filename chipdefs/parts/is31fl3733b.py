"""IS31FL3733B, 12 × 16 matrix driver: the IS31FL3733 with a choice of PWM frequency."""

from dataclasses import replace

from chipdefs.families.auto_breath import NO_REST_AT_26_KHZ, auto_breath_chip
from chipdefs.families.matrix import two_pins

CHIP = replace(
    auto_breath_chip("IS31FL3733B", "Datasheet revision E", two_pins(0x50), columns=range(16)),
    forbidden=NO_REST_AT_26_KHZ,
)
