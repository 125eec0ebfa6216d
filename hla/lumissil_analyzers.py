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
    from lumissil_bubbles import BubbleSink, result_types, settings_for

    from ledscope.core.transfer import READ, SPI, WRITE, Transfer
    from ledscope.hosts import advice
    from ledscope.hosts.dispatch import Dispatcher
except ImportError as error:
    raise ImportError(
        f"{error}. Run `ledscope install saleae`, and load the extension.json that it names."
    ) from None


MAX_TRANSFER_WORDS = 260  # words
NO_START_YET = (
    "No transfer has begun yet, so these bytes are skipped. If none does, give the SPI analyzer "
    "its Enable channel."
)


class LumissilI2c(HighLevelAnalyzer):  # type: ignore[misc]
    chip, address, riset, start, page, mux, detail = settings_for("i2c")
    result_types = result_types()

    def __init__(self) -> None:
        self._sink = BubbleSink("i2c", self)
        self._dispatcher = Dispatcher(self._sink)
        self._started: Any = None

    def decode(self, frame: Any) -> Any:
        dispatcher, data = self._dispatcher, frame.data
        if frame.type in ("start", "stop", "address"):
            dispatcher.end(True, frame)
            began = frame.start_time if self._started is None else self._started
            self._started = frame.start_time if frame.type == "start" else None
            if frame.type == "address":
                kind, refused = READ if data["read"] else WRITE, () if data.get("ack") else (0,)
                time = self._sink.seconds(began)
                head = Transfer(kind, data["address"][0], b"", time, refused=refused)
                dispatcher.begin(head, (began, frame))
        elif frame.type == "data" and "ack" in data and dispatcher.is_open:
            dispatcher.byte(data["data"][0], bool(data["ack"]), None, frame)
        elif frame.type in ("enable", "result"):
            self._sink.advise(frame, advice.wrong_input("I2C"))
        return self._sink.take()


class LumissilSpi(HighLevelAnalyzer):  # type: ignore[misc]
    chip, address, riset, start, page, detail = settings_for("spi")
    result_types = result_types()

    def __init__(self) -> None:
        self._sink = BubbleSink("spi", self)
        self._dispatcher = Dispatcher(self._sink)
        self._unframed: list[Any] | None = []  # the times of the words before any edge of Enable
        # An unassigned MOSI reads as zeros, so frames wait here until it shows anything else.
        self._zeros: list[list[Any]] | None = []

    def decode(self, frame: Any) -> Any:
        if frame.type in ("enable", "disable", "error"):
            self._unframed = None
        if frame.type == "error":
            self._dispatcher.end(True, frame)
            self._sink.advise(frame, advice.WRONG_CLOCK)
        elif frame.type == "address":
            self._sink.advise(frame, advice.wrong_input("SPI"))
        elif frame.type == "result" and len(frame.data.get("mosi") or b"") != 1:
            wide = frame.data.get("mosi")
            self._sink.advise(frame, advice.wrong_word_size("over 8") if wide else advice.NO_MOSI)
        elif self._unframed is not None:
            self._before_any_edge(frame, self._unframed)
        elif self._zeros is not None:
            self._await_mosi(frame, self._zeros)
        else:
            self._take(frame)
        return self._sink.take()

    def _before_any_edge(self, frame: Any, times: list[Any]) -> None:
        """The capture may start inside a transfer, but that has no pauses and is not long."""
        if frame.type == "result" and len(times) <= MAX_TRANSFER_WORDS:
            times.append(frame.start_time)
            steps = [float(b - a) for a, b in zip(times, times[1:])]
            pauses = sum(step > 2.5 * min(steps) for step in steps)
            is_sure = pauses >= advice.MIN_SYMPTOMS or len(times) > MAX_TRANSFER_WORDS
            self._sink.advise(frame, advice.NO_SELECT if is_sure else NO_START_YET)

    def _await_mosi(self, frame: Any, zeros: list[list[Any]]) -> None:
        if frame.type == "enable":
            zeros.append([])
            del zeros[: -advice.MIN_SYMPTOMS]
        if zeros and len(zeros[-1]) <= MAX_TRANSFER_WORDS:
            zeros[-1].append(frame)
        if zeros and frame.type == "result" and any(frame.data["mosi"]):
            self._zeros = None
            for each in (each for frames in zeros for each in frames):
                self._take(each)
        elif frame.type == "disable" and sum(map(len, zeros)) >= 4 * advice.MIN_SYMPTOMS:
            has_words = any(each.type == "result" for each in zeros[-1])
            self._sink.advise(frame, advice.ZERO_MOSI if has_words else advice.NO_DATA)

    def _take(self, frame: Any) -> None:
        dispatcher = self._dispatcher
        if frame.type in ("enable", "disable"):
            dispatcher.end(True, frame)
        if frame.type == "enable":
            select, began = self._sink.stream.settings.target or 1, frame.start_time
            dispatcher.begin(Transfer(SPI, select, b"", self._sink.seconds(began)), (began, None))
        elif frame.type == "result" and dispatcher.is_open:
            miso = frame.data.get("miso")
            dispatcher.byte(frame.data["mosi"][0], True, miso[0] if miso else None, frame)
