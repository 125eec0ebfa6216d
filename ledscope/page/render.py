"""Fills the report's template."""

from __future__ import annotations

import base64
import hashlib
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ledscope.core.device import Device
from ledscope.core.events import Finding
from ledscope.page.data import DeviceData
from ledscope.page.timeline import MOST_MOMENTS, Moment, Timeline, dumps, shown_registers
from ledscope.session import Replay
from ledscope.words import naming, wording

ASSETS = Path(__file__).parent / "assets"
SCRIPTS = ("chip.js", "chart.js", "panels.js", "grid.js", "events.js", "main.js")


def render(replay: Replay, most_moments: int = MOST_MOMENTS) -> str:
    timeline = Timeline(replay, most_moments)
    capture, devices = replay.capture, replay.devices
    timed = capture.start is not None
    start = capture.start if capture.start is not None else 0
    end = max([capture.end or start, *(moments[-1].time for moments in timeline.moments.values())])
    data = {
        "timed": timed,
        "start": start,
        "end": end,
        "devices": [_device(replay, timeline, device, start) for device in devices],
        "findings": [
            [
                _when(finding, timeline, start),
                devices.index(finding.device) if finding.device in devices else 0,
                finding.severity,
                f"{finding.rule}: {finding.message}",
            ]
            for finding in replay.findings
        ],
    }
    script = "".join((ASSETS / name).read_text(encoding="utf-8") for name in SCRIPTS)
    environment = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters |= {"moment": naming.moment, "printable": naming.printable}
    return environment.get_template("report.html").render(
        name=Path(capture.name).name,
        replay=replay,
        tally=wording.tally(replay.findings),
        kept=sum(map(len, timeline.moments.values())),
        seen=timeline.seen,
        data=data,
        style=Markup((ASSETS / "report.css").read_text(encoding="utf-8")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _device(replay: Replay, timeline: Timeline, device: Device, start: float) -> dict[str, Any]:
    fresh = replay.board.fresh_device(device.chip, device.target, device.channel, None)
    registers = dumps(fresh.registers, shown_registers(device.chip))
    first = Moment(start, [], fresh.light, registers, start, None, fresh.light)
    entry = replay.config.entry(device.chip, device.target, device.channel)
    return DeviceData(device).record(
        [first, *timeline.moments.get(device, [])], entry.names.rgb if entry else {}
    )


def _when(finding: Finding, timeline: Timeline, start: float) -> float:
    """Without times, the axis counts transfers."""
    if finding.time is not None:
        return round(finding.time, 9)
    moments = timeline.moments.get(finding.device, [])
    for moment in moments:
        if any(
            isinstance(e, Finding) and (e.rule, e.subject) == (finding.rule, finding.subject)
            for e in moment.events
        ):
            return moment.time
    return moments[-1].time if moments else start
