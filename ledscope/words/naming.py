"""How numbers, outputs, registers and fields are written, everywhere."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache

from ledscope.core.chip import Block, Chip, Field, Register
from ledscope.core.device import Device
from ledscope.core.formula import ChipSetup
from ledscope.core.keys import PAST_THE_END, UNKNOWN_PAGE, address_of, page_of
from ledscope.core.light import Total
from ledscope.core.runs import runs

MOST_REMEMBERED = 1 << 14
MOST_RANGES = 6  # of a matrix's outputs


def figure(value: float) -> str:
    """Three significant digits, never with an exponent."""
    if value >= 1000:
        return f"{value:.0f}"
    text = f"{value:.3g}"
    return f"{float(text):.12f}".rstrip("0").rstrip(".") if "e" in text else text


def percent(ratio: float | None) -> str:
    return "?" if ratio is None else figure(100 * ratio) + " %"


def current(share: float | None, imax_ma: float | None) -> str:
    """A share of I_MAX: in mA if the resistor is known, else in percent."""
    if not share:
        return "?" if share is None else "0"
    return percent(share) if imax_ma is None else figure(share * imax_ma) + " mA"


class _Currents(dict):  # type: ignore[type-arg]
    """Frame after frame has the same few hundred currents, and a dict is the fastest cache."""

    imax_ma: float | None = None

    def __missing__(self, share: float) -> str:
        if len(self) > MOST_REMEMBERED:
            self.clear()
        text = self[share] = current(share, self.imax_ma)
        return text


@lru_cache(maxsize=16)
def currents_at(imax_ma: float | None) -> dict[float, str]:
    """`current` for any share."""
    currents = _Currents()
    currents.imax_ma = imax_ma
    return currents


def total(amount: Total, imax_ma: float | None) -> str:
    """A sum of currents. ~ marks a presumption; with an unknown term it is at least the rest."""
    if not amount.complete and not amount.known:
        return "?"
    text = current(amount.known, imax_ma)
    if imax_ma is None and amount.known > 1:
        text = f"{figure(amount.known)} × I_MAX"
    return "at least " * (not amount.complete) + "~" * bool(amount.presumed) + text


def hertz(hz: float | None) -> str:
    if hz is None:
        return "?"
    scale, unit = (1e6, "MHz") if hz >= 1e6 else (1e3, "kHz") if hz >= 1e3 else (1, "Hz")
    return f"{figure(hz / scale)} {unit}"


def pwm_frequency(setup: ChipSetup) -> str:
    return "~" * bool(setup.hz_presumed) + hertz(setup.pwm_hz)


def duration(seconds: float) -> str:
    units = [(1, "s"), (1e-3, "ms"), (1e-6, "µs")]
    scale, unit = next((each for each in units if seconds >= each[0] * 0.9995), (1e-9, "ns"))
    return f"{figure(seconds / scale)} {unit}"


def moment(time: float | None) -> str:
    # Rounding to nanoseconds first keeps float noise from tipping a half either way.
    return "an unknown time" if time is None else f"{round(time * 1e9) / 1e6:.3f} ms"


def position(time: float | None, number: int) -> str:
    """Where a transfer is: by its time, or in a capture with none by its number."""
    return f"#{number}" if time is None else moment(time)


def channel_name(pairs: Iterable[tuple[int, int]]) -> str:
    """ch1; the multiplexer is named unless it is at the usual address."""
    return "/".join(f"ch{n}" if mux == 0x70 else f"0x{mux:02X}.ch{n}" for mux, n in pairs)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def hex_ranges(numbers: Iterable[int]) -> str:
    return ", ".join(f"{a:02X}h" if a == b else f"{a:02X}h-{b:02X}h" for a, b in runs(numbers))


def key(number: int) -> str:
    """11h, or on a page 3:11h."""
    page = page_of(number)
    lead = "?:" if UNKNOWN_PAGE <= number < PAST_THE_END else "" if page is None else f"{page}:"
    return f"{lead}{address_of(number):02X}h"


def keys(numbers: Iterable[int]) -> str:
    return ", ".join(
        key(a) if a == b else f"{key(a)}-{address_of(b):02X}h" for a, b in runs(numbers)
    )


def pages(chip: Chip, numbers: Sequence[int]) -> str:
    """page 1 (PWM), or pages 0-7."""
    if len(numbers) == 1 and chip.pages:
        return f"page {numbers[0]} ({chip.pages.names[numbers[0]]})"
    return "pages " + " or ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs(numbers))


def output_ranges(chip: Chip, numbers: Iterable[int]) -> str:
    found = runs(numbers)
    if chip.matrix is None:
        return ", ".join(f"OUT{a}" if a == b else f"OUT{a}-{b}" for a, b in found)
    labels, columns = chip.output_labels, chip.matrix.columns
    if len(found) > 2 and 0 < found[0][1] - found[0][0] < columns - (found[0][0] - 1) % columns:
        steps = {(b[0] - a[0], b[1] - a[1]) for a, b in zip(found, found[1:])}
        if steps == {(columns, columns)}:  # the same part of one line after another
            corners = [labels[n - 1].split("-") for n in (found[0][0], found[-1][1])]
            return " × ".join("…".join(ends) for ends in zip(*corners))
    texts = [labels[a - 1] if a == b else f"{labels[a - 1]}…{labels[b - 1]}" for a, b in found]
    more = sum(b - a + 1 for a, b in found[MOST_RANGES:])
    return ", ".join(texts[:MOST_RANGES]) + (f" and {more} more" if more else "")


def outputs(device: Device, numbers: Iterable[int]) -> str:
    """OUT1-3, then the project's names for them if they are few."""
    if not device.output_names:
        return output_ranges(device.chip, numbers)
    listed = sorted(set(numbers))
    names = [device.output_names[n] for n in listed if n in device.output_names]
    opening = " (" if len(names) == len(listed) else " (with "
    named = opening + ", ".join(names) + ")" if names and len(listed) <= 6 else ""
    return output_ranges(device.chip, listed) + named


def block_name(block: Block) -> str:
    return block.name if block.frame is None else f"Frame {block.frame + 1} {block.name}"


def title(register: Register) -> str:
    """PWM OUT3, or for one of several bytes PWM_H OUT3."""
    block = register.block
    if block.per_output:
        name = register.layout.fields[0].name if block.width > 1 else block_name(block)
        return f"{name} {block.chip.output_labels[register.output - 1]}"
    if block.width > 1:
        return f"{block_name(block)} {register.key - block.first + 1}"
    return block.name


def at(register: Register) -> str:
    return f"{title(register)} ({key(register.key)})"


def address(chip: Chip, number: int) -> str:
    register = chip.registers.get(number)
    return at(register) if register else f"{key(number)} ({absent(chip, number)})"


def absent(chip: Chip, number: int) -> str:
    """Why a key has no name."""
    if UNKNOWN_PAGE <= number < PAST_THE_END:
        return "page unknown"
    return "no register" if chip.documented else "no known register"


def registers(device: Device, some: list[Register]) -> str:
    """PWM OUT1-3 and Blink Duty."""
    by_name: dict[str, list[int]] = {}
    for register in some:
        by_name.setdefault(block_name(register.block), []).append(register.output)
    order = [block_name(block) for block in device.chip.blocks]
    return " and ".join(
        f"{name} {outputs(device, by_name[name])}" if by_name[name][0] else name
        for name in sorted(by_name, key=order.index)
    )


def meaning(part: Field, value: int) -> str:
    code = part.code(value)
    return str(code) if part.labels is None else part.labels[code] or f"{part.unlisted} {code:02X}h"


def field(part: Field, value: int) -> str:
    return f"{part.name} {meaning(part, value)}"


def printable(text: str) -> str:
    """Text from a file or a user, with any control character spelt out."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
