"""Reads the declarations of a VCD.

pywellen is not used: it cannot read a stream, skips data when time runs backwards, panics on
an unknown identifier, and gives no line numbers.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ledscope.bus.sources import Channel
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions
from ledscope.readers.common.text import Block, Text, bad_line, quoted
from ledscope.readers.common.text_waveform import EdgeParser, TextWaveform
from ledscope.readers.vcd.changes import Bit, ChangeParser
from ledscope.units import parse_rate

MAX_VARIABLES = 200_000  # bounds the memory
MAX_VECTOR_BITS = 64  # a wider one is no group of pins
NON_WIRE_TYPES = ("parameter", "real", "realtime", "event", "string", "integer", "time")
UNITS_PER_S = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15}


def _declarations(text: Text) -> Iterator[tuple[int, str, list[str], str]]:
    """Yield each declaration's line number, keyword and words, and the rest of its last line."""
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
        if len(words) > MAX_VARIABLES:
            raise bad_line(number, f"{words[0]} has no $end.")
    raise LedscopeError("The VCD ends before $enddefinitions. Was it cut short?")


class Vcd(TextWaveform):
    """A dump in which each bit of each wire is a channel. The bits of vectors come last."""

    format = "VCD"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        self._names: dict[Bit, list[str]] = {}
        self._vectors: set[str] = set()
        self.declared: set[str] = set()
        scope: list[str] = []
        rate = sample_rate = None
        for line, keyword, words, rest in _declarations(text):
            if keyword == "$enddefinitions":
                self.first_changes = Block(line, rest + "\n")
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
                self._declare(line, words, scope)
        super().__init__(text, line)
        self.rate, self.sample_rate = rate, sample_rate
        self._bits = sorted(self._names, key=lambda bit: bit.identifier in self._vectors)
        for number, bit in enumerate(self._bits):
            name, *aliases = self._names[bit]
            vector = bit.identifier if bit.identifier in self._vectors else ""
            self.channels.append(Channel(name, number, tuple(aliases), vector))

    def _declare(self, line: int, words: list[str], scope: list[str]) -> None:
        """Note a $var, and the plain and scoped name of each of its bits."""
        if len(words) < 4:
            raise bad_line(line, "$var needs a type, a width, an identifier and a name.")
        if len(self.declared) >= MAX_VARIABLES:
            raise bad_line(line, f"more than {MAX_VARIABLES} variables. Dump only the bus.")
        kind, width, identifier, *name = words
        self.declared.add(identifier)
        size = int(width) if re.fullmatch("[0-9]{1,2}", width) else 0
        if kind.lower() in NON_WIRE_TYPES or size > MAX_VECTOR_BITS:
            return
        if size > 1:
            if len(self._names) > MAX_VARIABLES:
                return
            self._vectors.add(identifier)
        for place, own in enumerate(_bit_names(" ".join(name), size)):
            self._names.setdefault(Bit(identifier, place), []).extend(
                [own, ".".join([*scope, own])]
            )

    def parser(self, channels: Sequence[int]) -> EdgeParser:
        """Return a parser that has read the changes on the line of $enddefinitions."""
        parser = ChangeParser(
            self.text, [self._bits[c] for c in channels], self.declared, self.notice
        )
        parser.parse(self.first_changes)
        return parser


def _rate(line: int, timescale: str) -> float:
    """Return the ticks a second for a timescale such as 10ns."""
    match = re.fullmatch(r"([1-9][0-9]{0,9})(?:\.0*)?([munpf]?s)", timescale.lower())
    if not match:
        raise bad_line(line, f"cannot read the timescale {quoted(timescale)}.")
    return UNITS_PER_S[match[2]] / int(match[1])


def _bit_names(name: str, size: int) -> list[str]:
    """Return the names of a variable's bits from the right: gpio[0] and gpio[1] of gpio [1:0]."""
    if size == 1:
        return [name]
    match = re.fullmatch(r"(.+?) ?\[(-?[0-9]{1,9}):(-?[0-9]{1,9})\]", name)
    stem, left, right = (match[1], int(match[2]), int(match[3])) if match else (name, size, 0)
    return [f"{stem}[{right + (place if left >= right else -place)}]" for place in range(size)]
