"""Guesses when a frame is complete, for a plugin that must draw it without seeing what follows."""

from __future__ import annotations

from ledscope.core.chip import Block
from ledscope.core.device import Device
from ledscope.core.frames import MIN_BLOCK_BYTES, Frame

MAX_LOOSE_PIXELS = 4  # before the firmware has shown that it draws frames pixel by pixel


class EndingGuesser:
    """Follows one device. Any frame may be a capture's last, and no host but DSView says so."""

    def __init__(self, device: Device) -> None:
        self._frames, self._chip = device.frames, device.chip
        self._usual: Frame | None = None  # the last finished frame that drew a picture

    def seems_whole(self, or_loose_pixels: bool) -> bool:
        """Whether the open frame, if there is one, has what the firmware's frames usually have.

        With `or_loose_pixels` a frame's first few pixels count too, as they may be all there are.
        """
        frame, previous = self._frames.open, self._frames.previous
        if previous and not previous.is_blank and (previous.has_pwm or previous.is_redraw):
            self._usual = previous if previous.has_picture else self._usual
        if frame is None or not self._ends_in_picture(frame):
            return True
        usual, is_loose = self._usual, or_loose_pixels and _has_a_few_pixels(frame)
        if usual is None:
            return self._is_complete(frame) or is_loose
        if usual.drawn is not None:  # it clears and then draws
            return frame.drawn is not None and len(frame.drawn) == len(usual.drawn)
        if len(frame.keys) == len(usual.keys):
            return True
        if usual.is_redraw and frame.keys < usual.keys and not self._ends_in_picture(usual):
            return False  # a setting is yet to come
        return self._is_complete(frame) or (is_loose and not usual.is_piecemeal)

    def _last_block(self, frame: Frame) -> Block | None:
        keys = frame.last_keys
        return self._chip.block_around(keys.start) or self._chip.block_around(keys.stop - 1)

    def _ends_in_picture(self, frame: Frame) -> bool:
        block = self._last_block(frame)
        return block is None or block.is_picture

    def _is_complete(self, frame: Frame) -> bool:
        """Whether the last write finished off a block, and no more of it is on another page."""
        block = self._last_block(frame)
        if block is None:
            return False
        parts = [b for b in self._chip.blocks if (b.name, b.frame) == (block.name, block.frame)]
        if len(frame.last_keys) >= MIN_BLOCK_BYTES:
            return parts[-1].last in frame.last_keys
        drawn = frame.keys if frame.drawn is None else frame.drawn
        return all(register.key in drawn for part in parts for register in reversed(part.registers))


def _has_a_few_pixels(frame: Frame) -> bool:
    """Whether the last write is one of the first few short ones."""
    return len(frame.last_keys) < MIN_BLOCK_BYTES and frame.short_accesses <= MAX_LOOSE_PIXELS
