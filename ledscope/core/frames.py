"""Says where one frame ends and the next begins, on a chip with no update register."""

from __future__ import annotations

from ledscope.core.chip import Block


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

    def add(self, block: Block, keys: range, is_pwm: bool) -> None:
        """Take one access to the picture's registers, which starts in `block`."""
        if not self.count or block.frame != self._frame_page or not self._written.isdisjoint(keys):
            self.count += 1
            self._written, self._has_pwm, self._frame_page = set(), False, block.frame
        self._written.update(keys)
        if is_pwm and not self._has_pwm:
            self._has_pwm = True
            self.count_with_pwm += 1
