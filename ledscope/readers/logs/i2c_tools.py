"""i2cset, i2cget and i2ctransfer commands, in a script or as a terminal showed them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from getopt import GetoptError, gnu_getopt

from ledscope.core.transfer import READ, WRITE
from ledscope.options import ReadOptions
from ledscope.readers.common.pasted import Pasted, UnreadableError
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
TRACE_IT = "Run the script with `sh -x`, and give what that prints."


def _number(word: str, most: int = 0xFF) -> int:
    """As C reads it, where a leading 0 means octal."""
    if "$" in word or "`" in word:
        raise UnreadableError(f"has a value that only running it would tell. {TRACE_IT}")
    match = re.fullmatch(r"0x([0-9a-f]{1,8})|(0[0-7]{0,9})|([1-9][0-9]{0,9})", word, re.I)
    value = (
        int(match[match.lastindex or 0], (16, 8, 10)[(match.lastindex or 0) - 1]) if match else -1
    )
    if not 0 <= value <= most:
        raise UnreadableError(f"has {quoted(word)} where a number up to 0x{most:X} belongs.")
    return value


class I2cTools(Pasted):
    """`prompted` is whether # before a command is root's prompt, not a comment."""

    format = "i2c-tools commands"

    def __init__(self, text: Text, options: ReadOptions, prompted: bool = False) -> None:
        super().__init__(text, options)
        self._shell, self._prompted = Shell(), prompted
        self.notice("A command is taken as acknowledged unless an error follows it.")
        if prompted:
            self.notice("Every command follows a #, which is taken as root's prompt.")

    def read(self, line: str) -> None:
        draft, answer = self.draft, ANSWER.fullmatch(line)
        if FAILED.match(line):
            self.fail()
        elif draft and NOT_SENT.match(line):
            self.discard()
            self.notice("A command that ended in an error before it sent anything is left out.")
        elif draft and draft.missing and draft.kind == READ and answer:
            data = bytes.fromhex(line.replace("0x", ""))
            self.add(data[::-1] if answer[1] else data)
            draft.missing = 0
        else:
            try:
                commands = list(self._shell.commands(line.lstrip("# ") if self._prompted else line))
            except ValueError:
                if LOOKS_LIKE.search(line):
                    raise UnreadableError("has a quote that is not closed.") from None
            else:
                self._take_commands(commands)

    def finish(self) -> None:
        self._take_commands(self._shell.finish())
        self.end_all()

    def _take_commands(self, commands: Iterable[Command]) -> None:
        for words, runs_once in commands:
            words = re.sub(r"\S*(?:\$\(|`)(?=(?:sudo )?i2c)|[)`.]+$", "", " ".join(words)).split()
            at = next((n for n, word in enumerate(words) if TOOL.fullmatch(word)), None)
            if any(word in ONLY_MENTION for word in words[:at]):
                continue
            if at is None:
                self._pass_over(" ".join(words))
                continue
            tool, arguments = words[at].rpartition("/")[2], words[at + 1 :]
            if not LOOKS_LIKE.match(" ".join([tool, *arguments])) or arguments in (["-V"], ["-h"]):
                continue
            if not runs_once:
                raise UnreadableError(f"is in a loop, a branch or a function. {TRACE_IT}")
            try:
                flags, (bus, first, *rest) = gnu_getopt(arguments, "afm:rvy")
            except (GetoptError, ValueError):
                raise UnreadableError(f"is not a whole {tool} command.") from None
            self.end_all()
            self.bus = f"i2c-{bus}" if bus.isdigit() else bus
            if tool == "i2ctransfer":
                self._transfer([first, *rest])
            elif tool == "i2cget":
                self._get(_number(first, 0x7F), rest)
            else:
                self._set(_number(first, 0x7F), rest, masked="-m" in dict(flags))

    def _pass_over(self, command: str) -> None:
        if LOOKS_LIKE.search(command):
            raise UnreadableError(f"has a command inside another. {TRACE_IT}")
        if re.search(r"\bi2cd(?:ump|etect)\b", command):  # an error from here on is its own
            self.end_all()

    def _set(self, address: int, words: list[str], masked: bool) -> None:
        mode = words.pop() if words and words[-1].isalpha() else "b" if len(words) > 1 else "c"
        count = len(words) - 1
        if not {"c": count == 0, "b": count == 1, "w": count == 1}.get(
            mode, mode in ("i", "s") and 0 < count <= 32
        ):
            raise UnreadableError(
                "is not a register and values in mode b, c, w, i or s, without PEC."
            )
        register = _number(words[0])
        if mode == "w":
            values = _number(words[1], 0xFFFF).to_bytes(2, "little")
        else:
            values = bytes([count] * (mode == "s") + [_number(word) for word in words[1:]])
        draft = self.begin(WRITE, address)
        self.add(bytes([register]) + (b"" if masked else values))
        draft.missing = len(values) * masked  # they depend on what the chip held

    def _get(self, address: int, words: list[str]) -> None:
        mode = words[1] if len(words) > 1 else "b"
        length = {"w": 2, "i": _number(words[2]) if len(words) > 2 else 32}.get(mode[0], 1)
        if words:
            register = _number(words[0])
            self.begin(WRITE, address)
            self.add(bytes([register]))
        self.begin(READ, address).missing = length

    def _transfer(self, words: list[str]) -> None:
        messages: list[tuple[int, int, bytes | None]] = []
        while words:
            message = MESSAGE.fullmatch(words.pop(0))
            if not message or not (message[3] or messages):
                raise UnreadableError("has no message such as w2@0x3c where one belongs.")
            length = _number(message[2], 0x2000)
            address = _number(message[3], 0x7F) if message[3] else messages[-1][0]
            messages.append(
                (address, length, _values(words, length) if message[1] == "w" else None)
            )
        for address, length, data in messages:
            self.begin(READ if data is None else WRITE, address).missing = length * (data is None)
            self.add(data or b"")


def _values(words: list[str], length: int) -> bytes:
    """A value that ends in =, + or - fills the rest of its message."""
    data = bytearray()
    while len(data) < length:
        if not words:
            raise UnreadableError(f"has {len(data)} of its {length} bytes.")
        word = words.pop(0)
        step = STEPS.get(word[-1])
        value = _number(word if step is None else word[:-1])
        count = 1 if step is None else length - len(data)
        data += bytes((value + n * (step or 0)) & 0xFF for n in range(count))
    return bytes(data)
