"""What the matrix drivers share."""

from collections.abc import Iterable, Mapping, Sequence

from construct import BitsInteger, BitStruct, Padding

from chipdefs import Choice, Lock, PageSelect, Register, Status, packed, whole_byte
from chipdefs.families.common import ENABLE, FLAG
from chipdefs.fields import Layout

LOCKED_PAGES = [PageSelect(0xFD, "Page"), Lock(0xFE, "Write Lock", key=0xC5)]
GCC = whole_byte("GCC", "Global current, in 256ths")
UNFITTED = "A position with no LED fitted reads as open."
RESISTORS = ["none", "0.5 kΩ", "1 kΩ", "2 kΩ", "4 kΩ", "8 kΩ", "16 kΩ", "32 kΩ"]
ID = Register(
    0xFC,
    "ID",
    BitStruct("ID" / Status(BitsInteger(8)) * "Twice the address"),
    access="r",
    holds_address=True,
)
OPEN_SHORT_ENABLES = (
    "IS" / ENABLE * "Interrupt on a short",
    "IO" / ENABLE * "Interrupt on an open",
)
OPEN_SHORT_FLAGS = ("SB" / FLAG * "A short was found", "OB" / FLAG * "An open was found")
INTERRUPTS = {"open": ("IO", "OB"), "short": ("IS", "SB")}


def two_pins(base: int) -> dict[int, str]:
    """The sixteen addresses that ADDR2 and ADDR1 choose among."""
    pins = ["GND", "SCL", "SDA", "VCC"]
    return {base + n: f"ADDR2 to {pins[n // 4]}, ADDR1 to {pins[n % 4]}" for n in range(16)}


def bits(signal: str, slots: Iterable[int], field: Layout, meaning: str) -> list[Layout]:
    """Registers with a bit for each output in turn. Slots 0 and 8 are D0 of the first two."""
    outputs = {slot: output for output, slot in enumerate(slots, 1)}
    return [
        packed(signal, [outputs.get(first + bit) for bit in range(7, -1, -1)], field, meaning)
        for first in range(0, max(outputs) + 1, 8)
    ]


def scan_lines(rows_scanned: Sequence[int | None] | Mapping[int, int | None]) -> Layout:
    """The SWS field."""
    pairs = rows_scanned.items() if isinstance(rows_scanned, Mapping) else enumerate(rows_scanned)
    labels = {code: "no scanning" if n is None else f"SW1-{n}" for code, n in pairs}
    return "SWS" / Choice(4, labels) * "Lines scanned"


def resistors(labels: Sequence[str], top: Layout = None) -> Layout:
    """The register of both de-ghosting resistors. `top` is a field at D7."""
    return BitStruct(
        top or Padding(1),
        "SWPDR" / Choice(3, labels) * "De-ghosting pull-down on SW",
        Padding(1),
        "CSPUR" / Choice(3, labels) * "De-ghosting pull-up on CS",
    )
