"""IS31FL3209, 18-channel LED driver, as its drivers use it: the IS31FL3208A with finer currents."""

from dataclasses import replace

from construct import BitStruct, Padding

from chipdefs import PerOutput, Ratio
from chipdefs.parts.is31fl3208a import CHIP as SIBLING

TWENTY_FOURTHS = {
    0x30: 24, 0x31: 23, 0x35: 22, 0x32: 21, 0x36: 20, 0x33: 19, 0x3A: 18, 0x3E: 16, 0x3F: 14,
    0x10: 12, 0x11: 11, 0x12: 9, 0x13: 7, 0x00: 0,
}  # fmt: skip

LED_CONTROL = BitStruct(
    Padding(2),
    "SL" / Ratio(6, {code: f"{n}/24" for code, n in TWENTY_FOURTHS.items()}) * "Share of I_MAX",
)

CHIP = replace(
    SIBLING,
    name="IS31FL3209",
    source="No datasheet: mediumrehr's driver and the is31fl32xx package",
    gain=None,
    min_riset=0,
    registers=[
        PerOutput(0x14, "LED Control", LED_CONTROL, latched_by=0x13),
        *(entry for entry in SIBLING.registers if entry.name != "LED Control"),
    ],
    rare=True,
)
