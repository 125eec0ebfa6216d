"""The kinds of bit field that register layouts are written in, beside construct's own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from construct import Adapter, BitsInteger, BitStruct, MappingError, Padding, Subconstruct

Layout = Any  # construct ships no type information
T = TypeVar("T")


def _by_code(items: Sequence[T] | Mapping[int, T]) -> dict[int, T]:
    return dict(items) if isinstance(items, Mapping) else dict(enumerate(items))


class Choice(Adapter):  # type: ignore[misc]
    """A field whose codes have names. A code left out is one that the datasheet forbids."""

    def __init__(self, bits: int, labels: Sequence[str] | Mapping[int, str]) -> None:
        super().__init__(BitsInteger(bits))
        self.labels = _by_code(labels)

    def _decode(self, code: int, context: Any, path: str) -> str | int:
        return self.labels.get(code, code)

    def _encode(self, wanted: str | int, context: Any, path: str) -> int:
        if isinstance(wanted, int):
            return wanted
        for code, label in self.labels.items():
            if label == wanted:
                return code
        raise MappingError(f"{wanted!r} is none of {list(self.labels.values())}", path=path)


class Ratio(Choice):
    """A field whose codes scale the current. Give "9/12" as text to keep it unreduced."""

    def __init__(
        self, bits: int, shares: Sequence[float | str] | Mapping[int, float | str]
    ) -> None:
        given = _by_code(shares)
        exact = {code: Fraction(share).limit_denominator(4096) for code, share in given.items()}
        self.shares = {code: float(share) for code, share in exact.items()}
        texts = {c: s if isinstance(s, str) else str(exact[c]) for c, s in given.items()}
        super().__init__(bits, {c: f"×{text}" if exact[c] else "off" for c, text in texts.items()})


class Milliamps(Ratio):
    """A field whose codes set the current, on a chip with no R_ISET.

    As a Factor, it scales the highest of them.
    """

    def __init__(self, bits: int, currents: Sequence[float] | Mapping[int, float]) -> None:
        given = _by_code(currents)
        self.highest = max(given.values())
        super().__init__(bits, {code: ma / self.highest for code, ma in given.items()})
        self.labels = {code: f"{ma:g} mA" for code, ma in given.items()}


class Seconds(Choice):
    """A field whose codes are times. None is a code whose time is not known."""

    def __init__(self, bits: int, times: Sequence[float | None]) -> None:
        self.shares = dict(enumerate(times))
        super().__init__(bits, [_duration(time) for time in times])


def _duration(time: float | None) -> str:
    if time is None:
        return "unknown"
    scale, unit = (
        (1, "s") if time >= 0.2 or not time else (1e-3, "ms") if time >= 1e-3 else (1e-6, "µs")
    )
    return f"{time / scale:.5g} {unit}"


class Status(Subconstruct):  # type: ignore[misc]
    """A field that the chip sets by itself, so it need not read back as written."""


class Serves(Subconstruct):  # type: ignore[misc]
    """One of several fields that carry the same signal, each for some of the outputs."""

    def __init__(self, signal: str, outputs: Iterable[int], field: Layout) -> None:
        super().__init__(field)
        self.signal = signal
        self.outputs = list(outputs)


def whole_byte(name: str, meaning: str) -> Layout:
    """A register that holds one number."""
    return BitStruct(name / BitsInteger(8) * meaning)


def packed(signal: str, outputs: Sequence[int | None], field: Layout, meaning: str) -> Layout:
    """A register with a field for each of some outputs, from D7 down. None is an unused bit."""
    return BitStruct(
        *(
            Padding(1) if n is None else f"{signal}{n}" / Serves(signal, [n], field) * meaning
            for n in outputs
        )
    )
