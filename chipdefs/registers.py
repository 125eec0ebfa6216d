"""The kinds of entry in a register map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

from chipdefs.fields import Layout


class Slot(NamedTuple):
    """One address of an entry. `output` is 0 unless the register belongs to one output."""

    address: int
    layout: Layout
    output: int = 0


@dataclass(frozen=True, kw_only=True)
class Storage:
    """How a register keeps its value: the keywords of Register and PerOutput."""

    default: int | None = 0  # None if it powers up at random, or that is not known
    access: Literal["rw", "r", "w"] = "rw"
    latched_by: int | None = None
    live_when: str | None = None  # a signal that lets an output take the value without an update
    clears_on_read: bool = False
    holds_address: bool = False  # it reads as twice the chip's I2C address
    written_while: str | None = None  # a signal without which the chip ignores a write
    hazard: str = ""  # what anything but the default may do


@dataclass(frozen=True)
class Register(Storage):
    """A register, or with a list of layouts several that follow each other under one name."""

    address: int | Sequence[int]
    name: str
    layout: Layout | Sequence[Layout]

    @property
    def layouts(self) -> list[Layout]:
        return list(self.layout) if isinstance(self.layout, (list, tuple)) else [self.layout]

    def starts(self, count: int) -> list[int]:
        if isinstance(self.address, int):
            return [self.address + n * len(self.layouts) for n in range(count)]
        return list(self.address)

    def slots(self, outputs: int) -> Iterator[Slot]:
        for start in self.starts(1):
            for offset, layout in enumerate(self.layouts):
                yield Slot(start + offset, layout)


@dataclass(frozen=True)
class PerOutput(Register):
    """The same registers for every output: from one address on, or at an address each."""

    def slots(self, outputs: int) -> Iterator[Slot]:
        for output, start in enumerate(self.starts(outputs), 1):
            for offset, layout in enumerate(self.layouts):
                yield Slot(start + offset, layout, output)


@dataclass(frozen=True)
class Action:
    """A register that holds nothing. `key` is the value to write, or None if any will do."""

    address: int
    name: str
    _: KW_ONLY
    key: int | None = 0x00
    access: Literal["rw", "r", "w"] = "w"

    def slots(self, outputs: int) -> Iterator[Slot]:
        yield Slot(self.address, None)


@dataclass(frozen=True, kw_only=True)
class Update(Action):
    """Makes the registers that are `latched_by` its address live, whatever the value."""

    other_values: Literal["note", "warning"] = "warning"
    needs: Sequence[str] = ()  # gates that must be open, or the update is ignored


@dataclass(frozen=True)
class Reset(Action):
    """Returns every register to its default, on the right key only; with access "r", on a read."""


@dataclass(frozen=True)
class PageSelect(Action):
    """Chooses the page that later reads and writes reach."""


@dataclass(frozen=True, kw_only=True)
class Lock(Action):
    """Its key lets the next write to the PageSelect through."""

    access: Literal["rw", "r", "w"] = "rw"


Entry = Register | Action
