"""Everything that the user can say about a board and its capture."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import Transfer

RADIXES = ("hex", "decimal", "binary", "ascii")


@dataclass(frozen=True)
class ReadOptions:
    """How to read a capture. Whatever is None is found from the capture itself.

    Channels are given by name, or else by number.
    """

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
    sample_bytes: int | None = None  # of raw samples
    threshold: float | None = None  # volts, for a CSV of analog samples
    analyzer: str | None = None  # an analyzer's label in a table, or a kernel bus such as i2c-1
    radix: str | None = None
    address_bits: int | None = None
    # These two tip the choice of 7 or 8 address bits.
    known_addresses: frozenset[int] = frozenset()
    has_a_driver: Callable[[list[Transfer]], bool] | None = None
    progress: Callable[[float], None] | None = None  # told the share that has been read

    def __post_init__(self) -> None:
        allowed = {
            "spi_mode": (0, 1, 2, 3),
            "radix": RADIXES,
            "address_bits": (7, 8),
            "sample_bytes": (1, 2, 4, 8),
        }
        for name, values in allowed.items():
            value = getattr(self, name)
            if value is not None and value not in values:
                choices = ", ".join(map(str, values))
                raise LedscopeError(f"--{name.replace('_', '-')} is one of {choices}, not {value}.")


@dataclass(frozen=True)
class Options(ReadOptions):
    """The command line's flags, under the same names. A single text may stand for a list."""

    chip: Sequence[str] = ()
    riset: Sequence[str] | float = ()
    from_power_on: bool = False
    chipdef: Sequence[str | Path] | Path = ()
    expect: str | Path | None = None  # a project file
    ignore: Sequence[str] = ()
    level: Mapping[str, str] | Sequence[str] = field(default_factory=dict)
    mux: Sequence[str | int] | int = ()
    page: Sequence[str | int] | int = ()
    board: str | None = None  # one that ships with ledscope, as NAME or NAME@ADDRESS


def as_items(value: object) -> Sequence[object]:
    """The items of an option that may be given as a list, a single item or None."""
    if isinstance(value, (list, tuple)):
        return value
    return [] if value is None else [value]


def as_list(value: object) -> list[str]:
    """The items of an option, each as text."""
    return [str(item) for item in as_items(value)]
