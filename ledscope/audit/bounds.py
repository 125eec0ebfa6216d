"""The most that a current can be, where some of what decides it is unknown."""

from __future__ import annotations

from collections.abc import Iterable
from math import prod

from ledscope.audit.limits import NOT_SHOWN, Measurement
from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.formula import merge_names
from ledscope.core.light import Light


def upper_bound(
    chip: Chip, light: Light, index: int, is_average: bool
) -> tuple[float, tuple[str, ...]]:
    """The most that an output's peak or average can be, as a share of I_MAX, and what it presumes.

    Each unknown factor is taken at its highest. One that is presumed to be so presumes nothing.
    """
    setup, duty = light.setup.outputs[index], light.duties[index]
    highest = {term.name: max([1.0, *filter(None, term.factors)]) for term in chip.peak}
    bound = prod(highest.get(f.name, 1.0) if f.value is None else f.value for f in setup.factors)
    presumed = [f.presumed for f in setup.factors if f.value != highest.get(f.name)]
    if is_average:
        bound *= (1.0 if duty is None else duty) * (setup.scan_duty or 1.0)
        presumed += [] if duty is None else [light.duty_presumed(index), setup.timing_presumed]
    return bound, merge_names(presumed)


def measure_total(subject: str, lights: Iterable[tuple[Device, Light]]) -> Measurement:
    """The sum of these devices' average currents, in mA."""
    low = high = 0.0
    presumed = []
    for device, light in lights:
        total, scale = light.sum(), device.imax_ma or 0
        low, high = low + total.known * scale, high + total.known * scale
        presumed.append(total.presumed)
        for index, average in enumerate(() if total.complete else light.averages):
            if average is None:
                bound, names = upper_bound(device.chip, light, index, is_average=True)
                high += bound * scale
                presumed.append(names)
    return Measurement(subject, low, high, merge_names(presumed), NOT_SHOWN if low < high else "")
