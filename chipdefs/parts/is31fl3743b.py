"""IS31FL3743B, 11 × 18 matrix driver: the IS31FL3743A on SPI, where each frame names its page."""

from dataclasses import replace

from construct import BitStruct, Padding

from chipdefs import SPI, Frequency, Pages, Register, on
from chipdefs.families.common import SSD
from chipdefs.parts.is31fl3743a import CHIP as SIBLING
from chipdefs.parts.is31fl3743a import OSDE, PWM_HZ, SWS, frequency_registers

LIMITS = {
    "period": 1 / 12e6,
    "low": 34e-9,
    "high": 34e-9,
    "select_setup": 34e-9,
    "select_hold": 34e-9,
    "deselect": 167e-9,
}

NOT_SHARED = ("Configuration", "ID", "Page", "Write Lock", "Test Mode", "Trim", "PWM Frequency")

CHIP = replace(
    SIBLING,
    name="IS31FL3743B",
    source="Datasheet revision B, 2022-03-23, and application note AN-154",
    bus=SPI(LIMITS),
    pages=Pages({0: "PWM", 1: "Scaling", 2: "Function"}, command=0x50),
    registers=[
        *(entry for entry in SIBLING.registers if entry.name not in NOT_SHARED),
        Register(on(2, 0x00), "Configuration", BitStruct(SWS, Padding(1), OSDE, SSD), default=0x08),
        *frequency_registers(PWM_HZ),
    ],
    frequency=Frequency(["PFS"], PWM_HZ),
)
