"""Reads i2cset, i2cget and i2ctransfer commands, in a script or as a terminal showed them."""

from __future__ import annotations

import re
from getopt import GetoptError, gnu_getopt

from ledscope.core.transfer import READ, WRITE
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import BadLineError
from ledscope.readers.common.pasted import PastedReader
from ledscope.readers.common.text import Text, quoted
from ledscope.readers.logs.shell import Command, Shell

TOOL = re.compile(r"(?:.*/)?(i2cset|i2cget|i2ctransfer)")
LOOKS_LIKE = re.compile(r"\bi2c(?:set|get|transfer) +[-$\d]")
ONLY_MENTION = ("echo", "printf", "which", "man", "Usage:")
MESSAGE = re.compile(r"([rw])(\w+)(?:@(\w+))?")
ANSWER = re.compile(r"0x[0-9a-f]{2}(?: 0x[0-9a-f]{2})*|0x([0-9a-f]{4})")
FAILED = re.compile(
    r"(?:Error: |i2c\w+: )(?:(?:write|read|sending messages) failed|I2C_RDWR)", re.I
)
NOT_SENT = re.compile(r"Error: |i2c\w+: ")
STEPS = {"=": 0, "+": 1, "-": -1}
MAX_BLOCK_BYTES = 32  # of an SMBus block
BLOCK_LENGTHS = range(1, MAX_BLOCK_BYTES + 1)
VALUE_COUNTS = {"c": [0], "b": [1], "w": [1], "i": BLOCK_LENGTHS, "s": BLOCK_LENGTHS}  # by mode
WRAPPING = re.compile(r"\S*(?:\$\(|`)(?=(?:sudo )?i2c)|[)`.]+$")  # $(...), `...` or a full stop
MAX_MESSAGE_BYTES = 0x2000  # that i2c-dev takes
TRACE_IT = "Run the script with `sh -x`, and give what that prints."


def _number(word: str, limit: int = 0xFF) -> int:
    """Return a number as C reads it, where a leading 0 means octal."""
    if "$" in word or "`" in word:
        raise BadLineError(f"has a value that only running it would tell. {TRACE_IT}")
    match = re.fullmatch(r"0x([0-9a-f]{1,8})|(0[0-7]{0,9})|([1-9][0-9]{0,9})", word, re.I)
    if match and match.lastindex:
        value = int(match[match.lastindex], (16, 8, 10)[match.lastindex - 1])
        if value <= limit:
            return value
    raise BadLineError(f"has {quoted(word)} where a number up to 0x{limit:X} belongs.")


class I2cTools(PastedReader):
    """Keeps each command's last transfer open, since its answer or its error follows it."""

    format = "i2c-tools commands"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._shell = Shell()
        self.notice("A command is taken as acknowledged unless an error follows it.")

    def parse(self, line: str) -> None:
        """Apply a line: the last command's error or answer, or else more commands."""
        current, answer = self.current, ANSWER.fullmatch(line)
        if FAILED.match(line):
            self.fail()
        elif current and NOT_SENT.match(line):
            self.discard()
            self.notice("A command that ended in an error before it sent anything is left out.")
        elif current and current.missing and current.kind == READ and answer:
            data = bytes.fromhex(line.replace("0x", ""))
            self.add(data[::-1] if answer[1] else data)  # a word is sent low byte first
            current.missing = 0
        else:
            for command in self._commands(line):
                self._apply(command)

    def flush(self) -> None:
        for command in self._shell.finish():
            self._apply(command)
        self.end_all()

    def _commands(self, line: str) -> list[Command]:
        """Return the shell commands in a line. Prose may have an open quote; a command may not."""
        try:
            return list(self._shell.commands(line))
        except ValueError:
            if LOOKS_LIKE.search(line):
                raise BadLineError("has a quote that is not closed.") from None
            return []

    def _apply(self, command: Command) -> None:
        """Record the transfers of one shell command, if it runs one of the tools."""
        words = WRAPPING.sub("", " ".join(command.words)).split()
        at = next((n for n, word in enumerate(words) if TOOL.fullmatch(word)), None)
        if any(word in ONLY_MENTION for word in words[:at]):
            return
        if at is None:
            self._apply_other(" ".join(words))
            return
        tool, arguments = words[at].rpartition("/")[2], words[at + 1 :]
        if not LOOKS_LIKE.match(" ".join([tool, *arguments])) or arguments in (["-V"], ["-h"]):
            return
        if not command.runs_once:
            raise BadLineError(f"is in a loop, a branch or a function. {TRACE_IT}")
        self._apply_tool(tool, arguments)

    def _apply_other(self, command: str) -> None:
        """Pass over a command that is none of the tools, unless it has one inside it."""
        if LOOKS_LIKE.search(command):
            raise BadLineError(f"has a command inside another. {TRACE_IT}")
        if re.search(r"\bi2cd(?:ump|etect)\b", command):  # an error from here on is its own
            self.end_all()

    def _apply_tool(self, tool: str, arguments: list[str]) -> None:
        """Record the transfers that a tool makes with these arguments."""
        try:
            flags, (bus, first, *rest) = gnu_getopt(arguments, "afm:rvy")
        except (GetoptError, ValueError):
            raise BadLineError(f"is not a whole {tool} command.") from None
        self.end_all()
        self.bus = f"i2c-{bus}" if bus.isdigit() else bus
        if tool == "i2ctransfer":
            self._i2ctransfer([first, *rest])
        elif tool == "i2cget":
            self._i2cget(_number(first, 0x7F), rest)
        else:
            self._i2cset(_number(first, 0x7F), rest, masked="-m" in dict(flags))

    def _i2cset(self, address: int, words: list[str], masked: bool) -> None:
        """Record the write for a register, its values and an optional mode."""
        mode = "b" if len(words) > 1 else "c"
        if words and words[-1].isalpha():
            mode = words.pop()
        count = len(words) - 1
        if count not in VALUE_COUNTS.get(mode, ()):
            raise BadLineError("is not a register and values in mode b, c, w, i or s, without PEC.")
        register = _number(words[0])
        if mode == "w":
            values = _number(words[1], 0xFFFF).to_bytes(2, "little")
        else:
            values = bytes(map(_number, words[1:]))
        if mode == "s":  # an SMBus block starts with its length
            values = bytes([count]) + values
        write = self.begin(WRITE, address)
        write.add(register)
        if masked:  # the values depend on what the chip held
            write.missing = len(values)
        else:
            write.extend(values)

    def _i2cget(self, address: int, words: list[str]) -> None:
        """Record the write of the register, if one is given, and a read that awaits its answer."""
        mode = words[1] if len(words) > 1 else "b"
        block_length = _number(words[2]) if len(words) > 2 else MAX_BLOCK_BYTES
        if words:
            register = _number(words[0])
            self.begin(WRITE, address).add(register)
        self.begin(READ, address).missing = {"w": 2, "i": block_length}.get(mode[0], 1)

    def _i2ctransfer(self, words: list[str]) -> None:
        """Record a transfer for each message, once all of them have been parsed."""
        messages: list[tuple[int, int, bytes | None]] = []
        while words:
            message = MESSAGE.fullmatch(words.pop(0))
            if not message or not (message[3] or messages):
                raise BadLineError("has no message such as w2@0x3c where one belongs.")
            length = _number(message[2], MAX_MESSAGE_BYTES)
            address = _number(message[3], 0x7F) if message[3] else messages[-1][0]
            data = _values(words, length) if message[1] == "w" else None
            messages.append((address, length, data))
        for address, length, data in messages:
            if data is None:
                self.begin(READ, address).missing = length
            else:
                self.begin(WRITE, address).extend(data)


class I2cToolsAsRoot(I2cTools):
    """A terminal session in which the # before each command is root's prompt, not a comment."""

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self.notice("Every command follows a #, which is taken as root's prompt.")

    def _commands(self, line: str) -> list[Command]:
        return super()._commands(line.lstrip("# "))


def _values(words: list[str], length: int) -> bytes:
    """Remove and return a message's values. One that ends in =, + or - fills the rest."""
    data = bytearray()
    while len(data) < length:
        if not words:
            raise BadLineError(f"has {len(data)} of its {length} bytes.")
        word = words.pop(0)
        step = STEPS.get(word[-1])
        value = _number(word if step is None else word[:-1])
        count = 1 if step is None else length - len(data)
        data += bytes((value + n * (step or 0)) & 0xFF for n in range(count))
    return bytes(data)
