"""Resolves the options and the project file into what a replay needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

from ledscope import catalog
from ledscope.core.board import Board, ChipInstance, DeviceOptions
from ledscope.core.chip import Chip, find_chip
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.core.layout import Pixel
from ledscope.detect.evidence import has_a_driver
from ledscope.options import Options, as_items, as_list
from ledscope.project.boards import read_board
from ledscope.project.file import LINES, ChipEntry, Project, read_project
from ledscope.project.layout import read_pixels
from ledscope.rules.catalog import BY_NAME
from ledscope.units import (
    check_page,
    parse_muxes,
    parse_ohms,
    parse_page,
    parse_rate,
    parse_route,
    parse_time,
)
from ledscope.words.severities import SEVERITIES

IGNORE = "ignore"
T = TypeVar("T")


def options_from(given: dict[str, Any]) -> Options:
    """Options from the API's keywords, which accept the same texts as the flags."""
    names = [each.name for each in fields(Options)]
    for name in given:
        if name not in names:
            raise UnknownOptionError(f"There is no option {name!r}. {suggestion(name, names)}")
    parsers = {"spike_filter": parse_time, "sample_rate": parse_rate}
    texts = {k: parse(given[k]) for k, parse in parsers.items() if isinstance(given.get(k), str)}
    values: dict[str, Any] = given | texts
    return Options(**values)


class UnknownOptionError(LedscopeError, TypeError):
    """A keyword that is no option. It is a TypeError too, as any unexpected keyword is."""


class Config:
    """The options and the project file, checked and merged. A flag wins over the project file."""

    def __init__(self, options: Options) -> None:
        self.chips = catalog.chips(as_list(options.chipdef))
        self.project = Project() if options.expect is None else read_project(Path(options.expect))
        self.powered_on = options.from_power_on or self.project.from_power_on
        self._pixels: dict[ChipInstance, tuple[Pixel, ...]] = {}
        board = self._board_entries(options.board)
        try:
            entries = self._with_board(board or self._board_entries(self.project.board))
            self._entries = [(self._checked_instance(entry), entry) for entry in entries]
            self._riset = parse_ohms(self.project.riset) if self.project.riset else None
            self.levels = _checked_levels(self.project.levels)
            for expectation in self.project.expectations:
                self.check_selector(expectation.chip)
        except LedscopeError as error:
            raise LedscopeError(f"{options.expect}: {error}") from None
        ignored = dict.fromkeys(_split_commas(options.ignore), IGNORE)
        self.levels |= _checked_levels(_levels_by_rule(options.level) | ignored)
        named = [self.instance(spec) for spec in as_list(options.chip)]
        self.instances = list(dict.fromkeys(named or [each for each, _ in self._entries]))
        _refuse_overlaps(self.instances)
        self.riset_by_selector = self._per_chip("--riset", as_list(options.riset), parse_ohms)
        self.page_by_selector = self._per_chip("--page", as_list(options.page), parse_page)
        self.muxes = parse_muxes(_as_addresses(options.mux) or list(self.project.muxes))
        self.options = self._read_options(options)

    def instance(self, spec: str) -> ChipInstance:
        """The instance that NAME, NAME@ADDRESS or NAME@ADDRESS/CHANNEL stands for."""
        name, at, route = spec.partition("@")
        chip = find_chip(self.chips, name)
        return ChipInstance(chip, *parse_route(chip, route)) if at else ChipInstance(chip)

    def _board_entries(self, board: str | None) -> list[ChipEntry]:
        """The chips of a board that ships with ledscope."""
        entries = [] if board is None else read_board(board)
        for entry in entries:
            self.instance(entry.spec)  # a wrong address is told before any file is blamed
        return entries

    def _with_board(self, board: list[ChipEntry]) -> list[ChipEntry]:
        """The project file's chips and a board's. The board gives its layout to a chip in both."""
        entries = list(self.project.chips)
        for own in board:
            same = _covering(*self.instance(own.spec))
            known = next((each for each in entries if self.instance(each.spec) in same), None)
            if known:
                entries.remove(known)
                own = known._replace(layout=own.layout)
            entries.append(own)
        return entries

    def _checked_instance(self, entry: ChipEntry) -> ChipInstance:
        """The instance of a chip in the project file, once its other settings are checked."""
        instance = self.instance(entry.spec)
        if entry.riset:
            parse_ohms(entry.riset)
        self._pixels[instance] = read_pixels(entry.layout, instance.chip)
        entry.names.resolve(instance.chip, self._pixels[instance])
        check_page(instance.chip, entry.page)
        return instance

    def _per_chip(self, flag: str, given: list[str], parse: Callable[[str], T]) -> dict[str, T]:
        """The values of a [CHIP=]VALUE flag by selector. The empty selector means every chip."""
        values: dict[str, T] = {}
        for text in given:
            selector, _, value = text.rpartition("=")
            self.check_selector(selector)
            if values.setdefault(selector, parse(value)) != parse(value):
                raise LedscopeError(
                    f"{flag} is given twice. For a value per chip, write {flag} 0x3C={value}."
                )
        return values

    def _read_options(self, options: Options) -> Options:
        """The options for the readers: with the project file's channels and the chips to expect."""
        options = replace(options, cs=as_list(options.cs))
        given = vars(options)
        unset = {name for name, value in given.items() if value in (None, [])}
        channels: dict[str, Any] = {k: v for k, v in self.project.channels.items() if k in unset}
        channels |= {line: str(given[line]) for line in LINES if given[line] is not None}
        options = replace(options, **channels)
        expected = [instance.chip for instance in self.instances] or self.chips
        return replace(
            options,
            cs=as_list(options.cs),
            known_addresses=frozenset(address for chip in expected for address in chip.addresses),
            has_a_driver=partial(has_a_driver, expected),
        )

    def entry(self, chip: Chip, target: int, channel: str) -> ChipEntry | None:
        """The project file's table for a device: the most specific one that fits, if any."""
        return _most_specific(dict(self._entries), chip, target, channel)

    @property
    def has_layout(self) -> bool:
        return any(self._pixels.values())

    def selects(self, selector: str | None, device: Device) -> bool:
        """Whether a selector means this device. No selector means every device.

        A selector is 3236a, 3236a@0x3C, 0x3C/ch1, cs2 or a name in the project file.
        """
        return self._selects(selector, device.chip, device.target, device.channel)

    def _selects(self, selector: str | None, chip: Chip, target: int, channel: str) -> bool:
        entry = self.entry(chip, target, channel)
        if not selector or (entry and (entry.name or "").lower() == selector.lower()):
            return True
        for spec in (selector, f"{chip.name}@{selector.removeprefix('@')}"):
            with suppress(LedscopeError):
                return self.instance(spec) in _covering(chip, target, channel)
        return False

    def check_selector(self, selector: str | None) -> None:
        """Raise LedscopeError if a selector could not mean any device."""
        names = [(entry.name or "").lower() for _, entry in self._entries]
        if not selector or selector.lower() in names:
            return
        for chip in self.chips:
            with suppress(LedscopeError):
                parse_route(chip, selector.removeprefix("@"))
                return
        self.instance(selector)  # raises if it is no part either, and says why

    def device_options(self, chip: Chip, target: int, channel: str) -> DeviceOptions:
        """A device's resistor, names, first page and layout. The most specific setting wins."""
        entry = self.entry(chip, target, channel)
        riset = (parse_ohms(entry.riset) if entry and entry.riset else None) or self._riset
        page = self.project.page if entry is None or entry.page is None else entry.page
        for selector in sorted(
            {*self.riset_by_selector, *self.page_by_selector}, key=self._specificity
        ):
            if self._selects(selector, chip, target, channel):
                riset, page = (
                    self.riset_by_selector.get(selector, riset),
                    self.page_by_selector.get(selector, page),
                )
        names = entry.names.of_outputs if entry else None
        pixels = _most_specific(self._pixels, chip, target, channel) or ()
        return DeviceOptions(riset, names, check_page(chip, page), pixels)

    def _specificity(self, selector: str) -> int:
        """A selector's rank: 0 for every chip, 1 for a part, 2 for an address, 3 for a channel."""
        if "/" in selector:
            return 3
        with suppress(LedscopeError):
            return 2 if self.instance(selector).target else 1
        return 2 if selector else 0

    def board(self) -> Board:
        """A new board with these chips, which has seen no traffic."""
        return Board(self.instances, self.device_options, self.powered_on)


def _covering(chip: Chip, target: int | None, channel: str) -> list[ChipInstance]:
    """The instances that could stand for a device, most specific first."""
    return [ChipInstance(chip, target, channel), ChipInstance(chip, target), ChipInstance(chip)]


def _most_specific(
    by_instance: Mapping[ChipInstance, T], chip: Chip, target: int, channel: str
) -> T | None:
    covering = _covering(chip, target, channel)
    return next((by_instance[each] for each in covering if each in by_instance), None)


def _as_addresses(value: object) -> list[str]:
    """An option's addresses as text. Numbers are put in hexadecimal, as that is how 70 is read."""
    return [hex(item) if isinstance(item, int) else str(item) for item in as_items(value)]


def _split_commas(rules: object) -> list[str]:
    return [rule.strip() for text in as_list(rules) for rule in text.split(",")]


def _levels_by_rule(given: Mapping[str, str] | Sequence[str]) -> dict[str, str]:
    """The `level` option as a dict, whether it is a mapping or texts of RULE=LEVEL."""
    if isinstance(given, Mapping):
        return dict(given)
    pairs = [text.partition("=") for text in _split_commas(given)]
    if not all(sign for _, sign, _ in pairs):
        raise LedscopeError("--level takes RULE=LEVEL, such as dark-output=error.")
    return {rule.strip(): level.strip() for rule, _, level in pairs}


def _checked_levels(given: Mapping[str, str]) -> dict[str, str]:
    """A copy of the levels by rule. Raises LedscopeError for an unknown rule or level."""
    for rule, level in given.items():
        if rule not in BY_NAME:
            raise LedscopeError(f"There is no rule {rule!r}. {suggestion(rule, BY_NAME)}")
        if level not in (*SEVERITIES, IGNORE):
            raise LedscopeError(
                f"{level!r} is no level for {rule}. {suggestion(level, (*SEVERITIES, IGNORE))}"
            )
    return dict(given)


def _refuse_overlaps(instances: list[ChipInstance]) -> None:
    """Raise LedscopeError if two of the chips could claim the same transfers."""
    for one, other in combinations(instances, 2):
        shared = one.chip.bus == "spi" or set(one.chip.addresses) & set(other.chip.addresses)
        if one.chip.bus == other.chip.bus and one[1:] == other[1:] and shared:
            raise LedscopeError(
                f"{one.chip.name} and {other.chip.name} would share an address. Give each its own, "
                "as in NAME@0x34."
            )
