"""IS31FL3745, 8 × 18 matrix driver, as its drivers use it: an IS31FL3743A with eight lines."""

from dataclasses import replace

from chipdefs import Matrix
from chipdefs.parts.is31fl3743a import CHIP as SIBLING
from chipdefs.parts.is31fl3743a import ROWS_SCANNED

NOT_SHARED = ("Open/Short", "ID", "Test Mode", "Trim", "PWM Frequency")

CHIP = replace(
    SIBLING,
    name="IS31FL3745",
    source="No datasheet: QMK's and DuPPa's drivers",
    outputs=144,
    matrix=Matrix(8, 18, scan_duty=None, scanned_by="SWS", rows_scanned=ROWS_SCANNED),
    gain=None,
    registers=[entry for entry in SIBLING.registers if entry.name not in NOT_SHARED],
    frequency=None,
    faults=[],
    forbidden=[],
    rare=True,
)
