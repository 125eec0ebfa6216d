"""Words the traffic that wrote and read nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ledscope.core.events import Ignored, Remark, Skipped, Step
from ledscope.core.transfer import HEADLESS
from ledscope.words import naming


def _probe(event: Step) -> Remark:
    return Remark("probe", event.time, event.device, "address acknowledged")


def _unscanned(event: Step) -> Remark:
    return Remark("probe", event.time, event.device, "no answer to a bus scan")


def _pointer(event: Step) -> Remark:
    where = naming.address(event.device.chip, event.device.key_of(event.device.pointer or 0))
    return Remark("pointer", event.time, event.device, f"to {where}")


def _ignored(event: Ignored) -> Remark:
    text = (
        f"{event.update.name} does nothing while {event.gate} is "
        f"{'presumed ' * (not event.sure)}closed"
    )
    return Remark("ignored", event.time, event.device, text)


def _locked(event: Ignored) -> Remark:
    return Remark("ignored", event.time, event.device, f"{event.update.name} is locked")


def _foreign(event: Step) -> Remark:
    return Remark("skipped", event.time, event.device, "a frame whose command is not this chip's")


def _skipped(event: Skipped) -> Remark:
    if event.headless:
        text = f"{naming.counted(event.size, 'byte')}: {HEADLESS}"
    else:
        text = f"{event.size} more bytes are not in the file; their registers are unknown"
    return Remark("skipped", event.time, event.device, text)


REMARKS: dict[str, Callable[[Any], Remark]] = {  # by the kind of the model's event
    "probe": _probe,
    "unscanned": _unscanned,
    "pointer": _pointer,
    "ignored": _ignored,
    "locked": _locked,
    "foreign": _foreign,
    "skipped": _skipped,
}
