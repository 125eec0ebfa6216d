"""All that a chip's outputs show at one moment, on one line."""

from __future__ import annotations

from itertools import compress, count

from ledscope.core.device import Device
from ledscope.core.light import Light
from ledscope.words import darkness, naming, wording

MOST_LISTED = 6  # runs of outputs


def picture(device: Device) -> str:
    """2 lit, 8.64 mA: OUT1 5.76, OUT2 2.88. Empty if nothing is known."""
    light = device.light
    indices = list(compress(count(), light.averages))
    lit, unknown = len(indices), 0 if light.complete else light.averages.count(None)
    dark = device.chip.outputs - lit - unknown
    if not lit and not unknown:
        return f"{'~' * light.is_presumed}dark: {_cause(device)}"
    listed = _listed(device, indices)
    if not listed:
        return f"{dark} dark, {unknown} unknown" if dark else ""
    if not lit:
        driven = sum(_is_driven(light, index) for index in range(device.chip.outputs))
        return f"{driven} with PWM, current unknown: {listed}"
    total = naming.total(light.sum(), device.imax_ma)
    return f"{lit} lit, {f'{unknown} unknown, ' * bool(unknown)}{total}: {listed}"


def _listed(device: Device, indices: list[int]) -> str:
    light = device.light
    if not light.complete:
        indices = [n for n, average in enumerate(light.averages) if average or _is_driven(light, n)]
    texts = _texts(device, indices[: MOST_LISTED + 1])
    if len(texts) <= MOST_LISTED < len(indices) - 1:  # some shared a text, which leaves room
        texts = _texts(device, indices)
    listed = ", ".join(texts[:MOST_LISTED] + ["…"] * (len(texts) > MOST_LISTED))
    return listed.replace(" mA", "") if light.complete else listed  # the total has the unit


def _texts(device: Device, indices: list[int]) -> list[str]:
    return wording.by_output(device, indices, wording.levels(device.light, indices, device.imax_ma))


def _is_driven(light: Light, index: int) -> bool:
    """With a current that is unknown."""
    driven = light.duties[index] or light.setup.outputs[index].ignores_pwm
    return bool(driven) and light.averages[index] is None


def _cause(device: Device) -> str:
    """What holds back the outputs with PWM; if none has any, what would hold back all."""
    light, chip = device.light, device.chip
    groups = darkness.held_dark(light, range(chip.outputs))
    if groups:
        names = max(groups, key=lambda group: len(group[0]))[1]
    else:
        shapes = light.setup.outputs
        names = tuple(n for n in shapes[0].blockers if all(n in s.blockers for s in shapes))[:1]
    return darkness.blockers(chip, names, briefly=True) or "PWM is 0"
