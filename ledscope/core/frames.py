"""Says where one frame ends and the next begins, on a chip with no update register."""

from __future__ import annotations

from typing import NamedTuple

from ledscope.core.chip import Block


class Drawing(NamedTuple):
    """The registers of the picture that one access writes."""

    keys: range
    frame_page: int | None
    is_pwm: bool  # rather than only scaling or gates


class FrameSegmenter:
    """Counts frames, each of which is one pass over the registers of the picture.

    A frame is over once one of its registers is written again, or another frame page is,
    however the firmware cut it into bursts.
    """

    def __init__(self) -> None:
        self.count = 0
        self.count_with_pwm = 0  # the frames that had PWM values, and not only scaling or gates
        self._written: set[int] = set()  # the keys of the open frame
        self._has_pwm = False
        self._frame_page: int | None = None

    def starts_frame(self, block: Block, key: int) -> bool:
        """Whether a write to this register would begin another frame."""
        return block.frame != self._frame_page or key in self._written

    def add(self, drawing: Drawing) -> None:
        keys, frame_page, is_pwm = drawing
        if not self.count or frame_page != self._frame_page or not self._written.isdisjoint(keys):
            self.count += 1
            self._written, self._has_pwm, self._frame_page = set(), False, frame_page
        self._written.update(keys)
        if is_pwm and not self._has_pwm:
            self._has_pwm = True
            self.count_with_pwm += 1
