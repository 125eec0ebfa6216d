"""A chip's whole definition, and the bytes that it builds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from chipdefs.behaviour import Blink, Duty, Fault, Frequency, Sync, Term
from chipdefs.buses import I2C, SPI
from chipdefs.registers import Action, Entry, Register


class DefinitionError(ValueError):
    """A definition contradicts itself. The message names the register."""


@dataclass(frozen=True, kw_only=True)
class Chip:
    """Every fact about one part. I_MAX is `gain` × `v_iset` / R_ISET."""

    name: str
    source: str
    bus: I2C | SPI
    outputs: int
    gain: float
    v_iset: float
    min_riset: float
    registers: Sequence[Entry]
    peak: Sequence[Term]
    duty: Duty
    frequency: Frequency | None = None
    blink: Blink | None = None
    faults: Sequence[Fault] = ()
    sync: Sync | None = None
    aliases: Sequence[str] = ()
    relative: bool = False  # detection names it only as an alternative while another part fits

    def entry(self, name: str) -> Entry:
        for entry in self.registers:
            if entry.name == name:
                return entry
        known = ", ".join(entry.name for entry in self.registers)
        raise DefinitionError(f"{self.name} has no register {name!r}; it has {known}")

    def build(self, name: str, outputs: Iterable[int] | None = None, **fields: Any) -> list[bytes]:
        """The writes, each a register address and data, that set `fields` in the named register.

        A list gives a value for each of `outputs` (by default all). Other fields keep their
        defaults. An update or reset register gets its key.
        """
        entry = self.entry(name)
        if isinstance(entry, Action):
            return [bytes([entry.address, entry.key or 0])]
        unknown = set(fields) - {part.name for layout in entry.layouts for part in _parts(layout)}
        if unknown:
            raise DefinitionError(f"{self.name} register {name!r} has no field {min(unknown)}")
        chosen = list(range(1, self.outputs + 1) if outputs is None else outputs)
        writes: list[bytearray] = []
        for address, layout, output in entry.slots(self.outputs):
            if output and output not in chosen:
                continue
            index = chosen.index(output) if output else 0
            values = {k: v[index] if isinstance(v, list) else v for k, v in fields.items()}
            if not writes or writes[-1][0] + len(writes[-1]) - 1 != address:
                writes.append(bytearray([address]))
            writes[-1] += _build_byte(entry, layout, values)
        return [bytes(write) for write in writes]


def _parts(layout: Any) -> list[Any]:
    return list(layout.subcon.subcons)


def _build_byte(entry: Register, layout: Any, values: dict[str, Any]) -> bytes:
    return bytes(layout.build({**layout.parse(bytes([entry.default])), **values}))
