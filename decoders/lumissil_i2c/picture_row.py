"""The row that spans the time for which each picture is shown."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ledscope.core.board import Board
from ledscope.core.device import Device
from ledscope.core.light import Light
from ledscope.hosts import texts
from ledscope.words.pictures import picture

from .annotations import annotation

MIN_PAUSE_SHARE = 0.1  # of a transfer; a shorter pause before it is drawn with it


class PictureRow:
    """Draws what the LEDs show, for as long as they show it.

    Any picture may be the last, and sigrok does not signal the end. So each is drawn over the
    transfer that makes it, and the rest of its time is drawn once that has passed.
    """

    def __init__(self, board: Board, put: Callable[[int, int, list[Any]], None]) -> None:
        self._board, self._put = board, put
        self._seen: dict[Device, tuple[Light, str]] = {}
        self._text = ""
        self._annotation: list[Any] = []
        self._since = self._drawn_to = 0
        self._is_behind = False  # the last transfer had waited for its chip to be named

    def update(self, device: Device, began: int, end: int) -> None:
        """Bring the row up to date after a transfer to the device, between these samples."""
        seen = self._seen.get(device)
        if seen is not None and seen[0] is device.light and not self._is_behind:
            return
        self._seen[device] = (device.light, picture(device))
        devices = self._board.devices if len(self._seen) > 1 else []
        if len(devices) > 1:
            pairs = [(each.short, self._seen[each][1]) for each in devices if each in self._seen]
            text = "; ".join(f"{name} {own}" for name, own in pairs if own)
        else:
            text = self._seen[device][1]
        self._is_behind = end <= self._drawn_to
        if self._is_behind:
            return
        if text != self._text:
            if not self._text or began - self._drawn_to > MIN_PAUSE_SHARE * (end - began):
                self.extend(began)
            self._text, self._annotation = text, annotation("picture", texts.picture(text))
            self._since = self._drawn_to
            self.extend(end)
        elif end - self._drawn_to > self._drawn_to - self._since:  # in few pieces, however long
            self.extend(end)

    def extend(self, end: int) -> None:
        """Draw the present picture on to this sample."""
        if end > self._drawn_to:
            if self._text:
                self._put(self._drawn_to, end, self._annotation)
            self._drawn_to = end
