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
from ledscope.page.board import board_records
from ledscope.page.data import DeviceData
from ledscope.page.timeline import MAX_STEPS, Timeline, TimelineStep, hex_dumps, shown_registers
from ledscope.picture import PLAIN_LED
from ledscope.session import Replay
from ledscope.words import naming, wording

ASSETS = Path(__file__).parent / "assets"
SCRIPTS = (
    *("chip.js", "time.js", "chart.js", "panels.js", "grid.js", "board.js"),
    *("registers.js", "events.js", "main.js"),
)


def render(replay: Replay, max_steps: int = MAX_STEPS) -> str:
    """Run a replay, and return its report as one page of HTML."""
    timeline = Timeline(replay, max_steps)
    capture, devices = replay.capture, replay.devices
    timed = capture.start is not None
    start = capture.start if capture.start is not None else 0
    end = max([capture.end or start, *(steps[-1].time for steps in timeline.steps.values())])
    data = {
        "timed": timed,
        "start": start,
        "end": end,
        "devices": [_device_record(replay, timeline, device, start) for device in devices],
        "boards": board_records(devices),
        "plainColour": PLAIN_LED,
        "findings": [
            [
                _finding_position(finding, timeline, start),
                devices.index(finding.device) if finding.device in devices else 0,
                finding.severity,
                f"{finding.rule}: {finding.message}",
            ]
            for finding in replay.findings
        ],
    }
    return _fill_template(replay, timeline, data)


def _fill_template(replay: Replay, timeline: Timeline, data: dict[str, Any]) -> str:
    """The page, with its style, its script and the script's `data` inline."""
    script = "".join((ASSETS / name).read_text(encoding="utf-8") for name in SCRIPTS)
    environment = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters |= {"timestamp": naming.timestamp, "printable": naming.printable}
    return environment.get_template("report.html").render(
        name=Path(replay.capture.name).name,
        replay=replay,
        tally=wording.tally(replay.findings),
        kept=sum(map(len, timeline.steps.values())),
        seen=timeline.seen,
        data=data,
        style=Markup((ASSETS / "report.css").read_text(encoding="utf-8")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _device_record(
    replay: Replay, timeline: Timeline, device: Device, start: float
) -> dict[str, Any]:
    """A device's data for the script, with a first step for its state before any traffic."""
    fresh = replay.board.fresh_device(device.chip, device.target, device.channel, None)
    dumps = hex_dumps(fresh.registers, shown_registers(device.chip))
    first = TimelineStep.of(start, [], fresh.light, dumps)
    entry = replay.config.entry(device.chip, device.target, device.channel)
    return DeviceData(device).record(
        [first, *timeline.steps.get(device, [])], entry.names.rgb if entry else {}
    )


def _finding_position(finding: Finding, timeline: Timeline, start: float) -> float:
    """Where a finding is on the time axis, which counts transfers if there are no times."""
    if finding.time is not None:
        return round(finding.time, 9)
    steps = timeline.steps.get(finding.device, [])
    for step in steps:
        faults = [(e.rule, e.subject) for e in step.events if isinstance(e, Finding)]
        if (finding.rule, finding.subject) in faults:
            return step.time
    return steps[-1].time if steps else start
