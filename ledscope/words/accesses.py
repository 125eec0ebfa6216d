"""Words for register accesses: which registers were written or read, and what the values mean."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, count, groupby
from operator import eq
from typing import TYPE_CHECKING

from ledscope.core.chip import Block, Chip, Field, Register
from ledscope.core.device import Device
from ledscope.core.events import Write
from ledscope.core.placement import span_of
from ledscope.words import naming

if TYPE_CHECKING:
    RegisterValues = list[tuple[Register, int | None]]

MAX_DUMP_BYTES = 8  # enough to recognise the data by
VALUES_PER_OUTPUT = 3  # so many values take as much of a line as one output's change
DECIMAL: dict[int | None, str] = {value: str(value) for value in range(256)}
DECIMAL[None] = "?"


def value_text(register: Register, value: int | None) -> str:
    """What one register's value means, field by field."""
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
        listed = [field for field in fields if field.code(value)] or fields
        numbers = [number for field in listed for number in field.outputs]
        outputs = naming.output_ranges(register.block.chip, numbers)
        texts.append(f"{signal} {outputs} {naming.meaning(listed[0], value)}")
    return ", ".join(texts)


def _page_text(chip: Chip, page: int) -> str:
    name = chip.pages.names.get(page) if chip.pages else None
    return f"{page} ({name or 'no page'})"


def burst(
    device: Device, start: int | None, values: Sequence[int | None], max_outputs: int = 0
) -> str:
    """The values of consecutive registers on one line, from the key `start` on.

    `max_outputs`, unless it is 0, cuts a matrix's values to the room that so many outputs take.
    """
    if start is None:
        return "an unknown register = " + _hex_dump(values)
    chip = device.chip
    plain = _heading_of_numbers(device, start, len(values))
    if plain:
        heading, order = plain
        listed = _join_counting_repeats([DECIMAL[values[n]] for n in order])
        return heading + (_shorten(listed, max_outputs) if max_outputs and chip.matrix else listed)
    pairs = [(chip.key_after(start, offset), value) for offset, value in enumerate(values)]
    return keyed_values(device, pairs, max_outputs)


@lru_cache(maxsize=1024)
def _heading_of_numbers(device: Device, start: int, size: int) -> tuple[str, list[int]] | None:
    """The text that comes before a burst's values, and the order that sorts them by output.

    Returns None unless the bytes are all plain numbers of one block, as in most frames.
    """
    span = span_of(device.chip, start, size)
    if len(span.slices) != 1 or len(span.writable) != size:
        return None
    block, outputs = span.writable[0].block, [register.output for register in span.writable]
    if not block.is_numbers or block.registers[0].layout.fields[0].labels:
        return None
    heading = f"{naming.block_name(block)} {naming.outputs(device, outputs)} = "
    return heading, sorted(range(size), key=outputs.__getitem__)


def keyed_values(device: Device, pairs: Sequence[tuple[int, int | None]], max_outputs: int) -> str:
    """Any (key, value) pairs on one line, block by block. `max_outputs` is as for `burst`."""
    chip, texts = device.chip, []

    def name_of(pair: tuple[int, int | None]) -> str:
        block = chip.block_around(pair[0])
        return naming.block_name(block) if block else ""

    for _, group in groupby(pairs, name_of):
        own = list(group)
        values = [(chip.registers[key], value) for key, value in own if key in chip.registers]
        if values:
            texts.append(_block_text(device, values[0][0].block, values, max_outputs))
        else:
            where = naming.keys(key for key, _ in own)
            reason = naming.why_unnamed(chip, own[0][0])
            texts.append(f"{where} ({reason}) = " + _hex_dump([value for _, value in own]))
    return "; ".join(texts)


def _block_text(device: Device, block: Block, values: RegisterValues, max_outputs: int) -> str:
    """Values within one block, such as "PWM OUT1-3 = 128, 64, 0"."""
    name = naming.block_name(block)
    if len(values) > 1 and device.chip.matrix and values[0][0].layout.fields[0].bits == 1:
        return f"{name} = {_bitmap_text(device, values)}"
    if not block.per_output:
        return f"{name} = " + ", ".join(value_text(r, value) for r, value in values)
    if block.width == 1 and device.chip.matrix:
        values = sorted(values, key=lambda pair: pair[0].output)
    if block.is_numbers and not block.registers[0].layout.fields[0].labels:
        outputs, texts = [r.output for r, _ in values], [DECIMAL[value] for _, value in values]
    else:
        by_output = [list(same) for _, same in groupby(values, lambda pair: pair[0].output)]
        outputs = [own[0][0].output for own in by_output]
        texts = [_output_text(block, own) for own in by_output]
    where = naming.outputs(device, outputs)
    listed = texts[0].strip("()") if len(texts) == 1 else _join_counting_repeats(texts)
    return f"{name} {where} = " + _shorten(listed, max_outputs if device.chip.matrix else 0)


def _output_text(block: Block, values: RegisterValues) -> str:
    """One output's bytes of a block. A low and a high byte read as one number."""
    if block.width == 1:
        register, value = values[0]
        text = value_text(register, value)
        return text if register.layout.is_number else f"({text})"
    texts: list[str] = []
    previous = ""
    for register, value in values:
        name, text = register.layout.fields[0].name, value_text(register, value)
        if name.endswith("_H") and previous == name[:-1] + "L" and text.isdigit():
            texts[-1] = str(int(texts[-1]) + 256 * int(text))
        elif len(values) < block.width and (register is values[-1][0] or not name.endswith("_L")):
            texts.append(f"{name} {text}")
        else:
            texts.append(text)
        previous = name
    return "+".join(texts)


def _bitmap_text(device: Device, values: RegisterValues) -> str:
    """Registers with a bit for each output: the outputs whose bit is set, and how many are not."""
    bits = [(f, v) for register, v in values for f in register.layout.fields if v is not None]
    if not bits or not bits[0][0].outputs:
        return ", ".join(value_text(register, value) for register, value in values)
    listed = [(field, value) for field, value in bits if field.code(value)] or bits
    outputs = naming.output_ranges(device.chip, [field.outputs[0] for field, _ in listed])
    rest = f", {len(bits) - len(listed)} not" if len(listed) < len(bits) else ""
    return f"{bits[0][0].signal} {outputs} {naming.meaning(*listed[0])}{rest}"


def _join_counting_repeats(texts: list[str]) -> str:
    """Join with commas, and write three or more equal neighbours as "0 ×12"."""
    if not any(texts[n] == texts[n + 1] for n in compress(count(), map(eq, texts, texts[2:]))):
        return ", ".join(texts)
    groups = [(text, len(list(same))) for text, same in groupby(texts)]
    return ", ".join(f"{t} ×{n}" if n > 2 else ", ".join([t] * n) for t, n in groups)


def _shorten(values: str, max_outputs: int) -> str:
    """Cut a list with commas to the room that so many outputs take; 0 is no limit."""
    room = VALUES_PER_OUTPUT * max_outputs
    listed = values.split(", ", room)
    return ", ".join(listed[:room] + ["…"]) if 0 < room < len(listed) else values


def _hex_dump(values: Sequence[int | None]) -> str:
    shown = " ".join("?" if value is None else f"{value:02X}h" for value in values[:MAX_DUMP_BYTES])
    return shown + (f" … ({len(values)} bytes)" if len(values) > MAX_DUMP_BYTES else "")


def staging(write: Write) -> str:
    """Whether the values wait for an update: "staged", "partly staged", or empty if none does."""
    chip = write.device.chip
    if not chip.staged:
        return ""
    keys = range(write.key, min(write.key + len(write.values), chip.key_count))
    if not write.direct and chip.staged.issuperset(keys) and keys:
        return "staged"
    waits = {
        write.is_staged(write.address + key - write.key) for key in keys if key in chip.registers
    }
    if True not in waits:
        return ""
    return "partly staged" if False in waits else "staged"


def side_settings(device: Device) -> list[tuple[Register, Field, str]]:
    """Each setting that affects the light but not its average, with its live value in words."""
    settings = []
    for register, field in device.chip.side_settings:
        value, text = device.registers.live_value(register), "?"
        if value is not None:
            assumption = device.registers.live_assumption(register)
            text = naming.mark_presumed(naming.meaning(field, value), assumption)
        settings.append((register, field, text))
    return settings
