"""Cuts a waveform into the windows that its buses are judged on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf

from ledscope.bus.channels.guess import MIN_CLOCK_EDGES
from ledscope.bus.edges import Edges, Lost, bounded, joined
from ledscope.bus.gaps import around_gaps
from ledscope.bus.sources import Waveform
from ledscope.core.errors import LedscopeError, until_damage

WINDOW_EDGES = 1 << 16  # enough for many transfers, and quick to search
# These bound the search of a capture that has no bus. A stream's windows are smaller.
MAX_SEARCHED_EDGES = 64 * WINDOW_EDGES
MAX_FILE_WINDOWS, MAX_STREAM_WINDOWS = 64, 8192
QUIET_S = 0.1  # a silence after which a stream is judged on what it has given


def windows(waveform: Waveform, channels: Sequence[int], size: int, live: bool) -> Iterator[Edges]:
    """Yield about `size` edges at a time, with no gap inside.

    Damage is raised after what came before it.
    """
    held: list[Edges] = []
    count = made = searched = judged = last = 0
    quiet = QUIET_S * (waveform.rate or inf) if live else inf
    max_windows = MAX_STREAM_WINDOWS if live else MAX_FILE_WINDOWS
    damage: list[LedscopeError] = []
    for piece in until_damage(around_gaps(bounded(waveform.edges(channels), WINDOW_EDGES)), damage):
        if isinstance(piece, Edges) and len(piece.ticks):
            held.append(piece)
            count, last = count + len(piece.ticks), int(piece.ticks[-1])
        if isinstance(piece, Lost) or count >= size:
            if count > MIN_CLOCK_EDGES:
                yield joined(held)
            searched, made = searched + count, made + 1
            held, count, judged = [], 0, 0
            if made == max_windows or searched >= MAX_SEARCHED_EDGES:
                return
        elif count > judged + MIN_CLOCK_EDGES and piece.until - last > quiet:
            judged = count
            yield joined(held)
    if count:
        yield joined(held)
    if damage:
        raise damage[0]
