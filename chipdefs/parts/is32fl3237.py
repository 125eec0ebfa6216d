"""IS32FL3237, 36-channel LED driver, as its drivers use it: the IS32FL3240's map with no gaps."""

from dataclasses import replace

from construct import BitsInteger, BitStruct

from chipdefs import PerOutput, Register, Status
from chipdefs.families.common import SCALING
from chipdefs.families.wide_pwm import shared_registers
from chipdefs.parts.is32fl3240 import CHIP as SIBLING
from chipdefs.parts.is32fl3240 import PWM

OSCILLATORS = [f"code {code}" for code in range(8)]
STATUS = [BitStruct(f"OS{n}" / Status(BitsInteger(8)) * "Open or short") for n in range(1, 6)]

CHIP = replace(
    SIBLING,
    name="IS32FL3237",
    source="No datasheet: gordoste's and ost-ing's drivers",
    outputs=36,
    gain=None,
    min_riset=0,
    registers=[
        PerOutput(0x01, "PWM", PWM, latched_by=0x49),
        PerOutput(0x4A, "Scaling", SCALING),
        Register(0x72, "Open/Short", STATUS),
        *shared_registers(36, OSCILLATORS),
    ],
    frequency=None,
    faults=[],
    rare=True,
)
