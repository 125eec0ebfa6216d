"""IS31FL3746A, 4 × 18 matrix driver, as its drivers use it. Page 1 also holds the functions."""

from construct import BitsInteger, BitStruct

from chipdefs import (
    FAST_MODE_PLUS,
    I2C,
    Chip,
    Duty,
    Gate,
    Matrix,
    Pages,
    PerOutput,
    Register,
    Reset,
    Share,
    on,
    whole_byte,
)
from chipdefs.families.common import PWM, SCALING, SSD
from chipdefs.families.matrix import GCC, LOCKED_PAGES, two_pins

CONFIGURATION = BitStruct("MODES" / BitsInteger(7) * "Not known", SSD)

CHIP = Chip(
    name="IS31FL3746A",
    source="No datasheet: QMK's and DuPPa's drivers",
    bus=I2C(two_pins(0x60), FAST_MODE_PLUS, readable=True),
    outputs=72,
    matrix=Matrix(4, 18, scan_duty=None),
    gain=None,
    v_iset=1.0,
    min_riset=0,
    pages=Pages({0: "PWM", 1: "Scaling and Function"}),
    registers=[
        PerOutput(on(0, 0x01), "PWM", PWM),
        PerOutput(on(1, 0x01), "Scaling", SCALING),
        Register(on(1, 0x50), "Configuration", CONFIGURATION),
        Register(on(1, 0x51), "Global Current", GCC),
        Register(on(1, 0x52), "Pull Down/Up", whole_byte("PULLS", "De-ghosting"), default=None),
        Register(on(1, 0x5F), "Temperature", whole_byte("ROLL_OFF", "Thermal roll-off")),
        Register(on(1, 0x60), "Spread Spectrum", whole_byte("SPREAD", "Spread spectrum")),
        Reset(on(1, 0x8F), "Reset", key=0xAE),
        Register(on(1, 0xE0), "PWM Frequency Enable", whole_byte("PFE", "01h lets PFS be set")),
        Register(on(1, 0xE2), "PWM Frequency", whole_byte("PFS", "29 kHz to 453 Hz")),
        *LOCKED_PAGES,
    ],
    peak=[Gate("SSD"), Share("GCC", of=256), Share("SL", of=256)],
    duty=Duty([["PWM"]]),
)
