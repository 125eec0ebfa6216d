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

MAX_CACHED_CURRENTS = 1 << 14  # bounds the memory that a long fade takes
# These two keep a list of outputs within a line.
MAX_LISTED_RANGES = 6  # of a matrix's outputs
MAX_NAMED_OUTPUTS = 6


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


class _CurrentTexts(dict):  # type: ignore[type-arg]
    """The text of each current, made on first use.

    Frame after frame has the same few hundred currents, and a dict is the fastest cache.
    """

    imax_ma: float | None = None

    def __missing__(self, share: float) -> str:
        if len(self) > MAX_CACHED_CURRENTS:
            self.clear()
        text = self[share] = current(share, self.imax_ma)
        return text


@lru_cache(maxsize=16)
def currents_at(imax_ma: float | None) -> dict[float, str]:
    """A mapping from any share of I_MAX to the text that `current` gives it."""
    currents = _CurrentTexts()
    currents.imax_ma = imax_ma
    return currents


def mark_presumed(text: str, presumed: object) -> str:
    """The text, after a ~ if `presumed` is true."""
    return "~" + text if presumed else text


def total(amount: Total, imax_ma: float | None) -> str:
    """A sum of currents. If a term is unknown, the text says "at least" the sum of the rest."""
    if not amount.complete and not amount.known:
        return "?"
    if imax_ma is None and amount.known > 1:
        text = f"{figure(amount.known)} × I_MAX"
    else:
        text = current(amount.known, imax_ma)
    text = mark_presumed(text, amount.presumed)
    return text if amount.complete else "at least " + text


def hertz(hz: float | None) -> str:
    if hz is None:
        return "?"
    if hz >= 1e6:
        return f"{figure(hz / 1e6)} MHz"
    if hz >= 1e3:
        return f"{figure(hz / 1e3)} kHz"
    return f"{figure(hz)} Hz"


def pwm_frequency(setup: ChipSetup) -> str:
    return mark_presumed(hertz(setup.pwm_hz), setup.hz_presumed)


def duration(seconds: float) -> str:
    """A length of time, in the largest unit in which it rounds to at least 1."""
    units = [(1, "s"), (1e-3, "ms"), (1e-6, "µs")]
    scale, unit = next((each for each in units if seconds >= each[0] * 0.9995), (1e-9, "ns"))
    return f"{figure(seconds / scale)} {unit}"


def timestamp(time: float | None) -> str:
    """A time in the capture, in milliseconds."""
    # Rounding to nanoseconds first keeps float noise from tipping a half either way.
    return "an unknown time" if time is None else f"{round(time * 1e9) / 1e6:.3f} ms"


def position(time: float | None, number: int) -> str:
    """Where a transfer is: by its time, or in a capture with none by its number."""
    return f"#{number}" if time is None else timestamp(time)


def channel_name(pairs: Iterable[tuple[int, int]]) -> str:
    """The name of a route given as (multiplexer, channel) pairs: "ch1" or "0x71.ch1".

    A multiplexer at the usual address is not named.
    """
    return "/".join(f"ch{n}" if mux == 0x70 else f"0x{mux:02X}.ch{n}" for mux, n in pairs)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def hex_ranges(numbers: Iterable[int]) -> str:
    return ", ".join(f"{a:02X}h" if a == b else f"{a:02X}h-{b:02X}h" for a, b in runs(numbers))


def key(number: int) -> str:
    """A register's key as its address, after its page if it has one: "11h" or "3:11h"."""
    address = f"{address_of(number):02X}h"
    if UNKNOWN_PAGE <= number < PAST_THE_END:
        return "?:" + address
    page = page_of(number)
    return address if page is None else f"{page}:{address}"


def keys(numbers: Iterable[int]) -> str:
    """Keys as ranges, such as "3:00h-0Fh, 3:11h"."""
    return ", ".join(
        key(a) if a == b else f"{key(a)}-{address_of(b):02X}h" for a, b in runs(numbers)
    )


def pages(chip: Chip, numbers: Sequence[int]) -> str:
    """One page with its name, as in "page 1 (PWM)", or several, as in "pages 0-7"."""
    if len(numbers) == 1 and chip.pages:
        return f"page {numbers[0]} ({chip.pages.names[numbers[0]]})"
    return "pages " + " or ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs(numbers))


def output_ranges(chip: Chip, numbers: Iterable[int]) -> str:
    """Outputs as ranges, such as "OUT1-3, OUT7". A matrix's list is cut short if it is long."""
    ranges = runs(numbers)
    if chip.matrix is None:
        return ", ".join(f"OUT{a}" if a == b else f"OUT{a}-{b}" for a, b in ranges)
    labels = chip.output_labels
    if len(ranges) > 2 and _is_rectangle(ranges, chip.matrix.columns):
        corners = [labels[n - 1].rsplit("-", 1) for n in (ranges[0][0], ranges[-1][1])]
        return " × ".join("…".join(ends) for ends in zip(*corners))
    texts = [labels[a - 1] if a == b else f"{labels[a - 1]}…{labels[b - 1]}" for a, b in ranges]
    more = sum(b - a + 1 for a, b in ranges[MAX_LISTED_RANGES:])
    return ", ".join(texts[:MAX_LISTED_RANGES]) + (f" and {more} more" if more else "")


def _is_rectangle(ranges: Sequence[tuple[int, int]], columns: int) -> bool:
    """Whether the ranges cover the same two or more columns of one row after another."""
    first, last = ranges[0]
    if not 0 < last - first < columns - (first - 1) % columns:
        return False
    return {(b[0] - a[0], b[1] - a[1]) for a, b in zip(ranges, ranges[1:])} == {(columns, columns)}


def outputs(device: Device, numbers: Iterable[int]) -> str:
    """Outputs as ranges, then the project file's names for them if they are few."""
    if not device.output_names:
        return output_ranges(device.chip, numbers)
    listed = sorted(set(numbers))
    names = [device.output_names[n] for n in listed if n in device.output_names]
    ranges = output_ranges(device.chip, listed)
    if not names or len(listed) > MAX_NAMED_OUTPUTS:
        return ranges
    opening = " (" if len(names) == len(listed) else " (with "
    return ranges + opening + ", ".join(names) + ")"


def drawn_with(chip: Chip) -> str:
    """What an output gets when the firmware draws on it."""
    return "a 1 bit" if chip.is_on_off else "PWM"


def block_name(block: Block) -> str:
    return block.name if block.frame is None else f"Frame {block.frame + 1} {block.name}"


def title(register: Register) -> str:
    """A register's name: "PWM OUT3", or "PWM_H OUT3" for one of an output's several bytes."""
    block = register.block
    if block.per_output:
        name = register.layout.fields[0].name if block.width > 1 else block_name(block)
        return f"{name} {block.chip.output_labels[register.output - 1]}"
    if block.width > 1:
        return f"{block_name(block)} {register.key - block.first + 1}"
    return block.name


def cite(register: Register) -> str:
    """A register's name and key, such as "PWM OUT3 (03h)"."""
    return f"{title(register)} ({key(register.key)})"


def named_key(chip: Chip, number: int) -> str:
    """A key with its register's name, or else with the reason that it has none."""
    register = chip.registers.get(number)
    return cite(register) if register else f"{key(number)} ({why_unnamed(chip, number)})"


def why_unnamed(chip: Chip, number: int) -> str:
    """Why a key has no register to name it by."""
    if UNKNOWN_PAGE <= number < PAST_THE_END:
        return "page unknown"
    return "no register" if chip.documented else "no known register"


def registers(device: Device, listed: list[Register]) -> str:
    """Registers by block, in the chip's order, such as "PWM OUT1-3 and Blink Duty"."""
    by_name: dict[str, list[int]] = {}
    for register in listed:
        own = register.outputs if register.key in device.chip.pwm_keys else [register.output]
        by_name.setdefault(block_name(register.block), []).extend(own)
    order = [block_name(block) for block in device.chip.blocks]
    return " and ".join(
        f"{name} {outputs(device, by_name[name])}" if by_name[name][0] else name
        for name in sorted(by_name, key=order.index)
    )


def meaning(part: Field, value: int) -> str:
    """What a field holds in this value of its register: its label, or else its number."""
    code = part.code(value)
    return str(code) if part.labels is None else part.labels[code] or f"{part.unlisted} {code:02X}h"


def field(part: Field, value: int) -> str:
    """A field's name, and what it holds in this value of its register."""
    return f"{part.name} {meaning(part, value)}"


def printable(text: str) -> str:
    """Text from a file or a user, with any control character spelt out."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
