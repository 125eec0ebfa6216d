"""What `ledscope watch` shows: the LEDs, with the time, rates and findings beneath."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from math import ceil
from time import monotonic

from rich.cells import cell_len, set_cell_size

from ledscope import picture
from ledscope.cli.drawing import draw, natural_size
from ledscope.cli.playback import Playback
from ledscope.cli.terminal import paint
from ledscope.core.device import Device
from ledscope.core.light import Light, Total
from ledscope.picture import Panel
from ledscope.session import Replay
from ledscope.words import naming, wording

RATE_WINDOW_S = 1.0  # of the capture, over which the frame rate is taken
MAX_FINDING_LINES = 4
PANEL_GAP = "   "


class Screen:
    """Makes the lines for a window's size. It only reads the replay, so any thread may call it."""

    def __init__(self, replay: Replay, playback: Playback, selector: str | None) -> None:
        self._replay, self._playback, self._selector = replay, playback, selector
        self._devices: list[Device] = []
        self._panels: list[Panel] = []
        self._full: list[float] = []  # each panel's highest gain so far, so that a fade shows
        # By device, the recent times at which its frames were counted, each with FrameCount's facts
        self._frames: dict[Device, deque[tuple[float, int, float]]] = defaultdict(deque)
        self._time: float | None = None
        self._time_seen = monotonic()

    def playing(self, size: tuple[int, int]) -> list[str]:
        """The LEDs as they are now, the figures, and as many findings as there is room for."""
        (width, height), time = size, self._playback.time
        self._follow(self._replay.board.devices)
        if not self._devices:
            return [_cut("Waiting for traffic to an LED driver…", width)]
        lights = {device: self._playback.light(device) for device in self._devices}
        if time != self._time:
            self._time, self._time_seen = time, monotonic()
        idle_s = monotonic() - self._time_seen  # a live stream's time stands still with no traffic
        rates = [] if time is None else [self._recent_rate(d, time + idle_s) for d in self._devices]
        figures = _figures(time, max(filter(None, rates), default=None), lights)
        needed = sum(len(panel.rows) + 1 for panel in self._panels) + 1
        room = min(MAX_FINDING_LINES, max(height - needed, height // 5))
        beneath = [paint(_cut(figures, width), "heading"), *self._finding_lines(width, room)]
        return [*self._picture(lights, width, height - len(beneath)), *beneath]

    def last(self, size: tuple[int, int]) -> list[str]:
        """The LEDs as the capture leaves them, with its mean frame rate."""
        self._follow(self._replay.devices)
        lights = {device: device.light for device in self._devices}
        rates = [each.frame_rate for each in self._replay.summaries if each.device in lights]
        figures = _figures(self._replay.capture.end, max(filter(None, rates), default=None), lights)
        return [*self._picture(lights, size[0], size[1] - 1), paint(figures, "heading")]

    def _follow(self, devices: list[Device]) -> None:
        """Lay the panels out anew if a chip has appeared, or has been named anew."""
        config = self._replay.config
        chosen = [each for each in devices if config.selects(self._selector, each)]
        if chosen == self._devices:
            return
        self._devices, self._panels = chosen, picture.layout_panels(chosen)
        for device in (each for each in chosen if not each.pixels):
            entry = config.entry(device.chip, device.target, device.channel)
            self._panels.append(
                picture.chip_panel(device, entry.names.rgb.values() if entry else ())
            )
        self._full = [0.0] * len(self._panels)

    def _recent_rate(self, device: Device, time: float) -> float | None:
        """Frames a second of late. None until there have been two, and in a pause."""
        frames, samples = self._replay.auditor.frames_of(device), self._frames[device]
        if frames.count and (not samples or samples[-1][1] != frames.count):
            samples.append((time, frames.count, frames.last))
        while len(samples) > 2 and time - samples[1][0] > RATE_WINDOW_S:
            samples.popleft()
        if len(samples) < 2 or samples[-1][2] <= samples[0][2]:
            return None
        rate = (samples[-1][1] - samples[0][1]) / (samples[-1][2] - samples[0][2])
        return rate if time - samples[-1][0] < max(RATE_WINDOW_S, 2 / rate) else None

    def _finding_lines(self, width: int, room: int) -> list[str]:
        found = [each for each in self._playback.findings if each.device in self._devices]
        causes = [cause for cause, _ in wording.by_cause(found)]
        lines = [
            paint(_cut(naming.printable(f"{f.severity} {f.rule}: {f.message}"), width), f.severity)
            for f in causes[:room]
        ]
        if len(causes) > room > 1:
            lines[-1] = _cut(f"and {len(causes) - room + 1} more findings", width)
        return lines

    def _picture(self, lights: dict[Device, Light], width: int, height: int) -> Iterator[str]:
        """The panels under their titles, as many abreast as makes them largest."""
        panels = self._panels
        gains = (picture.highest_gain(panel, lights) for panel in panels)
        self._full = list(map(max, self._full, gains))

        def box(abreast: int) -> tuple[int, int]:
            own_width = (width + len(PANEL_GAP)) // abreast - len(PANEL_GAP)
            return own_width, height // ceil(len(panels) / abreast)

        def scale(abreast: int) -> float:
            (across, down), sizes = box(abreast), map(natural_size, panels)
            return min(min(1, across / w, down / (h + 1)) for w, h in sizes)

        abreast = max(range(1, len(panels) + 1), key=scale)
        across, down = box(abreast)
        if min(across, down) < 1:
            return
        columns = []
        for panel, full in zip(panels, self._full, strict=True):
            has_title = down > len(panel.rows) or (len(panels) > 1 and down > 1)
            title = _cut(", ".join(each.label for each in panel.devices), across)
            own = min(across, natural_size(panel)[0])
            wide = max(own, len(title) * has_title)
            lines = draw(panel, lights, full, (across, down - has_title))
            titles = [paint(title.ljust(wide), "quiet")] * has_title
            columns.append((wide, titles + [line + " " * (wide - own) for line in lines]))
        for first in range(0, len(columns), abreast):
            row = columns[first : first + abreast]
            for n in range(max(len(lines) for _, lines in row)):
                parts = (lines[n] if n < len(lines) else " " * wide for wide, lines in row)
                yield PANEL_GAP.join(parts).rstrip()


def _figures(time: float | None, rate: float | None, lights: dict[Device, Light]) -> str:
    """The time, frame rate and total current, as far as they are known."""
    facts = [] if time is None else [f"{time:.3f} s"]
    if rate:
        facts.append(f"{naming.figure(rate)} frames/s")
    scales = [device.imax_ma for device in lights]
    totals = [light.sum() for light in lights.values()]
    if all(scales):
        in_ma = (t._replace(known=t.known * (s or 0)) for t, s in zip(totals, scales, strict=True))
        currents = [naming.total(Total.of(in_ma), 1)]
    else:  # each chip has an I_MAX of its own
        currents = [naming.total(total, scale) for total, scale in zip(totals, scales, strict=True)]
    if set(currents) != {"?"}:
        facts.append("total " + " + ".join(each.replace(" %", " % of I_MAX") for each in currents))
    return "   ".join(facts)


def _cut(text: str, width: int) -> str:
    return text if cell_len(text) <= width else set_cell_size(text, width - 1) + "…"
