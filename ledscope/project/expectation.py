"""One [[expect]] table."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from ledscope.core.errors import LedscopeError
from ledscope.project.section import Section
from ledscope.units import parse_time

OF_AN_OUTPUT = ("average_ma", "peak_ma", "duty", "peak")
OF_A_CHIP = ("total_ma", "pwm_hz", "frame_rate", "board_ma")
KEYS = (
    *OF_AN_OUTPUT,
    *OF_A_CHIP,
    "field",
    "value",
    "chip",
    "output",
    "tolerance",
    "at",
    "always",
    "from",
    "to",
)
DEFAULT_TOLERANCE = 0.02


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    text: str
    stated: float  # the highest number written


@dataclass(frozen=True)
class Expectation:
    """One quantity of one [[expect]] table. `wanted` is a code or meaning for a field."""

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


def read_expectations(section: Section) -> list[Expectation]:
    at, since, until = (_time(section, key) for key in ("at", "from", "to"))
    always = bool(section.get("always", bool)) or since is not None or until is not None
    if always and at is not None:
        raise section.error("give at, or always with from and to, but not both.")
    if since is not None and until is not None and since > until:
        raise section.error("from is after to.")
    output = section.get("output", int, str, list)
    outputs = output if output is None or isinstance(output, list) else [output]
    wants: dict[str, Range | int | str] = {
        key: _range(section, key) for key in (*OF_AN_OUTPUT, *OF_A_CHIP) if key in section.table
    }
    field, value = section.get("field", str), section.get("value", int, str, bool)
    if (field is None) != (value is None):
        raise section.error("field and value go together.")
    if field is not None:
        wants["field"] = value if isinstance(value, str) else int(value)
    if not wants or outputs == []:
        raise section.error(
            f"it expects nothing. Give one of {', '.join(OF_AN_OUTPUT + OF_A_CHIP)} or field."
        )
    if outputs and not set(wants) - set(OF_A_CHIP):
        raise section.error(f"{min(wants)} is of a whole chip; leave output out.")
    if "frame_rate" in wants and (always or at is not None):
        raise section.error(
            "frame_rate is of the whole capture; leave at, always, from and to out."
        )
    chip = section.get("chip", str, int)
    if chip is not None and "board_ma" in wants:
        raise section.error("board_ma is of every chip together; leave chip out, or use total_ma.")
    chip = hex(chip) if isinstance(chip, int) and chip < 0x80 else chip and str(chip)
    return [
        Expectation(section.where, key, wanted, field, chip, outputs, at, always, since, until)
        for key, wanted in wants.items()
    ]


def _time(section: Section, key: str) -> float | None:
    value = section.get(key, str, float)
    try:
        return None if value is None else parse_time(value)
    except LedscopeError as error:
        raise section.error(f"{key}: {error}") from None


def _range(section: Section, key: str) -> Range:
    value: Any = section.get(key, float, list, dict)
    if isinstance(value, list):
        if len(value) != 2:
            raise section.error(f"a range is two numbers, as in {key} = [10, 12].")
        value = {"min": value[0], "max": value[1]}
    if not isinstance(value, dict):
        margin, text = _tolerance(section, value)
        return Range(
            value - margin, value + margin, f"{value:g}" + (f" ± {text}" if margin else ""), value
        )
    limits = Section(f"{section.where}, {key}", value, ("min", "max"))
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
    """Text is a percentage; a number is in the quantity's own unit."""
    given = section.get("tolerance", str, float)
    if given is None:
        return abs(value) * DEFAULT_TOLERANCE, f"{100 * DEFAULT_TOLERANCE:g} %"
    if isinstance(given, str) and (
        match := re.fullmatch(r"\s*([0-9]+(?:[.,][0-9]+)?)\s*%\s*", given)
    ):
        percent = float(match[1].replace(",", "."))
        return abs(value) * percent / 100, f"{percent:g} %"
    if isinstance(given, str) or given < 0:
        raise section.error('tolerance is a percentage such as "5%", or an amount such as 0.5.')
    return given, f"{given:g}"
