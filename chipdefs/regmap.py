"""Lays a definition's registers out by address, and checks that they fit together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from construct import ConstructError

from chipdefs.buses import SPI
from chipdefs.chip import Chip, DefinitionError
from chipdefs.layouts import FieldRecord, describe
from chipdefs.registers import Action, Entry, Lock, PageSelect, PerOutput, Register, Slot, Update


class Carrier(NamedTuple):
    """A field that carries a signal for some outputs."""

    entry: Register
    field: FieldRecord
    outputs: Sequence[int]

    @property
    def default(self) -> int:
        return int((self.entry.default or 0) >> self.field["shift"] & (1 << self.field["bits"]) - 1)


def _address(key: int) -> str:
    return f"{key // 256 - 1}:{key % 256:02X}h" if key >= 256 else f"{key:02X}h"


@contextmanager
def naming(entry: Entry) -> Iterator[None]:
    """Put the register's name on any mistake found in it."""
    try:
        yield
    except (DefinitionError, ConstructError) as error:
        where = f" at {_address(entry.address)}" if isinstance(entry.address, int) else ""
        raise DefinitionError(f"register {entry.name!r}{where}: {error}") from None


class RegisterMap:
    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.layouts: list[list[FieldRecord]] = [[]]
        self.blocks: list[dict[str, Any]] = []
        self.carriers: dict[str, list[Carrier]] = {}
        self._owners: dict[int, Entry] = {}
        self._layout_numbers = {id(None): 0}
        for entry in chip.registers:
            if not isinstance(entry, (Register, Action)):
                raise DefinitionError(f"`registers` holds {entry!r}, which is no register")
            with naming(entry):
                self._add(entry)
        for entry in chip.registers:
            with naming(entry):
                self._check_links(entry)

    def signal(self, name: str, every_output: bool = True) -> Carrier:
        """The first field that carries a signal, after checking that each output has one."""
        carriers = self.carriers.get(name)
        if not carriers:
            raise DefinitionError(f"no register has a field {name!r}")
        served = Counter(output for carrier in carriers for output in carrier.outputs)
        with naming(carriers[-1].entry):
            for output in range(1, self.chip.outputs + 1):
                if served[output] > 1:
                    raise DefinitionError(f"OUT{output} has more than one {name}")
                if every_output and output not in served:
                    raise DefinitionError(f"OUT{output} has no {name}")
        return carriers[0]

    def _add(self, entry: Entry) -> None:
        if any(block["name"] == entry.name for block in self.blocks):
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
        self.blocks.append(
            {
                "name": entry.name,
                "access": entry.access,
                "slots": [self._place(entry, slot) for slot in slots],
                **_behaviour(entry),
            }
        )

    def _place(self, entry: Entry, slot: Slot) -> list[int]:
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
        return [slot.address, self._layout_numbers[id(slot.layout)], slot.output]

    def _carry(self, entry: Register, field: FieldRecord, output: int) -> None:
        everyone = range(1, self.chip.outputs + 1)
        carrier = Carrier(entry, field, [output] if output else field["outputs"] or everyone)
        if min(carrier.outputs) < 1 or max(carrier.outputs) > self.chip.outputs:
            raise DefinitionError(f"{field['name']} serves an output that the chip lacks")
        if (
            entry.default is not None
            and field["labels"]
            and field["labels"][carrier.default] is None
        ):
            raise DefinitionError(f"the default gives {field['name']} a forbidden code")
        self.carriers.setdefault(field["signal"], []).append(carrier)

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
            if not any(block["latch"] == entry.address for block in self.blocks):
                raise DefinitionError("no register is latched by it")
            if entry.other_values not in ("note", "warning"):
                raise DefinitionError("`other_values` must be 'note' or 'warning'")


def _behaviour(entry: Entry) -> dict[str, Any]:
    if isinstance(entry, Register):
        return {
            "role": "store",
            "default": entry.default,
            "latch": entry.latched_by,
            "live_when": entry.live_when,
            "clears": entry.clears_on_read,
            "holds_address": entry.holds_address,
            "written_while": entry.written_while,
            "hazard": entry.hazard,
        }
    role = (
        "lock"
        if isinstance(entry, Lock)
        else "select"
        if isinstance(entry, PageSelect)
        else "reset"
    )
    action = {"role": role, "key": entry.key, "latch": None}
    if isinstance(entry, Update):
        action |= {"role": "update", "other_values": entry.other_values}
        return {**action, "needs": list(entry.needs)}
    return action
