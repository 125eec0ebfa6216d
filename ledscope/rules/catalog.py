"""Every rule there is."""

from __future__ import annotations

from ledscope.rules import (
    answers,
    bursts,
    coverage,
    darkness,
    diagnostics,
    electrical,
    expectations,
    layout,
    outcome,
    pages,
    pictures,
    refusals,
    resets,
    shifts,
    staging,
    values,
    waste,
    wires,
)
from ledscope.rules.rule import Rule

# Findings of one moment come in this order, so a cause stands before what follows from it.
MODULES = (
    pages,
    bursts,
    values,
    refusals,
    answers,
    diagnostics,
    electrical,
    staging,
    shifts,
    coverage,
    resets,
    pictures,
    darkness,
    outcome,
    layout,
    waste,
    wires,
    expectations,
)

RULES: list[type[Rule]] = [
    rule
    for module in MODULES
    for rule in sorted(Rule.__subclasses__(), key=lambda rule: rule.name)
    if rule.__module__ == module.__name__
]
BY_NAME = {rule.name: rule for rule in RULES}
