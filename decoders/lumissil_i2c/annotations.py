"""The rows and classes of both decoders."""

from __future__ import annotations

from typing import Any

# Saved sessions and scripts hold the classes' numbers, so a new one goes last.
NAMES = (
    "field", "address", "pointer", "write", "staged", "read", "transaction", "commit", "change",
    "reset", "current", "error", "warning", "note", "advice", "picture",
)  # fmt: skip
CLASS = {name: number for number, name in enumerate(NAMES)}
ROWS = (
    ("fields", "Fields", ("field",)),
    ("registers", "Registers", ("address", "pointer", "write", "staged", "read")),
    ("transactions", "Transactions", ("transaction",)),
    ("commits", "Commits", ("commit", "change", "reset")),
    ("currents", "Output currents", ("current",)),
    ("pictures", "Picture", ("picture",)),
    ("findings", "Findings", ("error", "warning", "note", "advice")),
)


def annotation(name: str, forms: list[str]) -> list[Any]:
    """sigrok-cli's JSON escapes nothing, and DSView reads {$} as markup."""
    text = forms[0]
    if '"' in text or "\\" in text or "$" in text:
        forms = [form.replace('"', "'").replace("\\", "/").replace("{$}", "$") for form in forms]
    return [CLASS[name], forms]
