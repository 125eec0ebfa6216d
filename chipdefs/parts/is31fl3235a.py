"""IS31FL3235A, 28-channel LED driver: the IS32FL3236A less four outputs at each end."""

from dataclasses import replace

from chipdefs import PerOutput
from chipdefs.families.common import PWM
from chipdefs.families.write_only import LED_CONTROL
from chipdefs.parts.is32fl3236a import CHIP as SIBLING

CHIP = replace(
    SIBLING,
    name="IS31FL3235A",
    source="Datasheet revision B, 2017-01-22",
    outputs=28,
    registers=[  # Table 2
        PerOutput(0x05, "PWM", PWM, latched_by=0x25),
        PerOutput(0x2A, "LED Control", LED_CONTROL, latched_by=0x25),
        *(entry for entry in SIBLING.registers if not isinstance(entry, PerOutput)),
    ],
    relative=True,
)
