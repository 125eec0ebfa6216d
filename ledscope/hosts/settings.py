"""The settings that both plugins have."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ledscope import catalog
from ledscope.core.board import DeviceOptions
from ledscope.core.chip import Chip, find_chip
from ledscope.core.errors import LedscopeError
from ledscope.units import check_page, parse_muxes, parse_ohms, parse_page, parse_target

CHIPS = catalog.chips()
AUTO = "auto"
STARTS = ("unknown", "power-on")
LABELS = {
    "chip": "Chip",
    "address": "Address (empty: all)",
    "riset": "R_ISET, if the chip has one, such as 3.3k (empty: percentages)",
    "start": "Registers at the start",
    "page": "Page at the start (empty: unknown)",
    "mux": "Multiplexer: 0x70, or none (empty: find it)",
}


def chips_on(bus: str) -> list[Chip]:
    return [chip for chip in CHIPS if chip.bus == bus]


def offered(bus: str) -> list[tuple[str, str, tuple[str, ...]]]:
    """Each setting's name, label and choices, of which the first is the default. Text has none."""
    parts = tuple(name for chip in chips_on(bus) for name in [chip.name] + list(chip.aliases))
    choices = {"chip": (AUTO,) + parts, "start": STARTS}
    labels = LABELS if bus == "i2c" else dict(LABELS, address="Name it as cs1, cs2, ...")
    names = ["chip", "address", "riset", "start", "page"]
    if bus == "i2c":
        names.append("mux")
    return [(name, labels[name], choices.get(name, ())) for name in names]


class Settings:
    """A plugin's settings, parsed.

    One that cannot be read becomes advice to the user, and decoding goes on as far as it can.
    """

    def __init__(self, bus: str, given: dict[str, str], advise: Callable[[str], None]) -> None:
        self.bus, self._given, self._advise = bus, given, advise
        self.is_auto = given.get("chip", "").strip().lower() in ("", AUTO)
        self.chips = chips_on(bus) if self.is_auto else self._read("chip", self._named, [])
        self.target: int | None = self._read("address", self._target, None)
        self.powered_on: bool = self._read("start", _start, False)
        self.muxes: list[int] | None = self._read("mux", lambda text: parse_muxes(text.split()), [])
        self._riset: float | None = self._read("riset", parse_ohms, None)
        self._page: int | None = self._read("page", parse_page, None)

    def device_options(self, chip: Chip, _target: int, _channel: str) -> DeviceOptions:
        page = self._read("page", lambda _text: check_page(chip, self._page), None)
        return DeviceOptions(self._riset, None, page)

    def _read(self, name: str, parse: Callable[[str], Any], otherwise: Any) -> Any:
        text = self._given.get(name, "").strip()
        try:
            return parse(text) if text else otherwise
        except LedscopeError as error:
            self._advise(str(error))
            return otherwise

    def _named(self, name: str) -> list[Chip]:
        return [find_chip(chips_on(self.bus), name)]

    def _target(self, text: str) -> int | None:
        errors = []
        for chip in self.chips if text.lower() not in ("any", "all") else ():
            try:
                return parse_target(chip, text)
            except LedscopeError as error:
                errors.append(error)
        if len(errors) > 1 and self.bus == "i2c":
            errors = [error for error in errors if "8-bit" in str(error)]
            errors.append(LedscopeError(f"No supported chip can be at address {text!r}."))
        if errors:
            raise errors[0]
        return None


def _start(text: str) -> bool:
    if text.lower() not in STARTS:
        raise LedscopeError(f"start is {' or '.join(STARTS)}, not {text!r}.")
    return text.lower() == STARTS[1]
