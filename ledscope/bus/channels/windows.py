"""The stretches of a waveform that its buses are judged on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf

from ledscope.bus.channels.guess import FEWEST_CLOCK_EDGES
from ledscope.bus.edges import Edges, Lost, bounded, joined
from ledscope.bus.gaps import around_gaps
from ledscope.bus.sources import Waveform
from ledscope.core.errors import LedscopeError, until_damage

WINDOW = 1 << 16  # edges
MOST_SEARCHED = 64 * WINDOW
MOST_WINDOWS = {False: 64, True: 8192}  # of a file and of a stream
QUIET = 0.1  # seconds, after which a stream is judged on what it has given


def windows(waveform: Waveform, channels: Sequence[int], size: int, live: bool) -> Iterator[Edges]:
    """About `size` edges at a time, with no gap. Damage is raised after what came before it."""
    held: list[Edges] = []
    count = made = searched = judged = last = 0
    quiet = QUIET * (waveform.rate or inf) if live else inf
    damage: list[LedscopeError] = []
    for piece in until_damage(around_gaps(bounded(waveform.edges(channels), WINDOW)), damage):
        if isinstance(piece, Edges) and len(piece.ticks):
            held.append(piece)
            count, last = count + len(piece.ticks), int(piece.ticks[-1])
        if isinstance(piece, Lost) or count >= size:
            if count > FEWEST_CLOCK_EDGES:
                yield joined(held)
            searched, made = searched + count, made + 1
            held, count, judged = [], 0, 0
            if made == MOST_WINDOWS[live] or searched >= MOST_SEARCHED:
                return
        elif count > judged + FEWEST_CLOCK_EDGES and piece.until - last > quiet:
            judged = count
            yield joined(held)
    if count:
        yield joined(held)
    if damage:
        raise damage[0]
