"""Groups the bytes of an export that has their times, but not where transfers end."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, pairwise
from math import inf
from typing import NamedTuple

from ledscope.bus.pauses import LOOKAHEAD_BYTES, find_pauses
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import READ, SPI, Transfer, TransferBuilder
from ledscope.readers.common.text import bad_line
from ledscope.words.naming import duration

MIN_I2C_END_RATIO = 1.8  # byte times between two transfers, since the address takes one


class TimedByte(NamedTuple):
    """One row of such an export."""

    line: int
    time: float
    value: int | None  # None in the row of a refused address
    miso: int | None = None
    kind: str = SPI
    target: int = 1
    packet: str = ""
    acknowledged: bool = True


def _is_marked_apart(last: TimedByte, byte: TimedByte) -> bool:
    """Return whether the rows themselves show that a transfer ends between two bytes."""
    return (
        (last.kind, last.target, last.packet) != (byte.kind, byte.target, byte.packet)
        or last.value is None
        or byte.value is None
        or (last.kind == READ and not last.acknowledged)
    )


def group_by_marks(
    found: Iterable[TimedByte], paused: Callable[[TimedByte, TimedByte], bool] | None = None
) -> Iterator[list[TimedByte]]:
    """Yield the bytes of each transfer, cut where the rows show an end or `paused` says so."""
    group: list[TimedByte] = []
    for byte in found:
        if group and (_is_marked_apart(group[-1], byte) or (paused and paused(group[-1], byte))):
            yield group
            group = []
        group.append(byte)
    if group:
        yield group


def group_by_pauses(
    found: Iterable[TimedByte], notice: Callable[[str], None], advice: str, in_seconds: bool = True
) -> Iterator[list[TimedByte]]:
    """Yield the bytes of each transfer, cut also at the longer pauses; raise if those are unclear.

    `advice` is a sentence that names an export with the true ends. The times are sample numbers
    unless `in_seconds`.
    """
    rest = iter(found)
    head = list(islice(rest, LOOKAHEAD_BYTES))
    spacings = [inf if _is_marked_apart(a, b) else b.time - a.time for a, b in pairwise(head)]
    min_end_ratio = 1.0 if head and head[0].kind == SPI else MIN_I2C_END_RATIO
    pauses = find_pauses(spacings, [byte.value or 0 for byte in head], min_end_ratio)
    if pauses is None:
        raise LedscopeError(
            "It does not mark where transfers end, and the gaps between its bytes do not tell: "
            f"those inside a transfer may be as long as those between two. {advice}"
        )
    if pauses.inside:
        longest = duration(pauses.inside) if in_seconds else f"{pauses.inside:.0f} samples"
        notice(
            "It does not mark where transfers end, so that is inferred from gaps of more than "
            f"{longest} between bytes. {advice}"
        )

    def paused(last: TimedByte, byte: TimedByte) -> bool:
        ends = pauses.ends_transfer(byte.time - last.time) if byte.time > last.time else None
        if ends is None:
            raise bad_line(byte.line, f"the gap before it may or may not end a transfer. {advice}")
        return ends

    yield from group_by_marks(chain(head, rest), paused)


def as_transfer(group: list[TimedByte], partial: str = "") -> Transfer:
    """Return the transfer that one group of bytes makes."""
    first = group[0]
    builder = TransferBuilder(Transfer(first.kind, first.target, b"", first.time))
    for byte in group:
        if byte.value is not None:
            builder.add(byte.value, byte.acknowledged, byte.miso)
        elif not byte.acknowledged:
            builder.refuse_address()
    return builder.build(partial)
