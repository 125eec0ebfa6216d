"""Converts I2C addresses that a tool shows in 8 bits, with the direction as the lowest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING

from ledscope.core.errors import LedscopeError, until_damage
from ledscope.core.transfer import READ, SPI, Transfer
from ledscope.options import ReadOptions

if TYPE_CHECKING:
    from ledscope.readers.common.buses import BusItem

# How many items the width is judged on. A stream must not lag.
FILE_LOOKAHEAD, STREAM_LOOKAHEAD = 4096, 64
FIRST_RESERVED = 0x78  # no 7-bit address from here on is given to a device


def to_seven_bit(
    traffic: Iterable[BusItem],
    options: ReadOptions,
    notice: Callable[[str], None],
    eight_bit_default: bool,
    *,
    live: bool = False,
) -> Iterator[BusItem]:
    """Yield the traffic with 7-bit addresses, shifting them if the first transfers show 8 bits.

    `eight_bit_default` is whether the tool shows 8 bits by default, so that a hint is enough.
    """
    damage: list[LedscopeError] = []
    rest = until_damage(traffic, damage)
    head: list[BusItem] = []
    bits = options.address_bits
    if bits is None:
        head = _look_ahead(rest, options.known_addresses, live)
        seen = [item for _, item in head if isinstance(item, Transfer) and item.kind != SPI]
        if seen and all(each.target & 1 == (each.kind == READ) for each in seen):
            bits, other = (8, 7) if _are_eight_bit(seen, options, eight_bit_default) else (7, 8)
            notice(
                f"Its addresses are taken as {bits}-bit. Pass --address-bits "
                f"{other} if they are not."
            )
    shift = 1 if bits == 8 else 0
    for bus, item in chain(head, rest):
        if isinstance(item, Transfer) and item.kind != SPI:
            item = item._replace(target=item.target >> shift)
            if item.target > 0x7F:
                raise LedscopeError(
                    f"{item.target:02X}h is not a 7-bit address. Pass --address-bits 8."
                )
        yield bus, item
    if damage:
        raise damage[0]


def _look_ahead(traffic: Iterator[BusItem], known: frozenset[int], live: bool) -> list[BusItem]:
    """Take the items to judge on. A stream stops early at a driver's or a reserved address."""
    head = []
    for bus, item in islice(traffic, STREAM_LOOKAHEAD if live else FILE_LOOKAHEAD):
        head.append((bus, item))
        address = item.target if isinstance(item, Transfer) else -1
        if live and (address in known or address >= FIRST_RESERVED):
            break
    return head


def _are_eight_bit(seen: list[Transfer], options: ReadOptions, eight_bit_default: bool) -> bool:
    """Return whether addresses whose lowest bits all match their directions are 8-bit ones."""
    addresses = {each.target for each in seen}
    # Firmware that shifts an address twice sends a reserved one, but nothing answers.
    answered = {each.target for each in seen if eight_bit_default or 0 not in each.refused}
    paired = any(address & 1 and address - 1 in addresses for address in addresses)
    fits_shifted = any(address >> 1 in options.known_addresses for address in addresses)
    if fits_shifted and options.has_a_driver and options.has_a_driver(seen):  # 6Ch is both
        fits_shifted = options.has_a_driver(
            [each._replace(target=each.target >> 1) for each in seen]
        )
    return (
        paired
        or max(addresses) > 0x7F
        or max(answered, default=0) >= FIRST_RESERVED
        or (eight_bit_default and fits_shifted)
    )
