"""Reads times, rates, resistors, addresses and outputs as people type them."""

from __future__ import annotations

import re

from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.words.naming import channel_name

SECONDS_PER_UNIT = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
OUTPUT_RANGE = re.compile(r"(?:out ?)?([0-9]{1,6})(?: ?- ?(?:out ?)?([0-9]{1,6}))?$", re.I)
POSITION = re.compile(r"\(?\s*(-?[0-9]{1,9}(?:\.[0-9]+)?)\s*,\s*(-?[0-9]{1,9}(?:\.[0-9]+)?)\s*\)?$")
OHMS_PER_UNIT = {"": 1, "r": 1, "k": 1e3, "m": 1e6}
MIN_RISET_OHMS, MAX_RISET_OHMS = 100, 10e6  # outside these, the unit was surely mistyped


def parse_ohms(text: str) -> float:
    """A resistance in ohms: 3.3k, 3k3, 3300 and 3,3 kΩ all give 3300."""
    bare = re.sub(r"\s|(?:ohms?|ω)\s*$", "", text.lower())
    infix = re.match(r"([0-9]+)([rkm])([0-9]+)$", bare)
    if infix:
        bare = infix.expand(r"\1.\3\2")
    match = re.match(r"([0-9]+(?:[.,][0-9]+)?(?:e[0-9])?)([rkm]?)$", bare)
    if not match:
        raise LedscopeError(f"Cannot read the resistor {text!r}. Write it as 3.3k, 3k3 or 3300.")
    ohms = round(float(match.group(1).replace(",", ".")) * OHMS_PER_UNIT[match.group(2)], 6)
    if not MIN_RISET_OHMS <= ohms <= MAX_RISET_OHMS:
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


def parse_route(chip: Chip, text: str) -> tuple[int, str]:
    """The target and the multiplexer channel, if any, from 0x3C, 0x3C/ch1 or 0x3C/0x71.ch1."""
    address, slash, rest = text.partition("/")
    steps = parse_channel(rest) if slash and chip.bus == "i2c" else []
    if slash and not steps:
        raise LedscopeError(
            f"Cannot read the channel in {text!r}. Write 0x3C/ch1 for channel 1 (of 0 to 7) of "
            "an I2C multiplexer at 0x70, or 0x3C/0x71.ch1 for one at another address."
        )
    return parse_target(chip, address), channel_name(sorted(steps))


def parse_channel(text: str) -> list[tuple[int, int]]:
    """Each multiplexer's address and channel, from ch1 or ch1/0x71.ch2. Empty for other text."""
    pattern = r"\s*(?:(?:0x)?(7[0-7])h?\.)?(?:ch)?([0-7])\s*$"
    matches = [re.match(pattern, step) for step in text.lower().split("/")]
    steps = [(int(each.group(1) or "70", 16), int(each.group(2))) for each in matches if each]
    return steps if all(matches) else []


def parse_page(text: str) -> int:
    """A page number, from 3, 0x0B or 0Bh."""
    match = re.match(r"\s*(?:([0-9]{1,2})|0x([0-9a-f]{1,2})|([0-9a-f]{1,2})h?)\s*$", text.lower())
    if not match:
        raise LedscopeError(f"Cannot read the page {text!r}. Write it as 1, or 0x0B.")
    return int(match.group(1)) if match.group(1) else int(match.group(2) or match.group(3), 16)


def check_page(chip: Chip, page: int | None) -> int | None:
    """The page, or None if the chip has no pages. Raises LedscopeError if it lacks this one."""
    if page is None or chip.pages is None:
        return None
    if page not in chip.pages.names:
        known = ", ".join(map(str, sorted(chip.pages.names)))
        raise LedscopeError(f"{chip.name} has no page {page}; it has {known}.")
    return page


def parse_muxes(texts: list[str]) -> list[int] | None:
    """The addresses of the multiplexers, or None if the user says "none"."""
    bare = [text.strip().lower() for text in texts]
    if bare == ["none"]:
        return None
    for text in bare:
        if not re.match(r"(?:0x)?7[0-7]h?$", text):
            raise LedscopeError(f"A multiplexer is at 0x70 to 0x77, or is none; not {text!r}.")
    return [int(text.rstrip("h"), 16) for text in bare]


def parse_rate(text: str) -> float | None:
    """Hertz, from 24 MHz or 3.125000 MHz; None for a rate of 0.

    mHz is megahertz too, as old sigrok files write it.
    """
    match = re.fullmatch(r"\s*([0-9]{1,15}(?:[.,][0-9]+)?)\s*([kmgt]?)(?:hz)?\s*", text.lower())
    if not match:
        raise LedscopeError(f"Cannot read the sample rate {text!r}. Write it as 24 MHz.")
    scale = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}[match.group(2)]
    return round(float(match.group(1).replace(",", ".")) * scale, 3) or None


def parse_time(text: str | float) -> float:
    """Seconds, from 1.5ms, 200 us or 0.0015."""
    pattern = r"\s*([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?)\s*([muµμn]?s|)\s*"
    match = re.fullmatch(pattern, str(text).lower())
    if not match:
        raise LedscopeError(f"Cannot read the time {text!r}. Write it as 1.5ms, 200us or 0.0015.")
    return round(float(match.group(1).replace(",", ".")) * SECONDS_PER_UNIT[match.group(2)], 12)


def parse_outputs(text: str | int, device: Device) -> list[int]:
    """Output numbers, from 7, OUT7, 1-3,9, all, SW3-CS7, SW3, or a name in the project file.

    On a chip with a layout, two numbers such as 3,4 are the position of a pixel.
    """
    numbers: list[int] = []
    whole = str(text).strip()
    position = POSITION.match(whole)
    if position and device.pixels and not _outputs_named(whole, device):
        return _outputs_at(float(position.group(1)), float(position.group(2)), device)
    for part in [whole] if _outputs_named(whole, device) else map(str.strip, whole.split(",")):
        found = _outputs_named(part, device) or outputs_labelled(part, device.chip)
        if not found:
            names, labels = device.output_names.values(), device.chip.output_labels
            hint = " " + suggestion(part, names) if names and not OUTPUT_RANGE.match(part) else ""
            raise LedscopeError(
                f"{device.label} has no output {part!r}; it has {labels[0]} to {labels[-1]}.{hint}"
            )
        numbers += found
    return numbers


def _outputs_at(x: float, y: float, device: Device) -> list[int]:
    numbers = [n for pixel in device.pixels if (pixel.x, pixel.y) == (x, y) for n in pixel.outputs]
    if not numbers:
        nearest = min(device.pixels, key=lambda pixel: (pixel.x - x) ** 2 + (pixel.y - y) ** 2)
        raise LedscopeError(
            f"{device.label} has no pixel at {x:g},{y:g}; its nearest is at {nearest.position}."
        )
    return numbers


def outputs_labelled(text: str, chip: Chip) -> list[int]:
    """The outputs that a number, a range, a label, or a matrix's row or column stands for."""
    numbers, span = list(range(1, chip.outputs + 1)), OUTPUT_RANGE.match(text)
    if span:
        first, last = int(span.group(1)), int(span.group(2) or span.group(1))
        return numbers[first - 1 : last] if 1 <= first <= last <= chip.outputs else []
    bare = re.sub(r"\s*[-_/ ]\s*", "-", text.upper())
    pairs = zip(numbers, chip.output_labels)
    return [n for n, label in pairs if bare == "ALL" or f"-{bare}-" in f"-{label}-"]


def _outputs_named(name: str, device: Device) -> list[int]:
    """The outputs with this name in the project file. An RGB group's name gives all three."""
    return sorted(
        number
        for number, own in device.output_names.items()
        if name.lower() in (own.lower(), own.lower().rpartition(".")[0] or own.lower())
    )
