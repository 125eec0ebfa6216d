"""Says where one frame ends and the next begins. A frame is the writes that draw one picture.

The rules, the frame rate, `diff`, the trace and the plugins all take their frames from here.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import NamedTuple

from ledscope.core.keys import PAGE_SIZE
from ledscope.core.light import Light

MIN_BLOCK_BYTES = 8  # fewer are an update of a few LEDs, and no clear or chunk of a frame
MAX_SKIPPED_KEYS = 2  # a driver that writes a page in order may step over unused addresses

# A pause is idle time on the bus. How long one must be depends on how fast the firmware writes.
MIN_PAUSE_S, MAX_PAUSE_S = 0.0015, 0.01
PAUSE_IN_FASTEST_WRITES = 4
MAX_CHUNK_PAUSE_S = 0.02  # between the chunks of one buffer, as when a task sleeps for a tick
MAX_BYTE_S = 0.0001  # on a slow bus


class Drawing(NamedTuple):
    """The registers that one access stores values in."""

    keys: frozenset[int]
    frame_page: int | None
    is_picture: bool  # some of them have data for each output
    is_live_pwm: bool  # some are PWM values that wait for no update


class Frame:
    """One frame, which grows until the next begins."""

    def __init__(self, time: float | None, light: Light) -> None:
        self.time = time  # of its first write
        self.light = light  # as its last write left it
        self.keys: set[int] = set()
        self.frame_page: int | None = None
        self.last_key = self.last_size = 0  # of its last access
        self.short_accesses = 0  # with fewer than MIN_BLOCK_BYTES
        self.unchanged = 0  # bytes that their registers already held
        self.paused_s = 0.0  # in all, between its writes
        self.has_picture = self.has_pwm = False
        self.is_blank = True  # all its bytes are zeros
        self.is_redraw = False  # it writes a register that the frame before it did
        self.follows_a_pause = False  # longer than this firmware may need between writes
        self.runs_on = False  # the next frame followed with no pause
        # Once a clear is drawn over: the keys drawn since, and the first with its value.
        self.drawn: set[int] | None = None
        self.first_drawn = (0, b"")
        self.overdrawn = 0  # pixels that were drawn again

    @property
    def last_keys(self) -> range:
        return range(self.last_key, self.last_key + self.last_size)

    @property
    def picture_keys(self) -> set[int]:
        """Its keys, less those that it only cleared before it drew."""
        return self.keys if self.drawn is None else self.drawn

    @property
    def is_piecemeal(self) -> bool:
        """Whether it was written mostly an LED at a time, rather than in bursts."""
        return self.short_accesses > 1 and 4 * self.short_accesses >= len(self.keys)


class FrameCount:
    """How many frames of some kind there have been, and the clock at the first and the last."""

    def __init__(self) -> None:
        self.count = 0
        self.first = self.last = 0.0

    def add(self, clock: float) -> None:
        if not self.count:
            self.first = clock
        self.count += 1
        self.last = clock


class FrameSegmenter:
    """Cuts one chip's writes into frames, however the firmware cut them into bursts.

    A frame ends with an update or a switch of the frame page shown, before a pause, before a write
    to another frame page, or before one of its registers is written again. Clearing and then
    drawing is one frame.
    """

    def __init__(self) -> None:
        self.open: Frame | None = None
        self.previous: Frame | None = None
        self.count = 0
        self.with_picture = FrameCount()
        self.with_pwm = FrameCount()  # where PWM waits for an update, these are those updates
        self.rewound_s = 0.0  # by which the capture's time has run backwards, as after a reboot
        self.redraws = 0
        self._fastest_s = MAX_PAUSE_S  # from one write to the next
        self._byte_s = MAX_BYTE_S  # the most that a byte can have taken
        self._burst_time: float | None = None
        self._pause_s = 0.0  # the longest since the last access

    def clock(self, time: float | None) -> float:
        """A time of the capture, on a clock that stands still where the capture's runs back."""
        return (time or 0.0) + self.rewound_s

    def begin_burst(self, time: float | None, last_size: int) -> float:
        """A write of data begins, to any register. The one before had `last_size` bytes in all.

        Returns the seconds by which time has run backwards, for the caller to add to `rewound_s`.
        """
        last, self._burst_time = self._burst_time, time
        if time is None or last is None:
            return 0
        interval = time - last
        if interval <= 0:
            return -interval
        if interval < self._fastest_s:
            self._fastest_s = interval
        pause = interval - self._byte_s * last_size
        if pause < 0:
            self._byte_s = interval / last_size
        elif pause >= MIN_PAUSE_S and pause > self._pause_s:
            self._pause_s = pause
        return 0

    def continue_drawing(self, keys: frozenset[int]) -> bool:
        """Give the open frame a pixel's keys, if it follows with no pause and redraws none.

        Returns whether it did. The rest of what such pixels do to a frame waits for `add_pixels`.
        """
        frame = self.open
        if frame is None or self._pause_s:
            return False
        drawn = frame.drawn
        if not keys.isdisjoint(frame.keys if drawn is None else drawn):
            return False
        frame.keys |= keys
        if drawn is not None:
            drawn |= keys
        return True

    def add_pixels(self, last_key: int, values: Sequence[bytes], unchanged: int) -> None:
        """Finish adding pixels that went on with the open frame."""
        frame = self.open
        assert frame is not None
        frame.last_key, frame.last_size = last_key, len(values[-1])
        frame.short_accesses += len(values)
        self._note_values(frame, frame.keys, b"".join(values), unchanged)

    def may_begin_frame(self, key: int, time: float | None) -> bool:
        """False only if a write that starts at this key is sure to join the open frame."""
        frame, last = self.open, self._burst_time
        if frame is None or self._pause_s or frame.drawn is not None:
            return True
        is_late = time is not None and last is not None and time - last >= MIN_PAUSE_S
        end = key - key % PAGE_SIZE + PAGE_SIZE
        is_elsewhere = frame.frame_page is not None and key // PAGE_SIZE != frame.frame_page + 1
        return is_late or is_elsewhere or not frame.keys.isdisjoint(range(key, end))

    def add(
        self, drawing: Drawing, key: int, values: bytes, unchanged: int, light: Light
    ) -> Frame | None:
        """Take an access and the light that it left. Returns the frame that it ends, if any."""
        keys, frame_page, is_picture, is_live_pwm = drawing
        frame, ended = self.open, None
        if frame is None or not self._joins(frame, keys, frame_page, key, values):
            if frame is not None:
                ended = self.previous = frame
                frame.runs_on = not self._pause_s
            frame, self._pause_s = self._begin(light), 0.0
        elif self._pause_s:
            frame.paused_s, self._pause_s = frame.paused_s + self._pause_s, 0.0
        frame.light, frame.last_key = light, key
        frame.last_size = size = len(values)
        frame.keys |= keys
        if size < MIN_BLOCK_BYTES:
            frame.short_accesses += 1
        if frame.drawn is not None:
            frame.drawn |= keys
        if frame_page is not None:
            frame.frame_page = frame_page
        self._note_values(frame, keys, values, unchanged)
        if not frame.has_pwm:
            self._count(frame, is_picture, is_live_pwm)
        return ended

    def _note_values(self, frame: Frame, keys: Set[int], values: bytes, unchanged: int) -> None:
        frame.unchanged += unchanged
        if frame.is_blank and any(values):
            frame.is_blank = False
        if not frame.is_redraw and self.previous and not self.previous.keys.isdisjoint(keys):
            frame.is_redraw = True
            self.redraws += 1

    def _count(self, frame: Frame, is_picture: bool, has_pwm: bool) -> None:
        if is_picture and not frame.has_picture:
            frame.has_picture = True
            self.with_picture.add(self.clock(self._burst_time))
        if has_pwm:
            frame.has_pwm = True
            self.with_pwm.add(self.clock(self._burst_time))

    def commit(self, light: Light, latches_pwm: bool) -> Frame:
        """An update, or a switch of the frame page shown, ends the frame. Returns that frame."""
        frame = self.previous = self.open or self._begin(light)
        frame.light, self.open = light, None
        self._count(frame, False, latches_pwm)
        return frame

    def close(self) -> Frame | None:
        """End the open frame, if there is one, and return it."""
        frame, self.open = self.open, None
        self.previous = frame or self.previous
        return frame

    def _begin(self, light: Light) -> Frame:
        self.count += 1
        frame = self.open = Frame(self._burst_time, light)
        frame.follows_a_pause = not self._is_brief()
        return frame

    def _joins(
        self, frame: Frame, keys: frozenset[int], page: int | None, key: int, values: bytes
    ) -> bool:
        if page is not None and frame.frame_page not in (None, page):
            return False
        if frame.keys.isdisjoint(keys):
            return not self._pause_s or self._is_brief() or self._is_next_chunk(frame, key)
        if frame.drawn is not None:
            return self._is_brief() and self._draws_on(frame, frame.drawn, keys, key, values)
        if frame.is_blank and len(frame.keys) >= MIN_BLOCK_BYTES and self._follows_a_clear(values):
            frame.drawn, frame.first_drawn = set(), (key, values)
            return True
        return False

    def _follows_a_clear(self, values: bytes) -> bool:
        """Whether a write over a blank frame draws the picture that it was cleared for."""
        if len(values) < MIN_BLOCK_BYTES:  # working out the first pixel may take a while
            return any(values) and self._pause_s < MAX_PAUSE_S
        # With no times, a whole picture after a blank one may as well be a blink.
        return any(values) and self._burst_time is not None and self._is_brief()

    def _draws_on(
        self, frame: Frame, drawn: set[int], keys: frozenset[int], key: int, values: bytes
    ) -> bool:
        """Whether a write is more of the drawing that followed a clear. Shapes may overlap."""
        is_pixel = len(values) < MIN_BLOCK_BYTES
        if drawn.isdisjoint(keys):
            return (
                is_pixel or any(values) or key == frame.last_keys.stop
            )  # else it is the next clear
        first_key, first_values = frame.first_drawn
        starts_over = key == first_key and (values != first_values or drawn == frame.keys)
        frame.overdrawn += 1
        return (
            is_pixel and not starts_over and frame.time is not None and frame.overdrawn < len(drawn)
        )

    def _is_brief(self) -> bool:
        """Whether the pause, if any, is no longer than this firmware may need between writes."""
        pause = self._pause_s
        return pause < PAUSE_IN_FASTEST_WRITES * self._fastest_s and pause < MAX_PAUSE_S

    def _is_next_chunk(self, frame: Frame, key: int) -> bool:
        """Whether a write carries on, after a pause, with the buffer that the last one was from."""
        first, end = frame.last_keys.start, frame.last_keys.stop
        follows_on = 0 <= key - end <= MAX_SKIPPED_KEYS or key // PAGE_SIZE > first // PAGE_SIZE
        return follows_on and end - first >= MIN_BLOCK_BYTES and self._pause_s < MAX_CHUNK_PAUSE_S
