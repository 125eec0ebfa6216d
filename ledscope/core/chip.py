"""A compiled chip table, indexed for the model."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from ledscope.core.errors import LedscopeError
from ledscope.core.keys import BEYOND, PAGE, address_of, base_of, page_of
from ledscope.core.runs import runs
from ledscope.core.table import Brief, Entry, Facts, Slot
from ledscope.core.table import Field as Field

GRADE = re.compile(r"^(?:IS3[12])?(?:FL)?(?=\d)")


class Place(NamedTuple):
    """Where a signal is kept for one output."""

    address: int
    field: Field


class Layout:
    def __init__(self, fields: list[Field], default: int | None, is_matrix: bool) -> None:
        self.fields = fields
        self.stored = sum(field.mask for field in fields if not field.status)
        self.outputs = sorted(output for field in fields for output in field.outputs)
        # Among a matrix's bits, one with no LED is a gap like any other.
        unused = 0xFF ^ sum(field.mask for field in fields)
        self.reserved = 0 if is_matrix and self.outputs else unused
        self.reserved_value = (default or 0) & self.reserved
        self.is_number = self.stored == 0xFF and fields[0].bits == 8
        self._clean: bytes | None = None

    def wrong_bits(self, value: int) -> int:
        """The reserved bits that are not as they power up."""
        return value & self.reserved ^ self.reserved_value

    @property
    def clean(self) -> bytes:
        """Every value with no reserved bit changed and no forbidden code."""
        if self._clean is None:
            strict = [field for field in self.fields if None in (field.labels or ())]
            self._clean = bytes(
                value
                for value in range(256)
                if not self.wrong_bits(value) and not any(f.forbids(value) for f in strict)
            )
        return self._clean


class Block:
    """The registers under one name in the datasheet's map, on one page."""

    def __init__(
        self,
        entry: Entry,
        slots: list[Slot],
        layout: Callable[[int], Layout],
        frame: int | None,
        chip: Chip,
    ) -> None:
        self.chip = chip
        self.name, self.role, self.access = entry.name, entry.role, entry.access
        self.latch, self.live_when = entry.latch, entry.live_when
        self.default, self.clears = entry.default, entry.clears
        self.key, self.other_values, self.needs = entry.key, entry.other_values, entry.needs
        self.holds_address, self.hazard = entry.holds_address, entry.hazard
        self.written_while = entry.written_while
        self.frame = frame  # on a chip with several
        offset = PAGE * (frame or 0)
        self.registers = [Register(a + offset, self, layout(n), output) for a, n, output in slots]
        self.first, self.last = self.registers[0].address, self.registers[-1].address
        self.per_output = self.registers[0].output > 0
        self.width = sum(r.output == self.registers[0].output for r in self.registers)
        self.is_numbers = self.per_output and self.width == 1 and self.registers[0].layout.is_number
        self.is_picture = (
            self.role == "store" and self.access != "r" and bool(self.registers[0].outputs)
        )


class Register(NamedTuple):
    address: int  # its key
    block: Block
    layout: Layout
    output: int  # 0 unless it belongs to one output

    @property
    def outputs(self) -> list[int]:
        """The outputs that it has something of their own for."""
        return [self.output] if self.output else self.layout.outputs


class Run(NamedTuple):
    """From one register on, neighbours in which some values need no more than to be stored."""

    end: int
    clean: bytes
    block: Block
    indices: Sequence[int]  # of their outputs


class Chip(Facts):
    def __init__(self, table: dict[str, Any]) -> None:
        super().__init__(table)
        self.short = GRADE.sub("", self.name)
        self.size = BEYOND if self.pages else PAGE  # of its space of keys
        self.output_labels = [self._label(index) for index in range(self.outputs)]
        self._layouts: dict[tuple[int, int | None], Layout] = {}
        blocks = [block for entry in self.entries for block in self._blocks(entry)]
        self.blocks = sorted(blocks, key=lambda block: block.first)
        self.registers = {r.address: r for block in self.blocks for r in block.registers}
        self.last = max(self.registers)
        self.staged = {a for a, r in self.registers.items() if r.block.latch is not None}
        self.writable = {
            address: register
            for address, register in self.registers.items()
            if register.block.role == "store" and register.block.access != "r"
        }
        self.latched = {b.first: self._latched_by(b) for b in self.blocks if b.role == "update"}
        self.places = self._places()
        self._showing = {(0, 0): self.places}
        self.pwm_signals = [signal for word in self.duty.words for signal in word]
        names = {self.registers[a].block.name for a in self.addresses_of(self.pwm_signals)}
        self.pwm_addresses = {
            address
            for address, register in self.registers.items()
            if register.block.name in names and register.layout.fields[0].signal in self.pwm_signals
        }
        self.terms = {term.name: term for term in self.peak}
        self.shaping = self._shaping()
        self._runs: dict[int, Run] | None = None

    def _label(self, index: int) -> str:
        if self.matrix is None:
            return f"OUT{index + 1}"
        row, column = divmod(index, self.matrix.columns)
        return (
            f"{self.matrix.row_name.format(row + 1)}-{self.matrix.column_name.format(column + 1)}"
        )

    def _blocks(self, entry: Entry) -> list[Block]:
        def layout(number: int) -> Layout:
            key = (number, entry.default)
            if key not in self._layouts:
                fields = list(map(self._labelled, self.layouts[number]))
                self._layouts[key] = Layout(fields, entry.default, self.matrix is not None)
            return self._layouts[key]

        blocks = []
        for page, own in groupby(sorted(entry.slots), lambda slot: page_of(slot.address)):
            slots = list(own)
            frames = range(self.frames.count) if self.frames and page == 0 else [None]
            blocks += [Block(entry, slots, layout, frame, self) for frame in frames]
        return blocks

    def _labelled(self, field: Field) -> Field:
        if not self.documented:
            field = field._replace(unlisted="code")
        if self.matrix is None or len(field.outputs) != 1:
            return field
        return field._replace(name=f"{field.signal} {self.output_labels[field.outputs[0] - 1]}")

    def _places(self) -> dict[str, list[Place]]:
        served: dict[str, dict[int, Place]] = {}
        for address, register in self.registers.items():
            for field in () if register.block.frame else register.layout.fields:
                own = [register.output] if register.output else field.outputs
                places = dict.fromkeys(own or range(self.outputs), Place(address, field))
                served.setdefault(field.signal, {}).update(places)
        return {signal: [own[n] for n in sorted(own)] for signal, own in served.items()}

    def places_showing(self, frame: int, pwm_frame: int) -> dict[str, list[Place]]:
        """`places`, which are the first frame's, for another."""
        if (frame, pwm_frame) not in self._showing:
            moved = dict(self.places)
            for signal, places in self.places.items():
                if self.registers[places[0].address].block.frame is not None:
                    offset = PAGE * (pwm_frame if signal in self.pwm_signals else frame)
                    moved[signal] = [Place(address + offset, field) for address, field in places]
            self._showing[frame, pwm_frame] = moved
        return self._showing[frame, pwm_frame]

    def _shaping(self) -> list[str]:
        """The signals that decide an output, but for its PWM value."""
        signals = [signal for term in self.peak for signal in term.signals]
        modes = [
            self.duty.resolution,
            self.duty.dc,
            self.matrix.scanned_by if self.matrix else None,
        ]
        modes += [self.blink.enable, self.blink.divider, self.blink.on_time] if self.blink else []
        modes += [self.frames.shown, self.frames.first_gives_pwm] if self.frames else []
        for animation in self.animations:
            modes += [signal for signal, _ in animation.when] + [animation.stretched_by]
            modes += [signal for _, own in animation.times for signal in own]
        signals += [signal for signal in modes if signal]
        return sorted(set(signals), key=signals.index)

    def _latched_by(self, update: Block) -> list[tuple[int, int]]:
        """As slices of keys."""
        own = (address for address, r in self.registers.items() if r.block.latch == update.first)
        return [(first, last + 1) for first, last in runs(own)]

    @property
    def plain_runs(self) -> dict[int, Run]:
        """For each register that only stages, or is an output's whole PWM value."""
        if self._runs is None:
            self._runs = {}
            for block in self.blocks:
                is_duty = block.is_numbers and block.first in self.pwm_addresses
                if (
                    block.per_output
                    and not block.live_when
                    and (block.latch is not None or is_duty)
                ):
                    self._add_runs(self._runs, block)
        return self._runs

    @staticmethod
    def _add_runs(found: dict[int, Run], block: Block) -> None:
        cleans = [layout.clean for layout in {r.layout for r in block.registers}]
        clean = bytes(set(range(256)).intersection(*cleans))
        for first, last in runs(register.address for register in block.registers):
            indices = [r.output - 1 for r in block.registers if first <= r.address <= last]
            for address in range(first, last + 1):
                found[address] = Run(last + 1, clean, block, indices[address - first :])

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

    def key_of(self, page: int | None, address: int) -> int:
        """The key that the pointer reaches. Some addresses answer on every page."""
        if address >= PAGE:
            return BEYOND + address - PAGE
        if self.pages is None or address in self.registers:
            return address
        return base_of(page) + address

    def key_after(self, key: int, offset: int) -> int:
        """The key that the pointer reaches so many bytes on, if the page stays."""
        return self.key_of(page_of(key), address_of(key) + offset) if offset else key

    def addresses_of(self, signals: Iterable[str]) -> set[int]:
        return {place.address for signal in signals for place in self.places[signal]}

    def is_shared(self, signal: str) -> bool:
        """Whether one field serves every output."""
        return self.places[signal][0] == self.places[signal][-1]

    @property
    def side_settings(self) -> list[tuple[Register, Field]]:
        """The fields that shape the light without changing its average, such as phase."""
        spoken_for = set(self.shaping + self.pwm_signals)
        for fault in self.faults:
            spoken_for.update([fault.mode or ""], *fault.interrupts.values())
        spoken_for.update(self.frequency.signals if self.frequency else ())
        return [
            (register, field)
            for _, register in sorted(self.writable.items())
            for field in register.layout.fields
            if not field.status and field.signal not in spoken_for
        ]

    def reset_by_reading(self, address: int | None) -> Block | None:
        """The reset that a read of this address is, on its own page."""
        resets = (each for each in self.blocks if each.role == "reset" and each.access == "r")
        return next((each for each in resets if each.first % PAGE == address), None)

    def role_of(self, key: int) -> str | None:
        register = self.registers.get(key)
        return register.block.role if register else None

    def default(self, place: Place) -> int:
        return place.field.code(self.registers[place.address].block.default or 0)

    def block_around(self, key: int) -> Block | None:
        """The block that a key lies within, even in a gap of it."""
        if key in self.registers:
            return self.registers[key].block
        return next((b for b in self.blocks if b.first <= key <= b.last), None)


class Unopened(Chip):
    """Knows a part's names and addresses, and becomes the whole Chip when asked for more."""

    def __init__(self, brief: dict[str, Any], table: Callable[[], dict[str, Any]]) -> None:
        Brief.__init__(self, brief)
        self.short = GRADE.sub("", self.name)
        self._table = table

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "_table":
            raise AttributeError(name)
        chip: Chip = self
        table, chip.__class__ = self._table(), Chip
        Chip.__init__(chip, table)
        return getattr(chip, name)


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
