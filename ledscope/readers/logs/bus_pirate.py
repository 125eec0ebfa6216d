"""Reads a Bus Pirate's terminal in I2C or SPI mode, from the firmware of v3 and v4 or of 5 on."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ledscope.core.transfer import READ, SPI, UNFINISHED, WRITE
from ledscope.options import ReadOptions
from ledscope.readers.common.lines import BadLineError
from ledscope.readers.common.pasted import PastedReader
from ledscope.readers.common.text import Text, bad_line, quoted
from ledscope.readers.logs.bus_pirate_syntax import (
    Action,
    Step,
    is_echo,
    is_typed,
    steps_of_echo,
    steps_of_typed,
)

PROMPT = re.compile(r"(HiZ|I2C|SPI|(?:HD)?UART|[123]-?WIRE|LCD|DIO|LED[-()\w]*|INFRARED\S*) ?> ?")
REJECTED = re.compile(r"Syntax error|Invalid command|Unknown syntax|Error\b|.*has no effect", re.I)
BUS_STUCK = re.compile(r"Short or no pull-up", re.I)
LSB_FIRST = re.compile(r"LSB set|Bitorder:? LSB", re.I)
CLOCK_TIME = re.compile(r"\[?(?:[\d-]{10} )?\d\d:\d\d:[\d.:]{2,9}\]? ?(?:-?> )?")  # a terminal's
LOOKS_LIKE = re.compile(r"\b0x\w\w N?ACK\b|(?:WRITE|READ|[TR]X): 0[xb]|I2C ST(?:ART|OP) BIT")
READ_FILLER = 0xFF  # what is on the wire while the Bus Pirate reads


class BusPirate(PastedReader):
    """Reads the echo, which shows what happened. A typed line counts only if it has no echo."""

    format = "Bus Pirate transcript"
    one_byte_per_line = True

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self._mode = ""  # of the last prompt or START
        self._typed: tuple[int, str] | None = None  # the line that awaits its echo
        self._row: Action | None = None  # of the echo's last bytes, which the next line may go on
        self._awaits_address = False
        self._is_stuck = False

    def parse(self, line: str) -> None:
        """Apply a line of echo, or keep a typed one until it is known to have none."""
        row, self._row = self._row, None
        if stamp := CLOCK_TIME.match(line):
            line = line[stamp.end() :]
        if prompt := PROMPT.match(line):
            self._apply_typed()
            self._mode, self._is_stuck = prompt[1], False
            self._keep_typed(line[prompt.end() :])
        elif self._mode not in ("", "I2C", "SPI") and not re.match("I2C ST|/?CS E", line):
            return
        elif is_echo(line, row):
            self._typed = None
            steps, self._row = steps_of_echo(line, row)
            self._apply(steps)
        elif not line:
            self._row = row
        elif self._mode and re.match(r"[\[{] ?(?:0[xb]|\d{1,3}[ ,\]])", line):
            self._apply_typed()
            self._keep_typed(line)
        elif LOOKS_LIKE.search(line) and not self.text.is_prose(self.line_number):
            raise BadLineError("is not a whole line of the Bus Pirate's echo.")
        elif BUS_STUCK.search(line):
            self._is_stuck = True
        elif LSB_FIRST.match(line):
            raise BadLineError("reverses the bits of each byte. Send the MSB first.")
        elif self._typed and REJECTED.match(line):
            self._typed = None
            self.notice("A line that the Bus Pirate rejected is left out.")

    def _keep_typed(self, command: str) -> None:
        if self._mode in ("I2C", "SPI") and is_typed(command):
            self._typed = self.line_number, command

    def _apply_typed(self) -> None:
        """Apply the typed line that no echo has followed, if there is one."""
        if self._typed is None:
            return
        (number, command), self._typed = self._typed, None
        self.notice("A line with no echo is taken as sent and acknowledged; its reads are unknown.")
        try:
            self._apply(steps_of_typed(command))
        except BadLineError as error:
            raise bad_line(number, f"{quoted(command)} {error}") from None

    def _apply(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self._mode = step.mode or self._mode
            if step.action is Action.START:
                self._start()
            elif step.action is Action.STOP:
                self._awaits_address = False
                self.end()
            elif step.action is Action.NACK:
                self.nack()
            elif step.action is Action.FAULT:
                self.fail()
            elif self.current and self.current.kind == SPI:
                self._add_spi(step)
            else:
                self._add_i2c(step)

    def _start(self) -> None:
        """Apply a START, or select the chip unless it is selected already."""
        if self._mode == "I2C":
            self.end()
            self._awaits_address = True
        elif not self.current:
            self.begin(SPI, 1)

    def _add_i2c(self, step: Step) -> None:
        """Apply a byte, which after a START is the address and the direction."""
        current, is_read = self.current, step.action is Action.READ
        value = READ_FILLER if step.value is None else step.value
        if self._awaits_address:
            self._awaits_address = False
            self.begin(READ if value & 1 else WRITE, value >> 1)
            if self._is_stuck:  # a line that is held low reads as an ACK
                self.notice("The Bus Pirate found a short or no pull-up, so its ACKs do not count.")
                self.nack()
        elif current and current.kind == READ and not is_read:
            raise BadLineError("writes a byte after a read address, so both sides drive SDA.")
        elif current and current.kind == READ and (step.value is None or current.missing):
            current.missing += 1
        elif current is None and self._mode == "SPI":
            raise BadLineError("has bytes outside [ and ], so their transfer is unknown.")
        else:
            if current and current.kind == WRITE and is_read:
                self.notice("A read after a write address reaches the chip as a write of FFh.")
            self.add(bytes([value]))

    def _add_spi(self, step: Step) -> None:
        """Apply a byte. MISO shows only for reads, and after { for writes too."""
        frame = self.current
        assert frame
        is_read = step.action is Action.READ
        miso = step.value if is_read else step.miso
        if miso is not None and frame.data and not frame.miso:  # a command, then its answer
            self.notice("MISO is not shown while a command is written, and is taken as 00h there.")
            command = bytes(frame.data)
            self.discard()
            frame = self.begin(SPI, 1)
            for value in command:
                frame.add(value, miso=0)
        frame.add(READ_FILLER if is_read else step.value or 0, miso=miso)

    def flush(self) -> None:
        self._apply_typed()
        self._awaits_address, self._row = False, None
        self.end_all(UNFINISHED)
