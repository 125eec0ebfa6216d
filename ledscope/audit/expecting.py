"""Holds a device to the project file's expectations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ledscope.audit.usage import Summary
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.core.events import Change
from ledscope.core.light import Light
from ledscope.project.expectation import OF_AN_OUTPUT, Expectation, Range
from ledscope.rules.rule import Unmet
from ledscope.units import parse_outputs
from ledscope.words import naming

SLACK = 1e-9  # for rounding


class Failure(NamedTuple):
    subject: str
    found: str


class Judge:
    """One expectation on one device. Raises LedscopeError if the device lacks what it names."""

    def __init__(self, expectation: Expectation, device: Device) -> None:
        self.expectation, self.device = expectation, device
        self.failure: Unmet | None = None
        self._looked = False
        texts = expectation.outputs or ["all"]
        self._indices = [number - 1 for text in texts for number in parse_outputs(text, device)]
        self._signal, self._codes = self._field() if expectation.quantity == "field" else ("", [])
        self._scale = device.imax_ma if expectation.quantity.endswith("_ma") else 1.0

    def _field(self) -> tuple[str, list[int]]:
        places, wanted = self.device.chip.places, self.expectation.wanted
        name = self.expectation.field or ""
        signal = next((each for each in places if each.lower() == name.lower()), None)
        if signal is None or places[signal][0].field.status:
            settings = [each for each in places if not places[each][0].field.status]
            raise LedscopeError(
                f"{self.device.label} has no setting {name!r}. {suggestion(name, settings)}"
            )
        if isinstance(wanted, int):
            return signal, [wanted]
        labels = places[signal][0].field.labels or []
        squeezed = str(wanted).lower().replace(" ", "")
        codes = [
            n
            for n, label in enumerate(labels)
            if label and label.lower().replace(" ", "") == squeezed
        ]
        if not codes:
            hint = suggestion(str(wanted), filter(None, labels)) if labels else "Give a number."
            raise LedscopeError(f"{signal} has no value {wanted!r}. {hint}")
        return signal, codes

    def reach(self, time: float) -> None:
        """Called before the traffic at `time` is applied."""
        due = self.expectation.since if self.expectation.always else self.expectation.at
        if not self._looked and due is not None and time > due + SLACK / 10:
            self._judge(self.device.light, due)

    def change(self, event: Change) -> None:
        if self._is_watching(event.time) and (self.device.active or event.kind != "pin"):
            self._judge(event.after, event.time)

    def settled(self, time: float | None) -> None:
        """After a transfer: a field or the frequency can change with no change of light."""
        if self.expectation.quantity in ("field", "pwm_hz") and self._is_watching(time):
            self._judge(self.device.light, time)

    def _is_watching(self, time: float | None) -> bool:
        since, until = self.expectation.since, self.expectation.until
        if not self.expectation.always or self.failure:
            return False
        if time is None:
            return since is None and until is None
        return (since is None or time > since) and (until is None or time <= until)

    def finish(self, summary: Summary, end: float | None) -> None:
        expectation = self.expectation
        moments = [
            t for t in (expectation.at, expectation.since, expectation.until) if t is not None
        ]
        if expectation.quantity == "frame_rate":
            self._fail(end, self._compare("the frame rate", summary.frame_rate, ()))
        elif moments and (end is None or max(moments) > end + SLACK):
            cause = (
                "the capture has no times"
                if end is None
                else f"the capture ends at {naming.moment(end)}"
            )
            self._fail(end, Failure("it", f"is not known: {cause}"))
        elif not self._looked and expectation.until is not None and expectation.since is None:
            self._fail(end, Failure("it", "is not known: there was no traffic by then"))
        elif not self._looked:
            self._judge(self.device.light, moments[0] if moments else end)

    def _judge(self, light: Light, time: float | None) -> None:
        self._looked = True
        self._fail(time, next(filter(None, self._failures(light)), None))

    def _failures(self, light: Light) -> Iterator[Failure | None]:
        quantity, wanted, scale = self.expectation.quantity, self.expectation.wanted, self._scale
        if quantity == "field":
            yield from map(self._compare_field, self._indices)
        elif scale is None:
            yield Failure("it", "is not known: no resistor is given (--riset)")
        elif quantity == "pwm_hz":
            yield self._compare("the PWM frequency", light.setup.pwm_hz, ())
        elif quantity == "total_ma":
            yield self._compare("the total", light.total, ())
        else:
            assert isinstance(wanted, Range)
            values = {"average_ma": light.averages, "duty": light.duties}.get(
                quantity, light.setup.peaks
            )
            low, high = (wanted.low - SLACK) / scale, (wanted.high + SLACK) / scale
            for index in self._indices:
                value = values[index]
                if value is None or not low <= value <= high:
                    yield self._compare(
                        naming.outputs(self.device, [index + 1]), value, light.presumed(index)
                    )

    def _compare(
        self, subject: str, value: float | None, presumed: tuple[str, ...]
    ) -> Failure | None:
        wanted = self.expectation.wanted
        assert isinstance(wanted, Range)
        if value is None:
            return Failure(subject, "is not known" + self._why_unknown())
        value *= self._scale or 1
        if wanted.low - SLACK <= value <= wanted.high + SLACK:
            return None
        rests = f" (presuming {', '.join(presumed)})" if presumed else ""
        return Failure(subject, f"is {value:.5g}{rests}")

    def _why_unknown(self) -> str:
        if self.expectation.quantity == "frame_rate":
            return ": the capture needs times and two updates"
        return ": the capture does not show all that it depends on (see --from-power-on)"

    def _compare_field(self, index: int) -> Failure | None:
        places = self.device.chip.places[self._signal]
        place = places[min(index, len(places) - 1)]
        subject = "it" if places[0] == places[-1] else naming.outputs(self.device, [index + 1])
        value = self.device.registers.value(place)
        if value is None:
            return Failure(subject, "is not known" + self._why_unknown())
        if place.field.code(value) in self._codes:
            return None
        return Failure(subject, f"is {naming.meaning(place.field, value)}")

    def _fail(self, time: float | None, failure: Failure | None) -> None:
        if failure and not self.failure:
            message = f"{self.title}, but {failure.subject} {failure.found}."
            self.failure = Unmet(self.device, time, self.title, message)

    @property
    def title(self) -> str:
        each = self.expectation
        wanted = each.wanted.text if isinstance(each.wanted, Range) else each.wanted
        name = self._signal or each.quantity
        per_output = each.quantity in OF_AN_OUTPUT or each.outputs
        on = (
            f" on {naming.outputs(self.device, [n + 1 for n in self._indices])}"
            if per_output
            else ""
        )
        when = (
            " always" if each.always else "" if each.at is None else f" at {naming.moment(each.at)}"
        )
        return f"{each.where} wants {name} {wanted}{on}{when}"
