"""A chip's own detection of open, shorted and hot LEDs: when it ran, and what its flags mean."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ledscope.core.chip import Register
from ledscope.core.device import Device
from ledscope.core.events import FlagsRead, SelfTestRun
from ledscope.core.table import Fault

NEVER_RUN = ""


class SelfTest:
    """Follows one device's self-tests. Each is known by the signal of its flags."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.chip = device.chip
        self._written_since_read: dict[int, bool] = {}  # by key; absent if that is not known
        self._last_sought: dict[str, str] = {}  # what each test last looked for
        self._modes: dict[str, str | None] = {}  # what each was last set to look for, or None
        self._unreliable: set[str] = set()
        self._started: dict[str, float | None] = {}  # when each one-shot last ran

    def reset(self) -> None:
        self._unreliable.clear()
        self._modes.clear()
        self._started.clear()
        for fault in self.chip.faults:
            self._last_sought[fault.flags] = self.device.looks_for(fault) or NEVER_RUN
            self._written_since_read[self.chip.locations[fault.flags][0].key] = False

    def forget(self) -> None:
        """Traffic was lost, or the chip may have been reset."""
        self._written_since_read.clear()
        self._last_sought.clear()
        self._unreliable.clear()

    def write(self, register: Register, time: float | None) -> Iterator[SelfTestRun]:
        """The one-shot tests that a write to this register starts."""
        self._written_since_read[register.key] = True
        for fault in self.chip.faults:
            if fault.mode and self.chip.locations[fault.mode][0].key == register.key:
                sought = self.device.looks_for(fault)
                was, self._modes[fault.flags] = self._modes.get(fault.flags), sought
                if sought:
                    self._last_sought[fault.flags] = sought
                    if fault.one_shot and not (fault.on_edge and was == sought):
                        self._started[fault.flags] = time
                        yield self._run(fault, sought, time)

    def read(
        self, register: Register, value: int, time: float | None
    ) -> Iterator[SelfTestRun | FlagsRead]:
        """The flags in a register that is read. A continuous test counts as run just then."""
        device, decoder = self.device, self.device.decoder
        signals = {field.signal for field in register.layout.fields}
        faults = [fault for fault in self.chip.faults if fault.flags in signals]
        first = None if decoder.start_key is None else self.chip.registers.get(decoder.start_key)
        deliberate = first is not None and first.block is register.block and not decoder.is_dump
        for fault in faults:
            stale = self._written_since_read.get(register.key) is False
            self._written_since_read[register.key] = False
            sought = device.looks_for(fault)
            if deliberate and sought and not fault.one_shot:
                yield self._run(fault, sought, time)
            yield FlagsRead(
                "flags",
                time,
                device,
                register,
                fault,
                value,
                sought=sought or self._last_sought.get(fault.flags) or None,
                deliberate=deliberate,
                stale=stale,
                never_run=all(self._last_sought.get(each.flags) == NEVER_RUN for each in faults),
                unreliable=fault.flags in self._unreliable,
                early=self._too_early(fault, time),
            )

    def _too_early(self, fault: Fault, time: float | None) -> tuple[float, float] | None:
        """The seconds since a one-shot test began and those that it takes, if it is not over."""
        started, matrix = self._started.get(fault.flags), self.chip.matrix
        duty = self.device.scan_duty
        if started is None or time is None or duty is None:
            return None
        needed = fault.takes_s * (matrix.scan_duty / duty if matrix and matrix.scanned_by else 1)
        return (time - started, needed) if 0 < time - started < needed else None

    def _unmet(self, needs: Mapping[str, tuple[int, int]]) -> list[tuple[str, int, range]]:
        """Each signal that is known to be outside its range, with its code and that range."""
        unmet = []
        for signal, (lowest, highest) in sorted(needs.items()):
            code = self.device.registers.known_code(signal)
            if code is not None and not lowest <= code <= highest:
                unmet.append((signal, code, range(lowest, highest + 1)))
        return unmet

    def _run(self, fault: Fault, sought: str, time: float | None) -> SelfTestRun:
        unmet = self._unmet(fault.needs)
        lacks = fault if fault.needs_one_of and all(map(self._unmet, fault.needs_one_of)) else None
        blockers = self._global_blockers() if fault.one_shot else []
        if unmet or lacks or blockers:
            self._unreliable.add(fault.flags)
        else:
            self._unreliable.discard(fault.flags)
        return SelfTestRun("self_test", time, self.device, sought, unmet, lacks, blockers)

    def _global_blockers(self) -> list[str]:
        """The shared gates that are known to keep every output off."""
        gates = [t.name for t in self.chip.peak if t.gate and self.chip.is_shared(t.name)] + ["SDB"]
        outputs = self.device.light.setup.outputs
        return [gate for gate in gates if all(gate in each.known_blockers for each in outputs)]
