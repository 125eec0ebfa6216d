"""Light that is sent to outputs which the board's layout leaves out."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.events import Finding, LightUpdate
from ledscope.core.layout import NOT_FITTED
from ledscope.rules.rule import CaptureEnd, Rule
from ledscope.words import naming
from ledscope.words.severities import NOTE


class UnfittedOutput(Rule):
    """An output that is in no pixel of the board's layout is on and has PWM."""

    name, level, needs_end = "unfitted-output", NOTE, True
    fix = "Check the firmware's pixel map against the layout."

    def start(self) -> None:
        self._driven: set[int] = set()  # output indices
        self._first: float | None = None
        self.listen(self.on_light, self.device.unfitted)

    def on_light(self, event: LightUpdate) -> None:
        light = event.after
        driven = {
            index
            for index in self.device.unfitted.intersection(event.indices) - self._driven
            if light.duties[index] and light.setup.outputs[index].blockers == (NOT_FITTED,)
        }
        if driven and not self._driven:
            self._first = event.steps.first_to(driven)[0]
        self._driven |= driven

    def finish(self, ending: CaptureEnd) -> Iterator[Finding]:
        if self._driven:
            outputs = naming.outputs(self.device, [index + 1 for index in self._driven])
            result = "" if self.device.has_lit else ", and no LED that it does have ever lit"
            message = f"{outputs} got PWM, but the layout has no LED there{result}. {self.fix}"
            yield self.finding(self._first, message)
