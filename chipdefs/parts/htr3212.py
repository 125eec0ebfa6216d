"""HTR3212, 12-channel LED driver, as its drivers use it: the IS32FL3236A's OUT13 to OUT24."""

from dataclasses import replace

from chipdefs import PerOutput
from chipdefs.parts.is32fl3236a import CHIP as ORIGINAL

CHIP = replace(
    ORIGINAL,
    name="HTR3212",
    source="No datasheet: Teguh Sobirin's and HinsShum's drivers",
    outputs=12,
    gain=None,
    min_riset=0,
    registers=[
        replace(entry, address=entry.starts(13)[-1]) if isinstance(entry, PerOutput) else entry
        for entry in ORIGINAL.registers
    ],
    frequency=None,
    relative=True,
)
