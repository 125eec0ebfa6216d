"""A compiled chip table, indexed for the model."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ledscope.core.errors import LedscopeError

GRADE = re.compile(r"^(?:IS3[12])?(?:FL)?(?=\d)")


class Field(NamedTuple):
    name: str
    signal: str
    shift: int
    bits: int
    doc: str
    labels: list[str | None] | None
    shares: list[float | None] | None
    outputs: list[int]
    status: bool

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1 << self.shift

    def code(self, value: int) -> int:
        return (value & self.mask) >> self.shift

    def forbids(self, value: int) -> bool:
        return self.labels is not None and self.labels[self.code(value)] is None


class Place(NamedTuple):
    """Where a signal is kept for one output."""

    address: int
    field: Field

    def code(self, values: list[int | None]) -> int | None:
        value = values[self.address]
        return None if value is None else self.field.code(value)


class Layout:
    def __init__(self, records: list[dict[str, Any]]) -> None:
        self.fields = [Field(**record) for record in records]
        self.reserved = 0xFF ^ sum(field.mask for field in self.fields)
        self.stored = sum(field.mask for field in self.fields if not field.status)
        self.is_number = self.stored == 0xFF and self.fields[0].bits == 8
        self._clean: bytes | None = None

    @property
    def clean(self) -> bytes:
        """Every value with no reserved bit set and no forbidden code."""
        if self._clean is None:
            self._clean = bytes(
                value
                for value in range(256)
                if not value & self.reserved and not any(f.forbids(value) for f in self.fields)
            )
        return self._clean


class Block:
    """The registers under one name in the datasheet's map."""

    def __init__(self, record: dict[str, Any], layouts: list[Layout]) -> None:
        self.name: str = record["name"]
        self.role: str = record["role"]  # store, update or reset
        self.access: str = record["access"]
        self.latch: int | None = record["latch"]
        self.default: int = record.get("default", 0)
        self.live_when: str | None = record.get("live_when")
        self.clears: bool = record.get("clears", False)
        self.key: int | None = record.get("key")
        self.other_values: str = record.get("other_values", "")
        self.needs: list[str] = record.get("needs", [])
        self.registers = [Register(a, self, layouts[n], output) for a, n, output in record["slots"]]
        self.first = min(register.address for register in self.registers)
        self.last = max(register.address for register in self.registers)
        self.per_output = self.registers[0].output > 0
        self.width = sum(r.output == self.registers[0].output for r in self.registers)
        self.is_numbers = self.per_output and self.width == 1 and self.registers[0].layout.is_number


class Register(NamedTuple):
    address: int
    block: Block
    layout: Layout
    output: int  # 0 unless it belongs to one output

    @property
    def outputs(self) -> list[int]:
        """The outputs that it has something of their own for."""
        if self.output:
            return [self.output]
        return sorted(output for field in self.layout.fields for output in field.outputs)


class Chip:
    def __init__(self, table: dict[str, Any]) -> None:
        self.table = table
        self.name: str = table["name"]
        self.short = GRADE.sub("", self.name)
        self.bus: str = table["bus"]
        self.outputs: int = table["outputs"]
        self.addresses: list[int] = [address for address, _ in table["addresses"]]
        self.read_flag: int = table["read_flag"]
        layouts = [Layout(records) for records in table["layouts"]]
        self.blocks = sorted((Block(r, layouts) for r in table["blocks"]), key=lambda b: b.first)
        self.registers = {r.address: r for block in self.blocks for r in block.registers}
        self.last = max(self.registers)
        self.staged = {
            a for a, register in self.registers.items() if register.block.latch is not None
        }
        self.output_labels = [f"OUT{n}" for n in range(1, self.outputs + 1)]
        self.places: dict[str, list[Place]] = {}
        served: dict[str, dict[int, Place]] = {}
        for address, register in self.registers.items():
            for field in register.layout.fields:
                own = [register.output] if register.output else field.outputs
                for output in own or range(1, self.outputs + 1):
                    served.setdefault(field.signal, {})[output] = Place(address, field)
        for signal, by_output in served.items():
            self.places[signal] = [by_output[output] for output in sorted(by_output)]
        self.pwm_addresses = self.addresses_of(s for word in table["duty"]["words"] for s in word)

    @property
    def names(self) -> list[str]:
        """Every full part name, the other grade's included."""
        own = [self.name] + list(self.table["aliases"])
        twins = {"IS31": "IS32", "IS32": "IS31"}
        return own + [twins[name[:4]] + name[4:] for name in own[:1] if name[:4] in twins]

    def is_called(self, name: str) -> bool:
        """In any letter case, with IS31, IS32 or neither."""
        bare = [GRADE.sub("", each.upper()) for each in self.names]
        return GRADE.sub("", name.strip().upper()) in bare

    def can_be_at(self, bus: str, target: int) -> bool:
        return self.bus == bus and (bus == "spi" or target in self.addresses)

    def addresses_of(self, signals: Iterable[str]) -> set[int]:
        return {place.address for signal in signals for place in self.places[signal]}

    def setting(self, signal: str, values: list[int | None]) -> int | None:
        """The code of a signal that all outputs share."""
        return self.places[signal][0].code(values)

    def default(self, place: Place) -> int:
        return place.field.code(self.registers[place.address].block.default)

    def block_around(self, address: int) -> Block | None:
        """The block that an address lies within, even in a gap of it."""
        return next((b for b in self.blocks if b.first <= address <= b.last), None)


def find_chip(chips: Iterable[Chip], name: str) -> Chip:
    known = list(chips)
    for chip in known:
        if chip.is_called(name):
            return chip
    listed = ", ".join(chip.name for chip in known)
    raise LedscopeError(f"Unknown chip {name!r}. Choose from {listed}.")
