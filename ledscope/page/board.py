"""Where the page draws each pixel of a board."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

from ledscope.core.device import Device
from ledscope.picture import Panel, layout_panels

MIN_SIZE = 0.45  # in pitches, for a pixel that is squeezed in between others


def board_records(devices: list[Device]) -> list[dict[str, Any]]:
    """Each board's picture for the script, which refers to the devices by their index."""
    return [_board_record(panel, devices) for panel in layout_panels(devices)]


def _board_record(panel: Panel, devices: list[Device]) -> dict[str, Any]:
    """Lengths are in pitches: the usual distance from a pixel to its nearest neighbour."""
    placed = [(device, pixel) for device in panel.devices for pixel in device.pixels]
    sharing = Counter((pixel.x, pixel.y) for _, pixel in placed)
    room = _distances_to_nearest(list(sharing))
    pitch = median(room.values())
    xs, ys = zip(*sharing, strict=True)
    left, top = min(xs), min(ys)
    drawn: Counter[tuple[float, float]] = Counter()
    pixels = []
    for device, pixel in placed:
        point = pixel.x, pixel.y
        size = min(max(room[point] / pitch, MIN_SIZE), 1)
        width, margin = size / sharing[point], (1 - size) / 2  # those at one position share it
        x = (pixel.x - left) / pitch + margin + width * drawn[point]
        drawn[point] += 1
        pixels.append(
            {
                "box": [round(n, 3) for n in (x, (pixel.y - top) / pitch + margin, width, size)],
                "device": devices.index(device),
                "outputs": [number - 1 for number in pixel.outputs],
                "colour": pixel.colour,
                "name": _name(device, pixel.name, pixel.position, len(panel.devices) > 1),
                "labels": [device.chip.output_labels[number - 1] for number in pixel.outputs],
            }
        )
    return {
        "title": ", ".join(device.label for device in panel.devices),
        "width": (max(xs) - left) / pitch + 1,
        "height": (max(ys) - top) / pitch + 1,
        "pixels": pixels,
    }


def _distances_to_nearest(
    points: Sequence[tuple[float, float]],
) -> dict[tuple[float, float], float]:
    """For each point, the side of the largest square that it and its nearest neighbour can have."""
    return {
        (x, y): min(
            (max(abs(x - x2), abs(y - y2)) for x2, y2 in points if x2 != x or y2 != y), default=1
        )
        for x, y in points
    }


def _name(device: Device, name: str | None, position: str, names_chip: bool) -> str:
    text = f"{name} at {position}" if name else f"Pixel {position}"
    return f"{text} on {device.short}" if names_chip else text
