"""IS31FL3743B, 11 × 18 matrix driver: the IS31FL3743A on SPI, where each frame names its page."""

from dataclasses import replace

from construct import BitStruct, Padding

from chipdefs import SPI, Choice, Frequency, Pages, Register, on, whole_byte
from chipdefs.families.common import SSD
from chipdefs.parts.is31fl3743a import CHIP as SIBLING
from chipdefs.parts.is31fl3743a import OSDE, SWS

LIMITS = {
    "period": 1 / 12e6,
    "low": 34e-9,
    "high": 34e-9,
    "select_setup": 34e-9,
    "select_hold": 34e-9,
    "deselect": 167e-9,
}

PWM_HZ = [31250 / 2 ** (code % 7) for code in range(8)]  # application note AN-154
FREQUENCY = BitStruct(
    "PFS" / Choice(3, [f"{hz / 1000:.3g} kHz" for hz in PWM_HZ]) * "PWM frequency", Padding(5)
)
TEST_MODE = BitStruct(Padding(7), "TM" / Choice(1, ["closed", "open"]) * "Test mode")
TRIM = whole_byte("TRIM", "Must stay 00h")

CHIP = replace(
    SIBLING,
    name="IS31FL3743B",
    source="Datasheet revision A, and application note AN-154",
    bus=SPI(LIMITS),
    pages=Pages({0: "PWM", 1: "Scaling", 2: "Function"}, command=0x50),
    registers=[
        *(
            e
            for e in SIBLING.registers
            if e.name not in ("Configuration", "ID", "Page", "Write Lock")
        ),
        Register(on(2, 0x00), "Configuration", BitStruct(SWS, Padding(1), OSDE, SSD), default=0x08),
        Register(on(2, 0xE0), "Test Mode", TEST_MODE),
        Register(on(2, 0xE1), "Trim", TRIM, hazard="may change the current trim for good"),
        Register(on(2, 0xE2), "PWM Frequency", FREQUENCY, written_while="TM"),
    ],
    frequency=Frequency(["PFS"], PWM_HZ),
)
