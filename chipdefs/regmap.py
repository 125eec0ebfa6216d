"""Lays a definition's registers out by address, and checks that they fit together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from construct import ConstructError

from chipdefs import table
from chipdefs.buses import SPI
from chipdefs.chip import Chip, DefinitionError
from chipdefs.layouts import describe
from chipdefs.registers import Action, Entry, Lock, PageSelect, PerOutput, Register, Slot, Update

ROLES = [(Register, "store"), (Update, "update"), (Lock, "lock"), (PageSelect, "select")]


class Carrier(NamedTuple):
    """A field that carries a signal for some outputs."""

    entry: Register
    field: table.Field
    outputs: Sequence[int]

    @property
    def default(self) -> int:
        return (self.entry.default or 0) >> self.field.shift & (1 << self.field.bits) - 1


def _address(key: int) -> str:
    return f"{key // 256 - 1}:{key % 256:02X}h" if key >= 256 else f"{key:02X}h"


@contextmanager
def in_register(entry: Entry) -> Iterator[None]:
    """Put the register's name on any mistake found in it."""
    try:
        yield
    except (DefinitionError, ConstructError) as error:
        where = f" at {_address(entry.address)}" if isinstance(entry.address, int) else ""
        raise DefinitionError(f"register {entry.name!r}{where}: {error}") from None


class RegisterMap:
    """The compiled entries and layouts of a definition, and the fields that carry each signal."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.layouts: list[list[table.Field]] = [[]]
        self.entries: list[table.Entry] = []
        self.carriers: dict[str, list[Carrier]] = {}
        self._owners: dict[int, Entry] = {}
        self._layout_numbers = {id(None): 0}
        for entry in chip.registers:
            if not isinstance(entry, (Register, Action)):
                raise DefinitionError(f"`registers` holds {entry!r}, which is no register")
            with in_register(entry):
                self._add(entry)
        for entry in chip.registers:
            with in_register(entry):
                self._check_links(entry)

    def signal(self, name: str, every_output: bool = True) -> Carrier:
        """The first field that carries a signal, after checking that each output has one."""
        carriers = self.carriers.get(name)
        if not carriers:
            raise DefinitionError(f"no register has a field {name!r}")
        served = Counter(output for carrier in carriers for output in carrier.outputs)
        with in_register(carriers[-1].entry):
            for output in range(1, self.chip.outputs + 1):
                if served[output] > 1:
                    raise DefinitionError(f"OUT{output} has more than one {name}")
                if every_output and output not in served:
                    raise DefinitionError(f"OUT{output} has no {name}")
        return carriers[0]

    def check_lookup(self, name: str, signals: Sequence[str], numbers: Any) -> None:
        """Check that nested lists have a number or None for each code of each signal in turn."""
        rows = [numbers]
        for signal in signals:
            carrier = self.signal(signal)
            codes = 1 << carrier.field.bits
            if not all(isinstance(row, (list, tuple)) and len(row) == codes for row in rows):
                with in_register(carrier.entry):
                    raise DefinitionError(f"{name} needs {codes} entries for {signal}")
            rows = [item for row in rows for item in row]
        if not all(item is None or isinstance(item, (int, float)) for item in rows):
            raise DefinitionError(f"{name} holds something other than a number or None")

    def _add(self, entry: Entry) -> None:
        if any(other.name == entry.name for other in self.entries):
            raise DefinitionError("another register has that name")
        if entry.access not in ("rw", "r", "w"):
            raise DefinitionError(f"access is {entry.access!r}, not 'rw', 'r' or 'w'")
        value = entry.key if isinstance(entry, Action) else entry.default
        if value is not None and value not in range(256):
            raise DefinitionError(f"its default or key {value!r} does not fit in a byte")
        slots = list(entry.slots(self.chip.outputs))
        if isinstance(entry, PerOutput) and slots[-1].output != self.chip.outputs:
            count = slots[-1].output
            raise DefinitionError(f"it lists {count} outputs; the chip has {self.chip.outputs}")
        facts = table.shared_fields(entry, table.Entry)
        facts["address"] = slots[0].address
        role = next((role for kind, role in ROLES if isinstance(entry, kind)), "reset")
        cells = [self._place(entry, slot) for slot in slots]
        self.entries.append(table.Entry(**facts, role=role, cells=cells))

    def _place(self, entry: Entry, slot: Slot) -> tuple[int, int, int]:
        size = self.chip.bus.read_flag if isinstance(self.chip.bus, SPI) else 256
        pages = self.chip.pages
        page = slot.address // 256 - 1
        if pages and page >= 0:
            if page not in pages.names:
                raise DefinitionError(f"it is on page {page}, which `pages` does not name")
        elif slot.address not in range(size):
            raise DefinitionError(f"it reaches beyond the last address, {size - 1:02X}h")
        if slot.address in self._owners:
            other = self._owners[slot.address].name
            raise DefinitionError(f"it overlaps {other!r} at {_address(slot.address)}")
        self._owners[slot.address] = entry
        if isinstance(entry, Register):
            if slot.layout is None or id(slot.layout) not in self._layout_numbers:
                self.layouts.append(describe(slot.layout))
                self._layout_numbers[id(slot.layout)] = len(self.layouts) - 1
            for field in self.layouts[self._layout_numbers[id(slot.layout)]]:
                self._carry(entry, field, slot.output)
        return slot.address, self._layout_numbers[id(slot.layout)], slot.output

    def _carry(self, entry: Register, field: table.Field, output: int) -> None:
        everyone = range(1, self.chip.outputs + 1)
        carrier = Carrier(entry, field, [output] if output else field.outputs or everyone)
        if min(carrier.outputs) < 1 or max(carrier.outputs) > self.chip.outputs:
            raise DefinitionError(f"{field.name} serves an output that the chip lacks")
        if entry.default is not None and field.labels and field.labels[carrier.default] is None:
            raise DefinitionError(f"the default gives {field.name} a forbidden code")
        self.carriers.setdefault(field.signal, []).append(carrier)

    def _check_links(self, entry: Entry) -> None:
        if isinstance(entry, Register):
            latch = entry.latched_by
            if latch is not None and not isinstance(self._owners.get(latch), Update):
                raise DefinitionError(f"it is latched by {_address(latch)}, which is no Update")
            if entry.written_while:
                self.signal(entry.written_while)
            if entry.live_when:
                self.signal(entry.live_when)
                if not isinstance(entry, PerOutput):
                    raise DefinitionError("only a PerOutput can have `live_when`")
        elif isinstance(entry, (Lock, PageSelect)) and (
            not self.chip.pages or entry.address > 0xFF
        ):
            raise DefinitionError("it needs `pages`, and an address that answers on every page")
        elif isinstance(entry, Update):
            if not any(other.latched_by == entry.address for other in self.entries):
                raise DefinitionError("no register is latched by it")
            if entry.other_values not in ("note", "warning"):
                raise DefinitionError("`other_values` must be 'note' or 'warning'")
