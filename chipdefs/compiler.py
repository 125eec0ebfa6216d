"""Validates a definition and compiles it to a table of plain lists, dicts and numbers."""

from __future__ import annotations

import re
from typing import Any

from chipdefs import table
from chipdefs.behaviour import Animation, Duty, Factor, Fault, Gate, Share, Term
from chipdefs.buses import FAST_MODE, I2C, SPI, SPI_LIMITS
from chipdefs.chip import Chip, DefinitionError, Facts
from chipdefs.pages import Frames, Pages
from chipdefs.registers import PageSelect, Update
from chipdefs.regmap import RegisterMap, in_register
from chipdefs.scanning import compile_matrix


def compile_chip(chip: Chip) -> dict[str, Any]:
    """The table that the engine runs on. Raises DefinitionError for any contradiction."""
    try:
        plain: dict[str, Any] = table.as_plain_data(_compile(chip))
    except DefinitionError as error:
        raise DefinitionError(f"{chip.name}: {error}") from None
    return plain


def _compile(chip: Chip) -> table.Table:
    if not all(re.fullmatch(r"[A-Za-z0-9][\w-]*", n, re.A) for n in [chip.name, *chip.aliases]):
        raise DefinitionError("a part's name is letters, digits, - and _")
    if chip.outputs <= 0:
        raise DefinitionError("`outputs` must be above zero")
    regmap = RegisterMap(chip)
    peak = [_compile_term(regmap, term) for term in chip.peak]
    compiled = table.Table(
        **table.shared_fields(chip, Facts),
        **_compile_bus(chip.bus),
        **_compile_current(regmap, peak),
        **(compile_matrix(regmap, chip.matrix) if chip.matrix else {}),
        layouts=regmap.layouts,
        entries=regmap.entries,
        peak=peak,
        dimmer=_compile_dimmer(regmap, chip.dimmer) if chip.dimmer else None,
    )
    _check_gates(chip)
    _check_facts(regmap, chip)
    return compiled


def _compile_bus(bus: I2C | SPI) -> dict[str, Any]:
    """The fields of a Table that say how the chip is reached."""
    if not isinstance(bus, (I2C, SPI)):
        raise DefinitionError("`bus` must be I2C(...) or SPI(...)")
    known = SPI_LIMITS if isinstance(bus, SPI) else tuple(FAST_MODE)
    if not set(bus.limits) <= set(known):
        raise DefinitionError(f"the bus limits are {', '.join(known)}")
    stated = table.shared_fields(bus, table.Table)
    if isinstance(bus, SPI):
        return {**stated, "bus": "spi", "readable": True}
    if not bus.addresses or not set(bus.addresses) <= set(range(0x80)):
        raise DefinitionError("it needs 7-bit I2C addresses, 00h to 7Fh")
    return {**stated, "bus": "i2c", "straps": sorted(bus.addresses.items())}


def _compile_current(regmap: RegisterMap, peak: list[table.Term]) -> dict[str, Any]:
    """The fields of a Table that say what sets I_MAX: a resistor, or a Milliamps field."""
    chip = regmap.chip
    settings = [term.name for term in peak if regmap.signal(term.signals[0]).field.highest_ma]
    if len(settings) + bool(chip.gain) > 1:
        raise DefinitionError(f"{settings[0]} sets the current, so nothing else may, nor `gain`")
    if not settings and chip.gain is not None and min(chip.gain, chip.v_iset) <= 0:
        raise DefinitionError("`gain` and `v_iset` must be above zero, or Milliamps be in `peak`")
    return {
        "imax_volts": chip.gain * chip.v_iset if chip.gain else None,
        "current_signal": settings[0] if settings else None,
    }


def _compile_dimmer(regmap: RegisterMap, dimmer: Term) -> table.Term:
    term = _compile_term(regmap, dimmer)
    if any(len(regmap.signal(signal).outputs) < regmap.chip.outputs for signal in term.signals):
        raise DefinitionError(f"{term.name} is the dimmer, so one field must serve every output")
    return term


def _compile_term(regmap: RegisterMap, term: Term) -> table.Term:
    """Every term becomes a list of factors, indexed by the sum of its signals' codes."""
    if not isinstance(term, (Gate, Factor, Share)):
        raise DefinitionError(f"`peak` holds {term!r}, which is no Gate, Factor or Share")
    signals = [term.signal] if isinstance(term.signal, str) else list(term.signal)
    carriers = [regmap.signal(signal) for signal in signals]
    codes = range(sum((1 << carrier.field.bits) - 1 for carrier in carriers) + 1)
    presumed = [carrier.default for carrier in carriers]
    factors: list[float | None]
    with in_register(carriers[0].entry):
        if isinstance(term, Gate):
            if term.open not in codes:
                raise DefinitionError(f"{term.signal} cannot hold {term.open}")
            factors, presumed = [float(code == term.open) for code in codes], [term.open]
        elif isinstance(term, Factor):
            if carriers[0].field.shares is None:
                raise DefinitionError(f"{term.signal} is a Factor, so it must be a Ratio field")
            factors = list(carriers[0].field.shares)
        else:
            if term.of <= 0:
                raise DefinitionError(f"the Share of {signals[0]} needs `of` above zero")
            factors = [min(code, term.limit or code) / term.of for code in codes]
    return table.Term(
        name="+".join(signals),
        signals=signals,
        gate=isinstance(term, Gate),
        factors=factors,
        presumed=presumed if factors[sum(presumed)] else None,
    )


def _check_gates(chip: Chip) -> None:
    gates = {term.signal for term in chip.peak if isinstance(term, Gate)}
    if chip.shutdown is not None and chip.shutdown not in gates:
        raise DefinitionError(f"`shutdown` is {chip.shutdown!r}, which is no Gate of `peak`")
    for entry in chip.registers:
        if isinstance(entry, Update) and (unknown := set(entry.needs) - gates - {"SDB"}):
            with in_register(entry):
                raise DefinitionError(f"it needs {min(unknown)}, which is no Gate")


def _check_facts(regmap: RegisterMap, chip: Chip) -> None:
    """Hold the facts that are not compiled to the register map."""
    _check_duty(regmap, chip.duty)
    if chip.frequency:
        regmap.check_lookup("Frequency", chip.frequency.signals, chip.frequency.hz)
    if chip.blink:
        _check_signals(regmap, chip.blink.enable, chip.blink.divider, chip.blink.on_time)
    for fault in chip.faults:
        _check_fault(regmap, fault)
    if chip.sync:
        _check_signals(regmap, chip.sync.signal)
    if chip.pages:
        _check_pages(chip, chip.pages)
    if chip.frames:
        _check_frames(regmap, chip.frames)
    for animation in chip.animations:
        _check_animation(regmap, animation)
    _check_signals(regmap, *(signal for each in chip.forbidden for signal in each.when))


def _check_signals(regmap: RegisterMap, *signals: str | None) -> None:
    """Each signal that is given must reach every output."""
    for signal in filter(None, signals):
        regmap.signal(signal)


def _check_duty(regmap: RegisterMap, duty: Duty) -> None:
    if not duty.words or any(isinstance(word, str) or not word for word in duty.words):
        raise DefinitionError('Duty takes a list of lists of signals, such as [["PWM"]]')
    if min(duty.bits, default=0) < 1:
        raise DefinitionError("Duty needs one bit or more in each entry of `bits`")
    is_one_signal = [len(word) for word in duty.words] == [1] and list(duty.bits) == [8]
    for word in duty.words:
        for signal in word:
            carrier = regmap.signal(signal)
            with in_register(carrier.entry):
                if carrier.field.bits != 8 and not (is_one_signal and carrier.field.bits == 1):
                    raise DefinitionError(f"{signal} is a PWM value, so it must fill the register")
                if max(duty.bits) > 8 * len(word):
                    raise DefinitionError(f"{signal} is too narrow for {max(duty.bits)}-bit PWM")
    codes = 1 << regmap.signal(duty.resolution).field.bits if duty.resolution else 1
    if len(duty.bits) != codes:
        raise DefinitionError(f"Duty needs {codes} entries in `bits`, one a resolution code")
    _check_signals(regmap, duty.dc)


def _check_fault(regmap: RegisterMap, fault: Fault) -> None:
    carrier = regmap.signal(fault.flags, every_output=False)
    with in_register(carrier.entry):
        if not carrier.field.status:
            raise DefinitionError(f"{fault.flags} is a Fault's flag, so it must be a Status field")
    interrupts = [signal for pair in fault.interrupts.values() for signal in pair]
    _check_signals(regmap, *interrupts, *fault.needs, fault.mode)
    _check_signals(regmap, *(signal for needs in fault.needs_one_of for signal in needs))


def _check_pages(chip: Chip, pages: Pages) -> None:
    if not set(pages.names) <= set(range(16)):
        raise DefinitionError("pages are numbered from 0 to 15")
    selects = sum(isinstance(entry, PageSelect) for entry in chip.registers)
    if selects + (pages.command is not None) != 1:
        raise DefinitionError("`pages` needs one PageSelect register, or on SPI a `command`")


def _check_frames(regmap: RegisterMap, frames: Frames) -> None:
    pages = regmap.chip.pages
    if not pages or not set(range(frames.count)) <= set(pages.names):
        raise DefinitionError("`frames` needs a page for each")
    _check_signals(regmap, frames.shown, frames.first_gives_pwm, frames.unreadable_while)


def _check_animation(regmap: RegisterMap, animation: Animation) -> None:
    _check_signals(regmap, *animation.when, *animation.frees)
    for signals in animation.times.values():
        _check_signals(regmap, *([signals] if isinstance(signals, str) else signals))
    if animation.stretched_by:
        _check_signals(regmap, animation.stretched_by[0])
    if animation.plays:
        _check_signals(regmap, *vars(animation.plays).values())
