"""Compares what the LEDs did in two captures, whatever bytes made them do it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ledscope.compare.devices import DeviceComparison
from ledscope.compare.overlap import Overlap
from ledscope.compare.replays import SIDES, ReplayPair
from ledscope.session import Replay

# What a comparison may presume of the captures as a whole
NOTHING_LOST = "that nothing differs in the traffic that was lost"
NO_VERDICT = "that nothing differs at {}, where no chip was identified"


class Difference(NamedTuple):
    """One way in which the captures differ, on the device with this label."""

    device: str
    kind: str  # device, state, setting or timing; or unknown, where nothing could be compared
    text: str


class CommonPart(NamedTuple):
    """How far both captures go alike on one device."""

    device: str
    states: int
    time_a: float | None  # of the last of those states
    time_b: float | None
    shorter: str | None  # A or B, if that capture ends while the other goes on


@dataclass(frozen=True)
class Comparison:
    """The differences between two captures, and a line of summary for each device in both."""

    differences: list[Difference]
    summary: list[str]
    presumed: list[str] = field(default_factory=list)  # what `same` rests on
    common: list[CommonPart] | None = None  # if only the common part was compared
    only_shorter: str | None = None  # A or B, if they differ only in that this one ends sooner

    @property
    def same(self) -> bool:
        return not self.differences


def compare(
    first: Replay, second: Replay, tolerance: float | None = None, common: bool = False
) -> Comparison:
    """Compare the visible states and the final settings of each device in two replays.

    With a `tolerance` in seconds, each state must also come equally long after the first light on
    the board. With `common`, it is no difference that one capture ends before the other.
    """
    pair = ReplayPair(first, second, tolerance)
    if common:
        return _compare_common_part(pair)
    whole = _compare(pair, {})
    if not whole.same and (start := _compare_common_part(pair)).same:
        shorter = next((part.shorter for part in start.common or [] if part.shorter), None)
        return replace(whole, only_shorter=shorter)
    return whole


def _compare_common_part(pair: ReplayPair) -> Comparison:
    overlaps = {label: Overlap(pair, label) for label in pair.devices}
    result = _compare(pair, overlaps)
    parts = [
        CommonPart(
            label,
            pair.matchers[label].agreed,
            *overlap.times,
            None if overlap.shorter is None else SIDES[overlap.shorter],
        )
        for label, overlap in overlaps.items()
    ]
    differences = result.differences
    if result.same and not any(part.states for part in parts):
        text = "the captures have no lit state in common"
        differences = [Difference(part.device, "unknown", text) for part in parts]
    return replace(result, differences=differences, common=parts)


def _compare(pair: ReplayPair, overlaps: dict[str, Overlap]) -> Comparison:
    """Compare each device: as far as its overlap goes if it has one, or else to the end."""
    differences, summary, presumed = [], [], set()
    for side in pair.sides:
        presumed.update([NOTHING_LOST] if side.lost_traffic else [])
        presumed.update(NO_VERDICT.format(name) for name in side.replay.unidentified)
    for label, (one, other) in pair.devices.items():
        overlap = overlaps.get(label)
        if one and other:
            compared = DeviceComparison(pair, (one, other), overlap)
            differences += [Difference(label, kind, text) for kind, text in compared.differences]
            summary.append(compared.summary)
            presumed |= compared.presumed
        elif overlap and (doubt := _doubt_about_part(pair, label)):
            differences.append(Difference(label, "unknown", doubt))
        elif overlap and overlap.shorter is not None:
            shorter = SIDES[overlap.shorter]
            summary.append(f"{label}: not compared, since {shorter} ends before its first traffic.")
        else:
            text = f"only {'A' if one else 'B'} has this chip"
            differences.append(Difference(label, "device", text))
    signals_first = sorted(presumed, key=lambda name: (" " in name, name))
    return Comparison(differences, summary, signals_first)


def _doubt_about_part(pair: ReplayPair, label: str) -> str | None:
    """Advice, if one capture is too short to tell this part from the one found in the other."""
    side, device = next((n, each) for n, each in enumerate(pair.devices[label]) if each)
    for other in pair.sides[1 - side].replay.devices:
        is_there = (other.target, other.channel) == (device.target, device.channel)
        if is_there and (device.chip in other.rivals or other.chip in device.rivals):
            return f"in {SIDES[1 - side]} it is taken for {other.chip.name}; --chip names the part"
    return None
