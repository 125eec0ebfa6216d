"""IS31FL3238, 18-channel LED driver. Each output is two sinks, A and B."""

from chipdefs import (
    Chip,
    Choice,
    Duty,
    Fault,
    Frequency,
    Gate,
    PerOutput,
    Register,
    Share,
    Status,
    packed,
    whole_byte,
)
from chipdefs.families.common import HOT
from chipdefs.families.wide_pwm import BUS, NA, OPEN_SHORT, PWM_BITS, shared_registers

OSCILLATORS = [  # Table 3. A Zephyr binding gives this part the IS32FL3240's table instead.
    "16 MHz",
    "8 MHz",
    "4 MHz (Zephyr: 1 MHz)",
    "2 MHz (Zephyr: 500 kHz)",
    "1 MHz (Zephyr: 250 kHz)",
    "500 kHz (Zephyr: 125 kHz)",
    "250 kHz (Zephyr: 62 kHz)",
    "125 kHz (Zephyr: 31 kHz)",
]

PWM_HZ = [  # Table 4
    [62000, 32000, 16000, 8000, 4000, 2000, 1000, 500],
    [16000, 8000, 4000, 2000, 1000, 500, 244, 122],
    [4000, 2000, 1000, 500, 244, 122, NA, NA],
    [244, 122, NA, NA, NA, NA, NA, NA],
]

PWM = [  # Table 5
    whole_byte(f"PWM{sink}_{half[0]}", f"Duty of sink {sink}, {half.lower()} byte")
    for sink in "AB"
    for half in ("Low", "High")
]

SCALING = [whole_byte(f"SL{sink}", f"Peak current of sink {sink}") for sink in "AB"]  # Table 6

STATUS = [  # Table 10
    packed("OS", outputs, Status(Choice(2, ["clear", "set", "set", "set"])), "Open or short")
    for outputs in (
        [4, 3, 2, 1],
        [8, 7, 6, 5],
        [12, 11, 10, 9],
        [16, 15, 14, 13],
        [None, None, None, None, 18, 17],
    )
]

CHIP = Chip(
    name="IS31FL3238",
    source="Datasheet revision 0A (preliminary), 2018-04-02",
    bus=BUS,
    outputs=18,
    gain=2 * 58.84,  # Formula 6
    v_iset=1.3,
    min_riset=2000,
    registers=[  # Table 2
        PerOutput(0x01, "PWM", PWM, latched_by=0x49),
        PerOutput(0x4A, "Scaling", SCALING),
        Register(0x72, "Open/Short", STATUS, access="r"),
        *shared_registers(18, OSCILLATORS),
    ],
    peak=[Gate("SSD"), Share("GCC", of=256), Share(["SLA", "SLB"], of=512)],  # Formula 1
    duty=Duty(  # Formula 2
        [["PWMA_L", "PWMA_H"], ["PWMB_L", "PWMB_H"]], resolution="PMS", bits=PWM_BITS, dc="DCPWM"
    ),
    frequency=Frequency(["PMS", "OSC"], PWM_HZ),
    faults=[OPEN_SHORT, Fault("T_Flag", HOT)],
)
