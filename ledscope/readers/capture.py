"""Reads a capture of any format as a stream of transfers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from ledscope.bus.sources import Decoded, Source, Waveform
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import Gap, Signals, Transfer, WireReport
from ledscope.options import ReadOptions
from ledscope.readers.recognise import open_source
from ledscope.words.naming import counted, duration, timestamp

if TYPE_CHECKING:
    from ledscope.bus.decode import BusDecoder
    from ledscope.bus.edges import Edges
    from ledscope.bus.wiring import Wiring
    from ledscope.core.transfer import Item

PROGRESS_EVERY_ITEMS = 256
MAX_GAP_NOTICES = 5  # more would bury the other notices
SAMPLING_CHECK_EDGES = 1 << 14  # the first, which show whether the sample rate was high enough


class Capture:
    """The transfers, SDB levels and gaps in a file, or in standard input if the path is "-".

    Iterate once. `notices` grows meanwhile; the other attributes are complete at the end.
    """

    def __init__(self, path: str | Path, options: ReadOptions | None = None) -> None:
        self.name = "standard input" if str(path) == "-" else str(path)
        self.live = str(path) == "-" or Path(path).is_fifo()
        self.options = options or ReadOptions()
        self.start: float | None = None
        self.end: float | None = None
        self.signals = Signals()
        self.lacks_mosi = False
        self._gaps = 0
        self._resources = ExitStack()
        with self._resources as resources, self._naming_the_file():
            self._source: Source = open_source(str(path), self.options, resources)
            self._resources = resources.pop_all()
        self.format = self._source.format
        self.notices = self._source.notices
        self.miso_may_be_unwired = (
            isinstance(self._source, Decoded) and self._source.miso_may_be_unwired
        )

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        """Put the file's name before any error that is raised inside."""
        try:
            yield
        except LedscopeError as error:
            raise LedscopeError(f"{self.name}: {error}") from None
        except OSError as error:
            raise LedscopeError(
                f"{self.name}: {error.strerror or error}. Check the path."
            ) from None

    def __iter__(self) -> Iterator[Item]:
        return chain.from_iterable(self.batches())

    def batches(self) -> Iterator[list[Item]]:
        """Yield the items in order, as many at a time as are at hand. It closes the file."""
        source = self._source
        with self._resources, self._naming_the_file():
            if isinstance(source, Waveform):
                batches = self._decode(source)
            else:
                batches = self._decoded_items(source)
            for batch in filter(None, batches):
                if isinstance(batch[-1], Gap):  # which always ends one
                    self._notice_gap(batch[-1])
                yield batch
        if self.options.progress:
            self.options.progress(1.0)

    def _notice_gap(self, gap: Gap) -> None:
        """Add a notice for each of the first gaps, and one for all the others."""
        self._gaps += 1
        when = "" if gap.time is None else f" at {timestamp(gap.time)}"
        self._source.notice(
            f"The capture has a gap{when}: {gap.cause}."
            if self._gaps <= MAX_GAP_NOTICES
            else "The capture has more gaps; `ledscope bus` shows each."
        )

    def _decoded_items(self, source: Source) -> Iterator[list[Item]]:
        """Yield the items of a format that is already decoded, and note their span of time."""
        assert isinstance(source, Decoded)
        latest, progress = None, self.options.progress
        for count, item in enumerate(source.items()):
            if item.time is not None and not isinstance(item, Gap):
                if latest is not None and item.time < latest:
                    source.notice("Times in the log run backwards; its lines are taken in order.")
                latest = item.time
                self.start = item.time if self.start is None else self.start
                self.end = (item.end if isinstance(item, Transfer) else None) or item.time
            if progress and not count % PROGRESS_EVERY_ITEMS:
                progress(source.done)
            yield [item]

    def _decode(self, waveform: Waveform) -> Iterator[list[Item]]:
        """Find a waveform's buses and yield their traffic; raise at the end if undersampled."""
        # Imported here since they load numpy, which formats that are already decoded do not need.
        from ledscope.bus.channels.choice import ChannelChoice
        from ledscope.bus.channels.sampling import is_garbled, undersampled
        from ledscope.bus.decode import BusDecoder
        from ledscope.bus.edges import joined

        self._settle_rate(waveform)
        choice = ChannelChoice(waveform, self.options, self.live)
        wiring, chosen = choice.choose()
        self.notices.insert(0, f"{waveform.format}: {chosen}")
        self.lacks_mosi = wiring.spi is not None and wiring.spi.mosi is None
        decoder = BusDecoder(wiring, waveform.rate, self.options.spike_filter, self.live)
        decoder.measures_edges = not (waveform.sample_rate or self.options.sample_rate)
        if decoder.unselected:
            waveform.notice(
                "There is no chip select channel, so the ends of SPI transfers are inferred from "
                "the clock's pauses. If it was captured, pass --cs."
            )
        opening: list[Edges] = []
        try:
            yield from decoder.decode(self._edges(waveform, wiring, opening))
        finally:
            self._take_measurements(waveform, wiring, decoder)
        if doubted := decoder.unselected and decoder.unselected.doubted:
            waveform.notice(
                f"The pauses do not show the start of {counted(doubted, 'SPI transfer')}, which "
                "cannot be replayed. Capture the chip select too."
            )
        if opening and not self.options.spike_filter:
            window = joined(opening)
            error = undersampled(waveform, window, wiring.channels, is_unreadable=True)
            if error and is_garbled(window, wiring, choice.spike):
                raise error

    def _settle_rate(self, waveform: Waveform) -> None:
        """Give --sample-rate to a waveform that states no rate."""
        if waveform.rate is None:
            waveform.rate = waveform.sample_rate = self.options.sample_rate
        if waveform.rate is None:
            waveform.notice(
                "The file gives no sample rate, so there are no times. Pass --sample-rate."
            )

    def _edges(self, waveform: Waveform, wiring: Wiring, opening: list[Edges]) -> Iterator[Edges]:
        """Yield the edges of the wired channels, and put the first of them into `opening` too."""
        from ledscope.bus.edges import bounded

        seen, limit = 0, SAMPLING_CHECK_EDGES
        for piece in bounded(waveform.final_edges(wiring.channels)):
            if len(piece.ticks) and seen < limit:
                opening.append(
                    piece._replace(ticks=piece.ticks[:limit], levels=piece.levels[:limit])
                )
                seen += len(piece.ticks)
            if self.options.progress:
                self.options.progress(waveform.done)
            yield piece

    def _take_measurements(self, waveform: Waveform, wiring: Wiring, decoder: BusDecoder) -> None:
        """Set `start`, `end` and `signals` from what the decoder saw."""
        self.start, self.end = decoder.start, decoder.end
        stated = waveform.sample_rate or self.options.sample_rate
        period = 1 / stated if stated else None
        self.signals = Signals(
            period,
            period or decoder.clock.time(decoder.closest_edges) or 0.0,
            wiring.spi.mode if wiring.spi else None,
            tuple(decoder.reports()),
        )
        for wires in self.signals.wires:
            self._notice_losses(wires)

    def _notice_losses(self, wires: WireReport) -> None:
        """Add notices for what the decoder filtered or dropped on one bus."""
        if wires.spikes:
            width = duration(wires.spike_width)
            self._source.notice(
                f"Filtered {counted(wires.spikes, 'spike')} of up to {width} (--spike-filter)."
            )
        if wires.idle_clocks:
            self._source.notice(
                f"Dropped {counted(wires.idle_clocks, 'clock pulse')} outside any transfer."
            )
        if wires.cut_addresses:
            self._source.notice(
                f"Dropped {counted(wires.cut_addresses, 'transfer')} with a "
                "broken START or address."
            )
