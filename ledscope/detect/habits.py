"""The well-known habits of what else lives at the drivers' addresses, and on SPI."""

from __future__ import annotations

from ledscope.core.transfer import FRAME, READ, WRITE, Transfer

MEMORY_ADDRESSES = range(0x50, 0x58)
WRITE_CYCLE = 0.002  # seconds for which an EEPROM takes nothing after a write, at the least
DISPLAY_ADDRESSES = range(0x3C, 0x40)
DISPLAY_CONTROL = (0x00, 0x40, 0x80, 0xC0)  # a command or data, of many or one


class Habits:
    """Of the traffic at one address."""

    def __init__(self) -> None:
        self._writes = 0
        self._last: Transfer | None = None
        self._hurried = 0  # transfers too soon after a write for an EEPROM
        self._waited = 0  # and those that waited, or were refused meanwhile
        self._control = 0  # writes that begin with a display's control byte
        self._commands: set[bytes] = set()
        self._lone_bytes = 0
        self._talks_back = 0
        self._frames = 0

    def add(self, transfer: Transfer) -> None:
        data, last = transfer.data, self._last
        self._last = transfer
        if transfer.kind == FRAME:
            self._frames += 1
            self._lone_bytes += len(data) == 1 and not transfer.partial
            self._talks_back += (transfer.miso or b"\0")[0] not in (0x00, 0xFF)
            return
        after_write = last and last.kind == WRITE and len(last.data) > 1 and not last.refused
        if last and after_write and transfer.target in MEMORY_ADDRESSES:
            self._note_wait(last, transfer)
        if transfer.kind != READ and len(data) > 1:
            self._writes += 1
            if transfer.target in DISPLAY_ADDRESSES and data[0] in DISPLAY_CONTROL:
                self._control += 1
                if data[0] != 0x40 and data[1] > 1 and len(self._commands) < 8:
                    self._commands.add(data[1:2])

    def _note_wait(self, write: Transfer, following: Transfer) -> None:
        if 0 in following.refused:
            self._waited += 2
        elif write.time is not None and following.time is not None:
            late = following.time - (write.end or write.time) >= WRITE_CYCLE
            self._waited += late
            self._hurried += not late

    @property
    def resembles(self) -> str:
        """What the traffic looks like instead, or nothing."""
        if self._waited > max(1, 2 * self._hurried):
            return "an EEPROM, which needs a pause after each write"
        if self._control > 0.9 * self._writes and self._commands - {b"\xff"}:
            return "a display, whose writes begin with a control byte"
        if self._lone_bytes > min(1, 0.1 * self._frames):
            return "a flash memory or a display, which takes one-byte commands"
        if self._talks_back > 0.5 * self._frames:
            return "a device that replies during the first byte"
        return ""
