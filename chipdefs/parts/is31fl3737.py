"""IS31FL3737, 12 × 12 matrix driver: the IS31FL3733's map with gaps after CS6 and CS12."""

from chipdefs.families.auto_breath import auto_breath_chip

ADDRESSES = {0x50: "ADDR to GND", 0x55: "ADDR to SCL", 0x5A: "ADDR to SDA", 0x5F: "ADDR to VCC"}
COLUMNS = [*range(6), *range(8, 14)]

CHIP = auto_breath_chip(
    name="IS31FL3737", source="Datasheet revision A", addresses=ADDRESSES, columns=COLUMNS
)
