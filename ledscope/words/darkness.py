"""The words for what holds outputs dark."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ledscope.core.chip import Chip
from ledscope.core.events import Change
from ledscope.core.layout import NOT_FITTED
from ledscope.core.light import Light
from ledscope.core.table import Term
from ledscope.words import naming

MAX_LISTED_CAUSES = 3  # more would crowd a commit's line


def blockers(chip: Chip, names: Sequence[str], briefly: bool = False) -> str:
    """The signals that hold an output dark, such as "GCC (Global Current) is 0".

    `briefly` leaves out the names of their registers.
    """
    return " and ".join(_blocker(chip, name, briefly) for name in names)


def _blocker(chip: Chip, name: str, briefly: bool) -> str:
    """One signal, and the state in which it holds an output dark."""
    if name == "SDB":
        return "the SDB pin is low"
    if name == NOT_FITTED:
        return "no LED is fitted"
    term, location = chip.terms.get(name), chip.locations[name.partition("+")[0]][0]
    register = chip.registers[location.key].block.name
    title = name if briefly or register == name else f"{name} ({register})"
    if name in chip.scan_signals:
        return f"{title} leaves its line out"
    if term is None or not location.field.labels:
        return f"{title} is 0"
    label = location.field.labels[term.factors.index(0)]
    return "shutdown" if briefly and label == "shutdown" else f"{title} is {label}"


def remedy(chip: Chip, names: Sequence[str]) -> str:
    """What lifts these blockers, such as "Set GCC and clear G_EN"."""
    to_clear = [name for name in names if name in chip.terms and _opens_at_zero(chip.terms[name])]
    steps = [("set", [name for name in names if name not in to_clear]), ("clear", to_clear)]
    text = " and ".join(f"{verb} {' and '.join(own)}" for verb, own in steps if own)
    return text[0].upper() + text[1:]


def _opens_at_zero(term: Term) -> bool:
    return term.gate and bool(term.factors[0])


def held_dark(light: Light, indices: Iterable[int]) -> list[tuple[list[int], tuple[str, ...]]]:
    """Those of these outputs that have an LED and PWM but are known to be held dark, by cause.

    Returns each group's output numbers and the signals that hold them.
    """
    groups: dict[tuple[str, ...], list[int]] = {}
    for index in indices:
        names = light.setup.outputs[index].known_blockers
        if names and light.duties[index] and NOT_FITTED not in names:
            groups.setdefault(names, []).append(index + 1)
    return sorted((outputs, names) for names, outputs in groups.items())


def staying_dark(commit: Change) -> str:
    """The outputs that a commit fails to light, such as "OUT1-2 stay dark, GCC is 0".

    Empty if none is held dark, or if the commit makes a visible change and leaves something lit.
    """
    before, after = commit.before, commit.after
    indices: Iterable[int] = range(len(after.duties))
    if 0 not in after.setup.gains:
        return ""
    if after.may_be_lit:
        if after.changed_from(before):
            return ""
        indices = [n for n in indices if after.duties[n] != before.duties[n]]
    groups = held_dark(after, [n for n in indices if not before.averages[n]])
    return "; ".join(
        f"{naming.outputs(commit.device, outputs)} {'stay' if len(outputs) > 1 else 'stays'} dark, "
        + blockers(commit.device.chip, names, briefly=True)
        for outputs, names in groups[:MAX_LISTED_CAUSES]
    )
