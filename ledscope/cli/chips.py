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
            str(chip.outputs),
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


def _imax(chip: Chip) -> str:
    return f"{chip.imax_volts:.5g} V / R_ISET, from {chip.min_riset / 1000:g} kΩ"


def _register_map(chip: Chip) -> Iterator[str]:
    yield (
        f"{paint(chip.name, 'heading')}  {chip.outputs} outputs; "
        f"{_bus(chip)}; I_MAX = {_imax(chip)}"
    )
    yield naming.printable(chip.source)
    if chip.addresses:
        yield "Addresses: " + ", ".join(f"{a:02X}h ({how})" for a, how in chip.straps)
    for block in chip.blocks:
        addresses = naming.hex_ranges(register.address for register in block.registers)
        yield f"\n{paint(f'{addresses}  {block.name}', 'heading')}  {_behaviour(chip, block)}"
        rows = [("bits", "field", "meaning")]
        for register in block.registers[: block.width]:
            prefix = f"{register.address:02X}h " if block.width > 1 else ""
            rows += [
                (prefix + _bits(field), field.name, _meaning(field))
                for field in register.layout.fields
            ]
        yield from list(table(rows, indent="    "))[1:]


def _behaviour(chip: Chip, block: Block) -> str:
    key = "any value" if block.key is None else f"{block.key:02X}h"
    if block.role == "reset":
        return f"{key} returns every register to its default"
    if block.role == "update":
        latched = ", ".join(other.name for other in chip.blocks if other.latch == block.first)
        return f"{key} latches {latched}" + (
            f"; needs {' and '.join(block.needs)}" if block.needs else ""
        )
    facts = [f"default {block.default:02X}h"]
    facts += [f"{naming.counted(block.width, 'byte')} an output"] * block.per_output
    facts += [] if block.latch is None else [f"staged until {block.latch:02X}h"]
    facts += [f"at once if {block.live_when} is set"] * bool(block.live_when)
    return ", ".join(
        facts + ["read only"] * (block.access == "r") + ["clears when read"] * block.clears
    )


def _bits(field: Field) -> str:
    return (
        f"D{field.shift}" if field.bits == 1 else f"D{field.shift + field.bits - 1}:D{field.shift}"
    )


def _meaning(field: Field) -> str:
    values = []
    for label, group in groupby(enumerate(field.labels or []), lambda pair: pair[1]):
        first, last = runs(code for code, _ in group)[0]
        values.append(f"{first if first == last else f'{first}-{last}'} = {label or 'not allowed'}")
    return ": ".join(filter(None, [field.doc, ", ".join(values)]))
