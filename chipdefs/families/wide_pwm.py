"""The readable parts with up to 16 bits of PWM."""

from collections.abc import Sequence

from construct import BitStruct, Padding

from chipdefs import FAST_MODE_PLUS, I2C, Choice, Fault, Register, Reset, Serves, Update, strapped
from chipdefs.families.common import FLAG, PDE, PHASE, SPREAD_SPECTRUM, SSD, TROF, TS
from chipdefs.fields import whole_byte
from chipdefs.registers import Entry

BUS = I2C(strapped(0x34), FAST_MODE_PLUS, readable=True)
PWM_BITS = (8, 10, 12, 16)
NA = None

OPEN_SHORT = Fault("OS", {2: "short", 3: "open"}, mode="OSDE", one_shot=True, needs={"GCC": (1, 1)})

PHASE_DELAY = BitStruct(
    PDE, Padding(1), *(f"PS{n}" / PHASE * "Phase select" for n in range(6, 0, -1))
)

DETECT_ENABLE = BitStruct(
    Padding(6),
    "OSDE" / Choice(2, ["disabled", "disabled", "detect shorts", "detect opens"]) * "Detection",
)

TEMPERATURE = BitStruct(TROF, Padding(1), "T_Flag" / FLAG * "Set point exceeded", Padding(2), TS)


def shared_registers(outputs: int, oscillators: Sequence[str]) -> list[Entry]:
    """All but the PWM, scaling and open/short registers."""
    control = BitStruct(  # Table 3
        Padding(1),
        "OSC" / Choice(3, oscillators) * "Oscillator",
        Padding(1),
        "PMS" / Choice(2, [f"{bits}-bit" for bits in PWM_BITS]) * "PWM resolution",
        SSD,
    )
    third = outputs // 3
    dc_bits = [
        f"DCPWM{n + 1}"
        / Serves("DCPWM", range(n * third + 1, (n + 1) * third + 1), Choice(1, ["PWM", "DC"]))
        * f"Hold OUT{n * third + 1}-{(n + 1) * third} fully on"
        for n in (2, 1, 0)
    ]
    return [
        Register(0x00, "Control", control),
        Update(0x49, "Update", needs=["SSD", "SDB"]),
        Register(0x6E, "Global Current", whole_byte("GCC", "Global current, in 256ths")),
        Register(0x70, "Phase Delay", PHASE_DELAY),
        Register(0x71, "Detect Enable", DETECT_ENABLE),
        Register(0x77, "Temperature", TEMPERATURE),
        Register(0x78, "Spread Spectrum", BitStruct(*dc_bits, *SPREAD_SPECTRUM)),
        Reset(0x7F, "Reset"),
    ]
