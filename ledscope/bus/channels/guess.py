"""Recognises buses from the shapes of their signals."""

from __future__ import annotations

from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from ledscope.bus.clocked import clock_edges, median
from ledscope.bus.edges import Edges, Levels, Ticks, changes_only, pick
from ledscope.bus.i2c import CLOCKS_PER_BYTE, SDA, conditions
from ledscope.bus.spikes import SpikeFilter
from ledscope.bus.wiring import I2cWiring, SpiWiring, mode_number

EDGES_PER_BYTE = 16  # of an SPI clock
MIN_CLOCK_EDGES = EDGES_PER_BYTE  # a line with fewer cannot have clocked a byte
MIN_FRAMES = 3  # before a line's silence says that it is MISO
MIN_MAJORITY = 0.75  # the share that counts as most; it leaves room for glitches and cut ends
MAX_PERIOD_RATIO = 1.3  # by which a clock's period may stray within a byte
MIN_REST_PERIODS = 2.5  # a longer wait of the clock is taken to be between bytes
DECISIVE_RATIO = 4  # a wiring with this many times a rival's well-formed transfers wins


class Score(NamedTuple):
    """How many transfers are, and are not, well formed."""

    good: float
    bad: float

    @property
    def plausible(self) -> bool:
        """Whether most are well formed."""
        return self.good > 0 and self.good >= MIN_MAJORITY * (self.good + self.bad)


def edge_counts(levels: Levels, channels: int) -> list[int]:
    """Return how often each channel changes."""
    changed = levels[1:] ^ levels[:-1]
    return [int(np.count_nonzero(changed & changed.dtype.type(1 << n))) for n in range(channels)]


def i2c_score(window: Edges, scl: int, sda: int, spike: int) -> Score:
    """Score two channels as SCL and SDA, by whether whole bytes follow each START."""
    ticks, levels = changes_only(window.ticks, pick(window.levels, [scl, sda]), None)
    _, levels = SpikeFilter(spike, 2).feed(ticks, levels, None)
    marks = conditions(levels)
    if not len(marks):
        return Score(0, 0)
    rises = clock_edges(levels)[int(levels[0]) & 1 :: 2]
    counts = np.diff(np.searchsorted(rises, marks), append=len(rises))
    started = levels[marks] & SDA == 0
    # A select or status line also falls and rises around bursts of clocks, but holds no data.
    flips = np.concatenate([[0, 0], np.cumsum(np.diff(levels[rises]) != 0)])[: len(rises) + 1]
    firsts = np.searchsorted(rises, marks)
    has_data = flips[firsts + counts] - flips[np.minimum(firsts + 1, firsts + counts)] >= 2
    framed = started & has_data & (counts >= CLOCKS_PER_BYTE)
    # One clock more than whole bytes is the rule. Some controllers give one fewer, or one extra.
    whole, nearly = (
        framed & (counts % CLOCKS_PER_BYTE == 1),
        framed & np.isin(counts % CLOCKS_PER_BYTE, (0, 2)),
    )
    # The last stretch is cut by the window: it counts only if its bytes were acknowledged.
    tail = rises[len(rises) - counts[-1] :][CLOCKS_PER_BYTE - 1 :: CLOCKS_PER_BYTE]
    whole[-1] = framed[-1] and len(tail) > 1 and not (levels[tail] & SDA).any()
    nearly[-1] = False
    broken = (~whole & ~nearly & started & (counts > 0))[:-1]
    unframed = np.count_nonzero(~started & (counts > 1))
    chatter = int(np.count_nonzero(started & (counts == 0)))  # as when the supply rises
    return Score(
        whole.sum() + nearly.sum() / 4, broken.sum() + unframed / 4 + min(chatter, len(rises)) / 256
    )


def find_i2c(window: Edges, channels: int, spike: int) -> list[I2cWiring]:
    """Return the plausible I2C wirings, but for those that a rival on their channels outweighs."""
    counts = edge_counts(window.levels, channels)
    scores = {
        (scl, sda): i2c_score(window, scl, sda, spike)
        for scl, sda in permutations(range(channels), 2)
        if counts[scl] >= MIN_CLOCK_EDGES and counts[sda] >= 4
    }
    good = {pair: score.good for pair, score in scores.items() if score.plausible}
    return [
        I2cWiring(*pair)
        for pair in good
        if not any(
            set(pair) & set(other) and good[other] > DECISIVE_RATIO * good[pair] for other in good
        )
    ]


def _frames(window: Edges, sck: int, select: int, high: bool) -> tuple[Levels, Levels]:
    """Return the number of clock edges in each frame, and whether the window holds all of it."""
    levels = changes_only(window.ticks, pick(window.levels, [sck, select]), None)[1]
    marks = np.flatnonzero((levels[1:] ^ levels[:-1]) & 2) + 1
    active = np.concatenate([levels[:1], levels[marks]]) >> 1 == high
    edges = clock_edges(levels)
    counts = np.diff(np.searchsorted(edges, marks + ~active[1:]), prepend=0, append=len(edges))
    complete = np.ones(len(counts), bool)
    complete[[0, -1]] = False
    return counts[active], complete[active]


def select_is_high(window: Edges, sck: int, selects: list[int]) -> bool:
    """Return whether chip select is active high: the clock next to never runs while it is low."""
    low, high = (
        sum(int(_frames(window, sck, select, level)[0].sum()) for select in selects)
        for level in (False, True)
    )
    toggles = edge_counts(pick(window.levels, selects), len(selects))
    return all(toggles) and high >= MIN_CLOCK_EDGES and low < min(MIN_CLOCK_EDGES, high / 8)


def select_score(window: Edges, sck: int, select: int, high: bool) -> Score:
    """Score a channel as chip select, by whether its frames hold whole bytes."""
    counts, complete = _frames(window, sck, select, high)
    return _whole_bytes(counts[complete & (counts > 0)])


def _whole_bytes(counts: Levels) -> Score:
    """Score bursts of an SPI clock, given as numbers of edges, by whether they are whole bytes."""
    whole = int(np.count_nonzero(counts % EDGES_PER_BYTE == 0))
    return Score(whole, len(counts) - whole)


def _clock_ticks(window: Edges, sck: int) -> Ticks:
    """Return the ticks of one channel's edges."""
    return changes_only(window.ticks, pick(window.levels, [sck]), None)[0][1:]


def is_steady(window: Edges, sck: int) -> bool:
    """Return whether a line keeps its period, as a clock does and a UART does not."""
    ticks = _clock_ticks(window, sck)
    periods = ticks[2:] - ticks[:-2]
    usual = median(periods)
    return bool(
        np.mean(
            (periods <= MAX_PERIOD_RATIO * usual + 1) & (periods >= usual / MAX_PERIOD_RATIO - 1)
        )
        > 0.6
    )


def burst_score(window: Edges, sck: int) -> Score:
    """Score a clock by whether the bursts between its rests hold whole bytes."""
    halves = np.diff(_clock_ticks(window, sck))
    if len(halves) < MIN_CLOCK_EDGES:
        return Score(0, 0)
    rests = np.flatnonzero(halves > MIN_REST_PERIODS * median(halves[1:] + halves[:-1]))
    return _whole_bytes(np.diff(rests))


class _DataEdges(NamedTuple):
    """Counts of a data line's edges. The last three count only those within a byte."""

    total: int
    in_frames: int
    within_bytes: int
    in_first_bytes: int
    while_high: int
    after_rise: int  # while high, and later than the rise's own sample


def _data_edges(
    window: Edges, sck: int, data: int | None, selects: list[int], high: bool
) -> _DataEdges:
    """Count a line's edges by where they fall in the frames and in the clock's period."""
    ticks, levels = changes_only(window.ticks, pick(window.levels, [sck, data, *selects]), None)
    selected = _selected(levels >> 2, len(selects), high)
    edges = clock_edges(levels)
    moves = np.flatnonzero((levels[1:] ^ levels[:-1]) & 2) + 1
    framed = moves[selected[moves]]
    begins = np.flatnonzero(np.concatenate([[True], selected[1:] & ~selected[:-1]]))
    passed = np.searchsorted(edges, framed, side="right")
    frame_start = begins[np.searchsorted(begins, framed, side="right") - 1]
    position = passed - np.searchsorted(edges, frame_start, side="right")
    inside = (position % EDGES_PER_BYTE != 0) & (passed < len(edges))
    framed, passed, position = framed[inside], passed[inside], position[inside]
    since, until = ticks[framed] - ticks[edges[passed - 1]], ticks[edges[passed]] - ticks[framed]
    # A change just before the clock falls was launched by that fall, on a faster probe.
    is_high = (levels[framed] & 1 == 1) & (4 * until > since)
    counts = [selected[moves], inside, position < EDGES_PER_BYTE, is_high, is_high & (since > 0)]
    return _DataEdges(len(moves), *(int(each.sum()) for each in counts))


def _selected(select_bits: Levels, count: int, high: bool) -> Levels:
    """Return, for each entry, whether any chip select is active. With none, it always is."""
    idle = 0 if high else (1 << count) - 1
    selected: Levels = select_bits != idle if count else np.ones(len(select_bits), bool)
    return selected


def spi_mode(window: Edges, wiring: SpiWiring) -> int:
    """Return the mode, from the clock's idle level and the half period in which data changes."""
    selects, high = list(wiring.selects.values()), bool(wiring.select_high)
    clock = pick(window.levels, [wiring.sck]) == 1
    selected = _selected(pick(window.levels, selects), len(selects), high)
    begins = np.flatnonzero(selected[1:] & ~selected[:-1])
    if len(begins):
        idles_high = bool(clock[begins].mean() > 0.5)
    else:
        idles_high = bool(2 * np.diff(window.ticks)[clock[:-1]].sum() > np.ptp(window.ticks))
    lines = [line for line in (wiring.mosi, wiring.miso) if line is not None]
    found = (_data_edges(window, wiring.sck, line, selects, high) for line in lines)
    moves = next((each for each in found if each.within_bytes), None)
    on_falling = moves is not None and (
        moves.after_rise > 0.25 * moves.within_bytes or moves.while_high > 0.9 * moves.within_bytes
    )
    return mode_number(idles_high, on_falling != idles_high)


def _data_lines(
    window: Edges, sck: int, selects: list[int], high: bool, channels: int
) -> dict[int, bool]:
    """Return the channels that follow the clock, each with whether it does in first bytes."""
    found = {}
    for channel in sorted(set(range(channels)) - {sck, *selects}):
        moves = _data_edges(window, sck, channel, selects, high)
        steady = (
            max(moves.while_high, moves.within_bytes - moves.after_rise)
            >= MIN_MAJORITY * moves.within_bytes
        )
        if (
            moves.within_bytes > 0.05 * moves.total
            and 3 * moves.in_frames >= moves.total
            and steady
        ):
            found[channel] = moves.in_first_bytes > 0
    return found


def _clocks(window: Edges, counts: list[int]) -> list[int]:
    """Return the channels that may be clocks."""
    return [
        n for n, count in enumerate(counts) if count >= MIN_CLOCK_EDGES and is_steady(window, n)
    ]


def find_unselected_spi(window: Edges, channels: int) -> list[SpiWiring]:
    """Return the wirings in which a clock bursts in whole bytes and only one other line moves."""
    counts = edge_counts(window.levels, channels)
    found = []
    for sck in _clocks(window, counts):
        score = burst_score(window, sck)
        if score.plausible and score.good >= MIN_FRAMES:
            lines = _data_lines(window, sck, [], False, channels)
            if len(lines) == 1 and sum(count > 2 for count in counts) == 2:
                found.append(SpiWiring(sck, min(lines)))
    return found


def find_spi(window: Edges, channels: int) -> list[SpiWiring]:
    """Return every way that the channels make an SPI bus with a chip select."""
    counts = edge_counts(window.levels, channels)
    return [
        wiring
        for sck, high in product(_clocks(window, counts), (False, True))
        for selects in _select_groups(window, counts, sck, high)
        for wiring in _with_data_lines(window, counts, sck, selects, high)
    ]


def _select_groups(window: Edges, counts: list[int], sck: int, high: bool) -> list[list[int]]:
    """Return a clock's possible chip selects: as one group if they take turns, else one each."""
    selects = [
        select
        for select, count in enumerate(counts)
        if 2 <= count <= counts[sck] // 4
        and select_is_high(window, sck, [select]) == high
        and select_score(window, sck, select, high).plausible
    ]
    active = np.sum([pick(window.levels, [select]) == high for select in selects], axis=0)
    return [selects] if selects and np.max(active) == 1 else [[select] for select in selects]


def _with_data_lines(
    window: Edges, counts: list[int], sck: int, selects: list[int], high: bool
) -> list[SpiWiring]:
    """Return a wiring for each choice of MOSI and MISO that fits a clock and its chip selects."""
    frames = np.concatenate([_frames(window, sck, select, high)[0] for select in selects])
    if frames.sum() < MIN_MAJORITY * counts[sck]:
        return []  # a latch pin, or a bus whose other selects were not captured
    lines = _data_lines(window, sck, selects, high, len(counts))
    if len(frames) < MIN_FRAMES:
        lines = dict.fromkeys(lines, True)
    numbered = dict(enumerate(selects, 1))
    return [
        SpiWiring(sck, mosi, miso, numbered, select_high=high) for mosi, miso in _directions(lines)
    ]


def are_rivals(window: Edges, spi: SpiWiring, i2c: I2cWiring, spike: int) -> bool:
    """Return whether an SPI and an I2C wiring share a clock, and I2C does not clearly fit better.

    A few SPI frames can pass for I2C, and a marker pin beside I2C for a chip select.
    """
    if spi.sck != i2c.scl or i2c.sda in spi.selects.values():
        return False
    high = bool(spi.select_high)
    frames = sum(select_score(window, spi.sck, cs, high).good for cs in spi.selects.values())
    return i2c_score(window, i2c.scl, i2c.sda, spike).good <= DECISIVE_RATIO * frames


def _directions(lines: dict[int, bool]) -> list[tuple[int, int | None]]:
    """Return the possible pairs of MOSI and MISO. MISO is silent during the register byte."""
    candidates = sorted(line for line, early in lines.items() if early) or sorted(lines)
    if len(lines) == 1:
        return [(candidates[0], None)]
    return [(mosi, miso) for mosi in candidates for miso in sorted(lines) if miso != mosi]
