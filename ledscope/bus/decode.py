"""Runs every bus of a capture over its edges, and puts the results in order of time."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np

from ledscope.bus.clocked import NEVER, Clock, Stamped
from ledscope.bus.edges import Edges, Levels, Lost, Ticks, bounded, changes_only, pick
from ledscope.bus.gaps import around_gaps
from ledscope.bus.i2c import I2cDecoder
from ledscope.bus.spikes import SpikeFilter
from ledscope.bus.wiring import Wiring
from ledscope.core.errors import LedscopeError, until_damage
from ledscope.core.transfer import Gap, Shutdown, WireReport

if TYPE_CHECKING:
    from ledscope.bus.spi import SpiDecoder
    from ledscope.bus.unselected import UnselectedDecoder
    from ledscope.core.transfer import Item

I2C_SPIKE_S = 50e-9  # what the I2C specification has every input suppress
MAX_WAITING_ITEMS = 100_000  # for a transfer on another bus that never ends


class _PinDecoder:
    """Gives each level of the SDB pin as an item."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock

    def horizon(self, until: int) -> int:
        return until

    def feed(self, ticks: Ticks, levels: Levels) -> list[Stamped]:
        pairs = zip(ticks.tolist(), levels.tolist(), strict=True)
        return [(tick, Shutdown(level, self.clock.time(tick))) for tick, level in pairs]

    def finish(self, until: int) -> list[Stamped]:
        return []


class _Lane:
    """One decoder, with the choice of its channels and the spike filter before it."""

    def __init__(
        self,
        decoder: I2cDecoder | SpiDecoder | UnselectedDecoder | _PinDecoder,
        bits: Sequence[int | None],
        spike: int,
    ) -> None:
        self.decoder = decoder
        self.bits = bits
        self.filter = SpikeFilter(spike, len(bits))
        self._last: int | None = None

    def feed(self, piece: Edges) -> list[Stamped]:
        """Return the items that a piece of the capture completes."""
        ticks, levels = changes_only(piece.ticks, pick(piece.levels, self.bits), self._last)
        if len(levels):
            self._last = int(levels[-1])
        return self.decoder.feed(*self.filter.feed(ticks, levels, piece.until))

    def finish(self, until: int) -> list[Stamped]:
        """Return what is left at the end, or at a gap, after which the lane starts afresh."""
        self._last = None
        return self.decoder.feed(*self.filter.finish()) + self.decoder.finish(until)

    def horizon(self, until: int) -> int:
        """Return a tick before which no item that is yet to come starts."""
        return self.decoder.horizon(self.filter.horizon(until))


def spike_ticks(seconds: float, rate: float | None) -> int:
    """Return a width in whole ticks, or 0 if the capture has no rate."""
    return 0 if rate is None else int(seconds * rate * (1 + 1e-9))


class BusDecoder:
    """Decodes all that is wired. `spike` is the spike filter's width in seconds, if given."""

    def __init__(
        self, wiring: Wiring, rate: float | None, spike: float | None = None, live: bool = False
    ) -> None:
        self.clock = Clock(rate)
        self.start: float | None = None
        self.end: float | None = None
        self.closest_edges = NEVER  # in ticks: a bound on the sample period where none is given
        self.measures_edges = True  # for `closest_edges`
        self._spikes = {"i2c": I2C_SPIKE_S if spike is None else spike, "spi": spike or 0.0}
        self._last_tick: int | None = None
        bit = {channel: n for n, channel in enumerate(wiring.channels)}
        self._lanes: list[_Lane] = []
        self.unselected: UnselectedDecoder | None = None
        if wiring.sdb is not None:
            self._lanes.append(_Lane(_PinDecoder(self.clock), [bit[wiring.sdb]], 0))
        if i2c := wiring.i2c:
            width = spike_ticks(self._spikes["i2c"], rate)
            self._lanes.append(_Lane(I2cDecoder(self.clock), [bit[i2c.scl], bit[i2c.sda]], width))
        if spi := wiring.spi:
            from ledscope.bus.spi import SpiDecoder
            from ledscope.bus.unselected import UnselectedDecoder

            lines = [None if c is None else bit[c] for c in (spi.sck, spi.mosi, spi.miso)]
            width = spike_ticks(self._spikes["spi"], rate)
            for number, select in spi.selects.items():
                decoder = SpiDecoder(self.clock, spi, number)
                self._lanes.append(_Lane(decoder, [*lines, bit[select]], width))
            if not spi.selects:
                self.unselected = UnselectedDecoder(self.clock, spi, live)
                self._lanes.append(_Lane(self.unselected, lines, width))

    def decode(self, pieces: Iterable[Edges]) -> Iterator[list[Item]]:
        """Yield the items in batches, in order of their start.

        Bit n of the edges is `wiring.channels[n]`.
        """
        waiting: list[Stamped] = []
        until = 0
        damage: list[LedscopeError] = []
        for piece in until_damage(around_gaps(bounded(pieces)), damage):
            if isinstance(piece, Lost):
                yield [
                    *self._finish(waiting, until),
                    Gap(piece.cause, self.clock.time(piece.begin)),
                ]
                waiting = []
                continue
            until = piece.until
            self._measure(piece)
            for lane in self._lanes:
                waiting += lane.feed(piece)
            waiting.sort(key=itemgetter(0))
            horizon = min(lane.horizon(until) for lane in self._lanes)
            ready = max(
                bisect_left(waiting, horizon, key=itemgetter(0)), len(waiting) - MAX_WAITING_ITEMS
            )
            yield list(map(itemgetter(1), waiting[:ready]))
            del waiting[:ready]
        yield list(self._finish(waiting, until))
        if damage:
            raise damage[0]

    def _finish(self, waiting: list[Stamped], until: int) -> Iterator[Item]:
        """Return the waiting items and all that the lanes still hold, in order."""
        rest = [stamped for lane in self._lanes for stamped in lane.finish(until)]
        return map(itemgetter(1), sorted(waiting + rest, key=itemgetter(0)))

    def _measure(self, piece: Edges) -> None:
        """Update `start`, `end` and `closest_edges`."""
        self.end = self.clock.time(piece.until)
        ticks = piece.ticks
        if not len(ticks):
            return
        if self._last_tick is None:  # the starting state is no edge
            self.start, self._last_tick = self.clock.time(int(ticks[0])), -NEVER
            ticks = ticks[1:]
        if self.closest_edges > 1 and len(ticks) and self.measures_edges:
            gaps = np.diff(ticks, prepend=self._last_tick)
            self.closest_edges = int(gaps.min(where=gaps > 0, initial=self.closest_edges))
            self._last_tick = int(ticks[-1])

    def reports(self) -> list[WireReport]:
        """Return, for each bus, what was filtered, dropped or stalled."""
        reports: dict[str, WireReport] = {}
        for lane in self._lanes:
            decoder, spikes = lane.decoder, lane.filter
            bus = "i2c" if isinstance(decoder, I2cDecoder) else "spi"
            if isinstance(decoder, _PinDecoder) or bus in reports:
                continue  # further chip selects share the first one's clock and data
            first = None if spikes.first_harmful is None else self.clock.time(spikes.first_harmful)
            report = WireReport(bus, self._spikes[bus], spikes.removed, spikes.harmful, first)
            if isinstance(decoder, I2cDecoder):
                report = report._replace(
                    idle_clocks=decoder.idle_clocks,
                    cut_addresses=decoder.cut_addresses,
                    first_cut=self.clock.time(decoder.first_cut),
                    stalls=tuple(decoder.stalls),
                )
            reports[bus] = report
        return list(reports.values())
