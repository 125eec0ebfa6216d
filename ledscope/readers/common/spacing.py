"""Groups the bytes of an export that has their times, but not where transfers end."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, pairwise
from math import inf
from typing import NamedTuple

from ledscope.bus.pauses import LOOKAHEAD, find_pauses
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import FRAME, READ, Transfer
from ledscope.readers.common.text import bad_line
from ledscope.words.naming import duration

NEW_I2C_TRANSFER = 1.8  # byte times at least, since its address takes one


class Byte(NamedTuple):
    line: int
    time: float
    value: int | None  # None in the row of a refused address
    miso: int | None = None
    kind: str = FRAME
    target: int = 1
    packet: str = ""
    acknowledged: bool = True


def _is_marked_apart(last: Byte, byte: Byte) -> bool:
    return (
        (last.kind, last.target, last.packet) != (byte.kind, byte.target, byte.packet)
        or last.value is None
        or byte.value is None
        or (last.kind == READ and not last.acknowledged)
    )


def by_marks(
    found: Iterable[Byte], paused: Callable[[Byte, Byte], bool] | None = None
) -> Iterator[list[Byte]]:
    group: list[Byte] = []
    for byte in found:
        if group and (_is_marked_apart(group[-1], byte) or (paused and paused(group[-1], byte))):
            yield group
            group = []
        group.append(byte)
    if group:
        yield group


def by_pauses(
    found: Iterable[Byte], notice: Callable[[str], None], better: str, in_seconds: bool = True
) -> Iterator[list[Byte]]:
    """`better` is a sentence that names an export with the true ends."""
    rest = iter(found)
    head = list(islice(rest, LOOKAHEAD))
    spacings = [inf if _is_marked_apart(a, b) else b.time - a.time for a, b in pairwise(head)]
    least = 1.0 if head and head[0].kind == FRAME else NEW_I2C_TRANSFER
    pauses = find_pauses(spacings, [byte.value or 0 for byte in head], least)
    if pauses is None:
        raise LedscopeError(
            "It does not mark where transfers end, and the gaps between its bytes do not tell: "
            f"those inside a transfer may be as long as those between two. {better}"
        )
    if pauses.inside:
        longest = duration(pauses.inside) if in_seconds else f"{pauses.inside:.0f} samples"
        notice(
            "It does not mark where transfers end, so that is inferred from gaps of more than "
            f"{longest} between bytes. {better}"
        )

    def paused(last: Byte, byte: Byte) -> bool:
        ends = pauses.ends_frame(byte.time - last.time) if byte.time > last.time else None
        if ends is None:
            raise bad_line(byte.line, f"the gap before it may or may not end a transfer. {better}")
        return ends

    yield from by_marks(chain(head, rest), paused)


def as_transfer(group: list[Byte]) -> Transfer:
    first = group[0]
    if first.value is None:
        refused = () if first.acknowledged else (0,)
        return Transfer(first.kind, first.target, b"", first.time, refused=refused)
    nacks = [n for n, byte in enumerate(group, 1) if first.kind != READ and not byte.acknowledged]
    returned = [byte.miso for byte in group if byte.miso is not None]
    miso = bytes(returned) if len(returned) == len(group) else None
    data = bytes(byte.value or 0 for byte in group)
    return Transfer(first.kind, first.target, data, first.time, None, miso, tuple(nacks))
