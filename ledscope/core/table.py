"""Loads a compiled chip table as typed facts. No other module knows the table's keys.

chipdefs documents what each fact means, under the same names.
"""

from __future__ import annotations

from typing import Any, NamedTuple


class Field(NamedTuple):
    name: str
    signal: str
    shift: int
    bits: int
    doc: str
    labels: list[str | None] | None
    shares: list[float | None] | None
    outputs: list[int]
    status: bool
    unlisted: str = "illegal"  # what a code with no label is

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1 << self.shift

    def code(self, value: int) -> int:
        return (value & self.mask) >> self.shift

    def forbids(self, value: int) -> bool:
        return self.labels is not None and self.labels[self.code(value)] is None


class Slot(NamedTuple):
    address: int
    layout: int  # an index into the table's layouts
    output: int


class Entry(NamedTuple):
    """One name in the datasheet's register map."""

    name: str
    role: str  # store, update, reset, select or lock
    access: str
    latch: int | None
    slots: list[Slot]
    default: int | None = 0
    live_when: str | None = None
    clears: bool = False
    key: int | None = None
    other_values: str = ""
    needs: tuple[str, ...] = ()
    holds_address: bool = False
    written_while: str | None = None
    hazard: str = ""


class Term(NamedTuple):
    """A gate or factor of the peak current."""

    signals: list[str]
    gate: bool
    factors: list[float | None]  # by the sum of the signals' codes
    presumed: list[int] | None  # the codes to take while they are unseen, if any

    @property
    def name(self) -> str:
        return "+".join(self.signals)


class Duty(NamedTuple):
    words: list[list[str]]
    resolution: str | None
    bits: list[int]
    dc: str | None


class Frequency(NamedTuple):
    signals: list[str]
    hz: dict[tuple[int | None, ...], float | None]  # by the signals' codes


class Blink(NamedTuple):
    enable: str
    divider: str
    on_time: str
    base_hz: float


class Need(NamedTuple):
    signal: str
    lowest: int
    highest: int


class Fault(NamedTuple):
    flags: str
    means: dict[int | None, str]  # by the code of `mode`
    mode: str | None
    one_shot: bool
    needs: list[Need]
    rewrite_before_read: bool
    on_edge: bool
    interrupts: dict[str, list[str]]
    caveat: str


class Sync(NamedTuple):
    signal: str
    master: int
    slave: int
    order: str


class Matrix(NamedTuple):
    rows: int
    columns: int
    scan_duty: float | None
    row_name: str
    column_name: str
    scanned_by: str | None
    rows_scanned: list[int | None]
    columns_driven: list[int]


class Pages(NamedTuple):
    names: dict[int, str]
    at_power_on: int | None
    kept_by_reset: bool
    wraps: bool
    command: int | None


class Frames(NamedTuple):
    count: int  # type: ignore[assignment]
    shown: str
    first_gives_pwm: str | None
    unreadable_while: str | None


class Animation(NamedTuple):
    name: str
    when: list[tuple[str, list[int]]]
    times: list[tuple[str, list[str]]]
    frees: list[str]
    stretched_by: str | None
    stretches: list[float]


def brief_of(table: dict[str, Any]) -> dict[str, Any]:
    return {key: table[key] for key in ("name", "aliases", "bus", "addresses")}


class Brief:
    """Enough to list a part, and to know where it can be."""

    def __init__(self, table: dict[str, Any]) -> None:
        self.name: str = table["name"]
        self.aliases: list[str] = table["aliases"]
        self.bus: str = table["bus"]
        self.straps: list[tuple[int, str]] = [(at, how) for at, how in table["addresses"]]
        self.addresses = [address for address, _ in self.straps]


class Facts(Brief):
    def __init__(self, table: dict[str, Any]) -> None:
        super().__init__(table)
        self.table = table  # for the bundler to pass on, unread
        self.source: str = table["source"]
        self.relative: bool = table["relative"]
        self.rare: bool = table["rare"]
        self.outputs: int = table["outputs"]
        self.imax_volts: float | None = table["imax_volts"]
        self.documented = self.imax_volts is not None  # rather than known only from drivers
        self.min_riset: float = table["min_riset"]
        self.readable: bool = table["readable"]
        self.read_flag: int = table["read_flag"]
        self.modes: list[int] = table["modes"]
        self.limits: dict[str, float] = table["limits"]
        self.layouts = [[Field(**field) for field in fields] for fields in table["layouts"]]
        self.entries = [_entry(record) for record in table["blocks"]]
        self.peak = [Term(**record) for record in table["peak"]]
        self.duty = Duty(**table["duty"])
        self.frequency = _frequency(table["frequency"]) if table["frequency"] else None
        self.blink = Blink(**table["blink"]) if table["blink"] else None
        self.faults = [_fault(record) for record in table["faults"]]
        self.sync = Sync(**table["sync"]) if table["sync"] else None
        self.matrix = Matrix(**table["matrix"]) if table["matrix"] else None
        self.pages = _pages(table["pages"]) if table["pages"] else None
        self.frames = Frames(**table["frames"]) if table["frames"] else None
        self.animations = [Animation(**record) for record in table["animations"]]


def _pages(record: dict[str, Any]) -> Pages:
    return Pages(**record)._replace(names=dict(record["names"]))


def _entry(record: dict[str, Any]) -> Entry:
    slots = [Slot(*slot) for slot in record["slots"]]
    return Entry(**record)._replace(slots=slots, needs=tuple(record.get("needs", ())))


def _frequency(record: dict[str, Any]) -> Frequency:
    rows: dict[tuple[int | None, ...], Any] = {(): record["hz"]}
    for _ in record["signals"]:
        rows = {(codes + (n,)): item for codes in rows for n, item in enumerate(rows[codes])}
    return Frequency(record["signals"], rows)


def _fault(record: dict[str, Any]) -> Fault:
    needs = [Need(*need) for need in record["needs"]]
    return Fault(**record)._replace(means=dict(record["means"]), needs=needs)
