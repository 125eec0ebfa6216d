"""Register maps of several pages, and the matrices that they drive."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any


def on(page: int, address: int) -> int:
    """A register of one page. In a paged map, a plain address answers on every page."""
    return (page + 1) * 256 + address


@dataclass(frozen=True)
class Pages:
    """`names` has each page that exists. On SPI the low bits of `command` choose among them."""

    names: Mapping[int, str]
    _: KW_ONLY
    at_power_on: int | None = 0
    kept_by_reset: bool = False  # if not, that is only presumed
    wraps: bool = False  # the pointer goes on from FFh to 00h; if not, that it stops is presumed
    command: int | None = None


@dataclass(frozen=True, kw_only=True)
class Frames:
    """The first `count` pages each hold a picture, laid out as page 0. `shown` picks one."""

    count: int
    shown: str
    first_gives_pwm: str | None = None  # a signal under which every frame takes the first's PWM
    unreadable_while: str | None = None  # a signal under which a read of a frame proves nothing


@dataclass(frozen=True)
class Scan:
    """A setting that leaves some of a matrix out. A code that `rows` lacks has no known effect."""

    signal: str
    rows: Mapping[int, Sequence[int]]  # by code, the indices of the rows that are driven
    _: KW_ONLY
    columns: Sequence[int] = ()  # by code, how many are driven; by default all


@dataclass(frozen=True)
class Matrix:
    """Outputs count row by row. One row is on at a time, for `scan_duty` if all are scanned.

    `scanned_by` is for one setting that scans only the first rows. Any other scheme lists its
    `scans`, and `scan_duty` is then indexed by each one's code in turn.
    """

    rows: int
    columns: int
    _: KW_ONLY
    scan_duty: Any  # None if it is not known
    row_name: str = "SW{}"
    column_name: str = "CS{}"
    row_labels: Sequence[str] = ()  # in place of `row_name`, if the rows are not simply numbered
    scanned_by: str | None = None  # the signal whose code picks from the next two
    rows_scanned: Sequence[int | None] = ()  # None where the chip does not scan
    columns_driven: Sequence[int] = ()  # by default all
    scans: Sequence[Scan] = ()
    size: str = ""  # the most LEDs and their shape, if no setting drives all `rows` × `columns`
