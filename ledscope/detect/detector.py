"""Decides which part is at each address, for files, live streams and plugins alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledscope.core.addresses import AddressTracker
from ledscope.core.chip import Chip
from ledscope.core.transfer import HEADLESS, READ, SPI, Transfer
from ledscope.detect import thresholds as limit
from ledscope.detect.evidence import AddressEvidence, endpoint_of, weigh_all
from ledscope.detect.foreign import OLED_ADDRESSES
from ledscope.detect.score import WAKE_UP, ChipScore

if TYPE_CHECKING:
    from ledscope.detect.evidence import Endpoint


class Verdict:
    """What the detector holds of one address so far."""

    def __init__(self, evidence: AddressEvidence) -> None:
        self.evidence = evidence
        self.chip: Chip | None = None
        self.is_final = not evidence.scores  # no more traffic is weighed
        self.is_by_neighbour = False  # `chip` is that of another address, for want of signs here
        # Each run of NACKs in a row: the transfers to other addresses before it, and its length
        self.refusals: list[list[int]] = []
        self.last_refusal = 0  # the number of that transfer
        self.undecided: list[Chip] = []  # the traffic fits all these, and none best
        self.kept: list[Transfer] = []  # its traffic, since it last looked like another device's
        self.judgements = 0  # how often the candidates were compared
        self.challenger: Chip | None = None  # it fitted better than `chip` at the last of those
        self.disputes = 0
        self.progress = (0, 0)  # the signs and keys counted by then

    def rivals(self) -> list[Chip]:
        """The parts that would fit as well as `chip`."""
        chosen = [score for score in self.evidence.scores if score.chip is self.chip]
        return self.evidence.rivals(chosen[0]) if chosen else []


class Detector:
    """Give it each transfer with `weigh`, and read the address's verdict.

    With `looks_ahead`, the caller can hold traffic back, so a part is named only once enough has
    been seen, and for good. Without, it is named as soon as the evidence allows, and the verdict
    may change until it is final.
    """

    def __init__(self, chips: list[Chip], looks_ahead: bool) -> None:
        self.chips, self.looks_ahead = chips, looks_ahead
        self.verdicts: dict[Endpoint, Verdict] = {}
        self.transfers = 0  # on the bus; the caller adds those that it does not have weighed
        self._addresses = AddressTracker()

    def verdict(self, endpoint: Endpoint) -> Verdict:
        if endpoint not in self.verdicts:
            self.verdicts[endpoint] = Verdict(AddressEvidence(self.chips, endpoint[0], endpoint[1]))
        return self.verdicts[endpoint]

    def weigh(self, transfer: Transfer) -> Verdict:
        """Take one more transfer, and return the verdict on its address."""
        endpoint = endpoint_of(transfer)
        verdict = self.verdict(endpoint)
        self.transfers += 1
        # The firmware's retries of a dead chip do not make its next address part of a scan.
        is_scan = not verdict.is_by_neighbour and self._is_scan(transfer)
        if verdict.is_final or transfer.partial == HEADLESS:
            return verdict
        evidence = verdict.evidence
        evidence.add(transfer, is_scan)
        if transfer.data or (transfer.refused and not is_scan):
            verdict.kept.append(transfer)
        if 0 in transfer.refused and not is_scan:
            self._note_refusal(verdict)
        # With look-ahead, bytes that were sent regardless get their chance to name the part.
        is_silent = evidence.is_dead and not (self.looks_ahead and evidence.transfers)
        if is_silent and verdict.chip is None:
            self._presume_from_neighbour(endpoint)
        elif transfer.data and self._is_due(verdict, transfer):
            self._judge(verdict)
            if verdict.chip is None and not self.looks_ahead and not verdict.undecided:
                self._presume_from_neighbour(endpoint)
        self._apply_limits(verdict)
        return verdict

    def conclude(self, endpoints: list[Endpoint]) -> None:
        """No more traffic can be waited for, so judge these addresses on what they have had.

        Whatever was named early, a stream thus ends with the verdicts that a file would get.
        """
        verdicts = [self.verdict(endpoint) for endpoint in endpoints]
        for verdict in verdicts:
            if verdict.chip is None or not verdict.is_final:
                verdict.evidence.end()
                candidates = verdict.evidence.candidates()
                verdict.chip = candidates[0].chip if len(candidates) == 1 else None
                verdict.is_by_neighbour = False
        for endpoint, verdict in zip(endpoints, verdicts):
            if verdict.chip is None:
                self._presume_from_neighbour(endpoint)
            self._apply_limits(verdict)

    def disputes(self, begun: Transfer) -> bool:
        """Whether a transfer that is still going on already speaks for another part."""
        verdict = self.verdict(endpoint_of(begun))
        is_alone = len(verdict.evidence.scores) < 2
        if verdict.is_final or is_alone or verdict.disputes >= limit.MAX_DISPUTES:
            return False
        verdict.disputes += 1
        candidates = weigh_all(self.chips, begun.bus, begun.target, verdict.kept + [begun])
        if len(candidates) != 1:
            return False
        return candidates[0].chip is not verdict.chip and not candidates[0].chip.matrix

    def _is_scan(self, transfer: Transfer) -> bool:
        if transfer.kind == SPI:
            return False
        self._addresses.add(transfer.target, transfer.kind == READ, transfer.is_probe)
        return self._addresses.scanning

    def _note_refusal(self, verdict: Verdict) -> None:
        others, verdict.last_refusal = self.transfers - verdict.last_refusal - 1, self.transfers
        if others or not verdict.refusals:
            verdict.refusals = verdict.refusals[1 - limit.MIN_ATTEMPTS :] + [[others, 0]]
        verdict.refusals[-1][1] += 1

    def _presume_from_neighbour(self, endpoint: Endpoint) -> None:
        """Take an address for the same part as a driver that could also be strapped to it.

        That needs it to be dead, or else to get that part's page selects with no unlock.
        """
        verdict = self.verdicts[endpoint]
        for other in sorted(self.verdicts):
            neighbour = self.verdicts[other]
            chip = neighbour.chip
            score = None if chip is None else verdict.evidence.score_of(chip)
            if score is None or neighbour.is_by_neighbour or verdict.evidence.foreign.description:
                continue
            is_dead = verdict.evidence.is_dead and self._keeps_step(endpoint, neighbour)
            if is_dead or _is_never_unlocked(score):
                verdict.chip, verdict.is_by_neighbour = chip, True
                return

    def _keeps_step(self, endpoint: Endpoint, neighbour: Verdict) -> bool:
        """Whether NACKs at an address look like a second driver's frames, and not a display's."""
        if endpoint[1] not in OLED_ADDRESSES or neighbour.chip is None:
            return True
        score, runs = neighbour.evidence.score_of(neighbour.chip), self.verdicts[endpoint].refusals
        if len(runs) < limit.MIN_ATTEMPTS or score is None:
            return False
        per_frame = score.transfers / score.frames if score.frames else runs[-1][0]
        most = limit.MAX_STEP_RATIO * per_frame
        drivers = sum(bool(each.chip or each.refusals) for each in self.verdicts.values())
        return all(length <= most and others <= most * drivers for others, length in runs[1:])

    def _is_due(self, verdict: Verdict, latest: Transfer) -> bool:
        """Whether to compare the candidates now, which is slow for matrix drivers."""
        evidence = verdict.evidence
        if self.looks_ahead:
            is_enough = evidence.transfers >= evidence.transfers_needed
            return is_enough and evidence.transfers % limit.JUDGE_EVERY == 0
        signs = sum(
            s.frames + len(s.signs) + len(s.pages) + len(s.illegal) for s in evidence.scores
        )
        keys = sum(len(score.nonzero_keys) for score in evidence.scores)
        is_turn = len(latest.data) > 2 or evidence.transfers % limit.JUDGE_SINGLE_WRITES_EVERY == 0
        has_news = signs != verdict.progress[0] or (keys != verdict.progress[1] and is_turn)
        if verdict.chip and verdict.chip.matrix and not verdict.challenger and not has_news:
            return False
        verdict.progress = (signs, keys)
        return True

    def _judge(self, verdict: Verdict) -> None:
        """Name the part that fits best, change to it, or withdraw a name that no longer holds."""
        evidence, candidates = verdict.evidence, verdict.evidence.candidates()
        verdict.judgements += 1
        is_undecided = len(candidates) > 1 and verdict.chip is None
        verdict.undecided = [score.chip for score in candidates] if is_undecided else []
        challenger, verdict.challenger = verdict.challenger, None
        if len(candidates) == 1:
            best = candidates[0]
            if verdict.chip is None and not self._is_enough_to_name(verdict, best):
                return
            # A page that is being filled looks like a smaller part's for one write.
            if verdict.chip and best.chip.matrix and best.chip not in (verdict.chip, challenger):
                verdict.challenger = best.chip
            else:
                verdict.chip, verdict.is_by_neighbour = best.chip, False
                verdict.is_final = _has_no_rival_left(evidence, best)
        elif not candidates and all(score.strength < 2 for score in evidence.scores):
            looks_foreign = evidence.foreign.description or evidence.is_foreign
            verdict.chip = None if looks_foreign else verdict.chip

    def _is_enough_to_name(self, verdict: Verdict, best: ChipScore) -> bool:
        """Two kinds of sign always are. One is only if the detector cannot wait for more.

        Even then it takes two transfers, and they must not look like the setting of a clock.
        """
        if best.strength > 1 or self.looks_ahead:
            return best.strength > 1
        starts = [transfer.data[0] for transfer in verdict.kept if transfer.data]
        each_once = len(set(starts)) == len(starts) <= limit.MAX_CLOCK_WRITES
        could_set_a_clock = each_once and all(len(each.data) <= 2 for each in verdict.kept)
        return len(starts) > 1 and not (best.signs == {WAKE_UP} and could_set_a_clock)

    def _apply_limits(self, verdict: Verdict) -> None:
        """Make a verdict final once more traffic could not, or may not, change it."""
        evidence, is_full = verdict.evidence, len(verdict.kept) > limit.MAX_KEPT
        if verdict.chip is None:
            if is_full or evidence.is_foreign:
                verdict.kept = []
            verdict.is_final |= evidence.transfers >= limit.MAX_WEIGHED
        elif self.looks_ahead or is_full or evidence.transfers >= evidence.transfers_needed:
            verdict.is_final = True


def _is_never_unlocked(score: ChipScore) -> bool:
    fits = score.misfits <= limit.MAX_MISFIT_SHARE[2] * score.transfers
    return fits and score.selects >= limit.MIN_SELECTS


def _has_no_rival_left(evidence: AddressEvidence, best: ChipScore) -> bool:
    """Whether no variant could yet take the place of the part that fits best."""
    if not best.is_established or best.frames <= limit.MIN_FRAMES or best.chip.rare:
        return False
    # A rare direct-drive part shows itself only by outputs that may light much later.
    if not best.chip.matrix and any(score.chip.rare for score in evidence.scores):
        return False
    return all(chip.relative for chip in evidence.rivals(best))
