"""Packets of sigrok's i2c decoder in, annotations out."""

from __future__ import annotations

from typing import Any

from ledscope.core.transfer import READ, WRITE, Transfer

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
        # The span, value and whether it is an address, of a byte that waits for its acknowledge
        self._byte: tuple[int, int, int, bool] | None = None

    def decode(self, start: int, end: int, packet: list[Any]) -> None:
        kind, value = packet
        if kind == "BITS":
            self._bits = value
        elif kind == "DATA WRITE" or kind == "DATA READ":
            self._byte = (start, end, value, False)
        elif kind == "ACK" and self.numbers and self._byte:  # a START has emptied `numbers`
            start, end, value, _ = self._byte
            self._byte = None
            self.number(start, end, value)
        elif kind == "ACK" or kind == "NACK":
            if self._byte:
                self._take(self._byte, kind == "ACK")
            self._byte, self._bits = None, []
        elif kind in ("ADDRESS WRITE", "ADDRESS READ") and len(self._bits) == 8:
            # The packet's value depends on an option of the decoder below; its bits do not.
            value = 0
            for bit in reversed(self._bits):
                value = 2 * value + bit[0]
            self._byte = (start, end, value, True)
        elif kind in ("START", "START REPEAT", "STOP"):
            self.dispatcher.end(True, start)
            self._byte, self._bits = None, []
            self._started = None if kind == "STOP" else start

    def _take(self, byte: tuple[int, int, int, bool], acknowledged: bool) -> None:
        start, self.latest, value, is_address = byte
        if not is_address:
            if self.dispatcher.is_open:
                self.dispatcher.byte(
                    value, acknowledged, None, (start, self.latest, self._bits, None)
                )
        elif self._started is not None:
            began, self._started = self._started, None
            kind, refused = READ if value & 1 else WRITE, () if acknowledged else (0,)
            head = Transfer(kind, value >> 1, b"", self.seconds(began), refused=refused)
            self.dispatcher.begin(head, (began, start, self.latest))
