"""IS31FL3743A, 11 × 18 matrix driver."""

from collections.abc import Sequence

from construct import BitStruct, Padding

from chipdefs import (
    FAST_MODE_PLUS,
    I2C,
    Chip,
    Choice,
    Duty,
    Fault,
    Forbidden,
    Frequency,
    Gate,
    Matrix,
    Pages,
    PerOutput,
    Register,
    Reset,
    Share,
    Sync,
    on,
    whole_byte,
)
from chipdefs.families.common import FLAG, PHASE, PWM, SCALING, SPREAD_SPECTRUM, SSD, TROF, TS
from chipdefs.families.matrix import (
    GCC,
    ID,
    LOCKED_PAGES,
    UNFITTED,
    bits,
    resistors,
    scan_lines,
    two_pins,
)

ROWS_SCANNED = [*range(11, 1, -1), None]
SWS = scan_lines(ROWS_SCANNED)
LGC = "LGC" / Choice(1, ["1.4 V/0.4 V", "2.4 V/0.6 V"]) * "Logic levels"
OSDE = "OSDE" / Choice(2, ["disabled", "detect opens", "detect shorts", "disabled"]) * "Detection"

PULLS = resistors(
    ["none", *(f"{k} kΩ while off" for k in (0.5, 1, 2)), *(f"{k} kΩ" for k in (1, 2, 4, 8))],
    top="PHC" / PHASE * "Phase",
)
STATUS = bits("OS", [8 * (n // 6) + n % 6 for n in range(198)], FLAG, "Open or short")
TEMPERATURE = BitStruct(Padding(4), TS, TROF)
SYNC = "SYNC" / Choice(2, ["standalone", "standalone", "slave", "master"]) * "Shared clock"
SPREAD = BitStruct(SYNC, Padding(1), *SPREAD_SPECTRUM)

# From the IS31FL3743B's application note AN-154. Keyboard firmware uses them on this part too.
PWM_HZ = [31250 / 2 ** (code % 7) for code in range(8)]
TEST_MODE = BitStruct(Padding(7), "TM" / Choice(1, ["closed", "open"]) * "Test mode")
TRIM = whole_byte("TRIM", "Must stay 00h")


def frequency_registers(hertz: Sequence[float]) -> list[Register]:
    labels = [f"{hz / 1000:.3g} kHz" for hz in hertz]
    layout = BitStruct("PFS" / Choice(3, labels) * "PWM frequency", Padding(5))
    return [
        Register(on(2, 0xE0), "Test Mode", TEST_MODE),
        Register(on(2, 0xE1), "Trim", TRIM, hazard="may change the current trim for good"),
        Register(on(2, 0xE2), "PWM Frequency", layout, written_while="TM"),
    ]


OWN_HZ = [24000, *PWM_HZ[1:]]  # its datasheet gives the default

CHIP = Chip(
    name="IS31FL3743A",
    source="Datasheet revision A, 2018-08-06, and the IS31FL3743B's application note AN-154",
    bus=I2C(two_pins(0x20), FAST_MODE_PLUS, readable=True),
    outputs=198,
    matrix=Matrix(11, 18, scan_duty=1 / 11.377, scanned_by="SWS", rows_scanned=ROWS_SCANNED),
    gain=343,
    v_iset=1.0,
    min_riset=0,  # none is stated
    pages=Pages({0: "PWM", 1: "Scaling", 2: "Function"}),
    registers=[
        PerOutput(on(0, 0x01), "PWM", PWM),
        PerOutput(on(1, 0x01), "Scaling", SCALING),
        Register(on(2, 0x00), "Configuration", BitStruct(SWS, LGC, OSDE, SSD)),
        Register(on(2, 0x01), "Global Current", GCC),
        Register(on(2, 0x02), "Pull Down/Up", PULLS, default=0x33),
        Register(on(2, 0x03), "Open/Short", STATUS, access="r"),
        Register(on(2, 0x24), "Temperature", TEMPERATURE),
        Register(on(2, 0x25), "Spread Spectrum", SPREAD),
        Reset(on(2, 0x2F), "Reset", key=0xAE),
        *frequency_registers(OWN_HZ),
        ID,
        *LOCKED_PAGES,
    ],
    peak=[Gate("SSD"), Share("GCC", of=256), Share("SL", of=256)],
    duty=Duty([["PWM"]]),
    frequency=Frequency(["PFS"], OWN_HZ),
    forbidden=[
        Forbidden({"PFS": [5], "SWS": range(3)}, "At 977 Hz, scan no more than 8 lines."),
        Forbidden({"PFS": [6], "SWS": range(7)}, "At 488 Hz, scan no more than 4 lines."),
    ],
    faults=[
        Fault(
            "OS",
            {1: "open", 2: "short"},
            mode="OSDE",
            one_shot=True,
            on_edge=True,
            needs={"GCC": (0x01, 0x40)},
            needs_one_of=[
                {"GCC": (0x01, 0x40), "SWPDR": (3, 3), "CSPUR": (0, 0)},
                {"GCC": (0x0F, 0x40), "SWPDR": (0, 0), "CSPUR": (0, 0)},
            ],
            takes_s=2 * 11 * 34.13e-6,  # two scans
            caveat=UNFITTED,
        )
    ],
    sync=Sync("SYNC", master=0b11, slave=0b10, order="note"),
)
