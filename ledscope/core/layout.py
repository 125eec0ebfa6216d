"""Where a chip's LEDs are on a board, and so which of its outputs are fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

NOT_FITTED = "not fitted"  # the blocker of an output that its chip's layout leaves out


class Pixel(NamedTuple):
    """One place on a board that lights up. `y` runs down."""

    x: float
    y: float
    outputs: tuple[int, ...]  # counted from 1: a single one, or red, green and blue
    name: str | None = None
    colour: str | None = None  # of a single LED, as #rrggbb

    @property
    def position(self) -> str:
        """As a user types it, such as 3,4."""
        return f"{self.x:g},{self.y:g}"


def unfitted_indices(pixels: Sequence[Pixel], outputs: int) -> frozenset[int]:
    """The indices of the outputs that no pixel has. With no layout, all count as fitted."""
    placed = {number - 1 for pixel in pixels for number in pixel.outputs}
    return frozenset(range(outputs)) - placed if pixels else frozenset()
