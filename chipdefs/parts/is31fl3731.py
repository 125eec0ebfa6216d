"""IS31FL3731, driver of two charlieplexed 9 × 8 matrices, with eight frames."""

from construct import BitsInteger, BitStruct, Flag, Padding

from chipdefs import (
    FAST_MODE,
    I2C,
    Animation,
    Chip,
    Choice,
    Duty,
    Frames,
    Gate,
    Matrix,
    Movie,
    Pages,
    PageSelect,
    PerOutput,
    Register,
    Seconds,
    Status,
    on,
    strapped,
)
from chipdefs.families.common import ENABLE, FLAG, PWM, SHUTDOWN
from chipdefs.families.matrix import bits

FUNCTION = 0x0B
RANDOM = None  # frame memory has no default, and nothing resets it
FRAME = Choice(3, [f"frame {n}" for n in range(1, 9)])
FADE = Seconds(3, [0.026 * 2**code for code in range(8)])

CONFIGURATION = BitStruct(
    Padding(3),
    "MODE" / Choice(2, ["picture", "auto-play", "audio-play", "audio-play"]) * "Display mode",
    "FS" / FRAME * "First frame of auto-play",
)
PICTURE = BitStruct(Padding(5), "PFS" / FRAME * "Frame shown in picture mode")
AUTO_PLAY = [
    BitStruct(
        Padding(1),
        "CNS" / Choice(3, ["endless", *map(str, range(1, 8))]) * "Loops",
        Padding(1),
        "FNS" / Choice(3, ["8", *map(str, range(1, 8))]) * "Frames played",
    ),
    BitStruct(
        Padding(2), "FDT" / Seconds(6, [0.011 * (a or 64) for a in range(64)]) * "Frame time"
    ),
]
DISPLAY_OPTION = BitStruct(
    Padding(2),
    "IC" / Choice(1, ["each frame's own", "frame 1's"]) * "Intensity",
    Padding(1),
    "BE" / ENABLE * "Blinking",
    "BPT" / Seconds(3, [0.27 * a for a in range(8)]) * "Blink period",
)
AUDIO_SYNC = BitStruct(Padding(7), "AE" / ENABLE * "Audio modulates the intensity")
FRAME_STATE = BitStruct(
    Padding(3), "INT" / FLAG * "Play has ended", Padding(1), "CFD" / Status(FRAME) * "Now shown"
)
BREATH = [
    BitStruct(Padding(1), "FOT" / FADE * "Fade out", Padding(1), "FIT" / FADE * "Fade in"),
    BitStruct(
        Padding(3),
        "B_EN" / ENABLE * "Breathing",
        Padding(1),
        "ET" / Seconds(3, [0.0035 * 2**code for code in range(8)]) * "Dark time",
    ),
]
GAIN = BitStruct(
    Padding(3),
    "AGCM" / Choice(1, ["slow", "fast"]) * "Automatic gain's mode",
    "AGC" / ENABLE * "Automatic gain",
    "AGS" / Choice(3, [f"{3 * code} dB" for code in range(8)]) * "Audio gain",
)
SAMPLE_TIME = BitStruct(
    "AAR" / Seconds(8, [46e-6 * (a or 256) for a in range(256)]) * "Audio sample time"
)
GHOSTING = BitStruct(Padding(3), "GEN" / ENABLE * "De-ghosting", Padding(4))  # application note

CHIP = Chip(
    name="IS31FL3731",
    source="Datasheet revision F, and application note revision C",
    bus=I2C(strapped(0x74), FAST_MODE, readable=True),
    outputs=144,
    matrix=Matrix(9, 16, scan_duty=1 / 10.5, row_name="C{}", column_name="{}"),
    gain=680,
    v_iset=1.0,
    min_riset=18000,
    needs_sdb=True,
    pages=Pages(
        {**{n: f"Frame {n + 1}" for n in range(8)}, FUNCTION: "Function"}, at_power_on=None
    ),
    frames=Frames(count=8, shown="PFS", first_gives_pwm="IC", unreadable_while="SSD"),
    registers=[
        Register(
            on(0, 0x00), "LED Control", bits("ON", range(144), Flag, "LED on"), default=RANDOM
        ),
        Register(
            on(0, 0x12),
            "Blink Control",
            bits("BLINK", range(144), Flag, "LED blinks"),
            default=RANDOM,
        ),
        PerOutput(on(0, 0x24), "PWM", PWM, default=RANDOM),
        Register(on(FUNCTION, 0x00), "Configuration", CONFIGURATION),
        Register(on(FUNCTION, 0x01), "Picture Display", PICTURE),
        Register(on(FUNCTION, 0x02), "Auto Play", AUTO_PLAY),
        Register(
            on(FUNCTION, 0x04),
            "Reserved",
            BitStruct("NONE" / Status(BitsInteger(8)) * "No function"),
        ),
        Register(on(FUNCTION, 0x05), "Display Option", DISPLAY_OPTION),
        Register(on(FUNCTION, 0x06), "Audio Synchronization", AUDIO_SYNC),
        Register(on(FUNCTION, 0x07), "Frame State", FRAME_STATE, access="r", clears_on_read=True),
        Register(on(FUNCTION, 0x08), "Breath Control", BREATH),
        Register(on(FUNCTION, 0x0A), "Shutdown", SHUTDOWN),
        Register(on(FUNCTION, 0x0B), "AGC Control", GAIN),
        Register(on(FUNCTION, 0x0C), "Audio ADC Rate", SAMPLE_TIME),
        Register(on(FUNCTION, 0xC2), "Ghost Image Prevention", GHOSTING),
        PageSelect(0xFD, "Page"),
    ],
    peak=[Gate("SSD"), Gate("ON")],
    duty=Duty([["PWM"]]),
    animations=[
        Animation(
            "auto-play",
            when={"MODE": [1]},
            times={"from": "FS", "frames": "FNS", "each": "FDT", "loops": "CNS"},
            frees=["ON", "PWM"],
            plays=Movie(
                first="FS", count="FNS", loops="CNS", each="FDT", ended="INT", showing="CFD"
            ),
        ),
        Animation(
            "audio-play", when={"MODE": [2, 3]}, times={"sample": "AAR"}, frees=["ON", "PWM"]
        ),
        Animation("blinking", when={"BE": [1], "BLINK": [1]}, times={"period": "BPT"}),
        Animation("breathing", when={"B_EN": [1]}, times={"in": "FIT", "out": "FOT", "dark": "ET"}),
        Animation("following audio", when={"AE": [1]}, times={"sample": "AAR"}),
    ],
)
