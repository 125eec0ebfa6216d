"""A timeline as the compact JSON that the page's script reads."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Generic, TypeVar

from ledscope.core.device import Device
from ledscope.core.events import Finding, Write
from ledscope.core.light import Light
from ledscope.page.registers import register_table
from ledscope.page.timeline import TimelineStep, shown_registers
from ledscope.picture import known_gain
from ledscope.words import accesses, currents, naming, wording

T = TypeVar("T", bound=Hashable)

MAX_LISTED_OUTPUTS = 3  # in one event, so that it fits a row of the list


class Pool(Generic[T]):
    """Gives equal items the same number, so that each is stored once."""

    def __init__(self) -> None:
        self.numbers: dict[T, int] = {}

    def __call__(self, item: T) -> int:
        return self.numbers.setdefault(item, len(self.numbers))


class DeviceData:
    """Encodes one device's steps, which refer to shared levels, rows and dumps by number.

    A level is [share of I_MAX or null, its text]; a row has a level for each output.
    """

    def __init__(self, device: Device) -> None:
        self.device = device
        self._registers = shown_registers(device.chip)
        self._level_numbers: dict[tuple[str, float | None], int] = {}
        self._levels: list[tuple[float | None, str]] = []
        self._led_levels: dict[tuple[object, ...], int] = {}
        self._rows: Pool[tuple[int, ...]] = Pool()
        self._dumps: Pool[str] = Pool()

    def _level(self, share: float | None, text: str) -> int:
        """The number of a level. Currents that read the same share one, unless they are unknown."""
        key = (text, share if "?" in text else None)
        if key not in self._level_numbers:
            self._level_numbers[key] = len(self._levels)
            self._levels.append((share and float(f"{share:.4g}"), text))
        return self._level_numbers[key]

    def _row(self, light: Light) -> int:
        """The number of the row that shows a light."""
        if not (self.device.chip.matrix or self.device.pixels):
            texts = currents.average_texts(light, range(len(light.duties)), self.device.imax_ma)
            return self._rows(tuple(map(self._level, light.averages, texts)))
        return self._rows(
            tuple([self._led_level(light, index) for index in range(len(light.duties))])
        )

    def _led_level(self, light: Light, index: int) -> int:
        """The number of an LED's level. A picture shows an unknown current by its known factors."""
        setup, duty, share = light.setup.outputs[index], light.duties[index], light.averages[index]
        key = (id(setup), duty, light.pwm.presumed.get(index))
        if key not in self._led_levels:
            matrix = self.device.chip.matrix
            if share is None and duty is not None and (matrix or self.device.pixels):
                scan_duty = setup.scan_duty or 1 / (matrix.rows if matrix else 1)
                share = duty * known_gain(light, index) * scan_duty
            self._led_levels[key] = self._level(
                share, currents.average_text(light, index, self.device.imax_ma)
            )
        return self._led_levels[key]

    def _brightest_row(self, lights: list[Light]) -> int:
        """The number of the row that takes each output from its own light."""
        return self._rows(tuple([self._led_level(each, n) for n, each in enumerate(lights)]))

    def _total_level(self, light: Light) -> int:
        """The number of the total's level. With unknown outputs, it is the sum of the others."""
        total = light.sum()
        text = naming.total(total, self.device.imax_ma)
        return self._level(None if text == "?" else total.known, text)

    def _encode(self, step: TimelineStep) -> list[Any]:
        """[time, row, total, written, live], then [since, row, total] of its peaks if thinned."""
        encoded = [round(step.time, 9), self._row(step.light), self._total_level(step.light)]
        encoded += map(self._dumps, step.dumps)
        if step.brightest:
            encoded += [
                round(step.since, 9),
                self._brightest_row(step.brightest),
                self._total_level(step.highest_total),
            ]
        return encoded

    def record(self, steps: list[TimelineStep], rgb: dict[str, list[int]]) -> dict[str, Any]:
        """All that the script needs of the device. `steps` starts before any traffic."""
        device, matrix = self.device, self.device.chip.matrix
        encoded = [self._encode(step) for step in steps]
        events = [
            [number, wording.category(event), _event_text(event)]
            for number, step in enumerate(steps)
            for event in (step.events if device.chip.matrix else wording.condense(step.events))
            if not isinstance(event, Finding)
        ]
        return {
            "outputs": [naming.outputs(device, [n]) for n in range(1, device.chip.outputs + 1)],
            "matrix": matrix
            and {
                "rows": list(device.chip.row_labels),
                "columns": matrix.columns,
            },
            "rgb": list(rgb.items()),
            "hasLayout": bool(device.pixels),
            "unfitted": sorted(device.unfitted),
            "imax": device.imax_ma,
            **register_table(self._registers, self._dumps.numbers),
            "spikes": [
                [round(step.spike.time, 9), self._total_level(step.spike.light)]
                for step in steps
                if step.spike
            ],
            "steps": encoded,
            "events": events,
            "levels": self._levels,
            "rows": list(self._rows.numbers),
            "dumps": list(self._dumps.numbers),
        }


def _event_text(event: Any) -> str:
    staging = accesses.staging(event) if isinstance(event, Write) else ""
    return wording.describe(event, MAX_LISTED_OUTPUTS) + (f" ({staging})" if staging else "")
