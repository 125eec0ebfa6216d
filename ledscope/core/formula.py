"""Evaluates a chip's current formula, for every output, on registers that may be unknown."""

from __future__ import annotations

from typing import Any, NamedTuple

from ledscope.core.chip import Chip


class Factor(NamedTuple):
    """One term of the peak current, for one output."""

    value: float | None
    presumed: tuple[str, ...]


class Blinking(NamedTuple):
    hz: float | None
    duty: float | None


class Setup(NamedTuple):
    """All that decides the outputs but the PWM values. The lists have an item an output."""

    peaks: list[float | None]
    peak_presumed: list[tuple[str, ...]]
    duty_presumed: list[tuple[str, ...]]
    dc: list[int]  # the indices of the outputs held fully on
    bits: int
    bits_known: bool
    blinks: list[Blinking | None]
    pwm_hz: float | None
    sdb: int | None
    presumes: bool  # anything, for any output
    blockers: list[tuple[str, ...]]  # the gates that are closed and the factors that are zero


def codes(chip: Chip, signal: str, live: list[int | None]) -> list[int | None]:
    places = chip.places[signal]
    if places[0] == places[-1]:
        return [places[0].code(live)] * chip.outputs
    return [place.code(live) for place in places]


def factors(chip: Chip, term: dict[str, Any], live: list[int | None]) -> list[Factor]:
    rows = list(zip(*[codes(chip, signal, live) for signal in term["signals"]]))
    by_row = {row: _factor(term, row) for row in set(rows)}
    return [by_row[row] for row in rows]


def _factor(term: dict[str, Any], row: tuple[int | None, ...]) -> Factor:
    unseen = tuple(name for name, code in zip(term["signals"], row) if code is None)
    if unseen and term["presumed"] is None:
        return Factor(None, ())
    total = sum(term["presumed"][n] if code is None else code for n, code in enumerate(row))
    return Factor(term["factors"][total], unseen)


def _product(row: tuple[Factor, ...]) -> Factor:
    peak = 1.0
    presumed: tuple[str, ...] = ()
    known = True
    for value, names in row:
        if value == 0:
            return Factor(0.0, ())  # whatever the others are
        if value is None:
            known = False
        else:
            peak *= value
            presumed += names
    return Factor(peak, presumed) if known else Factor(None, ())


def pwm_frequency(chip: Chip, live: list[int | None]) -> float | None:
    frequency = chip.table["frequency"]
    if frequency is None:
        return None
    hz = frequency["hz"]
    for signal in frequency["signals"]:
        code = chip.setting(signal, live)
        if code is None:
            return None
        hz = hz[code]
    result: float | None = hz
    return result


def _blinks(chip: Chip, live: list[int | None]) -> list[Blinking | None]:
    blink = chip.table["blink"]
    if blink is None:
        return [None] * chip.outputs
    divider, on_time = chip.setting(blink["divider"], live), chip.setting(blink["on_time"], live)
    rhythm = Blinking(
        None if divider is None else blink["base_hz"] / (divider + 1),
        None if on_time is None else on_time / 256,
    )
    return [rhythm if code else None for code in codes(chip, blink["enable"], live)]


def set_up(chip: Chip, live: list[int | None], sdb: int | None) -> Setup:
    columns = [factors(chip, term, live) for term in chip.table["peak"]]
    columns.append([Factor(0.0 if sdb == 0 else 1.0, ())] * chip.outputs)
    names = ["+".join(term["signals"]) for term in chip.table["peak"]] + ["SDB"]
    rows = list(zip(*columns))
    products = [_product(row) for row in rows]
    duty = chip.table["duty"]
    resolution: int | None = 0
    unseen: tuple[str, ...] = ()
    if duty["resolution"]:
        resolution = chip.setting(duty["resolution"], live)
    if resolution is None:
        resolution = chip.default(chip.places[duty["resolution"]][0])
        unseen = (duty["resolution"],)
    dc, duty_presumed = [], [unseen] * chip.outputs
    for index, code in enumerate(codes(chip, duty["dc"], live) if duty["dc"] else []):
        if code or (code is None and chip.default(chip.places[duty["dc"]][index])):
            dc.append(index)
            duty_presumed[index] = ()
        if code is None:
            duty_presumed[index] += (duty["dc"],)
    return Setup(
        [product.value for product in products],
        [product.presumed for product in products],
        duty_presumed,
        dc,
        duty["bits"][resolution],
        not unseen,
        _blinks(chip, live),
        pwm_frequency(chip, live),
        sdb,
        any(duty_presumed) or any(product.presumed for product in products),
        [tuple(name for name, f in zip(names, row) if f.value == 0) for row in rows],
    )
