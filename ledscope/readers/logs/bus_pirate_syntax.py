"""Turns what is typed at a Bus Pirate, and what it echoes, into the same steps."""

from __future__ import annotations

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from ledscope.readers.common.lines import BadLineError
from ledscope.readers.common.text import quoted

NUMBER = r"0x[0-9a-f]{1,8}|0b[01]{1,32}|[0-9]{1,10}"
ECHO_START = re.compile(
    r"I2C (?:REPEATED )?ST(?:ART|OP)(?: BIT)?(?:$| ?\(| (?:WRITE|TX):)|/?CS (?:EN|DIS)ABLED"
    r"|(?:WRITE|READ|TX|RX):|N?ACK(?:$| 0[xb])",
    re.I,
)
ROW_GOES_ON = re.compile(r"0[xb]|'.?' |\d{1,3}(?:$|\(| \d| N?ACK)|\(I2C ", re.I)
ECHOED = re.compile(
    r" *(?:(?P<start>I2C (?:REPEATED )?START(?: BIT)?|/?CS ENABLED)"
    r"|(?P<stop>I2C STOP(?: BIT)?|/?CS DISABLED)|(?P<write>WRITE:|TX:)|(?P<read>READ:|RX:)"
    rf"|(?P<nack>NACK)|ACK|'.?'|(?P<fault>\(I2C [a-z ]+\))|(?P<byte>{NUMBER})(?![\w.;])"
    rf"(?:(?:\(| READ: )(?:'.?' )?(?P<miso>{NUMBER})\b\)?)?)",
    re.I,
)
TYPED_START = re.compile(r"[>\d\"\]}]|r+(?![a-qs-z])|.*[\[{]")
TYPED = re.compile(
    r"[ ,>]*(?:(?P<start>[\[{])|(?P<stop>[\]}])|\"(?P<text>[ !#-~]*)\""
    rf"|(?:(?P<byte>(?i:{NUMBER}))(?![0-9A-Fa-fxX.;])|(?P<read>r)|[&%dDwWpPvV]|[aA@](?:\.\d)?)"
    rf"(?::(?P<repeat>(?i:{NUMBER})))?)"
)
MAX_REPEAT = 0xFFFF  # the older firmware counts in 16 bits


class Action(Enum):
    """What happens on the bus. On SPI, START and STOP are the edges of chip select."""

    START = auto()
    STOP = auto()
    WRITE = auto()
    READ = auto()
    NACK = auto()
    FAULT = auto()  # a timeout or a bus error


class Step(NamedTuple):
    """One action. A read that was only typed has no value."""

    action: Action
    value: int | None = None
    miso: int | None = None  # during a write
    mode: str = ""  # I2C or SPI, where the echo tells


def is_echo(line: str, row: Action | None) -> bool:
    """Return whether a line is echo. `row` is what the bytes of the line before were, if any."""
    return bool(ECHO_START.match(line) or (row and ROW_GOES_ON.match(line)))


def is_typed(command: str) -> bool:
    """Return whether a command is bus syntax, and not a setting or a macro."""
    return bool(TYPED_START.match(command))


def steps_of_echo(line: str, row: Action | None) -> tuple[list[Step], Action | None]:
    """Return a line's steps, and what further bytes would be."""
    steps = []
    for token in _tokens(ECHOED, line):
        if token["start"] or token["stop"]:
            mode = "I2C" if "I2C" in token[0].upper() else "SPI"
            steps.append(Step(Action.START if token["start"] else Action.STOP, mode=mode))
            row = None
        elif token["write"] or token["read"]:
            row = Action.WRITE if token["write"] else Action.READ
        elif token["nack"] or token["fault"]:
            steps.append(Step(Action.NACK if token["nack"] else Action.FAULT))
        elif token["byte"]:
            if row is None:
                raise BadLineError("has a byte that is neither written nor read.")
            miso = _number(token["miso"]) if token["miso"] else None
            steps.append(Step(row, _number(token["byte"]), miso))
    return steps, row


def steps_of_typed(command: str) -> Iterator[Step]:
    """Yield a command's steps. Delays, the supplies and the other pins are passed over."""
    for token in _tokens(TYPED, re.sub(r" #[^\"]*$", "", command)):
        repeat = _number(token["repeat"] or "1", MAX_REPEAT)
        if token["start"] or token["stop"]:
            yield Step(Action.START if token["start"] else Action.STOP)
        elif token["text"]:
            yield from (Step(Action.WRITE, value) for value in token["text"].encode())
        elif token["byte"]:
            yield from [Step(Action.WRITE, _number(token["byte"]))] * repeat
        elif token["read"]:
            yield from [Step(Action.READ)] * repeat


def _tokens(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    """Yield the matches that make up a text, or raise at the first thing that is none."""
    position, end = 0, len(text.rstrip(" ,"))
    while position < end:
        token = pattern.match(text, position)
        if token is None:
            word = quoted(text[position:].split()[0])
            raise BadLineError(f"has {word}, which is no whole byte, read, start or stop.")
        yield token
        position = token.end()


def _number(word: str, limit: int = 0xFF) -> int:
    """Return a number in hex, binary or decimal. A leading 0 does not make it octal."""
    value = int(word, 10 if word.isdigit() else 0)
    if value > limit:
        raise BadLineError(f"has {quoted(word)} where a number up to {limit} belongs.")
    return value
