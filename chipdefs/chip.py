"""A chip's whole definition, and the bytes that it builds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from chipdefs.behaviour import Animation, Blink, Duty, Fault, Forbidden, Frequency, Sync, Term
from chipdefs.buses import I2C, SPI
from chipdefs.pages import Frames, Matrix, Pages
from chipdefs.registers import Action, Entry, Lock, PageSelect, Register


class DefinitionError(ValueError):
    """A definition contradicts itself. The message names the register."""


@dataclass(frozen=True, kw_only=True)
class Facts:
    """The keywords of Chip that reach the engine as they are stated."""

    name: str
    source: str
    outputs: int
    duty: Duty
    min_riset: float = 0
    shutdown: str | None = None  # the Gate of software shutdown; by default the first of `peak`
    frequency: Frequency | None = None
    blink: Blink | None = None
    faults: Sequence[Fault] = ()
    sync: Sync | None = None
    aliases: Sequence[str] = ()
    relative: bool = False  # detection names it only as an alternative while another part fits
    rare: bool = False  # detection prefers its variants, unless the traffic speaks for it
    matrix: Matrix | None = None
    pages: Pages | None = None
    frames: Frames | None = None
    animations: Sequence[Animation] = ()
    forbidden: Sequence[Forbidden] = ()
    needs_sdb: bool = False  # it takes no write or read while the SDB pin is low


@dataclass(frozen=True, kw_only=True)
class Chip(Facts):
    """Every fact about one part.

    I_MAX is `gain` × `v_iset` / R_ISET. A chip with no R_ISET leaves those out, and has a Factor
    of a Milliamps field in `peak`.
    """

    bus: I2C | SPI
    gain: float | None = 0  # None if known only from drivers: no current, and no value forbidden
    v_iset: float = 1.0
    registers: Sequence[Entry]
    peak: Sequence[Term]
    dimmer: Term | None = None  # a PWM ratio for the whole chip, which scales every output's duty

    def entry(self, name: str) -> Entry:
        for entry in self.registers:
            if entry.name == name:
                return entry
        known = ", ".join(entry.name for entry in self.registers)
        raise DefinitionError(f"{self.name} has no register {name!r}; it has {known}")

    def build(self, name: str, outputs: Iterable[int] | None = None, **fields: Any) -> list[bytes]:
        """The writes, each a register address and data, that set `fields` in the named register.

        A list gives a value for each of `outputs` (by default all). Other fields keep their
        defaults. An update or reset register gets its key. A page is selected first.
        """
        entry = self.entry(name)
        if isinstance(entry, Action):
            return self._on_the_bus([[entry.address, entry.key or 0]])
        unknown = set(fields) - {part.name for layout in entry.layouts for part in _parts(layout)}
        if unknown:
            raise DefinitionError(f"{self.name} register {name!r} has no field {min(unknown)}")
        chosen = list(range(1, self.outputs + 1) if outputs is None else outputs)
        writes: list[list[int]] = []
        for address, layout, output in sorted(entry.slots(self.outputs), key=lambda s: s.address):
            if output and output not in chosen:
                continue
            index = chosen.index(output) if output else 0
            values = {k: v[index] if isinstance(v, list) else v for k, v in fields.items()}
            if not writes or writes[-1][0] + len(writes[-1]) - 1 != address:
                writes.append([address])
            writes[-1] += _build_byte(entry, layout, values)
        return self._on_the_bus(writes)

    def _on_the_bus(self, writes: list[list[int]]) -> list[bytes]:
        sent, selected = [], -1
        for key, *data in writes:
            page, address = key // 256 - 1, key % 256
            command = [self.pages.command | page] if self.pages and self.pages.command else []
            if page not in (-1, selected) and not command:
                sent += [
                    bytes([e.address, e.key or 0]) for e in self.registers if isinstance(e, Lock)
                ]
                sent += [
                    bytes([e.address, page]) for e in self.registers if isinstance(e, PageSelect)
                ]
                selected = page
            sent.append(bytes([*command, address, *data]))
        return sent


def _parts(layout: Any) -> list[Any]:
    return list(layout.subcon.subcons)


def _build_byte(entry: Register, layout: Any, values: dict[str, Any]) -> bytes:
    return bytes(layout.build({**layout.parse(bytes([entry.default or 0])), **values}))
