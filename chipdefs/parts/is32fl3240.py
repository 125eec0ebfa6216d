"""IS32FL3240, 30-channel LED driver. Its map is one of 36 channels with six left out."""

from chipdefs import (
    Chip,
    Duty,
    Fault,
    Frequency,
    Gate,
    PerOutput,
    Register,
    Share,
    packed,
    whole_byte,
)
from chipdefs.families.common import FLAG, HOT, SCALING
from chipdefs.families.wide_pwm import BUS, NA, OPEN_SHORT, PWM_BITS, shared_registers

OSCILLATORS = ["16 MHz", "8 MHz", "1 MHz", "500 kHz", "250 kHz", "125 kHz", "62 kHz", "31 kHz"]

PWM_HZ = [  # Table 4
    [62000, 32000, 4000, 2000, 1000, 500, 244, 122],
    [16000, 8000, 1000, 500, 244, 122, NA, NA],
    [4000, 2000, 244, 122, NA, NA, NA, NA],
    [244, 122, NA, NA, NA, NA, NA, NA],
]

PWM = [whole_byte("PWM_L", "Duty, low byte"), whole_byte("PWM_H", "Duty, high byte")]  # Table 5

CHANNELS = [*range(1, 6), *range(7, 17), *range(19, 29), *range(30, 35)]  # Table 6

STATUS = [  # Table 11
    packed("OS", outputs, FLAG, "Open or short")
    for outputs in (
        [6, None, 5, 4, 3, 2, 1, None],
        [14, 13, 12, 11, 10, 9, 8, 7],
        [20, 19, 18, 17, 16, None, None, 15],
        [27, 26, None, 25, 24, 23, 22, 21],
        [None, None, None, None, None, 30, 29, 28],
    )
]

CHIP = Chip(
    name="IS32FL3240",
    source="Datasheet revision A, 2019-07-01",
    bus=BUS,
    outputs=30,
    gain=58.84,  # Formula 6
    v_iset=1.3,
    min_riset=2000,
    registers=[  # Table 2
        PerOutput([0x01 + 2 * n for n in CHANNELS], "PWM", PWM, latched_by=0x49),
        PerOutput([0x4A + n for n in CHANNELS], "Scaling", SCALING),
        Register(0x72, "Open/Short", STATUS),
        *shared_registers(30, OSCILLATORS),
    ],
    peak=[Gate("SSD"), Share("GCC", of=256), Share("SL", of=256)],  # Formula 1
    duty=Duty([["PWM_L", "PWM_H"]], resolution="PMS", bits=PWM_BITS, dc="DCPWM"),  # Formula 2
    frequency=Frequency(["PMS", "OSC"], PWM_HZ),
    faults=[OPEN_SHORT, Fault("T_Flag", HOT, rewrite_before_read=True)],
)
