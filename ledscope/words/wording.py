"""The words for each event: the same in the trace, sigrok, Logic 2 and the report."""

from __future__ import annotations

from collections.abc import Container, Sequence
from functools import lru_cache
from itertools import groupby, repeat
from operator import eq
from typing import TYPE_CHECKING

from ledscope.core.chip import Block, Chip, Field, Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Read, Remark, Write
from ledscope.core.formula import Blinking
from ledscope.core.light import Light
from ledscope.core.registers import GAP, GATE, READ, RESET, SILENCE, Doubt
from ledscope.words import naming
from ledscope.words.levels import SEVERITIES

if TYPE_CHECKING:
    from ledscope.core.events import Event

LONGEST_DUMP = 8
NUMBERS: dict[int | None, str] = {value: str(value) for value in range(256)}
NUMBERS[None] = "?"


def value_text(register: Register, value: int | None) -> str:
    """What one register's value means."""
    layout = register.layout
    if value is None:
        return "?"
    if not layout.fields:
        return f"{value:02X}h"
    if layout.is_number:
        return naming.meaning(layout.fields[0], value)
    texts = []
    for signal, group in groupby(layout.fields, lambda field: field.signal):
        fields = list(group)
        if not fields[0].outputs:
            texts.append(naming.field(fields[0], value))
            continue
        raised = [field for field in fields if field.code(value)]
        served = naming.output_ranges(n for field in raised or fields for n in field.outputs)
        texts.append(f"{signal} {served} {naming.meaning((raised or fields)[0], value)}")
    return ", ".join(texts)


def _repeats(texts: list[str]) -> str:
    if not any(map(eq, texts, texts[2:])):
        return ", ".join(texts)
    groups = [(text, len(list(same))) for text, same in groupby(texts)]
    return ", ".join(f"{t} ×{n}" if n > 2 else ", ".join([t] * n) for t, n in groups)


def _output_text(block: Block, parts: list[tuple[Register, int | None]]) -> str:
    """One output's bytes of a block. A low and a high byte read as one number."""
    if block.width == 1:
        register, value = parts[0]
        text = value_text(register, value)
        return text if register.layout.is_number else f"({text})"
    texts: list[str] = []
    previous = ""
    for register, value in parts:
        name, text = register.layout.fields[0].name, value_text(register, value)
        if name.endswith("_H") and previous == name[:-1] + "L" and text.isdigit():
            texts[-1] = str(int(texts[-1]) + 256 * int(text))
        elif len(parts) < block.width and (register is parts[-1][0] or not name.endswith("_L")):
            texts.append(f"{name} {text}")
        else:
            texts.append(text)
        previous = name
    return "+".join(texts)


def _block_text(device: Device, block: Block, parts: list[tuple[Register, int | None]]) -> str:
    if not block.per_output:
        return f"{block.name} = " + ", ".join(value_text(r, value) for r, value in parts)
    by_output = [list(same) for _, same in groupby(parts, lambda part: part[0].output)]
    texts = [_output_text(block, own) for own in by_output]
    where = naming.outputs(device, [own[0][0].output for own in by_output])
    return f"{block.name} {where} = " + (
        texts[0].strip("()") if len(texts) == 1 else _repeats(texts)
    )


def burst(device: Device, start: int | None, values: Sequence[int | None]) -> str:
    """Consecutive registers on one line."""
    if start is None:
        return "an unknown register = " + _dump(values)
    chip = device.chip
    first, last = chip.registers.get(start), chip.registers.get(start + len(values) - 1)
    if (
        first
        and last
        and first.block is last.block
        and first.block.is_numbers
        and last.output - first.output + 1 == len(values)
    ):
        where = naming.outputs(
            device, range(first.output, last.output + 1)
        )  # a frame: the usual case
        return f"{first.block.name} {where} = " + _repeats(list(map(NUMBERS.__getitem__, values)))
    texts = []
    pairs = list(enumerate(values, start))

    def block_of(pair: tuple[int, int | None]) -> Block | None:
        register = chip.registers.get(pair[0])
        return register.block if register else chip.block_around(pair[0])

    for block, group in groupby(pairs, block_of):
        own = list(group)
        parts = [(chip.registers[a], value) for a, value in own if a in chip.registers]
        if block is not None and parts:
            texts.append(_block_text(device, block, parts))
        else:
            where = naming.hex_ranges(address for address, _ in own)
            texts.append(f"{where} (no register) = " + _dump([value for _, value in own]))
    return "; ".join(texts)


def _dump(values: Sequence[int | None]) -> str:
    shown = " ".join("?" if value is None else f"{value:02X}h" for value in values[:LONGEST_DUMP])
    return shown + (f" … ({len(values)} bytes)" if len(values) > LONGEST_DUMP else "")


def staging(write: Write) -> str:
    """Whether the values wait for an update."""
    chip = write.device.chip
    span = range(write.address, min(write.address + len(write.values), chip.size))
    if not write.direct and chip.staged.issuperset(span) and span:
        return "staged"
    waits = {write.is_staged(address) for address in span if address in chip.registers}
    return "" if True not in waits else "partly staged" if False in waits else "staged"


def blinking(blink: Blinking) -> str:
    return f"blinking at {naming.hertz(blink.hz)}, on {naming.percent(blink.duty)}"


def blockers(chip: Chip, names: Sequence[str]) -> str:
    """GCC (Global Current) is 0 and the SDB pin is low."""
    return " and ".join(_blocker(chip, name) for name in names)


def _blocker(chip: Chip, name: str) -> str:
    if name == "SDB":
        return "the SDB pin is low"
    term, place = chip.terms.get(name), chip.places[name.partition("+")[0]][0]
    block = chip.registers[place.address].block.name
    if term is None or not place.field.labels:
        return f"{name} ({block}) is 0"
    return f"{name} ({block}) is {place.field.labels[term.factors.index(0)]}"


def doubt(reason: Doubt) -> str:
    """Why a value is only presumed."""
    when = "" if reason.time is None else f" at {naming.moment(reason.time)}"
    if reason.cause == SILENCE:
        length = "" if reason.seconds is None else f" for {naming.duration(reason.seconds)}"
        return (
            f"the chip did not answer{length}{when.replace(' at', ' from')}, and may have lost "
            "power"
        )
    return {
        GATE: f"whether it took effect hung on {reason.signal}, which was not known then",
        READ: "a read of a staged register may show the staged value",
        RESET: f"a read{when} showed that the chip had been reset",
        GAP: f"the capture has a gap{when}",
    }[reason.cause]


def side_settings(device: Device) -> list[tuple[Register, Field, str]]:
    """Each setting that shapes the light without changing its average, with its value in words."""
    texts = []
    for register, field in device.chip.side_settings:
        value, rough = device.registers.value(register), device.registers.doubt(register)
        meaning = "?" if value is None else "~" * bool(rough) + naming.meaning(field, value)
        texts.append((register, field, meaning))
    return texts


def level(light: Light, index: int, imax_ma: float | None) -> str:
    """An output's average current. ~ marks a presumption and ? an unknown."""
    average, duty = light.averages[index], light.duties[index]
    if average is None:
        text = "?" if duty is None else f"? (PWM {naming.percent(duty)})"
    else:
        text = ("~" if light.presumed(index) else "") + naming.current(average, imax_ma)
    blink = light.setup.shapes[index].blink
    return f"{text} {blinking(blink)}" if blink and average != 0 else text


@lru_cache(maxsize=4)  # one commit's result is where the next starts
def levels(light: Light, imax_ma: float | None) -> list[str]:
    if not light.complete or light.setup.blinks:
        return [level(light, index, imax_ma) for index in range(len(light.duties))]
    texts = list(map(naming.current, light.averages, repeat(imax_ma)))
    if light.presumes:
        return ["~" + text if light.presumed(n) else text for n, text in enumerate(texts)]
    return texts


def transitions(change: Change, indices: Sequence[int]) -> list[str]:
    """OUT1-3 0 → 5.76 mA, for each run of neighbours that do the same."""
    device = change.device
    steps = list(
        map(
            " → ".join,
            zip(levels(change.before, device.imax_ma), levels(change.after, device.imax_ma)),
        )
    )
    if not device.output_names and not any(map(eq, steps, steps[1:])):
        return [device.chip.output_labels[index] + " " + steps[index] for index in indices]
    texts = []
    for (_, step), run in groupby(
        enumerate(indices), lambda pair: (pair[1] - pair[0], steps[pair[1]])
    ):
        texts.append(naming.outputs(device, [index + 1 for _, index in run]) + " " + step)
    return texts


def change_text(change: Change, most: int = 0, only: Container[int] | None = None) -> str:
    """What changed. `most` limits how many outputs are spelt out, and `only` which."""
    indices = change.after.changed_from(change.before)
    lead = {"reset": "all registers to their defaults; ", "pin": _pin(change)}.get(change.kind, "")
    if not indices:
        return lead + "no output changes"
    count = naming.counted(len(indices), "output") + (" change" if len(indices) > 1 else " changes")
    shown = indices if only is None else [index for index in indices if index + 1 in only]
    listed = transitions(change, shown)
    if most and len(listed) > most:
        listed[most:] = ["…"]
    unsure = shown if change.after.presumes else []
    presumed = sorted({name for index in unsure for name in change.after.presumed(index)})
    rests = " (presumes " + ", ".join(presumed) + ")" if presumed else ""
    return f"{lead}{count}: " + ", ".join(listed) + rests


def _pin(change: Change) -> str:
    return "SDB high; " if change.after.setup.sdb else "SDB low; "


def describe(event: Event, most: int = 0, only: Container[int] | None = None) -> str:
    """One line for any event."""
    if isinstance(event, (Write, Read)):
        return burst(event.device, event.address, event.values)
    if isinstance(event, Change):
        return change_text(event, most, only)
    return event.text if isinstance(event, Remark) else event.message


def tally(findings: Sequence[Finding]) -> str:
    """2 errors, 1 warning."""
    counts = [(sum(f.severity == severity for f in findings), severity) for severity in SEVERITIES]
    return ", ".join(naming.counted(*each) for each in counts if each[0]) or "no findings"


def category(event: Event) -> str:
    """The word that leads an event's line."""
    return event.severity if isinstance(event, Finding) else event.kind


def condense(events: Sequence[Event]) -> list[Event]:
    """One transaction's events for reading: pieces joined, an update shown only as its commit."""
    if len(events) == 1:
        return list(events)
    result: list[Event] = []
    access = -1  # where the write or read that the next byte may extend is
    for index, event in enumerate(events):
        if isinstance(event, (Write, Read)):
            after = events[index + 1] if index + 1 < len(events) else event
            joined = _joined(result[access], event) if access >= 0 else None
            if after.kind in ("commit", "reset", "ignored"):
                access = -1
            elif joined:
                result[access] = joined
            else:
                access = len(result)
                result.append(event)
        elif isinstance(event, Change) and event.kind == "change":
            _merge_change(result, max(access, 0), event)
        else:
            result.append(event)
    return result


def _joined(first: Event, second: Write | Read) -> Write | Read | None:
    if first.device is not second.device:
        return None
    if isinstance(first, Write) and isinstance(second, Write):
        return first._replace(
            values=first.values + second.values,
            unchanged=first.unchanged + second.unchanged,
            direct=first.direct + second.direct,
        )
    if isinstance(first, Read) and isinstance(second, Read):
        return first._replace(values=first.values + second.values)
    return None


def _merge_change(result: list[Event], since: int, change: Change) -> None:
    for index in range(since, len(result)):
        earlier = result[index]
        if isinstance(earlier, Change) and earlier.kind == "change":
            result[index] = earlier._replace(after=change.after)
            return
    result.append(change)
