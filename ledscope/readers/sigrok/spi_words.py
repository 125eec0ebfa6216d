"""Makes frames from the annotations of sigrok's SPI decoder, which may not say their direction."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import SPI, UNFINISHED, Transfer
from ledscope.readers.common.spacing import TimedByte, as_transfer, group_by_pauses
from ledscope.readers.common.text import bad_line

ADVICE = (
    "Give the MOSI transfers row, as `sigrok-cli -A spi=mosi-transfer` prints it, or the capture."
)
IDLE_BYTES = b"\x00\xff"


class Word(NamedTuple):
    """One annotation: a byte, or a whole frame."""

    line: int
    position: float | None  # its first sample
    time: float | None
    data: bytes
    direction: str  # MOSI, MISO, or empty
    row: str  # data, transfer, cut (a byte of a frame that never ends), or empty
    miso: bytes | None = None


def frames_of(words: list[Word], notice: Callable[[str], None]) -> list[Transfer]:
    """Return the frames: those that are annotated whole, else the bytes grouped by their pauses."""
    words = _labelled(words) if words[0].direction else _unlabelled(words, notice)
    whole = [word for word in words if word.row == "transfer"]
    if whole:
        frames = [Transfer(SPI, 1, word.data, word.time, miso=word.miso) for word in whole]
        cut = b"".join(word.data for word in words if word.row == "cut")
        return [*frames, Transfer(SPI, 1, cut, partial=UNFINISHED)] if cut else frames
    if any(word.position is None or len(word.data) > 1 for word in words):
        raise LedscopeError(f"It has SPI bytes, but not where their transfers end. {ADVICE}")
    timed = words[0].time is not None
    found = [
        TimedByte(
            w.line, (w.time if timed else w.position) or 0, w.data[0], w.miso[0] if w.miso else None
        )
        for w in words
    ]
    frames = [as_transfer(group) for group in group_by_pauses(found, notice, ADVICE, timed)]
    return frames if timed else [frame._replace(time=None) for frame in frames]


def _labelled(words: list[Word]) -> list[Word]:
    """Return the MOSI words, each with the MISO word that starts at the same sample."""
    returned: dict[tuple[float | None, str, int], bytes] = {
        (w.position, w.row, len(w.data)): w.data
        for w in words
        if w.direction == "MISO" and w.position is not None
    }
    sent = [
        w._replace(miso=returned.get((w.position, w.row, len(w.data))))
        for w in words
        if w.direction == "MOSI"
    ]
    if not sent:
        raise LedscopeError(f"It has no MOSI row, so what was sent is unknown. {ADVICE}")
    return sent


def _unlabelled(words: list[Word], notice: Callable[[str], None]) -> list[Word]:
    """Return the MOSI words of lines that name neither direction nor row.

    sigrok-cli prints each byte and then each frame, and for both MISO before MOSI.
    """
    if _are_pairs(words):
        notice("Its SPI lines have no direction. Each pair is taken as MISO, then MOSI.")
        words = [b._replace(miso=a.data) for a, b in zip(words[::2], words[1::2], strict=False)]
    else:
        notice("Its SPI lines have no direction, and are taken as MOSI.")
    long = [n for n, word in enumerate(words) if len(word.data) > 1]
    if not long:
        return words
    if not any(_repeats_bytes(words, n) for n in long[:2]):  # the first may have been cut
        return [word._replace(row="transfer") for word in words]
    return _without_bytes(words)


def _repeats_bytes(words: list[Word], index: int) -> bool:
    """Return whether a word holds just the bytes of the words before it, as a frame does."""
    data = words[index].data
    return b"".join(word.data for word in words[max(index - len(data), 0) : index]) == data


def _without_bytes(words: list[Word]) -> list[Word]:
    """Return only the frames. One of a single byte shows as the same line twice."""
    frames: list[Word] = []
    single: list[Word] = []
    for word in words:
        if len(word.data) == 1:
            single.append(word)
            continue
        rest = single[: -len(word.data)]
        if [each.data for each in rest[::2]] != [each.data for each in rest[1::2]]:
            raise bad_line(rest[0].line, f"the SPI bytes from here are in no transfer. {ADVICE}")
        frames += [each._replace(row="transfer") for each in (*rest[1::2], word)]
        single = []
    return frames + [each._replace(row="cut") for each in single]


def _are_pairs(words: list[Word]) -> bool:
    """Return whether the words alternate between MISO and MOSI."""
    pairs = list(zip(words[::2], words[1::2], strict=False))
    if not pairs or any(len(a.data) != len(b.data) for a, b in pairs):
        return False
    if words[0].position is not None:
        return all(a.position == b.position for a, b in pairs)
    # A frame's line follows its bytes' lines; with both directions, theirs alternate.
    for before, (miso, mosi) in pairwise(pairs):
        if (
            len(mosi.data) > 1
            and len(before[1].data) == 1
            and (before[0].data, before[1].data) == (miso.data[-1:], mosi.data[-1:])
        ):
            return True
    return 2 * sum(not a.data.strip(IDLE_BYTES) for a, _ in pairs) >= len(pairs)
