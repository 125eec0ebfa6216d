"""Says what Lumissil LED drivers did, from a capture of their bus. See docs/python.md."""

from typing import TYPE_CHECKING, Any

from ledscope.core.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.api import (
        check,
        chips,
        describe,
        diff,
        event_record,
        replay,
        report,
        state,
        transfers,
        why,
    )

__all__ = [
    "LedscopeError",
    "check",
    "chips",
    "describe",
    "diff",
    "event_record",
    "replay",
    "report",
    "state",
    "transfers",
    "why",
]


def __getattr__(name: str) -> Any:
    """Load the API on first use, so that importing the core needs no third-party package."""
    if name not in __all__:
        raise AttributeError(f"module 'ledscope' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module("ledscope.api"), name)
