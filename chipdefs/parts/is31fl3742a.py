"""IS31FL3742A, 6 × 30 matrix driver, as its drivers use it: an IS31FL3741A less pages 1 and 3."""

from dataclasses import replace

from chipdefs import Matrix, Pages, PerOutput, Register, on, whole_byte
from chipdefs.families.common import PWM, SCALING
from chipdefs.parts.is31fl3741a import CHIP as SIBLING
from chipdefs.parts.is31fl3741a import ROWS_SCANNED

SHARED = (
    "Configuration",
    "Global Current",
    "Pull Down/Up",
    "PWM Frequency",
    "Reset",
    "Page",
    "Write Lock",
)

CHIP = replace(
    SIBLING,
    name="IS31FL3742A",
    aliases=[],
    source="No datasheet: QMK's driver and a VanMoof display sketch",
    outputs=180,
    matrix=Matrix(6, 30, scan_duty=None, scanned_by="SWS", rows_scanned=ROWS_SCANNED),
    gain=None,
    pages=Pages({0: "PWM", 2: "Scaling", 4: "Function"}),
    registers=[
        PerOutput(on(0, 0x00), "PWM", PWM),
        PerOutput(on(2, 0x00), "Scaling", SCALING),
        *map(SIBLING.entry, SHARED),
        Register(on(4, 0x41), "Spread Spectrum", whole_byte("SPREAD", "Spread spectrum")),
    ],
    faults=[],
    rare=True,
)
