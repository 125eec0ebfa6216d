"""`ledscope chips`: lists the parts, or prints one part's register map."""

from collections.abc import Iterator
from itertools import groupby

import click

from ledscope import catalog
from ledscope.cli import flags
from ledscope.cli.terminal import emit_all, paint, table
from ledscope.core.chip import Block, Chip, Field, find_chip
from ledscope.core.runs import runs
from ledscope.words import naming

# These two keep the lines of a register map short.
MAX_ADDRESS_LIST_CHARS = 60
MAX_LISTED_RATIOS = 16


@click.command()
@click.argument("name", required=False)
@flags.chipdef_flag
def chips(name: str | None, chipdef: list[str]) -> None:
    """List the supported parts, or show one part's register map."""
    known = catalog.chips(chipdef)
    if name is not None:
        emit_all(_register_map(find_chip(known, name)))
        return
    rows = [
        (" / ".join([chip.name, *chip.aliases]), _bus(chip), _outputs(chip), _imax(chip))
        for chip in known
    ]
    emit_all(table([("part", "bus", "outputs", "I_MAX"), *rows], indent=""))


def _bus(chip: Chip) -> str:
    """A chip's bus, with its top speed and its addresses."""
    period = chip.limits.get("period")
    speed = f" {naming.hertz(1 / period)}" if period else ""
    where = f", {naming.hex_ranges(chip.addresses)}" if chip.addresses else ""
    return chip.bus.upper() + speed + where + ("" if chip.readable else ", write only")


def _outputs(chip: Chip) -> str:
    matrix = chip.matrix
    if matrix is None:
        return str(chip.outputs)
    return matrix.size or f"{chip.outputs} ({matrix.rows} × {matrix.columns})"


def _imax(chip: Chip) -> str:
    """What sets a chip's I_MAX."""
    if chip.current_signal:
        shares = filter(None, chip.terms[chip.current_signal].factors)
        lowest, highest = (naming.current(share, chip.imax_ma(None)) for share in (min(shares), 1))
        return f"{lowest} to {highest}, set by {chip.current_signal} (no R_ISET)"
    if chip.imax_volts is None:
        return "unknown (from drivers, with no datasheet)"
    minimum = f", from {chip.min_riset / 1000:g} kΩ" if chip.min_riset else ""
    return f"{chip.imax_volts:.5g} V / R_ISET{minimum}"


def _register_map(chip: Chip) -> Iterator[str]:
    """The lines that describe a part and each of its blocks. One frame page stands for all."""
    yield (
        f"{paint(chip.name, 'heading')}  {_outputs(chip)} outputs; "
        f"{_bus(chip)}; I_MAX = {_imax(chip)}"
    )
    yield naming.printable(chip.source)
    if chip.addresses:
        yield "Addresses: " + ", ".join(f"{a:02X}h ({how})" for a, how in chip.straps)
    if chip.pages:
        yield "Pages: " + ", ".join(f"{n} ({name})" for n, name in sorted(chip.pages.names.items()))
    for block in chip.blocks:
        if not block.frame:
            yield from _block_lines(chip, block)


def _block_lines(chip: Chip, block: Block) -> Iterator[str]:
    """A block's heading, then its fields. One output's registers stand for all."""
    addresses = naming.keys(register.key for register in block.registers)
    if len(addresses) > MAX_ADDRESS_LIST_CHARS:
        addresses = naming.keys(range(block.first, block.last + 1)) + ", with gaps"
    yield f"\n{paint(f'{addresses}  {block.name}', 'heading')}  {_behaviour(chip, block)}"
    rows = [("bits", "field", "meaning")]
    shown = 1 if chip.matrix and block.registers[0].outputs else block.width
    for register in block.registers[:shown]:
        prefix = f"{naming.key(register.key)} " if block.width > 1 else ""
        rows += [(prefix + _bits(f), f.name, _meaning(f)) for f in register.layout.fields]
    yield from list(table(rows, indent="    "))[1:]


def _behaviour(chip: Chip, block: Block) -> str:
    """What an access to a block does."""
    trigger = "any value" if block.key is None else f"{block.key:02X}h"
    if block.role == "select":
        return "chooses the page"
    if block.role == "lock":
        return f"{trigger} lets one page select through"
    if block.role == "reset":
        trigger = "a read" if block.access == "r" else trigger
        return f"{trigger} returns every register to its default"
    if block.role == "update":
        latched = ", ".join(other.name for other in chip.blocks if other.latched_by == block.first)
        needs = f"; needs {' and '.join(block.needs)}" if block.needs else ""
        return f"{trigger} latches {latched}{needs}"
    return ", ".join(_storage_facts(block))


def _storage_facts(block: Block) -> Iterator[str]:
    """What there is to say of a block that holds values."""
    yield "no known default" if block.default is None else f"default {block.default:02X}h"
    if block.frame is not None:
        yield "in every frame"
    if block.access == "w":
        yield "write only"
    if block.per_output:
        yield f"{naming.counted(block.width, 'byte')} an output"
    if block.latched_by is not None:
        yield f"staged until {naming.key(block.latched_by)}"
    if block.live_when:
        yield f"at once if {block.live_when} is set"
    if block.access == "r":
        yield "read only"
    if block.clears_on_read:
        yield "clears when read"


def _bits(field: Field) -> str:
    highest = field.shift + field.bits - 1
    return f"D{highest}" if field.bits == 1 else f"D{highest}:D{field.shift}"


def _meaning(field: Field) -> str:
    """A field's description, and what each of its codes means."""
    if field.shares and len(field.shares) > MAX_LISTED_RATIOS:
        zero, one = naming.meaning(field, 0), naming.meaning(field, 1 << field.shift)
        return f"{field.doc}: 0 = {zero}, 1 = {one}, …"
    values = []
    missing = "not allowed" if field.unlisted == "illegal" else "not known"
    for label, group in groupby(enumerate(field.labels or []), lambda pair: pair[1]):
        first, last = runs(code for code, _ in group)[0]
        values.append(f"{first if first == last else f'{first}-{last}'} = {label or missing}")
    return ": ".join(filter(None, [field.doc, ", ".join(values)]))
