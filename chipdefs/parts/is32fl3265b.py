"""IS32FL3265B, high-voltage 18-channel LED driver."""

from construct import BitsInteger, BitStruct, Padding

from chipdefs import (
    SPI,
    Blink,
    Chip,
    Choice,
    Duty,
    Factor,
    Fault,
    Frequency,
    Gate,
    PerOutput,
    Ratio,
    Register,
    Reset,
    Serves,
    Share,
    Sync,
    Update,
    packed,
    whole_byte,
)
from chipdefs.families.common import (
    ENABLE,
    FLAG,
    HOT,
    PDE,
    PHASE,
    PWM,
    SCALING,
    SPREAD_SPECTRUM,
    SSD,
    TROF,
    TS,
)
from chipdefs.fields import Layout

LIMITS = {
    "period": 1 / 12e6,
    "low": 34e-9,
    "high": 34e-9,
    "select_setup": 34e-9,
    "select_hold": 34e-9,
    "deselect": 167e-9,
}

CONFIGURATION = BitStruct(  # Table 2
    Padding(1),
    "LGC" / Choice(1, ["1.4 V/0.4 V", "2.4 V/0.6 V"]) * "Logic levels",
    "CM" / Ratio(1, [1, 1 / 8]) * "Current multiplier",
    "PFS" / Choice(1, ["25 kHz", "200 Hz"]) * "PWM frequency",
    Padding(1),
    "SYNC" / Choice(2, ["standalone", "standalone", "master", "slave"]) * "Blink clock",
    SSD,
)

GLOBAL_CURRENT = BitStruct(  # Table 3
    Padding(2),
    "GCC" / BitsInteger(6) * "Global current, in 32nds; more than 32 counts as 32",
)

OPEN_DETECT = BitStruct(  # Table 5
    Padding(6),
    "ODF" / ENABLE * "Report an open LED on INTB",
    "ODE" / ENABLE * "Open detection",
)

TEMPERATURE = BitStruct(  # Table 7
    "TSDDE" / ENABLE * "Thermal shutdown detection",
    "TRDE" / ENABLE * "Thermal roll-off detection",
    "TSDF" / FLAG * "Thermal shutdown happened",
    "TF" / FLAG * "Set point reached",
    TROF,
    TS,
)


def six_a_register(signal: str, field: Layout, meaning: str) -> list[Layout]:
    """Tables 6, 9 and 12."""
    return [
        packed(signal, [None, n + 5, n + 4, n + 3, None, n + 2, n + 1, n], field, meaning)
        for n in (1, 7, 13)
    ]


def phases(*pairs: int) -> list[Layout]:
    return [
        f"PS{n}" / Serves("PS", [2 * n - 1, 2 * n], PHASE) * "Phase of a pair of outputs"
        for n in pairs
    ]


PHASE_DELAY = [  # Table 10
    BitStruct(Padding(1), *phases(3, 2, 1), Padding(3), PDE),
    BitStruct(Padding(1), *phases(9, 8, 7), Padding(1), *phases(6, 5, 4)),
]

OPEN_STATUS = six_a_register("OP", FLAG, "Open LED")
DC_MODE = six_a_register("DP", Choice(1, ["PWM", "DC"]), "Hold the output fully on")
BLINK_ENABLE = six_a_register("BP", Choice(1, ["steady", "blinking"]), "Blink the output")
BLINK_FREQUENCY = whole_byte("BLF", "Blink at 24 / (BLF + 1) Hz")  # Table 13
BLINK_DUTY = whole_byte("BLD", "On time of a blink, in 256ths")  # Table 14

CHIP = Chip(
    name="IS32FL3265B",
    source="Datasheet revision B, 2020-07-07",
    bus=SPI(LIMITS),
    outputs=18,
    gain=408,  # Formula 1
    v_iset=1.0,
    min_riset=6800,
    registers=[  # Table 1
        Register(0x00, "Configuration", CONFIGURATION),
        Register(0x01, "Global Current", GLOBAL_CURRENT, default=0x3F),
        PerOutput(0x02, "Scaling", SCALING, default=0xFF, latched_by=0x36, live_when="DP"),
        Register(0x14, "Open Detect Enable", OPEN_DETECT, default=0x03),
        Register(0x15, "Open Status", OPEN_STATUS, access="r", clears_on_read=True),
        Register(0x18, "Temperature", TEMPERATURE),
        Register(0x19, "Spread Spectrum", BitStruct(Padding(3), *SPREAD_SPECTRUM)),
        Register(0x1A, "DC PWM", DC_MODE),
        Register(0x1D, "Phase Delay", PHASE_DELAY),
        PerOutput(0x1F, "PWM", PWM, latched_by=0x37),
        Register(0x31, "Blink Enable", BLINK_ENABLE, latched_by=0x37),
        Register(0x34, "Blink Frequency", BLINK_FREQUENCY, latched_by=0x37),
        Register(0x35, "Blink Duty", BLINK_DUTY, latched_by=0x37),
        Update(0x36, "Scaling Update", access="rw"),
        Update(0x37, "Update", access="rw"),
        Reset(0x3F, "Reset", key=0xAE, access="rw"),
    ],
    peak=[Gate("SSD"), Factor("CM"), Share("GCC", of=32, limit=32), Share("SL", of=256)],
    duty=Duty([["PWM"]], dc="DP"),  # Formula 4
    frequency=Frequency(["PFS"], [25000, 200]),
    blink=Blink(enable="BP", divider="BLF", on_time="BLD", base_hz=24),
    faults=[
        Fault("OP", "open", mode="ODE", needs={"GCC": (0x10, 0x3F)}),
        Fault("TF", HOT, mode="TRDE"),
        Fault("TSDF", "the chip went into thermal shutdown", mode="TSDDE"),
    ],
    sync=Sync("SYNC", master=0b10, slave=0b11),
)
