"""Tells from a line that i2c-tools, BusyBox or a shell printed what became of a command."""

from __future__ import annotations

import re
from enum import Enum, auto
from typing import NamedTuple

TOOL = r"i2c(?:set|get|transfer)"
PROMPT = re.compile(r"Continue\? \[y/n\] ?(?:y(?:es)?\b ?)?", re.I)
SPEAKER = re.compile(rf"(?:Error|({TOOL})): ", re.I)
FAILURES = {
    "i2cset": re.compile(r"write failed|(?:failed to|can't) read old value", re.I),
    "i2cget": re.compile(r"read failed", re.I),
    "i2ctransfer": re.compile(r"sending messages failed|I2C_RDWR", re.I),
}
SOME_SENT = re.compile(r"(?:i2ctransfer: )?warning: only (\d{1,3})/\d+ messages", re.I)
POINTER_FAILED = re.compile(r"(?:i2cget: )?warning - write failed", re.I)
HARMLESS = re.compile(r"warning|old value|PEC checking|could not clear PEC", re.I)
NOT_RUN = re.compile(
    rf"Aborting on user request|Usage: {TOOL}|Command '{TOOL}' (?:not found|is available)"
    rf"|\S+: (?:(?:line )?\d+: )?(?:\S*{TOOL}: (?:command |inaccessible or )?"
    rf"(?:not found|Permission denied|No such file)|command not found: {TOOL})"
    r"|ssh: (?:connect to|Could not resolve)|\S+: Permission denied \(|adb: (?:no |device|more)"
    r"|sudo: (?:a password is required|\d+ incorrect)",
    re.I,
)


class Result(Enum):
    """What became of a command."""

    FAILED = auto()  # on the bus
    POINTER_FAILED = auto()  # i2cget's write of the register did; it goes on to read
    NOT_SENT = auto()
    HARMLESS = auto()


class Report(NamedTuple):
    """What one line of output says."""

    result: Result
    tool: str = ""  # if the line shows which one it is from
    messages_sent: int | None = None  # before the one that failed, if the line tells


def report_of(line: str) -> Report | None:
    """Return what a line says, or None if it is no such output."""
    if prompt := PROMPT.match(line):
        line = line[prompt.end() :]
        if re.match(r"n|\^C", line, re.I):
            return Report(Result.NOT_SENT)
    if some := SOME_SENT.match(line):
        return Report(Result.FAILED, "i2ctransfer", int(some[1]))
    if POINTER_FAILED.match(line):
        return Report(Result.POINTER_FAILED, "i2cget")
    if NOT_RUN.match(line):
        return Report(Result.NOT_SENT)
    speaker = SPEAKER.match(line)
    if speaker is None:
        return None
    for tool, failure in FAILURES.items():
        if failure.match(line, speaker.end()):
            return Report(Result.FAILED, tool)
    result = Result.HARMLESS if HARMLESS.match(line, speaker.end()) else Result.NOT_SENT
    return Report(result, (speaker[1] or "").lower())
