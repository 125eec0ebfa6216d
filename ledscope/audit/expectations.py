"""Holds a device to the project file's expectations."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from ledscope.audit.limits import NOT_SHOWN, SLACK, Figure, breach, futility
from ledscope.audit.usage import Summary
from ledscope.core.board import Board
from ledscope.core.chip import Chip, Location
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.core.events import Change
from ledscope.core.light import Light, Total
from ledscope.project.expectation import OF_AN_OUTPUT, Expectation, Range
from ledscope.rules.rule import UnmetExpectation
from ledscope.units import parse_outputs
from ledscope.words import naming


class Judge:
    """One expectation on one device, or on the board of which it is the first.

    Raises LedscopeError if the device lacks what it names.
    """

    def __init__(self, expectation: Expectation, device: Device, board: Board) -> None:
        self.expectation, self.device, self._board = expectation, device, board
        self.failure: UnmetExpectation | None = None
        self.presumed: set[str] = set()  # what its being met rests on
        self._looked = False
        texts = expectation.outputs or ["all"]
        self._indices = [number - 1 for text in texts for number in parse_outputs(text, device)]
        self._name = expectation.quantity
        if expectation.quantity == "field":
            self._name, self._places = _setting(device, expectation.field or "", self._indices)
            self._codes = _codes(self._name, self._places[0][1], expectation.wanted)
        self._scale = device.imax_ma if expectation.quantity.endswith("_ma") else 1.0

    def reach(self, time: float) -> None:
        """Called before the traffic at `time` is applied."""
        due = self.expectation.since if self.expectation.always else self.expectation.at
        if not self._looked and due is not None and time > due + SLACK / 10:
            self._judge(self.device, self.device.light, due)

    def change(self, event: Change) -> None:
        if self._is_watching(event.time) and (event.device.active or event.kind != "pin"):
            self._judge(event.device, event.after, event.time)

    def settled(self, time: float | None) -> None:
        """After a transfer: a field or the frequency can change with no change of light."""
        if self.expectation.quantity in ("field", "pwm_hz") and self._is_watching(time):
            self._judge(self.device, self.device.light, time)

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
            self._hold(end, _frame_rates(summary))
        elif moments and (end is None or max(moments) > end + SLACK):
            cause = "has no times" if end is None else f"ends at {naming.moment(end)}"
            self._fail(end, f"it is not known: the capture {cause}")
        elif not self._looked and expectation.until is not None and expectation.since is None:
            self._fail(end, "it is not known: there was no traffic by then")
        elif not self._looked:
            self._judge(self.device, self.device.light, moments[0] if moments else end)
        if isinstance(expectation.wanted, Range):
            self._fail(end, futility(expectation.quantity, expectation.wanted))

    def _judge(self, device: Device, light: Light, time: float | None) -> None:
        self._looked = True
        quantity = self.expectation.quantity
        if quantity == "field":
            self._fail(time, next(self._wrong_fields(), None))
        elif quantity == "board_ma":
            self._judge_board(device, light, time)
        elif self._scale is None:
            self._fail(time, _no_current(self.device))
        elif quantity == "pwm_hz":
            setup = light.setup
            self._hold(time, [Figure.of("the PWM frequency", setup.pwm_hz, setup.hz_presumed)])
        elif quantity == "total_ma":
            self._hold(time, [_sum("the total", light.sum(), self._scale)])
        else:
            self._hold(time, self._outputs(light, self._scale))

    def _judge_board(self, changed: Device, light: Light, time: float | None) -> None:
        parts = []
        for device in self._board.devices:
            if device.imax_ma is None:
                self._fail(time, f"{_no_current(device)} for {device.label}")
                return
            total = (light if device is changed else device.light).sum()
            parts.append(total._replace(known=total.known * device.imax_ma))
        self._hold(time, [_sum("the board's total", Total.of(parts), 1)])

    def _outputs(self, light: Light, scale: float) -> Iterator[Figure]:
        """Only those that need a closer look, since this runs after every frame."""
        quantity, wanted = self.expectation.quantity, self.expectation.wanted
        assert isinstance(wanted, Range)
        values = {"average_ma": light.averages, "duty": light.duties}.get(
            quantity
        ) or light.setup.peaks
        low, high = (wanted.low - SLACK) / scale, (wanted.high + SLACK) / scale
        is_plain = not light.presumes and not light.setup.blinking
        for index in self._indices:
            value, shape = values[index], light.setup.outputs[index]
            if is_plain and value is not None and low <= value <= high:
                continue
            presumed = light.presumed(index) if quantity == "average_ma" else shape.peak_presumed
            presumed = light.duty_presumed(index) if quantity == "duty" else presumed
            figure = Figure.of(naming.outputs(self.device, [index + 1]), value, presumed, scale)
            if (
                value is None
                and quantity == "average_ma"
                and (bound := light.at_most(index)) is not None
            ):
                figure = figure._replace(
                    high=bound * scale, remark=f"it is {shape.motions[0].name}"
                )
            if shape.blink and not shape.blink.duty and value:
                never_on = shape.blink.duty == 0
                remark = "it blinks with an on time " + ("of 0" if never_on else "that is unknown")
                figure = figure._replace(low=0, high=0 if never_on else figure.high, remark=remark)
            yield figure

    def _hold(self, time: float | None, figures: Iterator[Figure] | list[Figure]) -> None:
        wanted = self.expectation.wanted
        assert isinstance(wanted, Range)
        for figure in figures:
            self.presumed.update(figure.presumed)
            self._fail(time, breach(figure, wanted))
            if self.failure:
                return

    def _wrong_fields(self) -> Iterator[str]:
        registers = self.device.registers
        for index, first in self._places:
            place = first if index is None else registers.locations[first.field.signal][index]
            subject = "it" if index is None else naming.outputs(self.device, [index + 1])
            value, doubt = registers.live_value(place), registers.live_assumption(place)
            self.presumed.update([doubt.signal or self._name] if doubt else [])
            if value is None:
                yield f"{subject} is not known: {NOT_SHOWN}"
            elif place.field.code(value) not in self._codes:
                yield (
                    f"{subject} is {'presumed ' * bool(doubt)}{naming.meaning(place.field, value)}"
                )

    def _fail(self, time: float | None, cause: str | None) -> None:
        if cause and not self.failure:
            self.failure = UnmetExpectation(
                self.device, time, self.title, f"{self.title}, but {cause}."
            )

    @property
    def title(self) -> str:
        each = self.expectation
        wanted = each.wanted.text if isinstance(each.wanted, Range) else each.wanted
        per_output = each.quantity in OF_AN_OUTPUT or each.outputs
        outputs = naming.outputs(self.device, [n + 1 for n in self._indices])
        on = f" on {outputs}" if per_output else ""
        when = (
            " always" if each.always else "" if each.at is None else f" at {naming.moment(each.at)}"
        )
        return f"{each.where} wants {self._name} {wanted}{on}{when}"


def _no_current(device: Device) -> str:
    cause = (
        "no resistor is given (--riset)" if device.chip.documented else "no datasheet gives I_MAX"
    )
    return f"it is not known: {cause}"


def _sum(subject: str, total: Total, scale: float) -> Figure:
    least = total.known * scale
    if total.complete:
        return Figure(subject, least, least, total.presumed)
    return Figure(subject, least, inf, total.presumed, NOT_SHOWN)


def _frame_rates(summary: Summary) -> list[Figure]:
    """A hang counts against a minimum, and does not help to meet a maximum."""
    rate, running = summary.frame_rate, summary.running_rate
    if rate is None or running is None:
        return [Figure("the frame rate", 0, inf, (), "the capture needs times and two frames")]
    idle = naming.duration(summary.idle_at_end or 0)
    remark = f"there is no frame in the last {idle}" if rate < running else ""
    return [Figure("the frame rate", rate, rate, (), remark), Figure.of("the frame rate", running)]


def _named(chip: Chip) -> dict[str, list[tuple[int | None, Location]]]:
    """The places of a setting, with their output if they have one, under each of its names."""
    named: dict[str, list[tuple[int | None, Location]]] = {}
    for signal, places in chip.locations.items():
        if not places[0].field.status:
            own = [(None, places[0])] if chip.is_shared(signal) else list(enumerate(places))
            named[signal] = list(own)
    for register in chip.writable.values():
        for field in register.layout.fields:
            if field.signal in named:
                named.setdefault(field.name, [(None, Location(register.key, field))])
                if len(register.layout.fields) == register.block.width == 1:
                    named.setdefault(register.block.name, named[field.signal])
    return named


def _setting(
    device: Device, name: str, indices: list[int]
) -> tuple[str, list[tuple[int | None, Location]]]:
    named = _named(device.chip)
    found = next((each for each in named if each.lower() == name.strip().lower()), None)
    if found is None:
        raise LedscopeError(f"{device.label} has no setting {name!r}. {suggestion(name, named)}")
    return found, [(n, place) for n, place in named[found] if n is None or n in indices]


def _codes(name: str, place: Location, wanted: Range | int | str) -> list[int]:
    if isinstance(wanted, int):
        return [wanted]
    labels = place.field.labels or []
    squeezed = str(wanted).lower().replace(" ", "")
    codes = [
        n for n, text in enumerate(labels) if text and text.lower().replace(" ", "") == squeezed
    ]
    if not codes:
        hint = suggestion(str(wanted), filter(None, labels)) if labels else "Give a number."
        raise LedscopeError(f"{name} has no value {wanted!r}. {hint}")
    return codes
