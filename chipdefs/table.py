"""The compiled form of a definition, which is what the engine runs on.

Most facts keep the classes that a definition states them in. Only what the compiler works out
has a class here. The engine takes its types from these, so a new fact is declared once.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from chipdefs.chip import Facts
from chipdefs.registers import Storage, Update


@dataclass(frozen=True, kw_only=True)
class Field:
    """A bit field of a register."""

    name: str
    signal: str  # its name, unless it `Serves` some outputs
    shift: int
    bits: int
    doc: str
    labels: Sequence[str | None] | None = None  # by code; None for a code that is not listed
    shares: Sequence[float | None] | None = None  # by code, for a Ratio or Seconds
    highest_ma: float | None = None  # what a share of 1 stands for, if it is Milliamps
    outputs: Sequence[int] = ()  # those that it `Serves`
    status: bool = False


@dataclass(frozen=True, kw_only=True)
class Entry(Storage, Update):
    """One name in the register map. The facts that its kind lacks are at their defaults."""

    role: str  # store, update, reset, select or lock
    cells: Sequence[tuple[int, int, int]]  # each register's address, layout number and output


@dataclass(frozen=True, kw_only=True)
class Term:
    """A Gate, Factor or Share of the peak current, or a dimmer."""

    name: str
    signals: Sequence[str]
    gate: bool
    factors: Sequence[float | None]  # by the sum of the signals' codes
    presumed: Sequence[int] | None  # the codes to presume while they are unseen, if any


@dataclass(frozen=True, kw_only=True)
class Scan:
    """A signal that limits which outputs of a matrix are driven."""

    signal: str
    rows: Sequence[Sequence[int] | None]  # by code, the indices of those driven; None if unknown
    columns: Sequence[int]  # by code, how many are driven
    presumed: int | None  # the code to presume while it is unseen, if any


@dataclass(frozen=True, kw_only=True)
class Table(Facts):
    """One part."""

    bus: str  # i2c or spi
    limits: Mapping[str, float]
    readable: bool
    straps: Sequence[tuple[int, str]] = ()  # each I2C address, and how it is chosen
    read_flag: int = 0
    modes: Sequence[int] = ()  # of SPI
    imax_volts: float | None  # I_MAX × R_ISET
    current_signal: str | None  # the Milliamps field of `peak`, on a chip with no R_ISET
    layouts: Sequence[Sequence[Field]]
    entries: Sequence[Entry]
    peak: Sequence[Term]
    dimmer: Term | None
    is_users_own: bool = False  # it is from a definition file that the user named
    row_labels: Sequence[str] = ()  # of a matrix
    scans: Sequence[Scan] = ()
    scan_duties: Any = 1.0  # indexed by the code of each of `scans` in turn; None is unknown


def shared_fields(source: object, target: type) -> dict[str, Any]:
    """The attributes of `source` that are also fields of the dataclass `target`."""
    names = {field.name for field in fields(target)}
    return {name: value for name, value in vars(source).items() if name in names}


def as_plain_data(value: Any) -> Any:
    """The same as JSON's types. A dataclass becomes a dict, and a mapping `{"pairs": [...]}`.

    Pairs keep keys that are numbers, and their order on Python 3.4.
    """
    if is_dataclass(value):
        return {field.name: as_plain_data(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {"pairs": as_plain_data(list(value.items()))}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [as_plain_data(item) for item in value]
    return value
