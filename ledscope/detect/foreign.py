"""Recognises the devices that commonly share an LED driver's addresses, or its SPI bus."""

from __future__ import annotations

from ledscope.core.transfer import READ, SPI, WRITE, Transfer
from ledscope.detect import thresholds as limit

EEPROM_ADDRESSES = range(0x50, 0x58)
DISPLAY_ADDRESSES = range(0x3C, 0x40)
OLED_ADDRESSES = (0x3C, 0x3D)  # an optional one is often not fitted
DISPLAY_DATA = 0x40  # the control byte before pixels
DISPLAY_CONTROL_BYTES = (0x00, DISPLAY_DATA, 0x80, 0xC0)
DAC_ADDRESSES = range(0x60, 0x68)
DAC_LEVEL_MASK = 0x0FFF  # of a two-byte sample; the bits above it power the output down
DAC_COMMANDS = 0x40  # from this first byte on, a write is a command and no sample
SHUTDOWN_VALUES = (0x00, 0x01, 0xFF)  # what a driver writes to its register 00h
WAKE_UP_WORD = 0x0001  # the usual one of those, with its address


class _Waveform:
    """Whether all writes could be a 12-bit DAC's samples, whose high bytes look like registers."""

    def __init__(self) -> None:
        self.samples = 0
        self.is_possible = True
        self._word = self._slope = self._turns = 0

    def add(self, data: bytes) -> None:
        if data[0] >= DAC_COMMANDS:
            self.is_possible &= len(data) > 2
        elif len(data) % 2:
            self.is_possible = False
        else:
            for high, low in zip(data[::2], data[1::2]):
                self._add_sample(high << 8 | low)

    def _add_sample(self, word: int) -> None:
        level, before = word & DAC_LEVEL_MASK, self._word & DAC_LEVEL_MASK
        # No waveform jumps to a level of 1, or from it.
        is_wake_up = WAKE_UP_WORD in (word, self._word) and max(word, self._word) > 0xFF
        self.samples, self._word = self.samples + 1, word
        slope = (level & 0xFF) - (before & 0xFF)
        if level >> 8 != (before >> 8) + 1:
            self._slope = self._turns = 0
        elif slope:
            self._turns, self._slope = self._turns + (slope * self._slope < 0), slope
        is_sample = word == level or (word >> 8 < DAC_COMMANDS and level in (0, before))
        self.is_possible &= is_sample and not is_wake_up and self._turns <= limit.MAX_WAVEFORM_TURNS


class ForeignDevice:
    """Looks for the habits of an EEPROM, display, DAC or flash memory in one address's traffic."""

    def __init__(self) -> None:
        self._last: Transfer | None = None
        self._writes = 0
        self._hurried = 0  # transfers that came too soon after a write for an EEPROM
        self._waited = 0  # those that waited for it
        self._display_writes = 0  # that begin with a control byte
        self._has_display_command = False
        self._waveform = _Waveform()
        self._spi_transfers = 0
        self._one_byte_transfers = 0
        self._early_replies = 0

    def add(self, transfer: Transfer) -> None:
        data, last = transfer.data, self._last
        self._last = transfer
        if transfer.kind == SPI:
            self._spi_transfers += 1
            self._one_byte_transfers += len(data) == 1 and not transfer.partial
            self._early_replies += (transfer.miso or b"\0")[0] not in (0x00, 0xFF)
            return
        if transfer.target in EEPROM_ADDRESSES and last is not None:
            self._note_pause(last, transfer)
        if transfer.kind != READ and len(data) > 1:
            self._writes += 1
            if transfer.target in DAC_ADDRESSES and self._waveform.is_possible:
                self._waveform.add(data)
            if transfer.target in DISPLAY_ADDRESSES and data[0] in DISPLAY_CONTROL_BYTES:
                self._display_writes += 1
                if data[0] != DISPLAY_DATA and data[1] not in SHUTDOWN_VALUES:
                    self._has_display_command = True

    def _note_pause(self, last: Transfer, following: Transfer) -> None:
        """After a write, an EEPROM gives NACKs or is left alone until its write cycle is over."""
        if last.kind != WRITE or len(last.data) < 2 or last.refused:
            return
        if 0 in following.refused:
            self._waited += 2  # one NACK is enough, where one pause could be chance
        elif last.time is not None and following.time is not None:
            if following.time - (last.end or last.time) >= limit.MIN_EEPROM_WRITE_CYCLE_S:
                self._waited += 1
            else:
                self._hurried += 1

    @property
    def description(self) -> str:
        """The device that the traffic looks like; empty if it looks like none of them."""
        if self._waited > max(1, limit.MIN_WAITS_PER_HURRY * self._hurried):
            return "an EEPROM, which needs a pause after each write"
        mostly_display = self._display_writes > limit.MIN_DISPLAY_WRITE_SHARE * self._writes
        if mostly_display and self._has_display_command:
            return "a display, whose writes begin with a control byte"
        if self._waveform.samples and self._waveform.is_possible:
            return "a DAC, whose writes are 12-bit samples"
        if self._one_byte_transfers > min(1, limit.MAX_ONE_BYTE_SHARE * self._spi_transfers):
            return "a flash memory or a display, which takes one-byte commands"
        if self._early_replies > limit.MAX_EARLY_REPLY_SHARE * self._spi_transfers:
            return "a device that replies during the first byte"
        return ""
