"""The commands as functions. `options` are the fields of Options. See docs/python.md."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ledscope.catalog import chips as chips
from ledscope.compare import Comparison, compare
from ledscope.config import Config, options_from
from ledscope.core.device import Device
from ledscope.core.events import Finding
from ledscope.core.transfer import Gap, Shutdown, Transfer
from ledscope.explain import Explanation, explain
from ledscope.readers.capture import Capture
from ledscope.session import Replay
from ledscope.units import parse_time
from ledscope.words.records import event_record as event_record
from ledscope.words.wording import describe as describe


def replay(capture: str | Path, *, at: str | float | None = None, **options: Any) -> Replay:
    """Iterate for the events; then read `devices`, `findings`, `summaries` and `notices`."""
    return Replay(capture, options_from(options), at)


def state(capture: str | Path, *, at: str | float | None = None, **options: Any) -> list[Device]:
    """The devices at a time, by default the end."""
    return replay(capture, at=at, **options).devices


def check(capture: str | Path, **options: Any) -> list[Finding]:
    """Every finding, errors first."""
    return replay(capture, **options).findings


def why(
    capture: str | Path,
    output: str | int,
    *,
    at: str | float | None = None,
    device: str | int | None = None,
    **options: Any,
) -> list[Explanation]:
    selector = hex(device) if isinstance(device, int) else device
    return explain(replay(capture, at=at, **options), output, selector)


def diff(
    first: str | Path,
    second: str | Path,
    *,
    tolerance: str | float | None = None,
    common: bool = False,
    **options: Any,
) -> Comparison:
    """How two captures differ. With `common`, only as far as both go."""
    seconds = None if tolerance is None else parse_time(tolerance)
    return compare(replay(first, **options), replay(second, **options), seconds, common)


def report(capture: str | Path, **options: Any) -> str:
    """The report page, as HTML."""
    from ledscope.page.render import render

    return render(replay(capture, **options))


def transfers(capture: str | Path, **options: Any) -> Iterator[Transfer | Shutdown]:
    """Everything on the bus, for any chip."""
    items = Capture(capture, Config(options_from(options)).options)
    return (item for item in items if not isinstance(item, Gap))
