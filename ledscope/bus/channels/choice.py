"""Chooses a waveform's channels: from flags, saved analyzers, names, then the signals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TypeVar

import numpy as np

from ledscope.bus.channels import guess, names
from ledscope.bus.channels.sampling import undersampled
from ledscope.bus.channels.windows import WINDOW_EDGES, windows
from ledscope.bus.decode import I2C_SPIKE_S, spike_ticks
from ledscope.bus.edges import Edges, pick
from ledscope.bus.sources import Waveform
from ledscope.bus.wiring import I2cWiring, SpiWiring, Wiring
from ledscope.core.errors import LedscopeError
from ledscope.options import ReadOptions

Bus = TypeVar("Bus", I2cWiring, SpiWiring)

FILE_CONFIRM_EDGES = 4096  # enough to confirm a bus and read its mode
STREAM_CONFIRM_EDGES = 128  # a stream must not lag
# These bound the search by signals, which tries every pair of channels.
MAX_GUESSED_CHANNELS = 32
MAX_VECTORS = 8
FLAGS = "Pass --scl and --sda for I2C, or --sck, --mosi and --cs for SPI."


class ChannelChoice:
    """The search for one waveform's buses. `spike` is the I2C spike filter's width in ticks."""

    def __init__(self, waveform: Waveform, options: ReadOptions, live: bool = False) -> None:
        self.waveform, self.options, self.channels = waveform, options, waveform.channels
        self._live = live
        self._confirm_edges = STREAM_CONFIRM_EDGES if live else FILE_CONFIRM_EDGES
        self._search_edges = 4 * STREAM_CONFIRM_EDGES if live else WINDOW_EDGES
        spike = I2C_SPIKE_S if options.spike_filter is None else options.spike_filter
        self.spike = spike_ticks(spike, waveform.rate)
        self._damage: LedscopeError | None = None
        self._undersampled: LedscopeError | None = None
        self._aliased: LedscopeError | None = None  # the cause, should no bus be found

    def choose(self) -> tuple[Wiring, str]:
        """Return the wiring, and a line that says what was chosen and why."""
        i2c, spi, basis = self._from_flags() or self._from_file()
        if spi is not None:
            spi = self._complete(spi)
        buses = [bus for bus in (i2c, spi) if bus]
        used = [channel for bus in buses for channel in bus.lines.values()]
        parts = [self._describe(bus) for bus in buses]
        sdb = self._sdb(used)
        if sdb is not None:
            used.append(sdb)
            parts.append(f"SDB = {self.channels[sdb].name}")
        if len(set(used)) < len(used):
            raise LedscopeError(
                f"One channel is given for two lines. {names.listing(self.channels)}"
            )
        return Wiring(i2c, spi, sdb), f"{'; '.join(parts)} (from {basis})"

    def _sdb(self, used: list[int]) -> int | None:
        """Return the shutdown pin's channel: the flag's, else the one unused that is named so."""
        given = self._flag("sdb")
        if given is not None:
            return given
        pins = [channel for channel in names.called(self.channels, "sdb") if channel not in used]
        if len(pins) > 1:
            self.waveform.notice(
                "Several channels look like SDB, so none is used. Choose with --sdb."
            )
        return pins[0] if len(pins) == 1 else None

    def _describe(self, bus: I2cWiring | SpiWiring) -> str:
        """Return a bus's channels and settings in words."""
        lines = ", ".join(
            f"{line} = {names.label(self.channels[c], line)}" for line, c in bus.lines.items()
        )
        if isinstance(bus, I2cWiring):
            return f"I2C with {lines}"
        polarity = ", CS active high" if bus.select_high else ""
        order = ", LSB first" if bus.lsb_first else ""
        return f"SPI mode {bus.mode} with {lines}{polarity}{order}"

    def _flag(self, line: str) -> int | None:
        """Return the channel that a line's flag names, or None if it is not given."""
        wanted = getattr(self.options, line)
        return None if wanted is None else names.resolve(self.channels, line, wanted)

    def _line(self, line: str, taken: Sequence[int | None], needed: bool) -> int | None:
        """Return a line's channel: the flag's, else the one not taken that is named like it."""
        given = self._flag(line)
        if given is not None:
            return given
        found = [channel for channel in names.called(self.channels, line) if channel not in taken]
        if needed and len(found) != 1:
            raise LedscopeError(f"Pass --{line} as well. {names.listing(self.channels)}")
        return found[0] if len(found) == 1 else None

    def _from_flags(self) -> tuple[I2cWiring | None, SpiWiring | None, str] | None:
        """Return the buses that flags name, at least in part, or None if they name none."""
        selects = [names.resolve(self.channels, "cs", wanted) for wanted in self.options.cs]
        i2c_lines = [self._flag(line) for line in ("scl", "sda")]
        spi_lines = [self._flag(line) for line in ("sck", "mosi", "miso")] + list(selects)
        taken = i2c_lines + spi_lines
        i2c = spi = None
        if i2c_lines != [None, None]:
            scl, sda = (self._line(line, taken, needed=True) for line in ("scl", "sda"))
            assert scl is not None and sda is not None
            i2c = I2cWiring(scl, sda)
        if any(line is not None for line in spi_lines):
            sck = self._line("sck", taken, needed=True)
            mosi = self._line("mosi", taken, needed=self.options.miso is None)
            assert sck is not None
            selects = selects or [c for c in names.called(self.channels, "cs") if c not in taken]
            miso = self._line("miso", taken, needed=False)
            spi = SpiWiring(sck, mosi, miso, names.numbered(self.channels, selects))
        return (i2c, spi, "the flags") if i2c or spi else None

    def _from_file(self) -> tuple[I2cWiring | None, SpiWiring | None, str]:
        """Return the buses and their basis: what the file states, if borne out, else a search."""
        saved = self.waveform.saved
        stated = {
            "the saved analyzers": (
                list(dict.fromkeys(bus for bus in saved if isinstance(bus, I2cWiring))),
                _join_selects([bus for bus in saved if isinstance(bus, SpiWiring)]),
            ),
            "the channel names": (
                names.i2c_by_name(self.channels),
                names.spi_by_name(self.channels),
            ),
        }
        for basis, (i2cs, spis) in stated.items():
            i2cs = [bus for bus in i2cs if self._carries_i2c(bus)]
            taken = {channel for bus in i2cs for channel in bus.lines.values()}
            spis = [bus for bus in spis if bus.sck not in taken and self._carries_spi(bus)]
            if i2cs or spis:
                return self._only(i2cs), self._only(spis), basis
        i2cs, spis = self._from_signals()
        if i2cs or spis:
            return self._only(i2cs), self._only(spis), "the signals"
        for basis, (i2cs, spis) in stated.items():
            if len(i2cs) + len(spis) == 1:  # it may be too short or too broken to confirm
                return self._only(i2cs), self._only(spis), basis
        raise (
            self._damage
            or self._undersampled
            or self._aliased
            or LedscopeError(
                f"No I2C or SPI bus shows in it. {names.listing(self.channels)} {FLAGS}"
            )
        )

    def _only(self, buses: list[Bus]) -> Bus | None:
        """Return the one bus, or None for none. Raise if there are several different ones."""
        if not all(self._are_same_wires(buses[0], other) for other in buses[1:]):
            raise self._ambiguous(buses)
        return buses[0] if buses else None

    def _ambiguous(self, buses: Sequence[I2cWiring | SpiWiring]) -> LedscopeError:
        """Return the error that lists the flags for each possible bus."""
        choices = "; or ".join(map(self._as_flags, buses[:6]))
        return LedscopeError(
            f"Its channels fit more than one bus. {names.listing(self.channels)} Pass {choices}."
        )

    def _are_same_wires(self, one: Bus, other: Bus) -> bool:
        """Return whether two buses have the same signals, as a simulator shows in two scopes."""
        channels = list(dict.fromkeys([*one.lines.values(), *other.lines.values()]))
        bits = [[channels.index(line) for line in bus.lines.values()] for bus in (one, other)]
        return one.lines.keys() == other.lines.keys() and all(
            np.array_equal(pick(window.levels, bits[0]), pick(window.levels, bits[1]))
            for window in islice(self._windows(channels, self._search_edges), 1)
        )

    def _as_flags(self, bus: I2cWiring | SpiWiring) -> str:
        """Return the flags that choose this bus."""

        def word(channel: int) -> str:
            name = self.channels[channel].name
            if [each.name for each in self.channels].count(name) > 1:
                return str(self.channels[channel].number)
            return name if name.isalnum() else repr(name)

        return " ".join(
            f"--{line.lower().rstrip('0123456789')} {word(c)}" for line, c in bus.lines.items()
        )

    def _windows(self, channels: Sequence[int], size: int) -> Iterator[Edges]:
        """Yield the windows of some channels as far as any damage, which decoding will report."""
        try:
            yield from windows(self.waveform, channels, size, self._live)
        except LedscopeError as error:
            self._damage = error

    def _carries_i2c(self, bus: I2cWiring) -> bool:
        """Return whether some window has more well-formed transfers than broken ones."""
        scores = (
            guess.i2c_score(w, 0, 1, self.spike)
            for w in self._windows([bus.scl, bus.sda], self._confirm_edges)
        )
        return any(score.good > score.bad for score in scores)

    def _carries_spi(self, bus: SpiWiring) -> bool:
        """Return whether the bus has a data line, and in some window its clock moves most."""
        channels = list(dict.fromkeys(bus.lines.values()))
        if (bus.mosi, bus.miso) == (None, None) or len(channels) < len(bus.lines):
            return False
        for window in self._windows(channels, self._confirm_edges):
            clock, *others = guess.edge_counts(window.levels, len(channels))
            if clock >= guess.MIN_CLOCK_EDGES and clock >= max(others):
                return True
        return False

    def _groups(self) -> list[list[int]]:
        """Return the sets of channels to search in turn. Simulated vectors' bits come last."""
        vectors: dict[str, list[int]] = {"": []}
        for index, channel in enumerate(self.channels):
            vectors.setdefault(channel.vector, []).append(index)
        plain, *others = vectors.values()
        groups = [plain]
        if others and len(self.channels) <= MAX_GUESSED_CHANNELS:
            groups.append(list(range(len(self.channels))))
        else:
            groups += others[:MAX_VECTORS]
        return [group for group in groups if 1 < len(group) <= MAX_GUESSED_CHANNELS]

    def _from_signals(self) -> tuple[list[I2cWiring], list[SpiWiring]]:
        """Return the buses in the first group of channels that has any."""
        for group in self._groups():
            i2cs, spis = self._search(group)
            if i2cs or spis:
                return [bus.among(group) for bus in i2cs], [bus.among(group) for bus in spis]
        return [], []

    def _search(self, group: list[int]) -> tuple[list[I2cWiring], list[SpiWiring]]:
        """Return the buses in the first window that shows any, with lines as indices of `group`."""
        count = len(group)
        for window in self._windows(group, self._search_edges):
            i2cs = guess.find_i2c(window, count, self.spike)
            taken = {channel for bus in i2cs for channel in bus.lines.values()}
            spis = guess.find_spi(window, count)
            rivals = [
                spi
                for spi in spis
                if any(guess.are_rivals(window, spi, i2c, self.spike) for i2c in i2cs)
            ]
            if rivals:
                raise self._ambiguous(
                    [bus.among(group) for buses in (rivals, i2cs) for bus in buses]
                )
            spis = [bus for bus in spis if not taken & set(bus.lines.values())]
            if i2cs or spis:
                return i2cs, spis
            self._undersampled = self._undersampled or undersampled(self.waveform, window, group)
            if not self._undersampled and (spis := guess.find_unselected_spi(window, count)):
                return [], spis
            self._aliased = self._aliased or undersampled(
                self.waveform, window, group, is_unreadable=True
            )
        return [], []

    def _complete(self, spi: SpiWiring) -> SpiWiring:
        """Return the bus with its mode and polarity, from the flags or else the signals."""
        options = self.options
        given = {
            "mode": options.spi_mode,
            "select_high": options.cs_active_high,
            "lsb_first": options.lsb_first,
        }
        spi = spi._replace(**{key: value for key, value in given.items() if value is not None})  # type: ignore[arg-type]
        if spi.mosi is None:
            self.waveform.notice("There is no MOSI channel, so its bytes show as 00.")
        if not spi.selects:
            spi = spi._replace(select_high=False)
        if spi.mode is not None and spi.select_high is not None:
            return spi
        channels = list(dict.fromkeys(spi.lines.values()))
        bit = {channel: n for n, channel in enumerate(channels)}
        window = next(self._windows(channels, self._confirm_edges), None)
        if window is None:
            return spi._replace(mode=spi.mode or 0)
        selects = {number: bit[channel] for number, channel in spi.selects.items()}
        high = spi.select_high
        if high is None:
            high = guess.select_is_high(window, bit[spi.sck], list(selects.values()))
        mosi, miso = (None if line is None else bit[line] for line in (spi.mosi, spi.miso))
        local = SpiWiring(bit[spi.sck], mosi, miso, selects, select_high=high)
        mode = guess.spi_mode(window, local) if spi.mode is None else spi.mode
        return spi._replace(mode=mode, select_high=high)


def _join_selects(buses: list[SpiWiring]) -> list[SpiWiring]:
    """Return the saved analyzers as buses; those that differ only in chip select are one."""
    joined: dict[tuple[int, int | None], SpiWiring] = {}
    for bus in buses:
        first = joined.setdefault((bus.sck, bus.mosi), bus)
        selects = dict.fromkeys([*first.selects.values(), *bus.selects.values()])
        joined[bus.sck, bus.mosi] = first._replace(selects=dict(enumerate(selects, 1)))
    return list(joined.values())
