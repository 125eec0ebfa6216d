"""A QMK keyboard's LED table and the addresses of its chips."""

from __future__ import annotations

import re
from typing import NamedTuple

from ledscope.core.chip import Chip
from ledscope.core.errors import LedscopeError
from ledscope.qmk.csource import Braces, Source, Variable, Where
from ledscope.qmk.keyboard import Keyboard

# The table's name has the driver's. In older spellings it had only the start of that.
TABLE_NAME = r"g_([a-z]+\d[a-z\d]*|aw)_leds"
FEATURES = {3: "rgb_matrix", 1: "led_matrix"}  # by the outputs of an LED
MAX_CHIPS = 4
OLD_CHANNEL = r"[A-L]_\d+|CS\d+_SW\d+"


class Led(NamedTuple):
    chip_index: int
    outputs: tuple[str, ...]  # labels: one, or red, green and blue
    where: Where


class LedTable:
    """The `leds` in QMK's order, on chips of one part at `addresses`."""

    def __init__(self, keyboard: Keyboard, chips: list[Chip]) -> None:
        self._keyboard = keyboard
        variable = _only_table(keyboard.source())
        self.name, self.where = variable.name.text, variable.name.where
        self.driver = self.name.split("_")[1].upper()
        self.chip = self._chip(chips)
        self._has_index = len(self.chip.addresses) > 1
        self.feature = self._feature(variable.value())
        self.source = keyboard.source(f"{self.feature.upper()}_ENABLE")
        variable = _only_table(self.source)
        self.size = variable.size
        self._check_is_driven_plainly(variable)
        self.addresses = self._addresses()
        self._labels = {label.replace("-", "_"): label for label in self.chip.output_labels}
        self.leds = [self._led(row) for row in variable.value().items]
        self._check_outputs_differ()

    def _chip(self, chips: list[Chip]) -> Chip:
        for chip in chips:
            if self.driver in chip.names and chip.bus == "i2c":
                return chip
        raise self.where.error(
            f"{self.name} is in an old spelling, or is for a part that ledscope does not know. "
            "The table's name must have one that `ledscope chips` lists."
        )

    def _feature(self, table: Braces) -> str:
        """Whether it is an RGB or a single-colour matrix, by the first row."""
        if not table.items:
            raise self.where.error(f"{self.name} is empty.")
        first = self._row(table.items[0])
        if (feature := FEATURES.get(len(first.items) - self._has_index)) is None:
            raise first.where.error(f"a row of {self.name} needs one channel or three.")
        return feature

    def _row(self, row: Braces | list[str]) -> Braces:
        if isinstance(row, list):
            raise self.where.error(
                f"{self.name} has `{''.join(row)}` in place of a row in braces. Macros that make "
                "rows are not followed."
            )
        return row

    def _check_is_driven_plainly(self, variable: Variable) -> None:
        """Raise unless row n of the table is LED n of the positions, on one bus."""
        keyboard, prefix = self._keyboard, self.feature.upper()
        if keyboard.setting(self.feature, "split_count") or self.source.defines(f"{prefix}_SPLIT"):
            raise LedscopeError(
                "It is a split keyboard, whose halves each have a bus of their own. A project "
                "file describes one."
            )
        driver = keyboard.rule(f"{prefix}_DRIVER") or keyboard.setting(self.feature, "driver")
        if driver == "custom":
            keyboard.notes.append(
                f"Its {self.feature} driver is custom. That is taken to keep the table's order."
            )
        elif driver and str(driver).upper() != self.driver:
            raise self.where.error(f"the table is {self.name}, but the driver is {driver!r}.")
        for condition in variable.name.conditions:
            keyboard.notes.append(f"Its only LED table is under `{condition}`, taken to hold.")

    def _addresses(self) -> list[int]:
        if not self._has_index:
            return list(self.chip.addresses)
        names = [f"{self.driver}_I2C_ADDRESS_{n + 1}" for n in range(MAX_CHIPS)]
        defined = [name for name in names if self.source.defines(name)]
        if not defined and self.source.defines("DRIVER_ADDR_1"):
            raise LedscopeError(f"DRIVER_ADDR_1 is an old spelling. QMK now has {names[0]}.")
        if not defined or defined != names[: len(defined)]:
            missing = next(name for name in names if name not in defined)
            raise LedscopeError(f"No config.h defines {missing}.")
        addresses = list(map(self._address, defined))
        if len(set(addresses)) < len(addresses):
            raise LedscopeError(
                f"Two of {', '.join(defined)} are the same, so the chips are not on one bus."
            )
        return addresses

    def _address(self, name: str) -> int:
        """The value of an address macro: a number, or a macro named after the address pins."""
        value, address = self.source.word([name]), self.source.integer([name])
        for strapped, wiring in self.chip.straps:
            macro = "_".join([self.driver, "I2C_ADDRESS", *re.findall(r" to (\w+)", wiring)])
            if value in (macro, macro.replace("VCC", "VDDIO")):  # QMK has both names for the supply
                address = strapped
        if address is None:
            raise LedscopeError(f"{name} is `{value}`, which is no number or known macro.")
        if address not in self.chip.addresses:
            raise LedscopeError(f"{name} is {address:#04x}, where no {self.chip.name} can be.")
        return address

    def _led(self, item: Braces | list[str]) -> Led:
        row = self._row(item)
        values = [each for each in row.items if isinstance(each, list)]
        if (
            len(values) < len(row.items)
            or FEATURES.get(len(values) - self._has_index) != self.feature
        ):
            raise row.where.error(f"this row of {self.name} is not of the same form as the first.")
        index = self.source.integer(values[0]) if self._has_index else 0
        if index is None or index >= len(self.addresses):
            raise row.where.error(
                f"the row is for driver `{''.join(values[0])}`, but there are addresses only for "
                f"{', '.join(map(str, range(len(self.addresses))))}."
            )
        outputs = tuple(self._label(each, row.where) for each in values[self._has_index :])
        # A single LED on an RGB matrix has its channel three times.
        return Led(index, outputs[:1] if len(set(outputs)) == 1 else outputs, row.where)

    def _label(self, words: list[str], where: Where) -> str:
        name = self.source.word(words)
        if name in self._labels:
            return self._labels[name]
        first, *_, last = self._labels
        cause = "is an old spelling" if re.fullmatch(OLD_CHANNEL, name) else "is no known channel"
        raise where.error(f"`{name}` {cause}. Those of {self.driver} are {first} to {last}.")

    def _check_outputs_differ(self) -> None:
        users: dict[tuple[int, str], Where] = {}
        for led in self.leds:
            for label in led.outputs:
                if earlier := users.get((led.chip_index, label)):
                    raise led.where.error(
                        f"{label.replace('-', '_')} of driver {led.chip_index} is used twice, here "
                        f"and in line {earlier.line}. An output can be in only one pixel."
                    )
                users[led.chip_index, label] = led.where


def _only_table(source: Source) -> Variable:
    tables = source.variables(TABLE_NAME)
    if not tables:
        raise LedscopeError(
            "None of its C files has a driver's LED table, g_<driver>_leds. Its LEDs may be of "
            "another kind, such as addressable ones."
        )
    if len(tables) > 1:
        places = " and ".join(f"{t.name.where.file}, line {t.name.where.line}" for t in tables)
        raise LedscopeError(
            f"It has {len(tables)} LED tables, in {places}, and only a build can tell which is "
            "used. Take out all but one."
        )
    return tables[0]
