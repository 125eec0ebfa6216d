"""The evidence at one address, for each part that can be there."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ledscope.core.addresses import MAX_KEPT_TRANSFERS
from ledscope.core.chip import Chip
from ledscope.core.transfer import READ, Transfer
from ledscope.detect import thresholds as limit
from ledscope.detect.foreign import ForeignDevice
from ledscope.detect.score import ChipScore
from ledscope.detect.variants import best_matches, unbeaten

if TYPE_CHECKING:
    # Where one device can be: the bus, the address or chip select, and any multiplexer channel
    Endpoint = tuple[str, int, str]


def endpoint_of(transfer: Transfer) -> Endpoint:
    return transfer.bus, transfer.target, transfer.channel


def endpoint_name(endpoint: Endpoint) -> str:
    """0x3C, 0x3C/ch1 or cs2."""
    bus, target, channel = endpoint
    name = f"0x{target:02X}" if bus == "i2c" else f"cs{target}"
    return f"{name}/{channel}" if channel else name


class AddressEvidence:
    """A score for each part that can be at one address, and what else the traffic could be."""

    def __init__(self, chips: Iterable[Chip], bus: str, target: int) -> None:
        self.scores = [ChipScore(chip) for chip in chips if chip.can_be_at(bus, target)]
        self.foreign = ForeignDevice()
        self.transfers = 0  # that had data
        self.nacks = 0  # of the address, outside a scan
        self._answered = False
        self.first_writes: list[Transfer] = []

    def add(self, transfer: Transfer, is_scan: bool = False) -> None:
        self.transfers += bool(transfer.data)
        if 0 not in transfer.refused:
            self._answered = True
        elif not is_scan:
            self.nacks += 1
        if transfer.data and len(self.first_writes) < MAX_KEPT_TRANSFERS:
            self.first_writes.append(transfer)
        self.foreign.add(transfer)
        for score in self.scores:
            score.add(transfer)

    def end(self) -> None:
        """No more traffic will be waited for."""
        for score in self.scores:
            score.end_pass()

    def candidates(self) -> list[ChipScore]:
        """The parts that the traffic may be for. With more than one, it does not tell which."""
        scores = best_matches(self.scores)
        if self.foreign.description and not any(score.is_established for score in scores):
            return []
        return scores

    def score_of(self, chip: Chip) -> ChipScore | None:
        return next((score for score in self.scores if score.chip is chip), None)

    def rivals(self, chosen: ChipScore) -> list[Chip]:
        """The other parts that would fit too."""
        main = [score for score in self.scores if not score.chip.relative]
        variants = [] if chosen.chip.relative else unbeaten(main)
        others = [score for score in self.scores if score is not chosen and score.is_convincing]
        return [s.chip for s in others if s in variants or _is_fitting_relative(s, chosen)]

    @property
    def is_foreign(self) -> bool:
        """Whether the traffic is too far from every part's map to be for any of them."""
        is_enough = self.transfers >= limit.MIN_TRANSFERS_FOR_FOREIGN
        return is_enough and all(score.is_foreign for score in self.scores)

    @property
    def is_dead(self) -> bool:
        """Whether the firmware keeps trying this address, and nothing ever answers."""
        return not self._answered and self.nacks >= limit.MIN_ATTEMPTS

    @property
    def transfers_needed(self) -> int:
        """How many transfers it takes to be sure of the part."""
        if len(self.scores) < 2:
            return limit.MIN_TRANSFERS
        is_starting = any(map(_may_be_starting, self.scores))
        return limit.MIN_TRANSFERS_PAGED if is_starting else 2 * limit.MIN_TRANSFERS


def _may_be_starting(score: ChipScore) -> bool:
    """Whether a paged chip may still be clearing its pages.

    If that includes pages which this part lacks, its rival may have yet to show a sign.
    """
    if score.unlocks:
        return score.frames <= limit.MAX_START_UP_FRAMES
    return score.frames > 0 and not score.pages.issubset(score.chip.page_numbers)


def _is_fitting_relative(score: ChipScore, chosen: ChipScore) -> bool:
    """Whether a `relative` has every register that got data, and no more misfits."""
    has_all = chosen.nonzero_keys.issubset(score.chip.registers)
    return score.chip.relative and has_all and score.misfits <= chosen.misfits


def weigh_all(
    chips: Iterable[Chip], bus: str, target: int, transfers: Iterable[Transfer]
) -> list[ChipScore]:
    """The candidates for an address that got just these transfers."""
    evidence = AddressEvidence(chips, bus, target)
    for transfer in transfers:
        evidence.add(transfer)
    evidence.end()
    return evidence.candidates()


def has_a_driver(chips: list[Chip], transfers: list[Transfer]) -> bool:
    """Whether any address of these transfers looks like one of the chips."""
    by_endpoint: dict[Endpoint, list[Transfer]] = {}
    for transfer in transfers:
        by_endpoint.setdefault(endpoint_of(transfer), []).append(transfer)
    return any(weigh_all(chips, at[0], at[1], own) for at, own in by_endpoint.items())


def could_be_for(chip: Chip, transfers: list[Transfer]) -> bool:
    """Whether traffic at another address may have been meant for this chip."""
    if all(0 in each.refused for each in transfers):
        return True
    return bool(weigh_all([chip], chip.bus, chip.addresses[0], transfers))


def has_stray_zero(chip: Chip, transfers: list[Transfer]) -> bool:
    """Whether every write begins with 00h, and the chip would be started up by the rest alone."""
    writes = [each for each in transfers if each.data and each.kind != READ]
    registers = {each.data[1:2] for each in writes}
    if any(each.data[0] for each in writes) or len(registers) < limit.MIN_REGISTERS_IN_START_UP:
        return False
    score = ChipScore(chip)
    for each in writes:
        score.add(each._replace(data=each.data[1:]))
    sets_one_register = any(len(each.data) == 3 for each in writes)
    return sets_one_register and score.strength > 1 and not score.misfits


def eight_bit_hint(chips: list[Chip], address: int, transfers: list[Transfer]) -> str | None:
    """Advice, if these transfers look like a driver's that passes its address in 8-bit form."""
    if address & 1:
        return None
    is_own = any(address in chip.addresses and chip.documented for chip in chips)
    is_known = any(address in chip.addresses for chip in chips)
    if is_own and not any(each.data for each in transfers):
        chips = [chip for chip in chips if len(chip.addresses) <= limit.MAX_ADDRESSES_FOR_HINT]
    meant = [address >> 1]
    if not is_known:
        meant.append(address >> 1 | 0x40)
    for own in meant:
        for chip in chips:
            if own in chip.addresses and could_be_for(chip, transfers):
                cut = "" if own < 0x40 else ", less its top bit"
                return (
                    f"{address:02X}h is the 8-bit form of {own:02X}h{cut}, where an {chip.name} "
                    "can be. If that is the chip, the firmware must pass the 7-bit address."
                )
    return None
