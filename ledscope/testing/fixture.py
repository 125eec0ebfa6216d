"""The pytest fixture, which is registered when ledscope is installed."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ledscope.testing.board import VirtualBoard


@pytest.fixture
def led_board(monkeypatch: pytest.MonkeyPatch) -> Callable[..., VirtualBoard]:
    """Makes a VirtualBoard, and points smbus2, smbus, spidev and busio at it for this test."""

    def make(*chips: str, **options: Any) -> VirtualBoard:
        from ledscope.testing.board import VirtualBoard
        from ledscope.testing.busio import SPI

        board = VirtualBoard(*chips, **options)
        with suppress(ImportError):
            import_module("smbus2")  # drivers may want its i2c_msg too
        for name, stand_in in board.stand_ins.items():
            if name not in sys.modules:
                monkeypatch.setitem(sys.modules, name, ModuleType(name))
            monkeypatch.setattr(sys.modules[name], stand_in.__name__, stand_in, raising=False)
        if not hasattr(sys.modules["busio"], "SPI"):
            monkeypatch.setattr(sys.modules["busio"], "SPI", SPI, raising=False)
        return board

    return make
