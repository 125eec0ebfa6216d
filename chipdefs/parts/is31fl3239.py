"""IS31FL3239, 24-channel LED driver, as one driver uses it: the IS32FL3237's channels, in fours."""

from dataclasses import replace

from chipdefs import PerOutput, Register
from chipdefs.families.common import SCALING
from chipdefs.families.wide_pwm import shared_registers
from chipdefs.parts.is32fl3237 import CHIP as SIBLING
from chipdefs.parts.is32fl3237 import OSCILLATORS, STATUS
from chipdefs.parts.is32fl3240 import PWM

CHANNELS = [first + n for first in (2, 8, 14, 18, 24, 30) for n in range(4)]

CHIP = replace(
    SIBLING,
    name="IS31FL3239",
    source="No datasheet: one ESPHome component",
    outputs=24,
    registers=[
        PerOutput([0x01 + 2 * n for n in CHANNELS], "PWM", PWM, latched_by=0x49),
        PerOutput([0x4A + n for n in CHANNELS], "Scaling", SCALING),
        Register(0x72, "Open/Short", STATUS),
        *shared_registers(24, OSCILLATORS),
    ],
)
