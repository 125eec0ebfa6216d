"""Reads i2cset, i2cget and i2ctransfer commands, in a script or as a terminal showed them."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from getopt import GetoptError, gnu_getopt
from typing import TYPE_CHECKING

from ledscope.core.transfer import READ, WRITE, Transfer, TransferBuilder
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import BadLineError
from ledscope.readers.common.pasted import FAILED_NOTICE, PastedReader
from ledscope.readers.common.text import Text, quoted
from ledscope.readers.logs.i2c_tools_output import Report, Result, report_of
from ledscope.readers.logs.shell import PROMPT, Command, Shell

if TYPE_CHECKING:
    from ledscope.readers.common.buses import BusItem

TOOL = re.compile(r"(?:.*/)?(i2cset|i2cget|i2ctransfer)")
LOOKS_LIKE = re.compile(r"\bi2c(?:set|get|transfer) +[-$\d]")
ONLY_MENTION = ("echo", "printf", "which", "man", "Usage:")
MESSAGE = re.compile(r"([rw])(\w+)(?:@(\w+))?")
ANSWER = re.compile(r"0x[0-9a-f]{2}(?: 0x[0-9a-f]{2})*|0x([0-9a-f]{4})")
STEPS = {"=": 0, "+": 1, "-": -1}
MAX_BLOCK_BYTES = 32  # of an SMBus block
BLOCK_LENGTHS = range(1, MAX_BLOCK_BYTES + 1)
VALUE_COUNTS = {"c": [0], "b": [1], "w": [1], "i": BLOCK_LENGTHS, "s": BLOCK_LENGTHS}  # by mode
# $(...), `...` or a full stop
WRAPPING = re.compile(r"(?<!\S)\S*(?:\$\(|`)(?=(?:sudo )?i2c)|(?<![)`.])[)`.]+$")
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


@dataclass
class _Call:
    """One run of a tool."""

    tool: str
    bus: str
    needs_success: bool  # of the command before it
    messages: list[TransferBuilder] = field(default_factory=list)
    has_failed: bool = False

    @property
    def target(self) -> tuple[str, int]:
        return self.bus, self.messages[0].head.target


class I2cTools(PastedReader):
    """Keeps a line's calls until the next command, since their answers and errors follow it."""

    format = "i2c-tools commands"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._shell = Shell()
        self._calls: list[_Call] = []
        self._calls_line = 0
        self._answers: list[bytes] = []
        self._doubt = ""  # why some of the calls' writes may have landed after all
        self._is_other_tool = False  # the output from here on is i2cdump's or i2cdetect's
        self.notice("A command is taken as acknowledged unless an error follows it.")

    @property
    def has_pending(self) -> bool:
        return bool(self._calls)

    def parse(self, line: str) -> None:
        """Apply a line: the last commands' error or answer, or else more commands."""
        if report := report_of(line):
            self._apply_report(report)
        elif answer := ANSWER.fullmatch(line):
            data = bytes.fromhex(line.replace("0x", ""))
            self._answers.append(data[::-1] if answer[1] else data)  # a word's low byte is first
        else:
            if PROMPT.match(line):
                self._settle()
            for command in self._commands(line):
                self._apply(command)

    def flush(self) -> None:
        for command in self._shell.finish():
            self._apply(command)
        self._settle()

    def _apply_report(self, report: Report) -> None:
        """Apply an error to the calls that it may be from, since it does not name one."""
        if report.result is Result.HARMLESS or self._is_other_tool:
            return
        calls = [call for call in self._calls if report.tool in ("", call.tool)]
        if len({call.target for call in calls}) > 1:
            raise BadLineError(f"does not tell which command before it failed. {TRACE_IT}")
        if report.result is Result.POINTER_FAILED:
            for call in calls:
                call.messages[0].refuse_address()
            return
        if report.result is Result.FAILED:
            self._fail(calls, report.messages_sent)
        elif calls and not calls[0].has_failed:
            self.notice("A command that was aborted or could not start sent nothing.")
        else:
            return
        kept, has_stopped = [], False
        for call in self._calls:
            is_skipped = has_stopped and call.needs_success
            is_reported = any(call is each for each in calls)
            if call.has_failed or not (is_skipped or is_reported):
                kept.append(call)
            has_stopped = is_skipped or is_reported
        self._calls = kept

    def _fail(self, calls: list[_Call], sent: int | None) -> None:
        """Refuse the calls' messages, but for the first `sent` of a lone call."""
        if not calls or (len(calls) == 1 and calls[0].has_failed):
            self._doubt = f"line {self.line_number} tells of a failure, but not of which command"
            return
        sent = sent if len(calls) == 1 else None
        failed = [message for call in calls for message in call.messages[sent or 0 :]]
        for message in failed:
            message.refuse_address()
        for call in calls:
            call.has_failed = True
        self.notice(FAILED_NOTICE)
        if sent is None and any(len(message.data) > 1 for message in failed[:-1]):
            self._doubt = (
                f"line {self.line_number} does not tell which write failed, so none is known to "
                "have landed, though some may have"
            )

    def _settle(self) -> None:
        """Emit the calls' transfers, with the answers if it is clear which read each is for."""
        calls, answers, doubt = self._calls, self._answers, self._doubt
        self._calls, self._answers, self._doubt, self._is_other_tool = [], [], "", False
        reads = [m for call in calls for m in call.messages if m.kind == READ and m.missing]
        if len(reads) == len(answers) or len(reads) == 1 or len(calls) == 1:
            for read, answer in zip(reads, answers, strict=False):
                read.extend(answer)
                read.missing = 0
        for call in calls:
            self.bus = call.bus
            for message in call.messages:
                self.emit(message.build())
        if doubt:
            self.mark_gap(doubt)

    def at_error(self) -> list[BusItem]:
        self._calls = [call for call in self._calls if call.messages]
        self._settle()
        return super().at_error()

    def _message(self, kind: str, address: int) -> TransferBuilder:
        """Return a new message of the last call."""
        message = TransferBuilder(Transfer(kind, address, b""))
        self._calls[-1].messages.append(message)
        return message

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
        self._apply_tool(tool, arguments, command.needs_success)

    def _apply_other(self, command: str) -> None:
        """Pass over a command that is none of the tools, unless it has one inside it."""
        if LOOKS_LIKE.search(command):
            raise BadLineError(f"has a command inside another. {TRACE_IT}")
        if re.search(r"\bi2cd(?:ump|etect)\b", command):  # an error from here on is its own
            self._settle()
            self._is_other_tool = True

    def _apply_tool(self, tool: str, arguments: list[str], needs_success: bool) -> None:
        """Record the transfers that a tool makes with these arguments."""
        try:
            flags, (bus, first, *rest) = gnu_getopt(arguments, "afm:rvy")
        except (GetoptError, ValueError):
            raise BadLineError(f"is not a whole {tool} command.") from None
        if self._calls_line != self.line_number or self._is_other_tool:
            self._settle()
        self._calls_line = self.line_number
        self._calls.append(_Call(tool, f"i2c-{bus}" if bus.isdigit() else bus, needs_success))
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
        write = self._message(WRITE, address)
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
            self._message(WRITE, address).add(register)
        self._message(READ, address).missing = {"w": 2, "i": block_length}.get(mode[0], 1)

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
                self._message(READ, address).missing = length
            else:
                self._message(WRITE, address).extend(data)


class I2cToolsAsRoot(I2cTools):
    """A terminal session in which the # before each command is root's prompt, not a comment."""

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self.notice("Every command follows a #, which is taken as root's prompt.")

    def _commands(self, line: str) -> list[Command]:
        if line.startswith("# "):
            self._settle()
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
