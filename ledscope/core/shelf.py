"""Chip tables as text, from which a part is read only when it is needed."""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import partial
from typing import Any

from ledscope.core.chip import Chip, Unopened
from ledscope.core.table import brief_of


def pack(tables: Iterable[dict[str, Any]]) -> str:
    """Two lines a part: its brief, and its table."""
    records = [record for table in tables for record in (brief_of(table), table)]
    return "\n".join(json.dumps(record, separators=(",", ":")) for record in records)


def unpack(text: str) -> list[Chip]:
    lines = text.split("\n")
    pairs = zip(lines[::2], lines[1::2])
    return [Unopened(json.loads(brief), partial(json.loads, table)) for brief, table in pairs]
