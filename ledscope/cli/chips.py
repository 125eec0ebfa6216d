"""ledscope chips"""

from collections.abc import Iterator
from itertools import groupby

import click

from ledscope import catalog
from ledscope.cli import flags
from ledscope.cli.terminal import emit_all, paint, table
from ledscope.core.chip import Block, Chip, Field, find_chip
from ledscope.core.runs import runs
from ledscope.words import naming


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
        (
            " / ".join([chip.name, *chip.aliases]),
            _bus(chip),
            _outputs(chip),
            _imax(chip),
        )
        for chip in known
    ]
    emit_all(table([("part", "bus", "outputs", "I_MAX"), *rows], indent=""))


def _bus(chip: Chip) -> str:
    period = chip.limits.get("period")
    speed = f" {naming.hertz(1 / period)}" if period else ""
    where = f", {naming.hex_ranges(chip.addresses)}" if chip.addresses else ""
    return chip.bus.upper() + speed + where + ("" if chip.readable else ", write only")


def _outputs(chip: Chip) -> str:
    return str(chip.outputs) + (
        f" ({chip.matrix.rows} × {chip.matrix.columns})" if chip.matrix else ""
    )


def _imax(chip: Chip) -> str:
    if chip.imax_volts is None:
        return "unknown (from drivers, with no datasheet)"
    least = f", from {chip.min_riset / 1000:g} kΩ" * bool(chip.min_riset)
    return f"{chip.imax_volts:.5g} V / R_ISET{least}"


def _register_map(chip: Chip) -> Iterator[str]:
    yield (
        f"{paint(chip.name, 'heading')}  {_outputs(chip)} outputs; "
        f"{_bus(chip)}; I_MAX = {_imax(chip)}"
    )
    yield naming.printable(chip.source)
    if chip.addresses:
        yield "Addresses: " + ", ".join(f"{a:02X}h ({how})" for a, how in chip.straps)
    if chip.pages:
        yield "Pages: " + ", ".join(f"{n} ({name})" for n, name in sorted(chip.pages.names.items()))
    for block in (each for each in chip.blocks if not each.frame):
        addresses = naming.keys(register.key for register in block.registers)
        if len(addresses) > 60:
            addresses = naming.keys(range(block.first, block.last + 1)) + ", with gaps"
        yield f"\n{paint(f'{addresses}  {block.name}', 'heading')}  {_behaviour(chip, block)}"
        rows = [("bits", "field", "meaning")]
        for register in block.registers[
            : 1 if chip.matrix and block.registers[0].outputs else block.width
        ]:
            prefix = f"{naming.key(register.key)} " if block.width > 1 else ""
            rows += [
                (prefix + _bits(field), field.name, _meaning(field))
                for field in register.layout.fields
            ]
        yield from list(table(rows, indent="    "))[1:]


def _behaviour(chip: Chip, block: Block) -> str:
    key = "any value" if block.key is None else f"{block.key:02X}h"
    if block.role in ("select", "lock"):
        return (
            "chooses the page" if block.role == "select" else f"{key} lets one page select through"
        )
    if block.role == "reset":
        key = "a read" if block.access == "r" else key
        return f"{key} returns every register to its default"
    if block.role == "update":
        latched = ", ".join(other.name for other in chip.blocks if other.latched_by == block.first)
        return f"{key} latches {latched}" + (
            f"; needs {' and '.join(block.needs)}" if block.needs else ""
        )
    facts = ["no known default" if block.default is None else f"default {block.default:02X}h"]
    facts += ["in every frame"] * (block.frame is not None) + ["write only"] * (block.access == "w")
    facts += [f"{naming.counted(block.width, 'byte')} an output"] * block.per_output
    facts += [] if block.latched_by is None else [f"staged until {naming.key(block.latched_by)}"]
    facts += [f"at once if {block.live_when} is set"] * bool(block.live_when)
    return ", ".join(
        facts + ["read only"] * (block.access == "r") + ["clears when read"] * block.clears_on_read
    )


def _bits(field: Field) -> str:
    return (
        f"D{field.shift}" if field.bits == 1 else f"D{field.shift + field.bits - 1}:D{field.shift}"
    )


def _meaning(field: Field) -> str:
    values = []
    if field.shares and len(field.shares) > 16:
        return (
            f"{field.doc}: 0 = {naming.meaning(field, 0)}, 1 = "
            f"{naming.meaning(field, 1 << field.shift)}, …"
        )
    missing = "not allowed" if field.unlisted == "illegal" else "not known"
    for label, group in groupby(enumerate(field.labels or []), lambda pair: pair[1]):
        first, last = runs(code for code, _ in group)[0]
        values.append(f"{first if first == last else f'{first}-{last}'} = {label or missing}")
    return ": ".join(filter(None, [field.doc, ", ".join(values)]))
