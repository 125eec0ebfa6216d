"""The rows of the page's table of registers, and what their values mean."""

from __future__ import annotations

from collections.abc import Collection
from itertools import groupby
from typing import Any

from ledscope.core.chip import Field, Register
from ledscope.words import naming


def register_table(registers: list[Register], dumps: Collection[str]) -> dict[str, Any]:
    """The table's `registers`, and the names of the blocks that are `unseen` in every dump.

    It has a row for each register, or one for a block that has data for every output. A dump has
    two characters for each of `registers`.
    """
    rows, unseen, first = [], [], 0
    for block, group in groupby(registers, lambda register: register.block):
        own = list(group)
        part, blank = slice(2 * first, 2 * (first + len(own))), "??" * len(own)
        if all(dump[part] == blank for dump in dumps):
            unseen.append(f"{block.name} ({_addresses(own)})")
        elif len(own) > 1 and own[0].outputs:
            rows.append(_row(block.name, first, own))
        else:
            rows += [_row(naming.title(each), n, [each]) for n, each in enumerate(own, first)]
        first += len(own)
    return {"registers": rows, "unseen": unseen}


def _addresses(registers: list[Register]) -> str:
    last = f"-{registers[-1].address:02X}h" if len(registers) > 1 else ""
    return naming.key(registers[0].key) + last


def _row(name: str, first: int, registers: list[Register]) -> dict[str, Any]:
    layouts = list(dict.fromkeys(register.layout for register in registers))
    return {
        "address": _addresses(registers),
        "first": first,
        "name": name,
        "layouts": [[_field(f) for f in each.fields if not f.status] for each in layouts],
        "registers": [
            [f"{naming.key(each.key)} {naming.title(each)}", layouts.index(each.layout)]
            for each in registers
        ],
    }


def _field(field: Field) -> list[Any]:
    """[name, what it is for, shift, bits, the words for each code or null for a number]."""
    codes = range(1 << field.bits)
    words = field.labels and [naming.meaning(field, code << field.shift) for code in codes]
    return [field.name, field.doc, field.shift, field.bits, words]
