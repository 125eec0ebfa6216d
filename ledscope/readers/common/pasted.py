"""Decoded text, as it is pasted amid other lines: the one way that transfers are built from it."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ledscope.bus.sources import Decoded
from ledscope.core.errors import LedscopeError
from ledscope.core.transfer import READ, UNFINISHED, Gap, Transfer
from ledscope.options import ReadOptions
from ledscope.readers.common.addresses import seven_bit
from ledscope.readers.common.buses import Buses
from ledscope.readers.common.text import Text, bad_line, quoted
from ledscope.words.naming import counted

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

ELISION = re.compile(r"[\[(<]?(?:\.\.\.|…)[\])>]?|[\[(<](?:snip|truncated)[\])>]", re.I)
NO_ANSWERS = "It does not show acknowledges, so every byte is taken as acknowledged."


class UnreadableError(Exception):
    """Of a line that looks like traffic. The message goes on from the line's text."""


def bare(line: str) -> str:
    """Without the quotation marks and odd blanks that chat and mail put in."""
    line = re.sub("[ \xa0]+", " ", line).strip(" \t\0\x1a\ufeff\u200b`“”")
    inner = line.strip('"')
    if line[:1] == line[-1:] == "'" and line.count("'") == 2:
        return line[1:-1].strip()
    return inner.strip() if '"' not in inner else line


@dataclass
class Draft:
    kind: str
    target: int
    time: float | None
    data: bytearray = field(default_factory=bytearray)
    refused: list[int] = field(default_factory=list)
    missing: int = 0


class Pasted(Decoded, ABC):
    """A reader says what each line does, by calling `begin`, `add`, `refuse` and `end`."""

    # None if addresses are always 7-bit; else whether the tool shows 8 bits by default
    often_eight: bool | None = None
    has_a_line_a_byte = False  # so lines that are left out may be of the open transfer
    is_export = False  # so it never arrives live, and can be read ahead

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__()
        self.text, self.options = text, options
        self.line = 0
        self.bus = ""  # that the calls are for
        self._live = text.live and not self.is_export
        self._buses = Buses(options, self._live, self.notice)
        self._drafts: dict[str, Draft] = {}
        self._ready: list[tuple[str, Item]] = []
        self._in_step: set[str] = set()  # buses on which a transfer began, since the last gap
        self._dropped = 0
        self._is_held = False

    @abstractmethod
    def read(self, line: str) -> None:
        """Pass over a line that is no traffic. Raise UnreadableError for a damaged one."""

    def finish(self) -> None:
        """The text is over, or has a gap."""
        self.end_all()

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, line in self.text.lines(keep=False):
            self.done = self.text.done
            yield number, bare(line)

    @property
    def draft(self) -> Draft | None:
        return self._drafts.get(self.bus)

    @property
    def is_wanted(self) -> bool:
        return self._buses.wants(self.bus)

    def hold(self) -> None:
        """Some transfers will be given only by `finish`, so all wait to be put in order."""
        self._is_held = True

    def begin(self, kind: str, address: int, time: float | None = None) -> Draft:
        if self.often_eight is None and address > 0x7F:
            raise UnreadableError(f"has {address:02X}h, which is not a 7-bit address.")
        self.end()
        self._in_step.add(self.bus)
        draft = self._drafts[self.bus] = Draft(kind, address, time)
        return draft

    def add(self, data: bytes) -> None:
        if self.draft:
            self.draft.data += data
        elif self.bus in self._in_step:
            raise UnreadableError("has no address before it.")
        else:  # the paste begins inside a transfer
            self._dropped += len(data)

    def refuse(self) -> None:
        """The last byte was not acknowledged. In a read, that is how the controller ends it."""
        if (draft := self.draft) and not (draft.kind == READ and draft.data):
            draft.refused = sorted({*draft.refused, len(draft.data)})

    def fail(self) -> None:
        """The transfer went wrong, at a byte that the text does not tell."""
        if draft := self.draft:
            draft.refused, draft.missing = [0], 0
            self.notice(
                "It does not say at which byte a transfer failed; its address is taken as refused."
            )

    def end(self, partial: str = "") -> None:
        if done := self._drafts.pop(self.bus, None):
            transfer = Transfer(done.kind, done.target, bytes(done.data), done.time)
            self.give(
                transfer._replace(
                    refused=tuple(done.refused), partial=partial, missing=done.missing
                )
            )

    def discard(self) -> None:
        self._drafts.pop(self.bus, None)

    def end_all(self, partial: str = "") -> None:
        for bus in list(self._drafts):
            self.bus = bus
            self.end(partial)

    def give(self, transfer: Transfer) -> None:
        if self.is_wanted:
            self._ready.append((self.bus, transfer))

    def gap(self, cause: str) -> None:
        self.finish()
        self._in_step.clear()
        self._ready.append(("", Gap(cause)))

    def items(self) -> Iterator[Item]:
        traffic = self._traffic()
        if self.often_eight is not None:
            traffic = seven_bit(
                traffic, self.options, self.notice, often_eight=self.often_eight, live=self._live
            )
        return self._buses.merge(traffic)

    def _traffic(self) -> Iterator[tuple[str, Item]]:
        line, has_begun, elided = "", False, 0
        try:
            for number, line in self.lines():
                self.line = number
                if not ELISION.fullmatch(line):
                    self.read(line)
                elif has_begun:
                    self.end_all(UNFINISHED if self.has_a_line_a_byte else "")
                    self.finish()
                    self._in_step.clear()
                    yield from self._take()
                    elided = elided or self.line
                if self._drafts or self._ready or self._is_held:
                    if elided:  # only now, since one at the very end hides nothing
                        yield "", Gap(f"lines are left out at line {elided}")
                    has_begun, elided = True, 0
                if not self._is_held:
                    yield from self._take()
            self.finish()
        except (UnreadableError, LedscopeError) as error:
            self.end_all(UNFINISHED)
            yield from self._take()
            if isinstance(error, UnreadableError):
                raise bad_line(self.line, f"{quoted(line)} {error}") from None
            raise
        yield from self._take()
        if self._dropped:
            self.notice(f"Dropped {counted(self._dropped, 'byte')} that had no address.")

    def _take(self) -> list[tuple[str, Item]]:
        ready, self._ready = self._ready, []
        if self._is_held and all(item.time is not None for _, item in ready):
            ready.sort(key=lambda entry: entry[1].time or 0.0)
        self._is_held = False
        return ready
