"""IS32FL3236A, 36-channel LED driver."""

from chipdefs import FAST_MODE, I2C, Frequency, PerOutput, Register, Reset, Update, strapped
from chipdefs.families.common import PWM, SHUTDOWN
from chipdefs.families.write_only import (
    GLOBAL_CONTROL,
    LED_CONTROL,
    OUTPUT_FREQUENCY,
    PEAK,
    write_only_chip,
)

CHIP = write_only_chip(
    name="IS32FL3236A",
    source="Datasheet revision A, 2019-10-11",
    bus=I2C(strapped(0x3C), FAST_MODE),
    outputs=36,
    registers=[  # Table 2
        Register(0x00, "Shutdown", SHUTDOWN),
        PerOutput(0x01, "PWM", PWM, latched_by=0x25),
        Update(0x25, "PWM Update", other_values="note"),
        PerOutput(0x26, "LED Control", LED_CONTROL, latched_by=0x25),
        Register(0x4A, "Global Control", GLOBAL_CONTROL),
        Register(0x4B, "Output Frequency", OUTPUT_FREQUENCY),
        Reset(0x4F, "Reset"),
    ],
    peak=PEAK,
    frequency=Frequency(["OFS"], [3000, 22000]),
)
