"""Where a QMK keyboard's LEDs are, and what to call them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from ledscope.core.errors import LedscopeError
from ledscope.qmk.csource import Braces, Source, Variable
from ledscope.qmk.keyboard import Keyboard
from ledscope.qmk.table import LedTable
from ledscope.units import outputs_labelled

CONFIG = "g_led_config"


class Place(NamedTuple):
    x: float
    y: float
    name: str


class _Position(NamedTuple):
    x: float
    y: float
    key: tuple[int, ...] | None  # the row and column of its switch


def read_places(keyboard: Keyboard, table: LedTable) -> list[Place]:
    """The place of each LED of the table."""
    positions = _positions(keyboard, table)
    names = _names(keyboard, table, positions)
    return [Place(each.x, each.y, name) for each, name in zip(positions, names, strict=True)]


def _positions(keyboard: Keyboard, table: LedTable) -> list[_Position]:
    """The positions that a build uses. Those in C take the place of those in JSON."""
    layout, variables = f"{table.feature}.layout", table.source.variables(CONFIG)
    found = {}
    if given := keyboard.settings(table.feature, "layout"):
        *outer, (file, value) = given
        found[f"{layout} in {file}"] = _from_json(value, f"{layout} in {file}")
        keyboard.notes += [
            f"{layout} in {name} was left out for the one in {file}, as QMK's manual has it. Some "
            "versions of its build take the first."
            for name, other in outer
            if other != value
        ]
    if len(variables) > 1:
        raise variables[1].name.where.error(
            f"{CONFIG} is defined a second time, and only a build can tell which is used."
        )
    for variable in variables:
        positions = _from_c(variable, table.source)
        _check_c_replaces_json(variable, positions, found, keyboard)
        found[f"{CONFIG} in {variable.name.where.file}"] = positions
    if not found:
        raise LedscopeError(f"It has no positions for {table.name}: no {layout}, and no {CONFIG}.")
    _check_counts(keyboard, table, {name: len(each) for name, each in found.items()})
    return list(found.values())[-1]


def _check_c_replaces_json(
    variable: Variable,
    positions: list[_Position],
    in_json: dict[str, list[_Position]],
    keyboard: Keyboard,
) -> None:
    for name, others in in_json.items():
        if [each[:2] for each in others] == [each[:2] for each in positions]:
            continue
        if variable.is_weak or variable.name.conditions:
            raise variable.name.where.error(
                f"{CONFIG} differs from {name}, and only a build can tell which is used."
            )
        keyboard.notes.append(f"{name} was left out, since {CONFIG} takes its place.")


def _check_counts(keyboard: Keyboard, table: LedTable, counts: dict[str, int | None]) -> None:
    """Raise unless every count of LEDs that is stated is that of the table's rows."""
    for macro in (f"{table.feature.upper()}_LED_COUNT", f"{table.driver}_LED_COUNT"):
        counts[macro] = table.source.integer([macro])
    counts["its declared size"] = table.source.integer(table.size)
    counts[f"{table.feature}.led_count"] = keyboard.setting(table.feature, "led_count")
    for name, count in counts.items():
        if count not in (None, len(table.leds)):
            raise table.where.error(
                f"the counts of LEDs disagree: {len(table.leds)} in {table.name}, and {count!r} "
                f"in {name}."
            )


def _from_json(layout: Any, name: str) -> list[_Position]:
    if not isinstance(layout, list):
        raise LedscopeError(f"{name} is not a list.")
    positions = []
    for index, item in enumerate(layout):
        point = [item.get(axis, 0) for axis in "xy"] if isinstance(item, dict) else []  # as QMK
        if not (point and all(type(n) in (int, float) and abs(n) < 1e9 for n in point)):
            raise LedscopeError(f"{name}: LED {index} needs numbers for x and y.")
        positions.append(_Position(point[0], point[1], _key(item)))
    return positions


def _key(item: Any) -> tuple[int, ...] | None:
    matrix = item.get("matrix") if isinstance(item, dict) else None
    is_key = isinstance(matrix, list) and all(isinstance(each, int) for each in matrix)
    return tuple(matrix or ()) if is_key else None


def _from_c(variable: Variable, source: Source) -> list[_Position]:
    """The positions in a `{ {LED of each switch}, {position of each LED}, {flags} }`."""
    matrix, points, *_ = [*variable.value().items, None, None]
    if not (isinstance(matrix, Braces) and isinstance(points, Braces)):
        raise variable.name.where.error(
            f"{CONFIG} does not start with two plain lists, of the switches and the positions."
        )
    keys = defaultdict(list)
    rows = [row.items for row in matrix.items if isinstance(row, Braces)]
    for row, cells in enumerate(rows if len(rows) == len(matrix.items) else []):
        for column, cell in enumerate(cells):
            if (
                isinstance(cell, list)
                and len(cell) == 1
                and re.fullmatch(r"0|[1-9]\d{0,3}", cell[0])
            ):
                keys[int(cell[0])].append((row, column))
    positions = []
    for index, point in enumerate(points.items):
        pair = point.items if isinstance(point, Braces) else []
        numbers = [_number(each, source) for each in pair if isinstance(each, list)]
        if len(numbers) != 2 or numbers[0] is None or numbers[1] is None:
            where = point.where if isinstance(point, Braces) else points.where
            raise where.error(
                f"the position of LED {index} is not two plain numbers in braces. Expressions are "
                "not worked out."
            )
        key = keys[index][0] if len(keys[index]) == 1 else None
        positions.append(_Position(numbers[0], numbers[1], key))
    return positions


def _number(words: list[str], source: Source) -> float | None:
    text = source.word(words)
    if re.fullmatch(r"\d{1,9}\.\d*", text):
        return float(text)
    return source.integer(words)


def _names(keyboard: Keyboard, table: LedTable, positions: list[_Position]) -> list[str]:
    """Its key's label if all layouts agree and no other LED has it; else led and QMK's index."""
    labels = defaultdict(set)
    for _, layouts in keyboard.settings("layouts"):
        for layout in layouts.values() if isinstance(layouts, dict) else ():
            items = layout.get("layout") if isinstance(layout, dict) else None
            for item in items if isinstance(items, list) else ():
                if (key := _key(item)) and isinstance(item.get("label"), str):
                    labels[key].add(item["label"].strip())
    own = [labels[each.key] if each.key else set() for each in positions]
    names = [next(iter(each)) if len(each) == 1 else "" for each in own]
    uses = Counter(name.casefold() for name in names)
    return [
        name if uses[name.casefold()] == 1 and _is_plain(name, table) else f"led{index}"
        for index, name in enumerate(names)
    ]


def _is_plain(name: str, table: LedTable) -> bool:
    """Whether a label cannot be taken for an output, a position or another LED."""
    is_words = re.fullmatch(r"[A-Za-z][A-Za-z0-9_ ]*", name) and not re.fullmatch(
        r"(?i)led\d+", name
    )
    return bool(is_words) and not outputs_labelled(name, table.chip)
