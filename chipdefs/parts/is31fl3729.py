"""IS31FL3729, 9 × 15 or 8 × 16 matrix driver, as its drivers use it. It has no pages."""

from construct import BitsInteger, BitStruct, Padding

from chipdefs import (
    FAST_MODE_PLUS,
    I2C,
    Chip,
    Choice,
    Duty,
    Frequency,
    Gate,
    Matrix,
    PerOutput,
    Register,
    Reset,
    Serves,
    Share,
    Status,
    strapped,
    whole_byte,
)
from chipdefs.families.common import PWM, SSD
from chipdefs.families.matrix import scan_lines

OUTPUTS = 143  # SW9 and CS16 are one pin
ROWS_SCANNED = [*range(9, 1, -1)]
PWM_HZ = [55000, 32000, 4000, 2000, 1000, 500, 250, 80000]

CONFIGURATION = BitStruct(scan_lines(ROWS_SCANNED), "MODES" / BitsInteger(3) * "Not known", SSD)
SCALING = [  # one for each CS
    BitStruct(f"SL{cs}" / Serves("SL", range(cs, OUTPUTS + 1, 16), BitsInteger(8)) * "Peak current")
    for cs in range(1, 17)
]
FREQUENCY = BitStruct(
    Padding(5), "PFS" / Choice(3, [f"{hz / 1000:g} kHz" for hz in PWM_HZ]) * "PWM frequency"
)
STATUS = [BitStruct(f"OS{n}" / Status(BitsInteger(8)) * "Open or short") for n in range(1, 19)]

CHIP = Chip(
    name="IS31FL3729",
    source="No datasheet: QMK's, Greenberg's and cscott's drivers",
    bus=I2C(strapped(0x34), FAST_MODE_PLUS, readable=True),
    outputs=OUTPUTS,
    matrix=Matrix(
        9,
        16,
        scan_duty=None,
        scanned_by="SWS",
        rows_scanned=ROWS_SCANNED,
        columns_driven=[15, *[16] * 7],
    ),
    gain=None,
    v_iset=1.0,
    min_riset=0,
    registers=[
        PerOutput(0x01, "PWM", PWM),
        Register(0x90, "Scaling", SCALING),
        Register(0xA0, "Configuration", CONFIGURATION),
        Register(0xA1, "Global Current", whole_byte("GCC", "Global current, in 64ths")),
        Register(0xB0, "Pull Down/Up", whole_byte("PULLS", "De-ghosting"), default=None),
        Register(0xB1, "Spread Spectrum", whole_byte("SPREAD", "Spread spectrum")),
        Register(0xB2, "PWM Frequency", FREQUENCY, default=None),
        Register(0xB3, "Open/Short", STATUS, access="r"),
        Reset(0xCF, "Reset", key=0xAE),
    ],
    peak=[Gate("SSD"), Share("GCC", of=64, limit=64), Share("SL", of=256)],
    duty=Duty([["PWM"]]),
    frequency=Frequency(["PFS"], PWM_HZ),
)
