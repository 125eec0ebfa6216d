"""The row that spans the time for which each picture is shown."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ledscope.core.device import Device
from ledscope.core.light import Light
from ledscope.core.transfer import READ, Transfer
from ledscope.hosts import texts
from ledscope.hosts.stream import StreamDecoder
from ledscope.words.pictures import picture

from .annotations import annotation

MIN_PAUSE_SHARE = 0.1  # of a transfer; a shorter pause before it is drawn with it
MAX_FRAME_PAUSE_S = 0.05  # from one transfer's start to the next; a whole page at 100 kHz is less


class PictureRow:
    """Draws what the LEDs show, once a frame, for as long as they show it.

    Any picture may be the last, and sigrok does not signal the end. So a frame that seems whole is
    drawn at once, over its transfers, and the rest of its time is drawn once that has passed.
    """

    def __init__(self, stream: StreamDecoder, put: Callable[[int, int, list[Any]], None]) -> None:
        self._stream, self._put = stream, put
        self._lights: dict[Device, Light] = {}  # after each one's last transfer
        self._open_frames: dict[Device, int] = {}  # the number of each that is not drawn yet
        self._undrawn = (0, 0)  # the samples that those frames span
        self._last_time: float | None = None
        self._texts: dict[Device, tuple[Light, str]] = {}
        self._text = ""
        self._annotation: list[Any] = []
        self._since = self._drawn_to = 0
        self._is_behind = False  # the last transfer had waited for its chip to be named

    def update(self, device: Device, began: int, end: int) -> None:
        """Bring the row up to date after a transfer to the device, between these samples."""
        if self._open_frames.get(device, device.frames.count) != device.frames.count:
            self.flush()
        is_new = self._lights.get(device) is not device.light
        if not (is_new or self._is_behind):
            return
        self._lights[device] = device.light
        self._undrawn = (self._undrawn[0] if self._open_frames else began, end)
        self._open_frames[device] = device.frames.count
        if self._stream.seems_whole(device, or_loose_pixels=True):
            self.flush()

    def notice(self, transfer: Transfer) -> None:
        """Call it for every transfer first. A long pause shows that a frame is over, and so does a
        read, unless that is of the bits that the next write will change."""
        device, since, self._last_time = self._stream.device, self._last_time, transfer.time
        if not self._open_frames:
            return
        is_late = since is not None and (transfer.time or 0) - since >= MAX_FRAME_PAUSE_S
        if is_late or (transfer.kind == READ and device and not _reads_packed_bits(device)):
            self.flush()

    def flush(self) -> None:
        """Draw the frames that are waiting."""
        if self._open_frames:
            self._open_frames.clear()
            self._draw(self._describe(), *self._undrawn)

    def _describe(self) -> str:
        for device, light in self._lights.items():
            if device not in self._texts or self._texts[device][0] is not light:
                self._texts[device] = (light, picture(device, light))
        devices = self._stream.board.devices
        pairs = [(each.short, self._texts[each][1]) for each in devices if each in self._texts]
        if len(devices) > 1 and len(self._texts) > 1:
            return "; ".join(f"{name} {own}" for name, own in pairs if own)
        return pairs[0][1] if pairs else ""

    def _draw(self, text: str, began: int, end: int) -> None:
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


def _reads_packed_bits(device: Device) -> bool:
    register = device.chip.writable.get(device.decoder.start_key or 0)
    return register is not None and len(register.outputs) > 1
