"""The verdict on a board's traffic, whether it was recorded or is being served."""

from __future__ import annotations

from collections.abc import Iterable

from ledscope.audit.auditor import Auditor
from ledscope.audit.usage import Summary
from ledscope.config import Config
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Finding
from ledscope.words import naming
from ledscope.words.severities import ERROR, WARNING

UNREACHED = ("nack", "wrong-address", "read-from-write-only")  # say why a chip got no traffic


def fails(finding: Finding, strict: bool) -> bool:
    """Whether a finding fails a check."""
    return finding.severity == ERROR or (strict and finding.severity == WARNING)


def _caveat(device: Device, is_page_stated: bool) -> str | None:
    """A notice of what cannot be known of a device, if there is anything."""
    if device.paging.is_inferred and (device.paging.unplaced or device.page is not None):
        page = "not known" if device.page is None else f"presumed to be {device.page}"
        advice = "" if device.paging.selects or is_page_stated else " --page states it."
        return f"The capture does not show the page of {device.label}, which is {page}.{advice}"
    if not device.chip.documented:
        return f"{device.chip.name} is known only from its drivers, so its milliamps are unknown."
    return None


def _unused_riset_notices(config: Config, devices: list[Device]) -> list[str]:
    """A notice for each part with no R_ISET that was given one, unless another chip uses one."""
    if any(device.riset for device in devices):
        return []
    given = [d.chip for d in devices if config.device_options(d.chip, d.target, d.channel).riset]
    return [
        f"{chip.name} has no R_ISET, so the one given is not used: {chip.current_signal} sets its "
        "current."
        for chip in dict.fromkeys(given)
    ]


class Audit:
    """A board under the rules and expectations. A subclass feeds `auditor` its traffic."""

    def __init__(self, name: str, config: Config, notices: list[str]) -> None:
        self.name, self.config, self.notices = name, config, notices
        if config.options.expect is not None:
            notices.append(f"Project file: {config.options.expect}")
        self.board = config.board()
        self.auditor = Auditor(config, self.board)

    @property
    def findings(self) -> list[Finding]:
        return self.auditor.findings

    @property
    def summaries(self) -> list[Summary]:
        return self.auditor.summaries

    def passed(self, strict: bool = False) -> bool:
        return not any(fails(finding, strict) for finding in self.findings)

    @property
    def _is_empty(self) -> bool:
        """Whether nothing was checked, and no finding says why. That must not look like a pass."""
        is_explained = any(finding.rule in UNREACHED for finding in self.auditor.findings)
        return not is_explained and not any(device.active for device in self.board.devices)

    def _no_traffic(self, advice: Iterable[str]) -> LedscopeError:
        """The error for an empty audit, with the addresses that the traffic has instead."""
        wanted = " or ".join(
            dict.fromkeys(instance.chip.name for instance in self.config.instances)
        )
        addresses = self.board.addresses
        groups = {
            "It addresses": set(addresses.unclaimed) & addresses.answered,
            "Nothing answers at": set(addresses.unclaimed) - addresses.answered,
        }
        seen = "".join(
            f" {lead} {naming.hex_ranges(each)}." for lead, each in groups.items() if each
        )
        silent = groups["Nothing answers at"]
        fitting = [c.short for c in self.config.chips if silent and silent <= set(c.addresses)]
        if fitting and not wanted:
            seen = f"{seen[:-1]}, where a {' or '.join(fitting)} can be."
        cause = f"{self.name}: It has no traffic for {wanted or 'any supported chip'}.{seen}"
        clues = [notice.rstrip(".") + "." for notice in self.notices]
        return LedscopeError(" ".join([cause, *advice, *clues]))

    def _add_caveats(self) -> None:
        """Give notice of what the verdict presumes, and of flags that fit no chip."""
        config, devices = self.config, self.board.devices
        self.notices += self.auditor.presumptions()
        stated = [config.device_options(d.chip, d.target, d.channel).page for d in devices]
        caveats = map(_caveat, devices, [page is not None for page in stated])
        self.notices += filter(None, dict.fromkeys(caveats))
        if config.has_layout and not any(device.pixels for device in devices + self.board.absent):
            self.notices.append("The layout is not used: its chip is not the one that is named.")
        if config.page_by_selector and not any(device.chip.pages for device in devices):
            self.notices.append("--page fits no chip in the capture: none has pages.")
        self.notices += _unused_riset_notices(config, devices)
        for selector in config.riset_by_selector:
            if not any(config.selects(selector, device) for device in devices):
                self.notices.append(f"--riset {selector}=… fits no chip in the capture.")
