"""Counts frames on a chip with no update: a frame is one pass over the picture's registers."""

from __future__ import annotations

from ledscope.core.chip import Block
from ledscope.core.keys import PAGE


class Passes:
    """A pass is over once a register is written again, however it was cut into bursts."""

    def __init__(self) -> None:
        self.count = 0
        self.with_pwm = 0  # of them
        self._seen: set[int] = set()
        self._has_pwm = False
        self._frame: int | None = None

    def repeats(self, block: Block, key: int) -> bool:
        """Whether a write to this register would begin another pass."""
        return (
            block.frame != self._frame or (key if block.frame is None else key % PAGE) in self._seen
        )

    def write(self, block: Block, start: int, end: int, is_pwm: bool) -> None:
        span = (
            range(start, end) if block.frame is None else range(start % PAGE, (end - 1) % PAGE + 1)
        )
        if not self.count or block.frame != self._frame or not self._seen.isdisjoint(span):
            self.count += 1
            self._seen, self._has_pwm, self._frame = set(), False, block.frame
        self._seen.update(span)
        if is_pwm and not self._has_pwm:
            self._has_pwm = True
            self.with_pwm += 1
