"""SNLED27351, also sold as CKLED2001, 12 × 16 matrix driver, as QMK drives it.

It has the IS31FL3733's pages 0 and 1, at the IS31FL3731's addresses and with no lock.
"""

from construct import BitsInteger, BitStruct, Flag, Padding

from chipdefs import (
    FAST_MODE_PLUS,
    I2C,
    Chip,
    Choice,
    Duty,
    Gate,
    Matrix,
    Pages,
    PageSelect,
    PerOutput,
    Register,
    Serves,
    Share,
    on,
    strapped,
    whole_byte,
)
from chipdefs.families.common import FLAG, PWM, SSD
from chipdefs.families.matrix import bits

SLOTS = range(192)
ROWS_SCANNED = [*range(12, 0, -1)]

CONFIGURATION = BitStruct("MODES" / BitsInteger(7) * "Not known", SSD)
SCAN_PHASE = BitStruct(
    Padding(4), "PHASE" / Choice(4, [f"CB1-{n}" for n in ROWS_SCANNED]) * "Lines scanned"
)
CURRENT_TUNE = [
    BitStruct(
        f"TUNE{line + 1}"
        / Serves("TUNE", range(16 * line + 1, 16 * line + 17), BitsInteger(8))
        * f"Peak current of CB{line + 1}, in 256ths"
    )
    for line in range(12)
]
SETTINGS = {  # on page 3
    0x13: ("Pull Down/Up", "PDU", "De-ghosting; AAh turns it on for every pin"),
    0x15: ("Slew Rate 1", "SLEW1", "04h turns PWM phase delay on"),
    0x16: ("Slew Rate 2", "SLEW2", "C0h turns slew rate control on"),
    0x17: ("Open/Short Enable", "OSE", "80h detects opens, and 40h shorts"),
    0x18: ("Open/Short Duty", "OSD", "The duty during detection"),
    0x19: ("Open/Short Flag", "OSF", "80h interrupts on an open, and 40h on a short"),
    0x1A: ("Software Sleep", "SLEEP", "02h is written after a shutdown"),
}
# Some keyboards drive it with the 3733's driver, which also writes these.
FOR_A_3733 = {
    on(3, 0x01): ("3733 Global Current", "GCC"),
    on(3, 0x0F): ("3733 SW Pull-Up", "PUR"),
    on(3, 0x10): ("3733 CS Pull-Down", "PDR"),
    0xFE: ("3733 Write Lock", "KEY"),
}

CHIP = Chip(
    name="SNLED27351",
    aliases=["CKLED2001"],
    source="No datasheet: QMK's drivers",
    bus=I2C(strapped(0x74), FAST_MODE_PLUS, readable=True),
    outputs=len(SLOTS),
    matrix=Matrix(
        12,
        16,
        scan_duty=None,
        row_name="CB{}",
        column_name="CA{}",
        scanned_by="PHASE",
        rows_scanned=ROWS_SCANNED,
    ),
    gain=None,
    pages=Pages({0: "LED Control", 1: "PWM", 3: "Function", 4: "Current Tune"}, at_power_on=None),
    registers=[
        Register(on(0, 0x00), "LED On/Off", bits("ON", SLOTS, Flag, "LED on")),
        Register(on(0, 0x18), "LED Open", bits("OP", SLOTS, FLAG, "Open LED"), access="r"),
        Register(on(0, 0x30), "LED Short", bits("ST", SLOTS, FLAG, "Shorted LED"), access="r"),
        PerOutput(on(1, 0x00), "PWM", PWM),
        Register(on(3, 0x00), "Configuration", CONFIGURATION),
        Register(on(3, 0x11), "ID", whole_byte("ID", "Part number"), default=0x8A, access="r"),
        Register(on(3, 0x14), "Scan Phase", SCAN_PHASE),
        *(
            Register(on(3, address), name, whole_byte(field, meaning), default=None)
            for address, (name, field, meaning) in SETTINGS.items()
        ),
        # Its default is not 0, since the keyboards with the 3733's driver light without it.
        Register(on(4, 0x00), "Current Tune", CURRENT_TUNE, default=None),
        *(
            Register(key, name, whole_byte(field, "No known effect"), default=None, access="w")
            for key, (name, field) in FOR_A_3733.items()
        ),
        PageSelect(0xFD, "Page"),
    ],
    peak=[Gate("SSD"), Gate("ON"), Share("TUNE", of=256)],
    duty=Duty([["PWM"]]),
    rare=True,
)
