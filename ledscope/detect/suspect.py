"""The evidence at one address, for each part that can be there."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ledscope.core.addresses import Addresses
from ledscope.core.chip import Chip
from ledscope.core.transfer import FRAME, READ, Transfer
from ledscope.detect.fit import Fit
from ledscope.detect.habits import Habits
from ledscope.detect.kin import HOPELESS, plausible, remaining

if TYPE_CHECKING:
    Place = tuple[str, int, str]

PATIENCE = 128  # transfers to see at an address, or twice that among kin
PAGED_PATIENCE = 16  # times as many: a start-up may be a thousand single writes
INSISTENT = 3  # refused transfers that are more than a look for an optional part


def place_of(transfer: Transfer) -> Place:
    return "spi" if transfer.kind == FRAME else "i2c", transfer.target, transfer.channel


def place_name(place: Place) -> str:
    bus, target, channel = place
    return (f"0x{target:02X}" if bus == "i2c" else f"cs{target}") + (f"/{channel}" * bool(channel))


def note_scan(addresses: Addresses, transfer: Transfer) -> None:
    if transfer.kind != FRAME:
        addresses.begin(transfer.target, transfer.kind == READ, True)
        addresses.end(transfer.is_probe, None)


class Suspect:
    def __init__(self, chips: Iterable[Chip], bus: str, target: int) -> None:
        self.fits = [Fit(chip) for chip in chips if chip.can_be_at(bus, target)]
        self.habits = Habits()
        self.seen = 0
        self.refusals = 0  # outside a scan
        self.answered = False

    def hear(self, transfer: Transfer, scanning: bool) -> None:
        self.answered |= 0 not in transfer.refused
        self.refusals += 0 in transfer.refused and not scanning

    def add(self, transfer: Transfer) -> None:
        self.seen += bool(transfer.data)
        self.habits.add(transfer)
        for fit in self.fits:
            fit.add(transfer)

    def candidates(self) -> list[Fit]:
        fits = remaining(self.fits)
        if self.habits.resembles and not any(fit.established for fit in fits):
            return []
        return fits

    @property
    def is_paged(self) -> bool:
        return len(self.fits) > 1 and any(fit.unlocks and fit.frames < 4 for fit in self.fits)

    @property
    def is_hopeless(self) -> bool:
        return self.seen >= 8 and all(f.misfits > HOPELESS * f.transfers for f in self.fits)

    @property
    def is_dead(self) -> bool:
        return not self.answered and self.refusals >= INSISTENT

    @property
    def patience(self) -> int:
        """How many transfers it takes to be sure."""
        return PATIENCE * (PAGED_PATIENCE if self.is_paged else min(len(self.fits), 2))

    def rivals(self, chosen: Fit) -> list[Chip]:
        """The parts that would fit too."""
        main = [] if chosen.chip.relative else [fit for fit in self.fits if not fit.chip.relative]
        kin = plausible(main)
        return [
            fit.chip
            for fit in self.fits
            if fit is not chosen and fit.convincing
            if fit in kin
            or (
                fit.chip.relative
                and chosen.given <= set(fit.chip.registers)
                and fit.misfits <= chosen.misfits
            )
        ]


def neighbour(named: dict[Place, Chip], place: Place) -> Chip | None:
    """Beside a driver, another of its addresses that is tried again and again is one too."""
    chips = [named[each] for each in sorted(named)]
    return next((chip for chip in chips if chip.can_be_at(place[0], place[1])), None)


def has_a_driver(chips: list[Chip], transfers: list[Transfer]) -> bool:
    suspects = {place: Suspect(chips, *place[:2]) for place in set(map(place_of, transfers))}
    for transfer in transfers:
        suspects[place_of(transfer)].add(transfer)
    return any(suspect.candidates() for suspect in suspects.values())


def could_be_for(chip: Chip, transfers: list[Transfer]) -> bool:
    """Whether traffic at another address may have been meant for this chip."""
    if all(0 in each.refused for each in transfers):
        return True
    suspect = Suspect([chip], chip.bus, chip.addresses[0])
    for transfer in transfers:
        suspect.add(transfer)
    return bool(suspect.candidates())


def eight_bit_hint(chips: list[Chip], address: int, transfers: list[Transfer]) -> str | None:
    is_a_chips = any(address in chip.addresses for chip in chips)
    meant = [
        (own, chip)
        for own in [address >> 1] + [address >> 1 | 0x40] * (not is_a_chips)
        for chip in chips
        if not address & 1 and own in chip.addresses and could_be_for(chip, transfers)
    ]
    if not meant:
        return None
    own, chip = meant[0]
    cut = "" if own < 0x40 else ", less its top bit"
    return (
        f"{address:02X}h is the 8-bit form of {own:02X}h{cut}, where an {chip.name} can be. If "
        "that is the chip, the firmware must pass the 7-bit address."
    )
