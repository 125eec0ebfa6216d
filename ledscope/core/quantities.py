"""Reads resistors and addresses as people type them."""

from __future__ import annotations

import re

from ledscope.core.chip import Chip
from ledscope.core.errors import LedscopeError

MULTIPLIERS = {"": 1, "r": 1, "k": 1e3, "m": 1e6}
PLAUSIBLE_OHMS = (100, 10e6)


def parse_ohms(text: str) -> float:
    """3.3k, 3k3, 3300 and 3,3 kΩ are all 3300."""
    bare = re.sub(r"\s|(?:ohms?|ω)\s*$", "", text.lower())
    infix = re.match(r"([0-9]+)([rkm])([0-9]+)$", bare)
    if infix:
        bare = infix.expand(r"\1.\3\2")
    match = re.match(r"([0-9]+(?:[.,][0-9]+)?(?:e[0-9])?)([rkm]?)$", bare)
    if not match:
        raise LedscopeError(f"Cannot read the resistor {text!r}. Write it as 3.3k, 3k3 or 3300.")
    ohms = round(float(match.group(1).replace(",", ".")) * MULTIPLIERS[match.group(2)], 6)
    if not PLAUSIBLE_OHMS[0] <= ohms <= PLAUSIBLE_OHMS[1]:
        raise LedscopeError(
            f"The resistor {text!r} reads as {ohms:g} Ω, which cannot be R_ISET. "
            "Write kilohms as 3.3k, or ohms as 3300."
        )
    return ohms


def parse_target(chip: Chip, text: str) -> int:
    """A chip's 7-bit address (0x3C, 3Ch, 3C or 60), or its chip select (cs2)."""
    bare = text.strip().lower()
    if chip.bus == "spi":
        select = re.match(r"(?:cs)?([1-9][0-9]?)$", bare)
        if not select:
            raise LedscopeError(f"{chip.name} is on SPI: give cs1, cs2, ... in place of {text!r}.")
        return int(select.group(1))
    match = re.match(r"(?:0x)?([0-9a-f]{1,3})h?$", bare)
    readings = [int(match.group(1), 16)] if match else []
    if re.match(r"[0-9]{1,3}$", bare):
        readings.append(int(bare))
    for address in readings:
        if address in chip.addresses:
            return address
    known = ", ".join(f"0x{address:02X}" for address in chip.addresses)
    if readings and readings[0] >> 1 in chip.addresses:
        seven = readings[0] >> 1
        raise LedscopeError(f"Address {text} is the 8-bit form. Give the 7-bit one: 0x{seven:02X}.")
    raise LedscopeError(f"{chip.name} cannot be at address {text!r}. It can be at {known}.")
