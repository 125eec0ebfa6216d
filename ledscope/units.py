"""Reads times and outputs as people type them."""

from __future__ import annotations

import re

from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError, suggestion

SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}


def parse_time(text: str | float) -> float:
    """Seconds, from 1.5ms, 200 us or 0.0015."""
    pattern = r"\s*([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?)\s*([muµμn]?s|)\s*"
    match = re.fullmatch(pattern, str(text).lower())
    if not match:
        raise LedscopeError(f"Cannot read the time {text!r}. Write it as 1.5ms, 200us or 0.0015.")
    return round(float(match[1].replace(",", ".")) * SECONDS[match[2]], 12)


def parse_outputs(text: str | int, device: Device) -> list[int]:
    """Output numbers, from 7, OUT7, 1-3,9, all, or a name in the project file."""
    count = device.chip.outputs
    numbers: list[int] = []
    whole = str(text).strip()
    for part in [whole] if _named(whole, device) else map(str.strip, whole.split(",")):
        span = re.fullmatch(r"(?:out ?)?([0-9]{1,6})(?: ?- ?(?:out ?)?([0-9]{1,6}))?", part, re.I)
        if named := _named(part, device):
            numbers += named
        elif part.lower() == "all":
            numbers += range(1, count + 1)
        elif span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= count:
            numbers += range(int(span[1]), int(span[2] or span[1]) + 1)
        else:
            names = device.output_names.values()
            hint = " " + suggestion(part, names) if names and not span else ""
            raise LedscopeError(
                f"{device.label} has no output {part!r}; it has OUT1 to OUT{count}.{hint}"
            )
    return numbers


def _named(name: str, device: Device) -> list[int]:
    """An RGB group's name stands for its three outputs."""
    return sorted(
        number
        for number, own in device.output_names.items()
        if name.lower() in (own.lower(), own.lower().rpartition(".")[0] or own.lower())
    )
