"""Reads a construct layout as plain field records."""

from __future__ import annotations

from typing import Any

from construct import BitsInteger, Flag, Padded, Renamed, Struct

from chipdefs.chip import DefinitionError
from chipdefs.fields import Choice, Layout, Ratio, Seconds, Serves, Status

FieldRecord = dict[str, Any]


def describe(layout: Layout) -> list[FieldRecord]:
    """The named fields of a one-byte BitStruct, from D7 down."""
    struct = getattr(layout, "subcon", None)
    if not isinstance(struct, Struct):
        raise DefinitionError("its layout is not a BitStruct")
    widths = [part.sizeof() for part in struct.subcons]
    if sum(widths) != 8:
        raise DefinitionError(f"its fields are {sum(widths)} bits wide in all, not 8")
    fields, shift = [], 8
    for part, bits in zip(struct.subcons, widths, strict=True):
        shift -= bits
        if part.name:
            fields.append(_field(part, shift, bits))
        elif not isinstance(part, Padded):
            raise DefinitionError(f"the field at D{shift} has no name")
    names = [field["name"] for field in fields]
    if len(set(names)) != len(names):
        raise DefinitionError(f"it has two fields named {max(names, key=names.count)}")
    return fields


def _field(part: Layout, shift: int, bits: int) -> FieldRecord:
    name = part.name
    field = {"name": name, "signal": name, "shift": shift, "bits": bits, "doc": part.docs}
    field |= {"labels": None, "shares": None, "outputs": [], "status": False}
    while isinstance(part, (Renamed, Serves, Status)):
        if isinstance(part, Serves):
            field |= {"signal": part.signal, "outputs": part.outputs}
        field["status"] |= isinstance(part, Status)
        part = part.subcon
    codes = range(1 << bits)
    if part is Flag:
        field["labels"] = ["off", "on"]
    elif isinstance(part, Choice):
        if not set(part.labels) <= set(codes):
            raise DefinitionError(f"{name} has code {max(part.labels)} but only {bits} bits")
        field["labels"] = [part.labels.get(code) for code in codes]
        if isinstance(part, (Ratio, Seconds)):
            field["shares"] = [part.shares.get(code) for code in codes]
    elif not isinstance(part, BitsInteger) or part.signed or part.swapped:
        raise DefinitionError(f"{name} must be a Flag, Choice, Ratio or plain BitsInteger")
    return field
