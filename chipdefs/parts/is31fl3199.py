"""IS31FL3199, also sold as SN3199, 9-channel LED driver that breathes in three RGB groups."""

from construct import BitStruct, Flag, Padding

from chipdefs import (
    FAST_MODE,
    I2C,
    Animation,
    Chip,
    Choice,
    Duty,
    Factor,
    Gate,
    Milliamps,
    PerOutput,
    Ratio,
    Register,
    Reset,
    Seconds,
    Serves,
    Update,
    packed,
    strapped,
)
from chipdefs.families.common import ENABLE, PWM, SHUTDOWN
from chipdefs.fields import Layout

TAU = 0.26  # seconds, the unit of every time
GROUPS = {n: range(3 * n - 2, 3 * n + 1) for n in (1, 2, 3)}
RAMPS = {**{a: TAU * 2**a for a in range(5)}, 7: 0.1e-3}  # 5 and 6 disable breathing
DELAY = Seconds(6, [TAU * a * 2**b for b in range(4) for a in range(16)])  # Tables 11 and 13


def of_group(signal: str, group: int, field: Layout, meaning: str) -> Layout:
    return f"{signal}_{group}" / Serves(signal, GROUPS[group], field) * meaning


def of_each_group(signal: str, field: Layout, meaning: str) -> list[Layout]:
    return [of_group(signal, group, field, meaning) for group in (3, 2, 1)]


LED_CONTROL_1 = packed("OUT", [None, 6, 5, 4, None, 3, 2, 1], Flag, "Output on")  # Table 4
LED_CONTROL_2 = packed("OUT", [*[None] * 5, 9, 8, 7], Flag, "Output on")  # Table 5
CONFIGURATION_1 = BitStruct(  # Table 6
    Padding(1),
    *of_each_group("RGB", Choice(1, ["PWM", "one-shot"]), "Driven by PWM, or by the timers"),
    Padding(1),
    "AE" / ENABLE * "Audio modulates the current",
    "AGCE" / Choice(1, ["enabled", "disabled"]) * "Automatic gain",
    "AGCM" / Choice(1, ["fast", "slow"]) * "Automatic gain's mode",
)
CONFIGURATION_2 = BitStruct(  # Table 7
    "CM" / Choice(1, ["master", "slave"]) * "Role in a cascade",
    "CS" / Milliamps(3, [20, 15, 10, 5, 40, 35, 30, 25]) * "Peak current",
    Padding(1),
    "AGS" / Choice(3, [f"{3 * code} dB" for code in range(8)]) * "Audio gain",
)
RAMPING_MODE = BitStruct(  # Table 8
    Padding(1),
    *of_each_group("RM", ENABLE, "Stop partway through a breath"),
    Padding(1),
    *of_each_group("HT", Choice(1, ["T2", "T4"]), "The time that is then held"),
)
BREATHING_MARK = BitStruct(  # Table 9
    Padding(3),
    "BME" / ENABLE * "The V_BM pin marks each breath",
    "CSS" / Choice(4, [f"OUT{n}" for n in range(1, 10)]) * "The output that it follows",
)
T1_TO_T3 = [  # Table 12
    BitStruct(
        of_group("DT", group, Ratio(1, [1, 2]), "Fall time T3, as a multiple of T1"),
        of_group("T2", group, Seconds(3, [0, *(TAU * 2**b for b in range(7))]), "Hold"),
        Padding(1),
        of_group("T1", group, Seconds(3, [RAMPS.get(a) for a in range(8)]), "Rise"),
    )
    for group in GROUPS
]

TIMED = {"RGB": [1], "T1": list(RAMPS)}
RISE = {"delay": "T0", "rise": "T1"}
BREATH = {**RISE, "hold": "T2", "fall": ["T1", "DT"]}

CHIP = Chip(
    name="IS31FL3199",
    aliases=["SN3199"],
    source="Datasheet revision B",
    bus=I2C(strapped(0x64), FAST_MODE),
    outputs=9,
    registers=[  # Table 2
        Register(0x00, "Shutdown", SHUTDOWN),
        Register(0x01, "LED Control 1", LED_CONTROL_1, default=0x77, latched_by=0x10),
        Register(0x02, "LED Control 2", LED_CONTROL_2, default=0x07, latched_by=0x10),
        Register(0x03, "Configuration 1", CONFIGURATION_1),
        Register(0x04, "Configuration 2", CONFIGURATION_2),
        Register(0x05, "Ramping Mode", RAMPING_MODE),
        Register(0x06, "Breathing Mark", BREATHING_MARK),
        PerOutput(0x07, "PWM", PWM, latched_by=0x10),
        Update(0x10, "Data Update"),
        PerOutput(0x11, "T0", BitStruct(Padding(2), "T0" / DELAY * "Delay"), latched_by=0x26),
        Register(0x1A, "T1-T3", T1_TO_T3, latched_by=0x26),
        PerOutput(0x1D, "T4", BitStruct(Padding(2), "T4" / DELAY * "Off"), latched_by=0x26),
        Update(0x26, "Time Update"),
        Reset(0xFF, "Reset"),
    ],
    peak=[Gate("SSD"), Gate("OUT"), Factor("CS")],
    duty=Duty([["PWM"]]),  # Formula 1; in a breath it is the highest that is reached
    animations=[
        Animation("breathing", when={**TIMED, "RM": [0]}, times={**BREATH, "off": "T4"}),
        Animation("rising to stay lit", when={**TIMED, "RM": [1], "HT": [0]}, times=RISE),
        Animation("breathing once", when={**TIMED, "RM": [1], "HT": [1]}, times=BREATH),
        Animation("one-shot with breathing disabled", when={"RGB": [1], "T1": [5, 6]}, times={}),
        Animation("following audio", when={"AE": [1]}, times={}),
    ],
)
