"""For a block that lies on two pages: whether the data for one of them goes to another page."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ledscope.core.chip import Block
from ledscope.core.device import Device
from ledscope.core.events import WriteAccess
from ledscope.rules.outcome import MAX_LEVELS_IN_SETTING, MIN_CHANGES


class _Half:
    """What one page of such a block got."""

    def __init__(self) -> None:
        self.has_data = False
        self.edges: set[int] = set()  # the first and last key of each write
        self.lengths: dict[int, float | None] = {}  # of runs from its start, with the first's time
        self.redraws: set[int] = set()  # the first few frames that changed it anew
        self.first_redraw: float | None = None
        self.levels: set[int] = set()  # the values that those frames wrote


class Stray(NamedTuple):
    """Data that fits a page which never gets any."""

    time: float | None
    sent_to: Block
    meant_for: Block


class HalfTracker:
    """Follows one device. `blocks` are those that drivers write whole."""

    def __init__(self, device: Device, blocks: list[Block]) -> None:
        self._device = device
        names = [(block.name, block.frame) for block in blocks]
        self._blocks = [block for block in blocks if names.count((block.name, block.frame)) > 1]
        self._halves = {block: _Half() for block in self._blocks}

    @property
    def has_blank_half(self) -> bool:
        return not all(half.has_data for half in self._halves.values())

    def add_access(self, event: WriteAccess) -> None:
        chip = self._device.chip
        register = chip.registers.get(event.key)
        half = self._halves.get(register.block) if register else None
        if half is None or not any(event.values):
            return
        is_anew = event.key in half.edges and event.unchanged < len(event.values)
        half.has_data = True
        half.edges.update((event.key, event.key + len(event.values) - 1))
        if is_anew and event.key not in chip.pwm_keys and len(half.redraws) <= 2 * MIN_CHANGES:
            half.first_redraw = half.first_redraw if half.redraws else event.time
            half.redraws.add(self._device.frames.redraws)
            half.levels.update(event.values)

    def add_run(self, block: Block, length: int, time: float | None) -> None:
        """Take writes that follow on from a block's start, and are not as long as it is."""
        if block in self._halves:
            self._halves[block].lengths.setdefault(length, time)

    def strays(self) -> Iterator[Stray]:
        """At most one for each page that is known to have stayed 0."""
        for blank in filter(self._is_blank, self._blocks):
            length = len(blank.registers)
            for block in self._blocks:
                half = self._halves[block]
                if length != len(block.registers) and length in half.lengths:
                    # A shorter run is a board with fewer LEDs, unless the page gets its own too.
                    is_sure = length > len(block.registers) or block.last in half.edges
                    time = half.lengths[length]
                else:
                    is_sure, time = self._is_drawn_in_place_of(block, blank), half.first_redraw
                if is_sure:
                    yield Stray(time, block, blank)
                    break

    def _is_blank(self, block: Block) -> bool:
        """Whether a page with fitted LEDs is known to have stayed 0."""
        registers = self._device.registers
        if self._halves[block].has_data or not any(map(self._device.is_fitted, block.registers)):
            return False
        return all(
            registers.live_value(each) == 0 and not registers.live_assumption(each)
            for each in block.registers
        )

    def _is_drawn_in_place_of(self, block: Block, pwm: Block) -> bool:
        """Whether a page of scaling gets pictures, though the PWM of the same LEDs is all 0."""
        half, device = self._halves[block], self._device
        is_same_leds = block.registers[0].output == pwm.registers[0].output
        if pwm.first not in device.chip.pwm_keys or not is_same_leds or not device.has_lit:
            return False
        others = [self._halves[b] for b in self._blocks if b.name == block.name and b is not block]
        is_alone = all(len(other.redraws) < len(half.redraws) for other in others)
        is_varied = len(half.levels) > MAX_LEVELS_IN_SETTING  # more than a fade of all LEDs
        return len(half.redraws) >= MIN_CHANGES and (is_alone or is_varied)
