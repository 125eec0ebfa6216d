"""The words for each event: the same in the trace, sigrok, Logic 2 and the report."""

from __future__ import annotations

from collections.abc import Container, Sequence
from functools import lru_cache
from itertools import groupby
from operator import eq
from typing import TYPE_CHECKING

from ledscope.core.chip import Block, Chip, Field, Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Read, Remark, Write
from ledscope.core.formula import Blinking, Motion
from ledscope.core.light import Light
from ledscope.core.placement import span_of
from ledscope.core.registers import (
    CAPTURE_GAP,
    GATE_UNSEEN,
    PAGE_INFERRED,
    PAGE_UNCONFIRMED,
    SEEN_RESET,
    SILENCE,
    STAGED_READ,
    UNPLACED_WRITE,
    Assumption,
)
from ledscope.words import darkness, naming
from ledscope.words.levels import SEVERITIES

if TYPE_CHECKING:
    from ledscope.core.events import Event

LONGEST_DUMP = 8
SHORT = 4  # outputs spelt out
VALUES_AN_OUTPUT = 3  # that fit in the room of one output's change
NUMBERS: dict[int | None, str] = {value: str(value) for value in range(256)}
NUMBERS[None] = "?"


def value_text(register: Register, value: int | None) -> str:
    """What one register's value means."""
    layout = register.layout
    if value is None:
        return "?"
    if register.block.role == "select":
        return _page_text(register.block.chip, value)
    if not layout.fields:
        return f"{value:02X}h"
    if layout.is_number or (layout.outputs and layout.fields[0].bits == 8):
        return naming.meaning(layout.fields[0], value)
    texts = []
    for signal, group in groupby(layout.fields, lambda field: field.signal):
        fields = list(group)
        if not fields[0].outputs:
            texts.append(naming.field(fields[0], value))
            continue
        raised = [field for field in fields if field.code(value)]
        own = [n for field in raised or fields for n in field.outputs]
        served = naming.output_ranges(register.block.chip, own)
        texts.append(f"{signal} {served} {naming.meaning((raised or fields)[0], value)}")
    return ", ".join(texts)


def _page_text(chip: Chip, page: int) -> str:
    name = chip.pages.names.get(page) if chip.pages else None
    return f"{page} ({name or 'no page'})"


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


def _block_text(
    device: Device, block: Block, parts: list[tuple[Register, int | None]], most: int
) -> str:
    name = naming.block_name(block)
    if len(parts) > 1 and device.chip.matrix and parts[0][0].layout.fields[0].bits == 1:
        return f"{name} = {_flags(device, parts)}"
    if not block.per_output:
        return f"{name} = " + ", ".join(value_text(r, value) for r, value in parts)
    if block.width == 1 and device.chip.matrix:
        parts = sorted(parts, key=lambda part: part[0].output)
    by_output = [list(same) for _, same in groupby(parts, lambda part: part[0].output)]
    texts = [_output_text(block, own) for own in by_output]
    where = naming.outputs(device, [own[0][0].output for own in by_output])
    values = texts[0].strip("()") if len(texts) == 1 else _repeats(texts)
    return f"{name} {where} = " + _cut(values, most if device.chip.matrix else 0)


def _cut(values: str, most: int) -> str:
    room = VALUES_AN_OUTPUT * most
    listed = values.split(", ", room)
    return ", ".join(listed[:room] + ["…"]) if 0 < room < len(listed) else values


def _flags(device: Device, parts: list[tuple[Register, int | None]]) -> str:
    """A bit for each of many outputs."""
    bits = [(f, v) for register, v in parts for f in register.layout.fields if v is not None]
    if not bits or not bits[0][0].outputs:
        return ", ".join(value_text(register, value) for register, value in parts)
    raised = [(field, value) for field, value in bits if field.code(value)]
    rest = f", {len(bits) - len(raised)} not" * (0 < len(raised) < len(bits))
    own = [field.outputs[0] for field, _ in raised or bits]
    meaning = naming.meaning(*(raised or bits)[0])
    return f"{bits[0][0].signal} {naming.output_ranges(device.chip, own)} {meaning}{rest}"


def burst(device: Device, start: int | None, values: Sequence[int | None], most: int = 0) -> str:
    """Consecutive registers on one line, from a key on. `most` shortens a matrix's values."""
    if start is None:
        return "an unknown register = " + _dump(values)
    chip = device.chip
    numbers = _numbers_lead(device, start, len(values))
    if numbers:
        lead, order = numbers
        texts = list(map(NUMBERS.__getitem__, [values[n] for n in order] if order else values))
        return lead + _cut(_repeats(texts), most if chip.matrix else 0)
    pairs = [(chip.key_after(start, offset), value) for offset, value in enumerate(values)]
    return _pairs_text(device, pairs, most)


@lru_cache(maxsize=1024)
def _numbers_lead(device: Device, start: int, count: int) -> tuple[str, list[int]] | None:
    """For bytes that are all plain numbers of one block, as in a frame: the text before the values,
    and their order by output if they did not come in it. None for any other bytes."""
    span = span_of(device.chip, start, count)
    if len(span.slices) != 1 or len(span.writable) != count:
        return None
    block, outputs = span.writable[0].block, [register.output for register in span.writable]
    if not block.is_numbers or block.registers[0].layout.fields[0].labels:
        return None
    order = sorted(range(count), key=outputs.__getitem__)
    lead = f"{naming.block_name(block)} {naming.outputs(device, outputs)} = "
    return lead, [] if order == sorted(order) else order


def drawing(device: Device, values: dict[int, int]) -> str:
    """The values, by key, of several writes."""
    return _pairs_text(device, sorted(values.items()), SHORT)


def _pairs_text(device: Device, pairs: Sequence[tuple[int, int | None]], most: int) -> str:
    chip, texts = device.chip, []
    by_name = {naming.block_name(block): block for block in chip.blocks}

    def name_of(pair: tuple[int, int | None]) -> str:
        block = chip.block_around(pair[0])
        return naming.block_name(block) if block else ""

    for name, group in groupby(pairs, name_of):
        own = list(group)
        parts = [(chip.registers[a], value) for a, value in own if a in chip.registers]
        if parts:
            texts.append(_block_text(device, by_name[name], parts, most))
        else:
            where = naming.keys(address for address, _ in own)
            absent = naming.absent(chip, own[0][0])
            texts.append(f"{where} ({absent}) = " + _dump([value for _, value in own]))
    return "; ".join(texts)


def _dump(values: Sequence[int | None]) -> str:
    shown = " ".join("?" if value is None else f"{value:02X}h" for value in values[:LONGEST_DUMP])
    return shown + (f" … ({len(values)} bytes)" if len(values) > LONGEST_DUMP else "")


def staging(write: Write) -> str:
    """Whether the values wait for an update."""
    chip = write.device.chip
    span = range(write.key, min(write.key + len(write.values), chip.key_count))
    if not chip.staged:
        return ""
    if not write.direct and chip.staged.issuperset(span) and span:
        return "staged"
    waits = {
        write.is_staged(write.address + key - write.key) for key in span if key in chip.registers
    }
    return "" if True not in waits else "partly staged" if False in waits else "staged"


def blinking(blink: Blinking) -> str:
    return f"blinking at {naming.hertz(blink.hz)}, on {naming.percent(blink.duty)}"


def motion(what: Motion) -> str:
    """blinking (period 1.35 s)."""
    return f"{what.name} ({', '.join(f'{title} {_timing(time)}' for title, time in what.times)})"


def _timing(time: float | str | None) -> str:
    if isinstance(time, float):
        return naming.duration(time) if time else "0"
    return "?" if time is None else str(time)


def assumption(reason: Assumption) -> str:
    """Why a value is only presumed."""
    when = "" if reason.time is None else f" at {naming.moment(reason.time)}"
    if reason.cause == SILENCE:
        length = "" if reason.seconds is None else f" for {naming.duration(reason.seconds)}"
        return (
            f"the chip did not answer{length}{when.replace(' at', ' from')}, and may have lost "
            "power"
        )
    of_page = "the page that it was written to is presumed (--page states it)"
    return {
        GATE_UNSEEN: f"whether it took effect hung on {reason.signal}, which was not known then",
        STAGED_READ: "a read of a staged register may show the staged value",
        SEEN_RESET: f"a read{when} showed that the chip had been reset",
        CAPTURE_GAP: f"the capture has a gap{when}",
        PAGE_INFERRED.cause: of_page,
        PAGE_UNCONFIRMED.cause: of_page,
        UNPLACED_WRITE.cause: "a write on an unknown page may have reached it",
    }[reason.cause]


def side_settings(device: Device) -> list[tuple[Register, Field, str]]:
    """Each setting that shapes the light without changing its average, with its value in words."""
    texts = []
    for register, field in device.chip.side_settings:
        value, rough = (
            device.registers.live_value(register),
            device.registers.live_assumption(register),
        )
        meaning = "?" if value is None else "~" * bool(rough) + naming.meaning(field, value)
        texts.append((register, field, meaning))
    return texts


def level(light: Light, index: int, imax_ma: float | None) -> str:
    """An output's average current. ~ marks a presumption and ? an unknown."""
    average, duty = light.averages[index], light.duties[index]
    motions = light.setup.outputs[index].motions
    if average is None and motions:
        bound = light.at_most(index)
        text = "?" if bound is None else f"up to {naming.current(bound, imax_ma)}"
        return f"{text}, " + ", ".join(map(motion, motions))
    if average is None:
        peak = light.setup.outputs[index].peak  # known, if only the scan duty is not
        of_peak = "" if peak is None else f", peak {naming.percent(peak)}"
        text = "?" if duty is None else f"? (PWM {naming.percent(duty)}{of_peak})"
    else:
        text = ("~" if light.presumed(index) else "") + naming.current(average, imax_ma)
    blink = light.setup.outputs[index].blink
    return f"{text} {blinking(blink)}" if blink and average != 0 else text


def levels(light: Light, indices: Sequence[int], imax_ma: float | None) -> list[str]:
    if not light.complete or light.setup.blinking:
        return [level(light, index, imax_ma) for index in indices]
    texts = list(
        map(naming.currents_at(imax_ma).__getitem__, map(light.averages.__getitem__, indices))
    )
    if light.presumes:
        return ["~" + text if light.presumed(n) else text for n, text in zip(indices, texts)]
    return texts


def transitions(change: Change, indices: Sequence[int]) -> list[str]:
    """OUT1-3 0 → 5.76 mA, for each run of neighbours that do the same."""
    device = change.device
    imax = device.imax_ma
    olds, news = levels(change.before, indices, imax), levels(change.after, indices, imax)
    return by_output(device, indices, list(map(" → ".join, zip(olds, news))))


def by_output(device: Device, indices: Sequence[int], texts: list[str]) -> list[str]:
    """Each text after its output's name. Neighbours with the same text share one."""
    if not device.output_names and not any(map(eq, texts, texts[1:])):
        labels = device.chip.output_labels
        return [labels[index] + " " + text for index, text in zip(indices, texts)]
    runs = groupby(range(len(texts)), lambda n: (indices[n] - n, texts[n]))
    return [
        naming.outputs(device, [indices[n] + 1 for n in run]) + " " + text
        for (_, text), run in runs
    ]


def change_text(change: Change, most: int = 0, only: Container[int] | None = None) -> str:
    """What changed. `most` limits how many outputs are spelt out, and `only` which."""
    indices = change.after.changed_from(change.before)
    lead = {"reset": "all registers to their defaults; ", "pin": _pin(change)}.get(change.kind, "")
    frame = change.device.chip.frames and change.kind == "commit" and change.after.setup.frame
    lead = f"frame {frame} is shown; " if frame else lead
    dark = darkness.staying_dark(change) if change.kind == "commit" else ""
    if not indices:
        return lead + (dark or "no output changes")
    lead += dark and dark + "; "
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
        return burst(event.device, event.key, event.values, most)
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
            if after.kind in ("commit", "reset", "ignored") and _is_only_an_action(event):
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


def _is_only_an_action(event: Write | Read) -> bool:
    role = event.device.chip.role_of(-1 if event.key is None else event.key)
    return isinstance(event, Write) and role in ("update", "reset")


def _joined(first: Event, second: Write | Read) -> Write | Read | None:
    if first.device is not second.device or not isinstance(first, (Write, Read)):
        return None
    if (
        first.key is not None
        and first.device.chip.key_after(first.key, len(first.values)) != second.key
    ):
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
