"""Packets of sigrok's spi decoder in, annotations out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ledscope.core.transfer import SPI, Transfer
from ledscope.hosts import advice

if TYPE_CHECKING:
    from decoders.lumissil_i2c.annotator import Annotator, long_name, options_for
else:
    from .annotator import Annotator, long_name, options_for


class Decoder(Annotator):
    id = "lumissil_spi"
    name = "Lumissil SPI"
    longname = long_name("spi")
    desc = "LED driver registers, commits and currents."
    inputs = ["spi"]  # noqa: RUF012
    options: Any = options_for("spi")

    def start(self) -> None:
        super().start()
        self._bits: tuple[Any, Any] = (None, None)
        self._boundary: int | None = None  # the last edge of chip select
        self._unframed = advice.NO_SELECT  # why there may be data before any edge
        self._empty_edges = 0

    def decode(self, start: int, end: int, packet: list[Any]) -> None:
        kind, first, second = packet[:3]
        if kind == "BITS":
            self._bits = (first, second)
        elif kind == "DATA":
            self._word(start, end, first, second)
        elif kind == "CS-CHANGE" and first is None:
            self._unframed = advice.NO_SELECT if second is None else advice.LATE_START
        elif kind == "CS-CHANGE":
            self.dispatcher.end(True, start)
            self._empty_edges += 1
            if self._empty_edges == 4 * advice.MIN_SYMPTOMS and not self.latest:
                self._advise(self._boundary or 0, start, advice.NO_DATA)
            self._boundary = start

    def _word(self, start: int, end: int, mosi: int | None, miso: int | None) -> None:
        mosi_bits, miso_bits = self._bits
        self._bits = (None, None)
        size = len(mosi_bits or miso_bits or range(8))
        if mosi is None:
            self._advise(start, end, advice.NO_MOSI)
        elif size != 8 or max(mosi, miso or 0) > 0xFF:
            self._advise(start, end, advice.wrong_word_size(str(size) if size != 8 else "over 8"))
        elif self._boundary is None:
            self._advise(start, end, self._unframed)
        elif self.numbers:
            self.number(start, end, mosi)
        else:
            if not self.dispatcher.is_open:
                select = self.stream.settings.target or 1
                head = Transfer(SPI, select, b"", self.seconds(self._boundary))
                self.dispatcher.begin(head, (self._boundary, start, end))
            self.latest = end
            self.dispatcher.byte(mosi, True, miso, (start, end, mosi_bits, miso_bits))

    def _advise(self, start: int, end: int, text: str) -> None:
        self.stream.advise(text)
        self.sink.show(start, end, [])
