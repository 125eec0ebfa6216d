"""Packets of sigrok's i2c decoder in, annotations out."""

from __future__ import annotations

from typing import Any

from .annotator import Annotator, long_name, options_for


class Decoder(Annotator):
    id = "lumissil_i2c"
    name = "Lumissil I2C"
    longname = long_name("i2c")
    desc = "LED driver registers, commits and currents."
    inputs = ["i2c"]  # noqa: RUF012
    options: Any = options_for("i2c")

    def start(self) -> None:
        super().start()
        self._bits: list[list[int]] = []
        self._started: int | None = None
        self._byte: tuple[Any, int, int, int] | None = None  # it waits for its acknowledge

    def decode(self, start: int, end: int, packet: list[Any]) -> None:
        kind, value = packet
        if kind == "BITS":
            self._bits = value
        elif kind == "DATA WRITE" and self.run:
            self._byte = (None, start, end, value)
        elif kind == "ACK" or kind == "NACK":
            if self._byte is not None:
                take, start, end, value = self._byte
                self._byte = None
                if take is None and kind == "ACK":
                    self.stage(start, end, value)
                else:
                    (take or self.take_byte)(start, end, value, kind == "ACK")
        else:
            self._other(start, end, kind, value)
            self._bits = []

    def _other(self, start: int, end: int, kind: str, value: int) -> None:
        if kind in ("DATA WRITE", "DATA READ") and self.tap.is_open:
            self.draw_fields(value, self._bits)
            self._byte = (self.take_byte, start, end, value)
        elif kind in ("ADDRESS WRITE", "ADDRESS READ") and len(self._bits) == 8:
            # The packet's value depends on an option of the decoder below; its bits do not.
            value = 0
            for bit in reversed(self._bits):
                value = 2 * value + bit[0]
            self._byte = (self._take_address, start, end, value)
        elif kind in ("START", "START REPEAT", "STOP"):
            self.close(start)
            self._byte = None
            self._started = None if kind == "STOP" else start

    def _take_address(self, start: int, end: int, value: int, acknowledged: bool) -> None:
        if self._started is not None:
            self.began, self.reached, self._started = self._started, end, None
            reading = bool(value & 1)
            events = self.tap.address(value >> 1, reading, acknowledged, self.seconds(self.began))
            self.draw_address(start, end, reading, acknowledged)
            self.show(start, end, events)
