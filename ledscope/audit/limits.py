"""Checks one measured quantity, of which only bounds may be known, against an expected range."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from ledscope.project.expectation import Range

ROUNDING_ERROR = 1e-9  # so that a value exactly on a limit meets it
RATIOS = ("duty", "peak")
NOT_SHOWN = "the capture does not show all that it depends on"


class Measurement(NamedTuple):
    """What is known of a quantity: it lies from `low` to `high`."""

    subject: str
    low: float
    high: float
    presumed: tuple[str, ...] = ()
    remark: str = ""

    @classmethod
    def of(
        cls, subject: str, value: float | None, presumed: tuple[str, ...] = (), scale: float = 1
    ) -> Measurement:
        """A measurement that is exactly `value` times `scale`, or unbounded if that is None."""
        if value is None:
            return cls(subject, 0, inf, (), NOT_SHOWN)
        return cls(subject, value * scale, value * scale, presumed)


def violation(measurement: Measurement, wanted: Range) -> str | None:
    """How a measurement fails a range or is not known to meet it. None if it meets it."""
    subject, low, high, presumed, remark = measurement
    is_unknown = (low, high) == (0, inf)
    if (
        wanted.low - ROUNDING_ERROR <= low
        and high <= wanted.high + ROUNDING_ERROR
        and not is_unknown
    ):
        return None
    presuming = f" (presuming {', '.join(presumed)})" if presumed else ""
    tail = f": {remark}" if remark else ""
    if low == high:
        return f"{subject} is {low:.5g}{presuming}{tail}"
    if low > wanted.high:
        return f"{subject} is at least {low:.5g}{presuming}"
    if high < wanted.low:
        return f"{subject} is at most {high:.5g}{presuming}{tail}"
    return f"{subject} is not known{tail}"


def why_no_limit(quantity: str, wanted: Range) -> str | None:
    """Why no value could fall outside a range, or None if one could."""
    if quantity in RATIOS and wanted.stated > 1:
        return f"{quantity} runs from 0 to 1, so {wanted.stated:g} is no limit"
    if wanted.low <= 0 and wanted.high >= (1 if quantity in RATIOS else inf):
        return f"{quantity} can be nothing else, so that is no limit"
    return None
