"""bus-timing and bus-fault: how the signals met a chip's limits."""

from __future__ import annotations

from collections.abc import Iterator
from operator import lt

from ledscope.bus.measures import MEASURES
from ledscope.core import naming
from ledscope.core.device import Device
from ledscope.core.events import Finding, finding
from ledscope.core.transfer import Transfer
from ledscope.readers.capture import Capture

FEWEST_SAMPLES_A_BIT = 4
SLACK = 1e-12  # for rounding


class Wires:
    """Only a chip's own transfers are held to its limits."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.shortest_period = float("inf")
        self._measures = MEASURES[device.chip.bus]
        self._limits = [device.chip.table["limits"].get(name, 0) - SLACK for name in self._measures]
        # The sample period may be known only at the end, so every value under a limit is kept.
        self._short: dict[tuple[int, float], tuple[float | None, int]] = {}

    def transfer(self, item: Transfer) -> list[Finding]:
        timing = item.timing
        if timing:
            if timing[0] < self.shortest_period:
                self.shortest_period = timing[0]
            if any(map(lt, timing, self._limits)):
                self._keep_short(item)
        if not item.stray_bits:
            return []
        message = (
            f"A transfer ends {naming.counted(item.stray_bits, 'bit')} into a byte, which the chip "
            "drops. Look for a glitch on the clock, or a controller that gave up."
        )
        return [finding(self.device, "bus-fault", message, item.time, "cut")]

    def _keep_short(self, item: Transfer) -> None:
        for index, (value, limit) in enumerate(zip(item.timing, self._limits, strict=True)):
            if value < limit:
                time, count = self._short.get((index, value), (item.time, 0))
                self._short[index, value] = (time, count + 1)

    def finish(self, capture: Capture | None) -> Iterator[Finding]:
        yield from self._timing(capture.resolution if capture else 0)
        if capture is None:
            return
        device, period = self.device, capture.sample_period
        if period and self.shortest_period < FEWEST_SAMPLES_A_BIT * period - SLACK:
            samples = naming.counted(round(self.shortest_period / period), "sample")
            message = (
                f"The capture is undersampled: a bit lasts as little as {samples}, so bytes may "
                f"be misread. Sample at {FEWEST_SAMPLES_A_BIT} times the clock rate or more."
            )
            yield finding(device, "bus-fault", message, capture.start, "undersampled")
        modes = device.chip.table["modes"]
        if modes and capture.spi_mode not in (None, *modes):
            message = (
                f"The bus runs in SPI mode {capture.spi_mode}, so the data "
                "changes on the edge that "
                f"the chip samples. Use mode {' or '.join(map(str, modes))}."
            )
            yield finding(device, "bus-fault", message, capture.start, "mode")

    def _timing(self, resolution: float) -> Iterator[Finding]:
        for index, (name, title) in enumerate(self._measures.items()):
            limit = self._limits[index]
            broken = {
                v: seen
                for (n, v), seen in self._short.items()
                if n == index and v + resolution < limit
            }
            if not broken:
                continue
            worst, limit = min(broken), limit + SLACK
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
            message = f"{fact} It may misread bytes. Slow the bus down."
            found = finding(
                self.device, "bus-timing", message, next(iter(broken.values()))[0], name
            )
            yield found._replace(repeats=sum(count for _, count in broken.values()))


def shared_faults(capture: Capture, devices: list[Device]) -> Iterator[Finding]:
    """Faults of a whole bus, told once, at its first chip."""
    for wires in capture.wires:
        device = next((each for each in devices if each.chip.bus == wires.bus), None)
        if device and wires.harmful_spikes:
            message = (
                f"The bus has glitches: {naming.counted(wires.harmful_spikes, 'spike')} of up to "
                f"{naming.duration(wires.spike_width)} on the clock, or on data "
                "while the clock was high. "
                "They were filtered here; a chip may not. Check the pull-ups, the "
                "wiring and the probe's ground."
            )
            found = finding(device, "bus-fault", message, wires.first_harmful, "glitch")
            yield found._replace(repeats=wires.harmful_spikes)
        if device and wires.cut_addresses:
            message = (
                "A transfer has a broken START or address, so which chip it was for is unknown and "
                "it is left out. Look for glitches, or sample faster."
            )
            found = finding(device, "bus-fault", message, wires.first_cut, "address")
            yield found._replace(repeats=wires.cut_addresses)
