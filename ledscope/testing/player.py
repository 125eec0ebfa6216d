"""How far a virtual chip has got with the movie that it plays by itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core.device import Device
from ledscope.core.events import Write
from ledscope.core.table import Animation

if TYPE_CHECKING:
    from chipdefs import Frames, Movie


class Player:
    """Plays `animation`'s movie from each write of its mode. Breathing does not lengthen it."""

    def __init__(self, device: Device, animation: Animation, movie: Movie, frames: Frames) -> None:
        self._device, self._animation, self.movie, self._frames = device, animation, movie, frames
        self._mode_keys = [device.chip.locations[signal][0].key for signal in animation.when]
        self._started: float | None = None  # None while the chip is in another mode
        self._has_ended = False
        self._is_end_unread = False

    def on_write(self, event: Write) -> None:
        """Start or stop if the write reaches the mode. Call it once the write is stored."""
        time = event.time or 0.0
        if any(0 <= key - event.key < len(event.values) for key in self._mode_keys):
            self._note_end(time)
            is_on = all(self._code(s) in codes for s, codes in self._animation.when.items())
            self._started, self._has_ended = time if is_on else None, False

    def take_end(self, time: float) -> bool:
        """Whether a movie has ended since the last call."""
        self._note_end(time)
        is_unread, self._is_end_unread = self._is_end_unread, False
        return is_unread

    def frame_shown(self, time: float) -> int:
        """The frame page on display, from 0."""
        if self._started is None:
            return self._code(self._frames.shown)
        self._note_end(time)
        step = self._length if self._has_ended else self._steps(time) % self._length
        return (self._code(self.movie.first) + step) % self._frames.count

    def _note_end(self, time: float) -> None:
        if self._started is not None and not self._has_ended:
            self._has_ended = 0 < self._code(self.movie.loops) * self._length <= self._steps(time)
            self._is_end_unread |= self._has_ended

    @property
    def _length(self) -> int:
        return self._code(self.movie.count) or self._frames.count

    def _steps(self, time: float) -> int:
        """How many frames have had their time."""
        seconds = self._device.chip.locations[self.movie.each][0].field.shares or ()
        return int((time - (self._started or 0)) / (seconds[self._code(self.movie.each)] or 1))

    def _code(self, signal: str) -> int:
        return self._device.registers.code(signal) or 0
