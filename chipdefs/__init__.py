"""Chip facts, and the vocabulary that they are written in. See docs/adding-a-chip.md."""

from __future__ import annotations

import importlib
import pkgutil

from chipdefs import parts
from chipdefs.behaviour import (
    Animation,
    Blink,
    Duty,
    Factor,
    Fault,
    Forbidden,
    Frequency,
    Gate,
    Movie,
    Share,
    Sync,
)
from chipdefs.buses import FAST_MODE, FAST_MODE_PLUS, I2C, SPI, strapped
from chipdefs.chip import Chip, DefinitionError
from chipdefs.compiler import compile_chip
from chipdefs.fields import Choice, Milliamps, Ratio, Seconds, Serves, Status, packed, whole_byte
from chipdefs.pages import Frames, Matrix, Pages, Scan, on
from chipdefs.registers import Lock, PageSelect, PerOutput, Register, Reset, Update

__all__ = [
    "FAST_MODE",
    "FAST_MODE_PLUS",
    "I2C",
    "SPI",
    "Animation",
    "Blink",
    "Chip",
    "Choice",
    "DefinitionError",
    "Duty",
    "Factor",
    "Fault",
    "Forbidden",
    "Frames",
    "Frequency",
    "Gate",
    "Lock",
    "Matrix",
    "Milliamps",
    "Movie",
    "PageSelect",
    "Pages",
    "PerOutput",
    "Ratio",
    "Register",
    "Reset",
    "Scan",
    "Seconds",
    "Serves",
    "Share",
    "Status",
    "Sync",
    "Update",
    "builtin",
    "compile_chip",
    "on",
    "packed",
    "strapped",
    "whole_byte",
]


def builtin() -> list[Chip]:
    """The `CHIP` of every module in chipdefs.parts, with direct-drive datasheet parts first."""
    names = [module.name for module in pkgutil.iter_modules(parts.__path__)]
    chips = [importlib.import_module(f"{parts.__name__}.{name}").CHIP for name in names]
    return sorted(chips, key=lambda chip: (chip.matrix is not None or chip.rare, chip.relative))
