"""Validates a definition and compiles it to a table of plain lists, dicts and numbers."""

from __future__ import annotations

import re
from dataclasses import asdict
from typing import Any

from chipdefs.behaviour import Animation, Duty, Factor, Fault, Frequency, Gate, Share, Term
from chipdefs.buses import FAST_MODE, I2C, SPI, SPI_LIMITS
from chipdefs.chip import Chip, DefinitionError
from chipdefs.pages import Frames, Matrix, Pages
from chipdefs.registers import PageSelect, Update
from chipdefs.regmap import RegisterMap, naming

Table = dict[str, Any]


def compile_chip(chip: Chip) -> Table:
    """The table that the core runs on. Raises DefinitionError for any contradiction."""
    try:
        return _compile(chip)
    except DefinitionError as error:
        raise DefinitionError(f"{chip.name}: {error}") from None


def _compile(chip: Chip) -> Table:
    if not all(re.fullmatch(r"[A-Za-z0-9][\w-]*", n, re.A) for n in [chip.name, *chip.aliases]):
        raise DefinitionError("a part's name is letters, digits, - and _")
    if min(chip.outputs, 1 if chip.gain is None else chip.gain, chip.v_iset) <= 0:
        raise DefinitionError("`outputs`, `gain` and `v_iset` must be above zero")
    regmap = RegisterMap(chip)
    gates = {term.signal for term in chip.peak if isinstance(term, Gate)} | {"SDB"}
    for entry in chip.registers:
        if isinstance(entry, Update) and not set(entry.needs) <= gates:
            with naming(entry):
                raise DefinitionError(f"it needs {min(set(entry.needs) - gates)}, which is no Gate")
    if chip.blink:
        for signal in (chip.blink.enable, chip.blink.divider, chip.blink.on_time):
            regmap.signal(signal)
    if chip.sync:
        regmap.signal(chip.sync.signal)
    return {
        "name": chip.name,
        "aliases": list(chip.aliases),
        "source": chip.source,
        "relative": chip.relative,
        "outputs": chip.outputs,
        "imax_volts": chip.gain and chip.gain * chip.v_iset,
        "min_riset": chip.min_riset,
        **_bus(chip.bus),
        "layouts": regmap.layouts,
        "blocks": regmap.blocks,
        "peak": [_term(regmap, term) for term in chip.peak],
        "duty": _duty(regmap, chip.duty),
        "frequency": chip.frequency and _frequency(regmap, chip.frequency),
        "blink": chip.blink and asdict(chip.blink),
        "faults": [_fault(regmap, fault) for fault in chip.faults],
        "sync": chip.sync and asdict(chip.sync),
        "rare": chip.rare,
        "matrix": chip.matrix and _matrix(regmap, chip.matrix),
        "pages": chip.pages and _pages(chip, chip.pages),
        "frames": chip.frames and _frames(regmap, chip.frames),
        "animations": [_animation(regmap, each) for each in chip.animations],
    }


def _bus(bus: I2C | SPI) -> Table:
    if not isinstance(bus, (I2C, SPI)):
        raise DefinitionError("`bus` must be I2C(...) or SPI(...)")
    known = SPI_LIMITS if isinstance(bus, SPI) else tuple(FAST_MODE)
    if not set(bus.limits) <= set(known):
        raise DefinitionError(f"the bus limits are {', '.join(known)}")
    table = {"limits": dict(bus.limits), "addresses": [], "read_flag": 0, "modes": []}
    if isinstance(bus, SPI):
        spi = {"read_flag": bus.read_flag, "modes": list(bus.modes)}
        return {**table, **spi, "bus": "spi", "readable": True}
    if not bus.addresses or not set(bus.addresses) <= set(range(0x80)):
        raise DefinitionError("it needs 7-bit I2C addresses, 00h to 7Fh")
    addresses = [[address, how] for address, how in sorted(bus.addresses.items())]
    return {**table, "bus": "i2c", "readable": bus.readable, "addresses": addresses}


def _term(regmap: RegisterMap, term: Term) -> Table:
    """Every term becomes a list of factors, indexed by the sum of its signals' codes."""
    if not isinstance(term, (Gate, Factor, Share)):
        raise DefinitionError(f"`peak` holds {term!r}, which is no Gate, Factor or Share")
    signals = [term.signal] if isinstance(term.signal, str) else list(term.signal)
    carriers = [regmap.signal(signal) for signal in signals]
    codes = range(sum((1 << carrier.field["bits"]) - 1 for carrier in carriers) + 1)
    presumed = [carrier.default for carrier in carriers]
    with naming(carriers[0].entry):
        if isinstance(term, Gate):
            if term.open not in codes:
                raise DefinitionError(f"{term.signal} cannot hold {term.open}")
            factors, presumed = [float(code == term.open) for code in codes], [term.open]
        elif isinstance(term, Factor):
            factors = carriers[0].field["shares"]
            if factors is None:
                raise DefinitionError(f"{term.signal} is a Factor, so it must be a Ratio field")
        else:
            if term.of <= 0:
                raise DefinitionError(f"the Share of {signals[0]} needs `of` above zero")
            factors = [min(code, term.limit or code) / term.of for code in codes]
    return {
        "signals": signals,
        "gate": isinstance(term, Gate),
        "factors": factors,
        "presumed": presumed if factors[sum(presumed)] else None,
    }


def _duty(regmap: RegisterMap, duty: Duty) -> Table:
    if not duty.words or any(isinstance(word, str) or not word for word in duty.words):
        raise DefinitionError('Duty takes a list of lists of signals, such as [["PWM"]]')
    for word in duty.words:
        for signal in word:
            carrier = regmap.signal(signal)
            with naming(carrier.entry):
                if carrier.field["bits"] != 8:
                    raise DefinitionError(f"{signal} is a PWM value, so it must fill the register")
                if max(duty.bits) > 8 * len(word):
                    raise DefinitionError(f"{signal} is too narrow for {max(duty.bits)}-bit PWM")
    codes = 1 << regmap.signal(duty.resolution).field["bits"] if duty.resolution else 1
    if len(duty.bits) != codes:
        raise DefinitionError(f"Duty needs {codes} entries in `bits`, one a resolution code")
    if duty.dc:
        regmap.signal(duty.dc)
    return {**asdict(duty), "words": [list(word) for word in duty.words], "bits": list(duty.bits)}


def _frequency(regmap: RegisterMap, frequency: Frequency) -> Table:
    rows = [frequency.hz]
    for signal in frequency.signals:
        carrier = regmap.signal(signal)
        codes = 1 << carrier.field["bits"]
        if not all(isinstance(row, (list, tuple)) and len(row) == codes for row in rows):
            with naming(carrier.entry):
                raise DefinitionError(f"Frequency needs {codes} entries for {signal}")
        rows = [item for row in rows for item in row]
    if not all(item is None or isinstance(item, (int, float)) for item in rows):
        raise DefinitionError("Frequency holds something other than hertz or None")
    return {"signals": list(frequency.signals), "hz": frequency.hz}


def _fault(regmap: RegisterMap, fault: Fault) -> Table:
    carrier = regmap.signal(fault.flags, every_output=False)
    with naming(carrier.entry):
        if not carrier.field["status"]:
            raise DefinitionError(f"{fault.flags} is a Fault's flag, so it must be a Status field")
    raised = [signal for pair in fault.interrupts.values() for signal in pair]
    for signal in [*raised, *fault.needs, *([fault.mode] if fault.mode else [])]:
        regmap.signal(signal)
    means = {1: fault.means} if isinstance(fault.means, str) else fault.means
    return {
        **asdict(fault),
        "means": [[code, text] for code, text in sorted(means.items())],
        "needs": [[signal, *limits] for signal, limits in sorted(fault.needs.items())],
    }


def _matrix(regmap: RegisterMap, matrix: Matrix) -> Table:
    if not 0 <= matrix.rows * matrix.columns - regmap.chip.outputs < matrix.columns:
        raise DefinitionError(f"its Matrix does not have {regmap.chip.outputs} outputs")
    if bool(matrix.scanned_by) != bool(matrix.rows_scanned):
        raise DefinitionError("a Matrix takes `scanned_by` and `rows_scanned` together")
    if matrix.scanned_by:
        regmap.signal(matrix.scanned_by)
    lists = {key: list(getattr(matrix, key)) for key in ("rows_scanned", "columns_driven")}
    return asdict(matrix) | lists


def _pages(chip: Chip, pages: Pages) -> Table:
    if not set(pages.names) <= set(range(16)):
        raise DefinitionError("pages are numbered from 0 to 15")
    selects = sum(isinstance(entry, PageSelect) for entry in chip.registers)
    if selects + (pages.command is not None) != 1:
        raise DefinitionError("`pages` needs one PageSelect register, or on SPI a `command`")
    return {**asdict(pages), "names": [list(pair) for pair in sorted(pages.names.items())]}


def _frames(regmap: RegisterMap, frames: Frames) -> Table:
    pages = regmap.chip.pages
    if not pages or not set(range(frames.count)) <= set(pages.names):
        raise DefinitionError("`frames` needs a page for each")
    for signal in filter(None, [frames.shown, frames.first_gives_pwm, frames.unreadable_while]):
        regmap.signal(signal)
    return asdict(frames)


def _animation(regmap: RegisterMap, animation: Animation) -> Table:
    times = [[k, [v] if isinstance(v, str) else list(v)] for k, v in animation.times.items()]
    stretch, factors = animation.stretched_by or (None, [])
    named = [*animation.when, *animation.frees, *(s for _, signals in times for s in signals)]
    for signal in filter(None, [*named, stretch]):
        regmap.signal(signal)
    return {
        "name": animation.name,
        "when": [[signal, list(codes)] for signal, codes in animation.when.items()],
        "times": times,
        "frees": list(animation.frees),
        "stretched_by": stretch,
        "stretches": list(factors),
    }
