"""Finds channels by what they are called."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

from ledscope.bus.sources import Channel
from ledscope.bus.wiring import I2cWiring, SpiWiring
from ledscope.core.errors import LedscopeError

MAX_LISTED = 40  # channels in one message
MAX_COMBINATIONS = 64  # wirings, each of which costs a pass over the signals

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
    """Return the sentence that lists the channels."""
    shown = [
        c.name if c.name == str(c.number) else f"{c.name} ({c.number})"
        for c in channels[:MAX_LISTED]
    ]
    more = f" and {len(channels) - MAX_LISTED} more" if len(channels) > MAX_LISTED else ""
    return "Its channels are " + ", ".join(shown) + more + "." if shown else "It has no channels."


def resolve(channels: Sequence[Channel], flag: str, wanted: str) -> int:
    """Return the index of the channel that a flag means: by its name, else by its number."""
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
    """Return the channels named like a line: by the whole name if any is, else by a word of it."""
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
    """Return the one of a simulated signal's names that says which line it is."""
    own = [channel.name, *channel.aliases[1::2]]
    return next(
        (name for name in own if called([Channel(name, 0)], line.lower().rstrip("0123456789"))),
        own[0],
    )


def _has_word(name: str, word: re.Pattern[str], whole: bool) -> bool:
    """Return whether a word of the name matches, or if `whole`, all its words together."""
    words = re.findall(r"[a-z0-9]+", name.lower())
    return any(word.fullmatch(each) for each in (["".join(words)] if whole else words))


def numbered(channels: Sequence[Channel], selects: Sequence[int]) -> dict[int, int]:
    """Return chip selects by their numbers: those in their names if all differ, else 1, 2, ..."""
    digits = [
        re.search(r"(?:cs|ss|sel)\D?([1-9][0-9]?)\D*$", channels[s].name, re.I) for s in selects
    ]
    numbers = [int(match[1]) for match in digits if match]
    usable = len(set(numbers)) == len(selects)
    return dict(zip(numbers, selects, strict=True) if usable else enumerate(selects, 1))


def i2c_by_name(channels: Sequence[Channel]) -> list[I2cWiring]:
    """Return the I2C wirings that the names allow."""
    pairs = product(called(channels, "scl"), called(channels, "sda"))
    return [I2cWiring(*pair) for pair in pairs if pair[0] != pair[1]][:MAX_COMBINATIONS]


def spi_by_name(channels: Sequence[Channel]) -> list[SpiWiring]:
    """Return the SPI wirings that the names allow."""
    mosis = called(channels, "mosi")
    if not mosis:
        return []
    selects = numbered(channels, called(channels, "cs"))
    misos: list[int | None] = list(called(channels, "miso"))
    lines = product(called(channels, "sck"), mosis, misos or [None])
    return [SpiWiring(*each, selects) for each in lines if len(set(each)) == 3][:MAX_COMBINATIONS]
