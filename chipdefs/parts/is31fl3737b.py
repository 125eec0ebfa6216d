"""IS31FL3737B, 12 × 12 matrix driver: the IS31FL3737 with a choice of PWM frequency."""

from chipdefs.families.auto_breath import auto_breath_chip
from chipdefs.parts.is31fl3737 import ADDRESSES, COLUMNS

CHIP = auto_breath_chip(
    name="IS31FL3737B", source="Datasheet revision B", addresses=ADDRESSES, columns=COLUMNS
)
