"""Resolves the options and the project file into what a replay needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from ledscope import catalog
from ledscope.core.board import Board, Details, Fitting
from ledscope.core.chip import Chip, find_chip
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.options import Options, as_list
from ledscope.project.file import LINES, ChipEntry, Project, read_project
from ledscope.rules.catalog import BY_NAME
from ledscope.units import parse_ohms, parse_target
from ledscope.words.levels import SEVERITIES

IGNORE = "ignore"


class Plan:
    """A flag wins over the project file."""

    def __init__(self, options: Options) -> None:
        self.chips = catalog.chips(as_list(options.chipdef))
        self.project = Project() if options.expect is None else read_project(Path(options.expect))
        self.powered_on = options.from_power_on or self.project.from_power_on
        try:
            self._entries = [(self._checked(entry), entry) for entry in self.project.chips]
            self._riset = parse_ohms(self.project.riset) if self.project.riset else None
            self.levels = _levels(self.project.levels)
            for expectation in self.project.expectations:
                self.check_selector(expectation.chip)
        except LedscopeError as error:
            raise LedscopeError(f"{options.expect}: {error}") from None
        self.levels |= _levels(
            {**_pairs(options.level), **dict.fromkeys(_split(options.ignore), IGNORE)}
        )
        self.fittings = [self.fitting(spec) for spec in as_list(options.chip)]
        self.fittings = list(dict.fromkeys(self.fittings or [each for each, _ in self._entries]))
        _refuse_overlaps(self.fittings)
        self.risets = self._risets(as_list(options.riset))
        self.options = self._with_channels(options)

    def fitting(self, spec: str) -> Fitting:
        """NAME or NAME@ADDRESS."""
        name, at, target = spec.partition("@")
        chip = find_chip(self.chips, name)
        return Fitting(chip, parse_target(chip, target) if at else None)

    def _checked(self, entry: ChipEntry) -> Fitting:
        fitting = self.fitting(entry.spec)
        if entry.riset:
            parse_ohms(entry.riset)
        for number in entry.output_names:
            if not 1 <= number <= fitting.chip.outputs:
                raise LedscopeError(f"{fitting.chip.name} has no OUT{number} to name.")
        return fitting

    def _risets(self, given: list[str]) -> dict[str, float]:
        """By the selector before the =, which is empty for every chip."""
        risets: dict[str, float] = {}
        for text in given:
            selector, _, value = text.rpartition("=")
            self.check_selector(selector)
            if risets.setdefault(selector, parse_ohms(value)) != parse_ohms(value):
                raise LedscopeError(
                    "--riset is given twice. For a value per chip, write --riset 0x3C=3.3k."
                )
        return risets

    def _with_channels(self, options: Options) -> Options:
        options = replace(options, cs=as_list(options.cs))
        lines = {
            line: str(getattr(options, line))
            for line in LINES
            if getattr(options, line) is not None
        }
        unset = {f.name for f in fields(options) if getattr(options, f.name) in (None, [])}
        taken = {key: value for key, value in self.project.channels.items() if key in unset}
        settled: dict[str, Any] = taken | lines
        options = replace(options, **settled)
        expected = [fitting.chip for fitting in self.fittings] or self.chips
        addresses = frozenset(address for chip in expected for address in chip.addresses)
        return replace(options, cs=as_list(options.cs), known_addresses=addresses)

    def entry(self, chip: Chip, target: int) -> ChipEntry | None:
        """The project file's table for a device. One with an address wins over one without."""
        by_fitting = dict(self._entries)
        return by_fitting.get(Fitting(chip, target)) or by_fitting.get(Fitting(chip))

    def selects(self, selector: str | None, chip: Chip, target: int) -> bool:
        """Whether 3236a, 3236a@0x3C, 0x3C, cs2 or a name in the project file means this device."""
        entry = self.entry(chip, target)
        if not selector or (entry and (entry.name or "").lower() == selector.lower()):
            return True
        with suppress(LedscopeError):
            return self.fitting(selector) in (Fitting(chip), Fitting(chip, target))
        with suppress(LedscopeError):
            return parse_target(chip, selector.removeprefix("@")) == target
        return False

    def check_selector(self, selector: str | None) -> None:
        for chip in self.chips:
            if any(
                self.selects(selector, chip, target) for target in chip.addresses or range(1, 100)
            ):
                return
        self.fitting(selector or "")  # raises, and says why

    def details(self, chip: Chip, target: int) -> Details:
        entry = self.entry(chip, target)
        risets = [self._riset, parse_ohms(entry.riset) if entry and entry.riset else None]
        for selector in sorted(self.risets, key=self._narrowness):
            if self.selects(selector, chip, target):
                risets.append(self.risets[selector])
        return Details(
            next(filter(None, reversed(risets)), None), entry.output_names if entry else None
        )

    def _narrowness(self, selector: str) -> int:
        with suppress(LedscopeError):
            return 2 if self.fitting(selector).target else 1
        return 2 if selector else 0

    def board(self) -> Board:
        return Board(self.fittings, self.details, self.powered_on)


def _split(rules: object) -> list[str]:
    return [rule.strip() for text in as_list(rules) for rule in text.split(",")]


def _pairs(given: Mapping[str, str] | Sequence[str]) -> dict[str, str]:
    if isinstance(given, Mapping):
        return dict(given)
    pairs = [text.partition("=") for text in _split(given)]
    if not all(sign for _, sign, _ in pairs):
        raise LedscopeError("--level takes RULE=LEVEL, such as dark-output=error.")
    return {rule.strip(): level.strip() for rule, _, level in pairs}


def _levels(given: dict[str, str]) -> dict[str, str]:
    for rule, level in given.items():
        if rule not in BY_NAME:
            raise LedscopeError(f"There is no rule {rule!r}. {suggestion(rule, BY_NAME)}")
        if level not in (*SEVERITIES, IGNORE):
            raise LedscopeError(
                f"{level!r} is no level for {rule}. {suggestion(level, (*SEVERITIES, IGNORE))}"
            )
    return dict(given)


def _refuse_overlaps(fittings: list[Fitting]) -> None:
    for one, other in combinations(fittings, 2):
        chips = one.chip, other.chip
        shared = one.chip.bus == "spi" or set(one.chip.addresses) & set(other.chip.addresses)
        if one.chip.bus == other.chip.bus and one.target == other.target and shared:
            raise LedscopeError(
                f"{chips[0].name} and {chips[1].name} would share an address. Give each its own, "
                "as in NAME@0x34."
            )
