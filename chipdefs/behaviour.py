"""How fields turn into light: the current formula, frequency, blinking, faults and sync.

Each of these names signals. A signal is a field's name, or the name that `Serves` gives.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Gate:
    """Current flows only while the signal has the code `open`."""

    signal: str
    open: int = 1


@dataclass(frozen=True)
class Factor:
    """The current is scaled by a `Ratio` field."""

    signal: str


@dataclass(frozen=True)
class Share:
    """The current is scaled by min(signal, limit) / of. Several signals are summed first."""

    signal: str | Sequence[str]
    _: KW_ONLY
    of: int
    limit: int | None = None


Term = Gate | Factor | Share


@dataclass(frozen=True)
class Duty:
    """The PWM ratio: the mean of `words`, each a list of whole-byte signals from the lowest up.

    The only word may instead be one bit, for a chip whose LEDs are just on or off.
    """

    words: Sequence[Sequence[str]]
    _: KW_ONLY
    resolution: str | None = None  # the signal whose code picks from `bits`
    bits: Sequence[int] = (8,)
    dc: str | None = None  # the signal that holds an output fully on


@dataclass(frozen=True)
class Frequency:
    """The PWM frequency: `hz` indexed by each signal's code in turn. None is a forbidden pair."""

    signals: Sequence[str]
    hz: Any


@dataclass(frozen=True, kw_only=True)
class Blink:
    """An enabled output blinks at base_hz / (divider + 1), on for on_time / 256."""

    enable: str
    divider: str
    on_time: str
    base_hz: float


@dataclass(frozen=True)
class Fault:
    """Status flags, and what must hold for them to mean anything."""

    flags: str
    means: str | Mapping[int, str]  # by the code of `mode`; other codes turn detection off
    _: KW_ONLY
    mode: str | None = None
    one_shot: bool = False  # measured when `mode` is written, not all the time
    needs: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # lowest and highest code
    needs_one_of: Sequence[Mapping[str, tuple[int, int]]] = ()  # further sets like `needs`
    takes_s: float = 0.0  # until a one-shot's flags can be read, with every line scanned
    rewrite_before_read: bool = False
    on_edge: bool = False  # a one-shot runs only when `mode` changes
    interrupts: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # enable, and flag
    caveat: str = ""  # told with each finding


@dataclass(frozen=True)
class Forbidden:
    """Codes that must not be in use together: it applies while each signal has one of its own."""

    when: Mapping[str, Sequence[int]]
    rule: str  # what the datasheet asks for instead, as a sentence


@dataclass(frozen=True)
class Sync:
    """The codes of `signal` that make a chip drive or follow the shared clock pin."""

    signal: str
    _: KW_ONLY
    master: int
    slave: int
    order: Literal["note", "warning"] = "warning"  # for a master that is set before a slave


@dataclass(frozen=True, kw_only=True)
class Movie:
    """The signals that choose which frame pages an animation plays, and that report on it.

    A `count` of 0 is all of them. Unless `loops` is 0, it ends on the page after the last.
    """

    first: str
    count: str
    loops: str
    each: str  # the Seconds for which a page is shown
    ended: str  # the status flag that is set at the end
    showing: str  # the status field with the page on display


@dataclass(frozen=True)
class Animation:
    """Light that changes with no traffic, while each signal of `when` has one of its codes.

    A time of several signals is one number's bytes, or a Seconds and the Ratios that scale it.
    """

    name: str
    _: KW_ONLY
    when: Mapping[str, Sequence[int]]
    times: Mapping[str, str | Sequence[str]]  # by title
    frees: Sequence[str] = ()  # terms and PWM values that no longer say what an output does
    stretched_by: tuple[str, Sequence[float]] | None = None  # a signal, and a factor for each code
    plays: Movie | None = None  # without it, one that frees PWM may show any frame page
