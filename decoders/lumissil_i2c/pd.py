"""Packets of sigrok's i2c decoder in, annotations out."""

from __future__ import annotations

from typing import Any

from ledscope.hosts import texts
from ledscope.hosts.annotator import Annotator, long_name, options_for


class Decoder(Annotator):
    id = "lumissil_i2c"
    name = "Lumissil I2C"
    longname = long_name("i2c")
    desc = "LED driver registers, commits and currents."
    inputs = ["i2c"]  # noqa: RUF012
    options: Any = options_for("i2c")

    def start(self) -> None:
        super().start()
        self._bits: list[list[int]] | None = None
        self._started: int | None = None
        self._byte: tuple[bool, int, int, int] | None = None  # it waits for its acknowledge

    def decode(self, start: int, end: int, packet: list[Any]) -> None:
        kind = packet[0]
        if kind == "BITS":
            self._bits = packet[1] if len(packet[1]) == 8 else None
        elif kind in ("ACK", "NACK"):
            self._answer(kind == "ACK")
        elif kind in ("DATA WRITE", "DATA READ"):
            if self.tap.is_open:
                self.draw_fields(packet[1], self._bits)
                self._byte = (False, packet[1], start, end)
            self._bits = None
        elif kind in ("ADDRESS WRITE", "ADDRESS READ"):
            # The packet's value depends on an option of the decoder below; its bits do not.
            if self._bits and self._started is not None:
                value = sum(bit[0] << n for n, bit in enumerate(self._bits))
                self._byte = (True, value, start, end)
            self._bits = None
        elif kind in ("START", "START REPEAT", "STOP"):
            self.close(start)
            self._byte = self._bits = None
            self._started = None if kind == "STOP" else start

    def _answer(self, acknowledged: bool) -> None:
        if self._byte is None:
            return
        is_address, value, start, end = self._byte
        self._byte = None
        if not is_address:
            self.take_byte(start, end, value, acknowledged)
        elif self._started is not None:
            self.began, self.reached, self._started = self._started, end, None
            events = self.tap.address(value >> 1, bool(value & 1), acknowledged, self.seconds(self.began))
            if self.tap.device is not None:
                self.draw(start, end, "address", texts.address(self.tap.device, bool(value & 1), acknowledged))
            self.show(start, end, events)
