"""The IS31FL3733 and its variants: twelve lines, an on/off bit an LED, and three breath timers."""

from collections.abc import Mapping, Sequence
from functools import cache

from construct import BitsInteger, BitStruct, Flag, Padding

from chipdefs import (
    FAST_MODE_PLUS,
    I2C,
    Animation,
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
    Seconds,
    Share,
    Sync,
    Update,
    on,
    whole_byte,
)
from chipdefs.families.common import ENABLE, FLAG, PWM, SSD
from chipdefs.families.matrix import (
    GCC,
    INTERRUPTS,
    LOCKED_PAGES,
    OPEN_SHORT_ENABLES,
    OPEN_SHORT_FLAGS,
    RESISTORS,
    UNFITTED,
    bits,
)
from chipdefs.fields import Layout
from chipdefs.registers import Entry

PAGES = Pages(
    {0: "LED Control", 1: "PWM", 2: "Auto Breath Mode", 3: "Function"}, kept_by_reset=True
)
TIMERS = (1, 2, 3)
RAMP = Seconds(3, [0.21 * 2**code for code in range(8)])
HOLD, REST = (Seconds(4, [0, *(0.21 * 2**n for n in range(codes))]) for codes in (8, 10))
BREATH_MODE = BitStruct(
    Padding(6), "ABM" / Choice(2, ["PWM", "ABM-1", "ABM-2", "ABM-3"]) * "Driven by"
)

B_FREQUENCIES = {0: 8400, 1: 4200, 2: 26700, 3: 2100, 4: 1050}
B_PULL_UPS = [
    "none",
    "0.5 kΩ",
    "0.5 kΩ",
    "3 kΩ always",
    "4 kΩ always",
    "8 kΩ always",
    "16 kΩ always",
    "32 kΩ",
]
B_PULL_DOWNS = [*B_PULL_UPS[:4], "68 kΩ always", *B_PULL_UPS[5:]]

INTERRUPT_MASK = BitStruct(
    Padding(4),
    "IAC" / ENABLE * "Clear an interrupt after 8 ms",
    "IAB" / ENABLE * "Interrupt when a breath ends",
    *OPEN_SHORT_ENABLES,
)
INTERRUPT_STATUS = BitStruct(
    Padding(3), *(f"ABM{n}" / FLAG * "Its breathing ended" for n in (3, 2, 1)), *OPEN_SHORT_FLAGS
)


@cache
def _timer(n: int) -> list[Layout]:
    return [
        BitStruct(f"T1_{n}" / RAMP * "Rise", f"T2_{n}" / HOLD * "Hold", Padding(1)),
        BitStruct(f"T3_{n}" / RAMP * "Fall", f"T4_{n}" / REST * "Off", Padding(1)),
        BitStruct(
            f"LE_{n}" / Choice(2, ["dark", "lit"]) * "How the last loop ends",
            f"LB_{n}" / Choice(2, ["T1", "T2", "T3", "T4"]) * "Where a loop begins",
            f"LTA_{n}" / BitsInteger(4) * "Loops, in 256s",
        ),
        whole_byte(f"LTB_{n}", "Loops; with LTA, 0 is endless"),
    ]


@cache
def _led_registers(slots: tuple[int, ...]) -> list[Entry]:
    return [
        Register(on(0, 0x00), "LED On/Off", bits("ON", slots, Flag, "LED on"), access="w"),
        Register(on(0, 0x18), "LED Open", bits("OP", slots, FLAG, "Open LED"), access="r"),
        Register(on(0, 0x30), "LED Short", bits("ST", slots, FLAG, "Shorted LED"), access="r"),
        PerOutput([on(1, slot) for slot in slots], "PWM", PWM, access="w"),
        PerOutput([on(2, slot) for slot in slots], "Breath Mode", BREATH_MODE, access="w"),
    ]


def _function_registers(is_b: bool) -> list[Entry]:
    frequencies = {code: f"{hz / 1000:g} kHz" for code, hz in B_FREQUENCIES.items()}
    configuration = BitStruct(
        "SYNC" / Choice(2, ["standalone", "master", "slave", "standalone"]) * "Shared clock",
        "PFS" / Choice(3, frequencies) * "PWM frequency"
        if is_b
        else "PFS" / BitsInteger(3) * "Reserved; the PWM frequency of a B part",
        "OSD" / ENABLE * "Detect opens and shorts, once",
        "B_EN" / ENABLE * "Auto breath",
        SSD,
    )
    up, down = (B_PULL_UPS, B_PULL_DOWNS) if is_b else (RESISTORS, RESISTORS)
    pull_up = BitStruct(Padding(5), "PUR" / Choice(3, up) * "De-ghosting pull-up on SW")
    pull_down = BitStruct(Padding(5), "PDR" / Choice(3, down) * "De-ghosting pull-down on CS")
    return [
        Register(on(3, 0x00), "Configuration", configuration, access="w"),
        Register(on(3, 0x01), "Global Current", GCC, access="w"),
        *(
            Register(on(3, 4 * n - 2), f"ABM-{n}", _timer(n), access="w", latched_by=on(3, 0x0E))
            for n in TIMERS
        ),
        Update(on(3, 0x0E), "Time Update"),
        Register(on(3, 0x0F), "SW Pull-Up", pull_up, access="w"),
        Register(on(3, 0x10), "CS Pull-Down", pull_down, access="w"),
        Reset(on(3, 0x11), "Reset", key=None, access="r"),
        Register(0xF0, "Interrupt Mask", INTERRUPT_MASK, access="w"),
        Register(0xF1, "Interrupt Status", INTERRUPT_STATUS, access="r", clears_on_read=True),
        *LOCKED_PAGES,
    ]


def _breathing(n: int, is_b: bool) -> Animation:
    times = {"rise": f"T1_{n}", "hold": f"T2_{n}", "fall": f"T3_{n}", "off": f"T4_{n}"}
    return Animation(
        f"breathing by ABM-{n}",
        when={"B_EN": [1], "ABM": [n]},
        times={**times, "loops": [f"LTA_{n}", f"LTB_{n}"]},
        frees=["PWM"],
        stretched_by=("PFS", [1, 2, 1 / 3, 4, 8]) if is_b else None,
    )


NO_REST_AT_26_KHZ = [
    Forbidden(
        {"PFS": [2], "B_EN": [1], "ABM": [n], f"T4_{n}": [0]},
        "At 26.7 kHz, the off time T4 of a breath must not be 0.",
    )
    for n in TIMERS
]


def auto_breath_chip(
    name: str, source: str, addresses: Mapping[int, str], columns: Sequence[int], rare: bool = True
) -> Chip:
    """`columns` has the place of each CS among a line's sixteen addresses."""
    is_b = name.endswith("B")
    slots = tuple(16 * row + column for row in range(12) for column in columns)
    hz = B_FREQUENCIES if is_b else {0: 7800}  # one period in a line's 128 µs
    return Chip(
        name=name,
        source=source,
        bus=I2C(addresses, FAST_MODE_PLUS, readable=True),
        outputs=len(slots),
        matrix=Matrix(12, len(columns), scan_duty=1 / 12.75),
        gain=840,
        v_iset=1.0,
        min_riset=0,  # none is stated
        pages=PAGES,
        registers=[*_led_registers(slots), *_function_registers(is_b)],
        peak=[Gate("SSD"), Gate("ON"), Share("GCC", of=256)],
        duty=Duty([["PWM"]]),
        frequency=Frequency(["PFS"], [hz.get(code) for code in range(8)]),
        animations=[_breathing(n, is_b) for n in TIMERS],
        faults=[
            Fault(
                flags,
                kind,
                mode="OSD",
                one_shot=True,
                on_edge=True,
                needs={"GCC": (1, 1)},
                takes_s=3.264e-3,
                interrupts=INTERRUPTS,
                caveat=UNFITTED * (kind == "open"),
            )
            for flags, kind in (("OP", "open"), ("ST", "short"))
        ],
        sync=Sync("SYNC", master=0b01, slave=0b10, order="note"),
        rare=rare,
    )
