"""The names and RGB groups that a [[chip]] table gives its outputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ledscope.core.chip import Chip
from ledscope.core.layout import Pixel
from ledscope.project.section import Section
from ledscope.units import outputs_labelled

COLOURS = {"R": "red", "G": "green", "B": "blue"}


def output_number(section: Section, given: object, chip: Chip) -> int:
    """The number of the one output that a number or a label means."""
    found = outputs_labelled(str(given), chip)
    if len(found) != 1:
        text = f"OUT{given}" if str(given).isdigit() else str(given)
        raise section.error(f"{chip.name} has no {text} to name.")
    return found[0]


def check_name(section: Section, name: str) -> None:
    if not name.strip() or not name.isprintable():
        raise section.error(f"the name {name!r} is empty or holds a control character.")


class OutputNames:
    """One chip's names. Empty until `resolve`, since labels mean nothing without the part."""

    def __init__(self, section: Section) -> None:
        self._section = section
        self.of_outputs: dict[int, str] = {}
        self.rgb: dict[str, list[int]] = {}

    def resolve(self, chip: Chip, pixels: Sequence[Pixel]) -> None:
        """Fill in `of_outputs` and `rgb` from the table and its pixels, for this part."""
        section = self._section
        outputs = Section(f"{section.where}, outputs", section.get("outputs", dict) or {})
        for key in outputs.table:
            self._add(output_number(section, key, chip), outputs.get(key, str))
        groups = Section(f"{section.where}, rgb", section.get("rgb", dict) or {})
        for group in groups.table:
            members = groups.get(group, list)
            if len(members) != len(COLOURS):
                raise groups.error(f"{group!r} needs three outputs: red, green and blue.")
            self._add_group(group, [output_number(section, each, chip) for each in members])
        # From here on, what already has a name keeps it.
        for pixel in pixels:
            if pixel.name and self.of_outputs.keys().isdisjoint(pixel.outputs):
                if len(pixel.outputs) == len(COLOURS):
                    self._add_group(pixel.name, list(pixel.outputs))
                else:
                    self._add(pixel.outputs[0], pixel.name)
        for number, members in enumerate(self._pattern(chip), 1):
            if self.of_outputs.keys().isdisjoint(members):
                self._add_group(f"rgb{number}", members)

    def _add(self, number: int, name: str) -> None:
        """Name an output. Each output has at most one name, and each name one output."""
        check_name(self._section, name)
        if number in self.of_outputs or name in self.of_outputs.values():
            raise self._section.error(f"OUT{number} has two names, or {name!r} names two outputs.")
        self.of_outputs[number] = name

    def _add_group(self, group: str, members: list[int]) -> None:
        """Make an RGB group, and name its outputs group.red, group.green and group.blue."""
        self.rgb[group] = members
        for number, colour in zip(members, COLOURS.values(), strict=True):
            self._add(number, f"{group}.{colour}")

    def _pattern(self, chip: Chip) -> Iterator[list[int]]:
        """Yield the red, green and blue outputs of each three neighbouring columns or rows."""
        table = self._section.get("rgb_pattern", dict)
        if table is None:
            return
        pattern = Section(f"{self._section.where}, rgb_pattern", table, ("across", "order"))
        order = (pattern.get("order", str) or "RGB").upper()
        across = (pattern.get("across", str) or "columns").lower()
        if sorted(order) != sorted(COLOURS):
            raise pattern.error(f"order is the three letters R, G and B, not {order!r}.")
        if across not in ("columns", "cs", "rows", "sw"):
            raise pattern.error(f'across is "columns" (CS) or "rows" (SW), not {across!r}.')
        rows, columns = (
            (chip.matrix.rows, chip.matrix.columns) if chip.matrix else (1, chip.outputs)
        )
        height, width, step = (3, 1, columns) if across in ("rows", "sw") else (1, 3, 1)
        for row in range(0, rows - height + 1, height):
            for column in range(0, columns - width + 1, width):
                first = row * columns + column + 1
                if first + 2 * step <= chip.outputs:
                    yield [first + step * order.index(letter) for letter in COLOURS]
