"""Which of `check`'s findings is the cause of what one output does."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from ledscope.core.events import Finding
from ledscope.rules.catalog import BY_NAME
from ledscope.words.severities import NOTE


class Blame(NamedTuple):
    cause: Finding | None
    suspects: list[Finding]  # faults that lose data, with nothing to tie them to this output


class FaultHistory:
    """One device's findings, and when its registers were written. Times are transfer numbers."""

    def __init__(self) -> None:
        self._written_at: dict[int, int] = {}  # by key
        self._found_at: dict[tuple[str, str, int], int] = {}  # by rule, subject and key
        self._faults: set[tuple[str, str]] = set()

    def add_write(self, keys: range, number: int) -> None:
        self._written_at.update(dict.fromkeys(keys, number))

    def add_finding(self, finding: Finding, number: int) -> None:
        rule, subject = finding.rule, finding.subject
        self._faults.add((rule, subject))
        self._found_at.update({(rule, subject, key): number for key in finding.keys})

    def blame(
        self, findings: list[Finding], keys: Collection[int], is_lit: bool, darkened_by: str | None
    ) -> Blame:
        """The cause among the device's `findings` of what the registers at `keys` hold.

        `darkened_by` is None if the chip lit, and else the rule that `check` blames, if any.
        """
        own = [f for f in findings if (f.rule, f.subject) in self._faults and f.severity != NOTE]
        cause = next((each for each in own if self._still_shows_in(each, keys)), None)
        if is_lit:
            return Blame(cause and _root(cause, own), [])
        lossy = [f for f in own if BY_NAME[f.rule].loses_data and not (f.keys or f.follows)]
        if cause is None and darkened_by is not None:
            named = [each for each in own if each.rule == darkened_by and not each.keys]
            cause = next(iter(named + [each for each in lossy if each.repeats > 1]), None)
        return Blame(_root(cause, own), []) if cause else Blame(None, lossy)

    def _still_shows_in(self, finding: Finding, keys: Collection[int]) -> bool:
        """Whether a fault reached one of these registers, and no later write has mended that."""
        return any(
            self._found_at.get((finding.rule, finding.subject, key), 0)
            > self._written_at.get(key, 0)
            for key in keys
        )


def _root(finding: Finding, findings: list[Finding]) -> Finding:
    return next((each for each in findings if each.rule == finding.follows), finding)
