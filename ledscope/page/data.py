"""A timeline as the compact JSON that the page's script reads."""

from __future__ import annotations

from collections.abc import Hashable
from math import prod
from typing import Any, Generic, TypeVar

from ledscope.core.device import Device
from ledscope.core.events import Finding, Write
from ledscope.core.light import Light
from ledscope.page.timeline import Moment, shown_registers
from ledscope.words import naming, wording

T = TypeVar("T", bound=Hashable)

MOST_SPELT_OUT = 3


class Pool(Generic[T]):
    """Gives equal items the same number, so that each is stored once."""

    def __init__(self) -> None:
        self.numbers: dict[T, int] = {}

    def __call__(self, item: T) -> int:
        return self.numbers.setdefault(item, len(self.numbers))


class DeviceData:
    """A level is [share of I_MAX or null, its text]; a row has a level for each output."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self._registers = shown_registers(device.chip)
        self._level_numbers: dict[tuple[str, float | None], int] = {}
        self._levels: list[tuple[float | None, str]] = []
        self._leds: dict[tuple[object, ...], int] = {}
        self._rows: Pool[tuple[int, ...]] = Pool()
        self._dumps: Pool[str] = Pool()

    def _level(self, share: float | None, text: str) -> int:
        key = (text, share if "?" in text else None)
        if key not in self._level_numbers:
            self._level_numbers[key] = len(self._levels)
            self._levels.append((share and float(f"{share:.4g}"), text))
        return self._level_numbers[key]

    def _row(self, light: Light) -> int:
        if not self.device.chip.matrix:
            texts = wording.levels(light, range(len(light.duties)), self.device.imax_ma)
            return self._rows(tuple(map(self._level, light.averages, texts)))
        return self._rows(tuple([self._led(light, index) for index in range(len(light.duties))]))

    def _led(self, light: Light, index: int) -> int:
        """Where a current is unknown, the picture is drawn from the factors that are known."""
        shape, duty, share = light.setup.outputs[index], light.duties[index], light.averages[index]
        key = (id(shape), duty, light.pwm.presumed.get(index))
        if key not in self._leds:
            matrix = self.device.chip.matrix
            if share is None and duty is not None and matrix:
                known = prod(f.value for f in shape.factors if f.value is not None)
                share = duty * known * (shape.scan_duty or 1 / matrix.rows)
            self._leds[key] = self._level(share, wording.level(light, index, self.device.imax_ma))
        return self._leds[key]

    def _brightest(self, lights: list[Light]) -> int:
        return self._rows(tuple([self._led(each, n) for n, each in enumerate(lights)]))

    def _total(self, light: Light) -> int:
        """With unknown outputs, what the known ones carry."""
        total = light.sum()
        text = naming.total(total, self.device.imax_ma)
        return self._level(None if text == "?" else total.known, text)

    def _step(self, moment: Moment) -> list[Any]:
        step: list[Any] = [
            round(moment.time, 9),
            self._row(moment.light),
            self._total(moment.light),
        ]
        step += map(self._dumps, moment.dumps)
        if moment.brightest:
            step += [
                round(moment.since, 9),
                self._brightest(moment.brightest),
                self._total(moment.fullest),
            ]
        return step

    def record(self, moments: list[Moment], rgb: dict[str, list[int]]) -> dict[str, Any]:
        """`moments` begins with the state before any traffic."""
        device, matrix = self.device, self.device.chip.matrix
        steps = [self._step(moment) for moment in moments]
        events = [
            [number, wording.category(event), _text(event)]
            for number, moment in enumerate(moments)
            for event in (moment.events if device.chip.matrix else wording.condense(moment.events))
            if not isinstance(event, Finding)
        ]
        return {
            "outputs": [naming.outputs(device, [n]) for n in range(1, device.chip.outputs + 1)],
            "matrix": matrix
            and {
                "rows": [matrix.row_name.format(n + 1) for n in range(matrix.rows)],
                "columns": matrix.columns,
            },
            "rgb": list(rgb.items()),
            "registers": [
                [naming.key(r.key), r.block.name, naming.title(r)] for r in self._registers
            ],
            "steps": steps,
            "events": events,
            "levels": self._levels,
            "rows": list(self._rows.numbers),
            "dumps": list(self._dumps.numbers),
        }


def _text(event: Any) -> str:
    staging = wording.staging(event) if isinstance(event, Write) else ""
    return wording.describe(event, MOST_SPELT_OUT) + (f" ({staging})" if staging else "")
