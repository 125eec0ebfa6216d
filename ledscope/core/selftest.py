"""A chip's own detection of open, shorted and hot LEDs: when it ran, and what its flags mean."""

from __future__ import annotations

from collections.abc import Iterator

from ledscope.core.chip import Register
from ledscope.core.device import Device
from ledscope.core.events import Detection, Flags
from ledscope.core.table import Fault

NEVER_RUN = ""


class SelfTest:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.chip = device.chip
        self._rewritten: dict[int, bool] = {}
        self._sought: dict[str, str] = {}  # by flag: what was last looked for
        self._modes: dict[str, str | None] = {}
        self._unreliable: set[str] = set()

    def reset(self) -> None:
        self._unreliable.clear()
        self._modes.clear()
        for fault in self.chip.faults:
            self._sought[fault.flags] = self.device.looks_for(fault) or NEVER_RUN
            self._rewritten[self.chip.places[fault.flags][0].address] = False

    def forget(self) -> None:
        """Traffic was lost, or the chip may have been reset."""
        self._rewritten.clear()
        self._sought.clear()
        self._unreliable.clear()

    def written(self, register: Register, time: float | None) -> Iterator[Detection]:
        self._rewritten[register.address] = True
        for fault in self.chip.faults:
            if fault.mode and self.chip.places[fault.mode][0].address == register.address:
                sought = self.device.looks_for(fault)
                was, self._modes[fault.flags] = self._modes.get(fault.flags), sought
                if sought:
                    self._sought[fault.flags] = sought
                    if fault.one_shot and not (fault.on_edge and was == sought):
                        yield self._run(fault, sought, time)

    def read(
        self, register: Register, value: int, time: float | None
    ) -> Iterator[Detection | Flags]:
        device = self.device
        signals = {field.signal for field in register.layout.fields}
        faults = [fault for fault in self.chip.faults if fault.flags in signals]
        origin = None if device.origin is None else self.chip.registers.get(device.origin)
        asked = origin is not None and origin.block is register.block and not device.dumping
        for fault in faults:
            stale = self._rewritten.get(register.address) is False
            self._rewritten[register.address] = False
            sought = device.looks_for(fault)
            if asked and sought and not fault.one_shot:
                yield self._run(fault, sought, time)
            yield Flags(
                "flags",
                time,
                device,
                register,
                fault,
                value,
                sought or self._sought.get(fault.flags) or None,
                asked,
                stale,
                all(self._sought.get(each.flags) == NEVER_RUN for each in faults),
                fault.flags in self._unreliable,
            )

    def _run(self, fault: Fault, sought: str, time: float | None) -> Detection:
        codes = [(need, self.device.registers.certain(need.signal)) for need in fault.needs]
        unmet = [(n, c) for n, c in codes if c is not None and not n.lowest <= c <= n.highest]
        self._unreliable.discard(fault.flags)
        shapes = self.device.light.setup.shapes if fault.one_shot else []
        gates = [t.name for t in self.chip.peak if t.gate and self.chip.is_shared(t.name)] + ["SDB"]
        closed = [g for g in gates if shapes and all(g in s.sure_blockers for s in shapes)]
        if unmet or closed:
            self._unreliable.add(fault.flags)
        return Detection("detection", time, self.device, sought, unmet, closed)
