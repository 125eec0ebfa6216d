"""The order in which chips that share a clock pin are made slave and master."""

from __future__ import annotations

from ledscope.core.device import Device


class SyncRule:
    def __init__(self) -> None:
        self._roles: dict[Device, int | None] = {}

    def written(self, device: Device, start: int, count: int) -> None:
        chip, sync = device.chip, device.chip.table["sync"]
        was, role = self._roles.get(device), chip.setting(sync["signal"], device.live)
        self._roles[device] = role
        if role == was or not start <= chip.places[sync["signal"]][0].address < start + count:
            return
        masters = sorted(
            other.short
            for other, its_role in self._roles.items()
            if other is not device and its_role == other.chip.table["sync"]["master"]
        )
        if masters and role == sync["master"]:
            message = (
                f"It was made a clock master while {masters[0]} is one; both drive the clock pin."
            )
            device.report("sync-order", "masters", message + " Make all but one a slave.")
        elif masters and role == sync["slave"]:
            message = (
                f"It was made a clock slave after {masters[0]} became master, so it "
                "missed the clock's start."
            )
            device.report("sync-order", "order", message + " Set the slaves first.")
        device.flush()
