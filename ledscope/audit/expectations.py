"""Checks a device against the project file's expectations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf

from ledscope.audit.bounds import measure_total, upper_bound
from ledscope.audit.limits import NOT_SHOWN, ROUNDING_ERROR, Measurement, violation, why_no_limit
from ledscope.audit.pictures import read_picture
from ledscope.audit.usage import Summary
from ledscope.core.board import Board
from ledscope.core.chip import Chip, Location
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.core.events import Change
from ledscope.core.light import Light
from ledscope.picture import Panel, chip_panel, layout_panels
from ledscope.project.expectation import OF_AN_OUTPUT, Expectation, Range
from ledscope.rules.rule import UnmetExpectation
from ledscope.units import parse_outputs
from ledscope.words import naming

# Where a setting is, each with its output's index, or with None if all outputs share it
SettingLocations = list[tuple[int | None, Location]]


class ExpectationCheck:
    """Checks one expectation on one device, and keeps the first failure.

    An expectation of the whole board is reported on its first device. Raises LedscopeError if the
    device lacks an output, setting or value that the expectation names.
    """

    def __init__(
        self, expectation: Expectation, device: Device, board: Board, is_of_the_board: bool
    ) -> None:
        self.expectation, self.device, self._board = expectation, device, board
        self.failure: UnmetExpectation | None = None
        self.presumed: set[str] = set()  # what its being met rests on
        self._evaluated = False
        texts = expectation.outputs or ["all"]
        self._indices = [number - 1 for text in texts for number in parse_outputs(text, device)]
        if not expectation.outputs:
            self._indices = [index for index in self._indices if index not in device.unfitted]
        self._name = expectation.quantity
        if expectation.quantity == "picture":
            panel = _panel(board.devices if is_of_the_board else [device])
            self._picture = read_picture(str(expectation.wanted), panel)
        if expectation.quantity == "field":
            self._name, self._locations = _find_setting(
                device, expectation.field or "", self._indices
            )
            self._codes = _codes(self._name, self._locations[0][1], expectation.wanted)
        self._scale = device.imax_ma if expectation.quantity.endswith("_ma") else 1.0

    def before_traffic(self, time: float) -> None:
        """Evaluate the present state if the expectation falls due before the traffic at `time`."""
        due = self.expectation.since if self.expectation.always else self.expectation.at
        if not self._evaluated and due is not None and time > due + ROUNDING_ERROR / 10:
            self._evaluate(self.device, self.device.light, due)

    def change(self, event: Change) -> None:
        """Evaluate the outputs after a change, if the expectation is in force."""
        if self._is_in_force(event.time) and (event.device.active or event.kind != "pin"):
            self._evaluate(event.device, event.after, event.time)

    def after_transfer(self, time: float | None) -> None:
        """Evaluate a field or the PWM frequency, which can change with no change of light."""
        if self.expectation.quantity in ("field", "pwm_hz") and self._is_in_force(time):
            self._evaluate(self.device, self.device.light, time)

    def _is_in_force(self, time: float | None) -> bool:
        """Whether the expectation holds for a span that includes `time`, and has not failed."""
        since, until = self.expectation.since, self.expectation.until
        if not self.expectation.always or self.failure:
            return False
        if time is None:
            return since is None and until is None
        return (since is None or time > since) and (until is None or time <= until)

    def finish(self, summary: Summary, end: float | None) -> None:
        """Evaluate what is left at the end of the capture. What it did not reach fails."""
        expectation = self.expectation
        times = [t for t in (expectation.at, expectation.since, expectation.until) if t is not None]
        if expectation.quantity == "frame_rate":
            self._check_range(end, _measure_frame_rate(summary))
        elif times and (end is None or max(times) > end + ROUNDING_ERROR):
            cause = "has no times" if end is None else f"ends at {naming.timestamp(end)}"
            self._fail(end, f"it is not known: the capture {cause}")
        elif not self._evaluated and expectation.until is not None and expectation.since is None:
            self._fail(end, "it is not known: there was no traffic by then")
        elif not self._evaluated:
            self._evaluate(self.device, self.device.light, times[0] if times else end)
        if isinstance(expectation.wanted, Range):
            self._fail(end, why_no_limit(expectation.quantity, expectation.wanted))

    def _evaluate(self, device: Device, light: Light, time: float | None) -> None:
        """Check the expected quantity, given that `device` shows `light`."""
        self._evaluated = True
        quantity = self.expectation.quantity
        if quantity == "field":
            self._fail(time, next(self._wrong_fields(), None))
        elif quantity == "picture":
            self._evaluate_picture(device, light, time)
        elif quantity == "board_ma":
            self._evaluate_board(device, light, time)
        elif self._scale is None:
            self._fail(time, _why_no_current(self.device))
        elif quantity == "pwm_hz":
            setup = light.setup
            self._check_range(
                time, [Measurement.of("the PWM frequency", setup.pwm_hz, setup.hz_presumed)]
            )
        elif quantity == "total_ma":
            self._check_range(time, [measure_total("the total", [(device, light)])])
        else:
            self._check_range(time, self._measure_outputs(light, self._scale))

    def _evaluate_board(self, changed: Device, light: Light, time: float | None) -> None:
        """Check the sum over all devices, given that `changed` shows `light`."""
        devices = self._board.devices
        lacking = next((each for each in devices if each.imax_ma is None), None)
        if lacking:
            self._fail(time, f"{_why_no_current(lacking)} for {lacking.label}")
            return
        lights = [(each, light if each is changed else each.light) for each in devices]
        self._check_range(time, [measure_total("the board's total", lights)])

    def _evaluate_picture(self, changed: Device, light: Light, time: float | None) -> None:
        """Check each output of the picture, given that `changed` shows `light`."""
        failures: list[str] = []
        for wanted in self._picture:
            shown = light if wanted.device is changed else wanted.device.light
            failures += filter(None, [wanted.failure(shown)])
            self.presumed |= wanted.presumed(shown)
        more = f" (the first of {len(failures)} that differ)" if len(failures) > 1 else ""
        self._fail(time, failures[0] + more if failures else None)

    def _measure_outputs(self, light: Light, scale: float) -> Iterator[Measurement]:
        """Measure each output that is not plainly in range.

        The others are passed over for speed, since this runs after every frame.
        """
        quantity, wanted = self.expectation.quantity, self.expectation.wanted
        assert isinstance(wanted, Range)
        by_quantity = {"average_ma": light.averages, "duty": light.duties}
        values = by_quantity.get(quantity) or light.setup.peaks
        low, high = (wanted.low - ROUNDING_ERROR) / scale, (wanted.high + ROUNDING_ERROR) / scale
        is_plain = not light.presumes and not light.setup.blinking
        for index in self._indices:
            value = values[index]
            if not (is_plain and value is not None and low <= value <= high):
                yield self._measure_output(light, index, value, scale)

    def _measure_output(
        self, light: Light, index: int, value: float | None, scale: float
    ) -> Measurement:
        """The bounds on one output's `value`, allowing for an animation or a blink."""
        quantity, setup = self.expectation.quantity, light.setup.outputs[index]
        if quantity == "average_ma":
            presumed = light.presumed(index)
        elif quantity == "duty":
            presumed = light.duty_presumed(index)
        else:
            presumed = setup.peak_presumed
        measured = Measurement.of(naming.outputs(self.device, [index + 1]), value, presumed, scale)
        if value is None and quantity != "duty":
            bound, presumed = upper_bound(self.device.chip, light, index, quantity == "average_ma")
            is_animated = setup.motions and quantity == "average_ma"
            remark = f"it is {setup.motions[0].name}" if is_animated else NOT_SHOWN
            return measured._replace(high=bound * scale, presumed=presumed, remark=remark)
        if value and setup.blink and setup.blink.duty == 0:
            return measured._replace(low=0, high=0, remark="it blinks with an on time of 0")
        if value and setup.blink and setup.blink.duty is None:
            return measured._replace(low=0, remark="it blinks with an on time that is unknown")
        return measured

    def _check_range(self, time: float | None, measurements: Iterable[Measurement]) -> None:
        """Fail on the first measurement that is not known to be in range."""
        wanted = self.expectation.wanted
        assert isinstance(wanted, Range)
        for measurement in measurements:
            self.presumed.update(measurement.presumed)
            self._fail(time, violation(measurement, wanted))
            if self.failure:
                return

    def _wrong_fields(self) -> Iterator[str]:
        """A text for each copy of the setting that is unknown or has another value."""
        registers = self.device.registers
        for index, first in self._locations:
            location = first if index is None else registers.locations[first.field.signal][index]
            subject = "it" if index is None else naming.outputs(self.device, [index + 1])
            value, assumption = registers.live_value(location), registers.live_assumption(location)
            if assumption:
                self.presumed.add(assumption.signal or self._name)
            if value is None:
                yield f"{subject} is not known: {NOT_SHOWN}"
            elif location.field.code(value) not in self._codes:
                verb = "is presumed" if assumption else "is"
                yield f"{subject} {verb} {naming.meaning(location.field, value)}"

    def _fail(self, time: float | None, cause: str | None) -> None:
        """Record a failure, unless `cause` is None or there is one already."""
        if cause and not self.failure:
            if cause.endswith(NOT_SHOWN) and not self._board.powered_on:
                cause += " (see --from-power-on)"
            self.failure = UnmetExpectation(
                self.device, time, self.title, f"{self.title}, but {cause}."
            )

    @property
    def title(self) -> str:
        """The expectation in words: where it is stated, what it wants, of what and when."""
        expectation, wanted = self.expectation, self.expectation.wanted
        value = wanted.text if isinstance(wanted, Range) else wanted
        title = f"{expectation.where} wants {self._name} {value}"
        if expectation.quantity == "picture":
            title = f"{expectation.where} wants its picture"
        elif expectation.quantity in OF_AN_OUTPUT or expectation.outputs:
            title += f" on {naming.outputs(self.device, [n + 1 for n in self._indices])}"
        if expectation.always:
            title += " always"
        elif expectation.at is not None:
            title += f" at {naming.timestamp(expectation.at)}"
        return title


def _why_no_current(device: Device) -> str:
    if device.chip.documented:
        return "it is not known: no resistor is given (--riset)"
    return "it is not known: no datasheet gives I_MAX"


def _panel(devices: list[Device]) -> Panel:
    """The grid that `state` draws for these devices: their layout's, or else a matrix's own."""
    panels = layout_panels(devices)
    if not panels and devices[0].chip.matrix is None:
        raise LedscopeError(f"{devices[0].label} has no grid for a picture. Give it pixels.")
    return panels[0] if panels else chip_panel(devices[0])


def _measure_frame_rate(summary: Summary) -> list[Measurement]:
    """The frame rate up to the end of the capture, and up to the last frame.

    Both must be in range, so a hang counts against a minimum and does not help to meet a maximum.
    """
    rate, running = summary.frame_rate, summary.running_rate
    if rate is None or running is None:
        return [Measurement("the frame rate", 0, inf, (), "the capture needs times and two frames")]
    idle = naming.duration(summary.idle_at_end or 0)
    remark = f"there is no frame in the last {idle}" if rate < running else ""
    return [
        Measurement("the frame rate", rate, rate, (), remark),
        Measurement.of("the frame rate", running),
    ]


def _settings_by_name(chip: Chip) -> dict[str, SettingLocations]:
    """Every setting's locations, under its signal's, its field's and its register's name."""
    named: dict[str, SettingLocations] = {}
    for signal, locations in chip.locations.items():
        if not locations[0].field.status:
            own = [(None, locations[0])] if chip.is_shared(signal) else list(enumerate(locations))
            named[signal] = list(own)
    for register in chip.writable.values():
        for field in register.layout.fields:
            if field.signal in named:
                named.setdefault(field.name, [(None, Location(register.key, field))])
                if len(register.layout.fields) == register.block.width == 1:
                    named.setdefault(register.block.name, named[field.signal])
    return named


def _find_setting(device: Device, name: str, indices: list[int]) -> tuple[str, SettingLocations]:
    """A setting's proper name, and its locations for the outputs at `indices`."""
    named = _settings_by_name(device.chip)
    found = next((each for each in named if each.lower() == name.strip().lower()), None)
    if found is None:
        raise LedscopeError(f"{device.label} has no setting {name!r}. {suggestion(name, named)}")
    return found, [(n, location) for n, location in named[found] if n is None or n in indices]


def _codes(name: str, location: Location, wanted: Range | int | str) -> list[int]:
    """The codes of a field that a number or a label stands for."""
    if isinstance(wanted, int):
        return [wanted]
    labels = location.field.labels or []
    squeezed = str(wanted).lower().replace(" ", "")
    codes = [
        n for n, text in enumerate(labels) if text and text.lower().replace(" ", "") == squeezed
    ]
    if not codes:
        hint = suggestion(str(wanted), filter(None, labels)) if labels else "Give a number."
        raise LedscopeError(f"{name} has no value {wanted!r}. {hint}")
    return codes
