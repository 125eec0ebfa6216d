"""How the signals met a chip's limits. Only a chip's own transfers are held to them."""

from __future__ import annotations

from collections.abc import Iterator
from operator import attrgetter

from ledscope.core.events import BusEvent, Finding, TransferDone, TransfersDone
from ledscope.core.transfer import MEASURES, Stall, WireReport
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import NOTE, WARNING

MIN_SAMPLES_PER_BIT = 4
MAX_CLOCK_STRETCH_S = 0.25  # for which another device may rightly hold the clock
ROUNDING_S = 1e-12


class BusTiming(Rule):
    """In a transfer to this chip, the clock is too fast, or a setup, hold or bus-free time is too
    short, by more than one sample period."""

    name, level, needs_end = "bus-timing", WARNING, True
    fix = "Slow the bus down."

    def start(self) -> None:
        self._measures = MEASURES[self.chip.bus]
        self._limits = [self.chip.limits.get(name, 0) - ROUNDING_S for name, _ in self._measures]
        # The sample period may be known only at the end, so every value under a limit is kept.
        self._under_limit: dict[tuple[int, float], tuple[float | None, int]] = {}

    def on_transfers(self, event: TransfersDone) -> None:
        timing_of = attrgetter("timing")
        timed = list(filter(timing_of, event.log.transfers))
        columns = zip(*map(timing_of, timed))
        for index, (values, limit) in enumerate(zip(columns, self._limits)):
            for transfer, value in zip(timed, values) if min(values) < limit else ():
                if value < limit:
                    time, count = self._under_limit.get((index, value), (transfer.time, 0))
                    self._under_limit[index, value] = (time, count + 1)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        for index, (name, title) in enumerate(self._measures):
            limit = self._limits[index]
            broken = {
                value: seen
                for (n, value), seen in self._under_limit.items()
                if n == index and value + ending.signals.resolution < limit
            }
            if not broken:
                continue
            worst, limit = min(broken), limit + ROUNDING_S
            if name == "period" and worst:
                fact = (
                    f"The clock runs at up to {naming.hertz(1 / worst)}; the limit is "
                    f"{naming.hertz(1 / limit)}."
                )
            else:
                fact = (
                    f"The {title} is as short as {naming.duration(worst)}; the chip needs "
                    f"{naming.duration(limit)}."
                )
            first = min((time for time, _ in broken.values()), key=lambda time: time or 0)
            count = sum(count for _, count in broken.values())
            message = f"{fact} It may misread bytes. Slow the bus down."
            yield self.finding(first, message, name, repeats=count)


class BusFault(Rule):
    """The waveform has a byte or address that is cut short, glitches, a hung bus, fewer than 4
    samples per bit, or an SPI mode that the chip does not support. A read in which nothing drives
    the data line is a note."""

    name, level, needs_end = "bus-fault", WARNING, True
    fix = "Check the wiring and the SPI mode, or sample faster."

    def on_cut_byte(self, event: TransferDone) -> list[Finding]:
        stray_bits = event.transfer.stray_bits
        message = (
            f"A transfer ends {naming.counted(stray_bits, 'bit')} into a byte, which the "
            "chip drops. Look for a glitch on the clock, or a controller that gave up."
        )
        return [self.finding(event.time, message, "cut")]

    def on_undriven(self, event: BusEvent) -> Iterator[Finding]:
        line = "MISO" if self.chip.bus == "spi" else "SDA"
        message = (
            f"A read gave FFh, reserved bits too, so nothing drives {line}. It is not believed; "
            "check that line if the firmware needs what it reads."
        )
        yield self.finding(event.time, message, "undriven", NOTE)

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        period, mode = ending.signals.sample_period, ending.signals.spi_mode
        shortest = self.device.traffic.min_period_s
        if period and shortest < MIN_SAMPLES_PER_BIT * period - ROUNDING_S:
            samples = naming.counted(round(shortest / period), "sample")
            message = (
                f"The capture is undersampled: a bit lasts as little as {samples}, so bytes may "
                f"be misread. Sample at {MIN_SAMPLES_PER_BIT} times the clock rate or more."
            )
            yield self.finding(ending.start, message, "undersampled")
        if self.chip.modes and mode is not None and mode not in self.chip.modes:
            message = (
                f"The bus runs in SPI mode {mode}, so the data changes on the edge that the chip "
                f"samples. Use mode {' or '.join(map(str, self.chip.modes))}."
            )
            yield self.finding(ending.start, message, "mode")
        on_bus = [each for each in self.board.devices if each.chip.bus == self.chip.bus]
        is_first = on_bus[:1] == [self.device]
        for wires in [each for each in ending.signals.wires if each.bus == self.chip.bus]:
            if is_first:
                yield from self._of_the_whole_bus(wires)
            for stall in wires.stalls:
                owner = next((each for each in on_bus if each.target == stall.target), None)
                is_hang = stall.final and stall.seconds > MAX_CLOCK_STRETCH_S
                if owner is self.device or (owner is None and is_first and is_hang):
                    yield self._stall(stall)

    def _stall(self, stall: Stall) -> Finding:
        still = f"{stall.held_low} stays low" if stall.held_low else "Neither line moves"
        outcome = (
            "to the end of the capture: the bus has hung" if stall.final else "and then goes on"
        )
        message = (
            f"{still} for {naming.duration(stall.seconds)} inside a transfer to "
            f"{stall.target:02X}h, {outcome}. Look for a controller that stopped, or a device "
            "that holds the line."
        )
        return self.finding(stall.time, message, "hang" if stall.final else "stall")

    def _of_the_whole_bus(self, wires: WireReport) -> Iterator[Finding]:
        if wires.harmful_spikes:
            message = (
                f"The bus has glitches: {naming.counted(wires.harmful_spikes, 'spike')} of up to "
                f"{naming.duration(wires.spike_width)} on the clock, or on data while the clock "
                "was high. They were filtered here; a chip may not. Check the pull-ups, the "
                "wiring and the probe's ground."
            )
            yield self.finding(wires.first_harmful, message, "glitch", repeats=wires.harmful_spikes)
        if wires.cut_addresses:
            message = (
                "A transfer has a broken START or address, so which chip it was for is unknown and "
                "it is left out. Look for glitches, or sample faster."
            )
            yield self.finding(wires.first_cut, message, "address", repeats=wires.cut_addresses)
