"""Some tools show an I2C address with the direction as its lowest bit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

from ledscope.core.errors import LedscopeError, until_damage
from ledscope.core.transfer import FRAME, READ, Transfer
from ledscope.options import ReadOptions

if TYPE_CHECKING:
    from ledscope.core.transfer import Item

LOOKAHEAD = {False: 4096, True: 64}  # transfers, for a file and for a stream
RESERVED = 0x78  # no 7-bit address from here on is given to a device


def seven_bit(
    traffic: Iterable[tuple[str, Item]],
    options: ReadOptions,
    notice: Callable[[str], None],
    *,
    often_eight: bool,
    live: bool = False,
) -> Iterator[tuple[str, Item]]:
    """`often_eight` is whether the tool shows 8 bits by default, so that a hint is enough."""
    damage: list[LedscopeError] = []
    rest = until_damage(traffic, damage)
    head: list[tuple[str, Item]] = []
    bits = options.address_bits
    if bits is None:
        for bus, item in rest:
            head.append((bus, item))
            is_telling = isinstance(item, Transfer) and _is_telling(item, options.known_addresses)
            if len(head) >= LOOKAHEAD[live] or (live and is_telling):
                break
        seen = [item for _, item in head if isinstance(item, Transfer) and item.kind != FRAME]
        if seen and all(each.target & 1 == (each.kind == READ) for each in seen):
            bits = 8 if _are_eight(seen, options, often_eight) else 7
            notice(
                f"Its addresses are taken as {bits}-bit. Pass --address-bits "
                f"{15 - bits} if they are not."
            )
    for bus, item in chain(head, rest):
        if isinstance(item, Transfer) and item.kind != FRAME:
            item = item._replace(target=item.target >> (bits == 8))
            if item.target > 0x7F:
                raise LedscopeError(
                    f"{item.target:02X}h is not a 7-bit address. Pass --address-bits 8."
                )
        yield bus, item
    if damage:
        raise damage[0]


def _is_telling(transfer: Transfer, known: frozenset[int]) -> bool:
    return transfer.target in known or transfer.target >= RESERVED


def _are_eight(seen: list[Transfer], options: ReadOptions, often_eight: bool) -> bool:
    addresses = {each.target for each in seen}
    # Firmware that shifts an address twice sends a reserved one, but nothing answers.
    answered = {each.target for each in seen if often_eight or 0 not in each.refused}
    paired = any(address & 1 and address - 1 in addresses for address in addresses)
    fits_shifted = any(address >> 1 in options.known_addresses for address in addresses)
    if fits_shifted and options.has_a_driver and options.has_a_driver(seen):  # 6Ch is both
        fits_shifted = options.has_a_driver(
            [each._replace(target=each.target >> 1) for each in seen]
        )
    return (
        paired
        or max(addresses) > 0x7F
        or max(answered, default=0) >= RESERVED
        or (often_eight and fits_shifted)
    )
