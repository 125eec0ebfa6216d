"""Chip facts, and the vocabulary that they are written in. See docs/adding-a-chip.md."""

from __future__ import annotations

import importlib
import pkgutil

from chipdefs import parts
from chipdefs.behaviour import Blink, Duty, Factor, Fault, Frequency, Gate, Share, Sync
from chipdefs.buses import FAST_MODE, FAST_MODE_PLUS, I2C, SPI, strapped
from chipdefs.chip import Chip, DefinitionError
from chipdefs.compiler import compile_chip
from chipdefs.fields import Choice, Ratio, Serves, Status, packed, whole_byte
from chipdefs.registers import PerOutput, Register, Reset, Update

__all__ = [
    "FAST_MODE",
    "FAST_MODE_PLUS",
    "I2C",
    "SPI",
    "Blink",
    "Chip",
    "Choice",
    "DefinitionError",
    "Duty",
    "Factor",
    "Fault",
    "Frequency",
    "Gate",
    "PerOutput",
    "Ratio",
    "Register",
    "Reset",
    "Serves",
    "Share",
    "Status",
    "Sync",
    "Update",
    "builtin",
    "compile_chip",
    "packed",
    "strapped",
    "whole_byte",
]


def builtin() -> list[Chip]:
    """The `CHIP` of every module in chipdefs.parts, with relatives last."""
    names = [module.name for module in pkgutil.iter_modules(parts.__path__)]
    chips = [importlib.import_module(f"{parts.__name__}.{name}").CHIP for name in names]
    return sorted(chips, key=lambda chip: chip.relative)
