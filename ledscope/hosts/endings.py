"""Guesses when a frame is complete, for a plugin that must draw it without seeing what follows."""

from __future__ import annotations

from ledscope.core.chip import Block
from ledscope.core.device import Device
from ledscope.core.frames import MIN_BLOCK_BYTES, Frame

MAX_LOOSE_PIXELS = 4  # in a frame, until the firmware has shown that it draws pixel by pixel


class EndingGuesser:
    """Follows one device. Any frame may be a capture's last, and no host but DSView says so."""

    def __init__(self, device: Device) -> None:
        self._frames, self._chip = device.frames, device.chip
        self._frame: Frame | None = None  # the open one, when last asked
        self._pixels = 0  # short writes to the picture that were asked about in it
        self._draws_pixels = False
        self._usual: Frame | None = None  # the last finished frame that drew a picture
        self._is_steady = True  # that had as many registers as the one before it

    def seems_whole(self, or_loose_pixels: bool) -> bool:
        """Whether the open frame, if there is one, has what the firmware's frames usually have.

        With `or_loose_pixels` a frame's first few pixels count too, as they may be all there are.
        """
        frame = self._frames.open
        if frame is not self._frame:
            self._learn()
        if frame is None:
            return True
        usual, block = self._usual, self._last_block(frame)
        is_part_of_usual = usual is not None and usual.is_redraw and frame.keys < usual.keys
        if block is not None and not block.is_picture:
            return not is_part_of_usual
        is_pixel = frame.last_size < MIN_BLOCK_BYTES
        self._pixels += is_pixel
        if usual is not None:
            if usual.drawn is not None and frame.is_blank:
                return False  # it clears and then draws
            if self._is_steady and len(frame.picture_keys) == len(usual.picture_keys):
                return True
            last = self._last_block(usual)
            if is_part_of_usual and last is not None and not last.is_picture:
                return False  # a setting is yet to come
        is_loose = is_pixel and self._pixels <= MAX_LOOSE_PIXELS and not self._draws_pixels
        return (or_loose_pixels and is_loose) or self._completes(frame, block)

    def _learn(self) -> None:
        """Take the firmware's habits from the frame that has just ended."""
        frame, usual = self._frame, self._usual
        if (
            frame
            and frame.has_picture
            and not frame.is_blank
            and (frame.has_pwm or frame.is_redraw)
        ):
            is_alike = usual is None or len(usual.picture_keys) == len(frame.picture_keys)
            self._usual, self._is_steady = frame, is_alike or not (usual and usual.is_redraw)
            self._draws_pixels |= frame.has_pwm and self._pixels > 1
        self._frame, self._pixels = self._frames.open, 0

    def _last_block(self, frame: Frame) -> Block | None:
        chip, key = self._chip, frame.last_key
        return chip.block_around(key) or chip.block_around(key + frame.last_size - 1)

    def _completes(self, frame: Frame, block: Block | None) -> bool:
        """Whether the last write finished off its block, and no more of that is on another page."""
        if block is None:
            return False
        keys = frame.picture_keys
        is_burst = frame.last_size >= MIN_BLOCK_BYTES
        if block.last not in (frame.last_keys if is_burst else keys):
            return False
        parts = [b for b in self._chip.blocks if (b.name, b.frame) == (block.name, block.frame)]
        if is_burst:
            return block is parts[-1]
        is_enough = len(keys) >= sum(len(part.registers) for part in parts)
        return is_enough and all(r.key in keys for part in parts for r in part.registers)
