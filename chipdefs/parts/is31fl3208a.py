"""IS31FL3208A, 18-channel LED driver."""

from construct import BitStruct, Padding

from chipdefs import (
    FAST_MODE,
    I2C,
    Choice,
    Factor,
    Frequency,
    Gate,
    PerOutput,
    Ratio,
    Register,
    Reset,
    Update,
    strapped,
)
from chipdefs.families.common import PWM, SHUTDOWN
from chipdefs.families.write_only import GLOBAL_CONTROL, write_only_chip

SHARES: dict[int, float | str] = {0x10: 1, 0x11: "11/12", 0x12: "9/12", 0x13: "7/12"}

LED_CONTROL = BitStruct(  # Table 5
    Padding(2),
    "SL" / Ratio(6, {**dict.fromkeys(range(0x10), 0), **SHARES}) * "Share of I_MAX",
)

OUTPUT_FREQUENCY = BitStruct(  # Table 7
    Padding(7),
    "OFS" / Choice(1, ["23 kHz", "3.45 kHz"]) * "PWM frequency",
)

CHIP = write_only_chip(
    name="IS31FL3208A",
    source="Datasheet revision A, 2018-08-17",
    bus=I2C(strapped(0x6C), FAST_MODE),
    outputs=18,
    registers=[  # Table 2
        Register(0x00, "Shutdown", SHUTDOWN),
        PerOutput(0x01, "PWM", PWM, latched_by=0x13),
        Update(0x13, "PWM Update", other_values="note"),
        PerOutput(0x14, "LED Control", LED_CONTROL, latched_by=0x13),
        Register(0x26, "Global Control", GLOBAL_CONTROL),
        Register(0x27, "Output Frequency", OUTPUT_FREQUENCY),
        Reset(0x2F, "Reset"),
    ],
    peak=[Gate("SSD"), Gate("G_EN", open=0), Factor("SL")],
    frequency=Frequency(["OFS"], [23000, 3450]),
)
