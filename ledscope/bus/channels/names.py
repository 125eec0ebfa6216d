"""Finds channels by what they are called."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

from ledscope.bus.sources import Channel
from ledscope.bus.wiring import I2cWiring, SpiWiring
from ledscope.core.errors import LedscopeError

MOST_LISTED = 40
MOST_COMBINATIONS = 64

# Each line's usual names, then those that it may also have
NAMES = {
    "scl": ("scl", "sclk|sck|clk|clock"),
    "sda": ("sda|sdaout", "data|dat"),
    "sck": ("sck|sclk|spiclk", "clk|clock|scl"),
    "mosi": ("mosi|copi|pico", "sdi|si|din|sdio|data"),
    "miso": ("miso|cipo|poci", "sdo|so|dout"),
    "cs": ("n?cs[nb]?|n?ssn?|n?ssel|chipselect", "enable|n?ce|n?sel"),
    "sdb": ("n?sdb|n?shdn", "n?shutdown"),
}


def listing(channels: Sequence[Channel]) -> str:
    shown = [
        c.name if c.name == str(c.number) else f"{c.name} ({c.number})"
        for c in channels[:MOST_LISTED]
    ]
    more = f" and {len(channels) - MOST_LISTED} more" if len(channels) > MOST_LISTED else ""
    return "Its channels are " + ", ".join(shown) + more + "." if shown else "It has no channels."


def resolve(channels: Sequence[Channel], flag: str, wanted: str) -> int:
    """A channel's index: by its name, else by its number."""
    for fold in (str, str.lower):
        found = [
            index
            for index, channel in enumerate(channels)
            if fold(wanted.strip()) in map(fold, (channel.name, *channel.aliases))
        ]
        if len(found) == 1:
            return found[0]
        if found:
            same = listing([channels[index] for index in found]).removeprefix("Its channels are ")
            raise LedscopeError(f"--{flag} {wanted} fits several channels. Give a number: {same}")
    for index, channel in enumerate(channels):
        if wanted.strip().lower() in (str(channel.number), f"d{channel.number}"):
            return index
    raise LedscopeError(f"--{flag}: there is no channel {wanted!r}. {listing(channels)}")


def called(channels: Sequence[Channel], line: str) -> list[int]:
    """The channels named like a line: by the whole name if any is, else by a word of it."""
    for pattern, whole in product(NAMES[line], (True, False)):
        word = re.compile(rf"(?:i2c|spi|led)?\d?(?:{pattern})\d{{0,2}}")
        found = [
            index
            for index, channel in enumerate(channels)
            if not channel.vector  # data[3] and clk_div[0] are no lines
            and any(_has_word(name, word, whole) for name in (channel.name, *channel.aliases[1::2]))
        ]
        if found:
            return found
    return []


def label(channel: Channel, line: str) -> str:
    """Of a simulated signal's names, the one that says what it is."""
    own = [channel.name, *channel.aliases[1::2]]
    return next(
        (name for name in own if called([Channel(name, 0)], line.lower().rstrip("0123456789"))),
        own[0],
    )


def _has_word(name: str, word: re.Pattern[str], whole: bool) -> bool:
    words = re.findall(r"[a-z0-9]+", name.lower())
    return any(word.fullmatch(each) for each in (["".join(words)] if whole else words))


def numbered(channels: Sequence[Channel], selects: Sequence[int]) -> dict[int, int]:
    """Chip selects keep the numbers in their names, if those are all there and count from 1."""
    digits = [
        re.search(r"(?:cs|ss|sel)\D?([1-9][0-9]?)\D*$", channels[s].name, re.I) for s in selects
    ]
    numbers = [int(match[1]) for match in digits if match]
    usable = len(set(numbers)) == len(selects)
    return dict(zip(numbers, selects, strict=True) if usable else enumerate(selects, 1))


def i2c_by_name(channels: Sequence[Channel]) -> list[I2cWiring]:
    pairs = product(called(channels, "scl"), called(channels, "sda"))
    return [I2cWiring(*pair) for pair in pairs if pair[0] != pair[1]][:MOST_COMBINATIONS]


def spi_by_name(channels: Sequence[Channel]) -> list[SpiWiring]:
    selects = numbered(channels, called(channels, "cs"))
    misos: list[int | None] = list(called(channels, "miso"))
    lines = product(called(channels, "sck"), called(channels, "mosi"), misos or [None])
    return [SpiWiring(*each, selects) for each in lines if len(set(each)) == 3][:MOST_COMBINATIONS]
