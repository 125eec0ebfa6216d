"""All that a chip's outputs show at one moment, on one line."""

from __future__ import annotations

from itertools import compress, count

from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.light import Light
from ledscope.words import currents, darkness, naming

MAX_LISTED_RUNS = 6  # of outputs with the same current; more would not fit an annotation


def picture(device: Device, light: Light) -> str:
    """A device's light, such as "2 lit, 8.64 mA: OUT1 5.76, OUT2 2.88". Empty if it is unknown."""
    indices = list(compress(count(), light.averages))
    lit = len(indices)
    unknown = 0 if light.complete else light.averages.count(None)
    dark = device.chip.outputs - lit - unknown
    if not lit and not unknown:
        return naming.mark_presumed(f"dark: {why_dark(device, light)}", light.is_presumed)
    listed = _list_outputs(device, light, indices)
    if not listed:
        return f"{dark} dark, {unknown} unknown" if dark else ""
    if not lit:
        driven = sum(_is_driven_but_unknown(light, index) for index in range(device.chip.outputs))
        return f"{driven} with PWM, current unknown: {listed}"
    total = naming.total(light.sum(), device.imax_ma)
    counts = f"{lit} lit, {unknown} unknown" if unknown else f"{lit} lit"
    return f"{counts}, {total}: {listed}"


def _list_outputs(device: Device, light: Light, indices: list[int]) -> str:
    """The first few of the lit outputs at `indices`, and of those driven at an unknown current."""
    if not light.complete:
        indices = [
            n
            for n, average in enumerate(light.averages)
            if average or _is_driven_but_unknown(light, n)
        ]
    texts = _texts(device, light, indices[: MAX_LISTED_RUNS + 1])
    if len(texts) <= MAX_LISTED_RUNS < len(indices) - 1:  # some shared a text, which leaves room
        texts = _texts(device, light, indices)
    if len(texts) > MAX_LISTED_RUNS:
        texts[MAX_LISTED_RUNS:] = ["…"]
    listed = ", ".join(texts)
    return listed.replace(" mA", "") if light.complete else listed  # the total has the unit


def _texts(device: Device, light: Light, indices: list[int]) -> list[str]:
    averages = currents.average_texts(light, indices, device.imax_ma)
    return currents.with_output_names(device, indices, averages)


def _is_driven_but_unknown(light: Light, index: int) -> bool:
    """Whether an output has PWM or an animation, at a current that is unknown."""
    driven = light.duties[index] or light.setup.outputs[index].ignores_pwm
    return bool(driven) and light.averages[index] is None


def why_dark(device: Device, light: Light) -> str:
    """What holds most of the outputs with PWM dark; if none has PWM, what would hold them all."""
    chip = device.chip
    groups = darkness.held_dark(light, range(chip.outputs))
    if groups:
        names = max(groups, key=lambda group: len(group[0]))[1]
    else:
        setups = light.setup.outputs
        names = tuple(n for n in setups[0].blockers if all(n in s.blockers for s in setups))[:1]
    return darkness.blockers(chip, names, briefly=True) or why_no_duty(chip, light)


def why_no_duty(chip: Chip, light: Light) -> str:
    """Why every output's duty is 0."""
    dimmer = light.setup.dimmer
    if dimmer and dimmer.value == 0:
        return f"{dimmer.name} is 0"
    return f"every {chip.pwm_signals[0]} bit is 0" if chip.is_on_off else "PWM is 0"
