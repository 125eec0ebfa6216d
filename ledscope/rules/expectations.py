"""The project file's own limits, which ledscope.audit judges."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.events import Finding
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words.severities import ERROR


class Expectation(Rule):
    """An `[[expect]]` in the project file is not met, or the value that it tests is unknown."""

    name, level, needs_end = "expectation", ERROR, True
    fix = "See the message."

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        for unmet in ending.unmet:
            if unmet.device is self.device:
                yield self.finding(unmet.time, unmet.message, unmet.title)
