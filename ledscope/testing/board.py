"""The virtual board that Python drivers are tested on."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ledscope.audit.auditor import Auditor
from ledscope.config import IGNORE, Config, options_from
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Finding
from ledscope.core.transfer import Shutdown, Signals, Transfer
from ledscope.readers.buslog import log_line
from ledscope.testing.bus import VirtualBus, with_addresses
from ledscope.testing.busio import I2C
from ledscope.testing.multiplexers import Multiplexers
from ledscope.testing.smbus import SMBus
from ledscope.testing.spidev import SpiDev
from ledscope.words.severities import ERROR, NOTE


class VirtualBoard(VirtualBus):
    """Virtual chips that a driver under test talks to, through stand-ins for its bus library.

    `chips` are as --chip takes them; one with no address gets its first. `options` are as in the
    API. Time is virtual: it passes with the traffic, and with `sleep`.
    """

    def __init__(self, *chips: str, **options: Any) -> None:
        config = Config(options_from({"chip": chips, "from_power_on": True, **options}))
        if not config.instances:
            raise LedscopeError('Name a chip, as in VirtualBoard("3236a").')
        config.levels.setdefault("no-traffic", IGNORE)  # a test may drive only some chips
        board = with_addresses(config).board()
        self.items: list[Transfer | Shutdown] = []
        super().__init__(config, board, lambda item: self.items.append(item), board.feed)
        bound = {
            kind: type(kind.__name__, (kind,), {"_wires": self}) for kind in (SMBus, SpiDev, I2C)
        }
        self.stand_ins: dict[str, Any] = {
            "smbus2": bound[SMBus],
            "smbus": bound[SMBus],
            "spidev": bound[SpiDev],
            "busio": bound[I2C],
        }

    def smbus(self) -> SMBus:
        """An open smbus2.SMBus."""
        bus: SMBus = self.stand_ins["smbus2"](1)
        return bus

    def spidev(self, select: int = 1) -> SpiDev:
        """An open spidev.SpiDev. Linux's device 0 is cs1."""
        device: SpiDev = self.stand_ins["spidev"](0, select - 1)
        return device

    def busio_i2c(self, frequency: int = 100_000) -> I2C:
        """CircuitPython's busio.I2C."""
        bus: I2C = self.stand_ins["busio"](None, None, frequency)
        return bus

    @property
    def findings(self) -> list[Finding]:
        """What `ledscope check` would say of the traffic so far, if the driver has finished."""
        board = self._config.board()
        board.has_real_times = False
        auditor, muxes = Auditor(self._config, board), Multiplexers(self._config)
        for item in self.items:
            for each in muxes.route(item):
                auditor.feed(each)
        auditor.finish(0.0, self.time, Signals(), final=True)
        auditor.check_expectations_apply()
        return auditor.findings

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == ERROR]

    @property
    def problems(self) -> list[Finding]:
        """Errors and warnings."""
        return [finding for finding in self.findings if finding.severity != NOTE]

    @property
    def log(self) -> str:
        """The traffic so far, as a bus log."""
        return "".join(log_line(item) + "\n" for item in self.items)

    def save_log(self, path: str | Path) -> None:
        Path(path).write_text(self.log, encoding="utf-8")
