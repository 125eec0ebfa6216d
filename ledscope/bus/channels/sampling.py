"""Detects a capture that was sampled too slowly for its bus."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ledscope.bus.channels import guess
from ledscope.bus.clocked import median
from ledscope.bus.edges import Edges, changes_only, pick
from ledscope.bus.sources import Waveform
from ledscope.bus.wiring import Wiring
from ledscope.core.errors import LedscopeError

FAST_PULSE_SAMPLES = 2.5  # a clock near the sample rate has mostly narrower pulses
MIN_NARROW_SHARE = 0.1  # of a line's pulses that are one sample wide; fewer may be glitches
MAX_RINGING_S = 250e-9  # a pulse that fills a longer sample is a bit
MAX_ALIASED_SAMPLES = 8  # the usual pulse of a clock that aliases, and of its data


def _widths(waveform: Waveform, window: Edges, bit: int) -> NDArray[np.float64]:
    """Return the widths of one channel's pulses, in samples."""
    assert waveform.rate and waveform.sample_rate
    ticks = changes_only(window.ticks, pick(window.levels, [bit]), None)[0]
    widths: NDArray[np.float64] = np.diff(ticks[1:]) * (waveform.sample_rate / waveform.rate)
    return widths


def undersampled(
    waveform: Waveform, window: Edges, channels: Sequence[int], is_unreadable: bool = False
) -> LedscopeError | None:
    """Return the error for a clock near the sample rate among these channels, if there is one.

    Such a clock can alias to a slower one. So where the channels are known to be unreadable, it is
    enough that two have short pulses, and that the narrowest are too long for ringing.
    """
    if not waveform.rate or not waveform.sample_rate:
        return None
    widths = {channel: _widths(waveform, window, bit) for bit, channel in enumerate(channels)}
    busy = {channel: own for channel, own in widths.items() if len(own) >= guess.MIN_CLOCK_EDGES}
    narrow = [
        waveform.channels[c].name
        for c, own in busy.items()
        if (own < 1.5).mean() >= MIN_NARROW_SHARE
    ]
    has_fast_clock = any(
        (own < FAST_PULSE_SAMPLES).mean() >= guess.MIN_MAJORITY for own in busy.values()
    )
    short = sum(median(own) <= MAX_ALIASED_SAMPLES for own in busy.values())
    may_be_aliased = is_unreadable and short > 1 and 1 / waveform.sample_rate > MAX_RINGING_S
    if not narrow or not (has_fast_clock or may_be_aliased):
        return None
    return LedscopeError(
        f"It is undersampled: pulses on {', '.join(narrow)} are one sample wide, so others are "
        "missed. Sample faster, at four times the clock rate or more. If the pulses are ringing, "
        "pass --spike-filter."
    )


def is_garbled(window: Edges, wiring: Wiring, spike: int) -> bool:
    """Return whether a bus has more broken transfers than a sound capture has."""
    bit = {channel: n for n, channel in enumerate(wiring.channels)}
    scores = []
    if i2c := wiring.i2c:
        scores.append(guess.i2c_score(window, bit[i2c.scl], bit[i2c.sda], spike))
    if spi := wiring.spi:
        scores += [
            guess.select_score(window, bit[spi.sck], bit[select], bool(spi.select_high))
            for select in spi.selects.values()
        ] or [guess.burst_score(window, bit[spi.sck])]
    return any(score.bad > 1 and not score.plausible for score in scores)
