"""Events and state as plain data, for JSON, CSV and the plugins' tables."""

from __future__ import annotations

from collections.abc import Container
from typing import TYPE_CHECKING, Any

from ledscope.core.events import Change, Finding, Read, Write
from ledscope.core.keys import address_of, page_of
from ledscope.core.light import Light
from ledscope.words import accesses, naming, wording

if TYPE_CHECKING:
    from ledscope.core.device import Device
    from ledscope.core.events import Event


def rounded(value: float | None, digits: int = 9) -> float | None:
    return None if value is None else round(value, digits)


def output_record(device: Device, light: Light, index: int) -> dict[str, Any]:
    """One output as it is in `light`."""
    output, bound = light.output(index, device.imax_ma), light.at_most(index)
    blink = output.blink
    return {
        "output": output.output,
        "label": device.chip.output_labels[index],
        "name": device.output_names.get(output.output),
        "duty": output.duty,
        "peak": output.peak,
        "peak_ma": rounded(output.peak_ma, 6),
        "average_ma": rounded(output.average_ma, 6),
        "presumed": list(output.presumed),
        "blink": blink and {"hz": blink.hz, "duty": blink.duty},
        "animations": [{"name": name, "timing": dict(times)} for name, times in output.motions],
        "at_most_ma": bound and device.imax_ma and rounded(bound * device.imax_ma, 6),
    }


def device_record(device: Device, only: Container[int] | None = None) -> dict[str, Any]:
    """A device's state, with all its outputs or those whose numbers are in `only`."""
    on_i2c = device.chip.bus == "i2c"
    return {
        "chip": device.chip.name,
        "address": device.target if on_i2c else None,
        "chip_select": None if on_i2c else device.target,
        "device": device.label,
        "channel": device.channel or None,
        "pwm_hz": device.light.setup.pwm_hz,
        "pwm_hz_presumed": list(device.light.setup.hz_presumed),
        "imax_ma": rounded(device.imax_ma, 6),
        "current_set_by": device.chip.current_signal or "R_ISET",
        "page": device.page,
        "page_presumed": device.paging.assumption is not None,
        "scan_duty": device.scan_duty,
        "sdb": device.sdb,
        "staged": [register.address for register in device.waiting()],
        "settings": {
            field.name: None if text == "?" else text
            for _, field, text in accesses.side_settings(device)
        },
        "outputs": [
            output_record(device, device.light, index)
            for index in range(device.chip.outputs)
            if only is None or index + 1 in only
        ],
    }


def pixel_records(device: Device, only: Container[int] | None = None) -> list[dict[str, Any]]:
    """A device's pixels: all, or those with an output whose number is in `only`."""
    return [
        {
            "x": pixel.x,
            "y": pixel.y,
            "name": pixel.name,
            "device": device.label,
            "outputs": [device.chip.output_labels[number - 1] for number in pixel.outputs],
        }
        for pixel in device.pixels
        if only is None or any(number in only for number in pixel.outputs)
    ]


def finding_record(finding: Finding) -> dict[str, Any]:
    return {
        "rule": finding.rule,
        "severity": finding.severity,
        "time": rounded(finding.time),
        "device": finding.device.label,
        "count": finding.repeats,
        "message": finding.message,
        "follows": finding.follows or None,
    }


def register_records(event: Write | Read) -> list[dict[str, Any]]:
    """A record for each byte that was written or read."""
    chip, records = event.device.chip, []
    for offset, value in enumerate(event.values):
        key = None if event.key is None else chip.key_after(event.key, offset)
        register = None if key is None else chip.registers.get(key)
        output = register.output if register else 0
        record = {
            "address": None if key is None else address_of(key),
            "page": None if key is None else page_of(key),
            "name": register and naming.title(register),
            "output": output or None,
            "label": chip.output_labels[output - 1] if output else None,
            "value": value,
            "meaning": register and accesses.value_text(register, value),
        }
        if isinstance(event, Write):
            record["staged"] = event.is_staged(event.address + offset)
        records.append(record)
    return records


def event_record(event: Event) -> dict[str, Any]:
    """Any event as plain data: what a line of `replay --format jsonl` holds."""
    device = event.device
    record = {"event": event.kind, "time": rounded(event.time), "device": device.label}
    detail: dict[str, Any] = {"text": wording.describe(event)}
    if isinstance(event, (Write, Read)):
        detail["page"] = event.page
        detail["registers"] = register_records(event)
    elif isinstance(event, Change):
        detail["outputs"] = [
            {
                "output": index + 1,
                "label": device.chip.output_labels[index],
                "old": output_record(device, event.before, index),
                "new": output_record(device, event.after, index),
            }
            for index in event.after.changed_from(event.before)
        ]
    elif isinstance(event, Finding):
        detail = finding_record(event)
    return dict(record, **detail)
