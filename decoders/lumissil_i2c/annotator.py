"""What sigrok asks of a decoder. Both are built on it."""

from __future__ import annotations

from typing import Any

import sigrokdecode as srd

from ledscope.hosts.dispatch import Dispatcher
from ledscope.hosts.settings import chips_on, offered
from ledscope.hosts.stream import StreamDecoder

from .annotations import CLASS, NAMES, ROWS
from .sink import SigrokSink


def long_name(bus: str) -> str:
    """PulseView searches this, so it holds every part number."""
    return "Lumissil " + " ".join(name for chip in chips_on(bus) for name in chip.names)


def options_for(bus: str) -> tuple[dict[str, Any], ...]:
    return tuple(
        {"id": name, "desc": label, "default": choices[0], "values": choices}
        if choices
        else {"id": name, "desc": label, "default": ""}
        for name, label, choices in offered(bus)
    )


class Annotator(srd.Decoder):  # type: ignore[misc]
    api_version = 3
    license = "mit"
    outputs = ["lumissil"]  # noqa: RUF012
    tags = ["IC", "Lighting"]  # noqa: RUF012
    annotations = tuple((name, name.capitalize()) for name in NAMES)
    annotation_rows = tuple(
        (row, title, tuple(CLASS[n] for n in names)) for row, title, names in ROWS
    )

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.samplerate = 0

    def metadata(self, key: int, value: int) -> None:
        if key == srd.SRD_CONF_SAMPLERATE:
            self.samplerate = value

    def start(self) -> None:
        self.out_ann = self.register(srd.OUTPUT_ANN)
        self.out_python = self.register(srd.OUTPUT_PYTHON)
        self.stream = StreamDecoder(
            self.inputs[0], {name: str(value) for name, value in self.options.items()}
        )
        self.sink = SigrokSink(self.stream, self)
        self.dispatcher = Dispatcher(self.sink)
        self.numbers, self.number = self.sink.numbers, self.sink.number
        self.latest = 0  # the last sample of a byte that did not go by `number`

    def seconds(self, sample: int) -> float | None:
        return sample / self.samplerate if self.samplerate else None

    def end(self) -> None:
        """DSView calls this when the capture is over."""
        reached = max(self.latest, self.sink.reached)
        last = max(reached, getattr(self, "last_samplenum", 0))
        self.dispatcher.end(False, reached)
        self.sink.show(
            min(self.sink.began, reached), reached, self.stream.finish(self.seconds(last))
        )
        self.sink.pictures.flush()
        self.sink.pictures.extend(last)
