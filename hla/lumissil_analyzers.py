"""Frames of Logic 2's I2C and SPI analyzers in, frames out."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from saleae.analyzers import HighLevelAnalyzer

FOLDER = str(Path(__file__).resolve().parent)
if FOLDER not in sys.path:
    sys.path.append(FOLDER)

try:
    from lumissil_bubbles import Bubbles, result_types, settings_for

    from ledscope.hosts import advice
except ImportError as error:
    raise ImportError(
        f"{error}. Run `ledscope install saleae`, and load the extension.json that it names."
    ) from None


class LumissilI2c(HighLevelAnalyzer):  # type: ignore[misc]
    chip, address, riset, start, detail = settings_for("i2c")
    result_types = result_types()

    def __init__(self) -> None:
        self._bubbles = Bubbles("i2c", self)
        self._started: Any = None

    def decode(self, frame: Any) -> Any:
        bubbles, data = self._bubbles, frame.data
        if frame.type in ("start", "stop"):
            bubbles.close(frame, is_its_end=frame.type == "stop")
            self._started = frame.start_time if frame.type == "start" else None
        elif frame.type == "address":
            bubbles.close(frame, is_its_end=False)
            time = bubbles.open(frame.start_time if self._started is None else self._started)
            self._started = None
            reading, acknowledged = bool(data["read"]), bool(data.get("ack"))
            events = bubbles.tap.address(data["address"][0], reading, acknowledged, time)
            bubbles.address(frame, events, reading, acknowledged)
        elif frame.type == "data" and "ack" in data and bubbles.tap.is_open:
            bubbles.byte(frame, data["data"][0], bool(data["ack"]))
        elif frame.type in ("enable", "result"):
            bubbles.advise(frame, advice.wrong_input("I2C"))
        return bubbles.take()


class LumissilSpi(HighLevelAnalyzer):  # type: ignore[misc]
    chip, address, riset, start, detail = settings_for("spi")
    result_types = result_types()

    def __init__(self) -> None:
        self._bubbles = Bubbles("spi", self)
        self._framed = False

    def decode(self, frame: Any) -> Any:
        bubbles = self._bubbles
        if frame.type in ("enable", "disable", "error"):
            bubbles.close(frame, is_its_end=frame.type == "disable")
            self._framed = True
        if frame.type == "enable":
            bubbles.tap.select(bubbles.open(frame.start_time))
        elif frame.type == "error":
            bubbles.advise(frame, advice.WRONG_CLOCK)
        elif frame.type == "result":
            self._word(frame)
        elif frame.type == "address":
            bubbles.advise(frame, advice.wrong_input("SPI"))
        return bubbles.take()

    def _word(self, frame: Any) -> None:
        mosi, miso = frame.data.get("mosi"), frame.data.get("miso")
        if not mosi:
            self._bubbles.advise(frame, advice.NO_MOSI)
        elif len(mosi) > 1:
            self._bubbles.advise(frame, advice.wrong_word_size("over 8"))
        elif self._bubbles.tap.is_open:
            self._bubbles.byte(frame, mosi[0], True, miso[0] if miso else None)
        elif not self._framed:
            self._bubbles.advise(frame, advice.NO_SELECT)
