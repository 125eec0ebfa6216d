"""Value change dumps, from analyzers and simulators.

pywellen is not used: it cannot read a stream, skips data when time runs backwards, panics on
an unknown identifier, and gives no line numbers.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ledscope.bus.sources import Channel
from ledscope.core.errors import LedscopeError
from ledscope.readers.plumbing.text import Block, Text, bad_line, quoted
from ledscope.readers.plumbing.text_waveform import Parser, TextWaveform
from ledscope.units import parse_rate

MOST_VARIABLES = 200_000
LAST_TICK = 1 << 61
UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15}
# A released line (z) is high by its pull-up. An undefined one (x) is taken as idle, also high.
LEVELS = {**dict.fromkeys("0lL", False), **dict.fromkeys("1hHzZxXuUwW-", True)}
COMMANDS = ("$dumpvars", "$dumpall", "$dumpon", "$dumpoff", "$end")


def _declarations(text: Text) -> Iterator[tuple[int, str, list[str], str]]:
    """The line, keyword and words of each, and what is left of its last line."""
    words: list[str] = []
    for number, line in text.lines():
        parts = line.split()
        for position, word in enumerate(parts):
            if words and word.lower() == "$end":
                rest = " ".join(parts[position + 1 :]) if words[0] == "$enddefinitions" else ""
                yield number, words[0], words[1:], rest
                words = []
            elif words or word.startswith("$"):
                words.append(word if words else word.lower())
        if len(words) > MOST_VARIABLES:
            raise bad_line(number, f"{words[0]} has no $end.")
    raise LedscopeError("The VCD ends before $enddefinitions. Was it cut short?")


class Vcd(TextWaveform):
    format = "VCD"

    def __init__(self, text: Text) -> None:
        names: dict[str, list[str]] = {}  # of each 1-bit identifier
        self.declared: set[str] = set()
        scope: list[str] = []
        rate = sample_rate = None
        for line, keyword, words, rest in _declarations(text):
            if keyword == "$enddefinitions":
                self.first_changes = Block(line, [rest])
                break
            if keyword == "$scope":
                scope.append(words[-1] if words else "")
            elif keyword == "$upscope":
                scope = scope[:-1]
            elif keyword == "$timescale":
                rate = _rate(line, "".join(words))
            elif keyword == "$comment" and (
                stated := re.search(r" at ([0-9]+(?:\.[0-9]+)? ?[kMG]?Hz)", " ".join(words))
            ):
                sample_rate = parse_rate(stated[1])
            elif keyword == "$var":
                self._declare(line, words, scope, names)
        super().__init__(text, line)
        self.rate, self.sample_rate = rate, sample_rate
        self.identifiers = list(names)
        self.channels = [Channel(own[0], n, tuple(own[1:])) for n, own in enumerate(names.values())]

    def _declare(
        self, line: int, words: list[str], scope: list[str], names: dict[str, list[str]]
    ) -> None:
        if len(words) < 4:
            raise bad_line(line, "$var needs a type, a width, an identifier and a name.")
        if len(self.declared) >= MOST_VARIABLES:
            raise bad_line(line, f"more than {MOST_VARIABLES} variables. Dump only the bus.")
        kind, width, identifier, *name = words
        self.declared.add(identifier)
        if width == "1" and kind.lower() not in ("parameter", "real", "event", "string"):
            own = " ".join(name)
            names.setdefault(identifier, []).extend([own, ".".join([*scope, own])])

    def parser(self, channels: Sequence[int]) -> Parser:
        parser = _ChangeParser(
            self, {self.identifiers[c]: 1 << bit for bit, c in enumerate(channels)}
        )
        parser.parse(self.first_changes)
        return parser


def _rate(line: int, timescale: str) -> float:
    match = re.fullmatch(r"([1-9][0-9]{0,9})(?:\.0*)?([munpf]?s)", timescale.lower())
    if not match:
        raise bad_line(line, f"cannot read the timescale {quoted(timescale)}.")
    return UNITS[match[2]] / int(match[1])


class _ChangeParser(Parser):
    def __init__(self, source: Vcd, masks: dict[str, int]) -> None:
        super().__init__()
        self._source, self._masks = source, masks
        self._level = sum(masks.values())
        self._recorded: int | None = None
        self._changed = False  # any variable has been given a value
        self._vector: str | None = None  # a value whose identifier is the next word
        self._in_comment = False

    def parse(self, block: Block) -> None:
        if not block.lines:
            if self._vector is not None or self._in_comment:
                raise LedscopeError("The VCD ends inside a value or comment. Was it cut short?")
            self._record()
        for line, text in enumerate(block.lines, block.first):
            for word in text.split():
                lead = word[0]
                if self._in_comment:
                    self._in_comment = word != "$end"
                elif self._vector is not None:
                    self._set(word, self._vector, line)
                    self._vector = None
                elif lead == "#":
                    self._advance(word, line)
                elif lead in LEVELS:
                    self._set(word[1:], lead, line)
                elif lead in "bBrRsS":
                    self._vector = word[-1]
                elif word == "$comment":
                    self._in_comment = True
                elif word.lower() not in COMMANDS and word != "\x1a":
                    raise bad_line(line, f"{quoted(word)} is not a time or a value change.")

    def _set(self, identifier: str, value: str, line: int) -> None:
        self._changed = True
        mask = self._masks.get(identifier)
        if mask is None:
            if identifier not in self._source.declared:
                raise bad_line(line, f"no $var declares the identifier {quoted(identifier)}.")
        elif value not in LEVELS:
            raise bad_line(line, f"{quoted(value)} is not a logic level.")
        elif LEVELS[value]:
            self._level |= mask
            if value in "xX" and self.until:
                self._source.notice("A line is undefined (x) for a while; it is read as high.")
        else:
            self._level &= ~mask

    def _advance(self, word: str, line: int) -> None:
        digits = word[1:]
        tick = int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 20 else -1
        if not self.until <= tick < LAST_TICK:
            self._record()
            raise bad_line(line, f"{quoted(word)} is not a time after #{self.until}.")
        if tick > self.until:
            self._record()
            self.until = tick

    def _record(self) -> None:
        if self._changed and self._level != self._recorded:
            self._recorded = self._level
            self.ticks.append(self.until)
            self.levels.append(self._level)
