"""A timeline as the compact JSON that the page's script reads."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from ledscope.core.chip import Register
from ledscope.core.device import Device
from ledscope.core.events import Finding, Write
from ledscope.core.light import Light
from ledscope.page.timeline import Moment
from ledscope.words import naming, wording

T = TypeVar("T", bound=Hashable)

MOST_SPELT_OUT = 3
HEX: dict[int | None, str] = {None: "??", **{value: f"{value:02X}" for value in range(256)}}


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
        self._registers = [r for _, r in sorted(device.chip.registers.items()) if r.layout.stored]
        self._level_numbers: dict[str, int] = {}
        self._levels: list[tuple[float | None, str]] = []
        self._rows: Pool[tuple[int, ...]] = Pool()
        self._dumps: Pool[str] = Pool()

    def _level(self, share: float | None, text: str) -> int:
        if text not in self._level_numbers:
            self._level_numbers[text] = len(self._levels)
            self._levels.append((share and float(f"{share:.4g}"), text))
        return self._level_numbers[text]

    def _row(self, light: Light) -> int:
        return self._rows(
            tuple(map(self._level, light.averages, wording.levels(light, self.device.imax_ma)))
        )

    def _brightest(self, lights: list[Light]) -> int:
        imax = self.device.imax_ma
        return self._rows(
            tuple(
                self._level(each.averages[n], wording.level(each, n, imax))
                for n, each in enumerate(lights)
            )
        )

    def _total(self, light: Light) -> int:
        """With unknown outputs, what the known ones carry."""
        total = light.sum()
        text = naming.total(total, self.device.imax_ma)
        return self._level(None if text == "?" else total.least, text)

    def _dump(self, value_of: Callable[[Register], int | None]) -> int:
        return self._dumps("".join([HEX[value_of(register)] for register in self._registers]))

    def _step(self, moment: Moment) -> list[Any]:
        step: list[Any] = [
            round(moment.time, 9),
            self._row(moment.light),
            self._total(moment.light),
        ]
        step += [self._dump(moment.registers.given), self._dump(moment.registers.value)]
        if moment.brightest:
            step += [
                round(moment.since, 9),
                self._brightest(moment.brightest),
                self._total(moment.fullest),
            ]
        return step

    def record(self, moments: list[Moment], rgb: dict[str, list[int]]) -> dict[str, Any]:
        """`moments` begins with the state before any traffic."""
        device = self.device
        steps = [self._step(moment) for moment in moments]
        events = [
            [number, wording.category(event), _text(event)]
            for number, moment in enumerate(moments)
            for event in wording.condense(moment.events)
            if not isinstance(event, Finding)
        ]
        return {
            "outputs": [naming.outputs(device, [n]) for n in range(1, device.chip.outputs + 1)],
            "rgb": list(rgb.items()),
            "registers": [
                [HEX[r.address] + "h", r.block.name, naming.title(r)] for r in self._registers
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
