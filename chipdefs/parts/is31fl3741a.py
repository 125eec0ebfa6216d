"""IS31FL3741A, 9 × 39 matrix driver. The IS31FL3741 is taken to be the same."""

from construct import BitStruct, Padding

from chipdefs import (
    FAST_MODE_PLUS,
    I2C,
    Chip,
    Choice,
    Duty,
    Fault,
    Frequency,
    Gate,
    Matrix,
    Pages,
    PerOutput,
    Register,
    Reset,
    Share,
    on,
    strapped,
)
from chipdefs.families.common import ENABLE, FLAG, PWM, SCALING, SSD
from chipdefs.families.matrix import (
    GCC,
    ID,
    INTERRUPTS,
    LOCKED_PAGES,
    OPEN_SHORT_ENABLES,
    OPEN_SHORT_FLAGS,
    RESISTORS,
    UNFITTED,
    bits,
    resistors,
    scan_lines,
)

LEDS = [(sw, cs) for sw in range(9) for cs in range(39)]
ROWS_SCANNED = [*range(9, 1, -1), None, *[9] * 7]
PWM_HZ = {0x0: 29000, 0x3: 3600, 0x7: 1800, 0xB: 900}


def place(first_page: int, sw: int, cs: int) -> int:
    """An LED's byte in a pair of pages."""
    if cs >= 30:
        return on(first_page + 1, 0x5A + 9 * sw + cs - 30)
    return on(first_page, 30 * sw + cs) if sw < 6 else on(first_page + 1, 30 * (sw - 6) + cs)


CONFIGURATION = BitStruct(
    scan_lines(ROWS_SCANNED),
    "LGC" / Choice(1, ["1.4 V/0.4 V", "2.4 V/0.6 V"]) * "Logic levels",
    "OSDE" / Choice(2, ["disabled", "detect opens", "detect shorts", "detect opens"]) * "Detection",
    SSD,
)
FREQUENCY = BitStruct(
    Padding(4),
    "PFS"
    / Choice(4, {code: f"{hz / 1000:g} kHz" for code, hz in PWM_HZ.items()})
    * "PWM frequency",
)
STATUS = bits("OS", [40 * sw + cs for sw, cs in LEDS], FLAG, "Open or short")
INTERRUPT_MASK = BitStruct(
    Padding(3), "IAC" / ENABLE * "Clear an interrupt after 8 ms", Padding(2), *OPEN_SHORT_ENABLES
)

CHIP = Chip(
    name="IS31FL3741A",
    aliases=["IS31FL3741"],
    source="Datasheet revision C, 2020-03-16",
    bus=I2C(strapped(0x30), FAST_MODE_PLUS, readable=True),
    outputs=351,
    matrix=Matrix(9, 39, scan_duty=1 / 10.125, scanned_by="SWS", rows_scanned=ROWS_SCANNED),
    gain=383,
    v_iset=1.0,
    min_riset=0,  # none is stated
    pages=Pages(
        {0: "PWM 1", 1: "PWM 2", 2: "Scaling 1", 3: "Scaling 2", 4: "Function"}, wraps=True
    ),
    registers=[
        PerOutput([place(0, *led) for led in LEDS], "PWM", PWM),
        PerOutput([place(2, *led) for led in LEDS], "Scaling", SCALING),
        Register(on(4, 0x00), "Configuration", CONFIGURATION),
        Register(on(4, 0x01), "Global Current", GCC),
        Register(on(4, 0x02), "Pull Down/Up", resistors(RESISTORS), default=0x55),
        Register(on(4, 0x03), "Open/Short", STATUS, access="r"),
        Register(on(4, 0x36), "PWM Frequency", FREQUENCY),
        Reset(on(4, 0x3F), "Reset", key=0xAE),
        Register(0xF0, "Interrupt Mask", INTERRUPT_MASK),  # readable by the text, against Table 2
        Register(
            0xF1,
            "Interrupt Status",
            BitStruct(Padding(6), *OPEN_SHORT_FLAGS),
            access="r",
            clears_on_read=True,
        ),
        ID,
        *LOCKED_PAGES,
    ],
    peak=[Gate("SSD"), Share("GCC", of=256), Share("SL", of=256)],
    duty=Duty([["PWM"]]),
    frequency=Frequency(["PFS"], [PWM_HZ.get(code) for code in range(16)]),
    faults=[
        Fault(
            "OS",
            {1: "open", 2: "short", 3: "open"},
            mode="OSDE",
            one_shot=True,
            on_edge=True,
            needs={"GCC": (1, 1)},
            interrupts=INTERRUPTS,
            caveat=f"{UNFITTED} This part's short flags have been seen set on a working board.",
        )
    ],
)
