"""The rules on whether an I2C chip answers: nack, and reading a write-only chip."""

from __future__ import annotations

from ledscope.core.device import Device
from ledscope.core.events import Finding, finding
from ledscope.core.scan import ScanWatch


class AnswerRules:
    def __init__(self) -> None:
        self.scan = ScanWatch()
        # Where no chip is known to be, one refusal may just be a probe or the start of a scan.
        self.doubted: dict[Device, Finding] = {}

    def begin(self, address: int, reading: bool) -> None:
        self.scan.begin(address, reading)
        if self.scan.scanning:
            self.doubted.clear()

    def refused_address(self, device: Device, reading: bool) -> None:
        if self.scan.steps > device.present:  # two dead neighbours, tried in turn, are no scan
            if device.present:
                device.remark("probe", "no answer to a bus scan")
            return
        if reading and not device.chip.table["readable"]:
            found = _write_only(device)
        else:
            message = (
                f"Address {device.target:02X}h was not acknowledged, so the transfer had no "
                "effect. Check the supply, the AD pin and the pull-ups."
            )
            found = finding(device, "nack", message, device.time, "address")
        self.confirm(device)
        if device.present:
            device.events.append(found)
        else:
            self.doubted[device] = found

    def confirm(self, device: Device) -> None:
        """The firmware does expect a chip here: it tried again, or sent data regardless."""
        if device in self.doubted:
            device.present = True
            device.events.append(self.doubted.pop(device))

    def refused_byte(self, device: Device, byte: int, is_pointer: bool) -> None:
        place = "as the register address" if is_pointer else f"for {device.pointer or 0:02X}h"
        device.report(
            "nack",
            "data",
            f"The byte {byte:02X}h {place} was not acknowledged, so it had no effect. "
            "Check the clock rate, the pull-ups and the supply.",
        )
        device.flush()

    def read_write_only(self, device: Device) -> None:
        device.report("read-from-write-only", "", _write_only(device).message)
        device.flush()


def _write_only(device: Device) -> Finding:
    message = (
        f"{device.chip.name} is write-only, so a read returns nothing of use. "
        "Keep a copy of the value in the firmware."
    )
    return finding(device, "read-from-write-only", message, device.time)
