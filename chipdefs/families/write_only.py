"""The write-only parts with 8-bit PWM, whose datasheets number their tables alike."""

from functools import partial

from construct import BitStruct, Flag, Padding

from chipdefs import Chip, Choice, Duty, Factor, Gate, Ratio
from chipdefs.behaviour import Term

LED_CONTROL = BitStruct(  # Table 5
    Padding(5),
    "SL" / Ratio(2, [1, 1 / 2, 1 / 3, 1 / 4]) * "Share of I_MAX",
    "OUT" / Flag * "Output on",
)

GLOBAL_CONTROL = BitStruct(  # Table 6
    Padding(7),
    "G_EN" / Choice(1, ["normal", "all LEDs off"]) * "Global LED enable",
)

OUTPUT_FREQUENCY = BitStruct(  # Table 7
    Padding(7),
    "OFS" / Choice(1, ["3 kHz", "22 kHz"]) * "PWM frequency",
)

PEAK: list[Term] = [Gate("SSD"), Gate("G_EN", open=0), Gate("OUT"), Factor("SL")]

# Formulas 1 and 2
write_only_chip = partial(Chip, gain=58.5, v_iset=1.3, min_riset=2000, duty=Duty([["PWM"]]))
