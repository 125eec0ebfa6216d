from itertools import chain

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from ledscope.bus.decode import BusDecoder
from ledscope.bus.edges import Edges, Lost, bounded, changes_only
from ledscope.bus.wiring import I2cWiring, SpiWiring, Wiring
from ledscope.core.transfer import HEADLESS, UNANSWERED, UNFINISHED, Gap, Transfer
from tests.support.traffic import parse, samples

I2C = Wiring(I2cWiring(0, 1))


def spi(mode=0, selects=None, **more):
    return Wiring(
        spi=SpiWiring(0, 1, 2, {1: 3} if selects is None else selects, mode, False), **more
    )


def decode(levels, wiring, rate=4e6, most=1 << 20, spike=None):
    levels = np.asarray(levels, np.uint8)
    edges = Edges(*changes_only(np.arange(len(levels)), levels, None), len(levels))
    decoder = BusDecoder(wiring, rate, spike)
    return list(chain.from_iterable(decoder.decode(bounded([edges], most)))), decoder.reports()


def content(transfers):
    return [(t.kind, t.target, t.data, t.refused) for t in transfers]


def _transfer(kind, target, data, refused=()):
    return Transfer(kind, target, data, refused=refused)


i2c_traffic = st.lists(
    st.builds(
        _transfer,
        st.sampled_from("WR"),
        st.integers(0, 127),
        st.binary(max_size=4),
        refused=st.sampled_from([(), (0,)]),
    ),
    min_size=1,
    max_size=4,
)
spi_traffic = st.lists(
    st.builds(_transfer, st.just("S"), st.just(1), st.binary(min_size=1, max_size=4)),
    min_size=1,
    max_size=4,
)


@st.composite
def noisy(draw, traffic, lines):
    """Real traffic with stretches inverted, cut at both ends."""
    levels = samples(draw(traffic), 600_000, 100_000) & (1 << lines) - 1
    place = st.integers(0, len(levels) - 1)
    for start, length, mask in draw(
        st.lists(st.tuples(place, st.integers(1, 9), st.integers(1, (1 << lines) - 1)), max_size=12)
    ):
        levels[start : start + length] ^= mask
    return levels[draw(st.integers(0, 20)) : len(levels) - draw(st.integers(0, 130))]


@given(i2c_traffic, st.sampled_from([2, 3, 4, 25]))
def test_i2c_round_trip(transfers, per_bit):
    assert content(decode(samples(transfers, per_bit * 100_000), I2C)[0]) == content(transfers)


@given(spi_traffic, st.integers(0, 3), st.sampled_from([2, 3, 8]))
def test_spi_round_trip(transfers, mode, per_bit):
    assert content(
        decode(samples(transfers, per_bit * 500_000, mode=mode) & 15, spi(mode))[0]
    ) == content(transfers)


@given(noisy(i2c_traffic, 2), st.integers(1, 40), st.sampled_from([0, 3e-7]))
def test_pieces_never_change_i2c(levels, most, spike):
    assert decode(levels, I2C, most=most, spike=spike) == decode(levels, I2C, spike=spike)


@given(noisy(spi_traffic, 5), st.integers(1, 40), st.integers(0, 3), st.sampled_from([0, 3e-7]))
def test_pieces_never_change_spi(levels, most, mode, spike):
    for wiring in (spi(mode, sdb=4), spi(mode, selects={})):
        assert decode(levels, wiring, most=most, spike=spike) == decode(levels, wiring, spike=spike)


@given(noisy(i2c_traffic, 2))
def test_i2c_agrees_with_a_plain_loop(levels):
    found, bits, hurried, idle = [], None, False, False
    for before, now in zip(levels[:-1].tolist(), levels[1:].tolist(), strict=True):
        if before == now:
            continue
        if (before & now & 1) or (idle and now == 0):
            if bits and len(bits) >= 9 and (not hurried or len(bits) % 9 == 1):
                found.append([int("".join(bits[n : n + 8]), 2) for n in range(0, len(bits) - 8, 9)])
            bits, hurried = None if now & 2 else [], now == 0
        elif now & ~before & 1 and bits is not None:
            bits.append(str(now >> 1))
        idle = (before, now) == (1, 3)
    whole = [t for t in decode(levels, I2C)[0] if not t.partial]
    assert [[2 * t.target + (t.kind == "R"), *t.data] for t in whole] == found


def test_clock_stretching_and_repeated_start():
    levels = samples("W 34 6E|R 34 80 7F")
    stop = np.flatnonzero((levels[:-1] == 1) & (levels[1:] == 3))[0]
    levels[stop - 25 : stop + 1] |= 2  # SDA rises before the clock: no STOP
    lengths = np.where((levels & 1 == 0) & (np.arange(len(levels)) % 97 == 0), 5000, 1)
    assert content(decode(np.repeat(levels, lengths), I2C)[0]) == content(
        parse("W 34 6E|R 34 80 7F")
    )


def test_a_start_within_one_sample_of_the_clock():
    levels = samples("W 3C 00 01|W 3C 25 00")
    start = np.flatnonzero((levels[:-1] == 3) & (levels[1:] == 1))[-1] + 1
    levels[start : start + 16] = 3
    assert content(decode(levels, I2C)[0]) == content(parse("W 3C 00 01|W 3C 25 00"))


def test_ringing_edges_at_500_mhz():
    clean = samples("W 3C 01 A5 5A|R 34 C3", 500_000_000, 400_000)
    levels = clean.copy()
    for edge in np.flatnonzero(np.diff(clean)) + 1:
        levels[[edge + 2, edge + 3, edge + 7]] = clean[edge - 1]
    transfers, (report,) = decode(levels, I2C, 500e6)
    assert content(transfers) == content(parse("W 3C 01 A5 5A|R 34 C3"))
    assert report.spikes == 2 * np.count_nonzero(np.diff(clean))
    assert content(decode(levels, I2C, 500e6, spike=0)[0]) != content(transfers)


@pytest.mark.parametrize(
    ("bits", "data", "partial"),
    [(25, b"\x25", UNFINISHED), (26, b"\x25\x00", UNANSWERED), (27, b"\x25\x00", UNFINISHED)],
)
def test_a_capture_that_ends_inside_a_transfer(bits, data, partial):
    (transfer,), _ = decode(samples("W 3C 25 00")[: 56 + 40 * bits], I2C)
    assert (transfer.data, transfer.partial) == (data, partial)


def test_spi_frames_that_are_cut():
    levels = samples("S 1F 80 40|S 37 00") & 15
    first, second = decode(levels[16 + 64 :], spi())[0]
    assert (first.data, first.partial, second.partial) == (b"\x80\x40", HEADLESS, "")
    levels[16 + 8 * 19 : 16 + 8 * 25] |= 8
    assert [(t.data, t.stray_bits) for t in decode(levels, spi())[0]] == [
        (b"\x1f\x80", 3),
        (b"\x37\x00", 0),
    ]


def test_two_chip_selects_and_the_pin_come_in_order():
    levels = samples("S 00 01|S2 00 02|S 00 03") & 31
    levels[200:] |= 32
    items, _ = decode(levels, spi(selects={1: 3, 2: 4}, sdb=5), most=7)
    assert [
        getattr(item, "level", None) if not hasattr(item, "data") else (item.target, item.data[1])
        for item in items
    ] == [0, (1, 1), (2, 2), 1, (1, 3)]


@given(noisy(i2c_traffic, 2), st.integers(1, 40), st.integers(1, 99), st.integers(0, 99))
def test_a_gap_is_two_captures(levels, most, begin, length):
    end = begin + length + 1
    assume(end < len(levels) - 1)
    lost = (Lost(begin, end - 1, "why"), Lost(begin, end, "why"))  # as two channels may tell it
    edges = Edges(*changes_only(np.arange(len(levels)), levels, None), len(levels), lost)
    items = list(chain.from_iterable(BusDecoder(I2C, 4e6).decode(bounded([edges], most))))
    at = items.index(Gap("why", begin / 4e6))
    assert items[:at] == decode(levels[:begin], I2C)[0]
    assert content(items[at + 1 :]) == content(decode(levels[end:], I2C)[0])
