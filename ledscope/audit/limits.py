"""Holds one figure to one range, by what the capture shows of it."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from ledscope.project.expectation import Range

SLACK = 1e-9  # for rounding
RATIOS = ("duty", "peak")
NOT_SHOWN = "the capture does not show all that it depends on (see --from-power-on)"


class Figure(NamedTuple):
    """What is known of a quantity: it lies from `low` to `high`."""

    subject: str
    low: float
    high: float
    presumed: tuple[str, ...] = ()
    remark: str = ""

    @classmethod
    def of(
        cls, subject: str, value: float | None, presumed: tuple[str, ...] = (), scale: float = 1
    ) -> Figure:
        if value is None:
            return cls(subject, 0, inf, (), NOT_SHOWN)
        return cls(subject, value * scale, value * scale, presumed)


def breach(figure: Figure, wanted: Range) -> str | None:
    """How a figure fails a range, or is not known to meet it."""
    subject, low, high, presumed, remark = figure
    is_unknown = (low, high) == (0, inf)
    if wanted.low - SLACK <= low and high <= wanted.high + SLACK and not is_unknown:
        return None
    rests = f" (presuming {', '.join(presumed)})" if presumed else ""
    tail = f": {remark}" if remark else ""
    if low == high:
        return f"{subject} is {low:.5g}{rests}{tail}"
    if low > wanted.high:
        return f"{subject} is at least {low:.5g}{rests}"
    if high < wanted.low:
        return f"{subject} is at most {high:.5g}{rests}{tail}"
    return f"{subject} is not known{tail}"


def futility(quantity: str, wanted: Range) -> str | None:
    """Why no value could break a limit, if none could."""
    if quantity in RATIOS and wanted.stated > 1:
        return f"{quantity} runs from 0 to 1, so {wanted.stated:g} is no limit"
    if wanted.low <= 0 and wanted.high >= (1 if quantity in RATIOS else inf):
        return f"{quantity} can be nothing else, so that is no limit"
    return None
