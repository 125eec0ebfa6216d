"""Virtual chips for testing a driver without hardware. See docs/python.md."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ledscope.testing.board import VirtualBoard

__all__ = ["VirtualBoard"]


def __getattr__(name: str) -> Any:
    """Load VirtualBoard on first use, since pytest imports this package in every run."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ledscope.testing.board import VirtualBoard

    return VirtualBoard
