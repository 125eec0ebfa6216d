"""All that a chip's outputs show at one moment, on one line."""

from __future__ import annotations

from itertools import groupby, islice

from ledscope.core.device import Device
from ledscope.words import darkness, naming, wording

MOST_LISTED = 6  # runs of outputs


def picture(device: Device) -> str:
    """2 lit, 8.64 mA: OUT1 5.76, OUT2 2.88. Empty if nothing is known."""
    light = device.light
    unknown, dark = light.averages.count(None), light.averages.count(0)
    lit = len(light.averages) - unknown - dark
    if not lit and not unknown:
        return f"{'~' * light.is_presumed}dark: {_cause(device)}"
    listed = _listed(device)
    if not listed:
        return f"{dark} dark, {unknown} unknown" if dark else ""
    if not lit:
        driven = sum(1 for n, duty in enumerate(light.duties) if duty and light.averages[n] != 0)
        return f"{driven} with PWM, current unknown: {listed}"
    total = naming.total(light.sum(), device.imax_ma)
    return f"{lit} lit, {f'{unknown} unknown, ' * bool(unknown)}{total}: {listed}"


def _listed(device: Device) -> str:
    light = device.light
    levels = (
        (index + 1, wording.level(light, index, device.imax_ma))
        for index, average in enumerate(light.averages)
        if average or (average is None and (light.duties[index] or light.setup.shapes[index].free))
    )
    runs = groupby(enumerate(levels), lambda each: (each[1][0] - each[0], each[1][1]))
    texts = [
        naming.outputs(device, [number for _, (number, _) in run]) + " " + _bare(level)
        for (_, level), run in islice(runs, MOST_LISTED + 1)
    ]
    return ", ".join(texts[:MOST_LISTED] + ["…"] * (len(texts) > MOST_LISTED))


def _bare(level: str) -> str:
    return level[: -len(" mA")] if level.endswith(" mA") else level


def _cause(device: Device) -> str:
    """What holds back the outputs with PWM; if none has any, what would hold back all."""
    light, chip = device.light, device.chip
    groups = darkness.held_dark(light, range(chip.outputs))
    if groups:
        names = max(groups, key=lambda group: len(group[0]))[1]
    else:
        shapes = light.setup.shapes
        names = tuple(n for n in shapes[0].blockers if all(n in s.blockers for s in shapes))[:1]
    return darkness.blockers(chip, names, briefly=True) or "PWM is 0"
