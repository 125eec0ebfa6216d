"""A part's register map and formula, indexed for the engine."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from ledscope.core import table as schema
from ledscope.core.errors import LedscopeError
from ledscope.core.keys import PAGE_SIZE, PAST_THE_END, address_of, page_of, page_start
from ledscope.core.runs import runs

GRADE = re.compile(r"^(?:IS3[12])?(?:FL)?(?=\d)")  # what a part's short name leaves out
EVERY_VALUE = bytes(range(256))


class Field(schema.Field):
    """A bit field of a register."""

    def __init__(self, record: schema.Field, chip: Chip) -> None:
        name = record.name
        if chip.matrix and len(record.outputs) == 1:  # ON SW1-CS2 says more than ON2
            name = f"{record.signal} {chip.output_labels[record.outputs[0] - 1]}"
        schema.adopt(self, record, name=name)
        self.mask = (1 << self.bits) - 1 << self.shift
        self.unlisted = "illegal" if chip.documented else "code"  # the word for an unlisted code

    def code(self, value: int) -> int:
        """This field's bits of a register's value."""
        return (value & self.mask) >> self.shift

    def forbids(self, value: int) -> bool:
        """Whether a register's value gives this field a code that is not listed."""
        return self.labels is not None and self.labels[self.code(value)] is None


class Location(NamedTuple):
    """The register and field that hold a signal for one output."""

    key: int
    field: Field


class Layout:
    """The fields of one register."""

    def __init__(self, fields: list[Field], default: int | None, is_matrix: bool) -> None:
        self.fields = fields
        self.stored = sum(field.mask for field in fields if not field.status)  # bits that read back
        self.outputs = sorted(output for field in fields for output in field.outputs)
        unused = 0xFF ^ sum(field.mask for field in fields)
        # On a matrix, the bit of a position with no LED is a hole in the map, and not reserved.
        self.reserved = 0 if is_matrix and self.outputs else unused
        self.reserved_value = (default or 0) & self.reserved
        self.is_number = self.stored == 0xFF and fields[0].bits == 8
        self.has_forbidden_codes = any(None in (field.labels or ()) for field in fields)
        restricted = self.reserved or self.has_forbidden_codes
        self._legal: bytes | None = None if restricted else EVERY_VALUE

    def wrong_bits(self, value: int) -> int:
        """The reserved bits of a value that are not as they power up."""
        return value & self.reserved ^ self.reserved_value

    @property
    def legal_values(self) -> bytes:
        """Every value that changes no reserved bit and has no forbidden code."""
        if self._legal is None:
            values = [value for value in EVERY_VALUE if not self.wrong_bits(value)]
            for field in self.fields if self.has_forbidden_codes else ():
                values = [value for value in values if not field.forbids(value)]
            self._legal = bytes(values)
        return self._legal


class Block(schema.Entry):
    """The registers under one name in the datasheet's map, on one page."""

    def __init__(
        self, chip: Chip, entry: schema.Entry, cells: list[tuple[int, int, int]], frame: int | None
    ) -> None:
        schema.adopt(self, entry)
        self.chip = chip
        self.frame = frame  # the frame page that it is on, for a chip that stores several pictures
        offset = PAGE_SIZE * (frame or 0)
        self.registers = [
            Register(key + offset, self, chip.layout(number, self.default), output)
            for key, number, output in cells
        ]
        head = self.registers[0]
        self.first, self.last = head.key, self.registers[-1].key
        self.per_output = head.output > 0
        self.width = sum(r.output == head.output for r in self.registers)  # bytes an output
        self.is_numbers = self.per_output and self.width == 1 and head.layout.is_number
        self.is_writable = self.role == "store" and self.access != "r"
        self.is_picture = self.is_writable and bool(head.outputs)  # it has data for each output


class Register(NamedTuple):
    key: int
    block: Block
    layout: Layout
    output: int  # counted from 1, if the whole register belongs to one output; else 0

    @property
    def address(self) -> int:
        """Within its page."""
        return address_of(self.key)

    @property
    def outputs(self) -> list[int]:
        """The outputs that have a byte or a field of their own in it."""
        return [self.output] if self.output else self.layout.outputs

    def outputs_given(self, value: int) -> list[int]:
        """Those of `outputs` to which a value gives something other than 0."""
        if self.output:
            return [self.output] if value else []
        return [n for field in self.layout.fields if field.code(value) for n in field.outputs]


class Chip(schema.Table):
    """One part. Beside the facts of its table, it has its registers by key and by signal.

    A signal is what a field means, such as GCC or PWM. `locations` gives, for each signal, where
    each output's value of it is held.
    """

    def __init__(self, table: dict[str, Any]) -> None:
        self._load(table)
        self.table = table  # for the bundler to pass on
        # By a datasheet, and not only by drivers
        self.documented = bool(self.imax_volts or self.current_signal)
        self.key_count = PAST_THE_END if self.pages else PAGE_SIZE
        self.output_labels = [self._label(index) for index in range(self.outputs)]
        self._index_registers()
        self._index_signals()

    def _load(self, table: dict[str, Any]) -> None:
        schema.adopt(self, schema.load(table))
        self.short = GRADE.sub("", self.name)
        self.addresses = [address for address, _ in self.straps]

    def _index_registers(self) -> None:
        self._layouts: dict[tuple[int, int | None], Layout] = {}
        blocks = [block for entry in self.entries for block in self._blocks_of(entry)]
        self.blocks = sorted(blocks, key=lambda block: block.first)
        self.registers = {r.key: r for block in self.blocks for r in block.registers}
        self._blocks_by_key: dict[int, Block] = {}
        for block in reversed(self.blocks):
            self._blocks_by_key.update(dict.fromkeys(range(block.first, block.last + 1), block))
        self._blocks_by_key.update((key, r.block) for key, r in self.registers.items())
        self.last_key = max(self.registers)
        self.writable = {key: r for key, r in self.registers.items() if r.block.is_writable}
        self.staged = {key for key, r in self.registers.items() if r.block.latched_by is not None}
        # For each update register, the slices of keys that it makes live.
        self.latched = {b.first: self._latched_by(b) for b in self.blocks if b.role == "update"}

    def _index_signals(self) -> None:
        self.locations = self._locate_signals()
        self._locations_by_frame = {(0, 0): self.locations}
        self.pwm_signals = [signal for word in self.duty.words for signal in word]
        pwm_blocks = {self.registers[key].block.name for key in self.keys_of(self.pwm_signals)}
        self.pwm_keys = {
            key
            for key, r in self.registers.items()
            if r.block.name in pwm_blocks and r.layout.fields[0].signal in self.pwm_signals
        }
        self.first_pwm = self.registers[min(self.pwm_keys)]
        self.is_on_off = self.first_pwm.layout.fields[0].bits == 1  # an output's PWM is one bit
        self.scan_signals = [scan.signal for scan in self.scans]
        self.terms = {term.name: term for term in self.peak}
        self.shutdown_term = self.terms[self.shutdown] if self.shutdown else None
        if self.shutdown_term is None and self.peak:
            self.shutdown_term = self.peak[0]
        self.setup_signals = self._find_setup_signals()

    def _label(self, index: int) -> str:
        matrix = self.matrix
        if matrix is None:
            return f"OUT{index + 1}"
        row, column = divmod(index, matrix.columns)
        return f"{self.row_labels[row]}-{matrix.column_name.format(column + 1)}"

    def layout(self, number: int, default: int | None) -> Layout:
        """One of the table's layouts. Registers with the same default share it."""
        if (number, default) not in self._layouts:
            fields = [Field(record, self) for record in self.layouts[number]]
            self._layouts[number, default] = Layout(fields, default, self.matrix is not None)
        return self._layouts[number, default]

    def _blocks_of(self, entry: schema.Entry) -> list[Block]:
        """A block for each page that an entry lies on. Page 0 stands for every frame page."""
        blocks = []
        for page, group in groupby(sorted(entry.cells), lambda cell: page_of(cell[0])):
            cells = list(group)
            frames = range(self.frames.count) if self.frames and page == 0 else [None]
            blocks += [Block(self, entry, cells, frame) for frame in frames]
        return blocks

    def _latched_by(self, update: Block) -> list[tuple[int, int]]:
        keys = [key for key in self.staged if self.registers[key].block.latched_by == update.first]
        return [(first, last + 1) for first, last in runs(keys)]

    def _locate_signals(self) -> dict[str, list[Location]]:
        by_signal: dict[str, dict[int, Location]] = {}
        for key, register in self.registers.items():
            if register.block.frame:
                continue
            for field in register.layout.fields:
                own = [register.output] if register.output else field.outputs
                served = dict.fromkeys(own or range(self.outputs), Location(key, field))
                by_signal.setdefault(field.signal, {}).update(served)
        return {signal: [own[n] for n in sorted(own)] for signal, own in by_signal.items()}

    def _find_setup_signals(self) -> list[str]:
        """The signals that decide an output, apart from its PWM value."""
        signals: list[str | None] = [signal for term in self.peak for signal in term.signals]
        signals += [self.duty.resolution, self.duty.dc]
        signals += self.scan_signals + list(self.dimmer.signals if self.dimmer else ())
        if self.blink:
            signals += [self.blink.enable, self.blink.divider, self.blink.on_time]
        if self.frames:
            signals += [self.frames.shown, self.frames.first_gives_pwm]
        for animation in self.animations:
            signals += list(animation.when)
            signals += [animation.stretched_by[0]] if animation.stretched_by else []
            signals += [signal for _, own in schema.animation_times(animation) for signal in own]
        return sorted({signal for signal in signals if signal}, key=signals.index)

    def locations_in_frame(self, frame: int, pwm_frame: int) -> dict[str, list[Location]]:
        """`locations`, with those on the first frame page moved to another."""
        if (frame, pwm_frame) not in self._locations_by_frame:
            moved = dict(self.locations)
            for signal, locations in self.locations.items():
                if self.registers[locations[0].key].block.frame is not None:
                    offset = PAGE_SIZE * (pwm_frame if signal in self.pwm_signals else frame)
                    moved[signal] = [Location(key + offset, field) for key, field in locations]
            self._locations_by_frame[frame, pwm_frame] = moved
        return self._locations_by_frame[frame, pwm_frame]

    @property
    def names(self) -> list[str]:
        """Every full part name, the other grade's included."""
        other_grade = {"IS31": "IS32", "IS32": "IS31"}.get(self.name[:4])
        twins = [other_grade + self.name[4:]] if other_grade else []
        return [self.name] + list(self.aliases) + twins

    def is_called(self, name: str) -> bool:
        """Whether a name is this part's, in any letter case, with IS31, IS32 or neither."""
        bare = [GRADE.sub("", each.upper()) for each in self.names]
        return GRADE.sub("", name.strip().upper()) in bare

    def can_be_at(self, bus: str, target: int) -> bool:
        return self.bus == bus and (bus == "spi" or target in self.addresses)

    def imax_ma(self, riset: float | None) -> float | None:
        """The current that a share of 1 stands for. With no R_ISET, that is the highest setting."""
        if self.current_signal:
            return self.locations[self.current_signal][0].field.highest_ma
        return riset and self.imax_volts and 1000 * self.imax_volts / riset

    @property
    def page_numbers(self) -> list[int]:
        return sorted(self.pages.names) if self.pages else []

    def key_of(self, page: int | None, address: int) -> int:
        """The key that an address reaches while a page is selected."""
        if address >= PAGE_SIZE:
            return PAST_THE_END + address - PAGE_SIZE
        if self.pages is None or address in self.registers:
            return address
        return page_start(page) + address

    def key_after(self, key: int, offset: int) -> int:
        """The key that the pointer reaches so many bytes on, if the page stays."""
        return self.key_of(page_of(key), address_of(key) + offset) if offset else key

    def keys_of(self, signals: Iterable[str]) -> set[int]:
        """The keys of the registers that hold these signals."""
        return {location.key for signal in signals for location in self.locations[signal]}

    def is_shared(self, signal: str) -> bool:
        """Whether one field serves every output."""
        return self.locations[signal][0] == self.locations[signal][-1]

    def role_of(self, key: int) -> str | None:
        register = self.registers.get(key)
        return register.block.role if register else None

    def block_around(self, key: int) -> Block | None:
        """The block that a key lies within, even if it falls in a hole of that block."""
        return self._blocks_by_key.get(key)

    def default_code(self, location: Location) -> int:
        return location.field.code(self.registers[location.key].block.default or 0)

    def reset_by_reading(self, address: int | None) -> Block | None:
        """The reset register that a read of this address would reach on the right page."""
        resets = (each for each in self.blocks if each.role == "reset" and each.access == "r")
        return next((each for each in resets if address_of(each.first) == address), None)

    def pwm_hz(self, codes: Sequence[int | None]) -> float | None:
        """The PWM frequency for the codes of its signals. None if it is not known."""
        return schema.look_up(self.frequency.hz, codes) if self.frequency else None

    @property
    def side_settings(self) -> list[tuple[Register, Field]]:
        """The fields that shape the light without changing its average, such as phase."""
        explained = set(self.setup_signals + self.pwm_signals)
        for fault in self.faults:
            explained.update([fault.mode or ""], *fault.interrupts.values())
        explained.update(self.frequency.signals if self.frequency else ())
        return [
            (register, field)
            for _, register in sorted(self.writable.items())
            for field in register.layout.fields
            if not field.status and field.signal not in explained
        ]


class _LazyChip(Chip):
    """Has only a part's header, and turns into the whole Chip when anything else is asked for.

    Most runs use one part, and indexing all of them would take longer than the run.
    """

    def __init__(self, header: str, table: str) -> None:
        self._table_text = table
        self._load(json.loads(header))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "_table_text":
            raise AttributeError(name)
        chip: Chip = self
        table = json.loads(self._table_text)
        chip.__class__ = Chip
        Chip.__init__(chip, table)
        return getattr(chip, name)


def chips_from_text(text: str) -> list[Chip]:
    """The parts whose tables `ledscope.core.table.as_text` saved."""
    lines = text.split("\n")
    return [_LazyChip(header, table) for header, table in zip(lines[::2], lines[1::2])]


def find_chip(chips: Iterable[Chip], name: str) -> Chip:
    """The part of that name. Raises LedscopeError, with suggestions, if there is none."""
    known = list(chips)
    for chip in known:
        if chip.is_called(name):
            return chip
    listed = ", ".join(chip.name for chip in known)
    bare = GRADE.sub("", name.strip().upper())
    close = [chip.name for chip in known if len(bare) > 3 and chip.short[:4] == bare[:4]]
    hint = f"Did you mean {' or '.join(close)}?" if close else f"Choose from {listed}."
    raise LedscopeError(f"Unknown chip {name!r}. {hint}")
