"""wrong-address: a named chip that got nothing, while an address much like its own did."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.device import Device
from ledscope.core.events import Finding, finding
from ledscope.core.scan import ScanWatch
from ledscope.core.transfer import READ, Transfer


class Addressing:
    """Watches the I2C transfers that reach no chip."""

    def __init__(self) -> None:
        self.strays: dict[int, tuple[float | None, int]] = {}  # first time and count, by address
        self.answered: set[int] = set()
        self._scan = ScanWatch()
        self._opener: int | None = None  # a probe that was counted, but may turn out to open a scan

    def transfer(self, item: Transfer) -> None:
        self._scan.begin(item.target, item.kind == READ)
        self._scan.end(item.is_probe)
        if 0 not in item.refused:
            self.answered.add(item.target)
        opener, self._opener = self._opener, None
        if item.is_probe and self._scan.scanning:
            if opener is not None:
                self._count(opener, None, -1)
        elif item.data or item.refused:
            self._count(item.target, item.time, 1)
            self._opener = item.target if item.is_probe else None

    def _count(self, address: int, time: float | None, step: int) -> None:
        first, count = self.strays.pop(address, (time, 0))
        if count + step:
            self.strays[address] = (first, count + step)

    def finish(self, devices: list[Device]) -> Iterator[Finding]:
        for device in devices:
            if device.active or device.chip.bus != "i2c":
                continue
            own = device.target
            causes = {
                **dict.fromkeys(
                    device.chip.addresses,
                    "Check the AD pin's strap against the firmware's address.",
                ),
                own >> 1: "The 7-bit address was shifted right: pass it as it is, or the 8-bit "
                "form if the API wants that.",
                own << 1
                & 0x7F: "That is the 8-bit form: pass the 7-bit address, which the API shifts.",
            }
            for address in sorted(set(causes) & set(self.strays)):
                time, count = self.strays[address]
                message = (
                    f"Nothing reached {own:02X}h, but {address:02X}h was "
                    f"addressed. {causes[address]}"
                )
                yield finding(device, "wrong-address", message, time, str(address))._replace(
                    repeats=count
                )
