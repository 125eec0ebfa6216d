"""Reads a construct layout as a list of fields."""

from __future__ import annotations

from dataclasses import replace

from construct import BitsInteger, Flag, Padded, Renamed, Struct

from chipdefs.chip import DefinitionError
from chipdefs.fields import Choice, Layout, Milliamps, Ratio, Seconds, Serves, Status
from chipdefs.table import Field


def describe(layout: Layout) -> list[Field]:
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
    names = [field.name for field in fields]
    if len(set(names)) != len(names):
        raise DefinitionError(f"it has two fields named {max(names, key=names.count)}")
    return fields


def _field(part: Layout, shift: int, bits: int) -> Field:
    field = Field(name=part.name, signal=part.name, shift=shift, bits=bits, doc=part.docs)
    while isinstance(part, (Renamed, Serves, Status)):
        if isinstance(part, Serves):
            field = replace(field, signal=part.signal, outputs=part.outputs)
        elif isinstance(part, Status):
            field = replace(field, status=True)
        part = part.subcon
    codes = range(1 << bits)
    if part is Flag:
        return replace(field, labels=["off", "on"])
    if isinstance(part, Choice):
        if not set(part.labels) <= set(codes):
            raise DefinitionError(f"{field.name} has code {max(part.labels)} but only {bits} bits")
        if isinstance(part, (Ratio, Seconds)):
            field = replace(field, shares=[part.shares.get(code) for code in codes])
        if isinstance(part, Milliamps):
            field = replace(field, highest_ma=part.highest)
        return replace(field, labels=[part.labels.get(code) for code in codes])
    if not isinstance(part, BitsInteger) or part.signed or part.swapped:
        raise DefinitionError(f"{field.name} must be a Flag, Choice, Ratio or plain BitsInteger")
    return field
