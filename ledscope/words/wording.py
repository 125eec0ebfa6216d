"""One line for each event: the same in the trace, sigrok, Logic 2 and the report.

The words for registers are in ledscope.words.accesses, and those for light in .currents.
"""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import TYPE_CHECKING

from ledscope.core.events import Change, Finding, Read, Remark, Write
from ledscope.core.registers import (
    CAPTURE_GAP,
    GATE_UNSEEN,
    PAGE_INFERRED,
    PAGE_UNCONFIRMED,
    SEEN_RESET,
    SILENCE,
    STAGED_READ,
    UNPLACED_WRITE,
    Assumption,
)
from ledscope.words import naming
from ledscope.words.accesses import burst
from ledscope.words.currents import change_text
from ledscope.words.severities import SEVERITIES

if TYPE_CHECKING:
    from ledscope.core.events import Event

MAX_LISTED_OUTPUTS = 4  # how many outputs a shortened line lists


def describe(event: Event, most: int = 0, only: Container[int] | None = None) -> str:
    """One line for any event.

    `most`, unless it is 0, limits how many outputs are listed, and `only` which, by number.
    """
    if isinstance(event, (Write, Read)):
        return burst(event.device, event.key, event.values, most)
    if isinstance(event, Change):
        return change_text(event, most, only)
    return event.text if isinstance(event, Remark) else event.message


def category(event: Event) -> str:
    """The word that leads an event's line."""
    return event.severity if isinstance(event, Finding) else event.kind


def by_cause(findings: Sequence[Finding]) -> list[tuple[Finding, list[Finding]]]:
    """Each finding that stands by itself, with those that follow from it.

    One that is more severe than its cause stands by itself, so that a verdict can be traced.
    """
    groups: list[tuple[Finding, list[Finding]]] = [(f, []) for f in findings if not f.follows]
    for finding in (each for each in findings if each.follows):
        for cause, followers in groups:
            is_graver = SEVERITIES.index(finding.severity) < SEVERITIES.index(cause.severity)
            if (cause.device, cause.rule) == (finding.device, finding.follows) and not is_graver:
                followers.append(finding)
                break
        else:
            groups.append((finding, []))
    return sorted(groups, key=lambda group: findings.index(group[0]))


def tally(findings: Sequence[Finding]) -> str:
    """The causes counted by severity, such as "2 errors, 1 warning"."""
    severities = [cause.severity for cause, _ in by_cause(findings)]
    counts = [(severities.count(severity), severity) for severity in SEVERITIES]
    return ", ".join(naming.counted(*each) for each in counts if each[0]) or "no findings"


def assumption(reason: Assumption) -> str:
    """Why a value is only presumed."""
    when = "" if reason.time is None else f" at {naming.timestamp(reason.time)}"
    if reason.cause == SILENCE:
        length = "" if reason.seconds is None else f" for {naming.duration(reason.seconds)}"
        since = when.replace(" at", " from")
        return f"the chip did not answer{length}{since}, and may have lost power"
    of_page = "the page that it was written to is presumed"
    return {
        GATE_UNSEEN: f"whether it took effect hung on {reason.signal}, which was not known then",
        STAGED_READ: "a read of a staged register may show the staged value",
        SEEN_RESET: f"a read{when} showed that the chip had been reset",
        CAPTURE_GAP: f"the capture has a gap{when}",
        PAGE_INFERRED.cause: of_page,
        PAGE_UNCONFIRMED.cause: of_page,
        UNPLACED_WRITE.cause: "a write on an unknown page may have reached it",
    }[reason.cause]


def condense(events: Sequence[Event]) -> list[Event]:
    """One transfer's events, made fewer for reading.

    Accesses to consecutive registers are joined, and so are the changes that they cause. A write
    to an update or reset register is left out where the next event tells its outcome.
    """
    if len(events) == 1:
        return list(events)
    result: list[Event] = []
    access = -1  # the index of the write or read that the next one may extend
    for index, event in enumerate(events):
        if isinstance(event, (Write, Read)):
            after = events[index + 1] if index + 1 < len(events) else event
            joined = _joined(result[access], event) if access >= 0 else None
            if after.kind in ("commit", "reset", "ignored") and _is_update_or_reset(event):
                access = -1
            elif joined:
                result[access] = joined
            else:
                access = len(result)
                result.append(event)
        elif isinstance(event, Change) and event.kind == "change":
            _merge_change(result, max(access, 0), event)
        else:
            result.append(event)
    return result


def _is_update_or_reset(event: Write | Read) -> bool:
    return isinstance(event, Write) and event.device.chip.role_of(event.key) in ("update", "reset")


def _joined(first: Event, second: Write | Read) -> Write | Read | None:
    """Two accesses as one, or None unless they are of a kind and the second follows on."""
    if first.device is not second.device or not isinstance(first, (Write, Read)):
        return None
    chip = first.device.chip
    if first.key is not None and chip.key_after(first.key, len(first.values)) != second.key:
        return None
    if isinstance(first, Write) and isinstance(second, Write):
        return first._replace(
            values=first.values + second.values,
            unchanged=first.unchanged + second.unchanged,
            direct=first.direct + second.direct,
        )
    if isinstance(first, Read) and isinstance(second, Read):
        return first._replace(values=first.values + second.values)
    return None


def _merge_change(result: list[Event], since: int, change: Change) -> None:
    """Extend the first change in `result[since:]` by this one, or else append it."""
    for index in range(since, len(result)):
        earlier = result[index]
        if isinstance(earlier, Change) and earlier.kind == "change":
            result[index] = earlier._replace(after=change.after)
            return
    result.append(change)
