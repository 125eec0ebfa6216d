"""Reads the [[expect]] tables of a project file."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from ledscope.core.errors import LedscopeError
from ledscope.project.section import Section
from ledscope.units import parse_time

OF_AN_OUTPUT = ("average_ma", "peak_ma", "duty", "peak")
OF_A_CHIP = ("total_ma", "pwm_hz", "frame_rate", "board_ma")
KEYS = (
    *OF_AN_OUTPUT,
    *OF_A_CHIP,
    *("picture", "field", "value", "chip", "output", "tolerance"),
    *("at", "always", "from", "to"),
)
DEFAULT_TOLERANCE = 0.02  # as a share of the expected value
PERCENTAGE = re.compile(r"\s*([0-9]+(?:[.,][0-9]+)?)\s*%\s*")


class Range(NamedTuple):
    """The values that meet an expectation, and how a message words them."""

    low: float
    high: float
    text: str
    stated: float  # the highest number written


class Expectation(NamedTuple):
    """One quantity of one [[expect]] table. `wanted` is a range, a field's value or a picture."""

    where: str
    quantity: str
    wanted: Range | int | str
    field: str | None
    chip: str | None
    outputs: list[str | int] | None
    at: float | None
    always: bool
    since: float | None
    until: float | None


class _When(NamedTuple):
    """The moment or the stretch of time that an expectation is for, as in Expectation."""

    at: float | None
    always: bool
    since: float | None
    until: float | None


def read_expectations(section: Section) -> list[Expectation]:
    """Return an expectation for each quantity that the table gives."""
    when = _when(section)
    outputs = section.get_list("output", int, str)
    wanted = _wanted(section)
    _check_scope(section, wanted.keys(), outputs, when)
    field, chip = section.get("field", str), _chip(section, wanted.keys())
    return [
        Expectation(section.where, quantity, value, field, chip, outputs, *when)
        for quantity, value in wanted.items()
    ]


def _when(section: Section) -> _When:
    """Read at, always, from and to. The last two imply always."""
    at, since, until = (_time(section, key) for key in ("at", "from", "to"))
    always = bool(section.get("always", bool)) or since is not None or until is not None
    if always and at is not None:
        raise section.error("give at, or always with from and to, but not both.")
    if since is not None and until is not None and since > until:
        raise section.error("from is after to.")
    return _When(at, always, since, until)


def _wanted(section: Section) -> dict[str, Range | int | str]:
    """Return the range of each quantity that is given, and under "field" a field's value."""
    wanted: dict[str, Range | int | str] = {
        key: _range(section, key) for key in (*OF_AN_OUTPUT, *OF_A_CHIP) if key in section.table
    }
    field, value = section.get("field", str), section.get("value", int, str, bool)
    if (field is None) != (value is None):
        raise section.error("field and value go together.")
    if field is not None:
        wanted["field"] = value if isinstance(value, str) else int(value)
    if "picture" in section.table:
        wanted["picture"] = section.get("picture", str)
    return wanted


def _check_scope(
    section: Section, quantities: Collection[str], outputs: list[str | int] | None, when: _When
) -> None:
    """Raise if nothing is expected, or if the outputs or times do not suit the quantities."""
    if not quantities or outputs == []:
        raise section.error(
            f"it expects nothing. Give one of {', '.join(OF_AN_OUTPUT + OF_A_CHIP)}, field or "
            "picture."
        )
    if outputs and all(quantity in (*OF_A_CHIP, "picture") for quantity in quantities):
        raise section.error(f"{min(quantities)} is of a whole chip; leave output out.")
    if "frame_rate" in quantities and (when.always or when.at is not None):
        raise section.error(
            "frame_rate is of the whole capture; leave at, always, from and to out."
        )


def _chip(section: Section, quantities: Collection[str]) -> str | None:
    """Return the chip's selector. A number is an address if it has 7 bits, else a part."""
    chip = section.get("chip", str, int)
    if chip is None:
        return None
    if "board_ma" in quantities:
        raise section.error("board_ma is of every chip together; leave chip out, or use total_ma.")
    return hex(chip) if isinstance(chip, int) and chip < 0x80 else str(chip)


def _time(section: Section, key: str) -> float | None:
    """Return a time in seconds, or None if the key is absent."""
    value = section.get(key, str, float)
    try:
        return None if value is None else parse_time(value)
    except LedscopeError as error:
        raise section.error(f"{key}: {error}") from None


def _range(section: Section, key: str) -> Range:
    """Return the range for a number with its tolerance, for [low, high], or for { min, max }."""
    value: Any = section.get(key, float, list, dict)
    if isinstance(value, list):
        if len(value) != 2:
            raise section.error(f"a range is two numbers, as in {key} = [10, 12].")
        value = {"min": value[0], "max": value[1]}
    if isinstance(value, dict):
        return _between(Section(f"{section.where}, {key}", value, ("min", "max")))
    margin, tolerance = _tolerance(section, value)
    text = f"{value:g} ± {tolerance}" if margin else f"{value:g}"
    return Range(value - margin, value + margin, text, value)


def _between(limits: Section) -> Range:
    """Return the range for a table with min, max or both."""
    low, high = limits.get("min", float), limits.get("max", float)
    if low is None and high is None:
        raise limits.error("give min, max or both.")
    if low is None:
        return Range(0, high, f"at most {high:g}", high)
    if high is None:
        return Range(low, float("inf"), f"at least {low:g}", low)
    if low > high:
        raise limits.error("min is above max.")
    return Range(low, high, f"{low:g} to {high:g}", high)


def _tolerance(section: Section, value: float) -> tuple[float, str]:
    """Return the margin around a value, and its wording.

    A tolerance given as text is a percentage; a number is in the quantity's own unit.
    """
    given = section.get("tolerance", str, float)
    if given is None:
        return abs(value) * DEFAULT_TOLERANCE, f"{100 * DEFAULT_TOLERANCE:g} %"
    if isinstance(given, str) and (match := PERCENTAGE.fullmatch(given)):
        percent = float(match[1].replace(",", "."))
        return abs(value) * percent / 100, f"{percent:g} %"
    if isinstance(given, str) or given < 0:
        raise section.error('tolerance is a percentage such as "5%", or an amount such as 0.5.')
    return given, f"{given:g}"
