"""Fields that recur across the families."""

from construct import BitStruct, Padding

from chipdefs import Choice, Status, whole_byte

SSD = "SSD" / Choice(1, ["shutdown", "normal"]) * "Software shutdown"
SHUTDOWN = BitStruct(Padding(7), SSD)
PWM = whole_byte("PWM", "Duty, in 256ths")
SCALING = whole_byte("SL", "Peak current, in 256ths")

ENABLE = Choice(1, ["disabled", "enabled"])
FLAG = Status(Choice(1, ["clear", "set"]))
PHASE = Choice(1, ["0°", "180°"])
PDE = "PDE" / ENABLE * "Phase delay"

TROF = "TROF" / Choice(2, ["100 %", "75 %", "55 %", "30 %"]) * "Current left by thermal roll-off"
TS = "TS" / Choice(2, ["140 °C", "120 °C", "100 °C", "90 °C"]) * "Where thermal roll-off starts"
HOT = "the die is above its temperature set point"

SPREAD_SPECTRUM = (
    "SSP" / ENABLE * "Spread spectrum",
    "RNG" / Choice(2, ["±5 %", "±15 %", "±24 %", "±34 %"]) * "Spread spectrum range",
    "CLT" / Choice(2, ["1980 µs", "1200 µs", "820 µs", "660 µs"]) * "Spread spectrum cycle time",
)
