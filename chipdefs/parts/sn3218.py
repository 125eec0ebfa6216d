"""SN3218, also sold as IS31FL3218, 18-channel LED driver."""

from construct import Flag

from chipdefs import FAST_MODE, I2C, Gate, PerOutput, Register, Reset, Update, packed
from chipdefs.families.common import PWM, SHUTDOWN
from chipdefs.families.write_only import write_only_chip

LED_CONTROL = [  # Tables 4 to 6
    packed("OUT", [None, None, *range(last, last - 6, -1)], Flag, "Output on")
    for last in (6, 12, 18)
]

CHIP = write_only_chip(
    name="SN3218",
    aliases=["IS31FL3218"],
    source="Datasheet P0.1, 2010-10",
    bus=I2C({0x54: "fixed"}, FAST_MODE),
    outputs=18,
    min_riset=3300,
    registers=[  # Table 1
        Register(0x00, "Shutdown", SHUTDOWN),
        PerOutput(0x01, "PWM", PWM, latched_by=0x16),
        Register(0x13, "LED Control", LED_CONTROL, latched_by=0x16),
        Update(0x16, "Update", key=None),
        Reset(0x17, "Reset", key=None),
    ],
    peak=[Gate("SSD"), Gate("OUT")],
    relative=True,
)
