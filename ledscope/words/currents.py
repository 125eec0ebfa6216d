"""Words for light: the current of each output, and how it changed."""

from __future__ import annotations

from collections.abc import Container, Sequence
from itertools import groupby
from operator import eq

from ledscope.core.device import Device
from ledscope.core.events import Change
from ledscope.core.formula import Blinking, Motion
from ledscope.core.light import Light
from ledscope.words import darkness, naming


def _blink_text(blink: Blinking) -> str:
    return f"blinking at {naming.hertz(blink.hz)}, on {naming.percent(blink.duty)}"


def motion_text(motion: Motion) -> str:
    """An animation with its timing, such as "blinking (period 1.35 s)"."""
    times = ", ".join(f"{title} {_timing_text(time)}" for title, time in motion.times)
    return f"{motion.name} ({times})" if times else motion.name


def _timing_text(time: float | str | None) -> str:
    if isinstance(time, float):
        return naming.duration(time) if time else "0"
    return "?" if time is None else str(time)


def average_text(light: Light, index: int, imax_ma: float | None) -> str:
    """An output's average current, with any blink or animation. ~ is presumed and ? unknown."""
    average, duty, setup = light.averages[index], light.duties[index], light.setup.outputs[index]
    if average is not None:
        text = ("~" if light.presumed(index) else "") + naming.current(average, imax_ma)
    elif setup.motions:
        bound = light.at_most(index)
        text = "?" if bound is None else f"up to {naming.current(bound, imax_ma)}"
        return f"{text}, " + ", ".join(map(motion_text, setup.motions))
    elif duty is None:
        text = "?"
    else:  # the peak is known if only the scan duty is not
        pwm = naming.mark_presumed(naming.percent(duty), light.duty_presumed(index))
        peak = naming.mark_presumed(naming.current(setup.peak, imax_ma), setup.peak_presumed)
        text = f"? (PWM {pwm})" if setup.peak is None else f"? (PWM {pwm}, peak {peak})"
    return f"{text} {_blink_text(setup.blink)}" if setup.blink and average != 0 else text


def average_texts(light: Light, indices: Sequence[int], imax_ma: float | None) -> list[str]:
    """`average_text` for each of these outputs, but faster if all are known and steady."""
    if not light.complete or light.setup.blinking:
        return [average_text(light, index, imax_ma) for index in indices]
    texts = list(
        map(naming.currents_at(imax_ma).__getitem__, map(light.averages.__getitem__, indices))
    )
    if light.presumes:
        return ["~" + text if light.presumed(n) else text for n, text in zip(indices, texts)]
    return texts


def transitions(change: Change, indices: Sequence[int]) -> list[str]:
    """A text such as "OUT1-3 0 → 5.76 mA" for each run of neighbours that change alike."""
    device = change.device
    olds = average_texts(change.before, indices, device.imax_ma)
    news = average_texts(change.after, indices, device.imax_ma)
    return with_output_names(device, indices, list(map(" → ".join, zip(olds, news))))


def with_output_names(device: Device, indices: Sequence[int], texts: list[str]) -> list[str]:
    """Each text after its output's name. Neighbours with the same text share one entry."""
    if not device.output_names and not any(map(eq, texts, texts[1:])):
        return list(map(" ".join, zip(map(device.chip.output_labels.__getitem__, indices), texts)))
    runs = groupby(range(len(texts)), lambda n: (indices[n] - n, texts[n]))
    return [
        naming.outputs(device, [indices[n] + 1 for n in run]) + " " + text
        for (_, text), run in runs
    ]


def change_text(change: Change, max_outputs: int = 0, only: Container[int] | None = None) -> str:
    """What a change did to the outputs, on one line.

    `max_outputs`, unless it is 0, limits how many runs of outputs are listed, and `only` limits
    which outputs, by number.
    """
    indices = change.after.changed_from(change.before)
    lead = _cause_text(change)
    dark = darkness.staying_dark(change) if change.kind == "commit" else ""
    if not indices:
        return lead + (dark or "no output changes")
    if dark:
        lead += dark + "; "
    count = naming.counted(len(indices), "output") + (" change" if len(indices) > 1 else " changes")
    shown = indices if only is None else [index for index in indices if index + 1 in only]
    listed = transitions(change, shown[: max_outputs + 1] if max_outputs else shown)
    if len(listed) <= max_outputs < len(shown) - 1:  # some shared a text, which leaves room
        listed = transitions(change, shown)
    if max_outputs and len(listed) > max_outputs:
        listed[max_outputs:] = ["…"]
    text = f"{lead}{count}: " + ", ".join(listed)
    if change.after.presumes:
        presumed = sorted({name for index in shown for name in change.after.presumed(index)})
        if presumed:
            text += " (presumes " + ", ".join(presumed) + ")"
    return text


def _cause_text(change: Change) -> str:
    """The clause that opens the line of a reset, an edge on SDB or a frame switch; else empty."""
    setup = change.after.setup
    if change.kind == "reset":
        return "all registers to their defaults; "
    if change.kind == "pin":
        return "SDB high; " if setup.sdb else "SDB low; "
    if change.kind == "commit" and change.device.chip.frames and setup.frame:
        return f"frame {setup.frame} is shown; "
    return ""
