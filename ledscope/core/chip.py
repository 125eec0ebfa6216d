"""A compiled chip table, indexed for the model."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ledscope.core.errors import LedscopeError
from ledscope.core.runs import runs
from ledscope.core.table import Entry, Facts
from ledscope.core.table import Field as Field

GRADE = re.compile(r"^(?:IS3[12])?(?:FL)?(?=\d)")


class Place(NamedTuple):
    """Where a signal is kept for one output."""

    address: int
    field: Field


class Layout:
    def __init__(self, fields: list[Field]) -> None:
        self.fields = fields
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

    def __init__(self, entry: Entry, layouts: list[Layout]) -> None:
        self.name, self.role, self.access = entry.name, entry.role, entry.access
        self.latch, self.live_when = entry.latch, entry.live_when
        self.default, self.clears = entry.default, entry.clears
        self.key, self.other_values, self.needs = entry.key, entry.other_values, entry.needs
        self.registers = [Register(a, self, layouts[n], output) for a, n, output in entry.slots]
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


class Chip(Facts):
    def __init__(self, table: dict[str, Any]) -> None:
        super().__init__(table)
        self.short = GRADE.sub("", self.name)
        self.addresses = [address for address, _ in self.straps]
        self.size = 256  # of its address space
        layouts = [Layout(fields) for fields in self.layouts]
        self.blocks = sorted((Block(e, layouts) for e in self.entries), key=lambda b: b.first)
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
        self.pwm_addresses = self.addresses_of(s for word in self.duty.words for s in word)
        modes = [self.duty.resolution, self.duty.dc]
        modes += [self.blink.enable, self.blink.divider, self.blink.on_time] if self.blink else []
        # The signals that decide an output, but for its PWM value.
        self.shaping = [s for term in self.peak for s in term.signals] + [s for s in modes if s]
        self.terms = {term.name: term for term in self.peak}
        self.writable = {
            address: register
            for address, register in self.registers.items()
            if register.block.role == "store" and register.block.access != "r"
        }
        self.latched = {b.first: self._latched_by(b) for b in self.blocks if b.role == "update"}
        self._plain_runs: dict[int, tuple[int, bytes]] | None = None

    def _latched_by(self, update: Block) -> list[tuple[int, int]]:
        """As slices of addresses."""
        own = (address for address, r in self.registers.items() if r.block.latch == update.first)
        return [(first, last + 1) for first, last in runs(own)]

    @property
    def plain_runs(self) -> dict[int, tuple[int, bytes]]:
        """For each register that only stages: where its run ends, and its unremarkable values."""
        if self._plain_runs is None:
            self._plain_runs = {}
            for block in self.blocks:
                if block.latch is not None and block.per_output and not block.live_when:
                    cleans = [layout.clean for layout in {r.layout for r in block.registers}]
                    clean = bytes(set(range(256)).intersection(*cleans))
                    for first, last in runs(r.address for r in block.registers):
                        for address in range(first, last + 1):
                            self._plain_runs[address] = (last + 1, clean)
        return self._plain_runs

    @property
    def names(self) -> list[str]:
        """Every full part name, the other grade's included."""
        own = [self.name] + self.aliases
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

    def is_shared(self, signal: str) -> bool:
        """Whether one field serves every output."""
        return self.places[signal][0] == self.places[signal][-1]

    @property
    def side_settings(self) -> list[tuple[Register, Field]]:
        """The fields that shape the light without changing its average, such as phase."""
        spoken_for = set(self.shaping).union(*self.duty.words)
        spoken_for.update(fault.mode or "" for fault in self.faults)
        spoken_for.update(self.frequency.signals if self.frequency else ())
        return [
            (register, field)
            for _, register in sorted(self.writable.items())
            for field in register.layout.fields
            if not field.status and field.signal not in spoken_for
        ]

    def role_of(self, address: int) -> str | None:
        register = self.registers.get(address)
        return register.block.role if register else None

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
    bare = GRADE.sub("", name.strip().upper())
    close = [chip.name for chip in known if len(bare) > 3 and chip.short[:4] == bare[:4]]
    hint = f"Did you mean {' or '.join(close)}?" if close else f"Choose from {listed}."
    raise LedscopeError(f"Unknown chip {name!r}. {hint}")
