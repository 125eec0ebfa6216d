"""Cuts a waveform where its file has no data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ledscope.bus.edges import Edges, Levels, Lost


def around_gaps(pieces: Iterable[Edges]) -> Iterator[Edges | Lost]:
    """Yield the edges outside gaps, and each gap in its place.

    The piece after a gap opens with a starting state. Gaps that overlap are one.
    """
    due: list[Lost] = []
    resume: int | None = None  # the end of the gap under way
    state: Levels | None = None  # the last entry so far
    for ticks, levels, until, lost in pieces:
        due = sorted([*due, *lost])
        while True:
            if resume is not None:
                while due and due[0].begin <= resume:
                    resume = max(resume, due.pop(0).end)
                inside = int(np.searchsorted(ticks, resume, side="right"))
                state = levels[inside - 1 : inside] if inside else state
                ticks, levels = ticks[inside:], levels[inside:]
                if until <= resume and not len(ticks):
                    break
                if state is not None:
                    ticks, levels = np.insert(ticks, 0, resume), np.concatenate([state, levels])
                resume = None
            gap = due.pop(0) if due and due[0].begin <= until else None
            before = len(ticks) if gap is None else int(np.searchsorted(ticks, gap.begin))
            state = levels[before - 1 : before] if before else state
            yield Edges(ticks[:before], levels[:before], until if gap is None else gap.begin)
            if gap is None:
                break
            yield gap
            ticks, levels, resume = ticks[before:], levels[before:], gap.end
