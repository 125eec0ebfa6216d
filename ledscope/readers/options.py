"""What the user can say about how to read a capture."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ledscope.core.errors import LedscopeError

RADIXES = ("hex", "decimal", "binary", "ascii")


@dataclass(frozen=True)
class ReadOptions:
    """Channels are given by name, or else by number. Whatever is None is found."""

    scl: str | None = None
    sda: str | None = None
    sck: str | None = None
    mosi: str | None = None
    miso: str | None = None
    cs: Sequence[str] = ()
    sdb: str | None = None
    spi_mode: int | None = None
    cs_active_high: bool | None = None
    lsb_first: bool | None = None
    spike_filter: float | None = None  # seconds
    sample_rate: float | None = None  # for a file that does not state one
    analyzer: str | None = None  # an analyzer's label in a table, or a kernel bus such as i2c-1
    radix: str | None = None
    address_bits: int | None = None
    known_addresses: frozenset[int] = frozenset()  # tips the choice of 7 or 8 address bits
    progress: Callable[[float], None] | None = None  # told the share that has been read

    def __post_init__(self) -> None:
        allowed = {"spi_mode": (0, 1, 2, 3), "radix": RADIXES, "address_bits": (7, 8)}
        for name, values in allowed.items():
            value = getattr(self, name)
            if value is not None and value not in values:
                choices = ", ".join(map(str, values))
                raise LedscopeError(f"--{name.replace('_', '-')} is one of {choices}, not {value}.")


def parse_rate(text: str) -> float | None:
    """24 MHz, 3.125000 MHz, or 2 mHz, which old sigrok files write for megahertz."""
    match = re.fullmatch(r"\s*([0-9]{1,15}(?:[.,][0-9]+)?)\s*([kmgt]?)(?:hz)?\s*", text.lower())
    if not match:
        raise LedscopeError(f"Cannot read the sample rate {text!r}. Write it as 24 MHz.")
    scale = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}[match[2]]
    return round(float(match[1].replace(",", ".")) * scale, 3) or None
