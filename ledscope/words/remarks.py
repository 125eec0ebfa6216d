"""Makes a Remark of each engine event for traffic that wrote and read nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ledscope.core.events import BusEvent, Ignored, Remark, Skipped
from ledscope.core.transfer import HEADLESS
from ledscope.words import naming


def _probe(event: BusEvent) -> Remark:
    return Remark("probe", event.time, event.device, "address acknowledged")


def _scan_nack(event: BusEvent) -> Remark:
    return Remark("probe", event.time, event.device, "no answer to a bus scan")


def _pointer(event: BusEvent) -> Remark:
    device = event.device
    where = naming.named_key(device.chip, device.key_of(device.decoder.pointer or 0))
    return Remark("pointer", event.time, device, f"to {where}")


def _update_ignored(event: Ignored) -> Remark:
    state = "closed" if event.known else "presumed closed"
    text = f"{event.block.name} does nothing while {event.gate} is {state}"
    return Remark("ignored", event.time, event.device, text)


def _select_ignored(event: Ignored) -> Remark:
    return Remark("ignored", event.time, event.device, f"{event.block.name} is locked")


def _sdb_low(event: BusEvent) -> Remark:
    return Remark("ignored", event.time, event.device, "this chip takes no access while SDB is low")


def _wrong_command(event: BusEvent) -> Remark:
    return Remark(
        "skipped", event.time, event.device, "a transfer whose command is not this chip's"
    )


def _skipped(event: Skipped) -> Remark:
    if event.headless:
        text = f"{naming.counted(event.size, 'byte')}: {HEADLESS}"
    else:
        text = f"{event.size} more bytes are not in the file; their registers are unknown"
    return Remark("skipped", event.time, event.device, text)


REMARKS: dict[str, Callable[[Any], Remark]] = {  # by the kind of the emulator's event
    "probe": _probe,
    "scan_nack": _scan_nack,
    "pointer": _pointer,
    "update_ignored": _update_ignored,
    "select_ignored": _select_ignored,
    "sdb_low": _sdb_low,
    "wrong_command": _wrong_command,
    "skipped": _skipped,
}
